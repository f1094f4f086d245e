"""How the difference of the deformed images changes with the field, summed over cells."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from plif._jit import kernel, subroutine
from plif.piv._field import Field, blur
from plif.piv._lanes import LANES, sum_equations
from plif.piv._pair import Pair

# With g the mean gradient and r the difference of the two images: gx gx, gy gy, gx gy, gx r, gy r, r r, the squared
# half difference of the two gradients, and the count of pixels.
GXX, GYY, GXY, PULL_X, PULL_Y, MISFIT, UNSHARED, AREA = range(8)

# Blurred images reach further; sharp ones tell overlapping particles apart.
Look = Literal["blurred", "plain", "sharp"]
BLUR_PX, SHARPENING_PX, SHARPENING = 1.1, 0.8, 2.0
PARTICLE_PX = 2.0  # the reach of one particle's change in brightness
DARK = 0.2  # of the evened variance: fainter places are left as they are


@dataclass(frozen=True, eq=False)
class Linearise:
    """The sums of each cell for one pair: float32 (8, rows, columns). They add over an ensemble."""

    field: Field
    look: Look

    def __call__(self, pair: Pair) -> np.ndarray:
        moved, seen = pair.deformed(self.field, keep=self.look == "plain")
        if self.look == "blurred":
            blur(moved, BLUR_PX, out=moved)
        elif self.look == "sharp":
            for image in moved:
                image += SHARPENING * (image - blur(image, SHARPENING_PX))
            _share_brightness(*moved)
        return _cell_equations(moved, seen, self.field.cell_px)


def _share_brightness(a: np.ndarray, b: np.ndarray) -> None:
    """Give each particle the same light in both images. Else overlapping ones seem to move as they dim."""
    mean = (a + b) / 2
    change = mean * blur((a - b) * mean, PARTICLE_PX) / (2 * (blur(mean * mean, PARTICLE_PX) + DARK))
    a -= change
    b += change


@kernel
def _cell_equations(moved: np.ndarray, seen: np.ndarray, cell_px: int) -> np.ndarray:
    rows, columns = moved.shape[1:]
    sums = np.zeros((8, rows // cell_px, columns // cell_px), np.float32)
    a, b, totals = moved[0].ravel(), moved[1].ravel(), np.zeros((columns // LANES, 8 * LANES), np.float32)
    use = np.zeros((4, columns), np.float32)
    flat_use = use.ravel()
    for y in range(0, rows, 4):
        top = min(max(y, 2), rows - 6)  # a derivative reads two pixels each way, so the outermost two are not used
        for k in range(4):
            first, second, row = seen[0, top + k], seen[1, top + k], use[k]
            own = np.uint8(y <= top + k < y + 4)
            for x in range(np.uint64(2), np.uint64(columns - 2)):
                row[x] = np.uint8(first[x] & second[x] & own)
        for run in range(len(totals)):
            sum_equations(a, b, flat_use, top * columns + run * LANES, run * LANES, columns, totals[run])  # type: ignore[call-arg]
        if (y + 4) % cell_px == 0:
            _add_runs(totals, cell_px, sums[:, y // cell_px])
            totals.fill(0)
    return sums


@subroutine
def _add_runs(totals: np.ndarray, cell_px: int, sums: np.ndarray) -> None:
    for run in range(len(totals)):
        for k in range(8):
            t, j = totals[run], np.uint64(k * LANES)
            left = t[j] + t[j + np.uint64(1)] + t[j + np.uint64(2)] + t[j + np.uint64(3)]
            right = t[j + np.uint64(4)] + t[j + np.uint64(5)] + t[j + np.uint64(6)] + t[j + np.uint64(7)]
            if cell_px == LANES:
                sums[k, run] = left + right
            else:
                sums[k, 2 * run], sums[k, 2 * run + 1] = left, right
