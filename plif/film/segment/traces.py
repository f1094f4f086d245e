"""A film that somebody traced in ImageJ, as a segmentation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plif.errors import InputError
from plif.film.orientation import Orientation
from plif.film.segment.masks import LONG_SHARE
from plif.film.segment.segmentation import Segmentation
from plif.film.segment.shapes import Shapes
from plif.film.survey.wall_search import NEAR_WALL_PX

STEP_PX = 8.0  # a straight stroke is curved against a wall that the lens bends, so it is cut into pieces this long
TWICE_SHARE = 0.5  # of the largest piece; more overlap than that is a second trace, and no seam or bubble

Crossings = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Traced:
    segmentation: Segmentation
    rows: tuple[float, float]
    """Between which the wall was traced, without the ends that a tilt cuts off at a slant."""
    floor: np.ndarray
    """Rows of (row, depth) along the wall side of the traced areas; none if there are only lines."""


@dataclass(frozen=True, eq=False)
class Tracer:
    """Reads the traces of one condition. Paths are rows of (upright row, depth off the wall)."""

    orientation: Orientation
    wall: np.ndarray

    def upright(self, path_px: np.ndarray, *, closed: bool) -> np.ndarray:
        """A path of x and y in the raw frame, cut off at the frame's border."""
        size = np.array(self.orientation.raw_shape[::-1])
        if np.any(abs(path_px - size / 2) > 2 * size) or np.any((path_px.min(0) > size) | (path_px.max(0) < -1)):
            raise InputError(f"it lies outside the frame of {size[0]} x {size[1]} px. Trace on the raw frames")
        points = np.vstack([path_px, path_px[:1]]) if closed else path_px
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        places = np.union1d(along, np.arange(0, along[-1], STEP_PX))
        x, y = (np.interp(places, along, points[:, axis]).clip(-0.5, size[axis] - 0.5) for axis in (0, 1))
        row, column = self.orientation.from_raw(x, y)
        return np.column_stack([row, column - np.interp(row, np.arange(len(self.wall)), self.wall)])

    def is_film(self, path: np.ndarray, *, closed: bool) -> bool:
        """Whether an area stands on the wall, or a line runs along it."""
        length, depth = np.ptp(path, axis=0)
        if not closed:
            return bool(length > depth or (length > 0 and abs(path[[0, -1], 1]).max() < NEAR_WALL_PX))
        gap = max(path[:, 1].min(), -path[:, 1].max())
        return bool(gap < max(NEAR_WALL_PX, depth / 2) or length > LONG_SHARE * len(self.wall))

    def segment(self, areas: Sequence[np.ndarray], lines: Sequence[np.ndarray]) -> Traced:
        """The union of the areas as drawn, and of what lies between each line and the wall."""
        under = [np.vstack([np.maximum(line, (-np.inf, 0)), line[[-1, 0]] * (1, 0)]) for line in lines]
        crossings = [self._crossings(ring) for ring in (*areas, *under)]
        runs = _union(crossings)
        whole, *each = (np.diff(some[:, 1:]).sum() for some in (runs, *(_union([ring]) for ring in crossings)))
        if sum(each) - whole > TWICE_SHARE * max(each) and whole > len(self.wall):
            raise InputError("the same film is traced more than once. Compare one set of traces at a time")
        points = np.vstack([*areas, *lines])
        slant = max(points[:, 1].max(), 0) * abs(self.wall[-1] - self.wall[0]) / len(self.wall)
        floor = np.full(len(self.wall), np.inf)
        for rows, depths in crossings[: len(areas)]:
            np.minimum.at(floor, rows, depths)
        return Traced(
            Segmentation((), Shapes(self.orientation, self.wall, np.zeros(len(self.wall)), runs)),
            (points[:, 0].min() + slant, points[:, 0].max() - slant),
            np.column_stack([np.arange(len(floor)), floor])[np.isfinite(floor)],
        )

    def _crossings(self, ring: np.ndarray) -> Crossings:
        """Row and depth of each crossing of a ring, sorted, so that they enter and leave in turn."""
        row, depth = ring.T
        next_row, next_depth = np.roll(row, -1), np.roll(depth, -1)
        first, last = np.ceil(np.sort([row, next_row], axis=0)).clip(0, len(self.wall)).astype(int)
        side = np.repeat(np.arange(len(row)), last - first)
        rows = np.arange(len(side)) - np.cumsum(last - first)[side] + last[side]
        depths = depth[side] + (rows - row[side]) / (next_row - row)[side] * (next_depth - depth)[side]
        order = np.lexsort((depths, rows))
        return rows[order], depths[order]


def _union(crossings: Sequence[Crossings]) -> np.ndarray:
    """Rows of (row, first depth, last depth) that lie in any of the rings."""
    rows, depths = (np.concatenate(parts) for parts in zip(*crossings, strict=True))
    order = np.lexsort((depths, rows))
    inside = np.cumsum(1 - 2 * (order % 2))[:-1] > 0
    return np.column_stack([rows[order][:-1], depths[order][:-1], depths[order][1:]])[inside]
