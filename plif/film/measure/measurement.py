"""What is reported of one frame."""

from dataclasses import dataclass, field

import numpy as np

from plif.settings import Settings

OBJECT_COLUMNS = ("x_px", "y_px", "axial_mm", "wall_distance_mm", "diameter_mm", "aspect_ratio", "focus", "at_edge")
_FRAME_COLUMNS = (
    "thickness_mm",
    "film_area_mm2",
    "roughness_mm",
    "wetted_fraction",
    "max_thickness_mm",
    "droplet_count",
    "bubble_count",
    "core_area_mm2",
    "droplet_density_per_mm2",
    "bubble_fraction",
    "clipped_fraction",
)


def frame_columns(settings: Settings) -> tuple[str, ...]:
    """The keys of :attr:`Measurement.values`, in order."""
    return (*_FRAME_COLUMNS, "thickness_corrected_mm") if settings.film.mirror_correction else _FRAME_COLUMNS


@dataclass(frozen=True, eq=False)
class Measurement:
    """One frame's numbers."""

    values: dict[str, float]
    """NaN where not measured."""
    flags: tuple[str, ...]
    profile_mm: np.ndarray = field(repr=False)
    """Film area per length of wall on ``Survey.axial_mm``; NaN where the wall is ignored or out of view."""
    droplets: np.ndarray = field(repr=False)
    """One row each, with ``OBJECT_COLUMNS``."""
    bubbles: np.ndarray = field(repr=False)
