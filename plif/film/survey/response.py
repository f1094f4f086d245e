"""From the band's depth in a condition's frames to the thickness of the smooth film that would show it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from plif import optics
from plif.calibration import Calibration
from plif.errors import InputError
from plif.film.orientation import Orientation
from plif.film.survey.geometry import TABLE_ROWS, Geometry
from plif.film.survey.sight import USUAL_FILM_MM, Sight
from plif.film.survey.wall import wall_columns

POINTS = 96
SCALE_DEPTHS = (0.12, 0.4)  # of a close view: among the dots, where the calibration is surest
CLOSE_VIEW = 0.3  # of the radius
WAVE_LAG, WIDEST_MM = 0.12, 50.0  # of a grazing ray's run through the film; a flat wall counts as of this radius
# Standard errors.
SCALE_ERROR = 0.005  # at most, among the dots; a calibration's own figure is for the squeeze at the wall
MODEL_ERROR = 0.005  # what is left on smooth, simulated films
ANGLE_ERROR_DEG, INDEX_ERROR = 0.25, 0.001  # of a rig that was measured with care
MAX_STATED_ERROR = 0.25  # beyond it the band takes another bounce, and is that of a hidden film


@dataclass(frozen=True, eq=False)
class Response:
    """Tables against ``thickness_mm``, for the middle of the view."""

    thickness_mm: np.ndarray
    mirrored_px: np.ndarray
    """The depth at which the band ends with the mirror image."""
    direct_px: np.ndarray
    """Where it ends at the interface."""
    error: np.ndarray
    """The relative standard error that the scale and the stated optics give."""
    scale_error: float
    """The scale's part of it; NaN for a plain scale."""
    row_scale: np.ndarray
    """Each row's pixel size over that in the middle."""
    hidden_mm: float
    """Thinner films are seen only by the light that they guide; 0 if that hardly matters."""
    wall_error_mm: float
    """Standard error of the wall's place."""
    usual_waviness: float = 0.0
    usual_mm: float = USUAL_FILM_MM
    """The condition's mean film."""

    def with_waves(self, bands_px: Sequence[np.ndarray], sight: Sight) -> "Response":
        films = [self.thickness_of(depth, sight.mirrored) for depth in bands_px]
        if not films:
            return self
        usual = float(np.median([waviness(film, sight) for film in films]))
        return replace(self, usual_waviness=usual, usual_mm=float(np.mean(films)))

    def thickness_of(self, depth_px: np.ndarray, mirrored: np.ndarray | bool) -> np.ndarray:
        """Of the smooth film whose band is this deep, with or without its mirror image. A dry row stays 0."""
        if isinstance(mirrored, np.ndarray):
            return np.where(mirrored, self.thickness_of(depth_px, True), self.thickness_of(depth_px, False))
        table = self.mirrored_px if mirrored else self.direct_px
        return np.interp(depth_px * self.row_scale, table, self.thickness_mm) * (depth_px > 0)

    def error_at(self, thickness_mm: float) -> float:
        return float(np.interp(thickness_mm, self.thickness_mm, self.error))


def run_mm(sight: Sight, thickness_mm: float) -> float:
    """How far a grazing ray runs round the pipe through the film."""
    return math.sqrt(2 * min(sight.rig.radius, WIDEST_MM) * thickness_mm)


def waviness(heights_mm: np.ndarray, sight: Sight) -> float:
    """By how much, relatively, a film changes along the pipe over a distance like that of the rays round it."""
    known = heights_mm[heights_mm >= 0]
    if len(known) < 2 or not (mean := float(known.sum()) / len(known)):
        return 0.0
    lag = min(max(int(WAVE_LAG * run_mm(sight, mean) / sight.pixel_mm), 1), len(known) // 2)
    return min(float(abs(known[lag:] - known[:-lag]).sum()) / (len(known) - lag) / mean, 1.0)


def respond(
    sight: Sight, given: Calibration, orientation: Orientation, geometry: Geometry, wall_error_px: float
) -> tuple[Response, Geometry]:
    """``given`` is the calibration before the frames moved its wall.

    The rays say how many pixels wide the band is. So the calibration serves only for the pixels' size, and not for
    the squeeze in the last tenth of a millimetre, where it has no dots. The geometry gets the rays' squeeze.
    """
    rig, distance = sight.rig, geometry.distance_mm[len(geometry.distance_mm) // 2].astype(float)
    hidden, wall = optics.hidden_below(rig), float(optics.offset_at(rig, 0.0))
    pixel_mm, start, view_mm = sight.pixel_mm, wall, min(distance[-1], CLOSE_VIEW * rig.radius)
    if guided := sight.guided_px > 0:
        start = _hidden_start(sight, given, orientation, geometry)
    elif given.n_dots:
        depths = np.multiply(SCALE_DEPTHS, view_mm)
        pixel_mm = -(
            np.diff(optics.offset_at(rig, depths)) / np.diff(np.interp(depths, distance, range(len(distance))))
        ).item()
    thickness = np.geomspace(1e-4, 1, POINTS) * min(0.6 * rig.radius, 2 * len(distance) * sight.pixel_mm + 2 * hidden)

    def apparent(offsets: np.ndarray) -> np.ndarray:
        depth_px = (start - offsets) / pixel_mm
        # Where the last ray takes one bounce fewer, the band's end steps back.
        return (np.maximum.accumulate(depth_px) + np.minimum.accumulate(depth_px[::-1])[::-1]) / 2

    mirrored, direct = apparent(optics.mirror_end(rig, thickness)), apparent(optics.offset_at(rig, thickness))
    scale_error = min(given.scale_uncertainty, SCALE_ERROR)
    error = np.hypot(np.hypot(np.nan_to_num(scale_error), MODEL_ERROR), _stated_error(sight, thickness))
    near, far = np.searchsorted(distance, np.multiply(SCALE_DEPTHS, view_mm))
    across = geometry.distance_mm[:, max(far, near + 1)] - geometry.distance_mm[:, near]
    scales = across / across[len(across) // 2]
    reach = far + 1 if given.n_dots else len(distance)
    table, by_rays = geometry.distance_mm.copy(), start - pixel_mm * np.outer(scales, np.arange(reach))
    by_rays = optics.seen_depth(rig, by_rays) - optics.seen_depth(rig, start)
    table += by_rays[:, -1:] - table[:, reach - 1 : reach]
    table[:, :reach] = by_rays
    row_scale = np.interp(np.arange(len(geometry.wall)) / TABLE_ROWS, range(len(scales)), scales)
    wall_error_mm = wall_error_px * (distance[1] - distance[0])
    response = Response(thickness, mirrored, direct, error, scale_error, row_scale, hidden * guided, wall_error_mm)
    return response, geometry if guided else geometry._replace(distance_mm=table)


def _stated_error(sight: Sight, thickness: np.ndarray) -> np.ndarray:
    """By how much, relatively, the estimate changes if the angle or an index is not quite as stated."""

    def width(rig: optics.Rig) -> np.ndarray:
        end = optics.mirror_end(rig, thickness) if sight.mirrored else optics.offset_at(rig, thickness)
        return np.maximum.accumulate(optics.offset_at(rig, 0.0) - end)

    rig, variance = sight.rig, np.zeros(len(thickness))
    if rig.sideways:
        return variance
    for change in ({"view_angle_deg": rig.view_angle_deg - ANGLE_ERROR_DEG}, {"wall": rig.wall + INDEX_ERROR}):
        with suppress(InputError):  # no ray would reach the wall, but the frames show it
            variance += (np.interp(width(replace(rig, **change)), width(rig), thickness) / thickness - 1) ** 2
    return np.minimum(np.sqrt(variance), MAX_STATED_ERROR)


def _hidden_start(sight: Sight, given: Calibration, orientation: Orientation, geometry: Geometry) -> float:
    """The offset of the straight edge in the frames, which may be that of guided light behind the target's wall."""
    rig = sight.rig
    wall, outline = float(optics.offset_at(rig, 0.0)), optics.band_start(rig)
    behind = np.nan
    if given.wall_source in ("target", "user") and given.wall_side == orientation.side:
        behind = float(np.mean(wall_columns(given, orientation) - geometry.wall)) * sight.pixel_mm
    if (outline - wall) / 3 < behind < 2 * (outline - wall):
        return wall + behind
    # A band at the wall would mean a film thicker than is hidden. If none is that thick, only its width is believed.
    return outline if optics.hidden_below(rig) > USUAL_FILM_MM else wall
