"""A rig's optics, complete and checked."""

import math
from dataclasses import dataclass

from plif.errors import InputError
from plif.settings.optics import OpticsSettings

WATER_INDEX = 1.333
FLAT_RADIUS_MM = 1e5  # a film of 1 mm on it is flat to a part in 1e5, and doubles still resolve it to a nanometre
FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
NEEDED = ("view_angle_deg", "sheet_width_mm", "wall_thickness_mm", "bath_refractive_index", "wall_refractive_index")


@dataclass(frozen=True)
class Rig:
    """Concentric bath, tube, film and core, seen by parallel rays. Lengths are in mm."""

    view_angle_deg: float
    sheet_width_mm: float
    radius: float
    outer: float
    bath: float
    wall: float
    liquid: float

    @classmethod
    def of(cls, section: OpticsSettings, pipe_diameter_mm: float | None) -> "Rig":
        check_complete(section)
        if not (section.flat_wall or pipe_diameter_mm):
            raise InputError(
                "With [optics] the bore must be stated, as the correction depends on it. Give pipe_diameter_mm under "
                "[rig], in target.toml or in conditions.csv, or set flat_wall = true under [optics]."
            )
        given = {"wall_thickness_mm": 1.0, "liquid_refractive_index": WATER_INDEX} | section._stated
        radius = FLAT_RADIUS_MM if section.flat_wall or not pipe_diameter_mm else pipe_diameter_mm / 2
        indices = [given[f"{medium}_refractive_index"] for medium in ("bath", "wall", "liquid")]
        return cls(
            given["view_angle_deg"], given["sheet_width_mm"], radius, radius + given["wall_thickness_mm"], *indices
        )

    @property
    def flat(self) -> bool:
        return self.radius == FLAT_RADIUS_MM

    @property
    def sideways(self) -> bool:
        """Whether the camera looks along a flat wall, so that no ray meets it or a smooth film."""
        return self.flat and self.view_angle_deg == 90

    @property
    def sheet_sigma(self) -> float:
        return self.sheet_width_mm / FWHM_PER_SIGMA

    @property
    def critical_deg(self) -> float:
        """The incidence beyond which the interface reflects all light."""
        return math.degrees(math.asin(1 / self.liquid))


def check_complete(section: OpticsSettings) -> None:
    missing = [key for key in NEEDED if key not in section._stated and not (section.flat_wall and "thickness" in key)]
    if missing:
        raise InputError(f"[optics] lacks {' and '.join(missing)}. Give each: none of them is guessed.")
