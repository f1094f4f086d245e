"""The field that best balances what the cells say against its own curvature."""

import numpy as np

from plif._jit import kernel, subroutine

TOLERANCE = 1e-4  # of the first squared residual: each solution is only a step of an outer iteration


@kernel
def bending(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(2, rows, columns): the squared second differences along x, along y and mixed, times their ``stencils``."""
    rows, columns = values.shape[1:]
    found, flat_weights = np.zeros((2, rows * columns), np.float32), weights.reshape(3, -1)
    one, row, size, two = np.uint64(1), np.uint64(columns), np.uint64(rows * columns), np.float32(2)
    padded = np.zeros((rows + 3) * columns, np.float32)  # the weights are zero where a stencil leaves the grid
    for part in range(2):
        flat = values[part].ravel()
        for k in range(size):
            padded[k + row] = flat[k]
        for k in range(size):
            i = k + row
            xx, yy = padded[i - one] - two * padded[i] + padded[i + one], padded[k] - two * padded[i] + padded[i + row]
            xy = padded[i] - padded[i + one] - padded[i + row] + padded[i + row + one]
            found[part, k] = flat_weights[0, k] * xx * xx + flat_weights[1, k] * yy * yy + flat_weights[2, k] * xy * xy
    return found.reshape(values.shape)


def stencils(active: np.ndarray, aspect: float) -> np.ndarray:
    """(3, rows, columns): the weight of each squared curvature, zero where it touches a cell that is not active.

    ``aspect`` is how much further the field is smoothed along x than along y.
    """
    weights = np.zeros((3, *active.shape), np.float32)
    weights[0, :, 1:-1] = (active[:, :-2] & active[:, 1:-1] & active[:, 2:]) * aspect**2
    weights[1, 1:-1] = (active[:-2] & active[1:-1] & active[2:]) / aspect**2
    weights[2, :-1, :-1] = (active[:-1, :-1] & active[:-1, 1:] & active[1:, :-1] & active[1:, 1:]) * 2
    return weights


def smooth(
    start: np.ndarray, information: np.ndarray, pull: np.ndarray, stiffness: np.ndarray, steps: int
) -> np.ndarray:
    """Minimise ``d.information.d - 2 pull.d + stiffness.curvatures(d)**2`` over d (2, rows, columns), from ``start``.

    ``information`` holds the xx, yy and xy terms of each cell, and ``stiffness`` is (3, 2, rows, columns).
    """
    columns = start.shape[2]
    first, information, pull = (np.ascontiguousarray(part, np.float32).ravel() for part in (start, information, pull))
    weights = np.ascontiguousarray(stiffness, np.float32).reshape(3, -1)
    return _conjugate_gradients(first, information, pull, weights, columns, steps).reshape(start.shape)


@subroutine
def _apply(
    padded: np.ndarray, information: np.ndarray, stiffness: np.ndarray, columns: int, bent: np.ndarray, out: np.ndarray
) -> None:
    """``out`` = the normal matrix times a vector. Rows and parts lie end to end; zero stiffness keeps them apart."""
    one, row, size = np.uint64(1), np.uint64(columns), np.uint64(len(out))
    pad, half, two = row + one, np.uint64(len(out) // 2), np.float32(2)
    xx, yy, xy = bent[0], bent[1], bent[2]
    for k in range(size):
        i = k + pad
        xx[i] = stiffness[0, k] * (padded[i - one] - two * padded[i] + padded[i + one])
        yy[i] = stiffness[1, k] * (padded[i - row] - two * padded[i] + padded[i + row])
        xy[i] = stiffness[2, k] * (padded[i] - padded[i + one] - padded[i + row] + padded[i + pad])
    for k in range(size):
        i = k + pad
        along = xx[i - one] + xx[i + one] + yy[i - row] + yy[i + row] - two * (xx[i] + yy[i])
        out[k] = along + xy[i] - xy[i - one] - xy[i - row] + xy[i - pad] + information[k] * padded[i]
    for k in range(half):
        out[k] += information[size + k] * padded[pad + half + k]
    for k in range(half):
        out[half + k] += information[size + k] * padded[pad + k]


@kernel
def _conjugate_gradients(
    start: np.ndarray, information: np.ndarray, pull: np.ndarray, stiffness: np.ndarray, columns: int, steps: int
) -> np.ndarray:
    size = len(start)
    padded, bent = np.zeros(size + 2 * columns + 2, np.float32), np.zeros((3, size + 2 * columns + 2), np.float32)
    direction = padded[columns + 1 : columns + 1 + size]
    solution, residual = start.copy(), np.empty(size, np.float32)
    image, scale = np.empty(size, np.float32), np.empty(size, np.float32)
    for k in range(size):
        direction[k] = start[k]
        diagonal = information[k] + 4 * (stiffness[0, k] + stiffness[1, k]) + stiffness[2, k]
        # Negative indices wrap to the last row, whose stiffness there is as good a guess as any.
        diagonal += stiffness[0, k - 1] + stiffness[0, k + 1 - size] + stiffness[1, k - columns]
        diagonal += stiffness[1, k + columns - size] + stiffness[2, k - 1] + stiffness[2, k - columns]
        scale[k] = 1 / (diagonal + stiffness[2, k - columns - 1])
    _apply(padded, information, stiffness, columns, bent, image)
    norm = np.float32(0)
    for k in range(size):
        residual[k] = pull[k] - image[k]
        direction[k] = scale[k] * residual[k]
        norm += residual[k] * direction[k]
    enough = TOLERANCE**2 * norm
    for _ in range(steps):
        _apply(padded, information, stiffness, columns, bent, image)
        bend, last, norm = np.float32(0), norm, np.float32(0)
        for k in range(size):
            bend += direction[k] * image[k]
        if not (last > enough and bend > 0):
            break
        step = last / bend
        for k in range(size):
            solution[k] += step * direction[k]
            residual[k] -= step * image[k]
            norm += scale[k] * residual[k] * residual[k]
        carry = norm / last
        for k in range(size):
            direction[k] = scale[k] * residual[k] + carry * direction[k]
    return solution
