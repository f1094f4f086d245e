"""Dots that the wall cuts. What is left of one looks like a dot, but its centre is too far in, just where it counts."""

import numpy as np
from scipy.spatial import KDTree

from plif.calibration.edge import Edge
from plif.calibration.grid import Grid
from plif.calibration.mapping import PlaneMap
from plif.calibration.wall import fit_line

MIN_INK = 0.92  # width times contrast, over that of the dots further in; blur keeps this product
NEIGHBOURS = 4


def cut_dots(grid: Grid, plane: PlaneMap, edges: list[Edge], spacing_mm: float) -> np.ndarray:
    """Which dots reach an edge of the target or, if none is seen, are too small for the last before the wall."""
    mm = plane.to_plane(grid.outlines.centre)
    cut = np.zeros(len(mm), bool)
    for edge in edges:
        line = fit_line(plane.to_plane(edge.px), tolerance=np.inf)
        cut |= np.abs((mm - line.point) @ line.normal) < grid.dot.radius * spacing_mm
    if edges or not plane.refraction:
        return cut
    outwards = mm @ plane.refraction.normal
    last = outwards > outwards.max() - spacing_mm / 2
    ink = np.ptp(plane.to_plane(grid.outlines.points) @ plane.refraction.normal, axis=1) * grid.outlines.contrast
    usual = np.median(ink[~last][KDTree(mm[~last]).query(mm[last], NEIGHBOURS)[1]], axis=1)
    cut[last] = ink[last] < MIN_INK * usual
    return cut
