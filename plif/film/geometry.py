"""From rows and depths (pixels off the wall along a row) to millimetres, through a table of the calibration."""

from typing import NamedTuple

import numpy as np

from plif._jit import kernel, subroutine
from plif.calibration import Calibration
from plif.film.ellipse import AT_EDGE, DEPTH, FOCUS, LEAN, ROW, SPREAD_ACROSS, SPREAD_ALONG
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


@kernel
def film_heights(geometry: Geometry, edge: np.ndarray, runs: np.ndarray, shift: float, margin: float) -> np.ndarray:
    """Film area per length of wall in each row, in mm; NaN where the film may go on under ignored pixels."""
    table, heights = geometry.distance_mm, np.empty(len(edge))
    for row in range(len(edge)):
        if edge[row] + margin > geometry.open_depth[row]:
            heights[row] = np.nan
        else:
            heights[row] = max(look_up(table, float(row), edge[row] - shift), 0.0) if edge[row] > 0 else 0.0
    for k in range(len(runs)):
        heights[int(runs[k, 0])] += look_up(table, runs[k, 0], runs[k, 2]) - look_up(table, runs[k, 0], runs[k, 1])
    return heights


@kernel
def summarise(geometry: Geometry, heights: np.ndarray, profile: np.ndarray) -> tuple[float, float, float, float, float]:
    """Fill the profile. Returns the length of wall measured, and the mean, spread, wet share and top of the heights."""
    ends = geometry.ends_mm
    length = area = squares = wet = top = 0.0
    for row in range(len(heights)):
        step, height = ends[row + 1] - ends[row], heights[row]
        if height >= 0:
            length += step
            area += step * height
            squares += step * height * height
            wet += step * (height > 0)
            top = max(top, height)
    width, row = (ends[-1] - ends[0]) / len(profile), 0
    for k in range(len(profile)):
        low = ends[0] + k * width
        while ends[row + 1] <= low:
            row += 1
        covered = total = 0.0
        for other in range(row, len(heights)):
            overlap = min(ends[other + 1], low + width) - max(ends[other], low)
            if overlap <= 0:
                break
            if heights[other] >= 0:
                covered += overlap
                total += overlap * heights[other]
        profile[k] = total / covered if covered > width / 2 else np.nan
    mean = area / length
    return length, mean, np.sqrt(max(squares / length - mean * mean, 0.0)), min(wet / length, 1.0), top


@kernel
def describe(geometry: Geometry, ellipses: np.ndarray, shift: float, transposed: bool, flip_at: int) -> np.ndarray:
    """Rows of OBJECT_COLUMNS. ``flip_at`` is the last upright column if the frame is flipped, and else 0."""
    objects = np.empty((len(ellipses), 8))
    for k in range(len(ellipses)):
        ellipse = ellipses[k]
        row, depth = ellipse[ROW], ellipse[DEPTH]
        column = geometry.wall[min(max(int(row + 0.5), 0), len(geometry.wall) - 1)] + depth
        across = flip_at - column if flip_at else column
        objects[k, 0], objects[k, 1] = (row, across) if transposed else (across, row)
        half = np.sqrt(ellipse[SPREAD_ACROSS]) / 2
        slopes = np.empty((2, 2))
        for axis, table in enumerate((geometry.axial_mm, geometry.distance_mm)):
            objects[k, 2 + axis] = look_up(table, row, depth - shift)
            slopes[axis, 0] = look_up(table, row + 0.5, depth) - look_up(table, row - 0.5, depth)
            slopes[axis, 1] = (look_up(table, row, depth + half) - look_up(table, row, depth - half)) / (2 * half)
        # The product and the sum of the squared half-axes in mm give the size and the shape.
        product = abs(slopes[0, 0] * slopes[1, 1] - slopes[0, 1] * slopes[1, 0]) * np.sqrt(
            ellipse[SPREAD_ALONG] * ellipse[SPREAD_ACROSS] - ellipse[LEAN] ** 2
        )
        total = 0.0
        for axis in range(2):
            by_row, by_depth = slopes[axis, 0], slopes[axis, 1]
            total += by_row * (by_row * ellipse[SPREAD_ALONG] + 2 * by_depth * ellipse[LEAN])
            total += by_depth * by_depth * ellipse[SPREAD_ACROSS]
        stretch = max(total / (2 * product), 1.0)
        objects[k, 4], objects[k, 5] = 2 * np.sqrt(product), stretch + np.sqrt(stretch * stretch - 1)
        objects[k, 6], objects[k, 7] = ellipse[FOCUS], ellipse[AT_EDGE]
    return objects
