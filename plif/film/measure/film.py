"""The film in millimetres. Our own outlines, a user's masks and ImageJ traces all come through here."""

from dataclasses import dataclass

import numpy as np

from plif._jit import kernel
from plif.film.segment.segmentation import Segmentation
from plif.film.survey.geometry import Geometry, look_up


@dataclass(frozen=True, eq=False)
class Film:
    """Over the length of wall that could be measured."""

    heights_mm: np.ndarray
    """Film area per length of wall in each upright row; NaN where it is not known."""
    profile_mm: np.ndarray
    length_mm: float
    thickness_mm: float
    roughness_mm: float
    wetted_fraction: float
    max_thickness_mm: float

    @classmethod
    def of(cls, heights_mm: np.ndarray, geometry: Geometry) -> "Film":
        profile = np.empty(geometry.profile_points, np.float32)
        return cls(heights_mm, profile, *_summarise(geometry, heights_mm, profile))

    @property
    def area_mm2(self) -> float:
        return self.thickness_mm * self.length_mm


def measure_film(segmentation: Segmentation, geometry: Geometry, margin_px: float = 0.0) -> Film:
    """A row whose film comes within ``margin_px`` of an ignored pixel is left out."""
    shapes = segmentation._shapes
    heights = _heights(geometry, shapes.edge, shapes.runs, shapes.shift, margin_px)
    if shapes.lost is not None:
        heights[shapes.lost] = np.nan
    return Film.of(heights, geometry)


@kernel
def _heights(geometry: Geometry, edge: np.ndarray, runs: np.ndarray, shift: float, margin: float) -> np.ndarray:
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
def _summarise(
    geometry: Geometry, heights: np.ndarray, profile: np.ndarray
) -> tuple[float, float, float, float, float]:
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
