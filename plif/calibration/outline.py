"""The centre of each dot, from where its outline crosses half its contrast.

An outline, unlike a centroid, is not pulled by uneven light, and what dirt or the wall leave of it still has a centre.
Radii are in lattice steps, in which a dot keeps its size and shape all over the frame.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from plif.calibration.sampling import sample
from plif.calibration.wall import MAD_TO_SIGMA

SAMPLES = 14  # along a ray; two at each end give its levels
MAX_RADIUS = 0.46  # beyond it marks touch, as on a chessboard
MIN_VISIBLE = 0.6  # of the outline; a shorter arc does not fix an ellipse
LEVEL_TOLERANCE = 0.12  # how far a ray's contrast may always differ from its dot's
RAY_OUTLIER_SIGMAS = 4.0
OUTLINE_FLOOR_PX = 0.05  # the pixel grid alone roughens an outline this much
MIN_WHOLE = 5  # outlines that give the marks' usual shape
RADII = np.linspace(0, 0.5, 101)
BATCH = 1024  # dots at a time, to stay in the cache


@dataclass(frozen=True)
class DotShape:
    """The typical dot: its radius and the width of its blurred rim in lattice steps, and a step in pixels."""

    polarity: int
    radius: float
    rim: float
    step_px: float


@dataclass(frozen=True, eq=False)
class Outlines:
    """Points round each dot, and what follows from them."""

    points: np.ndarray  # (n, rays, 2) pixels
    valid: np.ndarray  # (n, rays)
    centre: np.ndarray  # (n, 2) pixels
    radius: np.ndarray
    contrast: np.ndarray
    roughness: np.ndarray  # RMS distance of the points from an ellipse
    weight: np.ndarray  # 1 for a whole outline; the inverse of the centre's relative error for a part

    def __getitem__(self, keep: np.ndarray) -> "Outlines":
        return Outlines(*(values[keep] for values in vars(self).values()))


def _directions(count: int) -> np.ndarray:
    angle = (np.arange(count) + 0.5) * 2 * np.pi / count
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _rays(image: np.ndarray, px: np.ndarray, steps: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Image values (radii, n, rays) along ``steps`` (n, rays, 2) from each of ``px``."""
    along = radii.astype(np.float32)[:, None, None]
    x, y = (px[:, axis, None].astype(np.float32) + along * steps[..., axis].astype(np.float32) for axis in (0, 1))
    return sample(image, x, y)


def median_profile(image: np.ndarray, px: np.ndarray, bases: np.ndarray) -> np.ndarray | None:
    """The light at RADII from the typical mark's centre, less that half-way to the next mark."""
    some = slice(None, None, len(px) // 100 + 1)
    values = _rays(image, px[some], _directions(12) @ bases[some], RADII)
    values = values[:, np.isfinite(values).all(axis=0)]
    return np.median(values - values[-1], axis=1) if values.size else None


def typical_dot(image: np.ndarray, px: np.ndarray, bases: np.ndarray, polarity: int) -> DotShape | None:
    """The median dot's size, or None if the marks do not stand apart from each other."""
    profile = median_profile(image, px, bases)
    if profile is None or polarity * profile[:5].mean() <= 0:
        return None
    profile = np.minimum.accumulate(profile / profile[:5].mean())
    inner, radius, outer = np.interp([-0.8, -0.5, -0.2], -profile, RADII)
    step_px = float(np.sqrt(np.median(np.abs(np.linalg.det(bases)))))
    return DotShape(polarity, radius, outer - inner, step_px) if 0 < radius < MAX_RADIUS else None


def smooth_for(image: np.ndarray, dot: DotShape) -> np.ndarray:
    """The image, blurred just enough that the samples along a ray miss no pixel."""
    sigma = max(0.7, dot.step_px * max(dot.radius / 25, dot.rim / 4))
    return cv2.GaussianBlur(image, (0, 0), sigma, borderType=cv2.BORDER_REPLICATE)


def trace(smooth: np.ndarray, px: np.ndarray, bases: np.ndarray, dot: DotShape, *, wide: bool = False) -> Outlines:
    """Outlines of the dots expected at ``px``; ``wide`` for a first look, when they may be half a radius off."""
    half = max(1.5 * dot.rim, (0.75 if wide else 0.25) * dot.radius, (3.5 if wide else 2.5) / dot.step_px)
    radii = np.linspace(max(dot.radius - half, 0), min(dot.radius + half, 0.55), SAMPLES)
    count = 16 if wide else int(np.clip(4 * round(0.7 * dot.radius * dot.step_px), 16, 96))
    directions = _directions(count)
    steps = directions @ bases
    radius, contrast = np.empty((2, len(px), count))
    for start in range(0, len(px), BATCH):
        part = slice(start, start + BATCH)
        values = dot.polarity * _rays(smooth, px[part], steps[part], radii)
        outer = values[-2:].mean(axis=0)
        contrast[part] = values[:2].mean(axis=0) - outer
        with np.errstate(all="ignore"):
            # A soft threshold: the length of the ray inside the dot, blind to ripples near either level.
            inside = np.clip(((values - outer) / contrast[part] - 0.15) / 0.7, 0, 1)
        radius[part] = radii[0] + (inside.sum(axis=0) - 0.5) * (radii[1] - radii[0])
    contrast = np.nan_to_num(contrast)
    usual = np.sort(contrast, axis=1)[:, int(0.6 * count)]
    deviation = np.abs(contrast / np.where(usual > 0, usual, np.nan)[:, None] - 1)
    spread = MAD_TO_SIGMA * np.nanmedian(deviation) if np.any(usual > 0) else 0.0
    valid = deviation < np.clip(RAY_OUTLIER_SIGMAS * spread, 0.4 if wide else LEVEL_TOLERANCE, 0.6)
    if not wide:  # the rays beside a spoilt one are often spoilt a little
        valid &= np.roll(valid, 1, axis=1) & np.roll(valid, -1, axis=1)
    radius = np.where(np.isfinite(radius), radius, dot.radius)
    ellipses = fit_ellipses(radius[..., None] * directions, valid)
    corners, whole = np.zeros(count), valid.all(axis=1)
    if not wide and whole.sum() >= MIN_WHOLE:  # rounded off, a square or a triangle may be cut and keep its centre
        corners = np.median(ellipses.misses[whole], axis=0)
        radius -= corners
        ellipses = fit_ellipses(radius[..., None] * directions, valid)
    for _ in range(0 if wide else 2):
        enough = valid.mean(axis=1) >= MIN_VISIBLE
        scatter = MAD_TO_SIGMA * np.median(np.abs(ellipses.misses[enough])) if enough.any() else 0.0
        limit = RAY_OUTLIER_SIGMAS * max(scatter, OUTLINE_FLOOR_PX / dot.step_px)
        misses = np.abs(ellipses.misses) * valid
        # Only the worst go in a round, since they drag the ellipse away from the good ones.
        valid &= misses <= np.maximum(limit, 0.6 * misses.max(axis=1, keepdims=True))
        ellipses = fit_ellipses(radius[..., None] * directions, valid)
    roughness = np.sqrt(np.sum((ellipses.misses + corners) ** 2 * valid, axis=1) / np.maximum(valid.sum(axis=1), 1))
    centre = px + np.einsum("ni,nij->nj", ellipses.centre, bases)
    points = px[:, None] + radius[..., None] * steps
    return Outlines(points, valid, centre, ellipses.radius, usual, roughness, ellipses.weight)


@dataclass(frozen=True, eq=False)
class Ellipses:
    """Nearly round ellipses through rings of points."""

    centre: np.ndarray
    radius: np.ndarray
    misses: np.ndarray
    weight: np.ndarray


def fit_ellipses(points: np.ndarray, valid: np.ndarray) -> Ellipses:
    """Fit radius against angle, up to the second harmonic, to (n, rays, 2) points that lie round the origin."""
    x, y = points[..., 0], points[..., 1]
    radius = np.maximum(np.sqrt(x * x + y * y), 1e-12)
    cos, sin = x / radius, y / radius
    design = np.stack([cos, sin, np.ones_like(cos), cos * cos - sin * sin, 2 * cos * sin], axis=1)
    used = design * valid[:, None]
    covariance = np.linalg.inv(used @ design.transpose(0, 2, 1) + 1e-6 * np.eye(5))
    terms = covariance @ (used @ radius[..., None])
    misses = radius - (terms.transpose(0, 2, 1) @ design)[:, 0]
    weight = np.sqrt(4 / valid.shape[1] / (covariance[:, 0, 0] + covariance[:, 1, 1]))
    return Ellipses(terms[:, :2, 0], terms[:, 2, 0], misses, np.minimum(weight, 1.0))
