"""From the band's depth in a condition's frames to the thickness of the smooth film that would show it."""

from dataclasses import dataclass

import numpy as np

from plif import optics
from plif.calibration import Calibration
from plif.film.orientation import Orientation
from plif.film.survey.geometry import Geometry
from plif.film.survey.sight import USUAL_FILM_MM, Sight
from plif.film.survey.wall import wall_columns

POINTS = 96
SCALE_DEPTHS = (0.12, 0.4)  # of a close view: among the dots, where the calibration is surest
CLOSE_VIEW = 0.3  # of the radius
SEEMS_HIDDEN_MM = 0.05  # a tube that hides thinner films than this shows its guided light too faintly to matter


@dataclass(frozen=True, eq=False)
class Response:
    """Tables against ``thickness_mm``. Apparent thicknesses are what the calibration makes of the band."""

    thickness_mm: np.ndarray
    mirrored_mm: np.ndarray
    """Where the band ends with the mirror image."""
    direct_mm: np.ndarray
    """Where it ends at the interface."""
    hidden_mm: float
    """Thinner films are seen only by the light that they guide."""
    wall_error_mm: float
    """Standard error of the wall's place."""


def respond(
    sight: Sight, given: Calibration, orientation: Orientation, geometry: Geometry, wall_error_px: float
) -> Response:
    """``given`` is the calibration before the frames moved its wall.

    The rays say how many pixels wide the band is. So the calibration serves only for the pixels' size, and not for
    the squeeze in the last tenth of a millimetre, where it has no dots.
    """
    rig, distance = sight.rig, geometry.distance_mm[len(geometry.distance_mm) // 2].astype(float)
    hidden, wall = optics.hidden_below(rig), float(optics.offset_at(rig, 0.0))
    pixel_mm, start = sight.pixel_mm, wall
    if hidden > SEEMS_HIDDEN_MM:
        start = _hidden_start(sight, given, orientation, geometry)
    elif given.n_dots:
        depths = np.multiply(SCALE_DEPTHS, min(distance[-1], CLOSE_VIEW * rig.radius))
        pixel_mm = -(
            np.diff(optics.offset_at(rig, depths)) / np.diff(np.interp(depths, distance, range(len(distance))))
        ).item()
    thickness = np.geomspace(1e-4, 1, POINTS) * min(0.6 * rig.radius, 2 * len(distance) * sight.pixel_mm + 2 * hidden)

    def apparent(offsets: np.ndarray) -> np.ndarray:
        depth_px = (start - offsets) / pixel_mm
        # Where the last ray takes one bounce fewer, the band's end steps back.
        depth_px = (np.maximum.accumulate(depth_px) + np.minimum.accumulate(depth_px[::-1])[::-1]) / 2
        within = depth_px.clip(0, len(distance) - 1)
        return np.interp(within, range(len(distance)), distance) + (depth_px - within) * distance[-1] / len(distance)

    mirrored, direct = apparent(optics.mirror_end(rig, thickness)), apparent(optics.offset_at(rig, thickness))
    return Response(thickness, mirrored, direct, hidden, wall_error_px * (distance[1] - distance[0]))


def _hidden_start(sight: Sight, given: Calibration, orientation: Orientation, geometry: Geometry) -> float:
    """The offset of the straight edge in the frames, which may be that of guided light behind the target's wall."""
    rig = sight.rig
    wall, outline = float(optics.offset_at(rig, 0.0)), rig.radius * rig.liquid / rig.bath
    behind = np.nan
    if given.wall_source in ("target", "user") and given.wall_side == orientation.side:
        behind = float(np.mean(wall_columns(given, orientation) - geometry.wall)) * sight.pixel_mm
    if (outline - wall) / 3 < behind < 2 * (outline - wall):
        return wall + behind
    # A band at the wall would mean a film thicker than is hidden. If none is that thick, only its width is believed.
    return outline if optics.hidden_below(rig) > USUAL_FILM_MM else wall
