"""The wall as a straight line of pixels, and a first guess of the sheared flow beside it.

A window cannot follow a shear of a pixel per pixel, but each line along the wall moves as one. So lines are correlated
alone, and the guess is the path through their correlations that starts at rest on the wall and changes gradually.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy import ndimage

from plif._jit import kernel
from plif.calibration import Calibration
from plif.piv._correlation import CELL
from plif.piv._field import BORDER_PX, Field, centres
from plif.piv._pair import Box, Gather, Pair

LINE_PX, PIECE_PX = 2, 32  # the depth and the length of the pieces that are correlated
MAX_DEPTH_PX = 128  # further out, windows follow the flow
MAX_SHEAR = 3  # px of displacement per px of depth
POOLED_PIECES, SMOOTHED_LINES = 1.0, 1.0  # Gaussian radii
STEP_COST = 0.04  # per squared px between lines, against their correlation coefficients
BRIGHTEST = 2.5  # standard deviations: one bright particle must not outvote a line


@dataclass(frozen=True, eq=False)
class Wall:
    """In pixels, as (x, y). It starts where it enters the frame."""

    start: np.ndarray
    along: np.ndarray
    inward: np.ndarray
    length_px: int

    @classmethod
    def of(cls, calibration: Calibration) -> "Wall | None":
        """None if the calibration knows of no wall."""
        if not calibration.wall_source:
            return None
        rows, columns = calibration.shape
        corners = np.array([[0, 0, columns - 1, columns - 1], [0, rows - 1, 0, rows - 1]])
        axial_mm = calibration.to_world(*corners)[0]
        quarter_mm = np.ptp(axial_mm) / 4  # a lens bends the wall, and this chord halves the gap
        first, last = np.transpose(calibration.to_pixel(axial_mm.mean() + np.array([-1.4, 1.4]) * quarter_mm, 0.0))
        along = (last - first) / np.hypot(*(last - first))
        inward = np.array([-along[1], along[0]])
        if calibration.to_world(*(first + inward))[1] < 0:
            inward = -inward
        places = along @ (corners - first[:, None])
        return cls(first + places.min() * along, along, inward, int(np.ptp(places)) + 1)

    def within(self, box: Box) -> "Wall":
        """In the pixels of a part of the frame."""
        return replace(self, start=self.start - [box[1].start, box[0].start])

    def to_pixel(self, place_px: np.ndarray, depth_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x_px, y_px = (self.start[k] + place_px * self.along[k] + depth_px * self.inward[k] for k in (0, 1))
        return x_px, y_px

    def from_pixel(self, x_px: np.ndarray, y_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The place along the wall, and the depth."""
        place, depth = ((x_px - self.start[0]) * x + (y_px - self.start[1]) * y for x, y in (self.along, self.inward))
        return place, depth

    def box(self, near_px: float, far_px: float, shape: tuple[int, int]) -> Box:
        """The part of a frame that holds these depths."""
        x_px, y_px = self.to_pixel(np.array([0, self.length_px]), np.array([[near_px], [far_px]]))
        rows, columns = (
            slice(int(np.clip(px.min(), 0, size - 1)), int(np.clip(px.max() + 2, 1, size)))
            for px, size in zip((y_px, x_px), shape, strict=True)
        )
        return rows, columns


@dataclass(frozen=True, eq=False)
class CorrelateLines:
    """The sums of one pair: float32 (lines, pieces, lags + 1), of which the last is the energy. They add."""

    wall: Wall
    depth_px: int
    radius: int

    def __call__(self, pair: Pair) -> np.ndarray:
        margin = self.radius // 2 + 1
        size = -(-self.wall.length_px // PIECE_PX) * PIECE_PX + 2 * margin, self.depth_px
        origin = self.wall.start + BORDER_PX - margin * self.wall.along + self.wall.inward / 2
        to_pair = np.column_stack([self.wall.along, self.wall.inward, origin])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        a, b = (np.minimum(cv2.warpAffine(image, to_pair, size, flags=flags), BRIGHTEST) for image in pair.images)
        return _line_sums(a, b, self.radius, margin)


def sheared_guess(gather: Gather, wall: Wall, cells: tuple[int, ...], max_displacement_px: int) -> Field:
    """The flow along the wall, on (rows, columns) cells of ``CELL`` px."""
    place, depth = wall.from_pixel(centres(cells[1], CELL), centres(cells[0], CELL)[:, None])
    lines = int(np.clip(depth.max() + CELL, CELL, MAX_DEPTH_PX)) // LINE_PX
    sums = gather(CorrelateLines(wall, lines * LINE_PX, max_displacement_px))
    sums = ndimage.gaussian_filter1d(sums, POOLED_PIECES, axis=1, mode="constant")
    energy = sums[..., -1:]
    shifts = _best_paths(sums[..., :-1] / (energy + energy.max() / 4 + np.float32(1e-20)))
    shifts = ndimage.median_filter(shifts, (1, 3), mode="mirror")
    # Mirrored with the opposite sign, the flow stays at rest on the wall and keeps its shear there.
    shifts = ndimage.gaussian_filter(
        np.vstack([-shifts[::-1], shifts]), (SMOOTHED_LINES, POOLED_PIECES), mode="nearest"
    )
    at = [depth / LINE_PX + lines - 0.5, (place + 0.5) / PIECE_PX - 0.5]
    speed = ndimage.map_coordinates(shifts, at, order=1, mode="nearest")
    return Field((wall.along[:, None, None] * speed).astype(np.float32), CELL)


@kernel
def _line_sums(a: np.ndarray, b: np.ndarray, radius: int, margin: int) -> np.ndarray:
    sums = np.zeros((len(a) // LINE_PX, (a.shape[1] - 2 * margin) // PIECE_PX, 2 * radius + 2), np.float32)
    for y in range(len(a)):
        first, second = a[y], b[y]
        for piece in range(sums.shape[1]):
            left, out = margin + piece * PIECE_PX, sums[y // LINE_PX, piece]
            for lag in range(-radius, radius + 1):
                here, there, total = np.uint64(left - lag // 2), np.uint64(left - lag // 2 + lag), np.float32(0)
                for x in range(np.uint64(PIECE_PX)):
                    total += first[here + x] * second[there + x]
                out[lag + radius] += total
            for k in range(left, left + PIECE_PX):
                out[-1] += (first[k] * first[k] + second[k] * second[k]) / 2
    return sums


@kernel
def _best_paths(scores: np.ndarray) -> np.ndarray:
    """(lines, pieces): the lags that gather most of ``scores``, less the cost of their steps (Viterbi)."""
    lines, pieces, lags = scores.shape
    paths, came = np.empty((lines, pieces), np.float32), np.empty((lines, lags), np.int64)
    reach = MAX_SHEAR * LINE_PX
    for piece in range(pieces):
        totals = np.full((lines + 1, lags), -1e9, np.float32)
        totals[0, lags // 2] = 0
        for line in range(lines):
            for lag in range(lags):
                for before in range(max(lag - reach, 0), min(lag + reach + 1, lags)):
                    total = totals[line, before] - STEP_COST * (lag - before) ** 2 + scores[line, piece, lag]
                    if total > totals[line + 1, lag]:
                        totals[line + 1, lag], came[line, lag] = total, before
        lag = 0
        for other in range(lags):
            if totals[lines, other] > totals[lines, lag]:
                lag = other
        for line in range(lines - 1, -1, -1):
            paths[line, piece], lag = lag - lags // 2, came[line, lag]
    return paths
