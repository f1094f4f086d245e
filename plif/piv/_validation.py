"""Which vectors the images confirm: tests of a last correlation, and of each vector's neighbours."""

from dataclasses import dataclass

import cv2
import numpy as np

from plif._jit import kernel, subroutine
from plif.piv._correlation import AREA, CELL, ENERGY_A, ENERGY_B, Peaks
from plif.piv._field import blur
from plif.piv._options import Options

NOISE_PX = 0.1  # the scatter that good vectors are allowed in a uniform flow
MAX_LAG_PX = 1.0  # a confirmed vector leaves its peak in the middle
CORE_CELLS, OWN_CELLS, REGION_CELLS = 0.5, 0.8, 3.0  # Gaussian radii: a vector's place, its pixels, its region
CHANCE = 0.3  # unrelated images stay below this coefficient in a whole region; it falls with the pixels summed
CHANCE_LIMITS = (0.05, 0.5)
PROVEN, PROVEN_IN_SHEAR = 0.93, 0.85  # where a smooth field matches the images this well, an outlier is a real eddy
WHOLE = 0.6  # a cell of which a mask leaves less says too little to cast doubt on its neighbours
EMPTY, WEAK = 0.2, 0.5  # of the usual variance, and of the usual coefficient or peak ratio
WEAK_PEAK_RATIO = 2.5  # the edge of a bright body gives a ridge; large particles give low ratios everywhere
FAST_PX = 6.0  # beside faster flow, a body or a wake at rest lies beyond the last search
SHEARED = 0.25  # px per px: deformation then draws particles out, which weakens a right match too
PATCH_CELLS, FAST_PATCH_CELLS = 5, 3  # of 3 x 3, that have failed
MAX_UNCERTAINTY_PX, MAX_UNCERTAINTY_BY_PATCH_PX = 0.5, 0.3  # in fast flow


@dataclass(frozen=True, eq=False)
class Likeness:
    """How alike the deformed images are where they lie."""

    shared: np.ndarray
    energy_a: np.ndarray
    energy_b: np.ndarray
    area: np.ndarray

    @classmethod
    def of(cls, sums: np.ndarray) -> "Likeness":
        no_lag = (sums.shape[2] - 3) // 2
        return cls(*(np.ascontiguousarray(sums[..., k]) for k in (no_lag, ENERGY_A, ENERGY_B, AREA)))

    def around(self, cells: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The correlation coefficient, the variance and the mean area of a cell, within this Gaussian radius."""
        shared, energy_a, energy_b, area = (blur(part, cells) for part in vars(self).values())
        energy = np.sqrt(energy_a * energy_b) + 1e-6
        return shared / energy, energy / (area + 1e-6), area


def passes_tests(
    likeness: Likeness, peaks: Peaks, vectors: np.ndarray, sheared: np.ndarray, options: Options
) -> np.ndarray:
    """Where the deformed images really match. Refinement aligns a little of any two images, so chance is not 0."""
    (regional, usual, area), (local, variance, _) = likeness.around(REGION_CELLS), likeness.around(OWN_CELLS)
    chance = np.clip(CHANCE * CELL / np.sqrt(area + 1e-6), *CHANCE_LIMITS)
    # A widened window may match by its rim alone, round particles that have no partners.
    unmatched = (local < regional / 2) & (variance > usual / 2)
    good = (regional > chance) & (peaks.coefficient > chance) & ~unmatched
    good &= (peaks.ratio >= options.min_peak_ratio) & (np.hypot(*peaks.lag) < MAX_LAG_PX)
    outlier = median_residual(np.where(good, vectors, np.float32(np.nan)), 1, np.inf) > options.median_threshold
    return good & (~outlier | (options.refine & (peaks.coefficient > np.where(sheared, PROVEN_IN_SHEAR, PROVEN))))


def leans_on_others(
    likeness: Likeness, peaks: Peaks, good: np.ndarray, fast: np.ndarray, uncertainty_px: np.ndarray
) -> np.ndarray:
    """Vectors that may pass by their neighbours' particles alone: a window reaches over the edge of a body or a wake.

    Those are the vectors in and beside a patch that is empty or has failed. Fast flow has more to lose, so there
    smaller patches count, and so do vectors whose own place matches badly.
    """
    seen = likeness.area > WHOLE * CELL**2
    if not good.any():
        return good
    own, variance = likeness.around(CORE_CELLS)[0], likeness.around(OWN_CELLS)[1]
    fast, ridge = fast & seen, peaks.ratio < min(WEAK_PEAK_RATIO, WEAK * np.median(peaks.ratio[good]))
    failed = (~good | (variance < EMPTY * np.median(variance[good]))) & seen
    weak = ((uncertainty_px > MAX_UNCERTAINTY_PX) | (own < WEAK * np.median(own[good])) | ridge) & fast
    lost = failed | weak
    patch = (failed & (_count(failed, 3) >= PATCH_CELLS)) | (lost & fast & (_count(lost, 3) >= FAST_PATCH_CELLS))
    unsure = fast & (uncertainty_px > MAX_UNCERTAINTY_BY_PATCH_PX) & (_count(patch, 5) > 0)
    return weak | patch | unsure | (_count(patch, 3) > 1)


def is_fast(values: np.ndarray) -> np.ndarray:
    """Where a field of (2, rows, columns) exceeds ``FAST_PX`` within three cells."""
    return cv2.dilate((np.square(values).sum(axis=0) > FAST_PX**2).view(np.uint8), np.ones((7, 7), np.uint8)) > 0


def is_sheared(values: np.ndarray) -> np.ndarray:
    """Where a field of (2, rows, columns) changes by over ``SHEARED``, and a cell round that."""
    spans = [cv2.morphologyEx(part, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) for part in values]
    return _count(np.hypot(*spans) > SHEARED * 2 * CELL, 3) > 0


def _count(where: np.ndarray, side: int) -> np.ndarray:
    return cv2.boxFilter(where.view(np.uint8), -1, (side, side), normalize=False, borderType=cv2.BORDER_CONSTANT)


@kernel
def median_residual(vectors: np.ndarray, spacing: int, max_scatter_px: float) -> np.ndarray:
    """Each vector's distance from the median of its 8 neighbours, ``spacing`` away, over their median distance.

    This is the test of Westerweel and Scarano (Exp. Fluids 39, 2005). ``vectors`` is (2, rows, columns) with NaN for
    none. The result is NaN where too few neighbours exist.
    """
    rows, columns = vectors.shape[1:]
    stride = columns + 2 * spacing
    padded = np.full((rows + 2 * spacing) * stride, np.inf, np.float32)  # a missing neighbour sorts last
    squares = np.zeros((rows, columns), np.float32)
    for part in range(2):
        for i in range(rows):
            row, values = padded[(i + spacing) * stride + spacing :], vectors[part, i]
            for j in range(columns):
                row[j] = values[j] if values[j] == values[j] else np.float32(np.inf)
        for i in range(rows):
            above, level, below = (
                padded[i * stride :],
                padded[(i + spacing) * stride :],
                padded[(i + 2 * spacing) * stride :],
            )
            _add_squared_residuals(above, level, below, np.uint64(spacing), max_scatter_px, squares[i])
    for i in range(rows):
        for j in range(columns):
            squares[i, j] = np.sqrt(squares[i, j]) if squares[i, j] < np.inf else np.nan
    return squares


@subroutine
def _add_squared_residuals(
    above: np.ndarray, level: np.ndarray, below: np.ndarray, step: np.uint64, most: float, out: np.ndarray
) -> None:
    for j in range(np.uint64(len(out))):
        k, last = j + step, j + step + step
        a, b, c, d, e, f, g, h = above[j], above[k], above[last], level[j], level[last], below[j], below[k], below[last]
        m = _median(a, b, c, d, e, f, g, h)
        scatter = _median(
            abs(a - m), abs(b - m), abs(c - m), abs(d - m), abs(e - m), abs(f - m), abs(g - m), abs(h - m)
        )
        residual = (level[k] - m) / np.float32(min(scatter, most) + NOISE_PX)
        out[j] += residual * residual


@subroutine
def _median(a: float, b: float, c: float, d: float, e: float, f: float, g: float, h: float) -> float:
    """Of those that are finite; infinite for under three, which cannot outvote a vector.

    A sorting network has no branches, so a whole row is sorted at once.
    """
    (a, c), (b, d), (e, g), (f, h) = _order(a, c), _order(b, d), _order(e, g), _order(f, h)
    (a, e), (b, f), (c, g), (d, h) = _order(a, e), _order(b, f), _order(c, g), _order(d, h)
    (a, b), (c, d), (e, f), (g, h) = _order(a, b), _order(c, d), _order(e, f), _order(g, h)
    (c, e), (d, f) = _order(c, e), _order(d, f)
    (b, e), (d, g) = _order(b, e), _order(d, g)
    (b, c), (d, e), (f, g) = _order(b, c), _order(d, e), _order(f, g)
    none = np.float32(np.inf)
    low = d if g < none else c if e < none else b if c < none else none
    high = e if h < none else d if f < none else c if d < none else b
    return (low + high) * np.float32(0.5)  # type: ignore[return-value]


@subroutine
def _order(a: float, b: float) -> tuple[float, float]:
    return (a if a < b else b), (b if a < b else a)
