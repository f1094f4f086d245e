"""The part of a condition's view in which a droplet can be seen, and what refraction does to it there."""

from dataclasses import dataclass

import numpy as np

from plif import optics
from plif.film.survey.geometry import Geometry

POINTS = 600
HAUNTED = 0.35  # of the radius, from either wall
MIN_WIDTH_PX = 30  # a narrower zone holds no whole droplet


@dataclass(frozen=True, eq=False)
class Core:
    """Tables against ``seen_mm``, the wall distance that the calibration gives; empty if the view is all blind."""

    seen_mm: np.ndarray
    depth_px: np.ndarray
    true_mm: np.ndarray
    widening: np.ndarray
    """A sphere's true width over the one that the calibration gives."""
    stretch: np.ndarray
    """How much longer than wide it looks."""
    haunted: np.ndarray
    """Where a lit film is near enough for bubbles in front to throw its light at the camera."""

    @property
    def depth_mm(self) -> float:
        return float(np.ptp(self.true_mm)) if len(self.true_mm) else 0.0

    def holds(self, seen_mm: np.ndarray) -> np.ndarray:
        return (seen_mm >= self.seen_mm.min(initial=np.inf)) & (seen_mm <= self.seen_mm.max(initial=-np.inf))


def see_core(rig: optics.Rig, geometry: Geometry, columns: int, film_mm: float) -> Core:
    """The rays enter the core in front of the sheet, so the condition's mean film serves better than a frame's own."""
    distance = geometry.distance_mm[len(geometry.distance_mm) // 2]
    depth = np.linspace(0, columns - 1 - geometry.wall.mean(), POINTS)
    seen = np.interp(depth, np.arange(len(distance)), distance)
    offsets = optics.offset_at(rig, seen)
    true = optics.seen_position(rig, offsets, film_mm)
    inside = np.isfinite(true) & (seen < optics.flooded_map(rig)[1][-1])
    if inside.sum() * depth[1] < MIN_WIDTH_PX:
        return Core(*[np.empty(0)] * 6)
    seen, depth, true = seen[inside], depth[inside], true[inside]
    widening = np.gradient(true, seen) * optics.core_sine(rig, offsets[inside], film_mm)
    stretch = widening * np.gradient(seen, depth) / np.diff(geometry.ends_mm).mean()
    return Core(seen, depth, true, widening, stretch, abs(1 - true / rig.radius) > 1 - HAUNTED)
