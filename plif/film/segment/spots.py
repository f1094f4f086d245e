"""Droplets and bubbles: an ellipse for each candidate, and of overlapping ellipses the best."""

import math

import numpy as np

from plif._jit import kernel, shared_kernel, subroutine
from plif.film.ellipses import (
    CONTRAST,
    DEPTH,
    FIELDS,
    FOCUS,
    GAPS,
    LEAN,
    LIGHT,
    MISFIT,
    ROW,
    SPREAD_ACROSS,
    SPREAD_ALONG,
    SUPPORT,
)
from plif.film.pixels import BIN, BUBBLE, LIGAMENT, SUSPECT, Counts, Sensor, read_rows
from plif.film.segment.band import Band
from plif.film.segment.ellipse_fit import ALONG_WALL, OPPOSITE, RAYS, TO_CORE, TO_WALL, Rules, fit_ellipse

WHOLE = 0.85  # support above which an ellipse is settled, and other candidates in it are passed over
OVERLAP = 0.7  # ellipses whose centres are nearer than this share of the summed radii are the same spot
TOUCHING = 1.25
MARKED_BLURS = 1.2
MAX_SUSPECT_BLURS = 10.0  # a larger candidate without an ellipse is a trough between waves
CLIPPED_SHARE = 0.35  # of the usual contrast, that a bubble needs in clipped film if it stands out all round
CUT_OFF = 0.7  # support that a bubble needs if it is open towards the wall, as the shadow behind another is
PATCH_RADII = 1.4  # of a candidate: as far as its rays reach
MIN_RADIUS_BLURS = 1.15  # a point of light, or a hot pixel, has an outline one blur wide


@subroutine
def _gap(a: np.ndarray, b: np.ndarray) -> float:
    """The distance of two ellipses' centres over the sum of their radii in that direction, roughly."""
    along = (a[ROW] - b[ROW]) / (math.sqrt(a[SPREAD_ALONG]) + math.sqrt(b[SPREAD_ALONG]))
    across = (a[DEPTH] - b[DEPTH]) / (math.sqrt(a[SPREAD_ACROSS]) + math.sqrt(b[SPREAD_ACROSS]))
    return math.sqrt(along * along + across * across)


@kernel
def fit_spots(
    candidates: np.ndarray, rules: Rules, data: Counts, sensor: Sensor, wall: np.ndarray, band: Band
) -> np.ndarray:
    """Ellipses, in rows and depths. Bubbles are fitted in the band; droplets in a patch that is read for each."""
    behind = band.behind
    found, count = np.empty((len(candidates), FIELDS)), 0
    work, view, whole, unmarked = np.empty((19, RAYS)), np.empty(3), np.empty(0, np.int64), np.empty(0, np.uint8)
    for candidate in range(len(candidates)):
        row, depth, across = candidates[candidate, 0], candidates[candidate, 1] - behind, candidates[candidate, 2]
        if rules.sign > 0:
            row, across = BIN * row + (BIN - 1) / 2, BIN * across
            depth = BIN * candidates[candidate, 1] + (BIN - 1) / 2 - wall[int(row)]
        along, settled = across * rules.stretch, False
        for k in range(count):
            inside = (row - found[k, ROW]) ** 2 / found[k, SPREAD_ALONG]
            inside += (depth - found[k, DEPTH]) ** 2 / found[k, SPREAD_ACROSS]
            settled |= inside < 1.3 and found[k, SUPPORT] > WHOLE
            if inside < 0.3 and found[k, SUPPORT] > rules.min_support:  # it would only give the same again
                settled |= (along * across) ** 2 < 16 * found[k, SPREAD_ALONG] * found[k, SPREAD_ACROSS]
        if settled:
            continue
        ellipse, fits = found[count], False
        for _ in range(2):  # a droplet that turns out to overflow its patch gets a larger one
            image, top, left = band.light, 0, -behind
            if rules.sign > 0:
                half_rows, half = (
                    int(PATCH_RADII * along + 2 * rules.blur + 2),
                    int(PATCH_RADII * across + 2 * rules.blur + 2),
                )
                top, left = int(row) - half_rows, int(depth) - half
                image = np.empty((2 * half_rows + 1, 2 * half + 1), np.float32)
                scratch = np.empty(image.size + 7 * image.shape[1], np.float32)
                plain = scratch[-image.shape[1] :]
                for k in range(len(plain)):
                    plain[k] = 1
                read_rows(data, sensor, wall, top, left, whole, plain, image.ravel(), unmarked, scratch)
            view[0], view[1], view[2] = -top, sensor.rows - 1 - top, sensor.columns - 1 - wall[int(row)] - left
            ellipse[ROW], ellipse[DEPTH] = row - top, depth - left
            ellipse[SPREAD_ALONG], ellipse[LEAN], ellipse[SPREAD_ACROSS] = along * along, 0.0, across * across
            fits = fit_ellipse(image, view, rules, ellipse, work)
            along, across = math.sqrt(ellipse[SPREAD_ALONG]), math.sqrt(ellipse[SPREAD_ACROSS])
            room = min(
                min(ellipse[ROW], image.shape[0] - 1 - ellipse[ROW]) - along,
                min(ellipse[DEPTH], image.shape[1] - 1 - ellipse[DEPTH]) - across,
            )
            row, depth = ellipse[ROW] + top, ellipse[DEPTH] + left
            ellipse[ROW], ellipse[DEPTH] = row, depth
            fits &= -0.5 <= row <= sensor.rows - 0.5
            if not fits or rules.sign < 0 or room > 2 * rules.blur:
                break
            along, across = 1.1 * along, 1.1 * across
        clipped = ellipse[LIGHT] > rules.clip_level and ellipse[GAPS] == 0
        share = rules.min_share * (CLIPPED_SHARE if clipped else 1.0)
        count += (
            fits
            and ellipse[CONTRAST] * min(2 * ellipse[FOCUS], 1.0) > max(rules.min_contrast, share * ellipse[LIGHT])
            and ellipse[FOCUS] > rules.min_focus
            and not (int(ellipse[GAPS]) & OPPOSITE and ellipse[SUPPORT] < WHOLE)
            and ellipse[SPREAD_ALONG] * ellipse[SPREAD_ACROSS] > (MIN_RADIUS_BLURS * rules.blur) ** 4
        )
    return found[:count]


@shared_kernel
def subset(ellipses: np.ndarray, keep: np.ndarray) -> np.ndarray:
    """Move the kept rows to the front, and return them."""
    count = 0
    for k in range(len(ellipses)):
        if keep[k]:
            for field in range(FIELDS):
                ellipses[count, field] = ellipses[k, field]
            count += 1
    return ellipses[:count]


@kernel
def choose_spots(ellipses: np.ndarray, rules: Rules) -> np.ndarray:
    """Of overlapping ellipses the best supported, enlarged by what the blur takes off a curved outline."""
    count = len(ellipses)
    chosen, undecided, keep = np.zeros(count, np.uint8), np.empty(count), np.zeros(count, np.uint8)
    for k in range(count):
        undecided[k] = 1 + ellipses[k, SUPPORT] * (1 - ellipses[k, MISFIT] / 2)
    for _ in range(count):
        best = 0
        for k in range(count):
            best = k if undecided[k] > undecided[best] else best
        if not undecided[best]:
            break
        chosen[best] = 1
        for k in range(count):
            if undecided[k] and _gap(ellipses[best], ellipses[k]) < OVERLAP:
                undecided[k] = 0
    for k in range(count):
        gaps = int(ellipses[k, GAPS]) & ~(TO_CORE if rules.sign < 0 else 0)  # a bubble's shadow lies there
        if rules.sign < 0 and ellipses[k, SUPPORT] > WHOLE:  # it lies in another's shadow
            gaps = 0
        keep[k] = chosen[k] and ellipses[k, SUPPORT] >= rules.min_support and not gaps
        doubtful = rules.sign < 0 and gaps & TO_WALL > 0 and ellipses[k, SUPPORT] < CUT_OFF
        for other in range(count if chosen[k] and not keep[k] and not doubtful else 0):
            if other != k and chosen[other] and _gap(ellipses[k], ellipses[other]) < TOUCHING:
                # The neighbour must lie where the gap is, or a trough beside a bubble would pass for another.
                aside = abs(ellipses[k, ROW] - ellipses[other, ROW]) > math.sqrt(ellipses[k, SPREAD_ALONG]) / 2
                alike = ellipses[k, CONTRAST] > ellipses[other, CONTRAST] / 2
                alike &= aside or rules.sign > 0 or not gaps & ALONG_WALL
                keep[k] |= alike and ellipses[k, SUPPORT] + ellipses[other, SUPPORT] >= 2 * rules.min_support - 0.25
    for k in range(count):
        ellipse = ellipses[k]
        area = math.sqrt(ellipse[SPREAD_ALONG] * ellipse[SPREAD_ACROSS] - ellipse[LEAN] ** 2)
        lost = (rules.blur / max(ellipse[FOCUS], 0.7)) ** 2 / area
        for field in (SPREAD_ALONG, LEAN, SPREAD_ACROSS):
            ellipse[field] *= 1 + lost * max(1 - 2 * lost, 0.0)
    return subset(ellipses, keep)


@subroutine
def _mark(marks: np.ndarray, row: float, column: float, along: float, across: float, bit: int) -> None:
    for i in range(max(int(row - along) + 1, 0), min(int(row + along) + 1, len(marks))):
        half = across * math.sqrt(max(1 - ((i - row) / along) ** 2, 0.0))
        stretch = marks[i, max(int(column - half) + 1, 0) : max(int(column + half) + 1, 0)]
        for j in range(len(stretch)):
            stretch[j] |= bit


@kernel
def mark_bubbles(band: Band, bubbles: np.ndarray, candidates: np.ndarray, rules: Rules) -> None:
    """Mark the bubbles, and as suspect every candidate, lest an outline be taken for the interface."""
    marks, behind = band.marks, band.behind
    near = MARKED_BLURS * rules.blur
    for k in range(len(bubbles)):
        along, across = math.sqrt(bubbles[k, SPREAD_ALONG]), math.sqrt(bubbles[k, SPREAD_ACROSS])
        _mark(marks, bubbles[k, ROW], bubbles[k, DEPTH] + behind, along + near, across + near, BUBBLE | SUSPECT)
    for k in range(len(candidates)):
        if candidates[k, 2] < MAX_SUSPECT_BLURS * rules.blur:
            _mark(
                marks,
                candidates[k, 0],
                candidates[k, 1],
                candidates[k, 2] * rules.stretch + near,
                candidates[k, 2] + near,
                int(SUSPECT),
            )


@kernel
def sift_spots(ellipses: np.ndarray, sign: float, band: Band, edge: np.ndarray, stains: np.ndarray) -> np.ndarray:
    """Bubbles that lie in the film, or droplets that lie outside it, without those that are stains."""
    marks, behind = band.marks, band.behind
    keep = np.zeros(len(ellipses), np.uint8)
    for k in range(len(ellipses)):
        ellipse = ellipses[k]
        row, column = min(max(int(ellipse[ROW] + 0.5), 0), len(edge) - 1), int(ellipse[DEPTH] + 0.5) + behind
        in_film = ellipse[DEPTH] < edge[row] or (0 <= column < marks.shape[1] and marks[row, column] & LIGAMENT > 0)
        keep[k] = ellipse[DEPTH] > 0 and in_film == (sign < 0)
        for stain in range(len(stains)):
            larger = (
                ellipse[SPREAD_ALONG] * ellipse[SPREAD_ACROSS]
                > 6 * stains[stain, SPREAD_ALONG] * stains[stain, SPREAD_ACROSS]
            )
            if _gap(ellipse, stains[stain]) < 0.35 and not larger:
                keep[k] = 0
    return subset(ellipses, keep)
