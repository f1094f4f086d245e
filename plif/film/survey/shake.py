"""A rig that shakes: how far each frame lies from the usual one, across the wall and along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plif.film.ellipses import DEPTH, ROW, SPREAD_ACROSS
from plif.film.orientation import Orientation

MAX_SHIFT_PX = 3.0  # a rig shakes by less
SAMPLED_ROWS, MIN_ROWS = 64, 6
STEADY_PX = 0.3  # stripes and bubbles move the edge of a thick film this much
THIN_SWING = 1.6  # in blurs: as a film thins out, its edge moves outward by less
SAME_SPOT_PX = 2.0

SHAKES = (
    "The rig shakes by {:.1f} px RMS. Each frame is measured from its own wall, which a film under {:.0f} px does not "
    "show well. Fix the camera to the pipe's own support."
)


class Gauge(NamedTuple):
    """Short lines of pixels across the wall, on which the film's edge is sought."""

    indices: np.ndarray
    """In the flattened raw frame."""
    start: np.ndarray
    """The depth of each line's first pixel."""

    @classmethod
    def across(cls, wall: np.ndarray, blur: float, hidden: np.ndarray, orientation: Orientation) -> "Gauge":
        rows = np.flatnonzero(~hidden)
        rows = rows[:: len(rows) // SAMPLED_ROWS + 1]
        steps = np.arange(-int(MAX_SHIFT_PX + 3 * blur + 1), int(MAX_SHIFT_PX + 4 * blur + 2))
        columns = np.rint(wall[rows]).astype(int)[:, None] + steps
        origin, row_step, column_step = orientation.addressing
        indices = origin + row_step * rows[:, None] + column_step * columns.clip(0, orientation.shape[1] - 1)
        return cls(indices, columns[:, 0] - wall[rows])

    def read(self, image: np.ndarray, noise: float) -> tuple[float, bool]:
        """The depth at which the light is half-way up, or NaN; and whether the film is thick enough to trust that."""
        lines = image.take(self.indices).astype(np.float32)
        lines -= lines[:, :2].mean(axis=1, keepdims=True)
        top = lines.max(axis=1)
        past = np.argmax(lines > top[:, None] / 2, axis=1)
        lit = (top > max(8 * noise, np.fmax.reduce(top, initial=0) / 4)) & (past > 1)
        thick = lit & (lines[:, -1] > 0.7 * top)
        rows = np.flatnonzero(thick if (trusted := np.count_nonzero(thick) >= MIN_ROWS) else lit)
        if len(rows) < MIN_ROWS:
            return np.nan, False
        before, after = lines[rows, past[rows] - 1], lines[rows, past[rows]]
        return float(np.median(self.start[rows] + past[rows] - (after - top[rows] / 2) / (after - before))), bool(
            trusted
        )


class Shake(NamedTuple):
    """Clipping moves every frame's edge alike, so a reading less the usual one is the frame's shift."""

    gauge: Gauge
    usual: float
    shifts: np.ndarray
    """Of the surveyed frames."""

    def shift(self, image: np.ndarray, noise: float) -> float:
        """0 where the frame shows none, or one so large that the wall counts as lost."""
        shift = self.gauge.read(image, noise)[0] - self.usual
        return shift if abs(shift) <= 2 * MAX_SHIFT_PX else 0.0


def find_shake(frames: Sequence[np.ndarray], gauge: Gauge, blur: float, noise: float) -> Shake | None:
    """None for a steady rig."""
    depths, trusted = np.array([gauge.read(frame, noise) for frame in frames]).T
    for known, swing in ((depths[trusted > 0], 2 * STEADY_PX * max(blur, 1)), (depths, THIN_SWING * blur)):
        known = known[np.isfinite(known)]
        if len(known) > 2 and np.ptp(np.quantile(known, [0.15, 0.85])) > swing:
            usual = float(np.median(known))
            return Shake(gauge, usual, np.nan_to_num(depths - usual))
    return None


def slide(spots: np.ndarray, stains: np.ndarray) -> float:
    """How far along the wall a frame's spots lie from the stains that they match; 0 if none does."""
    along, across = (spots[:, None, field] - stains[:, field] for field in (ROW, DEPTH))
    size = np.sqrt(spots[:, None, SPREAD_ACROSS] / stains[:, SPREAD_ACROSS])
    same = (abs(along) < 2.5 * MAX_SHIFT_PX) & (abs(across) < SAME_SPOT_PX) & (abs(np.log(size)) < 0.3)
    return float(np.median(along[same])) if same.any() else 0.0


def slid(spots: np.ndarray, rows: float) -> np.ndarray:
    moved = spots.copy()
    moved[:, ROW] += rows
    return moved
