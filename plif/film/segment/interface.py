"""The interface to about a pixel: the best path along the wall through the steps down from the film's light."""

import numpy as np
from numpy import float32, uint64

from plif._jit import kernel
from plif.film.pixels import BUBBLE, SUSPECT
from plif.film.segment.band import Band, RowLight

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
PAIR_FALLS, PAIR_SCORE = (0.03, 0.15), 14.0  # so the pair outscores a lone step of the whole light
MIN_LEVEL = 0.6  # of the film nearby: a row's light is relative to its own peak, or to this


def best_path(band: Band, lit: RowLight, mirror: float, images: np.ndarray) -> np.ndarray:
    """The interface's column in each row, by dynamic programming. ``mirror`` is the usual mirror image's light."""
    scores, widths = score_depths(band, lit, mirror), band.counts - band.behind
    if len(images):
        favour_pairs(band, lit, images, scores)
    return band.behind + trace_back(scores, widths, accumulate(scores, widths))


@kernel
def score_depths(band: Band, lit: RowLight, mirror: float) -> np.ndarray:
    """What the path earns at each depth of every PATH_ROWS-th row: the step there, less the gas that it encloses."""
    (rows, width), behind, span = band.light.shape, band.behind, int(STEP_BLURS * band.blur + 0.5)
    scores = np.empty(((rows + PATH_ROWS - 1) // PATH_ROWS, width - behind), float32)
    cubes, gas = np.zeros(width + span, float32), np.empty(width, float32)
    floor = float32(min(MIRROR_MARGIN * mirror, 1 - (1 - mirror) / 1.6, MAX_MIRROR))
    stretch, liquid = float32(1 / max(1 - float(floor) ** 3, 0.5)), max(float32(LIQUID_LEVEL), floor)
    for step in range(len(scores)):
        row = step * PATH_ROWS
        line, mark, score, count = band.light[row], band.marks[row], scores[step], band.counts[row]
        scale = float32(1 / max(lit.clear[row], MIN_LEVEL * lit.level[row]))
        least = max(float32(MIN_FALL), float32(FALL_SIGMAS * band.noise) * scale * stretch)
        for k in range(count):
            light = min(line[k] * scale, float32(1.1))
            cubes[k] = max(light, floor) ** 3 * stretch
            gas[k] = float32(0) if mark[k] & BUBBLE else float32(GAS_COST) * max(float32(GAS_LEVEL) - light, float32(0))
            gas[k] -= float32(LIQUID_SCORE) * max(min(light, float32(0.9)) - liquid, float32(0))
        for k in range(count, count + span):
            cubes[k] = floor**3 * stretch
        inner, outer, covered, crossed = cubes[behind - span :], cubes[behind + span :], mark[behind:], gas[behind:]
        for k in range(count - behind):
            fall = float32(0) if covered[k] & BUBBLE else max(inner[k] - outer[k] - least, float32(0))
            earned = min(fall, float32(CLEAR_FALL)) + fall
            score[k] = float32(SUSPECT_SHARE) * earned if covered[k] & SUSPECT else earned
        if lit.peak[row] < DRY_LEVEL * lit.level[row] and not covered[span] & BUBBLE:
            score[0] += DRY_SCORE
        toll = float32(0)
        for k in range(count - behind):
            score[k] -= toll
            toll += crossed[k]
    return scores


@kernel
def favour_pairs(band: Band, lit: RowLight, images: np.ndarray, scores: np.ndarray) -> None:
    """Add to the score of a step whose mirror image ends where it should, be that step faint, or upward in a shadow."""
    behind, span = band.behind, int(STEP_BLURS * band.blur + 0.5)
    for step in range(len(scores)):
        row = step * PATH_ROWS
        line, mark, score, count = band.light[row], band.marks[row], scores[step], band.counts[row]
        scale = float32(1 / max(lit.clear[row], MIN_LEVEL * lit.level[row]))
        least = max(float32(PAIR_FALLS[0]), float32(FALL_SIGMAS * band.noise) * scale)
        for depth in range(4 * span, count - behind):
            k, end = uint64(depth + behind), images[depth] + behind
            if end + 2 * span >= count:
                break
            own = abs(line[k - uint64(span)] - line[k + uint64(span)]) * scale
            if own > least and not mark[k] & SUSPECT:
                fall = (line[end - span - 1] - line[end + span + 1]) * scale
                score[depth] += float32(PAIR_SCORE) * max(min(own, fall, float32(PAIR_FALLS[1])) - least, float32(0))


@kernel
def accumulate(scores: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Turn each score into that of the best path which ends there, in place. Returns the best of each row."""
    carried, tops = np.zeros(scores.shape[1], float32), np.empty(len(scores), float32)
    jump, known = float32(JUMP_COST), scores.shape[1]
    for step in range(len(scores)):
        total, count = scores[step], widths[step * PATH_ROWS]
        for k in range(known, count):
            carried[k] = carried[k - 1] - jump
        best = top = float32(-np.inf)
        for k in range(count):
            total[k] += carried[k]
            top, best = max(top, total[k]), max(best, total[k] + jump * float32(k))
            carried[k] = best - jump * float32(k)
        best = float32(-np.inf)
        for back in range(count):
            index = uint64(count - 1 - back)
            best = max(best, carried[index] + jump * float32(back))
            carried[index] = best - jump * float32(back)
        known, tops[step] = count, top
    return tops


@kernel
def trace_back(totals: np.ndarray, widths: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """The best path's depth in every row, from the last row to the first."""
    path, at, jump = np.empty(len(widths), np.int64), -1, float32(JUMP_COST)
    for step in range(len(totals) - 1, -1, -1):
        row, total = step * PATH_ROWS, totals[step]
        best, choice, low, high = float32(-np.inf), 0, 0, widths[row]
        if 0 <= at < high:  # no column further off than this can make up for the jump
            furthest = int((tops[step] - total[at]) / jump) + 1
            low, high = max(at - furthest, 0), min(at + furthest + 1, high)
        for k in range(low, high):
            value = total[uint64(k)] - jump * float32(abs(k - at) * (at >= 0))
            if value > best:
                best, choice = value, k
        for other in range(row, min(row + PATH_ROWS, len(path))):
            path[other] = choice if other == row or at < 0 else (choice + at) // 2
        at = choice
    return path
