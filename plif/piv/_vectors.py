"""The public calls: images in, a grid of vectors out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from plif.errors import InputError
from plif.piv._correlation import CELL
from plif.piv._field import Field
from plif.piv._options import Options
from plif.piv._pair import Box, Measure, bounding_box, prepare
from plif.piv._passes import Match, Status, match

MIN_SIDE_PX = 16

Mask = ArrayLike | tuple[ArrayLike, ArrayLike] | None

STATUS_ATTRIBUTES = {
    "flag_values": np.array(list(Status), np.int8),
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}


def correlate(
    a: ArrayLike,
    b: ArrayLike,
    mask: Mask = None,
    *,
    window_px: int | tuple[int, int] = 16,
    step_px: int | tuple[int, int] = 8,
    max_displacement_px: int = 32,
    refine: bool = True,
    min_peak_ratio: float = 1.3,
    median_threshold: float = 3.0,
) -> xr.Dataset:
    """The displacement from image ``a`` to image ``b``, in pixels, midway between them.

    Parameters
    ----------
    a, b
        2-D images of one shape, bright or dark particles, of any real dtype. NaN counts as masked.
    mask
        **True (non-zero) where pixels are to be ignored**, as in ``numpy.ma``; or a tuple of one mask for each image.
        Masked pixels add nothing to any correlation, and a vector in either mask is NaN.
    window_px
        The window, or its (rows, columns). It is doubled wherever its peak is unclear. Make it long in the direction
        of a thin sheared layer; the refinement then smooths further in that direction too.
    step_px
        The distance between vectors, or that between their (rows, columns).
    max_displacement_px
        How far the first pass searches along each axis.
    refine
        Fit a dense field to the pixels after the correlation. If False, the vectors are those of the windows.
    min_peak_ratio
        A vector fails if its peak is not this many times as high as the next.
    median_threshold
        A vector fails if its normalised median residual is above this, unless the refined images match all but exactly.

    Returns
    -------
    xarray.Dataset
        On ``(y_px, x_px)``, the row and column with pixel centres at whole numbers: ``u_px`` (to the right), ``v_px``
        (down), their standard uncertainties ``u_uncertainty_px`` and ``v_uncertainty_px``, ``peak_ratio``, and
        ``status`` (see ``Status``).

    Examples
    --------
    >>> from plif.simulate import particle_pair
    >>> pair = particle_pair(lambda x, y: (3.25, -1.5), shape=(96, 96))
    >>> vectors = correlate(pair.a, pair.b)
    >>> round(float(vectors.u_px.median()), 1), round(float(vectors.v_px.median()), 1)
    (3.2, -1.5)
    """
    options = Options(window_px, step_px, max_displacement_px, refine, min_peak_ratio, median_threshold)  # type: ignore[arg-type]
    a, b, masked = checked(a, b, mask)
    box = bounding_box(masked)
    return _to_vectors(match(prepare(a, b, masked, box).gather, box, options), box, masked[0] | masked[1], options)


def correlate_ensemble(
    a: Sequence[ArrayLike],
    b: Sequence[ArrayLike],
    masks: Sequence[Mask] | None = None,
    *,
    window_px: int | tuple[int, int] = 16,
    step_px: int | tuple[int, int] = 8,
    max_displacement_px: int = 32,
    refine: bool = True,
    min_peak_ratio: float = 1.3,
    median_threshold: float = 3.0,
) -> xr.Dataset:
    """The mean displacement of the pairs ``a[i]``, ``b[i]``, from their summed correlations: for sparse seeding.

    ``masks`` holds one ``mask`` for each pair; a vector is masked where every pair is. The options and the result are
    those of ``correlate``. Each pass indexes the images again, so lazy sequences need no memory.
    """
    options = Options(window_px, step_px, max_displacement_px, refine, min_peak_ratio, median_threshold)  # type: ignore[arg-type]
    if not len(a) or len(a) != len(b) or (masks is not None and len(masks) != len(a)):
        counts = f"a holds {len(a)} images and b {len(b)}" + ("" if masks is None else f", with {len(masks)} masks")
        raise InputError(f"{counts}. Give the same number of each, and at least one.")

    def load(index: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return checked(a[index], b[index], None if masks is None else masks[index])

    always = np.logical_or.reduce(load(0)[2])
    for index in range(1, len(a)):
        masked = np.logical_or.reduce(load(index)[2])
        if masked.shape != always.shape:
            raise InputError(f"Pair {index} has the shape {masked.shape} and the first {always.shape}. Give one shape.")
        always &= masked
    box = bounding_box(always[None])

    def gather(measure: Measure) -> Any:
        return sum(measure(prepare(*load(index), box, sparse=True)) for index in range(len(a)))

    return _to_vectors(match(gather, box, options), box, always, options)


def checked(a: ArrayLike, b: ArrayLike, mask: Mask) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both images as arrays, and (2, rows, columns) of what is masked in each."""
    images = np.asarray(a), np.asarray(b)
    for name, image in zip("ab", images, strict=True):
        if image.ndim != 2 or image.dtype.kind not in "buif" or min(image.shape) < MIN_SIDE_PX:
            raise InputError(
                f"Image {name} has the shape {image.shape} and the type {image.dtype}. Give a 2-D array of real "
                f"numbers, at least {MIN_SIDE_PX} px on each side; of a colour image, one channel."
            )
    shape = images[0].shape
    if images[1].shape != shape:
        raise InputError(f"Image a has the shape {shape} and b {images[1].shape}. Give two of the same shape.")
    masked = np.zeros((2, *shape), bool)
    masks = mask if isinstance(mask, tuple) and len(mask) == 2 else (mask, mask)
    for k, (given, image, own) in enumerate(zip((a, b), images, masks, strict=True)):
        if own is not None:
            if np.shape(own) != shape:
                raise InputError(f"The mask has the shape {np.shape(own)} and the images {shape}. Give one like them.")
            masked[k] = np.asarray(own) != 0
        if isinstance(given, np.ma.MaskedArray):
            masked[k] |= np.ma.getmaskarray(given)
        if image.dtype.kind == "f":
            masked[k] |= ~np.isfinite(image)
    return *images, masked


@dataclass(frozen=True, eq=False)
class Reading:
    """A match at some points. Displacements and uncertainties are (2, ...), and NaN unless measured or replaced."""

    displacement_px: np.ndarray
    uncertainty_px: np.ndarray
    peak_ratio: np.ndarray
    status: np.ndarray


def read_match(found: Match, box: Box, masked: np.ndarray, x_px: np.ndarray, y_px: np.ndarray) -> Reading:
    """Points outside the frame count as masked."""
    row, column = (np.rint(np.nan_to_num(px, nan=-1).clip(-1, 1e9)).astype(np.int64) for px in (y_px, x_px))
    free = (row >= 0) & (row < masked.shape[0]) & (column >= 0) & (column < masked.shape[1])
    free[free] = ~masked[row[free], column[free]]
    x, y = x_px[free] - float(box[1].start), y_px[free] - float(box[0].start)
    cells = (row[free] - box[0].start) // CELL, (column[free] - box[1].start) // CELL
    log_variance = Field(np.log(found.variance.values), found.variance.cell_px)  # a cubic must not undershoot 0
    values, status = np.full((5, *free.shape), np.nan, np.float32), np.full(free.shape, Status.MASKED, np.int8)
    values[:, free] = [*found.field.at(x, y), *np.exp(log_variance.at(x, y) / 2), found.peak_ratio[cells]]
    status[free] = found.status[cells]
    status[free & ~np.isfinite(values[:4]).all(axis=0)] = Status.REJECTED
    values[:4, status == Status.REJECTED] = np.nan
    return Reading(values[:2], values[2:4], values[4], status)


def _to_vectors(found: Match, box: Box, masked: np.ndarray, options: Options) -> xr.Dataset:
    y_px, x_px = (np.arange(min(step, n) // 2, n, step) for n, step in zip(masked.shape, options.step_px, strict=True))
    read = read_match(found, box, masked, *np.meshgrid(x_px, y_px))
    dims = ("y_px", "x_px")
    variables: dict[str, Any] = {
        name: (dims, values, {"long_name": meaning, "units": "px"})
        for name, values, meaning in (
            ("u_px", read.displacement_px[0], "displacement to the right"),
            ("v_px", read.displacement_px[1], "displacement downwards"),
            ("u_uncertainty_px", read.uncertainty_px[0], "standard uncertainty of u_px"),
            ("v_uncertainty_px", read.uncertainty_px[1], "standard uncertainty of v_px"),
        )
    }
    variables |= {"peak_ratio": (dims, read.peak_ratio), "status": (dims, read.status, STATUS_ATTRIBUTES)}
    return xr.Dataset(variables, coords={"y_px": y_px, "x_px": x_px})
