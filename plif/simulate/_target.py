"""The calibration target, as a rig sees it in the flooded pipe."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plif.errors import InputError
from plif.simulate._camera import PLATE, Image, View, cover, expose, view_of
from plif.simulate._checks import check_range, check_whole
from plif.simulate._rig import Rig

Mark = Literal["circle", "square", "triangle", "ring", "chessboard"]

WHITE, BLACK, BEHIND = 0.82, 0.11, 0.03  # shares of full scale: the plate's two tones, and beyond its edge
MIN_SPACING_PX = 4
RING_HOLE = 0.55  # of the ring's width
FLAW_TABLE = 256  # missing dots repeat after this many rows and columns


@dataclass(frozen=True, kw_only=True)
class Plate:
    """The look and pose of a dot target. Its flaws are chosen by ``Rig.seed``."""

    dot_size: float = 0.45
    """A mark's width as a share of the spacing."""
    mark: Mark = "circle"
    """The shape of the marks. Those of a chessboard are its corners."""
    fiducials: bool = False
    """Make one mark near the middle a square and its neighbour a triangle."""
    bright: bool = False
    """Bright marks on a dark plate."""
    staggered: bool = False
    """Add a mark in the middle of every square of the grid."""
    gap_mm: float = 0.0
    """Distance from the wall to the plate's edge."""
    margin: float = 0.5
    """Distance from that edge to the first marks' centres, as a share of the spacing."""
    rotation_deg: float = 0.0
    """Angle between the grid and the plate's edge."""
    unevenness: float = 0.4
    """Share of the light that is lost towards the corners."""
    missing: float = 0.01
    """Share of the marks that are missing."""
    dirt: int = 0
    """Number of dark specks."""
    bubbles: int = 0
    """Number of bubbles that sit on the plate."""

    def __post_init__(self) -> None:
        check_range(self, "dot_size", 0, 0.9, above=True)
        check_range(self, "gap_mm margin", 0)
        check_range(self, "rotation_deg", -45, 45)
        check_range(self, "unevenness missing", 0, 0.95)
        check_whole("Plate.dirt", self.dirt)
        check_whole("Plate.bubbles", self.bubbles)
        if self.mark not in get_args(Mark):
            raise InputError(f"Plate.mark is {self.mark!r}; give circle, square, triangle, ring or chessboard.")


class _Lattice:
    """The marks' places. Points are complex: axial plus 1j times wall distance, in mm or in spacings."""

    def __init__(self, view: View, plate: Plate, spacing_mm: float) -> None:
        if not MIN_SPACING_PX <= spacing_mm / view.rig.pixel_size_mm < math.inf:
            raise InputError(
                f"A dot spacing of {spacing_mm:g} mm cannot be drawn with pixels of {view.rig.pixel_size_mm:g} mm; "
                f"give at least {MIN_SPACING_PX * view.rig.pixel_size_mm:g} mm."
            )
        self.rng = np.random.default_rng([view.rig.seed, PLATE])
        self.plate, self.spacing_mm = plate, spacing_mm
        self._origin = spacing_mm * self.rng.uniform(-0.5, 0.5) + 1j * (plate.gap_mm + plate.margin * spacing_mm)
        self._unit = spacing_mm * np.exp(1j * math.radians(plate.rotation_deg))
        self._missing = self.rng.random((FLAW_TABLE, FLAW_TABLE)) < plate.missing
        self.points = ((view.axial_mm + 1j * view.depth_mm - self._origin) / self._unit).astype(np.complex64)
        self.nodes = np.round(self.points)
        if plate.staggered:
            between = np.round(self.points - (0.5 + 0.5j)) + (0.5 + 0.5j)
            self.nodes = np.where(abs(self.points - between) < abs(self.points - self.nodes), between, self.nodes)

    def world_mm(self, nodes: NDArray[np.complexfloating]) -> NDArray[np.complex128]:
        return self._origin + nodes.astype(complex) * self._unit

    def printed(self, nodes: NDArray[np.complexfloating]) -> NDArray[np.bool_]:
        i, j = ((2 * part).astype(int) % FLAW_TABLE for part in (nodes.real, nodes.imag))
        on_plate = self.world_mm(nodes).imag >= self.plate.gap_mm + 0.999 * self.plate.margin * self.spacing_mm
        return on_plate & ~self._missing[i, j]


def target(
    rig: Rig, *, dot_spacing_mm: float = 0.125, plate: Plate | None = None, seed: int = 0
) -> NDArray[np.unsignedinteger]:
    """Raw counts of a dot target. The seed changes only the noise, so several seeds are shots of one pose."""
    check_whole("The seed", seed)
    view, plate = view_of(rig), plate or Plate()
    lattice = _Lattice(view, plate, dot_spacing_mm)
    marks = _marks(view, lattice)
    ground, ink = (BLACK, WHITE) if plate.bright else (WHITE, BLACK)
    light = ground + (ink - ground) * marks
    _soil(light, view, lattice)
    on_plate = cover((view.depth_mm - plate.gap_mm) / view.step_mm)
    on_plate *= cover((rig.pipe_diameter_mm - view.depth_mm) / view.step_mm)
    light = BEHIND + (light - BEHIND) * on_plate
    rows, columns = np.ogrid[-1.2 : 0.8 : 1j * light.shape[0], -1.25 : 0.75 : 1j * light.shape[1]]
    light *= (1 - plate.unevenness) ** (0.55 * rows**2 + 0.2 * columns**2)
    return expose(rig, light.astype(np.float32), np.random.default_rng(seed))


def target_dots(rig: Rig, *, dot_spacing_mm: float = 0.125, plate: Plate | None = None) -> pd.DataFrame:
    """The true centres of the marks that ``target`` draws: x_px, y_px, axial_mm and wall_distance_mm."""
    lattice = _Lattice(view_of(rig), plate or Plate(), dot_spacing_mm)
    nodes = np.unique(lattice.nodes[::2, ::2])
    centres = lattice.world_mm(nodes[lattice.printed(nodes)])
    x, y = rig.to_pixel(centres.real, centres.imag)
    dots = pd.DataFrame({"x_px": x, "y_px": y, "axial_mm": centres.real, "wall_distance_mm": centres.imag})
    return dots[(x >= 0) & (x <= rig.shape[1] - 1) & (y >= 0) & (y <= rig.shape[0] - 1)].reset_index(drop=True)


def _marks(view: View, lattice: _Lattice) -> Image:
    plate, offsets = lattice.plate, lattice.points - lattice.nodes
    if plate.mark == "chessboard":
        along, across = (
            2 * cover(part * lattice.spacing_mm / step_mm) - 1
            for part, step_mm in ((offsets.real, view.rig.pixel_size_mm), (offsets.imag, view.step_mm))
        )
        return (1 + along * across * (1 - 2 * ((lattice.nodes.real + lattice.nodes.imag) % 2))) / 2
    distance = _distance(offsets, plate.mark)
    if plate.fiducials:
        middle = lattice.nodes[len(offsets) // 2, offsets.shape[1] // 2]
        shapes: tuple[Mark, Mark] = ("square", "triangle")
        for step, shape in enumerate(shapes):
            here = lattice.nodes == middle + step
            distance[here] = _distance(offsets[here], shape)
    angle = np.angle(offsets) + math.radians(plate.rotation_deg)
    step_mm = np.hypot(np.cos(angle) * view.rig.pixel_size_mm, np.sin(angle) * view.step_mm)
    depth = plate.dot_size / 2 - distance
    if plate.mark == "ring":
        depth = np.minimum(depth, distance - RING_HOLE * plate.dot_size / 2)
    return cover(depth * lattice.spacing_mm / step_mm) * lattice.printed(lattice.nodes)


def _distance(offsets: NDArray[np.complexfloating], mark: Mark) -> Image:
    """From a mark's centroid, in a measure that equals its half width on its outline."""
    if mark in ("circle", "ring"):
        return abs(offsets)
    if mark == "square":
        return np.maximum(abs(offsets.real), abs(offsets.imag))
    return 1.5 * np.maximum(-offsets.real, 0.5 * offsets.real + 0.75**0.5 * abs(offsets.imag))


def _soil(light: Image, view: View, lattice: _Lattice) -> None:
    rng, plate = lattice.rng, lattice.plate
    for is_bubble in [False] * plate.dirt + [True] * plate.bubbles:
        centre = rng.uniform(*view.wall_ends_mm), rng.uniform(0, view.reach_mm)
        radius = lattice.spacing_mm * (rng.uniform(0.3, 0.9) if is_bubble else rng.uniform(0.08, 0.45))
        box, inside = view.ellipse(*centre, radius, 1 if is_bubble else rng.uniform(0.5, 2))
        light[box] *= 1 - rng.uniform(0.55, 0.85) * inside
        if is_bubble:
            box, inside = view.ellipse(*centre, 0.3 * radius)
            light[box] += (0.7 * WHITE - light[box]) * inside
