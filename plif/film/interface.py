"""The interface: the best path along the wall through the steps down from the film's light, then to a sub-pixel."""

import math

import numpy as np
from numpy import float32, uint64

from plif._jit import kernel, subroutine
from plif.film.near_wall import TAIL_BLURS, THIN_BLURS
from plif.film.pixels import BUBBLE, CLIPPED, SUSPECT

PATH_ROWS = 2  # the path is sought in every second row
# A step scores the fall in the cube of the relative light, so 1 at best. The cube makes the step from the film to its
# mirror image outscore that from the image to the core.
STEP_BLURS = 1.5  # to either side, which takes in nearly all of a step
MIN_FALL, FALL_SIGMAS = 0.05, 4.0  # noise, which the cube triples, scores nothing
MIRROR_MARGIN, MAX_MIRROR = 1.22, 0.9  # nor does any fall below the light of the usual mirror image
JUMP_COST = 0.1  # for each pixel that the path moves sideways
LIQUID_LEVEL, LIQUID_SCORE = 0.75, 0.04  # for each pixel of bright liquid under the path, which draws it up steep waves
CLEAR_FALL = 0.4  # so much of a fall counts twice, so that a bright step does not outbid a shadowed interface by much
SUSPECT_SHARE = 0.3  # of its score, for a step round a dark spot that may be a bubble
GAS_LEVEL, GAS_COST = 0.35, 0.15  # for each pixel of gas between the wall and the path, as under an overhang
DRY_LEVEL, DRY_SCORE = 0.4, 0.15  # a row this much dimmer at the wall than the film nearby earns this for being dry
MIN_LEVEL = 0.6  # of the film nearby: a row's light is relative to its own peak, or to this
MIN_STEP_SIGMAS = 3.0
CLEAR_STEP, FAINT_STEP = 0.1, 0.03  # of the row's light, between pixels a blur or so to either side
ON_PATH, DOWN, UP, ON_BRIDGES = range(4)
MAX_MISSED_ROWS = 4  # in which a step that is being followed may fail to show
MAX_CLIP_BLURS = 1.7  # an edge that clipping moved further was more than ten times too bright


@kernel
def best_path(
    band: np.ndarray,
    marks: np.ndarray,
    counts: np.ndarray,
    behind: int,
    blur: float,
    peak: np.ndarray,
    row_light: np.ndarray,
    level: np.ndarray,
    mirror: float,
    noise: float,
) -> np.ndarray:
    """The interface's column in each row, to about a pixel, by dynamic programming."""
    rows, width = band.shape
    steps, span = (rows + PATH_ROWS - 1) // PATH_ROWS, int(STEP_BLURS * blur + 0.5)
    totals, carried = np.empty((steps, width - behind), float32), np.zeros(width - behind, float32)
    cubes, gas, tops = np.zeros(width + span, float32), np.empty(width, float32), np.empty(steps, float32)
    jump, known = float32(JUMP_COST), width - behind
    floor = float32(min(MIRROR_MARGIN * mirror, 1 - (1 - mirror) / 1.6, MAX_MIRROR))
    stretch, liquid = float32(1 / max(1 - float(floor) ** 3, 0.5)), max(float32(LIQUID_LEVEL), floor)
    for step in range(steps):
        row = step * PATH_ROWS
        line, mark, total, count = band[row], marks[row], totals[step], counts[row] - behind
        scale = float32(1 / max(row_light[row], MIN_LEVEL * level[row]))
        least = max(float32(MIN_FALL), float32(FALL_SIGMAS * noise) * scale * stretch)
        for k in range(counts[row]):
            light = min(line[k] * scale, float32(1.1))
            cubes[k] = max(light, floor) ** 3 * stretch
            gas[k] = float32(0) if mark[k] & BUBBLE else float32(GAS_COST) * max(float32(GAS_LEVEL) - light, float32(0))
            gas[k] -= float32(LIQUID_SCORE) * max(min(light, float32(0.9)) - liquid, float32(0))
        for k in range(counts[row], counts[row] + span):
            cubes[k] = floor**3 * stretch
        for k in range(known, count):
            carried[k] = carried[k - 1] - jump
        inner, outer, covered, crossed = cubes[behind - span :], cubes[behind + span :], mark[behind:], gas[behind:]
        for k in range(count):
            fall = float32(0) if covered[k] & BUBBLE else max(inner[k] - outer[k] - least, float32(0))
            score = min(fall, float32(CLEAR_FALL)) + fall
            total[k] = carried[k] + (float32(SUSPECT_SHARE) * score if covered[k] & SUSPECT else score)

        if peak[row] < DRY_LEVEL * level[row] and not covered[span] & BUBBLE:
            total[0] += DRY_SCORE
        toll, best, top = float32(0), float32(-np.inf), float32(-np.inf)
        for k in range(count):
            total[k] -= toll
            toll, top = toll + crossed[k], max(top, total[k])
            best = max(best, total[k] + jump * float32(k))
            carried[k] = best - jump * float32(k)
        best = float32(-np.inf)
        for back in range(count):
            index = uint64(count - 1 - back)
            best = max(best, carried[index] + jump * float32(back))
            carried[index] = best - jump * float32(back)
        known, tops[step] = count, top
    path, at = np.empty(rows, np.int64), -1
    for step in range(steps - 1, -1, -1):
        row, total = step * PATH_ROWS, totals[step]
        best, choice = float32(-np.inf), 0
        low, high = 0, counts[row] - behind
        if 0 <= at < high:  # no column further off than this can make up for the jump
            reach = int((tops[step] - total[at]) / jump) + 1
            low, high = max(at - reach, 0), min(at + reach + 1, high)
        for k in range(low, high):
            value = total[uint64(k)] - jump * float32(abs(k - at) * (at >= 0))
            if value > best:
                best, choice = value, k
        for other in range(row, min(row + PATH_ROWS, rows)):
            path[other] = behind + (choice if other == row or at < 0 else (choice + at) // 2)
        at = choice
    return path


@subroutine
def _steepest_fall(line: np.ndarray, near: int, reach: int, span: int, limit: int) -> tuple[float, float]:
    """Column and height of the largest fall that peaks within ``reach`` of a column; the height is 0 if none does."""
    low, high = max(near - reach, span + 1), min(near + reach, limit - span - 2)
    best, column = 0.0, 0.0
    for k in range(low, high + 1):
        fall = line[k - span] - line[k + span]
        if fall > best:
            before, after = line[k - 1 - span] - line[k - 1 + span], line[k + 1 - span] - line[k + 1 + span]
            if fall >= before and fall > after:
                best, column = fall, k + (after - before) / (2 * (2 * fall - before - after))
    return column, best


@subroutine
def _bridge(edge: np.ndarray, found: np.ndarray) -> None:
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
def refine_path(
    band: np.ndarray,
    marks: np.ndarray,
    counts: np.ndarray,
    behind: int,
    span: int,
    blur: float,
    noise: float,
    path: np.ndarray,
    peak: np.ndarray,
    level: np.ndarray,
    thin: np.ndarray,
    room: np.ndarray,
    full: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The interface's depth in each row, and whether the row showed it. Rows that did not are bridged.

    ``room`` is the depth of the view, and ``full`` a light that only liquid has.
    """
    rows = len(band)
    edge, found = np.zeros(rows), np.zeros(rows, np.uint8)
    # First on the path. Then down and up the wall along any clear step that goes on where the path leaves it, as
    # under an overhang. Last where the bridges lead: in a shadow the step is faint.
    for sweep in (ON_PATH, DOWN, UP, ON_BRIDGES):
        if sweep == ON_BRIDGES:
            _bridge(edge, found)
        followed, missed = -1, 0  # the last row on the step that is being followed, and the rows since
        for turn in range(rows):
            row = rows - 1 - turn if sweep == UP else turn
            near, reach = path[row], span + 2
            if sweep == ON_BRIDGES:
                if found[row]:
                    continue
                near = int(edge[row] + behind + 0.5)
            elif sweep != ON_PATH:
                missed += 1
                lost = followed < 0 or missed > MAX_MISSED_ROWS
                if found[row] and (lost or edge[row] < edge[followed] + reach):
                    followed, missed = row, 0
                if lost or not missed:
                    continue
                near, reach = int(edge[followed] + behind + 0.5), span + 1
            column, fall = _steepest_fall(band[row], near, reach, span, counts[row])
            share = FAINT_STEP if sweep == ON_BRIDGES else CLEAR_STEP
            stepped = fall > max(share * max(peak[row], MIN_LEVEL * level[row]), MIN_STEP_SIGMAS * noise)
            depth = column - behind if stepped else near - behind
            if marks[row, min(int(depth) + behind, counts[row] - 1)] & BUBBLE:
                continue
            if depth >= THIN_BLURS * blur:
                if stepped or (sweep == ON_PATH and depth > room[row] - 1):
                    edge[row], found[row] = depth, 1
                    for other in range(min(row, followed) + 1, max(row, followed) if missed else 0):
                        found[other] = 0
                    followed, missed = row, 0
            elif sweep in (ON_PATH, ON_BRIDGES):
                further = band[row, behind + int((THIN_BLURS + TAIL_BLURS) * blur)]
                if further < max(MIN_LEVEL * level[row], full):
                    edge[row], found[row] = thin[row], 1
    _bridge(edge, found)
    return edge, found


@subroutine
def _normal_quantile(share: float) -> float:
    """Within 0.01 between 0.5 % and 99.5 % (Tukey's lambda approximation)."""
    return 4.91 * (share**0.14 - (1 - share) ** 0.14)


@kernel
def unclip(
    band: np.ndarray, marks: np.ndarray, behind: int, blur: float, half_way: np.ndarray, edge: np.ndarray
) -> tuple:
    """Move clipped edges back, in place. Returns the number of film pixels that clip, and of all film pixels.

    The wall's edge appears further out the more the film clips. Its true place is known, so it gives the true light.
    """
    rows, width = band.shape
    tail = int(TAIL_BLURS * blur + 1)
    clipped = pixels = 0
    for row in range(rows):
        line, mark, at = band[row], marks[row], min(int(edge[row] + behind + 0.5), width - 1)
        inside, full = mark[behind:at], 0
        for k in range(len(inside)):
            full += inside[k] & CLIPPED
        clipped, pixels = clipped + full, pixels + len(inside)
        if full < 2 or edge[row] < THIN_BLURS * blur or at + tail >= width:
            continue
        k = at
        while k > at - tail and not mark[k] & mark[k - 1] & CLIPPED:
            k -= 1
        if k == at - tail:
            continue
        top, beyond = line[k - 1], line[at + tail]
        half = (top + beyond) / 2
        while k < at + tail - 1 and line[k + 1] > half:
            k += 1
        if top <= beyond or not line[k] > half >= line[k + 1]:
            continue
        moved = 0.0
        for other in range(row - 2, row + 3):
            moved += min(max(-half_way[min(max(other, 0), rows - 1)] / blur, 0.0), MAX_CLIP_BLURS) / 5
        light = line[0] + (top - line[0]) / math.erfc(moved / math.sqrt(2))
        crossing = k + (line[k] - half) / (line[k] - line[k + 1])
        edge[row] = crossing - behind + blur * _normal_quantile((half - beyond) / max(light - beyond, top - beyond))
    return clipped, pixels
