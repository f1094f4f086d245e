"""The first pixels off the wall: the light there, where the wall's edge appears, and films thinner than the blur."""

import math

import numpy as np

from plif._jit import kernel
from plif.film.pixels import CLIPPED, TAIL_BLURS, THIN_BLURS
from plif.film.quantile import quantile
from plif.film.segment.band import Band

MOMENT_ROWS = 2  # on either side, pooled for a thin film
WET_SIGMAS = 5.0
MIN_WET_PX = 0.15  # of film at its usual level; glow that begins at the wall can fake less
BEHIND_WALL_PX = 0.3  # light whose centroid lies further behind the wall is the wall's own
MIN_THIN_LEVEL = 0.5  # of the level nearby; with the summed light, it bounds a thin film's height
BRIDGED_ROWS = 24  # on either side: the light at the wall is carried across a bubble this long
MIN_SHIFT_ROWS = 0.1  # share of the rows that must show the wall's edge for a frame to have a shift of its own


@kernel
def wall_step(band: Band) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the brightest light near the wall, and the depth at which the light is half-way up to it."""
    image, behind = band.light, band.behind
    rows = len(image)
    peak, half_way = np.empty(rows), np.empty(rows)
    for row in range(rows):
        line, top = image[row], behind
        for k in range(behind, 2 * behind):
            if line[k] > line[top]:
                top = k
        peak[row] = line[top]
        half, k = (line[top] + min(line[0], line[1], line[2])) / 2, top
        while k > 0 and line[k - 1] > half:
            k -= 1
        if line[0] > 0.75 * line[top] or k == 0:  # as bright behind the wall as before it
            half_way[row] = -behind
        else:
            half_way[row] = k - behind - (line[k] - half) / max(line[k] - line[k - 1], 1e-30)
    return peak, half_way


@kernel
def wall_shift(band: Band, half_way: np.ndarray, edge: np.ndarray) -> tuple:
    """The median depth of the wall's edge under thick film: in rows that do not clip, and in those that do; or NaN."""
    marks, behind, blur = band.marks, band.behind, band.blur
    rows = len(edge)
    plain, clipped = np.empty(rows), np.empty(rows)
    n_plain = n_clipped = 0
    for row in range(rows):
        if edge[row] > 2 * TAIL_BLURS * blur:
            full = 0
            for k in range(behind, 2 * behind):
                full += marks[row, k] & CLIPPED
            if full > 1:
                clipped[n_clipped] = half_way[row]
                n_clipped += 1
            else:
                plain[n_plain] = half_way[row]
                n_plain += 1
    needed = MIN_SHIFT_ROWS * rows
    return (
        quantile(plain[:n_plain], 0.5) if n_plain > max(needed, n_clipped / 2) else np.nan,
        quantile(clipped[:n_clipped], 0.5) if n_clipped > needed else np.nan,
    )


@kernel
def thin_heights(band: Band, level: np.ndarray, usual: float, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The height in each row if its film is thin, and 0 if it is dry; and the row's integrated light.

    The centroid of a blurred slab lies at half its height, however bright and blurred it is.
    """
    image, behind, blur = band.light, band.behind, band.blur
    rows = len(image)
    first, last = behind - int(TAIL_BLURS * blur + 1), behind + int((THIN_BLURS + TAIL_BLURS) * blur + 1)
    in_pipe = np.empty(last + 1)
    for k in range(last + 1):
        in_pipe[k] = 0.5 + 0.5 * math.erf((k - behind) / (blur * math.sqrt(2)))
    light, moment, heights = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    for row in range(rows):
        line = image[row]
        outside = (line[first - 1] + line[first - 2] + line[first - 3]) / 3
        glow = (line[last + 1] + line[last + 2] + line[last + 3]) / 3 - outside
        total = weighted = 0.0
        for k in range(first, last + 1):
            excess = line[k] - outside - glow * in_pipe[k]
            total += excess
            weighted += excess * (k - behind)
        light[row], moment[row] = total, weighted
    width = last + 1 - first
    floor = WET_SIGMAS * noise * math.sqrt((width + width * width / 5) / (2 * MOMENT_ROWS + 1))
    for row in range(rows):
        low, high = max(row - MOMENT_ROWS, 0), min(row + MOMENT_ROWS + 1, rows)
        total = weighted = 0.0
        for other in range(low, high):
            total += light[other] / (high - low)
            weighted += moment[other] / (high - low)
        if total > max(floor, MIN_WET_PX * max(level[row], usual)):
            inside = 0.0
            for other in range(max(row - 5 * MOMENT_ROWS, 0), min(row + 5 * MOMENT_ROWS + 1, rows)):
                inside += moment[other] + BEHIND_WALL_PX * light[other]
            if inside < 0:
                continue
            at_level = total / level[row]
            heights[row] = min(
                max(2 * weighted / total, MIN_WET_PX), at_level / MIN_THIN_LEVEL, (THIN_BLURS + 1) * blur
            )
    return heights, light


@kernel
def row_light(band: Band, peak: np.ndarray) -> np.ndarray:
    """The light at the wall as it would be without bubbles. A stripe, which is dark all along its row, stays dark."""
    image, counts, behind = band.light, band.counts, band.behind
    rows = len(image)
    widest, light = np.empty(rows), np.empty(rows)
    for row in range(rows):
        top = 0.0
        for other in range(max(row - BRIDGED_ROWS, 0), min(row + BRIDGED_ROWS + 1, rows), 4):
            top = max(top, peak[np.uint64(other)])
        widest[row] = top
    for row in range(rows):
        closed, brightest = widest[row], peak[row]
        for other in range(max(row - BRIDGED_ROWS, 0), min(row + BRIDGED_ROWS + 1, rows), 4):
            closed = min(closed, widest[np.uint64(other)])
        for k in range(behind, counts[row] if closed > 1.05 * brightest else 0, 3):
            brightest = max(brightest, image[row, np.uint64(k)])
        light[row] = max(min(closed, brightest), peak[row])
    return light


@kernel
def paint_wall(band: Band, light: np.ndarray) -> np.ndarray:
    """Continue the film's light behind the wall, in place, so that a bubble on the wall has an outline all round.

    Returns the columns as they were.
    """
    image, behind, blur = band.light, band.behind, band.blur
    rows, width = len(image), 2 * behind
    saved, missing = np.empty((rows, width), np.float32), np.empty(width)
    for k in range(width):
        missing[k] = 0.5 - 0.5 * math.erf((k - behind) / (blur * math.sqrt(2)))
    for row in range(rows):
        full, outside = light[row], image[row, 0]
        for k in range(width):
            saved[row, k] = image[row, k]
            image[row, k] = min(image[row, k] + (full - outside) * missing[k], full)
    return saved
