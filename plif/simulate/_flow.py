"""The liquid of a frame in three dimensions: waves round and along the pipe, bubbles under them, and droplets."""

import math

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from plif.simulate._camera import View
from plif.simulate._liquid import BUBBLE_PX, DROPLET_PX, SIZE_SPREAD
from plif.simulate._rays import Flow
from plif.simulate._rig import Floats
from plif.simulate._scene import Scene
from plif.simulate._waves import DRY_PATCHES, LONG_WAVES, film_height_mm, travel_mm

MODES = 48
RIPPLE_LENGTH, RIPPLE_RANGE, RIPPLE_POWER = 20, 3, 0.8  # in film thicknesses; the band is this factor to either side
RING_WIDTH = 6  # long waves are nearly rings
POINTS_PER_WAVE, MAX_ANGLES = 8, 6000
MARGIN_MM = 1.0  # along the pipe, beyond the view: waves bend rays sideways
THINNEST_MM = 2e-4  # a dry wall, to the rays
BUBBLE_STRIP_MM = 1.0


class Field:
    """A stationary random function on the wall, of zero mean and unit variance."""

    def __init__(
        self, grid: tuple[Floats, Floats], band: tuple[float, float, float], width: float, rng: np.random.Generator
    ) -> None:
        """``grid`` holds places round and along the pipe. ``band`` is as in _waves, with wavelengths in mm."""
        shortest, longest, power = band
        lengths = shortest * (longest / shortest) ** ((np.arange(MODES) + rng.random(MODES)) / MODES)
        heading, girth = np.pi * (rng.random() + np.arange(MODES) * (5**0.5 - 1) / 2), np.ptp(grid[0])
        turns = np.rint(girth / lengths * np.sin(heading) / width)  # whole, so that the waves close round the pipe
        self._along = 2 * np.pi / lengths * np.cos(heading)
        self._amplitudes = lengths**power * np.sqrt(2 / np.sum(lengths ** (2 * power)))
        self._bases = np.exp(2j * np.pi / girth * np.outer(grid[0], turns)), np.exp(1j * np.outer(self._along, grid[1]))
        self._phases = rng.uniform(0, 2 * np.pi, MODES)

    def at(self, moved_mm: float | None, rng: np.random.Generator) -> Floats:
        """Moved along the pipe, or drawn anew."""
        phases = rng.uniform(0, 2 * np.pi, MODES) if moved_mm is None else self._phases - self._along * moved_mm
        return (self._bases[0] @ ((self._amplitudes * np.exp(1j * phases))[:, None] * self._bases[1])).real


class Flows:
    """Draws the flow of each frame of a scene."""

    def __init__(self, view: View, scene: Scene, rng: np.random.Generator) -> None:
        self._view, self._scene, self._radius = view, scene, view.rig.pipe_diameter_mm / 2
        unit = max(scene.thickness_mm, view.rig.pixel_size_mm)
        ripple = scene.wavelength_mm or RIPPLE_LENGTH * unit
        self._step = min(ripple / RIPPLE_RANGE / POINTS_PER_WAVE, 20 * view.rig.pixel_size_mm)
        self._z = np.arange(view.axial_mm.min() - MARGIN_MM, view.axial_mm.max() + MARGIN_MM + self._step, self._step)
        half = min(math.ceil(np.pi * self._radius / self._step), MAX_ANGLES // 2)
        self._round = np.linspace(-1, 1, 2 * half + 1) * np.pi * self._radius
        bands = [
            ((unit * LONG_WAVES[0], unit * LONG_WAVES[1], 0.0), RING_WIDTH),
            ((ripple / RIPPLE_RANGE, ripple * RIPPLE_RANGE, RIPPLE_POWER), scene.crest_width),
            ((unit * DRY_PATCHES[0], unit * DRY_PATCHES[1], 0.0), 1),
        ]
        self._fields = [Field((self._round, self._z), band, width, rng) for band, width in bands]

    def draw(self, frame: int, rng: np.random.Generator) -> Flow:
        fields = (field.at(travel_mm(self._scene, frame), rng) for field in self._fields)
        height = film_height_mm(self._scene, *fields).clip(THINNEST_MM, 0.8 * self._radius)
        slopes = np.gradient(height, self._round[1] - self._round[0], self._step)
        bubbles, droplets = self._bubbles(height, rng), self._droplets(height, rng)
        largest = max(spheres[:, 3].max(initial=0.0) for spheres in (bubbles, droplets))
        surface, steepest = np.stack([height, *slopes], axis=-1), 1.2 * float(np.hypot(*slopes).max())
        return Flow(surface, float(self._z[0]), self._step, steepest, bubbles, droplets, float(largest))

    def in_sheet_mm(self, flow: Flow, axial_mm: Floats) -> tuple[Floats, Floats]:
        """The film's height at the near wall and at the far one."""
        near, far = (np.interp(axial_mm, self._z, flow.surface[at, :, 0]) for at in (len(flow.surface) // 2, 0))
        return near * (near > 1.5 * THINNEST_MM), far * (far > 1.5 * THINNEST_MM)

    def _bubbles(self, height: Floats, rng: np.random.Generator) -> Floats:
        """Evenly through the liquid, so crests hold more; those that do not fit under the waves are dropped."""
        scene, length = self._scene, np.ptp(self._z)
        share = length / np.ptp(self._view.wall_ends_mm) * np.ptp(self._round) / BUBBLE_STRIP_MM
        count = rng.poisson(scene.bubbles * share * height.max() / max(scene.thickness_mm, height.max() / 10))
        radius = _radii(scene.bubble_diameter_mm or BUBBLE_PX * self._view.rig.pixel_size_mm, count, rng)
        round_, z = rng.uniform(self._round[0], self._round[-1], count), rng.uniform(self._z[0], self._z[-1], count)
        depth = rng.uniform(0, height.max(), count)
        fits = (depth > 1.02 * radius) & (depth + 1.15 * radius < self._height_at(height, round_, z))
        place = (self._radius - depth) * np.exp(1j * round_ / self._radius)
        return _apart(np.column_stack([place.real, place.imag, z, radius])[fits])

    def _droplets(self, height: Floats, rng: np.random.Generator) -> Floats:
        """In the sheet and as many beside it, over the depth of the view."""
        view, scene = self._view, self._scene
        assert view.rig.optics
        count = rng.poisson(2 * scene.droplets)
        radius = _radii(scene.droplet_diameter_mm or DROPLET_PX * view.rig.pixel_size_mm, count, rng)
        place = (
            self._radius
            - rng.uniform(0, view.reach_mm, count)
            + 1j * view.rig.optics.sheet_width_mm * rng.uniform(-1, 1, count)
        )
        z = rng.uniform(*view.wall_ends_mm, count)
        free = abs(place) + 1.5 * radius < self._radius - self._height_at(height, np.angle(place) * self._radius, z)
        return _apart(np.column_stack([place.real, place.imag, z, radius])[free])

    def _height_at(self, height: Floats, round_mm: Floats, z_mm: Floats) -> Floats:
        places = (round_mm - self._round[0]) / (self._round[1] - self._round[0]), (z_mm - self._z[0]) / self._step
        return map_coordinates(height, places, order=1, mode="nearest")


def _radii(diameter_mm: float, count: int, rng: np.random.Generator) -> Floats:
    return diameter_mm / 2 * np.exp(SIZE_SPREAD * np.minimum(rng.standard_normal(count), 2.5))


def _apart(spheres: Floats) -> Floats:
    """Sorted by z, and without one of each pair that overlaps."""
    if len(spheres) > 1:
        a, b = KDTree(spheres[:, :3]).query_pairs(2 * spheres[:, 3].max(), output_type="ndarray").T
        overlap = np.linalg.norm(spheres[a, :3] - spheres[b, :3], axis=1) < spheres[a, 3] + spheres[b, 3]
        spheres = np.delete(spheres, b[overlap], axis=0)
    return np.ascontiguousarray(spheres[np.argsort(spheres[:, 2])])
