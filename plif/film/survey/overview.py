"""The binned frame: how bright the film is along the wall, and roughly where it ends."""

from dataclasses import dataclass

import numpy as np

from plif._jit import kernel
from plif.film.pixels import BIN, Counts, bin_frame, correct_cells
from plif.film.quantile import quantile
from plif.film.survey.layout import Layout

MIN_DROP_SIGMAS = 7.0
MIN_DROP = 0.2  # of the light at the wall, within three cells: an interface falls faster, and glow more slowly
MIN_LIGHT = 0.04  # of the condition's usual level
FULL_LIGHT = 0.45  # of it: brighter than any glow, so liquid even if no interface is in view
WALK_FLOOR = 0.15  # of the light at the wall, below which the film has surely ended
JOINED = 0.35  # of the film's level, above which a cell is followed as part of it
HALVING_LENGTH = 1 / 6  # of the view: the sheet is taken to fade no faster than this
ASTRAY_DEPTH = 0.25  # of the view, within which a band of light is a film whose wall has moved
NEARLY_CLIPPED = 0.93  # of the light that fills the sensor
DRY_PATCH = 0.02  # share of the wall; fewer wet or dry rows may be noise
BRIGHT_CORE, BRIGHT_SIGMAS = 0.33, 20.0  # of full scale, and of the noise
WHITE = 0.8  # of full scale; no camera has so high a black level


@dataclass(frozen=True, eq=False)
class Overview:
    """The binned frame and what it shows at the wall."""

    coarse: np.ndarray
    lost_cells: int
    levels: np.ndarray
    ends: np.ndarray
    level: float
    """The film's light; 0 if no film shows."""
    astray: float


def overview(data: Counts, layout: Layout) -> Overview:
    coarse = np.empty(layout.coarse_dark.shape, np.float32)
    bin_frame(data, layout.sensor, coarse)
    lost = correct_cells(coarse, layout.coarse_dark, layout.coarse_gain)
    span = int(4 * layout.blur / BIN) + 2
    return Overview(
        coarse,
        lost,
        *_wall_light(
            coarse, layout.wall_cells, layout.undim[::BIN].copy(), span, layout.camera.noise / BIN, layout.usual_level
        ),
    )


def is_bright_all_over(layout: Layout, seen: Overview) -> bool:
    """Whether most of a frame is far brighter than a dry pipe is, as when it is overexposed or a negative."""
    camera = layout.camera
    bright = max(BRIGHT_CORE * (camera.ceiling - camera.black), BRIGHT_SIGMAS * camera.noise)
    return camera.black > WHITE * camera.ceiling or bool(np.mean(seen.coarse[::BIN, ::BIN] > bright) > 0.5)


def light_at_wall(layout: Layout, seen: Overview) -> float:
    """By how much the wall outshines the rest of a dry frame."""
    rows = np.arange(len(seen.coarse))
    at_wall = max(np.median(seen.coarse[rows, np.maximum(layout.wall_cells - back, 0)]) for back in (0, 1))
    return float(at_wall - np.median(seen.coarse[::BIN, ::BIN]))


@kernel
def _wall_light(
    coarse: np.ndarray, wall_cells: np.ndarray, undim: np.ndarray, span: int, noise: float, usual: float
) -> tuple:
    """Per coarse row, the film's level and the cell of its last sharp drop (-1 for none); and the frame's level.

    Also the share of rows that are dark at the wall but bright further in.
    """
    rows, cells = coarse.shape
    level, ends, lit = np.zeros(rows), np.empty(rows, np.int64), np.empty(rows)
    count = astray = 0
    for i in range(rows):
        line, first = coarse[i], wall_cells[i]
        peak, ends[i] = 0.0, -1
        for j in range(first, min(first + span, cells)):
            peak = max(peak, line[j])
        if peak > max(MIN_LIGHT * usual, MIN_DROP_SIGMAS * noise):
            needed, j = max(MIN_DROP * peak, MIN_DROP_SIGMAS * noise), first
            while j < cells and (j < first + span or line[j] * undim[j - first] > WALK_FLOOR * peak):
                if (line[j] - line[min(j + span, cells - 1)]) * undim[j - first] > needed:
                    ends[i] = j
                elif ends[i] >= 0 and line[j] * undim[j - first] < JOINED * peak:
                    break
                j += 1
            if ends[i] < 0 and peak > FULL_LIGHT * usual > 0 and j == cells:
                ends[i] = cells - 1
        if ends[i] >= 0:
            level[i] = lit[count] = peak
            count += 1
        elif usual > 0:
            for j in range(first + span, min(first + int(ASTRAY_DEPTH * cells), cells)):
                if line[j] > max(FULL_LIGHT * usual, 2 * peak):
                    astray += 1
                    break
    fade = 0.5 ** (1 / (HALVING_LENGTH * rows))
    for i in range(1, rows):
        level[i] = max(level[i], fade * level[i - 1])
    for i in range(rows - 2, -1, -1):
        level[i] = max(level[i], fade * level[i + 1])
    return level, ends, quantile(lit[:count], 0.75) if count else 0.0, astray / rows
