"""Droplets, bubbles and stains in pixels: one row of an array each, in upright rows and depths off the wall."""

import numpy as np

# The fields of an ellipse. The three spreads form the matrix whose eigenvalues are the squared half-axes, in pixels.
ROW, DEPTH, SPREAD_ALONG, LEAN, SPREAD_ACROSS, SUPPORT, MISFIT, CONTRAST, LIGHT, FOCUS, AT_EDGE, GAPS = range(12)
FIELDS = 12
NO_ELLIPSES = np.empty((0, FIELDS))


def within(a: np.ndarray, b: np.ndarray, radii: float) -> np.ndarray:
    """Whether each of ``a``, in rows, lies within so many summed radii of each of ``b``."""
    gaps = (
        (a[:, None, at] - b[:, at]) / (np.sqrt(a[:, None, spread]) + np.sqrt(b[:, spread]))
        for at, spread in ((ROW, SPREAD_ALONG), (DEPTH, SPREAD_ACROSS))
    )
    return np.hypot(*gaps) < radii
