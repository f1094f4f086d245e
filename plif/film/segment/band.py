"""The strip of a frame along the wall that is read finely: as far out as anything bright is joined to the wall."""

import math
from typing import NamedTuple

import numpy as np

from plif._jit import kernel
from plif.film.pixels import BIN, NOISE_KEPT, TAIL_BLURS, THIN_BLURS, Counts, read_rows
from plif.film.survey.layout import Layout
from plif.film.survey.overview import JOINED, Overview

NEIGHBOUR_CELLS = 6  # along the wall; a bubble's shadow may hide the film from this many


class Band(NamedTuple):
    """Smoothed light, with one row for each upright row and a straight wall."""

    light: np.ndarray
    marks: np.ndarray
    """The bits that ``pixels`` names, for each pixel."""
    counts: np.ndarray
    """The columns that were read in each row; the rest are 0."""
    behind: int
    """The wall's column."""
    blur: float
    noise: float
    """Of ``light``, as at an edge."""


class RowLight(NamedTuple):
    """How bright each row of a band is at the wall."""

    peak: np.ndarray
    clear: np.ndarray
    """As it would be without bubbles."""
    level: np.ndarray
    """That of the film nearby."""


def margin_px(blur: float) -> tuple[int, int]:
    """Columns of a band that lie behind the wall, and beyond the last liquid."""
    return math.ceil(TAIL_BLURS * blur) + 5, int((THIN_BLURS + TAIL_BLURS) * blur) + 5


def read_band(data: Counts, layout: Layout, seen: Overview) -> Band:
    wall, (behind, beyond) = layout.geometry.wall, margin_px(layout.blur)
    depths = _depths(seen.coarse, layout.wall_cells, layout.undim[::BIN].copy(), seen.levels, seen.ends, len(wall))
    counts = depths + (behind + beyond + int(2 * layout.soft_px))
    light = np.empty((len(wall), counts.max()), np.float32)
    marks = np.zeros(light.shape, np.uint8)
    undim = layout.undim.take(np.arange(-behind, light.shape[1] - behind), mode="clip")
    work = np.empty(light.size + 6 * len(undim), np.float32)
    read_rows(data, layout.sensor, wall, 0, -behind, counts, undim, light.ravel(), marks.ravel(), work)
    return Band(light, marks, counts, behind, layout.blur, NOISE_KEPT * layout.camera.noise_at(0.6 * seen.level))


@kernel
def _depths(
    coarse: np.ndarray, wall_cells: np.ndarray, undim: np.ndarray, level: np.ndarray, ends: np.ndarray, fine_rows: int
) -> np.ndarray:
    """For each fine row, the depth up to which anything bright is joined to the wall."""
    rows, cells = coarse.shape
    threshold, furthest = np.empty(rows), np.empty(rows, np.int64)
    seen, stack, size = np.zeros((rows, cells), np.uint8), np.empty(rows * cells, np.int32), 0
    for i in range(rows):
        core = level[i] / 2
        for j in range(cells - 1, wall_cells[i], -8):
            core = min(core, coarse[i, j])
        threshold[i], furthest[i] = core + JOINED * (level[i] - core), max(ends[i], wall_cells[i])
        for j in range(wall_cells[i], ends[i] + 1):
            seen[i, j] = 1
        for j in range(max(min(ends[max(i - 1, 0)], ends[i], ends[min(i + 1, rows - 1)]), wall_cells[i]), ends[i] + 1):
            if coarse[i, j] * undim[j - wall_cells[i]] > threshold[i]:
                stack[size] = i * cells + j
                size += 1
    while size:
        size -= 1
        row, cell = stack[size] // cells, stack[size] % cells
        for i in range(max(row - 1, 0), min(row + 2, rows)):
            for j in range(max(cell - 1, wall_cells[i]), min(cell + 2, cells)):
                if not seen[i, j] and coarse[i, j] * undim[j - wall_cells[i]] > threshold[i]:
                    seen[i, j], stack[size], furthest[i] = 1, i * cells + j, max(furthest[i], j)
                    size += 1
    depths = np.empty(fine_rows, np.int64)
    for row in range(fine_rows):
        middle, depth = min(row // BIN, rows - 1), 0
        for i in range(max(middle - NEIGHBOUR_CELLS, 0), min(middle + NEIGHBOUR_CELLS + 1, rows)):
            depth = max(depth, furthest[i] - wall_cells[i])
        depths[row] = BIN * (depth + 1)
    return depths
