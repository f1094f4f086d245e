"""What a rig's optics do to the frames of a condition, in pixels."""

import math
from dataclasses import dataclass

import numpy as np

from plif import optics
from plif.calibration import Calibration
from plif.settings import Settings

USUAL_FILM_MM = 0.2  # for what hardly depends on the thickness
ALWAYS, OFTEN = 0.95, 0.1  # mean light of a mirror image that is part of the band, and of one that waves may join to it
SELDOM_DIM = 0.9999


@dataclass(frozen=True)
class Sight:
    rig: optics.Rig
    pixel_mm: float
    """In the image, before any refraction: a pixel's length along the wall."""
    ramp_px: float
    """The standard deviation by which the sheet's width spreads the band's edges."""
    mirror_share: float
    """The mirror image's light over the film's, on average over the waves."""

    @classmethod
    def of(cls, calibration: Calibration, settings: Settings) -> "Sight | None":
        """None without optics. The bore is that under ``[rig]``, if it was given, or else the calibration's."""
        if calibration._optics is None:
            return None
        given = "pipe_diameter_mm" in settings.rig.model_fields_set
        rig = optics.Rig.of(calibration._optics, settings.rig.pipe_diameter_mm if given else calibration._bore_mm)
        middle = (np.array(calibration.shape[::-1]) - 1) / 2
        sides = np.linalg.norm(calibration._plane.jacobian(middle), axis=0)
        side = calibration.wall_side
        pixel_mm = float(sides[int(side in ("left", "right"))] if side else sides.min())
        ramp = -np.diff(optics.offset_at(rig, [0, optics.ramp_sigma(rig)])).item()
        return cls(rig, pixel_mm, ramp / pixel_mm, optics.mirror_share(rig, min(USUAL_FILM_MM, rig.radius / 20)))

    @property
    def mirrored(self) -> bool:
        """Whether the band takes in the mirror image."""
        return self.mirror_share >= ALWAYS

    @property
    def mixed(self) -> bool:
        """Whether the rays meet the interface so near the critical angle that each wave decides that for itself."""
        return OFTEN < self.mirror_share < SELDOM_DIM

    @property
    def dim_mirror(self) -> float:
        """The light of the mirror image that lies beyond the band."""
        return 0.0 if self.mirrored else self.mirror_share

    def edge_blur_px(self, lens_blur_px: float) -> float:
        return math.hypot(lens_blur_px, self.ramp_px)
