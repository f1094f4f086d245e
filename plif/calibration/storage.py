"""The stored form of a calibration, which docs/calibration.md describes. Version 1 must stay readable for ever."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, ValidationError, model_validator

from plif.calibration.framing import Framing
from plif.calibration.mapping import Lens, PlaneMap, exponents
from plif.calibration.record import FitRecord
from plif.calibration.refraction import Refraction
from plif.calibration.wall import Wall, WallSource
from plif.errors import InputError
from plif.settings.base import WallSide
from plif.settings.optics import OpticsSettings

FORMAT_VERSION = 2  # Version 1 only lacks keys, columns and files, so it is read as it is.

Pair = tuple[float, float]
Curve = Annotated[list[PositiveFloat], Field(min_length=2)]


class _Part(BaseModel):
    # Unknown keys pass: a later plif may add some without a new version.
    model_config = ConfigDict(allow_inf_nan=False)


class _Lens(_Part):
    centre_px: Pair
    unit_px: PositiveFloat
    degree: Annotated[int, Field(ge=1, le=20)]
    coefficients_mm: tuple[list[float], list[float]]
    perspective: Pair
    box_px: tuple[Pair, Pair]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {len(row) for row in self.coefficients_mm} != {len(exponents(self.degree))}:
            raise ValueError("the number of coefficients does not match the degree")
        if not np.all(np.less_equal(*self.box_px)):
            raise ValueError("box_px is empty")
        return self


class _Refraction(_Part):
    angle_rad: float
    wall_mm: float
    radius_mm: PositiveFloat
    index_ratio: Annotated[float, Field(gt=1)]
    yaw: float
    outer: float
    divergence: float
    pitch: float


class _Wall(_Part):
    origin_mm: Pair
    axial: Pair
    inward: Pair
    side: WallSide | None
    source: WallSource | None

    @model_validator(mode="after")
    def _check(self) -> Self:
        axes = np.array([self.axial, self.inward])
        if not np.allclose(axes @ axes.T, np.eye(2), atol=1e-6):
            raise ValueError("axial and inward are not perpendicular unit vectors")
        return self


class _Fit(_Part):
    model: str
    dot_spacing_mm: PositiveFloat
    dots_px: Annotated[list[Pair], Field(min_length=1)]
    residuals_px: list[Pair]
    rejected_px: list[Pair]
    scale_uncertainty_x: Curve
    scale_uncertainty_y: Curve
    warnings: tuple[str, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.dots_px) != len(self.residuals_px):
            raise ValueError("dots_px and residuals_px differ in length")
        return self


class _Optics(OpticsSettings):
    pipe_diameter_mm: PositiveFloat | None = None


class _Framing(_Part):
    crop_origin_px: Pair
    binning: tuple[PositiveFloat, PositiveFloat]


class _Stored(_Part):
    shape: tuple[PositiveInt, PositiveInt]
    lens: _Lens
    refraction: _Refraction | None
    wall: _Wall
    fit: _Fit | None
    optics: _Optics | None = None
    framing: _Framing | None = None


def plain(part: Any) -> dict[str, Any] | None:
    if part is None:
        return None
    return {name: np.asarray(value).tolist() for name, value in asdict(part).items()}


def _build(kind: Any, part: _Part | None) -> Any:
    if part is None:
        return None
    values = dict(part)
    for field in fields(kind):
        if field.type is np.ndarray:
            array = np.array(values[field.name], dtype=float)
            values[field.name] = array if array.size else array.reshape(0, 2)
    return kind(**values)


def encode(shape: tuple[int, int], plane: PlaneMap, wall: Wall, fit: FitRecord | None) -> dict[str, Any]:
    """The parts of a calibration as plain lists and numbers."""
    parts = {"lens": plane.lens, "refraction": plane.refraction, "wall": wall, "fit": fit}
    return {"shape": list(shape), **{name: plain(part) for name, part in parts.items()}}


def decode(
    values: Any,
) -> tuple[tuple[int, int], PlaneMap, Wall, FitRecord | None, OpticsSettings | None, float | None, Framing | None]:
    """The checked parts of a stored calibration."""
    remedy = "Make it again with `plif calibrate`."
    version = values.get("format_version") if isinstance(values, Mapping) else None
    if type(version) is not int or version < 1:
        raise InputError(f"This is not a plif calibration: it has no valid format_version. {remedy}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"This calibration has format_version {version}, and this plif reads up to {FORMAT_VERSION}. Upgrade plif."
        )
    try:
        stored = _Stored.model_validate(dict(values))
    except ValidationError as error:
        fault = error.errors()[0]
        key, cause = ".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ").lower()
        raise InputError(f"This calibration is damaged ({key}: {cause}). {remedy}") from None
    plane = PlaneMap(_build(Lens, stored.lens), _build(Refraction, stored.refraction))
    if not plane.is_invertible(stored.shape):
        raise InputError(f"This calibration is damaged (its map folds over). {remedy}")
    stated = stored.optics._stated if stored.optics else {}
    bore_mm = stated.pop("pipe_diameter_mm", None)
    optics = OpticsSettings.model_validate(stated) if stated else None
    wall, fit = _build(Wall, stored.wall), _build(FitRecord, stored.fit)
    return stored.shape, plane, wall, fit, optics, bore_mm, _build(Framing, stored.framing)
