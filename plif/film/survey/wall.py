"""The wall and its side, to about a pixel: the one sharp, straight edge that all frames share."""

from dataclasses import dataclass
from typing import get_args

import cv2
import numpy as np

from plif.calibration import Calibration
from plif.film.orientation import Orientation
from plif.settings.base import WallSide

ROWS_POOLED = 4
SPAN_PX = 2  # an edge's rise is taken from this far before it to this far after it
MIN_RISE_SIGMAS = 8.0
ON_LINE_PX = 1.5
TRIAL_POINTS = 20  # pairs of them are tried as the line
MAX_TILT = 0.6  # as a slope, about 30 degrees
MIN_SHARE = 0.25  # of the wall's length that must show; a stain's edge is shorter
MIN_SHARE_AS_EXPECTED = 0.08  # where the calibration has its wall
EXPECTED_WITHIN = 0.05  # of the view's depth
CURVED_SHARE = 0.6  # of the length, above which the points fix a curvature as well
STRAIGHTER = 1.2
CLEAR_LEAD, WIDE_LEAD = 1.3, 2.5  # by which the evidence for one side beats that for another
MIN_SHARPNESS = 0.25  # share of the rise over 8 spans that falls in the middle one; glow rises evenly


@dataclass(frozen=True, eq=False)
class Sighting:
    """An edge that may be the wall, in the upright coordinates of its side."""

    orientation: Orientation
    rows: np.ndarray
    columns: np.ndarray
    evidence: float
    """The mean rise along the line."""
    straightness: float
    """The share of the wall's length that lies on it, less for points that lie beside it."""

    @property
    def degree(self) -> int:
        """Of the polynomial that these points can fix."""
        return 2 if np.ptp(self.rows) > CURVED_SHARE * self.orientation.shape[0] else 1


def wall_columns(calibration: Calibration, orientation: Orientation) -> np.ndarray:
    """The upright column of a calibration's wall in each row."""
    rows, columns = orientation.shape
    corners = orientation.to_raw(np.array([0, 0, rows - 1, rows - 1]), np.array([0, columns - 1] * 2))
    axial, _ = calibration.to_world(*corners)
    along = np.linspace(axial.min() - 0.05 * np.ptp(axial), axial.max() + 0.05 * np.ptp(axial), 200)
    row, column = orientation.from_raw(*calibration.to_pixel(along, 0.0))
    known = np.isfinite(row) & np.isfinite(column)
    return np.interp(np.arange(rows), row[known], column[known])


def sight_wall(
    mean: np.ndarray,
    noise: float,
    calibration: Calibration,
    side: WallSide | None,
    ignore: np.ndarray | None,
    softness: int,
) -> list[Sighting]:
    """The sides whose edge in the mean frame could be the wall, the likeliest first. Several mean a close call.

    The edge is expected to be ``softness`` times as wide as a lens alone makes it.
    """
    seen = [
        sight_side(mean, noise, calibration, Orientation(calibration.shape, each), ignore, softness)
        for each in get_args(WallSide)
    ]
    found = [sighting for sighting in seen if sighting]
    if side:  # a stated side is refused only for an edge that is both stronger and straighter
        mine = [sighting for sighting in found if sighting.orientation.side == side]
        return [
            s for s in mine if not any(_beats(o, s) and o.straightness > STRAIGHTER * s.straightness for o in found)
        ]
    close = [sighting for sighting in found if not any(_beats(other, sighting) for other in found)]
    # Both edges of a flat film are straight. The calibration then decides, or else the wider view of the core.
    return sorted(
        close,
        key=lambda s: (not _as_calibrated(s, calibration), s.columns.mean() / s.orientation.shape[1]),
    )


def _as_calibrated(sighting: Sighting, calibration: Calibration) -> bool:
    """The side is not enough: across a whole pipe, the opposite film's interface faces the same way."""
    orientation = sighting.orientation
    if orientation.side != calibration.wall_side:
        return False
    return abs(sighting.columns.mean() - wall_columns(calibration, orientation).mean()) < orientation.shape[1] / 2


def _beats(a: Sighting, b: Sighting) -> bool:
    """A still surface may be brighter and sharper than the wall, so a lead in evidence alone must be a wide one."""
    return a.evidence > (CLEAR_LEAD if a.straightness > STRAIGHTER * b.straightness else WIDE_LEAD) * b.evidence


def _pool(image: np.ndarray, columns: int) -> np.ndarray:
    if columns > 1:
        image = image[:, : image.shape[1] // columns * columns].reshape(len(image), -1, columns).mean(axis=2)
    rows = len(image) // ROWS_POOLED * ROWS_POOLED
    return np.ascontiguousarray(sum(image[first:rows:ROWS_POOLED] for first in range(ROWS_POOLED)) / ROWS_POOLED)


def sight_side(
    mean: np.ndarray,
    noise: float,
    calibration: Calibration,
    orientation: Orientation,
    ignore: np.ndarray | None,
    softness: int,
) -> Sighting | None:
    pooled = _pool(orientation.upright(mean), softness)
    pooled = cv2.GaussianBlur(cv2.medianBlur(pooled, 3), (3, 1), 0, borderType=cv2.BORDER_REPLICATE)
    padded = np.pad(pooled, ((0, 0), (8 * SPAN_PX, 8 * SPAN_PX)), mode="edge")
    rise = padded[:, 9 * SPAN_PX : -7 * SPAN_PX] - padded[:, 7 * SPAN_PX : -9 * SPAN_PX]
    if ignore is not None:
        hidden = (_pool(orientation.upright(ignore).astype(np.float32), softness) > 0).astype(np.uint8)
        rise[cv2.dilate(hidden, np.ones((3, 4 * SPAN_PX + 1), np.uint8)) > 0] = 0
    index, peak = np.arange(len(rise)), rise[:, 1:-1].argmax(axis=1) + 1
    before, strength, after = (rise[index, peak + k] for k in (-1, 0, 1))
    columns = peak + np.clip((after - before) / np.maximum(2 * (2 * strength - before - after), 1e-30), -1, 1)
    rows = ROWS_POOLED * index + (ROWS_POOLED - 1) / 2
    whole_rise = padded[index, peak + 16 * SPAN_PX] - padded[index, peak]
    strong = (strength > MIN_RISE_SIGMAS * noise / ROWS_POOLED**0.5) & (strength > MIN_SHARPNESS * whole_rise)
    if strong.sum() < 3:
        return None
    rows, columns, strength = rows[strong], columns[strong], strength[strong]
    strength = np.minimum(strength, np.percentile(strength, 75))
    gap = _gap_to_best_curve(rows, columns, strength, orientation.shape[0])
    on_line, columns = gap < ON_LINE_PX, softness * columns + (softness - 1) / 2
    if on_line.sum() < 3:
        return None
    needed = MIN_SHARE
    if calibration.wall_source and calibration.wall_side == orientation.side:
        expected = wall_columns(calibration, orientation)[rows[on_line].astype(int)]
        if np.abs(expected - columns[on_line]).max() < EXPECTED_WITHIN * orientation.shape[1]:
            needed = MIN_SHARE_AS_EXPECTED
    if on_line.sum() < needed * len(index) or strength[on_line].sum() < 2 * needed * strength.sum():
        return None  # too short, or one straight piece of a wavy interface
    evidence = np.sum(strength[on_line] * (1 - gap[on_line] / ON_LINE_PX)) / len(index)
    return Sighting(
        orientation,
        rows[on_line],
        columns[on_line],
        float(evidence),
        float(np.sum(1 - gap[on_line] / ON_LINE_PX) / len(index)),
    )


def _gap_to_best_curve(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, length: int) -> np.ndarray:
    """Each point's distance from the line, bent a little by the lens, that gathers the most weight."""
    trial = np.unique(np.linspace(0, len(rows) - 1, TRIAL_POINTS).astype(int))
    first, second = (trial[pick] for pick in np.triu_indices(len(trial), 1))
    slope = (columns[second] - columns[first]) / (rows[second] - rows[first])
    gaps = np.abs(columns[first, None] + slope[:, None] * (rows - rows[first, None]) - columns)
    gaps[np.abs(slope) > MAX_TILT] = np.inf
    gap = gaps[np.argmax(np.maximum(1 - gaps / (2 * ON_LINE_PX), 0) @ weights)]
    for _ in range(5):
        near = gap < 2 * ON_LINE_PX
        if near.sum() < 4:
            break
        degree = 2 if np.ptp(rows[near]) > CURVED_SHARE / 2 * length else 1
        weight = weights[near] ** 0.5 / (1 + gap[near] ** 2)
        gap = np.abs(np.polynomial.Polynomial.fit(rows[near], columns[near], degree, w=weight)(rows) - columns)
    return gap
