"""What the optics tell a calibration before it sees a dot."""

import math

import numpy as np

from plif.calibration import View
from plif.calibration.refraction import OUTER_SQUARE
from plif.optics.rays import enter, flooded_map, offset_at
from plif.optics.rig import Rig

FILM_SHARE, VIEW_SHARE = 0.01, 0.2  # of the radius: a thin film, and a close view
LENS_ERROR = 0.005  # if a cubic through the dots gives the film's scale as well as this, a lens model will do


def target_view(rig: Rig) -> View:
    if rig.flat:
        return View(0.0, 0.0, squeezed=False)
    wall = flooded_map(rig)[0][0]
    depths = rig.radius * np.linspace(FILM_SHARE, VIEW_SHARE, 20)
    cubic = np.polynomial.Polynomial.fit(offset_at(rig, depths), depths, 3)
    squeezed = abs((cubic(offset_at(rig, depths[0])) - cubic(wall)) / depths[0] - 1) > LENS_ERROR
    yaw, in_wall = math.radians(rig.view_angle_deg - 90), wall * rig.bath / rig.wall / rig.radius
    ray = enter(rig, wall)
    lean = math.tan(ray.nearest - math.asin(min(ray.distance / rig.radius, 1)) + math.asin(in_wall))
    # Where even grazing rays cross the sheet before they pass the axis, the refraction model folds over.
    squeezed &= math.acos(min(rig.liquid / rig.wall, 1)) + lean > 0
    return View(
        math.tan(yaw), (math.tan(yaw) - lean) * math.sqrt(1 - OUTER_SQUARE * in_wall**2) / in_wall, bool(squeezed)
    )
