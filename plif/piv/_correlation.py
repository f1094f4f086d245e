"""Cross-correlation of deformed images.

Products are summed over small cells, for every lag. A window of any shape is then a weighted sum of cells, an ensemble
is a sum over pairs, and no particle is lost at a window's edge as it is in a circular correlation.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from plif._jit import kernel, subroutine
from plif.piv._field import Field
from plif.piv._lanes import LAG_ROWS, LANES, correlate_cell
from plif.piv._pair import Gather, Pair

CELL = 8  # side of a cell in the pixels that are correlated; the kernel is unrolled for it
ENERGY_A, ENERGY_B, AREA = -3, -2, -1  # what follows the lags in a cell's sums
CLEAR_PEAK_RATIO = 2.0  # a peak that stands this far above the next needs no wider window
MAX_PEAK_RATIO = 100.0  # stands for "no second peak"
RUN = 16  # cells summed at once: few enough to stay in the cache
MIN_AREA_PX = 48  # fewer unmasked pixels than this match by chance
MIN_VARIANCE = 0.02  # of the evened images; below it a window holds only the tails of particles outside it

Window = tuple[float, float]
"""Its rows and columns, in cells."""


@dataclass(frozen=True, eq=False)
class Correlate:
    """The sums of one pass over one pair: float32 (cells, lags + 3), row by row. They add over an ensemble."""

    deformed: Field | int
    """The field that deforms the pair; or, to search further, the factor by which its pixels are binned."""
    radius: int
    """At least 3."""
    cells: np.ndarray
    """bool (rows, columns): those that are needed."""
    both_ways: bool = False
    """Average with the correlation of b with a. Particles cut by a window's edge then do not tilt the peak."""

    def __call__(self, pair: Pair) -> np.ndarray:
        if isinstance(self.deformed, Field):
            moved, seen = pair.deformed(self.deformed)
        else:
            moved, seen = pair.binned(self.deformed)
        sums = np.empty((np.count_nonzero(self.cells), (2 * self.radius + 1) ** 2 + 3), np.float32)
        _cell_sums(moved[0], moved[1], seen, self.radius, self.cells, sums)
        if self.both_ways:
            back = np.empty_like(sums)
            _cell_sums(moved[1], moved[0], seen, self.radius, self.cells, back)
            sums[..., :ENERGY_A] = (sums[..., :ENERGY_A] + back[..., ENERGY_A - 1 :: -1]) / 2
        return sums


@dataclass(frozen=True, eq=False)
class Peaks:
    """The highest peak of the window round each cell; NaN where there is none."""

    lag: np.ndarray
    """(2, rows, columns), to a fraction of a pixel."""
    ratio: np.ndarray
    """Its height over that of the next highest."""
    coefficient: np.ndarray
    """Its normalised height."""

    def are_sure(self, coefficient: float) -> np.ndarray:
        return (self.ratio >= CLEAR_PEAK_RATIO) & (self.coefficient > coefficient)

    def unless(self, where: np.ndarray, other: "Peaks") -> "Peaks":
        """With those of ``other`` in some places."""
        parts = zip((other.lag, other.ratio, other.coefficient), (self.lag, self.ratio, self.coefficient), strict=True)
        return Peaks(*(np.where(where, *both) for both in parts))


def search(
    gather: Gather,
    deformed: Field | int,
    radius: int,
    window: Window,
    wanted: np.ndarray,
    *,
    both_ways: bool = False,
    widen: bool = True,
) -> tuple[Peaks, np.ndarray]:
    """The peaks of the windows round the ``wanted`` cells, and the sums of ``Correlate`` that they rest on.

    With ``widen``, a window whose peak is not clear is doubled.
    """
    factors = (1, 2) if widen else (1,)
    size = [len(_coverage(factors[-1] * side)) for side in window]
    cells = cv2.dilate(wanted.view(np.uint8), np.ones(size, np.uint8)).view(bool)
    sums, index = gather(Correlate(deformed, radius, cells, both_ways)), np.cumsum(cells).reshape(cells.shape) - 1
    found = np.full((4, *cells.shape), np.nan, np.float32)
    for factor in factors:
        down, across = (_coverage(side * factor) for side in window)
        _search(sums, index, down, across, wanted & ~(found[2] >= CLEAR_PEAK_RATIO), found)
    return Peaks(found[:2], *found[2:]), sums


@cache
def _coverage(width: float) -> np.ndarray:
    """The share of each cell that a window of this width covers."""
    reach = int(np.ceil(width / 2 - 0.5))
    return np.clip(width / 2 + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1).astype(np.float32)


@kernel
def _cell_sums(
    a: np.ndarray, b: np.ndarray, seen: np.ndarray, radius: int, cells: np.ndarray, sums: np.ndarray
) -> None:
    (rows, columns), depth, side, n = cells.shape, sums.shape[1], 2 * radius + 1, 0
    stride = CELL * columns + 2 * radius + LANES
    first, second = np.zeros((CELL, stride), np.float32), np.zeros((CELL + 2 * radius, stride), np.float32)
    totals = np.zeros((3, stride), np.float32)
    flat_a, flat_b, out = first.ravel(), second.ravel(), sums.ravel()
    for i in range(rows):
        if not cells[i].any():
            continue
        _copy_rows(a, CELL * i, 0, first)
        _copy_rows(b, CELL * i - radius, radius, second)
        _column_totals(a, b, seen, CELL * i, totals)
        for j in range(columns):
            if not cells[i, j]:
                continue
            for down in range(0, side, LAG_ROWS):
                for across in range(0, side, LANES):
                    y, x = min(down, side - LAG_ROWS), min(across, max(side - LANES, 0))
                    b_at, at = y * stride + CELL * j + x, n * depth + y * side + x
                    correlate_cell(flat_a, CELL * j, flat_b, b_at, stride, out, at, side)  # type: ignore[call-arg]
            for k in range(3):
                total = np.float32(0)
                for x in range(CELL):
                    total += totals[k, np.uint64(CELL * j + x)]
                sums[n, depth - 3 + k] = total
            n += 1


@subroutine
def _copy_rows(image: np.ndarray, top: int, left: int, out: np.ndarray) -> None:
    """With zeros above and below the image."""
    for k in range(len(out)):
        row = out[k, left:]
        if 0 <= top + k < len(image):
            source = image[top + k]
            for x in range(len(source)):
                row[x] = source[x]
        else:
            for x in range(len(row)):
                row[x] = 0


@subroutine
def _column_totals(a: np.ndarray, b: np.ndarray, seen: np.ndarray, top: int, totals: np.ndarray) -> None:
    """Both energies and the area, down a row of cells."""
    for x in range(np.uint64(a.shape[1])):
        energy_a = energy_b = np.float32(0)
        area = np.uint8(0)
        for k in range(CELL):
            y = np.uint64(top + k)
            energy_a += a[y, x] * a[y, x]
            energy_b += b[y, x] * b[y, x]
            area = np.uint8(area + (seen[0, y, x] & seen[1, y, x]))
        totals[0, x], totals[1, x], totals[2, x] = energy_a, energy_b, area


@subroutine
def _weighted_sum(
    values: np.ndarray, starts: np.ndarray, depth: int, centre: int, weights: np.ndarray, out: np.ndarray
) -> None:
    """Of the stretches of flat ``values`` that begin at ``depth`` times the ``starts`` round ``centre``."""
    reach = len(weights) // 2
    first, last = max(centre - reach, 0), min(centre + reach + 1, len(starts))
    for k in range(first, last, 3):  # three at a time, as the usual window has: each saves a store
        second, third = min(k + 1, last - 1), min(k + 2, last - 1)
        a, b, c = values[starts[k] * depth :], values[starts[second] * depth :], values[starts[third] * depth :]
        wa, wb, wc = weights[k - centre + reach], weights[second - centre + reach], weights[third - centre + reach]
        wb, wc = wb * np.float32(second > k), wc * np.float32(third > second)
        if k == first:
            for x in range(len(out)):
                out[x] = wa * a[x] + wb * b[x] + wc * c[x]
        else:
            for x in range(len(out)):
                out[x] += wa * a[x] + wb * b[x] + wc * c[x]


@kernel
def _search(
    sums: np.ndarray, index: np.ndarray, down: np.ndarray, across: np.ndarray, wanted: np.ndarray, found: np.ndarray
) -> None:
    """Put the peak of each wanted window into ``found``, unless that holds a better one. ``index`` is into ``sums``."""
    (rows, columns), depth = index.shape, sums.shape[1]
    side, reach = round(np.sqrt(depth - 3)), len(across) // 2
    band, plane = np.empty(columns * depth, np.float32), np.empty(depth, np.float32)
    flat, in_band, summits = sums.ravel(), np.arange(columns), np.zeros(side * side, np.float32)
    bits, plane_bits, index_columns = summits.view(np.int32), plane.view(np.int32), index.T.copy()
    for i in range(rows):
        ready = 0  # the band's columns up to here are summed, or not needed
        for j in range(columns):
            if not wanted[i, j]:
                continue
            if ready < min(j + reach + 1, columns):
                first, last = max(ready, j - reach), j
                while last + 1 < min(columns, j + RUN) and wanted[i, last + 1]:
                    last += 1
                ready = min(last + reach + 1, columns)
                _weighted_sum(flat, index_columns[first], depth, i, down, band[first * depth : ready * depth])
            _weighted_sum(band, in_band, depth, j, across, plane)
            if plane[AREA] < MIN_AREA_PX or min(plane[ENERGY_A], plane[ENERGY_B]) < MIN_VARIANCE * plane[AREA]:
                continue
            best, second = _two_highest(plane, plane_bits, side, summits, bits)
            y, x, height = best // side, best % side, plane[best]
            if height <= 0 or min(x, y) == 0 or max(x, y) == side - 1:
                continue  # the true peak may lie beyond the search
            ratio = height / max(second, height / MAX_PEAK_RATIO)
            if ratio <= found[2, i, j]:
                continue
            found[0, i, j] = x - side // 2 + _summit_offset(plane[best - 1], height, plane[best + 1])
            found[1, i, j] = y - side // 2 + _summit_offset(plane[best - side], height, plane[best + side])
            found[2, i, j] = ratio
            found[3, i, j] = height / np.sqrt(plane[ENERGY_A] * plane[ENERGY_B])


@subroutine
def _two_highest(
    plane: np.ndarray, plane_bits: np.ndarray, side: int, summits: np.ndarray, bits: np.ndarray
) -> tuple[int, float]:
    """The index of the highest value, and the height of the highest other local maximum or point of the rim.

    The rim counts so that the ridge which an edge or a streak gives is no clear peak. Both ``bits`` are int32
    views: positive floats sort as their bits do, which vectorises.
    """
    top, best = np.int32(0), np.int32(0)
    for lag in range(len(bits)):
        top = max(top, plane_bits[lag])
    for lag in range(len(bits)):
        best = max(best, np.int32(lag) if plane_bits[lag] == top else np.int32(0))
    one, row, zero = np.uint64(1), np.uint64(side), np.float32(0)
    for lag in range(row + one, row * (row - one) - one):
        here = plane[lag]
        level = (here >= plane[lag - one]) & (here >= plane[lag + one])
        upright = (here >= plane[lag - row]) & (here >= plane[lag + row])
        rising = (here >= plane[lag - row + one]) & (here >= plane[lag + row - one])
        falling = (here >= plane[lag - row - one]) & (here >= plane[lag + row + one])
        summits[lag] = here if level & upright & rising & falling & (here > zero) else zero
    for k in range(side):
        for rim in (k, side * (side - 1) + k, side * k, side * k + side - 1):
            summits[rim] = max(plane[rim], zero)
    summits[best] = 0
    second = np.int32(0)
    for lag in range(len(bits)):
        second = max(second, bits[lag])
    return int(best), float(np.int32(second).view(np.float32))


@subroutine
def _summit_offset(before: float, top: float, after: float) -> float:
    """Three-point fit: a Gaussian, or a parabola where a neighbour is not positive."""
    if before > 0 and after > 0:
        before, after = np.log(before / top), np.log(after / top)
    else:
        before, after = before - top, after - top
    return (before - after) / (2 * (before + after)) if before + after < 0 else 0.0
