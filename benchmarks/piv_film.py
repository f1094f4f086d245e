"""The ``film`` part of piv.py: whole runs on simulated wavy films 60 px thick, from the target to the profiles."""

import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tifffile

import plif
from plif import simulate

PIXEL_MM, THICKNESS_MM, DT_S, SPACING_MM = 0.005, 0.3, 50e-6, 0.125
MAX_PROFILE_ERROR, MAX_ERROR = 3.0, 5.0  # per cent
MAX_DEVIATIONS = 3.0  # of a stated error
FIRST_SEED = 100
MIN_SHARE = 0.1  # of the best row's vectors: further out, the mean of a few crests is not the profile


@dataclass(frozen=True)
class Case:
    wall: str = "bottom"
    profile: str = "parabolic"
    velocity_m_s: float = 0.8
    """8 px at the interface."""
    pairs: int = 12
    ensemble: bool = False
    glare: float = 0.0
    """The peak of a speckled line on the wall, as a share of full scale."""
    rig: dict[str, Any] = field(default_factory=dict)
    scene: dict[str, Any] = field(default_factory=dict)
    particles: dict[str, Any] = field(default_factory=dict)


ARTEFACTS = {"bubbles": 3, "shadows": 0.5, "stripes": 0.2, "mirror": 0.3, "droplets": 4}
CASES = {
    "parabolic": Case(),
    "linear, upwards": Case("left", "linear", -0.8),
    "turbulent profile": Case("top", "turbulent"),
    "18 px at the interface": Case("right", velocity_m_s=1.8),
    "2 px at the interface": Case(velocity_m_s=0.2),
    "refraction, 12 bit": Case("right", rig={"refraction": True, "bit_depth": 12}, scene={"thickness_mm": 0.5}),
    "bubbles, stripes, mirror": Case(scene=ARTEFACTS, particles={"out_of_plane": 0.1}),
    "faint dye, dense": Case(scene={"brightness": 0.12}, particles={"density_per_px2": 0.06}),
    "5 px particles": Case(particles={"density_per_px2": 0.012, "diameter_px": 5}),
    "sparse, ensemble": Case(pairs=40, ensemble=True, particles={"density_per_px2": 0.002}),
    "glare, tilted 6 degrees": Case("left", glare=0.5, rig={"tilt_deg": 6, "bit_depth": 12}),
    "wide glare that clips": Case("top", "turbulent", glare=2.0),
    "28 px at the interface": Case("top", velocity_m_s=-2.8, glare=0.5, scene={"thickness_mm": 0.22}),
    "turbulent, 20 px": Case("right", "turbulent", 2.0, scene={"thickness_mm": 0.4}),
    "25 px thick": Case(velocity_m_s=0.5, glare=0.5, scene={"thickness_mm": 0.125}),
}


def with_glare(images: np.ndarray, rig: simulate.Rig, peak: float, seed: int) -> np.ndarray:
    """Each pulse has an energy of its own."""
    rng, full_scale = np.random.default_rng(seed), 2**rig.bit_depth - 1
    axial_mm, distance_mm = rig.to_world(*np.indices(rig.shape)[::-1])
    speckle = np.interp(axial_mm, np.linspace(axial_mm.min(), axial_mm.max(), 150), rng.lognormal(0, 0.25, 150))
    line = peak * speckle * np.exp(-((distance_mm / PIXEL_MM / (1.5 if peak > 1 else 1)) ** 2) / 2)
    light = line * rng.normal(1, 0.05, (len(images), 1, 1))
    light += rig.shot_noise * np.sqrt(light) * rng.standard_normal(light.shape)
    return np.rint(np.clip(images + full_scale * light, 0, full_scale)).astype(images.dtype)


def run(case: Case, folder: Path, seed: int) -> dict[str, float]:
    """Errors in per cent: of the profiles at their worst, over the interface velocity; of the rest, over the truth."""
    shape = (200, 512) if case.wall in ("top", "bottom") else (512, 200)
    optics = {"shape": shape, "wall": case.wall, "pixel_size_mm": PIXEL_MM, "blur_px": 0.6, "refraction": False}
    rig = simulate.Rig(**optics | case.rig)
    film = {"thickness_mm": THICKNESS_MM, "variation": 0.15, "brightness": 0.3} | case.scene
    scene = simulate.Scene(**film, max_thickness_mm=2 * film["thickness_mm"])
    particles = simulate.Particles(**{"density_per_px2": 0.03, "brightness": 0.6} | case.particles)
    flow = {"dt_s": DT_S, "interface_velocity_m_s": case.velocity_m_s, "profile": case.profile}
    pairs = list(simulate.film_pairs(rig, scene, case.pairs, **flow, particles=particles, seed=seed))
    images = np.array([image for pair in pairs for image in (pair.a, pair.b)])
    tifffile.imwrite(folder / "film.tif", with_glare(images, rig, case.glare, seed) if case.glare else images)
    tifffile.imwrite(folder / "target.tif", simulate.target(rig, dot_spacing_mm=SPACING_MM))
    options = {"dt_s": DT_S, "pairing": "pairs", "ensemble": case.ensemble, "dot_spacing_mm": SPACING_MM}
    with warnings.catch_warnings(action="ignore", category=plif.PlifWarning):
        results = plif.run_piv(folder / "target.tif", folder / "film.tif", folder / "out", **options, progress=False)

    summary, eta, u = results.summary.iloc[0], pairs[0].y_over_h, pairs[0].u_m_s
    heights = np.concatenate([pair.profile_mm for pair in pairs])
    rows = results.profiles[results.profiles.n_vectors >= MIN_SHARE * results.profiles.n_vectors.max()]
    true = [np.interp(y / heights[heights > y], eta, u).mean() for y in rows.wall_distance_mm]
    scaled = results.scaled_profiles
    flow_rate, shear = np.mean([pair.flow_rate_m2_s for pair in pairs]), u[1] / eta[1] * np.mean(1000 / heights)
    shares = {
        "u(y)": np.abs(rows.u_m_s - true).max() / abs(u[-1]),
        "u(y/h)": np.abs(scaled.u_m_s - np.interp(scaled.y_over_h, eta, u)).max() / abs(u[-1]),
        "interface": summary.interface_velocity_m_s / u[-1] - 1,
        "interface +-": summary.interface_velocity_error_m_s / abs(u[-1]),
        "flow rate": summary.flow_rate_m2_s / flow_rate - 1,
        "flow rate +-": summary.flow_rate_error_m2_s / abs(flow_rate),
        "wall shear": summary.wall_shear_rate_per_s / shear - 1,
        "wall shear +-": summary.wall_shear_rate_error_per_s / abs(shear),
        "measured": summary.measured_fraction,
    }
    return {name: 100 * share for name, share in shares.items()}


def score() -> bool:
    rows = {}
    for seed, (name, case) in enumerate(CASES.items(), FIRST_SEED):
        with tempfile.TemporaryDirectory() as folder:
            rows[name] = run(case, Path(folder), seed)
    table = pd.DataFrame(rows).T
    print(table.round(1).to_string())
    # An ensemble cannot follow the waves, and warns of it: only its flow rate is held to the limit.
    ensembles = [name for name, case in CASES.items() if case.ensemble]
    table.loc[ensembles, ["u(y)", "u(y/h)", "interface", "wall shear"]] = 0
    profiles, totals = table[["u(y)", "u(y/h)"]], table[["interface", "flow rate", "wall shear"]].abs()
    uncovered = totals > MAX_DEVIATIONS * table[[f"{name} +-" for name in totals]].to_numpy()
    within = (profiles <= MAX_PROFILE_ERROR).all(axis=None) and (totals <= MAX_ERROR).all(axis=None)
    return bool(within and not uncovered.any(axis=None))
