"""Frames of a scene, each with its truth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plif import _flags
from plif.errors import InputError
from plif.simulate._camera import Image, View, expose, view_of
from plif.simulate._checks import check_whole
from plif.simulate._light import Sheet
from plif.simulate._liquid import Liquid, populate
from plif.simulate._rig import WALL_POSITIONS, Floats, Rig
from plif.simulate._scene import Scene
from plif.simulate._transport import Transport, check_scene
from plif.simulate._waves import Waves

SAMPLES_PER_PX = 4  # of the film's height along the wall
# Smaller objects are a few pixels wide once refraction has squeezed them, so that nobody could size them.
SCORED_DROPLET_RADIUS_PX, SCORED_BUBBLE_RADIUS_PX = 3.5, 5.0


@dataclass(frozen=True, eq=False)
class SimulatedFrame:
    """A simulated frame and its truth."""

    image: NDArray[np.unsignedinteger] = field(repr=False)
    """Raw counts."""
    thickness_mm: float
    """The film's area, with bubbles, overhangs and ligaments, over the wall's length in view."""
    wetted_fraction: float
    """Share of that length which is wet."""
    axial_mm: Floats = field(repr=False)
    """A uniform grid along the wall in view."""
    profile_mm: Floats = field(repr=False)
    """Film area per length of wall on that grid; its mean is the thickness."""
    objects: pd.DataFrame = field(repr=False)
    """Droplets and bubbles: kind, x_px, y_px, diameter_mm, radius_px, axial_mm, wall_distance_mm and scored,
    which is 0 for those that are unlit, out of focus, cut by the frame's edge or only a few pixels wide.
    On a rig with optics there is ``off_sheet_mm`` too."""
    flags: tuple[str, ...]
    """Why the frame cannot be measured: ``no_laser``, ``duplicate``, ``film_leaves_view``."""
    far_thickness_mm: float = math.nan
    """That of the film on the opposite wall; only on a rig with optics."""


def frames(rig: Rig, scene: Scene, n: int, *, seed: int = 0) -> Iterator[SimulatedFrame]:
    """Draw ``n`` frames, one at a time. The same seed gives the same frames, whatever ``n`` is.

    >>> (frame,) = frames(Rig(shape=(64, 128)), Scene(thickness_mm=0.1, variation=0, roughness=0), 1)
    >>> frame.image.shape, round(frame.thickness_mm, 6)
    ((64, 128), 0.1)
    """
    check_whole("The number of frames", n)
    check_whole("The seed", seed)
    if rig.optics:
        check_scene(scene)
    if scene.wall_shift_px:
        position = rig.wall_position + scene.wall_shift_px / rig._across_px
        if not WALL_POSITIONS[0] <= position <= WALL_POSITIONS[1]:
            raise InputError(
                f"Scene.wall_shift_px = {scene.wall_shift_px:g} leaves no usable view; give a smaller shift."
            )
        rig = replace(rig, wall_position=position)
    return _generate(rig, scene, n, seed)


def _generate(rig: Rig, scene: Scene, n: int, seed: int) -> Iterator[SimulatedFrame]:
    view = view_of(rig)
    start, end = view.wall_ends_mm
    count = SAMPLES_PER_PX * len(view.axial_mm)
    step = (end - start) / count
    before, after = (int(mm / step) + 8 for mm in (start - view.axial_mm.min(), view.axial_mm.max() - end))
    axial_mm = start + step * (np.arange(-before, count + after) + 0.5)
    in_view = slice(before, before + count)
    draw = (_traced if rig.optics else _painted)(view, scene, axial_mm, np.random.default_rng([seed, 0]))
    frame = None
    for index in range(n):
        # Separate streams: an artefact that is switched on leaves the flow as it was.
        flow, optics, sensor, faults = (np.random.default_rng([seed, stream, index]) for stream in range(1, 5))
        repeats, misfires = faults.random(2) < (scene.duplicates, scene.misfires)
        if frame is not None and repeats:
            frame = replace(frame, image=frame.image.copy(), flags=tuple(sorted({*frame.flags, _flags.DUPLICATE})))
        else:
            drawn = draw(index, flow, optics)
            leaves = np.any(np.interp(view.axial_mm[:, 0], axial_mm, drawn.height_mm) > view.depth_mm[:, 0])
            frame = SimulatedFrame(
                image=expose(rig, drawn.light * np.float32(not misfires), sensor),
                thickness_mm=float(drawn.profile_mm[in_view].mean()),
                wetted_fraction=float(np.mean(drawn.height_mm[in_view] > 0)),
                axial_mm=axial_mm[in_view].copy(),
                profile_mm=drawn.profile_mm[in_view],
                objects=drawn.objects.assign(scored=0) if misfires else drawn.objects,
                flags=(_flags.NO_LASER,) if misfires else (_flags.FILM_LEAVES_VIEW,) if leaves else (),
                far_thickness_mm=float(drawn.far_mm[in_view].mean()),
            )
        yield frame


@dataclass(frozen=True)
class _Drawn:
    light: Image
    objects: pd.DataFrame
    height_mm: Floats
    profile_mm: Floats
    far_mm: Floats


Draw = Callable[[int, np.random.Generator, np.random.Generator], _Drawn]
"""From a frame's number and the generators of its flow and of its light."""


def _painted(view: View, scene: Scene, axial_mm: Floats, rng: np.random.Generator) -> Draw:
    waves, sheet = Waves(scene, axial_mm, view.rig.pixel_size_mm, rng), Sheet(view, scene, axial_mm)

    def draw(index: int, flow: np.random.Generator, optics: np.random.Generator) -> _Drawn:
        liquid = populate(view, scene, axial_mm, waves.height_mm(index, flow), flow)
        light, objects = sheet.draw(liquid, optics), _objects(view.rig, liquid)
        return _Drawn(light, objects, liquid.height_mm, liquid.profile_mm(), np.full_like(axial_mm, np.nan))

    return draw


def _traced(view: View, scene: Scene, axial_mm: Floats, rng: np.random.Generator) -> Draw:
    transport = Transport(view, scene, rng)

    def draw(index: int, flow: np.random.Generator, optics: np.random.Generator) -> _Drawn:
        liquid = transport.flows.draw(index, flow)
        near, far = transport.flows.in_sheet_mm(liquid, axial_mm)
        return _Drawn(*transport.draw(liquid, optics), near, near, far)

    return draw


def _objects(rig: Rig, liquid: Liquid) -> pd.DataFrame:
    blobs = liquid.bubbles + liquid.droplets
    rows = [(b.axial_mm, b.depth_mm, b.radius_mm, b.half_length_mm, b.half_depth_mm, b.defocus_px) for b in blobs]
    axial, depth, radius, length, width, defocus = np.reshape(rows, (-1, 6)).T
    # The centre, then the four ends.
    x, y = rig.to_pixel(axial + np.outer([0, -1, 1, 0, 0], length), depth + np.outer([0, 0, 0, -1, 1], width))
    whole = np.all((x > 0) & (x < rig.shape[1] - 1) & (y > 0) & (y < rig.shape[0] - 1), axis=0)
    is_bubble = np.arange(len(blobs)) < len(liquid.bubbles)
    radius_px = radius / rig.pixel_size_mm
    large = radius_px >= np.where(is_bubble, SCORED_BUBBLE_RADIUS_PX, SCORED_DROPLET_RADIUS_PX)
    return pd.DataFrame(
        {
            "kind": np.where(is_bubble, "bubble", "droplet"),
            "x_px": x[0],
            "y_px": y[0],
            "diameter_mm": 2 * radius,
            "radius_px": radius_px,
            "axial_mm": axial,
            "wall_distance_mm": depth,
            "scored": (whole & large & (defocus == 0)).astype(int),
        }
    )
