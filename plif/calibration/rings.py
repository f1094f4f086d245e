"""Ring-shaped dots are filled in, and then measured as any other."""

import cv2
import numpy as np

from plif.calibration.lattice import Lattice, site_keys, surroundings
from plif.calibration.outline import MAX_RADIUS, RADII, median_profile

HOLLOW = 0.7  # the centre's contrast over the rim's
CIRCLE = np.column_stack([np.cos(angle := np.linspace(0, 2 * np.pi, 24, endpoint=False)), np.sin(angle)])


def fill_rings(image: np.ndarray, lattice: Lattice, bases: np.ndarray) -> tuple[np.ndarray, int] | None:
    """The image with solid dots, and their polarity; None unless the marks of the lattice are rings."""
    profile = median_profile(image, lattice.px, bases)
    if profile is None:
        return None
    peak = int(np.abs(profile).argmax())
    radius, polarity = RADII[peak], int(np.sign(profile[peak]))
    if radius > MAX_RADIUS or not polarity * profile[:5].mean() < HOLLOW * abs(profile[peak]):
        return None
    sites = surroundings(lattice.index, 2)
    unseen_px, unseen_bases = lattice.local(sites[~np.isin(site_keys(sites), site_keys(lattice.index))])
    px, bases = np.vstack([lattice.px, unseen_px]), np.vstack([bases, unseen_bases])
    inside = np.zeros(image.shape, np.uint8)
    for outline in np.rint(px[:, None] + radius * CIRCLE @ bases).clip(-(2**20), 2**20).astype(np.int32):
        cv2.fillConvexPoly(inside, outline, 1)
    side = 2 * int(radius * np.quantile(np.linalg.norm(bases, 2, axis=(1, 2)), 0.9)) + 3
    closed = cv2.morphologyEx(polarity * image, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    return np.where(inside, polarity * closed, image), polarity
