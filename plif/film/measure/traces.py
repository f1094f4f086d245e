"""Traces in millimetres, without the frames."""

import math
from dataclasses import dataclass

import numpy as np

from plif.calibration import Calibration
from plif.film.measure.film import measure_film
from plif.film.orientation import Orientation
from plif.film.segment.traces import Traced, Tracer
from plif.film.survey.geometry import tabulate
from plif.film.survey.wall import wall_columns

SLACK_ROWS = 0.5  # by which a trace may stop short of a cell's end


@dataclass(frozen=True)
class TracedFilm:
    profile_mm: np.ndarray
    """Film area per length of wall; NaN before the trace begins and after it ends, 0 in its gaps."""
    area_mm2: float
    wall_offset_mm: float
    """Median wall distance of the traced areas' wall side; NaN if there are only lines."""


class TraceScale:
    """Measures traces on the grid of a run's profiles, from the wall of its calibration."""

    def __init__(self, calibration: Calibration) -> None:
        assert calibration.wall_side
        self._calibration, orientation = calibration, Orientation(calibration.shape, calibration.wall_side)
        wall = wall_columns(calibration, orientation)
        self.tracer = Tracer(orientation, wall)
        self._geometry = tabulate(calibration, orientation, wall, np.full(len(wall), np.inf), from_wall=True)

    def measure(self, traced: Traced) -> TracedFilm:
        film, ends = measure_film(traced.segmentation, self._geometry), self._geometry.ends_mm
        start, stop = np.interp(np.add(traced.rows, (-SLACK_ROWS, SLACK_ROWS)), np.arange(len(ends)) - 0.5, ends)
        cells = np.linspace(ends[0], ends[-1], len(film.profile_mm) + 1)
        row, depth = traced.floor.T
        _, floor_mm = self._calibration.to_world(
            *self.tracer.orientation.to_raw(row, self.tracer.wall[row.astype(int)] + depth)
        )
        return TracedFilm(
            profile_mm=np.where((cells[:-1] >= start) & (cells[1:] <= stop), film.profile_mm.astype(float), np.nan),
            area_mm2=film.area_mm2,
            wall_offset_mm=float(np.median(floor_mm)) if len(row) else math.nan,
        )
