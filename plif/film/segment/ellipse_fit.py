"""The ellipse that follows most of a spot's outline, found as the steepest point on each of a fan of rays."""

import math
from typing import NamedTuple

import numpy as np

from plif._jit import subroutine
from plif.film.ellipses import (
    AT_EDGE,
    CONTRAST,
    DEPTH,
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
from plif.film.quantile import quantile

# Bits of GAPS: the directions in which the spot does not stand out. A stripe has gaps on opposite sides.
TO_CORE, ALONG_WALL, TO_WALL, OPPOSITE = 1, 2, 4, 8
MIN_RIM = 0.25  # of the contrast, below which a direction has a gap

RAYS = 24
_COS, _SIN = np.cos(np.arange(RAYS) * 2 * np.pi / RAYS), np.sin(np.arange(RAYS) * 2 * np.pi / RAYS)
SEARCH_STEPS, REFINE_STEPS = 14, 8  # at most, on a ray
SEARCH_RADII = 1.25  # of the candidate's ring
WEAK_RAY = 0.2  # of the slope on the better rays
TOLERANCE_PX, TOLERANCE = 0.35, 0.05  # off the ellipse, plus this share of the radius
ROUNDNESS = 0.03  # weight of the expected shape against a ray's; it decides only where much of the outline is hidden
MIN_SUPPORT = 0.5  # share of the rays in view, below which a fit is given up
MIN_RAYS = 9


class Rules(NamedTuple):
    """What makes a spot of one kind."""

    sign: float
    stretch: float
    """Its expected length along the wall over its width, in pixels."""
    blur: float
    min_contrast: float
    min_share: float
    """Of the light around it, that its contrast must reach as well."""
    min_focus: float
    min_support: float
    """Of its outline, unless it touches another."""
    clip_level: float
    """Light above which clipping hides most of the contrast."""
    turns: int
    """Of searching and fitting. A third serves only the size, and so is not spent where that is merely apparent."""


@subroutine
def sample(image: np.ndarray, row: float, column: float) -> float:
    return _inside(image, min(max(row, 0.0), image.shape[0] - 1.001), min(max(column, 0.0), image.shape[1] - 1.001))


@subroutine
def _inside(image: np.ndarray, row: float, column: float) -> float:
    """Signed numbers convert to and from floats in one instruction, and unsigned ones index without a test."""
    down, aside = np.float32(row - int(row)), np.float32(column - int(column))
    i, j, below, right = (
        np.uint64(int(row)),
        np.uint64(int(column)),
        np.uint64(int(row) + 1),
        np.uint64(int(column) + 1),
    )
    upper = image[i, j] + aside * (image[i, right] - image[i, j])
    lower = image[below, j] + aside * (image[below, right] - image[below, j])
    return upper + down * (lower - upper)


@subroutine
def _sample_ray(image: np.ndarray, start: tuple, step: tuple, sign: float, line: np.ndarray, count: int) -> None:
    (y, x), (down, right) = start, step
    end_y, end_x = y + (count - 1) * down, x + (count - 1) * right
    if min(y, end_y, x, end_x) > 0 and max(y, end_y) < len(image) - 1.01 and max(x, end_x) < image.shape[1] - 1.01:
        for k in range(count):
            line[k] = sign * _inside(image, y + k * down, x + k * right)
    else:
        for k in range(count):
            line[k] = sign * sample(image, y + k * down, x + k * right)


@subroutine
def _fit_conic(points: np.ndarray, weights: np.ndarray, system: np.ndarray, conic: np.ndarray) -> None:
    """Least squares for ``a y^2 + b x y + c x^2 + d y + e x = 1``; ``points`` holds those five terms of each point."""
    for i in range(len(system)):
        a = b = c = d = e = f = 0.0  # six sums at once keep the processor's pipeline full
        for ray in range(RAYS):
            term = weights[ray] * points[i, ray]
            a, b, c = a + term * points[0, ray], b + term * points[1, ray], c + term * points[2, ray]
            d, e, f = d + term * points[3, ray], e + term * points[4, ray], f + term
        system[i, 0], system[i, 1], system[i, 2], system[i, 3], system[i, 4], system[i, 5] = a, b, c, d, e, f
    prior = ROUNDNESS * (system[0, 0] + system[2, 2] + 2 * system[0, 2]) / 4
    system[0, 0] += prior
    system[2, 2] += prior
    system[0, 2] -= prior
    system[1, 1] += 2 * prior
    for i in range(5):
        for j in range(i + 1, 5):
            factor = system[i, j] / system[i, i]
            for k in range(j, 6):
                system[j, k] -= factor * system[i, k]
    for i in range(4, -1, -1):
        total = system[i, 5]
        for j in range(i + 1, 5):
            total -= system[i, j] * conic[j]
        conic[i] = total / system[i, i]


@subroutine
def _misses(points: np.ndarray, conic: np.ndarray, scales: np.ndarray, misses: np.ndarray) -> float:
    """Each point's squared distance from the conic along its ray, in tolerances and at most 1; returns their sum."""
    total = 0.0
    for ray in range(RAYS):
        square = conic[0] * points[0, ray] + conic[1] * points[1, ray] + conic[2] * points[2, ray]
        linear = conic[3] * points[3, ray] + conic[4] * points[4, ray]
        miss = ((2 / (linear + math.sqrt(abs(linear * linear + 4 * square))) - 1) * scales[ray]) ** 2
        misses[ray] = miss if miss < 1 else 1.0
        total += misses[ray]
    return total if conic[0] > 0 and 4 * conic[0] * conic[2] > conic[1] ** 2 else np.inf


@subroutine
def _fit_most(points: np.ndarray, scales: np.ndarray, work: np.ndarray, conic: np.ndarray) -> bool:
    """Fit the conic that most points follow, trying without each third of the outline. Leaves the misses in work[0]."""
    misses, weights, best, system, even = work[0], work[1], work[2], work[3:8], work[18]
    least, usable = np.inf, 0
    for ray in range(RAYS):  # the algebraic distance grows with the radius
        even[ray] = 1 / math.sqrt(points[0, ray] + points[2, ray]) if scales[ray] < np.inf else 0.0
        usable += scales[ray] < np.inf
    for trial in range(-1, 8):
        for ray in range(RAYS):
            hidden = trial >= 0 and (ray + trial * (RAYS // 8)) % RAYS < RAYS // 3
            weights[ray] = 0.0 if hidden else even[ray]
        _fit_conic(points, weights, system, conic)
        cost = _misses(points, conic, scales, misses)
        if cost < least:
            least = cost
            for ray in range(RAYS):
                best[ray] = misses[ray]
        if least < RAYS - usable + RAYS / 6:
            break
    if least == np.inf:
        return False
    for ray in range(RAYS):
        misses[ray] = best[ray]
    for _ in range(1 if least < RAYS / 6 else 2):
        for ray in range(RAYS):
            weights[ray] = 1.001 - misses[ray] if scales[ray] < np.inf else 0.0
        _fit_conic(points, weights, system, conic)
        least = _misses(points, conic, scales, misses)
    return least < np.inf


@subroutine
def fit_ellipse(image: np.ndarray, view: np.ndarray, rules: Rules, ellipse: np.ndarray, work: np.ndarray) -> bool:
    """Turn ``ellipse`` from a candidate's ring into the spot's outline; False if there is none.

    ``view`` is the first and last row and the last column that the camera saw. ``work`` is (19, RAYS) of scratch.
    """
    points, scales, slopes, line, spare, conic = work[8:13], work[13], work[14], work[15], work[16], work[17]
    sign, stretch, blur = rules.sign, rules.stretch, rules.blur
    for turn in range(rules.turns):
        row, column = ellipse[ROW], ellipse[DEPTH]
        along = math.sqrt(ellipse[SPREAD_ALONG])
        lean = ellipse[LEAN] / along
        across = math.sqrt(ellipse[SPREAD_ACROSS] - lean * lean)
        size = math.sqrt(along * across)
        in_view = 0
        for ray in range(len(slopes)):
            down, right = along * _SIN[ray], lean * _SIN[ray] + across * _COS[ray]
            radius = math.sqrt(down * down + right * right)
            down, right = down / radius, right / radius
            half = max(1.5 * blur + 1, 0.3 * radius)
            first, last = (0.0, SEARCH_RADII * radius + 1) if turn == 0 else (max(radius - half, 0.0), radius + half)
            step = max(blur, last / SEARCH_STEPS) if turn == 0 else max(0.7 * blur, (last - first) / REFINE_STEPS)
            count = int((last - first) / step) + 3
            start = row + (first - step) * down, column + (first - step) * right
            _sample_ray(image, start, (step * down, step * right), sign, line, count)
            best, fall = 0, 0.0
            for k in range(count - 2):
                drop = line[k] - line[k + 2]
                best, fall = (k + 1 if drop > fall else best), (drop if drop > fall else fall)
            at = first + (best - 1) * step
            if 1 < best < count - 2:
                before, after = line[best - 2] - line[best], line[best] - line[best + 2]
                at += step * (after - before) / (2 * (2 * fall - before - after) + 1e-30)
            else:
                fall = 0.0
            extent = at if fall else min(radius, last)
            seen = (
                (view[0] <= row + extent * down)
                & (row + extent * down <= view[1])
                & (column + extent * right <= view[2])
            )
            in_view += seen
            spare[ray] = slopes[ray] = seen * fall / (2 * step)
            at = max(at, 0.5)
            y, x = at * down / (size * math.sqrt(stretch)), at * right * math.sqrt(stretch) / size
            points[0, ray], points[1, ray], points[2, ray] = y * y, x * y, x * x
            points[3, ray], points[4, ray] = y, x
            scales[ray] = at / ((TOLERANCE_PX + TOLERANCE * at) * (2.0 if turn == 0 else 1.4))
        strong, usable = quantile(spare, 0.75), 0
        for ray in range(RAYS):
            if slopes[ray] <= WEAK_RAY * strong:
                scales[ray] = np.inf
            else:
                usable += 1
        needed = max(MIN_SUPPORT * in_view, MIN_RAYS)
        if usable < needed or not _fit_most(points, scales, work, conic):
            return False
        support, misfit = 0, 0.0
        for ray in range(RAYS):
            if work[0, ray] < 1:
                spare[support] = slopes[ray]
                support, misfit = support + 1, misfit + work[0, ray]
        determinant = conic[0] * conic[2] - conic[1] ** 2 / 4
        y = (conic[1] * conic[4] / 2 - conic[2] * conic[3]) / (2 * determinant)
        x = (conic[1] * conic[3] / 2 - conic[0] * conic[4]) / (2 * determinant)
        scale = size * size * (1 - (conic[3] * y + conic[4] * x) / 2) / determinant
        if support < needed or not 0 < scale * math.sqrt(determinant) < 4 * size**2:
            return False
        ellipse[ROW], ellipse[DEPTH] = row + y * size * math.sqrt(stretch), column + x * size / math.sqrt(stretch)
        ellipse[SPREAD_ALONG], ellipse[SPREAD_ACROSS] = scale * conic[2] * stretch, scale * conic[0] / stretch
        ellipse[LEAN] = -scale * conic[1] / 2
        ellipse[SUPPORT], ellipse[MISFIT] = support / in_view, misfit / support
        if turn == 1 and support == in_view:
            break
    _rate(image, view, sign, blur, quantile(spare[:support], 0.5), ellipse, work)
    along, across = math.sqrt(ellipse[SPREAD_ALONG]), math.sqrt(ellipse[SPREAD_ACROSS])
    ellipse[AT_EDGE] = (
        ellipse[ROW] - along < view[0] or ellipse[ROW] + along > view[1] or ellipse[DEPTH] + across > view[2]
    )
    return True


@subroutine
def _rate(
    image: np.ndarray, view: np.ndarray, sign: float, blur: float, slope: float, ellipse: np.ndarray, work: np.ndarray
) -> None:
    """Set the contrast, the light round the spot, its focus and its gaps."""
    inside, outside, rim, steps = work[1], work[2], work[3], work[4]
    along, across = math.sqrt(ellipse[SPREAD_ALONG]), math.sqrt(ellipse[SPREAD_ACROSS])
    count = len(rim) // 2

    for k in range(count):
        down, right = _SIN[2 * k], _COS[2 * k]
        inside[k] = sign * sample(image, ellipse[ROW] + 0.35 * along * down, ellipse[DEPTH] + 0.35 * across * right)
        row, column = max(1.6 * along, along + 2 * blur) * down, max(1.6 * across, across + 2 * blur) * right
        outside[k] = sign * sample(image, ellipse[ROW] + row, ellipse[DEPTH] + column)
        row, column = ellipse[ROW] + (along + 1.5 * blur) * down, ellipse[DEPTH] + (across + 1.5 * blur) * right
        rim[k] = sign * sample(image, row, column) if view[0] <= row <= view[1] and column <= view[2] else -np.inf
        row, column = max(along - 1.5 * blur, along / 3) * down, max(across - 1.5 * blur, across / 3) * right
        steps[k] = sign * sample(image, ellipse[ROW] + row, ellipse[DEPTH] + column) - rim[k]
    around = quantile(outside[: RAYS // 2], 0.4)
    ellipse[CONTRAST], ellipse[LIGHT] = quantile(inside[: RAYS // 2], 0.5) - around, sign * around
    gaps, level = 0, around + (1 - MIN_RIM) * ellipse[CONTRAST]
    for k in range(count):
        if rim[k] > level and steps[k] < MIN_RIM * ellipse[CONTRAST]:
            gaps |= TO_WALL if _COS[2 * k] < -0.9 else TO_CORE if _COS[2 * k] > 0.4 else ALONG_WALL
            gaps |= OPPOSITE * (rim[(k + RAYS // 4) % (RAYS // 2)] > level)
    ellipse[GAPS] = gaps
    # A step of this contrast, blurred by the optics alone, would have the slope contrast / (blur sqrt(2 pi)).
    ellipse[FOCUS] = min(slope * 1.1 * blur * math.sqrt(2 * math.pi) / max(ellipse[CONTRAST], 1e-30), 1.0)
