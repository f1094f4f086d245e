"""The passes from a wide search to a validated field, for one pair or an ensemble."""

from dataclasses import dataclass, replace
from enum import IntEnum

import cv2
import numpy as np

from plif.piv._correlation import CELL, CLEAR_PEAK_RATIO, Peaks, Window, search
from plif.piv._field import Field, blur, centres, extend
from plif.piv._options import Options
from plif.piv._pair import Box, Gather, prepared_shape
from plif.piv._refinement import refine
from plif.piv._smoothing import smooth, stencils
from plif.piv._validation import (
    REGION_CELLS,
    Likeness,
    is_fast,
    is_sheared,
    leans_on_others,
    median_residual,
    passes_tests,
)
from plif.piv._wall import Wall, sheared_guess

NEAR_RADIUS_PX, FAR_RADIUS_PX = 3, 6  # how far the deformed passes search: everywhere, and where that leaves doubt
SURE, SURE_BINNED = 0.4, 0.5  # a clear peak with this coefficient needs no further search
PREDICTOR_PEAK_RATIO, PREDICTOR_MEDIAN = 1.2, 3.0  # lenient: the smoothing that follows is robust
PREDICTOR_SHEAR = 0.1  # neighbours that scatter by more than this times their distance are chance peaks
PREDICTOR_OUTLIER = 0.4  # of a cell: a vector this far from the smooth field counts a quarter
PREDICTOR_STIFFNESS = 0.05
WALL_LAYER_PX = 20.0  # the first pass, with its cells of 16 px, cannot follow the shear within this of a wall
PLAIN_PASSES = 3  # deformed passes before the last, without refinement
LIT = 0.12  # of the evened variance: a cell with less holds no particle
MAX_PASSES, LOST_RADIUS_PX = 8, 10  # the radius is that of all passes but the first and the last
LOST_SHARE, GAIN = 0.02, 0.97  # passes go on while so much of a fast flow is lost, and each leaves less than this of it
NEAR_CELLS = 1.5  # Gaussian radius of a vector's neighbours
MIN_GOOD_SHARE = 0.35  # of its neighbours, for a vector to be replaced
FILL_STIFFNESS = 0.1  # low, so that the plate passes through the measured vectors
SOLVER_STEPS = 8


class Status(IntEnum):
    """What the ``status`` of a vector says."""

    MEASURED = 0
    """The images confirm it."""
    REPLACED = 1
    """It failed a test or borders a patch that did, and rests on measured neighbours."""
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


def match(gather: Gather, box: Box, options: Options, wall: Wall | None = None) -> Match:
    """Search widely, deform and correlate, refine, and then test the result by one more correlation.

    Beside a ``wall``, vectors are smoothed and compared as departures from a guess of the sheared flow.
    """
    window, plain = (options.window_px[0] / CELL, options.window_px[1] / CELL), not options.refine
    cells = prepared_shape(box)[0] // CELL, prepared_shape(box)[1] // CELL
    field = _first_guess(gather, cells, window, options.max_displacement_px)
    shear = np.zeros_like(field.values)
    if wall:
        along = sheared_guess(gather, wall, cells, options.max_displacement_px)
        field = _best_of((_slowed_to_wall(field, wall), along), gather, window)
        shear = field.values
    field = _follow(gather, field, shear, window, (PLAIN_PASSES if plain else 1) + bool(wall), both_ways=plain)
    refined = refine(field, gather, window[1] / window[0], _rate(shear), fine=min(window) <= 1)
    field, tried, variance = (
        (field, field, refined.variance) if plain else (refined.field, refined.tried, refined.variance)
    )

    peaks, likeness = _correlate(gather, tried, window, FAR_RADIUS_PX, both_ways=plain)
    values, vectors = field.on_cells(CELL).values, tried.on_cells(CELL).values + peaks.lag
    sheared = is_sheared(shear)
    good = passes_tests(likeness, replace(peaks, lag=vectors - values), vectors - shear, sheared, options)
    if plain:
        # The windows' own error is their distance from the refined field, which resolves more and scatters less.
        field = Field(shear + extend(vectors - shear, good), CELL)
        gap = np.square(field.values - refined.field.on_cells(CELL).values)
        variance = Field(np.abs(variance.on_cells(CELL).values) + _mean_near(gap, good), CELL)
    uncertainty_px = np.sqrt(np.abs(variance.on_cells(CELL).values).sum(axis=0))
    measured = good & ~leans_on_others(likeness, peaks, good, is_fast(values) & ~sheared, uncertainty_px)
    near = _mean_near(good.astype(np.float32), likeness.area > 0) > MIN_GOOD_SHARE
    status = np.select([measured, good | near], [Status.MEASURED, Status.REPLACED], Status.REJECTED).astype(np.int8)
    if good.any() and not good.all():
        field, variance = _fill(field, shear, variance, good, near)
    return Match(field, variance, status, peaks.ratio)


def _follow(gather: Gather, field: Field, shear: np.ndarray, window: Window, passes: int, *, both_ways: bool) -> Field:
    """Deform and correlate at least ``passes`` times, and again while that wins back lost parts of a fast flow."""
    lost = np.inf
    for number in range(1, MAX_PASSES + 1):
        radius = FAR_RADIUS_PX if number == 1 else LOST_RADIUS_PX
        peaks, likeness = _correlate(gather, field, window, radius, both_ways=both_ways)
        field = Field(shear + _predictor(field.values - shear + peaks.lag, peaks, CELL).values, CELL)
        lit = likeness.energy_a > LIT * likeness.area
        before, lost = lost, np.sum(lit & ~(peaks.ratio > CLEAR_PEAK_RATIO) & is_fast(field.values))
        if number >= passes and not LOST_SHARE * lit.sum() < lost < GAIN * before:
            break
    return field


def _first_guess(gather: Gather, cells: tuple[int, int], window: Window, max_displacement_px: int) -> Field:
    """Search the whole range on pixels binned by 4, and where that leaves doubt, on pixels binned by 2."""
    radii = {factor: max(-(-max_displacement_px // factor) + 1, NEAR_RADIUS_PX) for factor in (4, 2)}
    rows, columns = cells[0] // 2, cells[1] // 2
    coarse, _ = search(gather, 4, radii[4], window, np.ones((-(-rows // 2), -(-columns // 2)), bool))
    lag, ratio, coefficient = (part.repeat(2, -2).repeat(2, -1)[..., :rows, :columns] for part in vars(coarse).values())
    peaks = Peaks(2 * lag, ratio, coefficient)
    if (doubt := ~peaks.are_sure(SURE_BINNED)).any():
        fine, _ = search(gather, 2, radii[2], window, doubt, widen=False)
        peaks = peaks.unless(fine.ratio >= np.fmin(ratio, CLEAR_PEAK_RATIO), fine)
    return _predictor(2 * peaks.lag, peaks, 2 * CELL).on_cells(CELL)


def _correlate(gather: Gather, field: Field, window: Window, radius: int, *, both_ways: bool) -> tuple[Peaks, Likeness]:
    """The peaks of the deformed pair. They are sought nearby, and out to ``radius`` where that leaves doubt."""
    rows, columns = (n * field.cell_px // CELL for n in field.values.shape[1:])
    peaks, sums = search(gather, field, NEAR_RADIUS_PX, window, np.ones((rows, columns), bool), both_ways=both_ways)
    likeness = Likeness.of(sums.reshape(rows, columns, -1))
    if (doubt := ~peaks.are_sure(SURE) & (cv2.dilate(likeness.area, np.ones((3, 3), np.uint8)) > 0)).any():
        peaks = peaks.unless(doubt, search(gather, field, radius, window, doubt, both_ways=both_ways)[0])
    return peaks, likeness


def _rate(values: np.ndarray) -> np.ndarray:
    """The steepest change of a field on cells of ``CELL``, in px per px, within a cell each way."""
    rate = np.sqrt(sum(np.square(slope).sum(axis=0) for slope in np.gradient(values, CELL, axis=(1, 2))))
    return cv2.dilate(rate, np.ones((3, 3), np.uint8))


def _slowed_to_wall(field: Field, wall: Wall) -> Field:
    y_px, x_px = (centres(n, field.cell_px) for n in field.values.shape[1:])
    share = np.clip(wall.from_pixel(x_px, y_px[:, None])[1] / WALL_LAYER_PX, 0, 1).astype(np.float32)
    outer = extend(field.values, share == 1) if share.max() == 1 else field.values
    return Field(outer * share * (3 - share) / 2, field.cell_px)  # between a line and a half parabola


def _best_of(guesses: tuple[Field, Field], gather: Gather, window: Window) -> Field:
    """In each region, the guess that leaves the higher peaks."""
    scores = []
    for guess in guesses:
        peaks, _ = _correlate(gather, guess, window, FAR_RADIUS_PX, both_ways=False)
        scores.append(blur(np.nan_to_num(peaks.coefficient) ** 2, REGION_CELLS))
    share = blur((scores[1] > scores[0]).astype(np.float32), 1) / blur(np.ones_like(scores[0]), 1)
    return Field(guesses[0].values + share * (guesses[1].values - guesses[0].values), CELL)


def _fill(field: Field, shear: np.ndarray, variance: Field, good: np.ndarray, near: np.ndarray) -> tuple[Field, Field]:
    """The field and its variance, with a thin plate through the good vectors in place of the rest."""
    known, finer = extend(field.on_cells(CELL).values - shear, good), CELL // field.cell_px
    filled = _through(known, good + np.float32(1e-4), known, FILL_STIFFNESS * stencils(good | near, 1))
    filled = Field(shear + filled, CELL).on_cells(field.cell_px).values
    change = (filled - field.values) * ~good.repeat(finer, axis=0).repeat(finer, axis=1)
    return Field(field.values + change, field.cell_px), Field(variance.values + change**2 / 2, field.cell_px)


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
