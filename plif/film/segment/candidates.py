"""Places that may hold a droplet or a bubble: those that stand out from most of a ring around them."""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from plif._jit import kernel, subroutine

RING_GROWTH = 1.55  # from one ring to the next
BUBBLE_STRIDE, DROPLET_STRIDE = 0.34, 0.46  # of a ring's radius
# So many neighbouring points of a ring of eight must differ from its centre. A straight edge gives at most four, and
# a stripe two groups of three. A bubble with its shadow still gives five, and a droplet that touches another six.
BUBBLE_ARC, DROPLET_ARC = 5, 6
SHARP = 0.35  # share of the contrast that an outline gives up within two spans; stripes and glow give less
MAX_CANDIDATES = 20_000
_DOWN, _RIGHT = -np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4)


@subroutine
def _outline_share(
    image: np.ndarray, row: int, column: int, sign: float, across: float, along: float, span: int, least: float
) -> float:
    """How far out the furthest sharp edge lies, as a share of the ring; 0 unless most directions have one."""
    rows, width = image.shape
    sharp, furthest = 0, 0.0
    for ray in range(8):
        down, right = along * _DOWN[ray], across * _RIGHT[ray]
        length = np.sqrt(down * down + right * right)
        down, right, steepest, place = down / length, right / length, 0.0, 0
        centre = previous = current = sign * image[row, column]
        for at in range(span, int(length) + 2 * span, span):
            i, j = (
                min(max(int(row + at * down + 0.5), 0), rows - 1),
                min(max(int(column + at * right + 0.5), 0), width - 1),
            )
            ahead = sign * image[uint64(i), uint64(j)]
            if previous - ahead > steepest:
                steepest, place = previous - ahead, at - span
            previous, current = current, ahead
        if steepest > max(SHARP * (centre - current), least):
            sharp, furthest = sharp + 1, max(furthest, (place + span / 2) / length)
        elif ray - sharp >= 8 - (DROPLET_ARC if sign > 0 else BUBBLE_ARC):
            return 0.0
    return furthest


@subroutine
def _busy_stretch(line: np.ndarray, up: np.ndarray, down: np.ndarray, start: int, stop: int, floor: float32) -> tuple:
    """``start:stop`` without the ends that nowhere outshine a row above or below. Most of a core is empty."""
    first, last = np.int32(stop), np.int32(-1)
    for k in range(uint64(start), uint64(max(stop, start))):
        busy = line[k] - min(up[k], down[k]) >= floor
        first, last = (
            min(first, np.int32(k) if busy else np.int32(stop)),
            max(last, np.int32(k) if busy else np.int32(-1)),
        )
    return np.int64(first), np.int64(last) + 1


class Rings(NamedTuple):
    """The rings that are tried, and by how much a candidate must differ from its own."""

    sign: float
    """1 for spots that are brighter than their ring, and -1 for darker ones."""
    smallest: float
    largest: float
    stretch: float
    """Their length along the wall over their width."""
    floor: float
    share: float
    """Of the candidate's own light."""
    span: int
    """Over which the sharpness of an outline is taken."""


@kernel
def ring_candidates(image: np.ndarray, starts: np.ndarray, stops: np.ndarray, rings: Rings) -> np.ndarray:
    """Rows of (row, column, width of a ring round the spot), small first. Each lies in ``starts[row]:stops[row]``."""
    sign, smallest, largest, stretch, floor, share, span = rings
    rows, width = image.shape
    candidates, count, radius = np.empty((MAX_CANDIDATES, 3)), 0, smallest
    ring, contrasts = np.empty(8, float32), np.zeros((3, width + 2), float32)
    places, polarity = np.empty((3, width), np.int64), float32(sign)
    while radius <= largest:
        across, along = int(radius + 0.5), int(radius * stretch + 0.5)
        aside, askew = int(radius * 0.71 + 0.5), int(radius * stretch * 0.71 + 0.5)
        pace = radius * (DROPLET_STRIDE if sign > 0 else BUBBLE_STRIDE)
        stride, row_stride = max(int(pace + 0.6), 1), max(int(pace * stretch + 0.6), 1)
        held = np.zeros(3, np.int64)
        for turn in range((rows - 1) // row_stride + 3):  # two more, to flush the last rows
            row, new, old, older = turn * row_stride, turn % 3, (turn + 2) % 3, (turn + 1) % 3
            for k in range(held[new]):
                contrasts[new, places[new, k]] = 0
            held[new] = 0
            if row < rows:
                line, up, down = image[row], image[max(row - along, 0)], image[min(row + along, rows - 1)]
                upper, lower = image[max(row - askew, 0)], image[min(row + askew, rows - 1)]
                start, stop = starts[row], min(stops[row], width)
                if sign > 0:
                    start, stop = _busy_stretch(line, up, down, start, stop, float32(floor))
                for place in range((start + stride - 1) // stride, (stop - 1) // stride + 1):
                    index = uint64(place * stride)
                    centre = line[index]
                    needed = max(float32(floor), float32(share) * centre)
                    ring[0], ring[4] = polarity * (centre - up[index]), polarity * (centre - down[index])
                    if max(ring[0], ring[4]) < needed:
                        continue
                    column = place * stride
                    ring[2] = polarity * (centre - line[min(column + across, width - 1)])
                    ring[6] = polarity * (centre - line[max(column - across, 0)])
                    if max(ring[2], ring[6]) < needed:
                        continue
                    left, right = max(column - aside, 0), min(column + aside, width - 1)
                    ring[1], ring[3] = polarity * (centre - upper[right]), polarity * (centre - lower[right])
                    ring[7], ring[5] = polarity * (centre - upper[left]), polarity * (centre - lower[left])
                    best = total = float32(0)
                    for first in range(8):
                        least = ring[first]
                        for other in range(1, BUBBLE_ARC):
                            least = min(least, ring[(first + other) & 7])
                        if sign > 0:
                            least = min(least, ring[(first + DROPLET_ARC - 1) & 7])
                        best, total = max(best, least), total + max(ring[first], float32(0))
                    if best >= needed:
                        contrasts[new, place + 1], places[new, held[new]] = best + total / 8, place + 1
                        held[new] += 1
            for k in range(held[old]):
                place = places[old, k]
                value, peak = contrasts[old, place], True
                for other in range(place - 1, place + 2):
                    peak &= value > contrasts[older, other] and value >= contrasts[new, other]
                if (
                    peak
                    and value > contrasts[old, place - 1]
                    and value >= contrasts[old, place + 1]
                    and count < MAX_CANDIDATES
                ):
                    i, j = row - row_stride, (place - 1) * stride
                    least = 0.6 * max(floor, share * image[i, j])
                    extent = _outline_share(image, i, j, sign, radius, radius * stretch, span, least)
                    candidates[count, 0], candidates[count, 1], candidates[count, 2] = (
                        i,
                        j,
                        radius * min(max(extent, 0.6), 1.0),
                    )
                    count += extent > 0
        for turn in range(3):
            for k in range(held[turn]):
                contrasts[turn, places[turn, k]] = 0
        radius *= RING_GROWTH
    return candidates[:count]
