"""The calibration that users hold: a map, a wall and the record of the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from plif._wording import size
from plif.calibration.dewarping import dewarp
from plif.calibration.framing import Framing
from plif.calibration.mapping import Lens, PlaneMap, frame_corners, frame_grid
from plif.calibration.record import FitRecord
from plif.calibration.storage import FORMAT_VERSION, decode, encode, plain
from plif.calibration.wall import Wall, WallSource, border_wall, place_wall, user_wall, wall_through
from plif.errors import InputError
from plif.settings.base import WallSide
from plif.settings.calibration import CalibrationSettings
from plif.settings.optics import OpticsSettings

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FAR_SPACINGS = 2.0  # a target that touches the wall has a whole dot within about 1.3 spacings of it
UNCERTAIN_SCALE = 0.01  # beyond it, an error above the 1.5 % that plif aims for is no longer rare


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The map between raw pixels and millimetres along and from the wall. Immutable.

    ``x_px`` is the column and ``y_px`` the row, with pixel centres at whole numbers. ``axial_mm`` is 0 at the middle
    of the view and grows with the row (wall left or right) or the column (wall top or bottom). ``wall_distance_mm``
    is positive into the pipe.

    >>> settings = CalibrationSettings(wall_px=[[90, 0], [90, 50]])
    >>> calibration = Calibration.from_scale(0.01, (51, 101), settings)
    >>> calibration.wall_side, [round(float(mm), 6) for mm in calibration.to_world(70, 35)]
    ('right', [0.1, 0.2])
    """

    shape: tuple[int, int]
    """Rows and columns of the frames that the map is for."""
    _plane: PlaneMap
    _wall: Wall
    _fit: FitRecord | None
    _optics: OpticsSettings | None = None
    _bore_mm: float | None = None
    """That under ``[calibration]``, kept for the optics."""
    _framing: Framing | None = None
    """Where the frames lie in the target's image, if they are not the whole of it."""

    @classmethod
    def from_scale(
        cls, pixel_size_mm: float, shape: tuple[int, int], settings: CalibrationSettings | None = None
    ) -> "Calibration":
        """A plain scale, which corrects neither the lens nor refraction."""
        if not (np.isfinite(pixel_size_mm) and pixel_size_mm > 0):
            raise InputError(f"pixel_size_mm = {pixel_size_mm} is wrong: give a length above 0.")
        settings = settings or CalibrationSettings()
        shape = (int(shape[0]), int(shape[1]))
        coefficients = np.array([[0.0, 1, 0], [0, 0, 1]]) * pixel_size_mm
        plane = PlaneMap(Lens(np.zeros(2), 1.0, 1, coefficients, np.zeros(2), frame_corners(shape)))
        return with_user_wall(cls(shape, plane, border_wall(plane, shape, settings.wall), None), settings)

    @property
    def n_dots(self) -> int:
        """Dots used in the fit; 0 for a plain scale."""
        return len(self._fit.dots_px) if self._fit else 0

    @property
    def residual_px(self) -> float:
        """RMS distance of each dot from where a fit without it puts it; NaN for a plain scale."""
        return float(np.sqrt(np.mean(np.sum(self._fit.residuals_px**2, axis=1)))) if self._fit else np.nan

    @property
    def scale_uncertainty(self) -> float:
        """Relative standard uncertainty of distances within 0.1 mm of the wall; NaN for a plain scale.

        With no wall known, it is that in the middle of the dots. The target's own tolerance is not in it.
        """
        if not self._fit:
            return np.nan
        axis = int(self.wall_side in ("top", "bottom"))
        curve = (self._fit.scale_uncertainty_x, self._fit.scale_uncertainty_y)[axis]
        place = self._plane.to_pixel(self._wall.origin_mm) if self.wall_side else self._fit.dots_px.mean(axis=0)
        steps = np.linspace(0, self.shape[1 - axis] - 1, len(curve))
        return float(np.exp(np.interp(place[axis], steps, np.log(curve))))

    @property
    def dots(self) -> "pd.DataFrame":
        """The marks that were found: ``x_px``, ``y_px``, ``used``, ``residual_x_px`` and ``residual_y_px``.

        A residual is the dot less where a fit without it puts it; NaN for a mark that was not used.
        """
        import pandas as pd

        none = np.empty((0, 2))
        fit = self._fit
        used, rejected, residuals = (fit.dots_px, fit.rejected_px, fit.residuals_px) if fit else (none, none, none)
        values = np.block([[used, residuals], [rejected, np.full(rejected.shape, np.nan)]])
        table = pd.DataFrame(values, columns=["x_px", "y_px", "residual_x_px", "residual_y_px"])
        table.insert(2, "used", table.index < len(used))
        return table

    @property
    def dot_spacing_mm(self) -> float | None:
        """The distance between nearest dots; None for a plain scale."""
        return self._fit.dot_spacing_mm if self._fit else None

    @property
    def model(self) -> str:
        """The kind of map, in words."""
        return self._fit.model if self._fit else "plain scale"

    @property
    def wall_side(self) -> WallSide | None:
        """The side of the frame on which the wall lies, if known."""
        return self._wall.side

    @property
    def wall_source(self) -> WallSource | None:
        """Where the wall's position comes from; None if it has not been seen."""
        return self._wall.source

    @property
    def warnings(self) -> tuple[str, ...]:
        """What limits the trust in this calibration, in whole sentences."""
        if not self._fit:
            return ()
        if not self.wall_source:
            zero = "an estimate of it" if self.wall_side else "the frame's left border"
            unseen = (
                f"The target shows no wall, so wall_distance_mm counts from {zero} until the frames show one. "
                "To place it yourself, set wall_px under [calibration]."
            )
            return (*self._fit.warnings, unseen)
        found = list(self._fit.warnings)
        distances = self._wall.distance_mm(self._plane.to_plane(self._fit.dots_px))
        # With optics, the frames' edge may be that of guided light, and the rays give the scale in the film.
        if distances.min() > FAR_SPACINGS * self._fit.dot_spacing_mm and not self._optics:
            found.append(
                f"The wall lies {distances.min():.2f} mm from the last dots, so the scale in the film is "
                "extrapolated. Push the target against the wall and calibrate again."
            )
        behind = self._wall.distance_mm(self._plane.to_plane(self._fit.rejected_px))
        last_mm = min(distances.min(), behind[behind > 0].min(initial=np.inf)) + self._fit.dot_spacing_mm / 2
        if np.sum((behind > 0) & (behind < last_mm)) > max(np.sum(distances < last_mm), 2):
            found.append(
                "Most dots next to the wall do not follow the map and were left out, so the scale in the film may be "
                "wrong. Check in the picture that they are sharp and whole."
            )
        if distances.min() < -self._fit.dot_spacing_mm / 2:
            found.append(
                f"Dots of the target lie up to {-distances.min():.2f} mm behind the wall. Check the wall, and that "
                "the camera has not moved since the target was photographed."
            )
        if self.scale_uncertainty > UNCERTAIN_SCALE and not self._optics:
            found.append(
                f"The scale at the wall is uncertain by {100 * self.scale_uncertainty:.1f} %. Use a finer target, "
                "or set pipe_diameter_mm and the refractive indices under [calibration]."
            )
        return tuple(found)

    def to_world(self, x_px: ArrayLike, y_px: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """``(axial_mm, wall_distance_mm)`` of pixels; the arguments broadcast."""
        mm = self._plane.to_plane(_points(x_px, y_px)) - self._wall.origin_mm
        return mm @ self._wall.axial, mm @ self._wall.inward

    def to_pixel(self, axial_mm: ArrayLike, wall_distance_mm: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """``(x_px, y_px)`` of positions: the inverse of ``to_world``."""
        axes = np.array([self._wall.axial, self._wall.inward])
        px = self._plane.to_pixel(_points(axial_mm, wall_distance_mm) @ axes + self._wall.origin_mm)
        x_px, y_px = np.moveaxis(px, -1, 0).copy()
        return x_px, y_px

    def dewarp(self, image: ArrayLike, *, pixel_size_mm: float | None = None) -> "xr.DataArray":
        """A raw frame on an even grid of millimetres, the same way up, with NaN outside the view.

        The result has the coordinates ``axial_mm`` and ``wall_distance_mm``; ``.values`` is the bare float32 array.
        ``pixel_size_mm`` is by default that of the raw pixels' shorter side.
        """
        import xarray as xr

        flat = dewarp(self, image, pixel_size_mm)
        return xr.DataArray(flat.values, coords=list(flat.axes_mm.items()))

    def with_wall(self, x_px: ArrayLike, y_px: ArrayLike, side: WallSide) -> Self:
        """The same map, with the wall as the straight line (in mm) that most of these points follow."""
        return replace(self, _wall=wall_through(self._plane, self.shape, _points(x_px, y_px), side, "frames"))

    def to_dict(self) -> dict[str, Any]:
        """The content of ``calibration.json``."""
        figures = {"residual_px": self.residual_px, "scale_uncertainty": self.scale_uncertainty}
        return {
            "format_version": FORMAT_VERSION,
            "n_dots": self.n_dots,
            **{name: value if np.isfinite(value) else None for name, value in figures.items()},
            "warnings": list(self.warnings),
            **encode(self.shape, self._plane, self._wall, self._fit),
            **({"optics": self._optics._stated | {"pipe_diameter_mm": self._bore_mm}} if self._optics else {}),
            **({"framing": plain(self._framing)} if self._framing else {}),
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """The calibration that ``to_dict`` described."""
        return cls(*decode(values))

    def _facts(self) -> dict[str, str]:
        facts = {"frame": size(self.shape), "model": self.model}
        if self._fit:
            facts["dots"] = str(self.n_dots)
            facts["residual"] = f"{self.residual_px:.3f} px"
            facts["scale uncertainty"] = f"{100 * self.scale_uncertainty:.2f} %"
        facts["wall"] = f"{self.wall_side}, from the {self.wall_source}" if self.wall_source else "not seen"
        if self._optics:
            facts["optics"] = f"seen at {self._optics.view_angle_deg:g} degrees"
        return facts

    def __repr__(self) -> str:
        return f"<Calibration {'; '.join(f'{name}: {value}' for name, value in self._facts().items())}>"

    def _repr_html_(self) -> str:
        rows = [*self._facts().items(), *(("warning", text) for text in self.warnings)]
        cells = "".join(f"<tr><th>{name}</th><td>{escape(value)}</td></tr>" for name, value in rows)
        return f"<table><caption>Calibration</caption>{cells}</table>"


def _points(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    return np.stack(np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float)), axis=-1)


def with_user_wall(calibration: Calibration, settings: CalibrationSettings) -> Calibration:
    """The calibration with the wall of ``settings.wall_px``, if that is set."""
    if settings.wall_px is None:
        return calibration
    dots = calibration._fit.dots_px if calibration._fit else None
    return replace(calibration, _wall=user_wall(calibration._plane, calibration.shape, settings, dots))


def reframed(calibration: Calibration, shape: tuple[int, int], framing: Framing) -> Calibration:
    """The calibration for frames of `shape` that lie so in the target's image. Applying it twice changes nothing."""
    change, wall, fit = framing.within(calibration._framing), calibration._wall, calibration._fit
    plane = replace(calibration._plane, lens=change.lens(calibration._plane.lens))
    if wall.side and (fit or wall.source):
        wall = place_wall(plane, shape, wall.origin_mm, wall.inward, side=wall.side, source=wall.source)
    else:
        wall = border_wall(plane, shape, wall.side)
    fit = fit and change.record(fit, calibration.shape, shape)
    return replace(calibration, shape=shape, _plane=plane, _wall=wall, _fit=fit, _framing=framing)


def plain_scale(
    pixel_size_mm: float, pixel_aspect: float, shape: tuple[int, int], settings: CalibrationSettings
) -> Calibration:
    """As ``Calibration.from_scale``, for pixels of that height which are `pixel_aspect` times as wide."""
    square = Calibration.from_scale(pixel_size_mm, shape, settings)
    if pixel_aspect == 1:
        return square
    oblong = reframed(square, square.shape, Framing(np.zeros(2), np.array([pixel_aspect, 1])))
    return with_user_wall(replace(oblong, _framing=None), settings)


def wall_shift_mm(a: Calibration, b: Calibration) -> float:
    """The largest distance, within the view, between the walls of two calibrations of one map."""
    grid = frame_grid(a.shape, 2)
    axial, _ = a.to_world(grid[..., 0], grid[..., 1])
    return float(np.abs(b.to_world(*a.to_pixel([axial.min(), axial.max()], 0.0))[1]).max())
