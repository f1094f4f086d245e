"""What a rig will show of a film, before it is built."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from plif.errors import InputError
from plif.optics.band import apparent_thickness, hidden_below, mirror_share, ramp_sigma
from plif.optics.core import nearest_droplet
from plif.optics.rig import FWHM_PER_SIGMA, Rig

DIM_MIRROR = 0.15  # of the film's light: a mirror image that is never taken for film
ANGLES_DEG = range(85, 15, -5)


@dataclass(frozen=True)
class Plan:
    """Lengths are in mm, and wall distances."""

    rig: Rig
    thickness: float
    """Of the smooth film that is planned for."""
    apparent: float
    mirror: float
    """The mirror image's light over the film's, in ripples."""
    hidden: float
    """A thinner film is seen only by the light that it guides."""
    ramp: float
    """A thinner film has no plateau."""
    droplet: tuple[float, float]
    """See ``nearest_droplet``."""

    @classmethod
    def of(cls, rig: Rig, thickness: float) -> "Plan":
        if not 0 < thickness < rig.radius / 2:
            raise InputError(f"A film of {thickness:g} mm does not fit a bore of {2 * rig.radius:g} mm. Check both.")
        apparent, ramp = float(apparent_thickness(rig, thickness)), FWHM_PER_SIGMA * ramp_sigma(rig)
        mirror = 0.0 if rig.sideways else mirror_share(rig, thickness)
        return cls(rig, thickness, apparent, mirror, hidden_below(rig), ramp, nearest_droplet(rig, thickness))

    def best(self) -> "Plan | None":
        """At the steepest angle, and so with the shortest ramp, at which the band ends at the interface."""
        for angle in (90,) * self.rig.flat + tuple(ANGLES_DEG):
            with suppress(InputError):  # no ray reaches the wall
                other = Plan.of(replace(self.rig, view_angle_deg=float(angle)), self.thickness)
                if other.mirror < DIM_MIRROR and np.isclose(other.apparent, self.thickness):
                    return other
        return None
