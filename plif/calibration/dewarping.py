"""A raw frame on an even grid of millimetres. Without xarray, whose import takes longer than the work."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from plif.calibration.mapping import PlaneMap, frame_grid
from plif.calibration.sampling import sample
from plif.errors import InputError
from plif.settings.base import WallSide

MAX_GROWTH = 16  # in pixels; only a strongly oblique view comes near it


class WorldMap(Protocol):
    """What dewarping needs of a calibration."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def wall_side(self) -> WallSide | None: ...
    @property
    def _plane(self) -> PlaneMap: ...
    def to_world(self, x_px: ArrayLike, y_px: ArrayLike) -> tuple[np.ndarray, np.ndarray]: ...
    def to_pixel(self, axial_mm: ArrayLike, wall_distance_mm: ArrayLike) -> tuple[np.ndarray, np.ndarray]: ...


@dataclass(frozen=True, eq=False)
class Dewarped:
    values: np.ndarray
    axes_mm: dict[str, np.ndarray]
    """``axial_mm`` and ``wall_distance_mm``: that of the rows, then that of the columns."""


def dewarp(calibration: WorldMap, image: ArrayLike, pixel_size_mm: float | None) -> Dewarped:
    """What ``Calibration.dewarp`` describes."""
    image = np.asarray(image, dtype=np.float32)
    if image.shape != calibration.shape:
        raise InputError(f"The image has the shape {image.shape}, but the calibration is for {calibration.shape}.")
    grid = frame_grid(calibration.shape, 17)
    axial, distance = calibration.to_world(grid[..., 0], grid[..., 1])
    if pixel_size_mm is None:
        finest = np.median(np.linalg.norm(calibration._plane.jacobian(grid), axis=-2).min(axis=-1))
        pixel_size_mm = max(finest, np.sqrt(np.ptp(axial) * np.ptp(distance) / image.size / MAX_GROWTH))
    if not (np.isfinite(pixel_size_mm) and pixel_size_mm > 0):
        raise InputError(f"pixel_size_mm = {pixel_size_mm} is wrong: give a length above 0.")
    axial, distance = (np.arange(mm.min(), mm.max() + pixel_size_mm / 2, pixel_size_mm) for mm in (axial, distance))
    if calibration.wall_side in ("right", "bottom"):
        distance = distance[::-1]
    values = sample(image, *calibration.to_pixel(axial[:, None], distance))
    if calibration.wall_side in ("top", "bottom"):
        return Dewarped(values.T, {"wall_distance_mm": distance, "axial_mm": axial})
    return Dewarped(values, {"axial_mm": axial, "wall_distance_mm": distance})
