"""Droplets and bubbles in millimetres."""

import numpy as np

from plif._jit import kernel
from plif.film.ellipses import AT_EDGE, DEPTH, FOCUS, LEAN, ROW, SPREAD_ACROSS, SPREAD_ALONG
from plif.film.measure.measurement import OBJECT_COLUMNS
from plif.film.survey.core import Core
from plif.film.survey.geometry import Geometry, look_up
from plif.film.survey.layout import Layout

DISTANCE, DIAMETER, ASPECT = map(OBJECT_COLUMNS.index, ("wall_distance_mm", "diameter_mm", "aspect_ratio"))


def measure_objects(ellipses: np.ndarray, layout: Layout, shift: float, min_diameter_mm: float) -> np.ndarray:
    """Rows of OBJECT_COLUMNS, without the objects that are too small or lie in the ignored region."""
    return _wanted(_in_mm(ellipses, layout, shift), layout, min_diameter_mm)


def measure_core(
    ellipses: np.ndarray, layout: Layout, core: Core, shift: float, min_diameter_mm: float
) -> tuple[np.ndarray, np.ndarray]:
    """The droplets, at their true place and size, and the spots in the blind zone as they appear."""
    objects = _in_mm(ellipses, layout, shift)
    if (real := core.holds(objects[:, DISTANCE])).any():
        ends, seen = layout.geometry.ends_mm, objects[:, DISTANCE]
        length = 2 * np.sqrt(ellipses[:, SPREAD_ALONG]) * (ends[-1] - ends[0]) / (len(ends) - 1)
        width = objects[:, DIAMETER] ** 2 / length * np.interp(seen, core.seen_mm, core.widening)
        stretch = length / width
        true = np.interp(seen, core.seen_mm, core.true_mm), np.sqrt(length * width), np.maximum(stretch, 1 / stretch)
        objects[np.ix_(real, np.array([DISTANCE, DIAMETER, ASPECT]))] = np.transpose(true)[real]
    return _wanted(objects[real], layout, min_diameter_mm), _wanted(objects[~real], layout, min_diameter_mm)


def _in_mm(ellipses: np.ndarray, layout: Layout, shift: float) -> np.ndarray:
    orientation = layout.orientation
    flip_at = orientation.shape[1] - 1 if orientation.flipped else 0
    return _describe(layout.geometry, ellipses, shift, orientation.transposed, flip_at)


def _wanted(objects: np.ndarray, layout: Layout, min_diameter_mm: float) -> np.ndarray:
    if min_diameter_mm:
        objects = objects[objects[:, DIAMETER] >= min_diameter_mm]
    if not len(layout.sensor.ignore):
        return objects
    places = tuple(np.rint(objects[:, 1::-1]).astype(int).T)
    return objects[layout.sensor.ignore[np.ravel_multi_index(places, layout.orientation.raw_shape, mode="clip")] == 0]


@kernel
def _describe(geometry: Geometry, ellipses: np.ndarray, shift: float, transposed: bool, flip_at: int) -> np.ndarray:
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
