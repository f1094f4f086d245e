"""What is reported of one frame."""

from dataclasses import dataclass, field

import numpy as np

from plif.settings import Settings

OBJECT_COLUMNS = ("x_px", "y_px", "axial_mm", "wall_distance_mm", "diameter_mm", "aspect_ratio", "focus", "at_edge")
BUBBLE_COLUMNS = (*OBJECT_COLUMNS, "in_sheet")  # with optics
FAR_COLUMN = "far_thickness_mm"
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
    "valid_fraction",
    "misfit",
)
_OPTICS_COLUMNS = (
    "thickness_apparent_mm",
    "thickness_uncertainty_mm",
    "thickness_systematic_mm",
    "spot_count",
    "bubble_in_sheet_count",
)


def frame_columns(settings: Settings, *, optics: bool = False, far: bool = False) -> tuple[str, ...]:
    """The keys of ``Measurement.values``, in order."""
    corrected = ("thickness_corrected_mm",) * settings.film.mirror_correction
    return _FRAME_COLUMNS + corrected + _OPTICS_COLUMNS * optics + (FAR_COLUMN,) * far


def object_columns(*, optics: bool) -> dict[str, tuple[str, ...]]:
    """The columns of each kind of object in a ``Measurement``."""
    return {
        "droplets": OBJECT_COLUMNS,
        "bubbles": BUBBLE_COLUMNS if optics else OBJECT_COLUMNS,
        "spots": OBJECT_COLUMNS,
    }


@dataclass(frozen=True, eq=False)
class Measurement:
    """One frame's numbers."""

    values: dict[str, float]
    """NaN where not measured."""
    flags: tuple[str, ...]
    profile_mm: np.ndarray = field(repr=False)
    """Film area per length of wall on ``Survey.axial_mm``; NaN where the wall is ignored or out of view."""
    apparent_profile_mm: np.ndarray = field(repr=False)
    """The same for the bright band. Without optics, the two are one."""
    droplets: np.ndarray = field(repr=False)
    """One row each, with ``OBJECT_COLUMNS``."""
    bubbles: np.ndarray = field(repr=False)
    """With optics, they have ``BUBBLE_COLUMNS``."""
    spots: np.ndarray = field(repr=False)
    """With optics: what is bright beyond the interface and is no droplet, where the calibration puts it."""
