"""Settings of what lies between the camera and the sheet."""

from pydantic import Field, PositiveFloat

from plif.settings.base import Section
from plif.settings.calibration import RefractiveIndex


class OpticsSettings(Section):
    """The ``[optics]`` section, which may also stand in a ``target.toml``."""

    view_angle_deg: float | None = Field(default=None, ge=15, le=90)
    """Between the camera's axis and the sheet, from the wall's side. 90 is square to the sheet."""
    sheet_width_mm: float | None = Field(default=None, gt=0, le=5)
    """The sheet's full width at half height, in the film."""
    wall_thickness_mm: PositiveFloat | None = None
    """Of the tube."""
    bath_refractive_index: RefractiveIndex | None = None
    """Of what surrounds the tube: water 1.333, glycerol 1.474, air 1. For a bore in a flat-sided block, the wall's."""
    wall_refractive_index: RefractiveIndex | None = None
    """Of the tube: FEP 1.344, borosilicate 1.473, acrylic 1.49. Give it here or under ``[calibration]``."""
    liquid_refractive_index: RefractiveIndex | None = None
    """Of the film. Give it here or under ``[calibration]``; by default it is that of water, 1.333."""
    flat_wall: bool = False
    """The film lies on a flat wall, which needs no bore. At 90 degrees the camera looks along it, from the side."""

    @property
    def _stated(self) -> dict[str, float]:
        return self.model_dump(exclude_defaults=True)
