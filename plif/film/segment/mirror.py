"""Stretches in which the path has followed the end of the mirror image, as glow or shadows hide the interface."""

import numpy as np

from plif._jit import kernel, subroutine
from plif.film.pixels import BIN, TAIL_BLURS
from plif.film.segment.band import Band, RowLight

ALIKE, NO_IMAGE = 0.35, 0.4  # of the image's step: how far a step may differ from it, and a fall that is none
VOTING_ROWS = 8  # to either side


@kernel
def leave_image(
    band: Band,
    lit: RowLight,
    coarse: np.ndarray,
    wall: np.ndarray,
    undim: np.ndarray,
    images: np.ndarray,
    image_step: float,
    edge: np.ndarray,
) -> None:
    """Where the edge is a step of the image's size with no image beyond it, move it to what it mirrors, in place."""
    rows, tail = len(edge), int(TAIL_BLURS * band.blur + 1)
    votes = np.zeros(rows, np.int32)
    for row in range(rows):
        depth, cells = int(edge[row] + 0.5), coarse[min(row // BIN, len(coarse) - 1)]
        at, first = depth + band.behind, int(wall[row] + depth + tail) // BIN + 1
        last = int(wall[row] + images[depth] + depth / 3) // BIN + 2
        if images[depth] - depth < 2 * tail or at + tail >= band.counts[row] or last >= len(cells):
            continue
        beyond, usual = band.light[row, at + tail], image_step * lit.clear[row]
        step, fall = band.light[row, at - tail] - beyond, beyond - cells[first + 2] * undim[depth + tail]
        for j in range(first, last - 2):
            fall = max(fall, (cells[j] - cells[j + 3]) * undim[depth])
        votes[row] = fall < NO_IMAGE * usual and abs(step - usual) < ALIKE * usual
    before = edge.copy()
    for row in range(rows):
        alike = agreed = 0
        for other in range(max(row - VOTING_ROWS, 0), min(row + VOTING_ROWS + 1, rows)):
            if abs(before[other] - before[row]) < abs(other - row) + tail:
                alike, agreed = alike + 1, agreed + votes[other]
        if 2 * agreed > max(alike, VOTING_ROWS):
            edge[row] *= edge[row] / images[int(edge[row] + 0.5)]
    first = 0
    for row in range(rows + 1):
        if row == rows or edge[row] == before[row]:
            if row > first and _jumps(edge, before, first, row) > _jumps(before, before, first, row):
                for k in range(first, row):  # it was the interface after all, as it joins that on either side
                    edge[k] = before[k]
            first = row + 1


@subroutine
def _jumps(inside: np.ndarray, outside: np.ndarray, first: int, end: int) -> float:
    """By how much a stretch's ends miss the edge some rows beyond them."""
    above = abs(inside[first] - outside[first - 2 * VOTING_ROWS]) if first >= 2 * VOTING_ROWS else 0.0
    below = abs(inside[end - 1] - outside[end + 2 * VOTING_ROWS]) if end + 2 * VOTING_ROWS < len(outside) else 0.0
    return above + below
