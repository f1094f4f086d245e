"""Rigs and flows drawn at random, and simulated by light transport. optics.py scores plif on them."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from plif import simulate

# View angle and tube, in turn. Glass hides the film from a camera that is nearly square to the sheet.
KINDS = [
    *((90, "FEP"), (40, "FEP"), (70, "FEP"), (30, "glass"), (90, "FEP"), (60, "glass"), (80, "FEP"), (35, "FEP")),
    *((90, "FEP"), (40, "glass"), (55, "FEP"), (45, "FEP"), (90, "glass"), (65, "FEP"), (50, "FEP"), (75, "glass")),
]
INDICES = {"FEP": 1.344, "glass": 1.473, "acrylic": 1.49}
WALLS = ("right", "left", "top", "bottom")
WHOLE_PIPE, ACRYLIC = 200, 400


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return round(float(np.exp(rng.uniform(np.log(low), np.log(high)))), 4)


def draw(number: int) -> tuple[simulate.Rig, dict[str, simulate.Scene]]:
    """A close view of one wall; from WHOLE_PIPE on, a view of both; and from ACRYLIC on, a tube like Nichol's."""
    if number >= ACRYLIC:
        rig, scenes = draw(KINDS.index((90, "glass")) + len(KINDS) * ((number - ACRYLIC) % 12))
        tube = {"bath_refractive_index": 1.474, "wall_refractive_index": INDICES["acrylic"], "wall_thickness_mm": 3.0}
        return replace(rig, optics=replace(rig.optics, **tube), wall_position=0.66), scenes
    rng = np.random.default_rng([number, 15])
    between = partial(log_uniform, rng)
    if number >= WHOLE_PIPE:
        return draw_whole_pipe(number, rng)
    angle, tube = KINDS[number % len(KINDS)]
    optics = simulate.Optics(
        view_angle_deg=angle,
        sheet_width_mm=between(0.1, 0.5) if angle > 72 else between(0.06, 0.2),
        wall_thickness_mm=between(1, 3),
        wall_refractive_index=INDICES[tube],
        aperture=between(0.001, 0.012),
    )
    bore, wall = round(between(10, 50), 1), WALLS[rng.integers(4)]
    unit = (bore / 25) ** 0.5  # films are thicker in wider pipes
    pixel = round(unit * between(0.005, 0.009), 5)
    hidden = tube == "glass" and angle > 72
    shape = (320, round((2.6 if 48 < angle < 85 else 2.0) * unit / pixel) + 60 * hidden)
    rig = simulate.Rig(
        shape=shape if wall in ("left", "right") else shape[::-1],
        pixel_size_mm=pixel,
        wall=wall,
        wall_position=0.72 if hidden else 0.86,
        tilt_deg=rng.uniform(-1.5, 1.5),
        pipe_diameter_mm=bore,
        blur_px=between(0.8, 1.4),
        bit_depth=int(rng.choice([8, 12])),
        hot_pixels=4,
        optics=optics,
        seed=number,
    )

    def scene(thickness_mm: float, roughness: float, **more: float) -> simulate.Scene:
        thickness_mm *= unit
        waves = {"wavelength_mm": thickness_mm * between(10, 40), "crest_width": between(1, 3), "roughness": roughness}
        light = {"brightness": between(0.45, 0.75), "stripes": 0.03, "absorption_per_mm": between(0.1, 0.4)}
        size = {"max_thickness_mm": 0.8 * unit, "bubble_diameter_mm": pixel * between(9, 14)}
        return simulate.Scene(thickness_mm=thickness_mm, **{"variation": 0.25, **waves, **light, **size, **more})

    return rig, {
        "smooth": scene(between(0.15, 0.35), between(0.01, 0.04)),
        "thin": scene(between(0.07, 0.13), between(0.1, 0.25), variation=0.15),
        "bubbly": scene(between(0.18, 0.3), between(0.1, 0.25), bubbles=between(4, 12)),
        "disturbance": scene(
            between(0.2, 0.32),
            between(0.15, 0.3),
            variation=0.45,
            bubbles=between(10, 25),
            droplets=4,
            droplet_diameter_mm=20 * pixel,
        ),
    }


def draw_whole_pipe(number: int, rng: np.random.Generator) -> tuple[simulate.Rig, dict[str, simulate.Scene]]:
    between = partial(log_uniform, rng)
    bore, wall, across = round(between(10, 40), 1), WALLS[number % 4], round(between(640, 900))
    pixel = round(1.08 * bore / across, 5)
    rig = simulate.Rig(
        shape=(280, across) if wall in ("left", "right") else (across, 280),
        pixel_size_mm=pixel,
        wall=wall,
        wall_position=0.965,
        tilt_deg=rng.uniform(-1, 1),
        pipe_diameter_mm=bore,
        blur_px=between(0.8, 1.2),
        bit_depth=int(rng.choice([8, 12])),
        hot_pixels=4,
        optics=simulate.Optics(
            sheet_width_mm=pixel * between(10, 25), wall_thickness_mm=between(1, 3), aperture=between(0.001, 0.01)
        ),
        seed=number,
    )

    def scene(roughness: float, **more: float) -> simulate.Scene:
        thickness_mm = pixel * between(11, 20)
        return simulate.Scene(
            thickness_mm=thickness_mm,
            wavelength_mm=thickness_mm * between(10, 40),
            crest_width=between(1, 3),
            variation=0.2,
            roughness=roughness,
            brightness=between(0.4, 0.65),
            stripes=0.03,
            absorption_per_mm=between(0.1, 0.4),
            bubble_diameter_mm=pixel * between(7, 11),
            droplet_diameter_mm=pixel * between(13, 22),
            **more,
        )

    return rig, {
        "smooth": scene(between(0.01, 0.04)),
        "bubbly": scene(between(0.08, 0.2), bubbles=between(2, 6)),
        "entraining": scene(between(0.1, 0.25), bubbles=between(2, 6), droplets=4),
    }


def campaign(scratch: Path, number: int, n_frames: int) -> Path:
    """Simulated once, and then reused."""
    folder = scratch / f"rig{number}_{n_frames}"
    if not (folder / "truth/points.csv").exists():
        shutil.rmtree(folder, ignore_errors=True)
        rig, scenes = draw(number)
        simulate.campaign(
            folder, rig, {name: exposed(rig, one) for name, one in scenes.items()}, n_frames=n_frames, seed=number
        )
    return folder


def exposed(rig: simulate.Rig, scene: simulate.Scene) -> simulate.Scene:
    """A lab opens up where the tube lets little of the film's light through."""
    flat = replace(scene, thickness_mm=0.25, variation=0, roughness=0, bubbles=0, droplets=0, pulse_jitter=0)
    (frame,) = simulate.frames(rig, flat, 1)
    light = np.quantile(frame.image, 0.99) / (2**rig.bit_depth - 1) - rig.offset
    return replace(scene, brightness=scene.brightness**2 / light) if light < scene.brightness / 2 else scene
