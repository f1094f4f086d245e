"""Bubbles in the sheet: two bright arcs round a dimmer middle, with a shadow behind.

The arcs are a few per cent of the film's light, and the bubbles in front have bright edges too. So a small network
weighs each candidate. benchmarks/train_bubbles.py fits it, on frames simulated by light transport and on no real one.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
from numpy import float32

from plif._jit import kernel, subroutine
from plif.film.ellipses import AT_EDGE, DEPTH, FIELDS, FOCUS, NO_ELLIPSES, ROW, SPREAD_ACROSS, SPREAD_ALONG
from plif.film.segment.band import Band
from plif.film.segment.subpixel import running_max
from plif.film.survey.layout import Layout
from plif.film.survey.response import Response

WEIGHTS = Path(__file__).with_name("lit_bubbles.csv")
RADII_PX = 4.2 * 1.25 ** np.arange(8)
# In radii: where the light is sampled on either side along the wall, and away from it.
ALONG, AWAY = np.array([1.7, 1.25, 0.85, 0.45, 0]), np.array([-1.6, -1.2, -0.8, -0.4, 0, 0.4, 0.8, 1.2, 1.7, 2.3])
ARC, BESIDE, BEHIND = 0.85, 1.6, 0.25
MIN_ARC, ARC_SIGMAS = 0.07, 2.0  # of the film's light, and of the noise
MIN_CHANCE, APART = 0.35, 0.8
MOST_CANDIDATES = 5000
SMOOTHED_ROWS = 25


def find_lit_bubbles(band: Band, edge: np.ndarray, level: float, layout: Layout, response: Response) -> np.ndarray:
    candidates, features = lit_candidates(band, edge, level, layout, response)
    hidden, last = _weights()
    odds = np.maximum(features @ hidden[:-1] + hidden[-1], 0) @ last[:-1] + last[-1]
    likely = np.flatnonzero(odds > math.log(MIN_CHANCE / (1 - MIN_CHANCE)))
    if not len(likely):
        return NO_ELLIPSES
    likely = likely[np.argsort(-odds[likely])]
    row, column, radius = candidates[likely, :3].T
    overlaps = np.hypot(row - row[:, None], column - column[:, None]) < APART * (radius + radius[:, None])
    found = np.zeros((len(row), FIELDS))
    found[:, ROW], found[:, DEPTH], found[:, FOCUS] = row, column - band.behind, np.nan
    found[:, SPREAD_ALONG], found[:, SPREAD_ACROSS] = radius**2, (radius / layout.film_stretch) ** 2
    found[:, AT_EDGE] = (row < radius) | (row > len(edge) - 1 - radius)
    return found[~np.tril(overlaps, -1).any(axis=1)]


def lit_candidates(
    band: Band, edge: np.ndarray, level: float, layout: Layout, response: Response
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (row, column, radius, the arcs' light), and what the network sees of each."""
    sight, level = layout.sight, max(level, band.noise)
    assert sight
    direct = np.interp(edge, response.mirrored_px, response.direct_px) if sight.mirrored else edge
    direct = running_max(direct, SMOOTHED_ROWS // 2)  # beyond it lie only mirror images
    width = 1 / max(layout.film_stretch * math.sin(math.radians(sight.rig.view_angle_deg)), 1)
    candidates = _arcs(band, 1.1 * direct, width, max(MIN_ARC * level, ARC_SIGMAS * band.noise))
    row, column, radius, arcs = candidates.T
    about = (
        (column - band.behind) / np.maximum(direct[row.astype(int)], 1),
        np.log(radius),
        np.log(arcs / level),
        np.log(sight.rig.sheet_width_mm / sight.pixel_mm / radius),
        np.full(len(row), sight.rig.view_angle_deg / 90),
    )
    features = np.empty((len(row), 2 * len(ALONG) * len(AWAY) + 1 + len(about)), float32)
    _surroundings(band.light, candidates, width, level, features)
    features[:, -len(about) :] = np.transpose(about)
    return candidates, features


@cache
def _weights() -> tuple[np.ndarray, np.ndarray]:
    """Each layer's, with its biases last. The file has a line for each hidden unit, then the output's bias."""
    table = np.loadtxt(WEIGHTS, np.float32, delimiter=",")
    return np.ascontiguousarray(table[:-1, :-1].T), table[:, -1]


@kernel
def _arcs(band: Band, reach: np.ndarray, width: float, floor: float) -> np.ndarray:
    """The places and radii at which both arcs outshine the middle and the film beside them, more than next door."""
    rows, columns = band.light.shape
    found, count = np.empty((MOST_CANDIDATES, 4)), 0
    scores, ends = np.empty((4, columns + 2), float32), np.empty(3, np.int64)
    for radius in RADII_PX:
        stride, first = int(radius / 4 + 1), band.behind + int(0.7 * radius * width)
        scores[:], ends[:] = 0, 0
        for turn in range((rows - 1) // stride + 2):
            row, new, old = turn * stride, turn % 3, (turn + 2) % 3
            stop = band.behind + int(reach[row]) if row < rows and reach[row] > 1.5 * radius * width else 0
            _score_row(band.light, row, radius, width, first, stop, stride, float32(floor), scores, new, ends)
            for j in range(1, ends[old] + 1):
                value = scores[old, np.uint64(j)]
                if value > floor and count < MOST_CANDIDATES and _is_peak(scores, j, value):
                    found[count, 0], found[count, 1] = row - stride, first + (j - 1) * stride
                    found[count, 2], found[count, 3] = radius, value
                    count += 1
    return found[:count]


@subroutine
def _score_row(
    image: np.ndarray,
    row: int,
    radius: float,
    width: float,
    first: int,
    stop: int,
    stride: int,
    floor: float32,
    scores: np.ndarray,
    new: int,
    ends: np.ndarray,
) -> None:
    """Fill ``scores[new]`` and ``ends[new]``, unless nothing in the row passes ``floor``. ``scores[3]`` is scratch."""
    arc, beside, behind = int(ARC * radius + 0.5), int(BESIDE * radius + 0.5), int(BEHIND * radius * width + 0.5)
    last, line, score, lit = len(image) - 1, scores[3], scores[new], np.int32(0)
    for j in range(ends[new]):
        score[j + 1] = 0
    length, row = max(min(stop, image.shape[1] - behind) - first, 0), min(row, last)
    a, b = image[max(row - arc, 0), first + behind :], image[min(row + arc, last), first + behind :]
    c, d = image[max(row - beside, 0), first + behind :], image[min(row + beside, last), first + behind :]
    middle = image[row, first:]
    for k in range(length):  # every column, as the compiler then takes eight at once
        line[k] = min(a[k] - float32(0.5) * c[k], b[k] - float32(0.5) * d[k]) - float32(0.5) * middle[k]
        lit |= np.int32(line[k] > floor)
    ends[new] = lit * (length // stride)
    for j in range(ends[new]):
        score[j + 1] = line[np.uint64(j * stride)]


@subroutine
def _is_peak(scores: np.ndarray, j: int, value: float32) -> bool:
    top = value
    for i in range(3):
        top = max(top, scores[i, j - 1], scores[i, j], scores[i, j + 1])
    return bool(value >= top)


@kernel
def _surroundings(image: np.ndarray, candidates: np.ndarray, width: float, level: float, seen: np.ndarray) -> None:
    """Begin ``seen`` with the dimmer and the brighter side at each sample, over the film beside; then the darkest."""
    flat, (rows, columns), sides = image.ravel(), image.shape, len(ALONG)
    starts, downs, light = np.empty(2 * sides, np.uint64), np.empty(2 * sides, float32), np.empty(2 * sides, float32)
    one, line, low, high = np.uint64(1), np.uint64(columns), float32(0.4), float32(1.6)
    for n in range(len(candidates)):
        row, column, radius, darkest = candidates[n, 0], candidates[n, 1], candidates[n, 2], float32(np.inf)
        for i in range(2 * sides):
            at = min(max(row + (2 * (i & 1) - 1) * ALONG[i >> 1] * radius, 0.0), rows - 1.001)
            starts[i], downs[i] = int(at) * columns, at - int(at)
        for j in range(len(AWAY)):
            at = min(max(column + AWAY[j] * radius * width, 0.0), columns - 1.001)
            left, right = np.uint64(at), float32(at - int(at))
            for i in range(2 * sides):
                k = starts[i] + left
                upper = flat[k] + right * (flat[k + one] - flat[k])
                lower = flat[k + line] + right * (flat[k + line + one] - flat[k + line])
                light[i] = upper + downs[i] * (lower - upper)
            scale = float32(1) / max(light[0], light[1], float32(0.15 * level))
            for i in range(sides):
                a, b, out = light[2 * i], light[2 * i + 1], np.uint64(2 * (j * sides + i))
                seen[n, out] = max(min(min(a, b) * scale, high), low)
                seen[n, out + one] = max(min(max(a, b) * scale, high), low)
                if abs(AWAY[j]) < 1 and ALONG[i] < 0.5:
                    darkest = min(darkest, a, b)
        seen[n, 2 * sides * len(AWAY)] = darkest / level
