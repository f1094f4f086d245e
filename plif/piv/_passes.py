"""The passes from a wide search to a validated field, for one pair or an ensemble."""

from dataclasses import dataclass
from enum import IntEnum

import cv2
import numpy as np

from plif.piv._correlation import AREA, CELL, ENERGY_A, ENERGY_B, Correlate, Peaks, find_peaks
from plif.piv._field import Field, blur, centres, extend
from plif.piv._options import Options
from plif.piv._pair import Gather
from plif.piv._refinement import refine
from plif.piv._smoothing import smooth, stencils
from plif.piv._validation import median_residual
from plif.piv._wall import Wall, sheared_guess

SECOND_RADIUS_PX, LAST_RADIUS_PX = 5, 6  # how far the deformed passes search
PREDICTOR_PEAK_RATIO, PREDICTOR_MEDIAN = 1.2, 3.0  # lenient: the smoothing that follows is robust
PREDICTOR_SHEAR = 0.05  # neighbours that scatter by more than this times their distance are chance peaks
PREDICTOR_OUTLIER = 0.15  # of a cell: a vector this far from the smooth field counts a quarter
PREDICTOR_STIFFNESS = 0.3
WALL_LAYER_PX = 20.0  # the first pass, with its cells of 16 px, cannot follow the shear within this of a wall
PLAIN_PASSES = 3  # deformed passes before the last, without refinement
MAX_LAG_PX = 1.0  # a confirmed vector leaves its peak in the middle
OWN_CELLS, NEAR_CELLS, REGION_CELLS = 0.8, 1.5, 3.0  # Gaussian radii: a vector's pixels, its neighbours, its region
CHANCE = 0.3  # unrelated images stay below this coefficient in a whole region; it falls with the pixels summed
CHANCE_LIMITS = (0.05, 0.5)
PROVEN = 0.93  # where a smooth field matches the images this well, an outlier is a real eddy
MIN_GOOD_SHARE = 0.35  # of its neighbours, for a vector to be replaced
FILL_STIFFNESS = 0.1  # low, so that the plate passes through the measured vectors
SOLVER_STEPS = 15


class Status(IntEnum):
    """What the ``status`` of a vector says."""

    MEASURED = 0
    """The images confirm it."""
    REPLACED = 1
    """It failed a test, and was interpolated from measured neighbours."""
    REJECTED = 2
    """It failed a test, and has too few measured neighbours: NaN."""
    MASKED = 3
    """It lies in the mask: NaN."""


@dataclass(frozen=True, eq=False)
class Match:
    """The field of the region that was matched. ``status`` and ``peak_ratio`` are for cells of ``CELL`` px."""

    field: Field
    variance: Field
    status: np.ndarray
    peak_ratio: np.ndarray


def match(gather: Gather, options: Options, wall: Wall | None = None) -> Match:
    """Search widely, deform and correlate, refine, and then test the result by one more correlation.

    Beside a ``wall``, vectors are smoothed and compared as departures from a guess of the sheared flow.
    """
    window = options.window_px[0] / CELL, options.window_px[1] / CELL
    peaks = find_peaks(gather(Correlate(None, -(-options.max_displacement_px // 2) + 1)), window, widenings=2)
    field = _predictor(2 * peaks.lag, peaks, 2 * CELL).on_cells(CELL)
    passes, shear = 1 if options.refine else PLAIN_PASSES, np.zeros((), np.float32)
    if wall:
        guesses = (
            _slowed_to_wall(field, wall),
            sheared_guess(gather, wall, field.values.shape[1:], options.max_displacement_px),
        )
        field = _best_of(guesses, gather, window)
        passes, shear = passes + 1, field.values
    for _ in range(passes):
        peaks = find_peaks(gather(Correlate(field, SECOND_RADIUS_PX, not options.refine)), window)
        field = Field(shear + _predictor(field.values - shear + peaks.lag, peaks, CELL).values, CELL)
    refined = refine(field, gather, window[1] / window[0], fine=min(window) <= 1)
    if options.refine:
        field = refined.field
    sums = gather(Correlate(field, LAST_RADIUS_PX, not options.refine))
    peaks = find_peaks(sums, window)
    vectors = field.on_cells(CELL).values + peaks.lag
    good = _believable(sums, peaks, options)
    outlier = median_residual(np.where(good, vectors - shear, np.float32(np.nan)), 1, np.inf) > options.median_threshold
    good &= ~outlier | (options.refine & (peaks.coefficient > PROVEN))
    variance = refined.variance
    if not options.refine:
        # The windows' own error is their distance from the refined field, which resolves more and scatters less.
        field = Field(shear + extend(vectors - shear, good), CELL)
        gap = np.square(field.values - refined.field.on_cells(CELL).values)
        variance = Field(np.abs(variance.on_cells(CELL).values) + np.stack([_mean_near(g, good) for g in gap]), CELL)
    return _fill(field, shear, variance, good, sums[..., AREA] > 0, peaks.ratio)


def _slowed_to_wall(field: Field, wall: Wall) -> Field:
    y_px, x_px = (centres(n, field.cell_px) for n in field.values.shape[1:])
    share = np.clip(wall.from_pixel(x_px, y_px[:, None])[1] / WALL_LAYER_PX, 0, 1).astype(np.float32)
    outer = extend(field.values, share == 1) if share.max() == 1 else field.values
    return Field(outer * share * (3 - share) / 2, field.cell_px)  # between a line and a half parabola


def _best_of(guesses: tuple[Field, Field], gather: Gather, window: tuple[float, float]) -> Field:
    """In each region, the guess that leaves the higher peaks."""
    scores = []
    for guess in guesses:
        peaks = find_peaks(gather(Correlate(guess, SECOND_RADIUS_PX)), window, widenings=0)
        scores.append(blur(np.nan_to_num(peaks.coefficient) ** 2, REGION_CELLS))
    share = blur((scores[1] > scores[0]).astype(np.float32), 1) / blur(np.ones_like(scores[0]), 1)
    return Field(guesses[0].values + share * (guesses[1].values - guesses[0].values), CELL)


def _believable(sums: np.ndarray, peaks: Peaks, options: Options) -> np.ndarray:
    """Where the deformed images really match. Refinement aligns a little of any two images, so chance is not 0."""
    no_lag = (2 * LAST_RADIUS_PX + 1) ** 2 // 2
    parts = [np.ascontiguousarray(sums[..., k]) for k in (no_lag, ENERGY_A, ENERGY_B, AREA)]

    def around(cells: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        shared, energy_a, energy_b, area = (blur(part, cells) for part in parts)
        energy = np.sqrt(energy_a * energy_b) + 1e-6
        return shared / energy, energy / (area + 1e-6), area

    (regional, usual, area), (local, variance, _) = around(REGION_CELLS), around(OWN_CELLS)
    chance = np.clip(CHANCE * CELL / np.sqrt(area + 1e-6), *CHANCE_LIMITS)
    # A widened window may match by its rim alone, round particles that have no partners.
    unmatched = (local < regional / 2) & (variance > usual / 2)
    matches = (regional > chance) & (peaks.coefficient > chance) & ~unmatched
    return matches & (peaks.ratio >= options.min_peak_ratio) & (np.hypot(*peaks.lag) < MAX_LAG_PX)


def _fill(
    field: Field, shear: np.ndarray, variance: Field, good: np.ndarray, seen: np.ndarray, peak_ratio: np.ndarray
) -> Match:
    """Replace what failed by a thin plate through the rest, where enough of the rest is near."""
    near = _mean_near(good.astype(np.float32), seen) > MIN_GOOD_SHARE
    status = np.where(good, Status.MEASURED, np.where(near, Status.REPLACED, Status.REJECTED)).astype(np.int8)
    if good.any() and not good.all():
        known = extend(field.on_cells(CELL).values - shear, good)
        filled = _through(known, good + np.float32(1e-4), known, FILL_STIFFNESS * stencils(good | near, 1))
        filled = Field(shear + filled, CELL).on_cells(field.cell_px).values
        kept = good.repeat(CELL // field.cell_px, axis=0).repeat(CELL // field.cell_px, axis=1)
        variance = Field(
            np.where(kept, variance.values, variance.values + np.square(filled - field.values) / 2), field.cell_px
        )
        field = Field(np.where(kept, field.values, filled), field.cell_px)
    return Match(field, variance, status, peak_ratio)


def _mean_near(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    weight = where.astype(np.float32)
    return blur(values * weight, NEAR_CELLS) / (blur(weight, NEAR_CELLS) + np.float32(1e-6))


def _predictor(vectors: np.ndarray, peaks: Peaks, cell_px: int) -> Field:
    """A smooth field through the vectors that agree with their neighbours, to deform the next pass."""
    vectors = np.where(peaks.ratio > PREDICTOR_PEAK_RATIO, vectors, np.float32(np.nan))
    good = median_residual(vectors, 2, PREDICTOR_SHEAR * 2 * cell_px) < PREDICTOR_MEDIAN
    known = extend(vectors, good)
    values = np.stack([cv2.medianBlur(part, 3) for part in known])
    stiffness = PREDICTOR_STIFFNESS * stencils(np.ones_like(good), 1)
    for _ in range(2):
        distance = np.sum((known - values) ** 2, axis=0) / (PREDICTOR_OUTLIER * cell_px) ** 2
        values = _through(known, (good + np.float32(1e-3)) / (1 + distance) ** 2, values, stiffness)
    return Field(values, cell_px)


def _through(known: np.ndarray, weight: np.ndarray, start: np.ndarray, stiffness: np.ndarray) -> np.ndarray:
    information = np.stack([weight, weight, np.zeros_like(weight)])
    return smooth(start, information, weight * known, stiffness[:, None].repeat(2, axis=1), SOLVER_STEPS)
