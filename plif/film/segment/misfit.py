"""Whether the answer explains the frame: a dark outside, a lit band from the wall to the interface, and a dark core."""

import numpy as np
from scipy import ndimage

from plif._jit import kernel, subroutine
from plif.film.pixels import BIN, TAIL_BLURS, THIN_BLURS
from plif.film.segment.band import Band, RowLight
from plif.film.segment.interface import DRY_LEVEL
from plif.film.segment.ligaments import MIRROR_EXCESS
from plif.film.survey.layout import Layout
from plif.film.survey.overview import Overview

DARK, LIT = 0.3, 0.75  # of the light at the wall: no liquid is dimmer, and no gas brighter
GHOST = 2.0  # times that, where the light at the wall is only guided: a thick film's ghost outshines it
LONG_CELLS = 6  # to either side along the wall; what is shorter is a bubble or a droplet
RIM_ROWS, ABRUPT = 8, 0.6  # the first lit row is this bright at the depth that the film has so many rows on
PROBED, BLANK_SIGMAS = 2, 3.0  # every so many lines, of which two must be blank: one may be dead


def has_blank_lines(image: np.ndarray, layout: Layout) -> bool:
    """Whether whole lines hold one value that the scene cannot give them, as where data were lost."""
    camera, upright = layout.camera, layout.orientation.upright(image)
    for lines, (first, last, used), crosses in zip((upright, upright.T), layout.lines, (True, False), strict=True):
        counts = lines[::PROBED, first]
        below, above = (camera.black + sign * BLANK_SIGMAS * camera.noise for sign in (-1, 1))
        odd = (counts == lines[::PROBED, last]) & ((counts < below) | (crosses and counts > above))
        if odd.any():
            start = PROBED * np.flatnonzero(odd & used[::PROBED])
            blank = np.ptp(lines[start, first : last + 1], axis=1) == 0
            if 1 < np.count_nonzero(blank) < np.count_nonzero(used[::PROBED]):
                return True
    return False


def cut_rows(band: Band, edge: np.ndarray, lit: RowLight, layout: Layout) -> np.ndarray:
    """Dark stretches at which a thick film ends without thinning out. They are unlit or covered, and no dry wall."""
    blur, cut = layout.blur, np.zeros(len(edge), bool)
    if layout.striped or edge.min() >= blur or edge.max() <= 2 * THIN_BLURS * blur:
        return cut
    visible = layout.geometry.open_depth > 0
    dark = (lit.peak < DRY_LEVEL * lit.level) & visible

    def is_abrupt(row: int, further: int) -> bool:
        depth = edge[further]
        return (
            depth > 2 * THIN_BLURS * blur
            and band.light[row, band.behind + int(depth - 2 * blur)] > ABRUPT * lit.peak[row]
        )

    for (rows,) in ndimage.find_objects(ndimage.label(dark)[0]):
        ends = (rows.start - 1, rows.start - RIM_ROWS), (rows.stop, rows.stop + RIM_ROWS - 1)
        verdicts = [is_abrupt(row, further) for row, further in ends if 0 <= further < len(edge) and visible[row]]
        if verdicts and all(verdicts) and edge[rows].min() < blur:
            cut[max(rows.start - 1, 0) : rows.stop + 1] = True
    return cut & visible


def misfit(layout: Layout, seen: Overview, band: Band, edge: np.ndarray, left_out: np.ndarray) -> float:
    """The share of the film, and of what should be dark around it, whose light the answer does not explain."""
    geometry, level = layout.geometry, seen.level or layout.usual_level
    if not level:
        return 0.0
    room = np.where(left_out, 0.0, geometry.open_depth)
    lit, ends = max(LIT, layout.mirror + MIRROR_EXCESS) * level, layout.wall_cells + layout.reach_cells
    lit *= GHOST if layout.guided else 1.0
    in_band = _in_band(band, edge, room, level, lit, seen.coarse, layout.wall_cells, ends)
    return in_band + _around(seen.coarse, layout.usually_dark, layout.wall_cells, band.counts, LIT * level)


@kernel
def _in_band(
    band: Band,
    edge: np.ndarray,
    room: np.ndarray,
    level: float,
    lit: float,
    coarse: np.ndarray,
    wall_cells: np.ndarray,
    ends: np.ndarray,
) -> float:
    """Dark pixels in the film and lit ones beyond it, up to the cells ``ends``, over the film's area."""
    behind, tail = band.behind, int(TAIL_BLURS * band.blur + 1)
    wrong, area = np.zeros(len(edge) // BIN), 1.0
    for i in range(len(wrong)):
        row = BIN * i + BIN // 2
        if edge[row] + tail < room[row]:
            line, at, count = band.light[row], behind + int(edge[row]), 0
            film, gas = line[behind + tail : max(at - tail, 0)], line[at + tail : band.counts[row]]
            dark = np.float32(min(DARK * level, line[behind + tail] / 2))
            for k in range(len(film)):
                count += film[k] < dark
            for k in range(len(gas)):
                count += gas[k] > np.float32(lit)
            for j in range(wall_cells[i] + (band.counts[row] - behind) // BIN, min(ends[i], coarse.shape[1])):
                count += BIN * (coarse[i, j] > lit)
            wrong[i], area = count, area + max(edge[row], 2.0 * tail)
    return _lasting(wrong) / area


@kernel
def _around(
    coarse: np.ndarray, usually_dark: np.ndarray, wall_cells: np.ndarray, counts: np.ndarray, lit: float
) -> float:
    """The lit share of the cells behind the wall, plus that of the core."""
    rows, cells = coarse.shape
    wrong, share = np.zeros(rows // 2), 0.0
    for core in (False, True):
        area = 0
        for i in range(len(wrong)):
            first, last = (
                (wall_cells[2 * i] + counts[2 * BIN * i] // BIN, cells) if core else (0, wall_cells[2 * i] - 1)
            )
            line, dark, count = coarse[2 * i, first : max(last, 0)], usually_dark[2 * i, first:], 0
            for j in range(len(line)):
                count += (line[j] > np.float32(lit)) & dark[j]
            wrong[i], area = count, area + max(len(line), LONG_CELLS)
        share += _lasting(wrong) / area
    return share


@subroutine
def _lasting(wrong: np.ndarray) -> float:
    """The sum over the rows of what goes on along the wall."""
    total = 0.0
    for i in range(len(wrong)):
        least = wrong[i]
        for other in range(max(i - LONG_CELLS, 0), min(i + LONG_CELLS + 1, len(wrong))):
            least = min(least, wrong[other])
        total += least
    return total
