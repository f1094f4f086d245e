"""A pair made ready for matching: background removed, contrast evened, masked pixels zero."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from plif._jit import kernel, subroutine
from plif.piv._field import BORDER_PX, Field, blur

BLOCK_PX = 16  # the largest cell; a prepared pair is a whole number of them
BACKGROUND_PX = 4.0  # wider than a particle's image, narrower than the unevenness of a sheet
CONTRAST_PX = 12.0  # holds several particles, so that none is dimmed by its own light
CONTRAST_FLOOR = 0.1  # of the mean variance: dark, empty regions are not amplified without limit
SPOT_PX, SPOT_OVER_NOISE = 1.2, 3.0  # light of this extent and relative energy is halved by sparse=True

Box = tuple[slice, slice]


class Pair:
    """Both exposures of the region that is matched, inside a border of ``BORDER_PX``."""

    def __init__(self, rows: int, columns: int) -> None:
        # One block for all: the allocator then keeps it for the next pair, and fresh pages cost a fifth of the time.
        whole, inner = (2, rows + 2 * BORDER_PX, columns + 2 * BORDER_PX), (2, rows, columns)
        size, split = math.prod(whole) + math.prod(inner), math.prod(whole)
        block = np.zeros(5 * size, np.uint8)
        floats, flags = block[: 4 * size].view(np.float32), block[4 * size :]
        self.images = floats[:split].reshape(whole)
        """float32 (2, rows, columns), of zero mean and about unit variance."""
        self.clear = flags[:split].reshape(whole)
        """uint8, alike: 1 where a pixel and its neighbours to the right and below are not masked."""
        self._moved, self._seen = floats[split:].reshape(inner), flags[split:].reshape(inner)
        self._field: Field | None = None
        self._halved: np.ndarray | None = None

    def deformed(self, field: Field, *, keep: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """See ``Field.deform``. The next call overwrites both. Whoever changes them must not ``keep`` them."""
        if field is not self._field:
            field.deform(self.images, self.clear, self._moved, self._seen)
        self._field = field if keep else None
        return self._moved, self._seen

    def binned(self, factor: int) -> tuple[np.ndarray, np.ndarray]:
        """Like ``deformed``, with means over blocks of pixels, and filled up to whole cells."""
        inside = np.s_[:, BORDER_PX:-BORDER_PX, BORDER_PX:-BORDER_PX]
        seen = self.clear[inside][:, ::factor, ::factor]
        room = [(0, 0), *((0, -n % (BLOCK_PX // 2)) for n in seen.shape[1:])]
        if self._halved is None:
            self._halved = np.stack([shrink(image, 2) for image in self.images[inside]])
        images = self._halved if factor == 2 else np.pad([shrink(image, factor // 2) for image in self._halved], room)
        return images, np.pad(seen, room)

    def gather(self, measure: "Measure") -> np.ndarray:
        """The ``Gather`` of this pair alone."""
        return measure(self)


Measure = Callable[[Pair], np.ndarray]
Gather = Callable[[Measure], np.ndarray]
"""Applies a measure to every pair of an ensemble, or to the one pair, and adds the results."""


def bounding_box(masked: np.ndarray) -> Box:
    """The region that holds all unmasked pixels of (2, rows, columns)."""
    seen = ~np.logical_and.reduce(masked)
    rows, columns = (np.flatnonzero(seen.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return slice(0, 1), slice(0, 1)
    return tuple(slice(int(i[0]) // BLOCK_PX * BLOCK_PX, int(i[-1]) + 1) for i in (rows, columns))  # type: ignore[return-value]


def prepared_shape(box: Box) -> tuple[int, int]:
    """Without the border."""
    rows, columns = (max(-(-(part.stop - part.start) // BLOCK_PX), 2) * BLOCK_PX for part in box)
    return rows, columns


def prepare(a: np.ndarray, b: np.ndarray, masked: np.ndarray, box: Box, *, sparse: bool = False) -> Pair:
    """Nothing in the result depends on the value of a masked pixel.

    ``sparse`` dims the noise between particles, which an ensemble would otherwise add up.
    """
    height, width = a[box].shape
    pair = Pair(*prepared_shape(box))
    inside = np.s_[BORDER_PX : BORDER_PX + height, BORDER_PX : BORDER_PX + width]
    for image, seen, raw, hidden in zip(pair.images, pair.clear, (a, b), masked, strict=True):
        np.logical_not(hidden[box], out=seen[inside].view(bool))
        np.copyto(image[inside], raw[box], where=seen[inside].view(bool) if hidden.any() else True, casting="unsafe")
        _even(image, seen, sparse)
        cv2.erode(seen, np.ones((2, 2), np.uint8), seen, anchor=(0, 0))
    return pair


def _even(image: np.ndarray, seen: np.ndarray, sparse: bool) -> None:
    """In place. Both arrays have the border. Background and contrast are smooth, so they are found on binned pixels."""
    low, high, _, _ = cv2.minMaxLoc(image, seen)
    if low == high:
        image[:] = 0
        return
    total, share = _scaled_halves(image, seen, low, 1 / (high - low))
    _subtract(image, seen, _widen(_local_mean(total, share, BACKGROUND_PX / 2), 2))
    if sparse:
        near = blur(image * image, SPOT_PX)
        image *= near / (near + SPOT_OVER_NOISE * np.median(near[seen > 0]) + np.float32(1e-20))
    energy, share = _quartered_squares(image), shrink(share, 2)
    variance = _local_mean(energy, share, CONTRAST_PX / 4) + CONTRAST_FLOOR * energy.sum() / share.sum()
    _multiply(image, _widen(1 / np.sqrt(variance + np.float32(1e-20)), 4))


def shrink(image: np.ndarray, factor: int) -> np.ndarray:
    """Means over blocks of ``factor`` x ``factor``."""
    return cv2.resize(image, (image.shape[1] // factor, image.shape[0] // factor), interpolation=cv2.INTER_AREA)


def _widen(image: np.ndarray, factor: int) -> np.ndarray:
    """Interpolated along the rows only: the kernels do the rest as they go."""
    return cv2.resize(image, (factor * image.shape[1], image.shape[0]), interpolation=cv2.INTER_LINEAR)


def _local_mean(total: np.ndarray, share: np.ndarray, sigma: float) -> np.ndarray:
    return blur(total, sigma) / np.maximum(blur(share, sigma), np.float32(1e-6))


@kernel
def _scaled_halves(image: np.ndarray, seen: np.ndarray, low: float, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Scale the image in place. Returns the means over 2 x 2 pixels of it and of ``seen``."""
    rows, columns = (image.shape[0] - 2 * BORDER_PX) // 2, (image.shape[1] - 2 * BORDER_PX) // 2
    total, share = np.zeros((rows, columns), np.float32), np.zeros((rows, columns), np.float32)
    for y in range(2 * rows):
        row, flags = image[y + BORDER_PX, BORDER_PX:], seen[y + BORDER_PX, BORDER_PX:]
        for x in range(2 * columns):
            row[x] = (row[x] - np.float32(low)) * np.float32(scale) * np.float32(flags[x])
        sums, shares = total[y // 2], share[y // 2]
        for x in range(columns):
            sums[x] += np.float32(0.25) * (row[2 * x] + row[2 * x + 1])
        for x in range(columns):
            shares[x] += np.float32(0.25) * np.float32(np.uint8(flags[2 * x] + flags[2 * x + 1]))
    return total, share


@kernel
def _quartered_squares(image: np.ndarray) -> np.ndarray:
    """The mean square over 4 x 4 pixels."""
    rows, columns = (image.shape[0] - 2 * BORDER_PX) // 4, (image.shape[1] - 2 * BORDER_PX) // 4
    means, squares = np.empty((rows, columns), np.float32), np.empty(4 * columns, np.float32)
    for i in range(rows):
        y = 4 * i + BORDER_PX
        a, b, c, d = image[y, BORDER_PX:], image[y + 1, BORDER_PX:], image[y + 2, BORDER_PX:], image[y + 3, BORDER_PX:]
        for x in range(4 * columns):
            squares[x] = a[x] * a[x] + b[x] * b[x] + c[x] * c[x] + d[x] * d[x]
        for j in range(columns):
            means[i, j] = (squares[4 * j] + squares[4 * j + 1] + squares[4 * j + 2] + squares[4 * j + 3]) / 16
    return means


@subroutine
def _rows_round(coarse: np.ndarray, y: int, rows: int) -> tuple[int, int, np.float32]:
    """The two rows of ``coarse`` between which row ``y`` of ``rows`` lies, and the weight of the second."""
    place = max((y + 0.5) * len(coarse) / rows - 0.5, 0.0)
    return int(place), min(int(place) + 1, len(coarse) - 1), np.float32(place - int(place))


@kernel
def _subtract(image: np.ndarray, seen: np.ndarray, coarse: np.ndarray) -> None:
    rows = len(image) - 2 * BORDER_PX
    for y in range(rows):
        i, j, weight = _rows_round(coarse, y, rows)
        row, flags, a, b = image[y + BORDER_PX, BORDER_PX:], seen[y + BORDER_PX, BORDER_PX:], coarse[i], coarse[j]
        for x in range(len(a)):
            row[x] -= np.float32(flags[x]) * (a[x] + weight * (b[x] - a[x]))


@kernel
def _multiply(image: np.ndarray, coarse: np.ndarray) -> None:
    rows = len(image) - 2 * BORDER_PX
    for y in range(rows):
        i, j, weight = _rows_round(coarse, y, rows)
        row, a, b = image[y + BORDER_PX, BORDER_PX:], coarse[i], coarse[j]
        for x in range(len(a)):
            row[x] *= a[x] + weight * (b[x] - a[x])
