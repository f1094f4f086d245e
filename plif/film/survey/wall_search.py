"""The wall of a condition: sighted, then fitted, in the frames or in a user's masks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import cv2
import numpy as np

from plif.calibration import Calibration
from plif.errors import InputError
from plif.film.orientation import Orientation
from plif.film.survey.camera import Camera
from plif.film.survey.layout import References, open_depths
from plif.film.survey.shake import STEADY_PX, Gauge, find_shake
from plif.film.survey.sight import Sight
from plif.film.survey.wall import Sighting, sight_side, sight_wall, wall_columns
from plif.film.survey.wall_edge import USUAL_BLUR_PX, Edge, fit_edge
from plif.settings.base import WallSide

NEAR_WALL_PX = 5.0  # how far a hand or a classifier may miss the wall
BEHIND_SHARES = (0.8, 0.2)  # of the way from the wall to the bore's outline; beyond them guided light is sought
FILM_PX, MAX_SCALE_ERROR = 30, 0.005
MASK_COUNTS = 200.0  # at which a mask is drawn, as a frame with a noise of one count


@dataclass(frozen=True, eq=False)
class SeenWall:
    """A wall in the frames."""

    calibration: Calibration
    orientation: Orientation
    edge: Edge
    doubtful: bool

    @classmethod
    def along(cls, edge: Edge, calibration: Calibration, orientation: Orientation, doubtful: bool) -> "SeenWall":
        rows = np.arange(0, len(edge.columns), 8, dtype=float)
        return cls(
            calibration.with_wall(*orientation.to_raw(rows, edge.columns[::8]), orientation.side),
            orientation,
            edge,
            doubtful,
        )

    def moved(self, depth_px: float) -> "SeenWall":
        edge = replace(self.edge, columns=self.edge.columns + depth_px)
        return self.along(edge, self.calibration, self.orientation, self.doubtful)


def mean_frame(frames: Sequence[np.ndarray]) -> np.ndarray:
    total = np.zeros(frames[0].shape, np.float32)
    for frame in frames:
        cv2.accumulate(np.ascontiguousarray(frame), total)
    total /= len(frames)
    return total


def find_wall(
    frames: Sequence[np.ndarray],
    mean: np.ndarray,
    calibration: Calibration,
    stated: WallSide | None,
    camera: Camera,
    given: References,
    sight: Sight | None = None,
) -> SeenWall | None:
    light = mean if given.dark is None else mean - given.dark
    blur = sight.edge_blur_px if sight else USUAL_BLUR_PX
    softness = round(blur / USUAL_BLUR_PX)
    noise = camera.noise / (softness * len(frames)) ** 0.5
    sightings = sight_wall(light, noise, calibration, stated, given.ignore, softness)
    if sight and sight.guided_px and calibration.wall_source == "target" and stated in (None, calibration.wall_side):
        behind = (share * sight.guided_px for share in BEHIND_SHARES)
        sightings[:0] = filter(None, (_sight_behind(light, noise, calibration, given, px, softness) for px in behind))
    for sighting in sightings:
        orientation, side = sighting.orientation, sighting.orientation.side
        rows = np.arange(orientation.shape[0], dtype=float)
        with suppress(InputError):  # the calibration refuses a line that does not run along that side
            # References are added to the calibration's straight line, which knows the lens where the wall is dry.
            line = wall_columns(
                calibration.with_wall(*orientation.to_raw(sighting.rows, sighting.columns), side), orientation
            )
            bend = np.polynomial.Polynomial.fit(
                sighting.rows, sighting.columns - np.interp(sighting.rows, rows, line), sighting.degree
            )
            rough = Edge(line + bend(rows), blur, sight.dim_mirror if sight else 0.0)
            hidden = open_depths(orientation, rough, given.ignore) == 0
            if not (sight and sight.ramped):  # there the edge moves with the film's thickness
                gauge = Gauge.across(rough.columns, blur, hidden, orientation)
                rough = replace(rough, shake=find_shake(frames, gauge, blur, camera.noise))
            edge = fit_edge(frames, orientation, rough, sighting.degree, camera, given.dark, hidden)
            if edge and edge.shake and edge.shake.shifts.std() < STEADY_PX / 2 * edge.blur_px:
                edge = replace(edge, shake=None)  # a soft edge wanders that much with the film's thickness
            if edge:
                doubtful = len(sightings) > 1 and side != calibration.wall_side
                return SeenWall.along(edge, calibration, orientation, doubtful)
    return None


def _sight_behind(
    light: np.ndarray, noise: float, target: Calibration, given: References, behind_px: float, softness: int
) -> Sighting | None:
    """Behind the target's wall: guided light rises in straight steps, and the brightest is not the first."""
    assert target.wall_side
    orientation = Orientation(target.shape, target.wall_side)
    unused = np.zeros(target.shape, bool) if given.ignore is None else given.ignore.copy()
    last = wall_columns(target, orientation) - behind_px
    orientation.upright(unused)[np.arange(orientation.shape[1]) > last[:, None]] = True
    return sight_side(light, noise, target, orientation, unused, softness)


def shows_guided_light(target: Calibration, orientation: Orientation, wall: np.ndarray, sight: Sight | None) -> bool:
    """On a rig that hides thin films, it is taken to, unless the band is known to begin at the target's wall."""
    if not (sight and sight.guided_px):
        return False
    if target.wall_source != "target" or target.wall_side != orientation.side:
        return True
    return bool(np.mean(wall_columns(target, orientation) - wall) > BEHIND_SHARES[-1] * sight.guided_px)


def camera_moved(target: Calibration, seen: SeenWall, sight: Sight | None) -> list[str]:
    """A warning, if the frames' wall lies where the target was, by enough to change the scale in the film."""
    orientation = seen.orientation
    if (
        not target.n_dots
        or target.wall_side != orientation.side
        or (sight and sight.rig.view_angle_deg == 90 and seen.edge.thin)
    ):
        return []
    row, column = len(seen.edge.columns) // 2, seen.edge.columns[len(seen.edge.columns) // 2]
    walls = np.array([[column], [wall_columns(target, orientation)[row]]])
    widths = np.diff(target.to_world(*orientation.to_raw(np.array(row), walls + np.array([0, FILM_PX])))[1])[:, 0]
    gap, error = column - walls[1, 0], abs(widths[0] / widths[1] - 1)
    if gap < NEAR_WALL_PX * seen.edge.blur_px / USUAL_BLUR_PX or error < MAX_SCALE_ERROR:
        return []
    return [
        f"The wall lies {gap:.0f} px further in than the target has it, so the camera or the pipe has moved since, "
        f"and the scale in the film is about {100 * error:.0f} % off. Calibrate again. If only the camera's region "
        "changed, give crop_origin_px under [calibration]."
    ]


def wall_of_masks(films: Sequence[np.ndarray], calibration: Calibration, stated: WallSide | None) -> SeenWall | None:
    """The straight edge of masks that are True in the film."""
    frames = [cv2.GaussianBlur(np.float32(MASK_COUNTS) * film, (0, 0), USUAL_BLUR_PX) for film in films]
    camera, none = Camera(0.0, np.nan, 1.0, 0.0), References(None, None, None)
    return find_wall(frames, mean_frame(frames), calibration, stated, camera, none)


def stands_on(films: Sequence[np.ndarray], wall: SeenWall) -> bool:
    """Whether the film of these masks mostly touches that wall."""
    depth = np.arange(wall.orientation.shape[1]) - wall.edge.columns[:, None]
    upright = np.array([wall.orientation.upright(film) for film in films])
    touching = (upright & (depth > 0.5) & (depth < NEAR_WALL_PX)).any(axis=2)
    return bool(2 * touching.sum() >= upright.any(axis=2).sum())
