"""What the camera sees of the core: the blind zone, and where a droplet really is."""

import numpy as np
from numpy.typing import ArrayLike

from plif.optics.rays import core_position, enter, flooded_map, reflectance
from plif.optics.rig import Rig

MIN_TRANSMITTED = 0.5  # of a droplet's light; towards the blind zone the interface reflects all of it


def seen_position(rig: Rig, offset: ArrayLike, thickness: float) -> np.ndarray:
    """The wall distance of a droplet in the sheet that is seen at this offset; NaN where none can be."""
    position = core_position(rig, offset, thickness)
    if rig.sideways:
        return position
    passed = 1 - reflectance(enter(rig, offset).distance / (rig.radius - thickness), rig.liquid)
    return np.where(passed > MIN_TRANSMITTED, position, np.nan)


def nearest_droplet(rig: Rig, thickness: float) -> tuple[float, float]:
    """Its wall distance, and that at which a calibration puts it. NaN if no ray gets into the core."""
    offsets, depths = flooded_map(rig)
    position = seen_position(rig, offsets, thickness)
    if np.isnan(position).all():
        return np.nan, np.nan
    first = np.nanargmin(position)
    return float(position[first]), float(depths[first])
