"""The map from raw pixels to millimetres along and from the wall: arrays in, a Calibration out."""

from plif.calibration.build import calibrate_dots, calibrate_images
from plif.calibration.calibration import Calibration, wall_shift_mm, with_user_wall
from plif.calibration.prior import View

__all__ = ["Calibration", "View", "calibrate_dots", "calibrate_images", "wall_shift_mm", "with_user_wall"]
