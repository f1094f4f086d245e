"""The inner corners of a chessboard.

A corner looks the same when turned by 180 degrees, whatever the blur and the exposure, so it is a saddle of the image.
"""

import cv2
import numpy as np

from plif.calibration.blobs import find_blobs
from plif.calibration.grid import CORNERS, MIN_STEP_PX, Grid, too_small
from plif.calibration.lattice import Lattice, grow_lattice, site_keys, surroundings
from plif.calibration.outline import DotShape, Outlines
from plif.calibration.sampling import sample

CANDIDATES = 3
EXTENSIONS = 3
NEWTON_STEPS = 6
SIGMA_STEPS, SIGMA_RANGE_PX = 1 / 16, (0.9, 4.0)
QUARTERS = np.array([[1, 1], [-1, -1], [1, -1], [-1, 1]])
REACH = 0.2  # in squares: how far a corner may lie from where it is expected
LOPSIDED = 0.15  # of the contrast, between opposite squares
MIN_CONTRAST = 0.3  # of the corners nearby
# In squares. Exposure moves an edge as a whole, while the outline of a fat round dot bulges by 0.09.
MAX_BULGE, MAX_SHIFT = 0.04, 0.1
ACROSS = np.linspace(-0.3, 0.3, 61)


def find_chessboard(image: np.ndarray) -> Grid | None:
    """The grid of corners in a float32 image, if it shows a chessboard."""
    for blobs in find_blobs(image, corners=True)[:CANDIDATES]:
        lattice = grow_lattice(blobs)
        if not too_small(lattice.index) and (grid := _corners(image, lattice)):
            return grid
    return None


def saddles(image: np.ndarray, px: np.ndarray, step_px: float) -> np.ndarray:
    """The saddle nearest to each of these pixels, by Newton's method."""
    return _saddles(_smoothed(image, step_px), px)


def _sigma(step_px: float) -> float:
    return float(np.clip(SIGMA_STEPS * step_px, *SIGMA_RANGE_PX))


def _smoothed(image: np.ndarray, step_px: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), _sigma(step_px), borderType=cv2.BORDER_REPLICATE)


def _saddles(smooth: np.ndarray, px: np.ndarray) -> np.ndarray:
    stencil = np.indices((3, 3)).reshape(2, -1).T - 1.0
    for _ in range(NEWTON_STEPS):
        values = sample(smooth, *np.moveaxis(px[:, None] + stencil, -1, 0)).reshape(-1, 3, 3).astype(float)
        x, y = values.mean(axis=2).T, values.mean(axis=1).T
        by_x, by_y, xx, yy = (x[2] - x[0]) / 2, (y[2] - y[0]) / 2, x[0] - 2 * x[1] + x[2], y[0] - 2 * y[1] + y[2]
        xy = (values[:, 0, 0] + values[:, 2, 2] - values[:, 0, 2] - values[:, 2, 0]) / 4
        with np.errstate(all="ignore"):
            step = np.column_stack([yy * by_x - xy * by_y, xx * by_y - xy * by_x]) / (xx * yy - xy**2)[:, None]
        px = px - np.clip(step, -2, 2)
    return px


def _corners(image: np.ndarray, lattice: Lattice) -> Grid | None:
    step_px = float(np.sqrt(np.median(np.abs(np.linalg.det(lattice.local(lattice.index)[1])))))
    if step_px < MIN_STEP_PX:
        return None
    smooth = _smoothed(image, step_px)
    for _ in range(EXTENSIONS):
        sites = surroundings(lattice.index, 1)
        expected, bases = lattice.local(sites)
        px = _saddles(smooth, expected)
        # Near enough to a corner to see what would shift it, such as dirt or the target's edge.
        near = min(0.3, 3 * _sigma(step_px) / step_px + 0.05)
        values = sample(smooth, *np.moveaxis(px[:, None] + near * QUARTERS @ bases, -1, 0)).T
        contrast = (values[0] + values[1] - values[2] - values[3]) / 2 * (-1.0) ** sites.sum(axis=1)
        known = np.isin(site_keys(sites), site_keys(lattice.index)) & np.isfinite(contrast)
        if not known.any():
            return None
        contrast *= np.sign(np.median(contrast[known]))
        keep = (
            (np.hypot(*(px - expected).T) < REACH * step_px)
            & (contrast > MIN_CONTRAST * np.quantile(contrast[known], 0.25))
            & (np.maximum(np.abs(values[0] - values[1]), np.abs(values[2] - values[3])) < LOPSIDED * contrast)
        )
        if too_small(sites[keep]):
            return None
        lattice = Lattice(sites[keep], px[keep])
    px, bases, count = lattice.px, lattice.local(lattice.index)[1], len(lattice.px)
    if (rim := _edge_width(smooth, px, bases)) is None:
        return None
    none, all_ = np.zeros(count), np.ones(count)
    outlines = Outlines(px[:, None], all_[:, None] > 0, px, none, contrast[keep], none, all_)
    return Grid(lattice.index, bases, outlines, DotShape(CORNERS, 0, rim, step_px), smooth)


def _edge_width(smooth: np.ndarray, px: np.ndarray, bases: np.ndarray) -> float | None:
    """The blur of the squares' edges; None unless those run straight from corner to corner, unlike dots' outlines."""
    some = slice(None, None, len(px) // 100 + 1)
    found = []
    for along in (0.25, 0.5):
        across = np.column_stack([np.full(len(ACROSS), along), ACROSS])
        lines = np.concatenate([px[some, None] + way @ bases[some] for way in (across, across[:, ::-1])])
        values = sample(smooth, lines[..., 0], lines[..., 1])
        values = np.where(values[:, :1] > values[:, -1:], values[:, ::-1], values)
        values = values[values[:, -1] > values[:, 0]]
        if not len(values):
            return None
        profile = np.median((values - values[:, :1]) / (values[:, -1:] - values[:, :1]), axis=0)
        found.append(np.interp([0.2, 0.5, 0.8], np.maximum.accumulate(profile), ACROSS))
    (_, near_corner, _), (low, middle, high) = found
    return float(high - low) if abs(middle - near_corner) < MAX_BULGE and abs(middle) < MAX_SHIFT else None
