"""Whether the answer explains the frame: a dark outside, a lit band from the wall to the interface, and a dark core."""

import numpy as np
from scipy import ndimage

from plif._jit import kernel
from plif.film.pixels import BIN, BUBBLE, LIGAMENT, TAIL_BLURS, THIN_BLURS
from plif.film.segment.band import Band, RowLight
from plif.film.segment.interface import DRY_LEVEL
from plif.film.survey.layout import Layout
from plif.film.survey.overview import Overview

DARK, LIT = 0.3, 0.75  # of the light at the wall: no liquid is dimmer, and no gas brighter
LONG_CELLS = 8  # to either side along the wall; what is shorter is a bubble or a droplet
RIM_ROWS, ABRUPT = 8, 0.6  # the first lit row is this bright at the depth that the film has so many rows on
MIN_BLANK_LINES, BLANK_SIGMAS = 3, 3.0


def has_blank_lines(image: np.ndarray, layout: Layout) -> bool:
    """Whether whole lines hold one value that the scene cannot give them, as where data were lost."""
    camera = layout.camera
    for lines, (first, last, used), crosses in zip(
        (layout.orientation.upright(image), layout.orientation.upright(image).T), layout.lines, (1, 0), strict=True
    ):
        light = lines[:, first] - np.float32(camera.black)
        odd = (abs(light) if crosses else -light) > BLANK_SIGMAS * camera.noise
        if np.count_nonzero(odd) >= MIN_BLANK_LINES:
            rows = np.flatnonzero(odd & used & (lines[:, first] == lines[:, last]))
            blank = np.count_nonzero(np.ptp(lines[rows, first : last + 1 : 3], axis=1) == 0)
            if MIN_BLANK_LINES <= blank < np.count_nonzero(used):
                return True
    return False


def cut_rows(band: Band, edge: np.ndarray, lit: RowLight, layout: Layout) -> np.ndarray:
    """Dark stretches at which a thick film ends without thinning out. They are unlit or covered, and no dry wall."""
    visible, blur = layout.geometry.open_depth > 0, layout.blur
    dark, cut = (lit.peak < DRY_LEVEL * lit.level) & visible, np.zeros(len(edge), bool)
    if layout.striped or not np.any(edge[dark] < blur):
        return cut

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
    """The area whose light the answer does not explain, over that of the film."""
    geometry = layout.geometry
    depths = np.where(left_out, 0.0, geometry.open_depth)
    level = seen.level or layout.usual_level
    return _unexplained(seen.coarse, band, geometry.wall, edge, depths, layout.usual_level, level) if level else 0.0


@kernel
def _unexplained(
    coarse: np.ndarray, band: Band, wall: np.ndarray, edge: np.ndarray, room: np.ndarray, usual: float, level: float
) -> float:
    rows, behind, tail = len(coarse), band.behind, int(TAIL_BLURS * band.blur + 1)
    wrong, area = np.zeros(rows), 0.0
    for i in range(rows):
        row = BIN * i + BIN // 2
        if edge[row] + tail > room[row]:
            continue
        line, mark, at = band.light[row], band.marks[row], behind + int(edge[row])
        dark, lit = np.float32(DARK * min(level, line[behind + tail] / DARK / 2)), np.float32(LIT * level)
        count = 0
        for k in range(behind + tail, at - tail):
            count += (line[k] < dark) & (not mark[k] & BUBBLE)
        for k in range(at + tail, band.counts[row]):
            count += (line[k] > lit) & (not mark[k] & LIGAMENT)
        for j in range(int(wall[row] - 2 * tail) // BIN):
            count += BIN * (coarse[i, j] > lit)
        wrong[i], area = count, area + max(edge[row], 2.0 * tail)
    total = 0.0
    for i in range(rows):
        least = wrong[i]
        for other in range(max(i - LONG_CELLS, 0), min(i + LONG_CELLS + 1, rows)):
            least = min(least, wrong[other])
        total += least
    return total / max(area, 1.0)
