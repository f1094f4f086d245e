"""A segmentation as it is stored: a few numbers for each row along the wall, and for each object."""

import math
from typing import NamedTuple

import numpy as np

from plif.film.ellipses import NO_ELLIPSES
from plif.film.orientation import Orientation

NO_RUNS = np.empty((0, 3))


class Shapes(NamedTuple):
    """In upright rows, and in depths: pixels off the wall along a row."""

    orientation: Orientation
    wall: np.ndarray
    """The wall's column in each row."""
    edge: np.ndarray
    """The depth to which the film goes from the wall in each row; 0 where it does not touch the wall."""
    runs: np.ndarray = NO_RUNS
    """Any more film, such as ligaments and overhangs, as rows of (row, first depth, last depth)."""
    bubbles: np.ndarray = NO_ELLIPSES
    droplets: np.ndarray = NO_ELLIPSES
    shift: float = 0.0
    """The depth of this frame's own wall, if the rig shook."""
    clipped_fraction: float = math.nan
    mirrored: np.ndarray | None = None
    """The rows whose band seems to take in the mirror image, if single waves can decide that."""
    lit_bubbles: np.ndarray = NO_ELLIPSES
    """With optics, those in the sheet. ``bubbles`` then lie in front of it."""
    spots: np.ndarray = NO_ELLIPSES
    """With optics, what is bright where no droplet can be seen."""
    detached_px: int = 0
    """Pixels that a mask calls film, and that were left out as they are not joined to the wall."""
    lost: np.ndarray | None = None
    """The rows that are left out of this frame alone, as they are unlit or covered."""
    misfit: float = math.nan
    left_out: np.ndarray | None = None
    """That of the survey."""

    @classmethod
    def without_wall(cls, shape: tuple[int, int]) -> "Shapes":
        return cls(Orientation(shape, "left"), np.zeros(shape[0]), np.zeros(shape[0]))

    def inside_px(self) -> np.ndarray:
        """How far along its row each point lies inside the film. Column k is at the depth k - 0.5."""
        depth = np.arange(int(max(self.edge.max(), self.runs[:, 2].max(initial=0))) + 4) - 0.5
        joined = self.edge.copy()
        for row, first, last in self.runs:
            if first <= joined[int(row)]:
                joined[int(row)] = last
        inside = np.minimum(joined[:, None] - depth, depth)
        for row, first, last in self.runs:
            inside[int(row)] = np.maximum(inside[int(row)], np.minimum(depth - first, last - depth))
        return inside
