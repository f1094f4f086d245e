"""Droplets as filled patches of light, whatever their outline: waves in front deform them, and motion streaks them."""

import math

import cv2
import numpy as np

from plif._jit import kernel, subroutine
from plif.film.ellipses import (
    AT_EDGE,
    CONTRAST,
    DEPTH,
    FIELDS,
    FOCUS,
    LEAN,
    LIGHT,
    MISFIT,
    ROW,
    SPREAD_ACROSS,
    SPREAD_ALONG,
    SUPPORT,
)
from plif.film.pixels import BIN, Counts, Sensor, read_rows
from plif.film.quantile import quantile

LONGEST = 0.4  # of the wall in view; what is longer is glow, a mirror image or a ghost line
SHARP_RIM_PX = 1.3  # from half the light to a sixth, in focus
MOST_PATCHES = 2000
BESIDE_CELLS = 8  # across the wall: a lone patch outshines both sides this far off, as stripes and glow do not


def find_patches(
    data: Counts,
    sensor: Sensor,
    wall: np.ndarray,
    coarse: np.ndarray,
    ground: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    floor: float,
    discs: np.ndarray,
) -> np.ndarray:
    """Ellipses of the patches that outshine ``ground`` by ``floor``, in the cells ``starts:stops`` of each row.

    Those that one of ``discs`` fills are passed over. SUPPORT is the share of its ellipse that a patch fills. MISFIT is
    the squared radius of the disc whose light spreads as far across the wall, which a streak does not change.
    """
    labels = np.zeros(coarse.shape, np.int32)
    boxes = _boxes(coarse, ground, starts, stops, floor, wall, discs, labels)
    return _outline(data, sensor, wall, labels, ground, boxes, floor)


def ground_along(coarse: np.ndarray) -> np.ndarray:
    """The light that goes on along the wall: an opening, which is several times slower in OpenCV."""
    ground, half = cv2.blur(coarse, (1, 5)), int(LONGEST * len(coarse)) // 2
    for pick in (np.minimum, np.maximum):
        ground, span = ground.take(np.arange(-half, len(coarse) + half), axis=0, mode="clip"), 1
        while step := min(span, 2 * half + 1 - span):
            ground, span = pick(ground[:-step], ground[step:]), span + step
    return ground


@kernel
def ground_beside(coarse: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The brighter of the cells to either side, across the wall. Those before ``starts`` are the film's, and unused."""
    rows, cells = coarse.shape
    ground, padded = np.empty((rows, cells), np.float32), np.zeros(cells + 2 * BESIDE_CELLS, np.float32)
    for i in range(rows):
        start = min(starts[i], cells - 1)
        line, under, beyond = coarse[i], ground[i], padded[2 * BESIDE_CELLS :]
        for j in range(cells):
            padded[BESIDE_CELLS + j] = line[j]
        for j in range(BESIDE_CELLS + start):
            padded[j] = line[start]
        for j in range(cells):
            under[j] = max(padded[j], beyond[j])
    return ground


@kernel
def _boxes(
    coarse: np.ndarray,
    ground: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    floor: float,
    wall: np.ndarray,
    discs: np.ndarray,
    labels: np.ndarray,
) -> np.ndarray:
    """Fill ``labels``. Returns each label's box, with an area of 0 if it needs no outline."""
    rows, cells = coarse.shape
    lit, least = np.zeros(rows, np.int32), np.float32(floor)
    for i in range(rows):
        line, under, mark, start, stop, count = coarse[i], ground[i], labels[i], starts[i], stops[i], 0
        for j in range(cells):
            above = (line[j] - under[j] > least) & (j >= start) & (j < stop)
            mark[j], count = -np.int32(above), count + above
        lit[i] = count
    boxes, queue, count = np.zeros((MOST_PATCHES, 5), np.int32), np.empty(rows * cells, np.int32), 1
    for row in range(rows):
        for cell in range(cells if lit[row] else 0):
            if labels[row, cell] >= 0 or count == MOST_PATCHES:
                continue
            labels[row, cell], queue[0], size, done = count, row * cells + cell, 1, 0
            bottom, left, right = row, cell, cell
            while done < size:
                i, j, done = queue[done] // cells, queue[done] % cells, done + 1
                bottom, left, right = max(bottom, i), min(left, j), max(right, j)
                for a, b in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
                    if 0 <= a < rows and 0 <= b < cells and labels[a, b] < 0:
                        labels[a, b], queue[size], size = count, a * cells + b, size + 1
            needless = bottom - row > LONGEST * rows
            for disc in discs:
                off = abs(disc[ROW] - BIN * (row + bottom + 1) / 2)
                aside = abs(disc[DEPTH] + wall[BIN * row] - BIN * (left + right + 1) / 2)
                reach = math.sqrt(disc[SPREAD_ALONG]) + BIN
                needless |= aside < reach and off + BIN * (bottom - row) / 2 < reach
            box, count = boxes[count], count + 1
            box[0], box[1], box[2], box[3] = left, row, right - left + 1, bottom - row + 1
            box[4] = size * (not needless)
    return boxes[:count]


@kernel
def _outline(
    data: Counts,
    sensor: Sensor,
    wall: np.ndarray,
    labels: np.ndarray,
    ground: np.ndarray,
    boxes: np.ndarray,
    floor: float,
) -> np.ndarray:
    found, count = np.zeros((len(boxes), FIELDS)), 0
    straight, whole, unmarked = np.zeros(len(wall)), np.empty(0, np.int64), np.empty(0, np.uint8)
    for label in range(1, len(boxes)):
        cell, line, cells, lines, area = boxes[label]
        if area < 2:
            continue
        top, left = BIN * (line - 1), BIN * (cell - 1)
        light = np.empty((BIN * (lines + 2), BIN * (cells + 2)), np.float32)
        scratch = np.empty(light.size + 7 * light.shape[1], np.float32)
        plain, values, n = scratch[-light.shape[1] :], np.empty(light.size), 0
        for k in range(len(plain)):
            plain[k] = 1
        read_rows(data, sensor, straight, top, left, whole, plain, light.ravel(), unmarked, scratch)
        for i in range(light.shape[0]):
            for j in range(light.shape[1]):
                row, column = min(max(line - 1 + i // BIN, 0), len(labels) - 1), cell - 1 + j // BIN
                column = min(max(column, 0), labels.shape[1] - 1)
                own = labels[row, column] in (0, label) and 0 <= top + i < sensor.rows and left + j < sensor.columns
                light[i, j] = (light[i, j] - ground[row, column]) * own
                if light[i, j] > floor and labels[row, column] == label:
                    values[n], n = light[i, j], n + 1
        if n >= 9 and _describe(light, quantile(values[:n], 0.6), found[count]):
            ellipse = found[count]
            ellipse[ROW] += top
            ellipse[DEPTH] += left
            along, across = math.sqrt(ellipse[SPREAD_ALONG]), math.sqrt(ellipse[SPREAD_ACROSS])
            ellipse[AT_EDGE] = not along <= ellipse[ROW] <= sensor.rows - 1 - along
            ellipse[AT_EDGE] = ellipse[AT_EDGE] or ellipse[DEPTH] + across > sensor.columns - 1
            ellipse[DEPTH] -= wall[int(ellipse[ROW])]
            count += 1
    return found[:count]


@subroutine
def _describe(light: np.ndarray, level: float, ellipse: np.ndarray) -> bool:
    """The moments of all that lies between each row's outermost pixels of half the ``level``. Glare counts no more."""
    area = y = x = yy = xy = xx = total = moment = square = outer = 0.0
    for i in range(len(light)):
        start, stop = light.shape[1], -1
        for j in range(light.shape[1]):
            if light[i, j] > level / 2:
                start, stop = min(start, j), j
            share = min(light[i, j] / level, 1.2) * (light[i, j] > level / 6)
            total, moment, square, outer = (
                total + share,
                moment + share * j,
                square + share * j * j,
                outer + (share > 0),
            )
        for j in range(start, stop + 1):
            area, y, x, yy, xy, xx = area + 1, y + i, x + j, yy + i * i, xy + i * j, xx + j * j
    if area < 9:
        return False
    y, x = y / area, x / area
    along, lean, across = yy / area - y * y + 1 / 12, xy / area - x * y, xx / area - x * x + 1 / 12
    fill = area / (4 * math.pi * math.sqrt(along * across - lean * lean))
    ellipse[ROW], ellipse[DEPTH], ellipse[SUPPORT], ellipse[CONTRAST], ellipse[LIGHT] = y, x, fill, level, 0.0
    ellipse[SPREAD_ALONG], ellipse[LEAN], ellipse[SPREAD_ACROSS] = 4 * fill * along, 4 * fill * lean, 4 * fill * across
    ellipse[MISFIT] = 4 * (square / total - (moment / total) ** 2)
    rim = math.sqrt(outer / math.pi) - math.sqrt(area / math.pi)
    ellipse[FOCUS] = SHARP_RIM_PX / max(rim, SHARP_RIM_PX)
    return True
