"""The tables and corrections of a condition, once its wall is known."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import cv2
import numpy as np

from plif.calibration import Calibration
from plif.errors import InputError
from plif.film.ellipses import NO_ELLIPSES
from plif.film.orientation import Orientation
from plif.film.pixels import BIN, BLUR_ACROSS_PX2, TAIL_BLURS, Sensor, as_counts, bin_frame
from plif.film.survey.camera import Camera
from plif.film.survey.geometry import TABLE_ROWS, Geometry, tabulate
from plif.film.survey.shake import Shake
from plif.film.survey.sight import Sight
from plif.film.survey.wall_edge import USUAL_BLUR_PX, Edge
from plif.settings.film import FilmSettings

MAX_GAIN = 10.0  # where the flat is dimmer still, dividing by it would only raise noise: that part is ignored
MIN_FLAT_SIGMAS = 5.0
MIN_OPEN_BLURS = 8.0  # a row with less room before an ignored pixel cannot show a film
FILM_DEPTH = 0.03  # of the view: where the scale is taken as that of the film


@dataclass(frozen=True, eq=False)
class References:
    """The user's images, each of the raw frame's shape."""

    dark: np.ndarray | None
    flat: np.ndarray | None
    ignore: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Layout:
    """All that the kernels need to know of a condition whose wall is known. Lengths are in pixels."""

    orientation: Orientation
    camera: Camera
    sensor: Sensor
    geometry: Geometry
    coarse_dark: np.ndarray
    coarse_gain: np.ndarray
    wall_cells: np.ndarray
    """The coarse column that holds the wall, in each coarse row."""
    undim: np.ndarray
    """For each depth, the factor that makes up for what the dye has absorbed of the sheet."""
    blur: float
    """Of the optics and of the smoothing together, across the wall."""
    film_stretch: float
    """How much longer than wide a circle looks near the wall."""
    core_stretch: float
    wall_seen: bool
    """Whether the wall's column is that of the edge in the frames, against which each frame's own is held."""
    follows_wall: bool
    """Whether a frame's small shift is taken out; not if the wall was given."""
    view_area_mm2: float
    usual_level: float
    """The film's light in the binned frames; 0 if none was seen."""
    stains: np.ndarray
    """Bright spots that stay put, as ellipses."""
    stain_light: np.ndarray
    """What each usually shows in a binned frame; 0 if that is too little to tell that the laser fired."""
    specks: np.ndarray
    """Dark ones."""
    mirror: float
    """The light just beyond the interface, as a share of the film's."""
    dry_light: float
    """What a lit but dry wall sends, if any was seen to; else 0."""
    may_dry: bool
    """Whether a frame without any light is more likely dry than a misfire."""
    lines: tuple[tuple[int, int, np.ndarray], ...]
    """For upright rows and for columns: their first and last pixel that is not ignored, and which of them count."""
    usually_dark: np.ndarray
    """False in the coarse cells that are lit in several surveyed frames, as by a far film, ghosts or echoes."""
    shake: Shake | None
    reach_cells: int = 0
    """How far from the wall the film's higher waves go."""
    slides: bool = False
    """Whether the stains move along the wall."""
    soft_px: float = 0.0
    """The blur of a surface that is softer than the wall; else 0."""
    grain: float = 0.0
    """The relative scatter of the light in clear film."""
    image_depths: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    image_step: float = 0.0
    """See ``surface.mirror_image``."""
    sight: Sight | None = None
    sheet: np.ndarray = field(default_factory=lambda: np.empty(0))
    """See ``ramp.sheet_light``."""
    guided: bool = False
    """Whether the band begins behind the wall, with light that a hidden film guides round the pipe."""
    striped: bool = False
    """Whether the sheet comes through the other wall's waves, so that a dim row is no dry one."""
    core_px: float = math.inf
    """The depth to which droplets are sought."""
    droplet_contrast: float = FilmSettings().min_droplet_contrast
    bubble_contrast: float = FilmSettings().min_bubble_contrast

    @property
    def softness(self) -> float:
        """How many times wider the optics make the wall's edge than a lens alone does."""
        return max(self.blur / USUAL_BLUR_PX, 1.0) if self.sight else 1.0

    @property
    def shake_px(self) -> float:
        return float(self.shake.shifts.std()) if self.shake else 0.0

    def on_wall(self, columns: np.ndarray) -> "Layout":
        """For a frame whose own wall lies there."""
        return replace(self, geometry=self.geometry._replace(wall=columns))

    def following(self, image: np.ndarray) -> "Layout":
        """For this frame, if the rig shakes."""
        return self.on_wall(self.geometry.wall + self.shake.shift(image, self.camera.noise)) if self.shake else self

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A cluster may hand back read-only arrays, for which numba would compile every kernel again.
        def writable(value: Any) -> Any:
            if isinstance(value, Sensor | Geometry):
                return type(value)(*map(writable, value))
            return np.require(value, requirements=["C", "A", "W"]) if isinstance(value, np.ndarray) else value

        self.__dict__.update({name: writable(value) for name, value in state.items()})


def open_depths(orientation: Orientation, edge: Edge, ignore: np.ndarray | None) -> np.ndarray:
    """For each row, the depth of the first ignored pixel: infinite if there is none, and 0 if the wall is hidden."""
    wall, columns = edge.columns, orientation.shape[1]
    depths = np.full(len(wall), np.inf)
    if ignore is not None:
        ahead = orientation.upright(ignore) & (np.arange(columns) >= wall[:, None] - 1)
        depths = np.where(ahead.any(axis=1), ahead.argmax(axis=1) - wall, np.inf)
        depths = np.min([np.pad(depths, 2, mode="edge")[k : k + len(wall)] for k in range(5)], axis=0)  # as smoothed
    room = MIN_OPEN_BLURS * edge.blur_px
    return np.where((wall < -0.5) | (wall > columns - room) | (depths < room), 0.0, depths)


def lay_out(
    calibration: Calibration,
    orientation: Orientation,
    edge: Edge,
    camera: Camera,
    given: References,
    *,
    wall_seen: bool,
    follows_wall: bool,
) -> Layout | None:
    """None if no part of the wall is in view."""
    gain = None if given.flat is None else _gain(given.flat, given.dark, orientation, edge, camera)
    if gain is not None and (unlit := cv2.blur(gain, (5, 5)) > 0.9 * MAX_GAIN).any():
        given = replace(given, ignore=unlit if given.ignore is None else unlit | given.ignore)
    depths = open_depths(orientation, edge, given.ignore)
    if not depths.any():
        return None
    geometry = tabulate(calibration, orientation, edge.columns, depths, from_wall=follows_wall)
    sensor = Sensor(
        *orientation.shape,
        *orientation.addressing,
        camera.black,
        camera.ceiling,
        camera.noise,
        *(_flat_array(image, kind) for image, kind in ((given.dark, "f4"), (gain, "f4"), (given.ignore, "u1"))),
    )
    rows, cells = (size // BIN for size in orientation.shape)

    def binned(image: np.ndarray | None, otherwise: float) -> np.ndarray:
        coarse = np.full((rows, cells), otherwise, np.float32)
        if image is not None:
            bin_frame(as_counts(image), sensor, coarse)
        return coarse

    across, along = _pixel_sides_mm(geometry)
    return Layout(
        orientation=orientation,
        camera=camera,
        sensor=sensor,
        geometry=geometry,
        coarse_dark=binned(given.dark, camera.black),
        coarse_gain=(binned(given.ignore, 0.0) == 0) / binned(None if gain is None else 1 / gain, 1.0),
        wall_cells=np.clip((edge.columns[BIN // 2 :: BIN][:rows] + 0.5) // BIN, 0, cells - 1).astype(np.int64),
        undim=np.ones(BIN * cells + geometry.distance_mm.shape[1], np.float32),
        blur=(edge.blur_px**2 + BLUR_ACROSS_PX2) ** 0.5,
        film_stretch=float(across[int(FILM_DEPTH * len(across))] / along),
        core_stretch=float(across[len(across) // 3] / along),
        wall_seen=wall_seen,
        follows_wall=follows_wall,
        view_area_mm2=_view_area_mm2(geometry, orientation, given.ignore),
        usual_level=0.0,
        stains=NO_ELLIPSES,
        stain_light=np.empty(0),
        specks=NO_ELLIPSES,
        mirror=0.45,  # a usual one, until the frames have been traced
        dry_light=0.0,
        may_dry=True,
        lines=_lines(orientation, given.ignore),
        usually_dark=np.ones((rows, cells), bool),
        shake=edge.shake,
    )


def _lines(orientation: Orientation, ignore: np.ndarray | None) -> tuple[tuple[int, int, np.ndarray], ...]:
    rows, columns = (
        np.ones(size, bool) if ignore is None else np.asarray(~orientation.upright(ignore).all(axis=1 - axis))
        for axis, size in enumerate(orientation.shape)
    )
    return tuple(
        (int(b.argmax()), len(b) - 1 - int(b[::-1].argmax()), a) for a, b in ((rows, columns), (columns, rows))
    )


def _flat_array(image: np.ndarray | None, kind: str) -> np.ndarray:
    return np.empty(0, kind) if image is None else np.require(image, kind, ["C", "A", "W"]).reshape(-1)


def _pixel_sides_mm(geometry: Geometry) -> tuple[np.ndarray, float]:
    """In the middle of the view: a pixel's width at each depth, and its length along the wall."""
    return np.diff(geometry.distance_mm[len(geometry.distance_mm) // 2]), float(np.diff(geometry.ends_mm).mean())


def _gain(
    flat: np.ndarray, dark: np.ndarray | None, orientation: Orientation, edge: Edge, camera: Camera
) -> np.ndarray:
    """The factor that evens out the flat. The flat has the wall's edge too, so that part is continued from inside."""
    light = orientation.upright(np.nan_to_num(flat - (camera.black if dark is None else dark)))
    columns = np.arange(light.shape[1])
    first = np.clip(np.ceil(edge.columns + (TAIL_BLURS + 1) * edge.blur_px).astype(int), 0, columns[-1])[:, None]
    nearest = np.take_along_axis(light, np.minimum(first + np.arange(3), columns[-1]), axis=1).mean(axis=1)
    usual = float(np.median(nearest))
    if usual < MIN_FLAT_SIGMAS * camera.noise:
        raise InputError(
            "The flat frames are dark at the wall. Give frames of the pipe full of dyed liquid as film.flat."
        )
    gain = np.empty(flat.shape, np.float32)
    orientation.upright(gain)[:] = usual / np.maximum(
        np.where(columns < first, nearest[:, None], light), usual / MAX_GAIN
    )
    return gain


def _view_area_mm2(geometry: Geometry, orientation: Orientation, ignore: np.ndarray | None) -> float:
    """Of the pipe in view, without what is ignored."""
    axial, distance = (table.astype(float) for table in (geometry.axial_mm, geometry.distance_mm))
    by_row, by_depth = zip(*(np.gradient(table, TABLE_ROWS, 1) for table in (axial, distance)), strict=True)
    cell = np.abs(by_row[0] * by_depth[1] - by_row[1] * by_depth[0])
    rows, columns = orientation.shape
    nearest = np.rint(np.arange(rows) / TABLE_ROWS).astype(int)
    last = np.clip(columns - 0.5 - geometry.wall, 0, cell.shape[1] - 1)
    area = (np.cumsum(cell, axis=1) - cell[:, :1] / 2)[nearest, np.rint(last - 0.5).astype(int)].sum()
    if ignore is not None:
        row, column = np.nonzero(orientation.upright(ignore))
        depth = np.rint(column - geometry.wall[row]).astype(int)
        area -= cell[nearest[row[depth > 0]], depth[depth > 0]].sum()
    return float(area)
