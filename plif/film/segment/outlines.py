"""The film of a segmentation as polygons, for overlays and for ImageJ."""

import cv2
import numpy as np
from skimage.measure import find_contours

from plif.film.segment.shapes import Shapes

OUTLINE_TOLERANCE_PX = 0.1


def outline_film(shapes: Shapes) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Closed polygons round the film, and their stretches that face the gas, as x and y in the raw frame."""
    wall, rows = shapes.wall, len(shapes.wall)
    closed, facing = [], []
    for contour in find_contours(np.pad(shapes.inside_px(), ((1, 1), (0, 0)), constant_values=-1e9), 0):
        row, depth = contour[:, 0] - 1, np.maximum(contour[:, 1] - 0.5, 0)
        cut = (row < 0) | (row > rows - 1)
        row = np.where(cut, np.where(row < 0, -0.5, rows - 0.5), row)
        points = np.column_stack(shapes.orientation.to_raw(row, np.interp(row, np.arange(rows), wall) + depth))
        closed.append(_simplified(points))
        free = ~cut & (depth > 1e-3)
        start = int(np.argmin(free))
        points, free = np.roll(points, -start, axis=0), np.roll(free, -start)
        breaks = np.flatnonzero(np.diff(free)) + 1
        parts = zip(np.split(points, breaks), np.split(free, breaks), strict=True)
        facing += [_simplified(part) for part, is_free in parts if is_free[0] and len(part) > 1]
    return closed, facing


def _simplified(points: np.ndarray) -> np.ndarray:
    """Without the points that lie on a line. The ends stay; OpenCV would drop a last point that repeats the first."""
    kept = cv2.approxPolyDP(points[:-1].astype(np.float32), OUTLINE_TOLERANCE_PX, False)[:, 0]
    return np.vstack([kept, points[-1:].astype(np.float32)]).astype(float)
