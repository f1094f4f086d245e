"""Single particles beside the wall, followed from one exposure to the other.

A vector is a mean over several pixels of depth, and beside the wall over a lopsided few. A particle has one depth,
known to about a tenth of a pixel. Lengths are in units of ``Grid.pixel_mm``, along and from the wall.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from plif.piv._grid import Grid, runs_along_rows
from plif.piv._pair import Box
from plif.piv._wall import Wall

MAX_DEPTH_PX = 32
MARGIN_PX = 6  # for the filter, and for a lens that bends the wall
SPOT_PX, BACKGROUND_PX = 0.7, 2.5  # Gaussian radii of the filter
MIN_STILL_FRAMES = 6  # in fewer, the median holds particles
STILL_OVER_CHANCE = 6.0  # in energy
MIN_DEVIATIONS = 3.0  # of the filtered strip, for a peak to be a particle
ALONG_PX, ACROSS_PX = (1.5, 6.0), 0.7  # how far from where the vectors put it a partner may be
CHANCE = 0.08  # the search along the wall is as long as holds this many other particles
MAX_DIMMING = 2.5
POOLED_PX = 16.0  # the vectors are smoothed along the wall, so that they do not hold any one particle's error
NO_SPOTS = np.empty((0, 3), np.float32)


@dataclass(frozen=True, eq=False)
class Strip:
    """The part of the frames beside the wall."""

    grid: Grid
    box: Box
    still: np.ndarray | None
    """What the filter leaves of glare and stuck particles."""

    @classmethod
    def of(cls, images: Sequence[np.ndarray], grid: Grid) -> "Strip | None":
        """None without a wall."""
        if not (wall := Wall.of(grid.calibration)):
            return None
        strip = cls(grid, wall.box(-MARGIN_PX, MAX_DEPTH_PX + MARGIN_PX, grid.calibration.shape), None)
        if len(images) < MIN_STILL_FRAMES:
            return strip
        still = np.median([strip._filtered(image) for image in images], axis=0)
        # The median holds a little of each particle. Subtracted, that would push a slow one's two images apart.
        energy = cv2.GaussianBlur(still**2, (0, 0), BACKGROUND_PX / 2)
        chance = STILL_OVER_CHANCE * np.median(energy)
        return cls(grid, strip.box, still * np.maximum(1 - chance / (energy + np.float32(1e-20)), 0))

    def spots(self, image: np.ndarray, masked: np.ndarray) -> np.ndarray:
        """float32 (n, 3): the place, depth and brightness of each particle."""
        light, clear = self._filtered(image), ~masked[self.box]
        if min(light.shape) < 3 or not clear.any():
            return NO_SPOTS
        if self.still is not None:  # the glare goes with each pulse's energy
            light -= self.still * np.clip(np.sum(light * self.still) / (np.sum(self.still**2) + 1e-20), 0, 2)
        least = MIN_DEVIATIONS * 1.48 * np.median(np.abs(light[clear]))
        peaks = (light == cv2.dilate(light, np.ones((3, 3), np.uint8))) & (light > least) & clear
        row, column = np.array(np.nonzero(peaks[1:-1, 1:-1])) + 1
        top = light[row, column]
        x_px = self.box[1].start + column + _offset(light[row, column - 1], top, light[row, column + 1])
        y_px = self.box[0].start + row + _offset(light[row - 1, column], top, light[row + 1, column])
        spots = np.column_stack([*np.divide(self.grid.calibration.to_world(x_px, y_px), self.grid.pixel_mm), top])
        return spots[spots[:, 1] < MAX_DEPTH_PX + 1].astype(np.float32)

    def _filtered(self, image: np.ndarray) -> np.ndarray:
        """Without all that is even along the wall. The filter is linear, so the dye's edge moves no particle."""
        raw = np.nan_to_num(image[self.box].astype(np.float32), posinf=0, neginf=0)
        light = cv2.GaussianBlur(raw, (0, 0), SPOT_PX)
        taps = 2 * int(3 * BACKGROUND_PX) + 1
        size = (taps, 1) if runs_along_rows(self.grid.calibration) else (1, taps)
        return light - cv2.GaussianBlur(light, size, BACKGROUND_PX)


def _offset(before: np.ndarray, top: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Of a Gaussian through three points, lifted off the filter's troughs."""
    before, after = (np.log(np.maximum(side / top + 0.2, 0.05) / 1.2) for side in (before, after))
    return (before - after) / np.minimum(2 * (before + after), -1e-9)


def node_depths_px(grid: Grid) -> np.ndarray:
    """The wall, and the rows of the grid that span the strip."""
    depths = grid.wall_distance_mm / grid.pixel_mm
    return np.append(0, depths[: np.searchsorted(depths, MAX_DEPTH_PX - 0.5) + 1])


def track(
    first: np.ndarray, second: np.ndarray, field: dict[str, np.ndarray], grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Pair the spots of two exposures, guided by a field of ``Grid.velocities``.

    Returns (n, 2): each particle's depth, and how much further it went than the guide says. And
    (2, nodes): the count of the guide's columns at each of ``node_depths_px``, and their sum. So the mean flow is
    the guide's mean plus the particles' excess, whichever waves the particles happen to be in.
    """
    depths, places = node_depths_px(grid), grid.axial_mm / grid.pixel_mm
    shifts = np.array([field[name][: len(depths) - 1] for name in ("u_m_s", "v_m_s")], float) / grid.pixel_m_s
    known, step = np.isfinite(shifts[0]), np.ptp(places) / max(len(places) - 1, 1) or 1.0
    pooled = ndimage.gaussian_filter1d(np.nan_to_num([*shifts, known]), POOLED_PX / step, mode="constant")
    guide = np.pad(np.where(known, pooled[:2] / np.maximum(pooled[2], 1e-9), np.nan), ((0, 0), (1, 0), (0, 0)))
    if len(known) > 1:  # where glare or a margin hides the first row
        guide[:, 1] = np.where(known[0], guide[:, 1], guide[:, 2] * depths[1] / depths[2])
    sums = np.array([np.isfinite(guide[0]).sum(axis=1), np.nansum(guide[0], axis=1)])

    def guided(spots: np.ndarray) -> np.ndarray:
        at = [
            np.interp(spots[:, 1], depths, np.arange(len(depths)), np.nan, np.nan),
            np.interp(spots[:, 0], places, np.arange(len(places))),
        ]
        return np.column_stack([ndimage.map_coordinates(part, at, order=1, cval=np.nan) for part in guide])

    shift = guided(first + np.pad(np.nan_to_num(guided(first)) / 2, ((0, 0), (0, 1))))
    first, shift = (part[np.isfinite(shift[:, 0])] for part in (first, shift))
    if not (len(first) and len(second)):
        return np.empty((0, 2), np.float32), sums
    density = len(first) / (np.trapezoid(sums[0], depths) * step)
    reach = np.array([np.clip(CHANCE / (np.pi * ACROSS_PX * density), *ALONG_PX), ACROSS_PX])
    gaps, nearest = KDTree(second[:, :2] / reach).query((first[:, :2] + shift) / reach, 2, distance_upper_bound=1)
    alone = np.isfinite(gaps[:, 0]) & np.isinf(gaps[:, 1])
    first, second = first[alone], second[nearest[alone, 0]]
    middle = (first + second) / 2
    excess = second[:, 0] - first[:, 0] - guided(middle)[:, 0]
    alike = (np.abs(np.log(first[:, 2] / second[:, 2])) < np.log(MAX_DIMMING)) & np.isfinite(excess)
    return np.column_stack([middle[:, 1], excess])[alike].astype(np.float32), sums
