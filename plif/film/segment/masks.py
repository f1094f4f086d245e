"""A user's label image as a segmentation."""

import cv2
import numpy as np
from numpy.typing import ArrayLike

from plif import _flags
from plif._wording import size, some
from plif.errors import InputError
from plif.film.ellipses import AT_EDGE, DEPTH, FIELDS, LEAN, ROW, SPREAD_ACROSS, SPREAD_ALONG
from plif.film.pixels import as_counts
from plif.film.segment.flags import misfired
from plif.film.segment.labels import BUBBLE, DROPLET, FILM, GAS
from plif.film.segment.segmentation import Segmentation
from plif.film.segment.shapes import Shapes
from plif.film.survey.condition import Survey
from plif.film.survey.layout import Layout
from plif.film.survey.overview import overview
from plif.film.survey.wall_search import NEAR_WALL_PX

WHITES = (255, 65535)
SNAP_PX = 2.0  # film that begins this near the wall begins at it: the wall is known better than a mask draws it
LONG_SHARE = 0.25  # of the wall in view; no droplet is that long
MEANING = "Use 0 for gas, 1 for film, 2 for bubbles and 3 for droplets, or black and white for gas and film"


def as_labels(mask: ArrayLike, shape: tuple[int, ...], name: str) -> np.ndarray:
    """A mask as uint8 labels, or a sentence about ``name``."""
    array = np.asarray(mask)
    if array.ndim != 2 or array.dtype.kind not in "buif":
        what = f"has the shape {array.shape} and the type {array.dtype}" if array.ndim else f"is {mask!r}"
        raise InputError(f"{name} {what}, and is no label image. {MEANING}, in one channel.")
    if array.shape != shape:
        raise InputError(
            f"{name} is {size(array.shape)}, but the frame is {size(shape)}. Give one of the frame's size."
        )
    top = array.max()
    with np.errstate(invalid="ignore"):
        labels = (array == top).view(np.uint8) if top in WHITES else array.astype(np.uint8)
    if labels.max() > DROPLET or not np.array_equal(labels * top if top in WHITES else labels, array):
        unknown = some(f"{value:g}" for value in np.unique(array) if value not in range(DROPLET + 1))
        raise InputError(
            f"{name} holds the unknown label {unknown}. {MEANING}. Save masks without loss, as PNG or TIFF."
        )
    if labels.min() > GAS and labels.max() > FILM:
        raise InputError(f"{name} has no pixel of gas. {MEANING}. If your classes count from 1, subtract 1.")
    return labels


def film_of(labels: np.ndarray) -> np.ndarray:
    """True in the film, with its bubbles."""
    return (labels == FILM) | (labels == BUBBLE)


def segment_mask(labels: np.ndarray, image: np.ndarray, survey: Survey) -> Segmentation:
    """The film is what stands on the wall, with all that it encloses. Each patch of a label is one object."""
    if (layout := survey.layout) is None:
        return Segmentation((_flags.WALL_NOT_FOUND,), Shapes.without_wall(survey.calibration.shape))
    layout = layout.following(image)
    wall, upright = layout.geometry.wall, np.ascontiguousarray(layout.orientation.upright(labels))
    used = np.flatnonzero(cv2.reduce(film_of(upright).view(np.uint8), 0, cv2.REDUCE_MAX))
    film = film_of(upright[:, : used.max(initial=0) + 2])
    depth = np.arange(film.shape[1]) - wall[:, None]
    film &= (depth >= 0) & (depth < upright.shape[1] / 2 if np.isfinite(layout.core_px) else True)
    joined = _joined(film, depth)
    edge, runs = _rows(joined, wall)
    bubbles, droplets = (_ellipses(upright == label, wall) for label in (BUBBLE, DROPLET))
    detached = film & ~joined
    raised = {
        _flags.NO_LASER: not upright.any() and _unlit(image, layout),
        _flags.FILM_LEAVES_VIEW: joined.shape == upright.shape and joined[:, -1].any(),
        _flags.WALL_NOT_FOUND: np.mean(detached.any(axis=1) & ~joined.any(axis=1)) > LONG_SHARE,
    }
    shapes = Shapes(layout.orientation, wall, edge, runs, droplets=droplets, detached_px=int(detached.sum()))
    shapes = shapes._replace(left_out=survey.left_out)
    shapes = shapes._replace(lit_bubbles=bubbles) if layout.sight else shapes._replace(bubbles=bubbles)
    far = segment_mask(labels, image, survey.far) if survey.far else None
    return Segmentation(tuple(flag for flag, holds in raised.items() if holds), shapes, far)


def _unlit(image: np.ndarray, layout: Layout) -> bool:
    seen = overview(as_counts(image), layout)
    return not seen.level and misfired(layout, seen)


def _patches(mask: np.ndarray, connectivity: int) -> tuple[int, np.ndarray]:
    return cv2.connectedComponents(mask.view(np.uint8), connectivity=connectivity)


def _joined(film: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The pieces that come near the wall, and the gas that they enclose."""
    count, pieces = _patches(film, 8)
    near = np.bincount(pieces[film & (depth < NEAR_WALL_PX)], minlength=count) > 0
    joined = near[pieces]
    gas = ~joined & (depth >= 0)
    count, pockets = _patches(gas, 4)
    enclosed = np.bincount(np.concatenate([pockets[:, -1], pockets[0], pockets[-1]]), minlength=count) == 0
    return joined | (gas & enclosed[pockets])


def _rows(film: np.ndarray, wall: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ``edge`` and the ``runs`` of Shapes."""
    row, column = np.nonzero(np.diff(film, axis=1, prepend=False, append=False))
    runs = np.column_stack([row[::2], (column - 0.5 - wall[row]).reshape(-1, 2)])
    on_wall = (runs[:, 1] < SNAP_PX) & (np.diff(runs[:, 0], prepend=-1) > 0)
    edge = np.zeros(len(wall))
    edge[row[::2][on_wall]] = runs[on_wall, 2]
    return edge, runs[~on_wall]


def _ellipses(mask: np.ndarray, wall: np.ndarray) -> np.ndarray:
    """For each patch in front of the wall, the ellipse with its area, centroid and shape."""
    if not mask.any():
        return np.empty((0, FIELDS))
    count, patches = _patches(mask, 4)
    row, column = np.divmod(np.flatnonzero(mask), mask.shape[1])
    patch, depth = patches[row, column] - 1, column - wall[row]
    area = np.bincount(patch)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(patch, values) / area

    found = np.full((count - 1, FIELDS), np.nan)
    found[:, ROW], found[:, DEPTH] = mean(row), mean(depth)
    y, x = row - found[patch, ROW], depth - found[patch, DEPTH]
    along, lean, across = mean(y * y) + 1 / 12, mean(x * y), mean(x * x) + 1 / 12  # a pixel's own spread
    scale = area / np.pi / np.sqrt(along * across - lean * lean)
    found[:, SPREAD_ALONG], found[:, LEAN], found[:, SPREAD_ACROSS] = scale * along, scale * lean, scale * across
    found[:, AT_EDGE] = mean((row == 0) | (row == len(mask) - 1) | (column == mask.shape[1] - 1)) > 0
    return found[found[:, DEPTH] > 0]
