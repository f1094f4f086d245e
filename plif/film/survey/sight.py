"""What a rig's optics do to the frames of a condition, in pixels."""

import math
from dataclasses import dataclass, replace

import numpy as np

from plif import optics
from plif.calibration import Calibration
from plif.film.survey.wall_edge import USUAL_BLUR_PX
from plif.settings import Settings

USUAL_FILM_MM = 0.2  # for what hardly depends on the thickness
ALWAYS = 0.95  # mean light of a mirror image that is part of the band
NEAR_CRITICAL_DEG = (-5.0, 11.0)  # steep waves tilt the interface by this much
GRAZING_DEG = 82.5  # the incidence on the interface at 90 degrees, in a usual pipe
CREST_WIDTH = 1.5  # ripples are taken to be this much longer round the pipe than along it


@dataclass(frozen=True)
class Sight:
    rig: optics.Rig
    pixel_mm: float
    """In the image, before any refraction: a pixel's length along the wall."""
    ramp_px: float
    """The standard deviation by which the sheet's width spreads the band's edges."""
    mirror_share: float
    """The mirror image's light over the film's, on average over the waves."""
    past_critical_deg: float
    """By how much the rays' incidence on a smooth interface exceeds the critical angle."""
    guided_px: float
    """How far behind the wall the band begins, where the tube hides the film and its guided light is seen; else 0."""

    @classmethod
    def of(cls, calibration: Calibration, settings: Settings) -> "Sight | None":
        """None without optics. The bore is that under ``[rig]``, if it was given, or else the calibration's."""
        if calibration._optics is None:
            return None
        rig = optics.Rig.of(calibration._optics, settings.rig._stated_bore_mm or calibration._bore_mm)
        middle = (np.array(calibration.shape[::-1]) - 1) / 2
        sides = np.linalg.norm(calibration._plane.jacobian(middle), axis=0)
        side = calibration.wall_side
        pixel_mm = float(sides[int(side in ("left", "right"))] if side else sides.min())
        ramp = -np.diff(optics.offset_at(rig, [0, optics.ramp_sigma(rig)])).item()
        film_mm = min(USUAL_FILM_MM, rig.radius / 20)
        past_critical = float(optics.incidence_deg(rig, film_mm)) - rig.critical_deg
        guided = optics.band_start(rig) - float(optics.offset_at(rig, 0.0))
        return cls(rig, pixel_mm, ramp / pixel_mm, optics.mirror_share(rig, film_mm), past_critical, guided / pixel_mm)

    def with_slope(self, slope: float) -> "Sight":
        """For waves of this RMS slope along the pipe."""
        film_mm = min(USUAL_FILM_MM, self.rig.radius / 20)
        return replace(self, mirror_share=optics.mirror_share(self.rig, film_mm, math.degrees(slope / CREST_WIDTH)))

    @property
    def ramped(self) -> bool:
        """Whether the sheet blurs the band's edges more than a lens does."""
        return self.ramp_px > USUAL_BLUR_PX

    @property
    def mirrored(self) -> bool:
        """Whether the band takes in the mirror image."""
        return self.mirror_share >= ALWAYS

    @property
    def mixed(self) -> bool:
        """Whether the rays meet the interface so near the critical angle that each wave decides that for itself."""
        return NEAR_CRITICAL_DEG[0] < self.past_critical_deg < NEAR_CRITICAL_DEG[1]

    @property
    def grazing(self) -> float:
        """How far the rays run through the waves round the pipe: 1 for a camera square to the sheet."""
        incidence = min(self.past_critical_deg + self.rig.critical_deg, GRAZING_DEG)
        share = math.tan(math.radians(incidence)) / math.tan(math.radians(GRAZING_DEG))
        return 1.0 if self.rig.view_angle_deg == 90 else share

    @property
    def dim_mirror(self) -> float:
        """The light of the mirror image that lies beyond the band."""
        return 0.0 if self.mirrored else self.mirror_share

    @property
    def edge_blur_px(self) -> float:
        return math.hypot(USUAL_BLUR_PX, self.ramp_px)
