"""Several shots of one pose of the target."""

from collections.abc import Sequence

import numpy as np

from plif.calibration.chessboard import saddles
from plif.calibration.grid import Grid
from plif.calibration.lattice import Lattice
from plif.calibration.outline import MIN_VISIBLE, smooth_for, trace
from plif.calibration.rings import fill_rings
from plif.errors import InputError

MAX_SHIFT_PX = 1.5  # from the mean shot; vibration below this only blurs the dots
MAX_SHIFTED = 0.35  # of the dots; two poses that interleave have 0.5


def _as_floats(image: np.ndarray) -> np.ndarray:
    """An image as float32, with its darkest value for any that is not a number."""
    values = np.array(image, dtype=np.float32)
    if np.asarray(image).dtype.kind == "f" and not (finite := np.isfinite(values)).all():
        values[~finite] = values[finite].min() if finite.any() else 0
    return values


def average(images: Sequence[np.ndarray]) -> np.ndarray:
    """The mean of the shots, as float32."""
    if not len(images):
        raise InputError("There is no image of the target. Give one or more.")
    total = _as_floats(images[0])
    if total.ndim != 2 or not total.size:
        raise InputError(f"The target's image has the shape {total.shape}. Give a 2-D array of grey values.")
    for number in range(1, len(images)):
        shot = _as_floats(images[number])
        if shot.shape != total.shape:
            raise InputError(
                f"Shot {number + 1} of the target has the shape {shot.shape}, and the first {total.shape}. "
                "Keep only shots from one camera set-up."
            )
        total += shot
    total /= len(images)
    return total


def check_pose(images: Sequence[np.ndarray], grid: Grid) -> None:
    """Refuse shots whose dots are not where their mean has them."""
    if len(images) == 1:
        return
    some = slice(None, None, len(grid.index) // 200 + 1)
    px = grid.outlines.centre[some]
    for number, image in enumerate(images):
        if grid.is_chessboard:
            shift = np.nan_to_num(np.hypot(*(saddles(_as_floats(image), px, grid.dot.step_px) - px).T), nan=np.inf)
        else:
            shot = _as_floats(image)
            shot, _ = fill_rings(shot, Lattice(grid.index, grid.outlines.centre), grid.bases) or (shot, 0)
            found = trace(smooth_for(shot, grid.dot), px, grid.bases[some], grid.dot, wide=True)
            shift = np.where(found.valid.mean(axis=1) >= MIN_VISIBLE, np.hypot(*(found.centre - px).T), np.inf)
        if np.mean(shift > MAX_SHIFT_PX) > MAX_SHIFTED:
            raise InputError(
                f"Shot {number + 1} of {len(images)} does not show the dots where the others do. "
                "Keep only shots of one pose of the target."
            )
