"""How the film looks in a condition: the softness of its surface, the grain of its light, and its mirror image."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from plif.calibration.wall import MAD_TO_SIGMA
from plif.film.survey.first_pass import FirstPass

SOFT_BLURS = 2.0  # a surface that is softer than the wall by less is placed well enough by its steepest point
LONG_TAIL, MAX_GRAIN = 1.4, 0.22
MIN_ROWS = 30
STEADY_IMAGE = 0.03  # scatter of the mirror image's depth, as a share of it


def softness_px(looks: Sequence[FirstPass], blur: float) -> float:
    """The standard deviation of the surface's blur; 0 if it is about as sharp as the wall."""
    falls = np.concatenate([look.falls for look in looks])
    if len(falls) < MIN_ROWS:
        return 0.0
    # The slope to either side of the edge, which for a Gaussian has fallen to a half at 1.18 sigmas.
    slope = np.diff(np.median(falls, axis=0), prepend=0)
    gentle = np.flatnonzero(slope < slope[:3].mean() / 2)
    sigma = (gentle[0] if len(gentle) else len(slope)) / 1.18
    return float(sigma) if sigma > SOFT_BLURS * blur + 0.5 and slope[0] > 0 else 0.0


def grain(looks: Sequence[FirstPass]) -> float:
    """The relative scatter of the light in the film; 0 if it has the long tail that bubbles give, unlike speckle."""
    changes = np.abs(np.concatenate([look.mottle for look in looks]))
    if len(changes) < MIN_ROWS:
        return 0.0
    by_small, by_large = np.quantile(changes, [0.3, 0.7]) / ndtri([0.65, 0.85])
    return float(by_small) if by_large < LONG_TAIL * by_small and by_small < MAX_GRAIN else 0.0


def mirror_image(looks: Sequence[FirstPass], count: int) -> tuple[np.ndarray, float]:
    """For a surface at each depth, that at which its mirror image ends; and the share of the light lost there.

    The depths are empty unless the frames agree on them.
    """
    edge, end, step = np.concatenate([look.image for look in looks]).T
    if len(edge) < max(MIN_ROWS, sum(len(look.beyond) for look in looks) / 16):
        return np.empty(0, np.int64), 0.0
    ratio = end / edge
    line = np.array([0.0, np.median(ratio)])
    for _ in range(3):
        miss = abs(ratio - np.polyval(line, edge))
        near = miss <= 3 * np.median(miss)
        line = np.linalg.lstsq(np.c_[edge, np.ones(len(edge))][near], ratio[near])[0]
    if MAD_TO_SIGMA * np.median(miss) > STEADY_IMAGE * np.median(ratio):
        return np.empty(0, np.int64), 0.0
    depth = np.arange(count)
    ends = depth * np.polyval(line, depth.clip(edge[near].min(), edge[near].max()))
    return np.rint(ends).astype(np.int64), float(np.median(step[near]))
