"""A user's correction of a segmentation.

The label image says what is film, bubble and droplet. Where it agrees with what was found, the finder's edges and
ellipses stay, as they are finer than a pixel and know more than a label does. So a correction changes only what was
painted.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from plif import _flags
from plif.film.ellipses import DEPTH
from plif.film.pixels import as_counts
from plif.film.segment.labels import BUBBLE, DROPLET, ellipse_patches
from plif.film.segment.masks import _ellipses, film_of, segment_mask
from plif.film.segment.oblique import mirrored_rows
from plif.film.segment.segmentation import Segmentation
from plif.film.segment.shapes import Shapes
from plif.film.survey.condition import Survey
from plif.film.survey.overview import overview

# Faults of the frame itself. The other flags doubt an outline for which the user now vouches.
KEPT_FLAGS = (_flags.CLIPPED, _flags.ROWS_LOST, _flags.UNREADABLE)


def segment_corrected(labels: np.ndarray, found: Segmentation, image: np.ndarray, survey: Survey) -> Segmentation:
    """``found`` with the changes that make its labels into ``labels``."""
    before = found.labels()
    drawn, redrawn = (segment_mask(one, image, survey) for one in (labels, before))
    return _corrected(labels, before, found, drawn, redrawn, image, survey)


def _corrected(
    labels: np.ndarray,
    before: np.ndarray,
    found: Segmentation,
    drawn: Segmentation,
    redrawn: Segmentation,
    image: np.ndarray,
    survey: Survey,
) -> Segmentation:
    """``drawn`` and ``redrawn`` are ``labels`` and ``before`` read as masks."""
    if (layout := survey.layout) is None:
        return drawn
    own, new = found._shapes, drawn._shapes
    layout = layout.on_wall(own.wall) if layout.shake else layout
    now, then = (np.ascontiguousarray(layout.orientation.upright(one)) for one in (labels, before))
    reach = now.shape[1] / 2 if np.isfinite(layout.core_px) else np.inf  # beyond it lies the other wall's film
    depth = np.arange(now.shape[1]) - own.wall[:, None]
    painted = ((film_of(now) != film_of(then)) & (depth >= 0) & (depth < reach)).any(axis=1)
    painted |= _differ(new, redrawn._shapes)  # A stroke may cut off or enclose film in other rows.
    edge = np.where(painted, new.edge, own.edge)
    runs = np.vstack([own.runs[~painted[own.runs[:, 0].astype(int)]], new.runs[painted[new.runs[:, 0].astype(int)]]])

    bubbles, lit = _objects(now == BUBBLE, then == BUBBLE, own.bubbles, own.lit_bubbles, own.wall, reach)
    spots, droplets = _objects(now == DROPLET, then == DROPLET, own.spots, own.droplets, own.wall, np.inf)
    if not layout.sight:
        bubbles, lit = np.vstack([bubbles, lit]), lit[:0]
    shapes = own._replace(
        edge=edge,
        runs=runs[np.argsort(runs[:, 0], kind="stable")],
        bubbles=bubbles,
        lit_bubbles=lit,
        droplets=droplets,
        spots=spots,
        misfit=math.nan,
        shift=0.0 if _flags.WALL_NOT_FOUND in found.flags else own.shift,
        detached_px=max(new.detached_px - redrawn._shapes.detached_px, 0),
    )
    if own.mirrored is not None:
        mirrored = mirrored_rows(layout, overview(as_counts(image), layout), edge)
        shapes = shapes._replace(mirrored=np.where(painted, mirrored, own.mirrored))
    kept = {*KEPT_FLAGS, *[_flags.MISFIT] * survey.faulty}
    if np.any(own.wall + edge > now.shape[1] - 1 - layout.blur):
        kept.add(_flags.FILM_LEAVES_VIEW)
    flags = tuple(dict.fromkeys([*(flag for flag in found.flags if flag in kept), *drawn.flags]))
    far = found._far
    if far and survey.far and drawn._far and redrawn._far and _differ(drawn._far._shapes, redrawn._far._shapes).any():
        far = _corrected(labels, before, far, drawn._far, redrawn._far, image, survey.far)
    return replace(found, flags=flags, _shapes=shapes, _far=far)


def _differ(a: Shapes, b: Shapes) -> np.ndarray:
    """The rows in which they hold unlike amounts of film."""

    def widths(shapes: Shapes) -> np.ndarray:
        rows, first, last = shapes.runs.T
        return shapes.edge + np.bincount(rows.astype(int), last - first, len(shapes.edge))

    return widths(a) != widths(b)


def _objects(
    now: np.ndarray, then: np.ndarray, doubted: np.ndarray, usual: np.ndarray, wall: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """The two kinds of object that share a label, once its patches ``then`` have become ``now``.

    An object whose patch was not touched stays. One that was reshaped keeps its kind, and a new one is ``usual``.
    """
    count, patches = cv2.connectedComponents((now | then).view(np.uint8), connectivity=4)
    touched = np.bincount(patches[now != then], minlength=count) > 0
    owners = [_patch_of(ellipses, np.where(then, patches, 0), wall) for ellipses in (doubted, usual)]
    is_doubted = np.bincount(owners[0], minlength=count) > 0
    kinds = []
    for ellipses, owner, of_kind in zip((doubted, usual), owners, (is_doubted, ~is_doubted), strict=True):
        added = _ellipses(now & (touched & of_kind)[patches], wall)
        kinds.append(np.vstack([ellipses[~touched[owner]], added[added[:, DEPTH] < reach]]))
    return kinds[0], kinds[1]


def _patch_of(ellipses: np.ndarray, patches: np.ndarray, wall: np.ndarray) -> np.ndarray:
    """For each ellipse, the patch that comes nearest to its centre; 0 if it holds none."""
    owners = np.zeros(len(ellipses), int)
    for index, (box, distance) in enumerate(ellipse_patches(ellipses, wall, patches.shape[1])):
        if (inside := (patches[box] > 0) & (distance <= 1)).any():
            owners[index] = patches[box][inside][distance[inside].argmin()]
    return owners
