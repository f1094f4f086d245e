"""The true thickness of a film whose mirror image was measured with it."""

import numpy as np


def without_mirror_mm(apparent_mm: np.ndarray, pipe_diameter_mm: float) -> np.ndarray:
    """Undo total reflection at a smooth, concentric interface.

    The ray seen at ``x = r cos(a)`` from the axis meets the sheet at ``r cos(a) / cos(2a)``, and the image ends where
    that is the bore's radius R. So the interface lies at ``r = x sqrt(2 R / (R + x))``. A thin film looks 4/3 as thick:

    >>> round(float(without_mirror_mm(np.array(0.004), 26.0)), 5)
    0.003
    """
    radius = pipe_diameter_mm / 2
    seen = np.where(apparent_mm <= radius, radius - apparent_mm, np.nan)
    return radius - seen * np.sqrt(2 * radius / (radius + seen))
