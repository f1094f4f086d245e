"""Edges that a full sensor has moved outward."""

import math

import numpy as np

from plif._jit import kernel, subroutine
from plif.film.pixels import CLIPPED, TAIL_BLURS, THIN_BLURS
from plif.film.segment.band import Band

MAX_CLIP_BLURS = 1.7  # an edge that clipping moved further was more than ten times too bright


@subroutine
def _normal_quantile(share: float) -> float:
    """Within 0.01 between 0.5 % and 99.5 % (Tukey's lambda approximation)."""
    return 4.91 * (share**0.14 - (1 - share) ** 0.14)


@kernel
def unclip(band: Band, half_way: np.ndarray, edge: np.ndarray) -> tuple:
    """Move clipped edges back, in place. Returns the number of film pixels that clip, and of all film pixels.

    The wall's edge appears further out the more the film clips. Its true place is known, so it gives the true light.
    """
    image, marks, behind, blur = band.light, band.marks, band.behind, band.blur
    rows, width = image.shape
    tail = int(TAIL_BLURS * blur + 1)
    clipped = pixels = 0
    for row in range(rows):
        line, mark, at = image[row], marks[row], min(int(edge[row] + behind + 0.5), width - 1)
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
