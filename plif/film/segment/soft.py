"""A surface that is softer than the wall, as it is out of focus or moves in the exposure."""

import numpy as np

from plif._jit import kernel
from plif.film.pixels import BUBBLE, TAIL_BLURS, THIN_BLURS
from plif.film.segment.band import Band
from plif.film.segment.subpixel import MIN_STEP_SIGMAS

REACH_SIGMAS, ROUNDS = 2.2, 4


@kernel
def at_half_light(band: Band, peak: np.ndarray, edge: np.ndarray, found: np.ndarray) -> np.ndarray:
    """``edge``, but where a row showed no step, the depth at which it first loses half its light."""
    depths = edge.copy()
    for row in range(len(edge)):
        line, k = band.light[row], band.behind + int(TAIL_BLURS * band.blur)
        while not found[row] and k < band.counts[row] and (line[k] > peak[row] / 2 or band.marks[row, k] & BUBBLE):
            depths[row], k = k - band.behind, k + 1
    return depths


@kernel
def settle(band: Band, edge: np.ndarray, found: np.ndarray, sigma: float) -> None:
    """Move each edge to where a sharp one would hold the same light, in place. Noise hides the steepest point."""
    behind, first = band.behind, band.behind + int(TAIL_BLURS * band.blur + 1)
    for row in range(len(edge)):
        line, depth = band.light[row], edge[row]
        for _ in range(ROUNDS if depth >= THIN_BLURS * band.blur else 0):
            at = int(depth + 0.5) + behind
            reach = min(int(REACH_SIGMAS * sigma + 1), at - first, band.counts[row] - 2 - at)
            if reach < 2:
                break
            inner = (line[at - reach - 1] + line[at - reach] + line[at - reach + 1]) / 3
            outer = (line[at + reach - 1] + line[at + reach] + line[at + reach + 1]) / 3
            total, clear = -(line[at - reach] + line[at + reach]) / 2, inner - outer > MIN_STEP_SIGMAS * band.noise
            for k in range(at - reach, at + reach + 1):
                total, clear = total + line[k], clear and not band.marks[row, k] & BUBBLE
            found[row] = clear
            if not clear:
                break
            # Seen through a short window, an offset from the middle looks smaller than it is.
            offset = (total - 2 * reach * outer) / (inner - outer) - reach
            edge[row] = depth = at - behind + min(max(1.3 * offset, -reach), reach)
