"""The map from raw pixels to millimetres along and from the wall: arrays in, a Calibration out."""

from plif.calibration.build import calibrate_dots, calibrate_images
from plif.calibration.calibration import Calibration, plain_scale, reframed, wall_shift_mm, with_user_wall
from plif.calibration.framing import Framing
from plif.calibration.prior import View

__all__ = [
    "Calibration",
    "Framing",
    "View",
    "calibrate_dots",
    "calibrate_images",
    "plain_scale",
    "reframed",
    "wall_shift_mm",
    "with_user_wall",
]
