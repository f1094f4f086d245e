"""Settings of the map from pixels to millimetres."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from plif.settings.base import Section, WallSide

Layout = Literal["square", "staggered", "hexagonal", "chessboard"]
RefractiveIndex = Annotated[float, Field(ge=1.0, le=2.5)]


class CalibrationSettings(Section):
    """The ``[calibration]`` section."""

    dot_spacing_mm: PositiveFloat | None = None
    """Distance between neighbouring dots of the target, or the side of a chessboard's square; wins over
    ``target.toml``."""
    layout: Layout | None = None
    """How the marks are arranged; found from the image if not given, except ``staggered``. On such a plate the spacing
    is that along a row, and the rows lie half a spacing apart."""
    pixel_size_mm: PositiveFloat | None = None
    """A plain scale, for frames without a target."""
    dots: Path | None = None
    """Your own table of dots (``x_px``, ``y_px``, ``x_mm``, ``y_mm``), used instead of detecting them."""
    wall: WallSide | None = None
    """The side of the frame on which the wall lies; found from the images if not given."""
    wall_px: tuple[tuple[float, float], ...] | None = None
    """Two or more ``[x, y]`` points on the wall in the raw frame, used instead of finding it."""
    crop_origin_px: tuple[float, float] | None = None
    """``[x, y]`` of the frames' top left pixel in the target's image, where the camera's region differed."""
    binning: PositiveFloat | tuple[PositiveFloat, PositiveFloat] | None = None
    """How many of the target's pixels make the side of one of the frames', such as 2, or ``[2, 1]`` for x and y."""
    pipe_diameter_mm: PositiveFloat | None = None
    """The bore, which constrains the fit of the refraction; fitted if not given."""
    wall_refractive_index: RefractiveIndex | None = None
    """Of the pipe (acrylic 1.49, FEP 1.34). With the liquid's, it constrains the fit of the refraction."""
    liquid_refractive_index: RefractiveIndex | None = None
    """Of the liquid in the pipe (water 1.333). Give both indices or neither."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.wall_px is not None and len(set(self.wall_px)) < 2:
            raise ValueError("wall_px needs two or more different points, as in [[1245, 36], [1235, 1003]]")
        if (self.wall_refractive_index is None) != (self.liquid_refractive_index is None):
            raise ValueError("give both wall_refractive_index and liquid_refractive_index, or neither")
        return self
