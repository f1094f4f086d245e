"""From rows and depths (pixels off the wall along a row) to millimetres, through a table of the calibration."""

from typing import NamedTuple

import numpy as np

from plif._jit import subroutine
from plif.calibration import Calibration
from plif.film.orientation import Orientation

TABLE_ROWS = 32  # rows between entries; along the wall the map is nearly linear. Across it, each pixel has one.
MAX_PROFILE_POINTS = 256


class Geometry(NamedTuple):
    """Arrays have one entry for each upright row, except the tables."""

    wall: np.ndarray
    """The wall's column."""
    open_depth: np.ndarray
    """The depth at which the view or the first ignored pixel ends it; 0 where the wall cannot be seen."""
    ends_mm: np.ndarray
    """The axial position at the wall where each row begins, and where the last ends."""
    axial_mm: np.ndarray
    distance_mm: np.ndarray
    profile_points: int


def tabulate(
    calibration: Calibration, orientation: Orientation, wall: np.ndarray, open_depth: np.ndarray, *, from_wall: bool
) -> Geometry:
    """With ``from_wall``, distances count from ``wall`` itself, which a lens may bend off the calibration's line."""
    rows, columns = orientation.shape
    row = np.arange(0, rows + TABLE_ROWS, TABLE_ROWS, dtype=float)
    depth = np.arange(max(int(columns - wall.min()), 0) + 2)
    slope = (wall[-1] - wall[-2]) * np.maximum(row - (rows - 1), 0)
    column = (np.interp(row, np.arange(rows), wall) + slope)[:, None] + depth
    axial, distance = calibration.to_world(*orientation.to_raw(row[:, None], column))
    if from_wall:
        distance = distance - distance[:, :1]
    centres = np.interp(np.arange(rows), row, axial[:, 0])
    steps = np.gradient(centres)
    ends = np.append(centres - steps / 2, centres[-1] + steps[-1] / 2)
    points = -(-rows // -(-rows // MAX_PROFILE_POINTS))
    axial, distance = (np.ascontiguousarray(table, np.float32) for table in (axial, distance))
    return Geometry(wall, open_depth, ends, axial, distance, points)


def profile_grid_mm(geometry: Geometry) -> np.ndarray:
    """The centres of the profile's bins."""
    return np.linspace(geometry.ends_mm[0], geometry.ends_mm[-1], 2 * geometry.profile_points + 1)[1::2].copy()


@subroutine
def look_up(table: np.ndarray, row: float, depth: float) -> float:
    """Bilinear, and linear beyond the table."""
    place = row / TABLE_ROWS
    i, j = min(max(int(place), 0), table.shape[0] - 2), min(max(int(depth), 0), table.shape[1] - 2)
    upper = table[i, j] + (depth - j) * (table[i, j + 1] - table[i, j])
    lower = table[i + 1, j] + (depth - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return upper + (place - i) * (lower - upper)
