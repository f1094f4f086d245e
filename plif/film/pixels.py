"""The only kernels that touch the camera's counts: one bins the whole frame, the other reads a part of it finely.

One compiled version serves every type of pixel and every wall side.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from plif._jit import kernel, shared_kernel, subroutine

BIN = 4  # pixels along a side of a coarse cell: the smallest droplet worth sizing still fills most of one
HOT_RATIO, HOT_SIGMAS = 1.5, 4.0  # no lens makes a pixel this much brighter than both of its neighbours
BLUR_ACROSS_PX2 = 0.25  # the variance that `read_rows` adds
NOISE_KEPT = 0.46  # share of white noise that passes its filters
THIN_BLURS = 3.0  # in a thinner film the two edges run into each other
TAIL_BLURS = 2.5  # an edge's blur has died away this far from it
CLIPPED, BUBBLE, SUSPECT, LIGAMENT, VISITED = 1, 2, 4, 8, 16  # bits of the marks that go with a band


class Sensor(NamedTuple):
    """How counts become light in upright coordinates. Images are flattened raw frames, and empty if not given."""

    rows: int
    columns: int
    origin: int
    row_step: int
    column_step: int
    black: float
    ceiling: float
    noise: float
    dark: np.ndarray
    gain: np.ndarray
    ignore: np.ndarray


class Counts(NamedTuple):
    """A flattened raw frame, read-only, in the field of its type. The other two are empty."""

    narrow: np.ndarray
    wide: np.ndarray
    real: np.ndarray


_KINDS = (np.uint8, np.uint16, np.float32)
_EMPTY = tuple(np.frombuffer(b"", kind) for kind in _KINDS)


def as_counts(image: np.ndarray) -> Counts:
    """No copy is made of a contiguous frame of uint8, uint16 or float32."""
    field = _KINDS.index(image.dtype) if image.dtype in _KINDS else 2
    flat = np.require(image, _KINDS[field], ["C", "A"]).reshape(-1)
    flat.flags.writeable = False
    return Counts._make((*_EMPTY[:field], flat, *_EMPTY[field + 1 :]))


@kernel
def bin_frame(data: Counts, sensor: Sensor, coarse: np.ndarray) -> None:
    """Fill ``coarse`` with the mean counts of upright cells of BIN x BIN pixels."""
    narrow, wide, real = data
    transposed, flipped = sensor.row_step == 1, sensor.column_step < 0
    width = sensor.rows if transposed else sensor.columns
    lines, cells = (coarse.shape[1], coarse.shape[0]) if transposed else (coarse.shape[0], coarse.shape[1])
    skipped = sensor.columns % BIN * abs(sensor.column_step) if flipped else 0
    sums, means = np.empty(cells * BIN, float32), np.empty(cells, float32)
    short = np.empty(cells * BIN, np.uint16)
    pairs = short.view(np.uint32)  # sums of 8-bit counts are added two at a time
    for line in range(lines):
        a = uint64(skipped + line * BIN * width)
        b, c, d = a + uint64(width), a + uint64(2 * width), a + uint64(3 * width)
        if len(narrow):
            for k in range(uint64(len(sums))):
                short[k] = narrow[a + k] + narrow[b + k] + narrow[c + k] + narrow[d + k]
            for j in range(cells):
                both = np.uint32(pairs[2 * j] + pairs[2 * j + 1])
                means[j] = float32(np.int32((both & 0xFFFF) + (both >> 16))) * float32(BIN**-2.0)
        elif len(wide):
            for k in range(uint64(len(sums))):
                sums[k] = np.int32(wide[a + k] + wide[b + k] + wide[c + k] + wide[d + k])
        else:
            for k in range(uint64(len(sums))):
                sums[k] = real[a + k] + real[b + k] + real[c + k] + real[d + k]
        for j in range(0 if len(narrow) else cells):
            means[j] = (sums[BIN * j] + sums[BIN * j + 1] + sums[BIN * j + 2] + sums[BIN * j + 3]) * float32(BIN**-2.0)
        if transposed:
            column = uint64(lines - 1 - line if flipped else line)
            for j in range(cells):
                coarse[j, column] = means[j]
        elif flipped:
            for j in range(cells):
                coarse[line, j] = means[uint64(cells - 1 - j)]
        else:
            for j in range(cells):
                coarse[line, j] = means[j]


@kernel
def correct_cells(coarse: np.ndarray, dark: np.ndarray, gain: np.ndarray) -> int:
    """Turn binned counts into light, in place. Returns how many cells that are not ignored held no number."""
    lost = 0
    for i in range(coarse.shape[0]):
        for j in range(coarse.shape[1]):
            light = (coarse[i, j] - dark[i, j]) * gain[i, j]
            finite = abs(light) < float32(np.inf)
            lost += (not finite) & (gain[i, j] > 0)
            coarse[i, j] = light if finite else float32(0)
    return lost


@subroutine
def _read_line(data: Counts, sensor: Sensor, row: int, first: int, line: np.ndarray, marks: np.ndarray) -> None:
    """Fill ``line`` with the counts of a row from column ``first`` on; outside the frame, the border is repeated."""
    narrow, wide, real = data
    first = min(max(first, 1 - len(line)), sensor.columns - 1)
    low, high = max(-first, 0), min(len(line), sensor.columns - first)
    step, inside, black = sensor.column_step, line[low:high], float32(sensor.black)
    start = sensor.origin + row * sensor.row_step + (first + low) * step
    if len(narrow):
        for k in range(len(inside)):
            inside[k] = narrow[uint64(start + k * step)]
    elif len(wide):
        for k in range(len(inside)):
            inside[k] = wide[uint64(start + k * step)]
    else:
        for k in range(len(inside)):
            value = real[uint64(start + k * step)]
            inside[k] = value if abs(value) < np.inf else black
    seen, marked = line[max(low, 1) : high], marks[max(low, 1) - 1 :]  # a mark belongs to the middle of three taps
    for k in range(min(len(marked), len(seen))):
        marked[k] = seen[k] == float32(sensor.ceiling)
    if len(sensor.dark) or len(sensor.gain) or len(sensor.ignore):
        for k in range(len(inside)):
            at = uint64(start + k * step)
            light = inside[k] - (sensor.dark[at] if len(sensor.dark) else black)
            light *= sensor.gain[at] if len(sensor.gain) else float32(1)
            inside[k] = black if len(sensor.ignore) and sensor.ignore[at] else black + light
    for k in range(low):
        line[k] = inside[0]
    for k in range(high, len(line)):
        line[k] = inside[-1]


@subroutine
def _unless_hot(above: float32, value: float32, below: float32, allowance: float32) -> float32:
    return float32(0.5) * (above + below) if value > float32(HOT_RATIO) * max(above, below) + allowance else value


@shared_kernel
def read_rows(
    data: Counts,
    sensor: Sensor,
    wall: np.ndarray,
    first_row: int,
    first_depth: int,
    counts: np.ndarray,
    undim: np.ndarray,
    out: np.ndarray,
    marks: np.ndarray,
    work: np.ndarray,
) -> None:
    """Fill the flat ``out`` with smoothed light from ``first_depth`` off the wall on, in rows as long as ``undim``.

    Rows are shifted so that the wall is straight, by a quadratic spline: its blur is the same for every shift. Hot
    pixels are removed, and columns multiplied by ``undim``. Unless they are empty, ``counts`` cuts each row short,
    and ``marks`` gets CLIPPED where the sensor is full. ``work`` is 6 rows longer than ``out``.
    """
    width, black = len(undim), float32(sensor.black)
    rows, line = len(out) // width, work[len(out) + 4 * width :]
    for i in range(-2, rows + 2):
        count = 0 if len(counts) else width
        for near in range(max(i - 2, 0), min(i + 3, len(counts))):
            count = max(count, counts[near])
        row = max(
            sensor.rows - 1 - abs(sensor.rows - 1 - abs(first_row + i)), 0
        )  # mirrored, so a hot pixel stays single
        start = wall[row] + first_depth
        nearest = int(np.floor(start + 0.5))
        _read_line(data, sensor, row, nearest - 1, line[: count + 2], marks[max(i, 0) * width :][: count * (i >= 0)])
        phase, target = start - nearest, work[(i + 2) * width : (i + 3) * width]
        before, after = float32((0.5 - phase) ** 2 / 2), float32((0.5 + phase) ** 2 / 2)
        middle, rest = float32(1) - before - after, target[count:]
        for k in range(count):
            target[k] = (before * line[k] + middle * line[k + 1] + after * line[k + 2] - black) * undim[k]
        for k in range(len(rest)):
            rest[k] = 0
    # Along the wall in one long loop, which the compiler vectorises however short the rows are.
    a, b, c, d, e = work, work[width:], work[2 * width :], work[3 * width :], work[4 * width :]
    allowance = float32(HOT_SIGMAS * sensor.noise)
    for k in range(len(out)):
        beside = _unless_hot(a[k], b[k], c[k], allowance) + _unless_hot(c[k], d[k], e[k], allowance)
        out[k] = float32(0.25) * beside + float32(0.5) * _unless_hot(b[k], c[k], d[k], allowance)
    for i in range(len(counts)):
        rest = out[i * width + counts[i] : (i + 1) * width]
        for k in range(len(rest)):
            rest[k] = 0
