"""The interface to a fraction of a pixel: the steepest point of each row near the path."""

from typing import NamedTuple

import numpy as np

from plif._jit import kernel, subroutine
from plif.film.pixels import BUBBLE, THIN_BLURS
from plif.film.segment.band import Band, RowLight
from plif.film.segment.interface import MIN_LEVEL

MIN_STEP_SIGMAS = 3.0
CLEAR_STEP, FAINT_STEP = 0.1, 0.03  # of the row's light, between pixels a blur or so to either side
DENT_ROWS, DENT_BLURS = (25, 61), 0.7
MAX_MISSED_ROWS = 4  # in which a step that is being followed may fail to show


class Interface(NamedTuple):
    depth: np.ndarray
    """In each row; 0 where the wall is dry."""
    found: np.ndarray
    """Whether the row showed it. Rows that did not are bridged."""


def refine_path(band: Band, lit: RowLight, path: np.ndarray, thin: np.ndarray, room: np.ndarray) -> Interface:
    """``thin`` is each row's height if its film is thin, NaN if it cannot be, and ``room`` the depth of the view."""
    interface = Interface(np.zeros(len(path)), np.zeros(len(path), np.uint8))
    steps_on_path(band, lit, path, thin, room, interface)
    for direction in (1, -1):
        follow_steps(band, lit, direction, interface)
    bridge(*interface)
    steps_on_bridges(band, lit, thin, interface)
    bridge(*interface)
    return interface


@kernel
def steps_on_path(
    band: Band, lit: RowLight, path: np.ndarray, thin: np.ndarray, room: np.ndarray, interface: Interface
) -> None:
    """Take the clear step beside the path in each row, or the view's end if the path lies there."""
    for row in range(len(path)):
        depth, stepped = _step_near(band, lit, row, path[row], 2, CLEAR_STEP)
        _take(band, row, depth, stepped or depth > room[row] - 1, thin[row], interface)


@kernel
def follow_steps(band: Band, lit: RowLight, direction: int, interface: Interface) -> None:
    """Go down (1) or up (-1) the wall along any clear step that the path has left, as under an overhang."""
    edge, found = interface
    followed, missed = -1, 0  # the last row on the step that is being followed, and the rows since
    for turn in range(len(edge)):
        row = turn if direction > 0 else len(edge) - 1 - turn
        missed += 1
        lost = followed < 0 or missed > MAX_MISSED_ROWS
        if found[row] and (lost or edge[row] < edge[followed] + (_span(band) + 2)):
            followed, missed = row, 0
        if lost or not missed:
            continue
        depth, stepped = _step_near(band, lit, row, int(edge[followed] + band.behind + 0.5), 1, CLEAR_STEP)
        if _take(band, row, depth, stepped, np.nan, interface):
            for other in range(min(row, followed) + 1, max(row, followed)):
                found[other] = 0
            followed, missed = row, 0


@kernel
def steps_on_bridges(band: Band, lit: RowLight, thin: np.ndarray, interface: Interface) -> None:
    """Look again where the bridges lead: in a shadow the step is faint."""
    for row in range(len(thin)):
        if not interface.found[row]:
            depth, stepped = _step_near(band, lit, row, int(interface.depth[row] + band.behind + 0.5), 2, FAINT_STEP)
            _take(band, row, depth, stepped, thin[row], interface)


@subroutine
def _span(band: Band) -> int:
    """A step is taken from so many pixels before it to so many after."""
    return max(round(0.8 * band.blur), 1)


@subroutine
def _step_near(band: Band, lit: RowLight, row: int, column: int, slack: int, share: float) -> tuple[float, bool]:
    """The depth of a step of this share of the row's light, and True; or the column's own depth, and False."""
    span = _span(band)
    place, fall = _steepest_fall(band.light[row], column, span + slack, span, band.counts[row])
    stepped = fall > max(share * max(lit.peak[row], MIN_LEVEL * lit.level[row]), MIN_STEP_SIGMAS * band.noise)
    return (place if stepped else column) - band.behind, stepped


@subroutine
def _take(band: Band, row: int, depth: float, stepped: bool, thin: float, interface: Interface) -> bool:
    """Put the interface at a step that is no bubble's, or at a thin film's height. Returns whether it did."""
    if band.marks[row, min(int(depth) + band.behind, band.counts[row] - 1)] & BUBBLE:
        return False
    height = thin if depth < THIN_BLURS * band.blur else depth if stepped else np.nan
    if height >= 0:
        interface.depth[row], interface.found[row] = height, 1
    return height >= 0


@subroutine
def _steepest_fall(line: np.ndarray, near: int, within: int, span: int, limit: int) -> tuple[float, float]:
    """Column and height of the largest fall that peaks within ``within`` of a column; the height is 0 if none does."""
    low, high = max(near - within, span + 1), min(near + within, limit - span - 2)
    best, column = 0.0, 0.0
    for k in range(low, high + 1):
        fall = line[k - span] - line[k + span]
        if fall > best:
            before, after = line[k - 1 - span] - line[k - 1 + span], line[k + 1 - span] - line[k + 1 + span]
            if fall >= before and fall > after:
                best, column = fall, k + (after - before) / (2 * (2 * fall - before - after))
    return column, best


@kernel
def bridge(edge: np.ndarray, found: np.ndarray) -> None:
    """Fill the rows that are not ``found`` by straight lines between those that are."""
    last = -1
    for row in range(len(edge) + 1):
        if row == len(edge) or found[row]:
            if last >= 0 or row < len(edge):
                before, after = edge[last if last >= 0 else row], edge[row if row < len(edge) else last]
                for other in range(last + 1, row):
                    edge[other] = before + (after - before) * (other - last) / (row - last)
            last = row


@kernel
def running_max(values: np.ndarray, reach: int) -> np.ndarray:
    """The largest of the values within ``reach`` of each."""
    largest, covered = values.copy(), 0
    while covered < reach:
        step, before = min(covered + 1, reach - covered), largest.copy()
        for k in range(len(values)):
            largest[k] = max(before[max(k - step, 0)], before[k], before[min(k + step, len(values) - 1)])
        covered += step
    return largest


def fill_dents(edge: np.ndarray, blur: float) -> None:
    """Bubbles and their shadows only take light away, and no trough is narrower than the film is thick. In place."""
    rows = int(min(max(edge.sum() / len(edge), DENT_ROWS[0]), DENT_ROWS[1])) | 1
    closed = -running_max(-running_max(edge, rows // 2), rows // 2)
    np.copyto(edge, closed, where=(closed - edge > DENT_BLURS * blur) & (closed > THIN_BLURS * blur))
