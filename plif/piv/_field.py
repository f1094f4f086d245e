"""A displacement field on square cells, and the deformation of a pair by it."""

from dataclasses import dataclass

import cv2
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from plif._jit import kernel, subroutine
from plif.piv._lanes import LANES, sample_run

BORDER_PX = 12  # zeros round a prepared image, as wide as a run of samples reads, so that none needs a bounds check
BLUR_REACH = 3.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Field:
    """Displacements in px at the centres of cells, midway between the exposures; cubic in between."""

    values: np.ndarray
    """float32 (2, rows, columns): u, then v."""
    cell_px: int

    def at(self, x_px: np.ndarray, y_px: np.ndarray) -> np.ndarray:
        """(2, n): the field at n points."""
        return _at_points(self._padded(), x_px, y_px, self.cell_px)

    def on_cells(self, cell_px: int) -> "Field":
        if cell_px == self.cell_px:
            return self
        rows, columns = (centres(n * self.cell_px // cell_px, cell_px) for n in self.values.shape[1:])
        return Field(_mix_rows(self._along_rows(columns), rows, self.cell_px), cell_px)

    def deform(self, images: np.ndarray, clear: np.ndarray, moved: np.ndarray, seen: np.ndarray) -> None:
        """Fill ``moved`` with both exposures moved half-way to each other, and ``seen`` with where each is clear."""
        _deform(images, clear, self._along_rows(np.arange(moved.shape[2], dtype=float)), self.cell_px, moved, seen)

    def _along_rows(self, x_px: np.ndarray) -> np.ndarray:
        return _transposed(_mix_rows(_transposed(self._padded()), x_px, self.cell_px))

    def _padded(self) -> np.ndarray:
        """With two more cells all round, through which the field keeps its slope."""
        padded = np.empty(np.add(self.values.shape, (0, 4, 4)), np.float32)
        padded[:, 2:-2, 2:-2] = self.values
        for lines in (padded[:, :, 2:-2], padded.swapaxes(1, 2)):
            lines[:, :2] = 2 * lines[:, 2:3] - lines[:, 4:2:-1]
            lines[:, -2:] = 2 * lines[:, -3:-2] - lines[:, -4:-6:-1]
        return padded


def _transposed(planes: np.ndarray) -> np.ndarray:
    out = np.empty(planes.swapaxes(1, 2).shape, planes.dtype)
    for plane, result in zip(planes, out, strict=True):
        cv2.transpose(plane, result)  # several times as fast as numpy
    return out


def centres(count: int, cell_px: int) -> np.ndarray:
    return (np.arange(count) + 0.5) * cell_px - 0.5


def blur(values: np.ndarray, sigma: float, sigma_y: float = 0, *, out: np.ndarray | None = None) -> np.ndarray:
    """Gaussian smoothing of a plane, or of each in a stack, with zeros outside it."""
    if values.ndim == 3:
        out = np.empty(values.shape, values.dtype) if out is None else out
        for plane, result in zip(values, out, strict=True):
            blur(plane, sigma, sigma_y, out=result)
        return out
    size = [2 * round(BLUR_REACH * radius) + 1 for radius in (sigma, sigma_y or sigma)]
    return cv2.GaussianBlur(values, size, sigma, out, sigmaY=sigma_y, borderType=cv2.BORDER_CONSTANT)


def extend(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """``values`` (2, rows, columns), with those that are not known taken from the nearest that is."""
    if known.all() or not known.any():
        return np.where(known, values, np.float32(0))
    mask = (~known).view(np.uint8)
    _, labels = cv2.distanceTransformWithLabels(mask, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)
    return values.reshape(2, -1).take(
        np.flatnonzero(known)[labels.astype(np.intp) - 1], axis=1
    )  # known cells are numbered in order


@subroutine
def _taps(px: float, cell_px: int, padded_cells: int) -> tuple[int, tuple[np.float32, ...]]:
    """The first padded index and the four Catmull-Rom weights of a position."""
    place = min(max((px + 0.5) / cell_px - 0.5, -0.5), padded_cells - 4.5)
    first = np.floor(place)
    t = place - first
    a, b, c, d = t * (t * (2 - t) - 1), t * t * (3 * t - 5) + 2, t * (t * (4 - 3 * t) + 1), t * t * (t - 1)
    return int(first) + 1, (np.float32(a / 2), np.float32(b / 2), np.float32(c / 2), np.float32(d / 2))


@kernel
def _at_points(padded: np.ndarray, x_px: np.ndarray, y_px: np.ndarray, cell_px: int) -> np.ndarray:
    found = np.empty((2, len(x_px)), np.float32)
    for n in range(len(x_px)):
        left, across = _taps(x_px[n], cell_px, padded.shape[2])
        top, down = _taps(y_px[n], cell_px, padded.shape[1])
        for part in range(2):
            total = np.float32(0)
            for i in range(4):
                for j in range(4):
                    total += down[i] * across[j] * padded[part, np.uint64(top + i), np.uint64(left + j)]
            found[part, n] = total
    return found


@subroutine
def _mix_row(padded: np.ndarray, px: float, cell_px: int, out: np.ndarray) -> None:
    first, w = _taps(px, cell_px, len(padded))
    a, b, c, d = padded[first], padded[first + 1], padded[first + 2], padded[first + 3]
    for x in range(len(out)):
        out[x] = w[0] * a[x] + w[1] * b[x] + w[2] * c[x] + w[3] * d[x]


@kernel
def _mix_rows(padded: np.ndarray, px: np.ndarray, cell_px: int) -> np.ndarray:
    mixed = np.empty((2, len(px), padded.shape[2]), np.float32)
    for part in range(2):
        for y in range(len(px)):
            _mix_row(padded[part], px[y], cell_px, mixed[part, y])
    return mixed


@kernel
def _deform(
    images: np.ndarray, clear: np.ndarray, field: np.ndarray, cell_px: int, moved: np.ndarray, seen: np.ndarray
) -> None:
    (rows, columns), stride = moved.shape[1:], images.shape[2]
    u, v = np.empty(columns, np.float32), np.empty(columns, np.float32)
    right, bottom, half = stride - LANES - 3, images.shape[1] - 4, np.float32(0.5)
    for y in range(rows):
        _mix_row(field[0], float(y), cell_px, u)
        _mix_row(field[1], float(y), cell_px, v)
        for k in range(2):
            for shifts in (u, v):
                for x in range(columns):
                    shifts[x] *= -half if k == 0 else np.float32(-1)
            image, flags, out, out_seen = images[k].ravel(), clear[k].ravel(), moved[k, y], seen[k, y]
            for x in range(0, columns, LANES):
                # In a smooth field a run of samples moves by the same whole pixels, and one call does them all.
                lane, left_over = LANES // 2, 2**LANES - 1
                while left_over:
                    i, j = np.floor(u[np.uint64(x + lane)]), np.floor(v[np.uint64(x + lane)])
                    left, top = (
                        min(max(x + int(i) + BORDER_PX - 1, 0), right),
                        min(max(y + int(j) + BORDER_PX - 1, 0), bottom),
                    )
                    done = sample_run(image, flags, top * stride + left, stride, u, i, v, j, x, out, out_seen)  # type: ignore[call-arg, var-annotated]
                    left_over &= ~(int(done) | 1 << lane)
                    lane = trailing_zeros(left_over)
