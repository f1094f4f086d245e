"""A segmentation as a label image."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from plif.film.ellipses import DEPTH, LEAN, ROW, SPREAD_ACROSS, SPREAD_ALONG
from plif.film.segment.shapes import Shapes

GAS, FILM, BUBBLE, DROPLET = range(4)

Box = tuple[slice, slice]


def draw_labels(shapes: Shapes) -> np.ndarray:
    """A pixel takes the label of its centre. Bubbles stay within the film, and droplets outside it."""
    labels = np.zeros(shapes.orientation.raw_shape, np.uint8)
    upright = shapes.orientation.upright(labels)
    rows = np.arange(len(shapes.edge))
    for row, first, last in np.vstack([np.column_stack([rows, 0 * rows, shapes.edge]), shapes.runs]):
        start, stop = (max(int(np.ceil(shapes.wall[int(row)] + depth)), 0) for depth in (first, last))
        upright[int(row), start:stop] = FILM
    bubbles = np.vstack([shapes.lit_bubbles, shapes.bubbles])
    for ellipses, label, ground in (
        (bubbles, BUBBLE, FILM),
        (np.vstack([shapes.droplets, shapes.spots]), DROPLET, GAS),
    ):
        _draw_apart(upright, list(ellipse_patches(ellipses, shapes.wall, upright.shape[1])), label, ground)
    return labels


def ellipse_patches(ellipses: np.ndarray, wall: np.ndarray, columns: int) -> Iterator[tuple[Box, np.ndarray]]:
    """For each ellipse, an upright box round it, and in that the squared distance from its centre: 1 on its outline."""
    for row, depth, along, lean, across in ellipses[:, [ROW, DEPTH, SPREAD_ALONG, LEAN, SPREAD_ACROSS]]:
        top, bottom = np.clip(
            [int(row - along**0.5) - 1, int(row + along**0.5) + 3], [0, 1], [len(wall) - 1, len(wall)]
        )
        centres = wall[top:bottom, None] + depth
        left, right = np.clip([int(centres.min() - across**0.5) - 1, int(centres.max() + across**0.5) + 3], 0, columns)
        y, x = np.arange(top, bottom)[:, None] - row, np.arange(left, right) - centres
        yield (
            np.s_[top:bottom, left:right],
            (across * y * y - 2 * lean * x * y + along * x * x) / (along * across - lean**2),
        )


def _draw_apart(upright: np.ndarray, patches: list[tuple[Box, np.ndarray]], label: int, ground: int) -> None:
    """Each object as one patch that touches no other, so that the image holds as many as were found."""
    nearest = np.ones(upright.shape, np.float32)
    for box, distance in patches:
        np.minimum(nearest[box], distance, out=nearest[box])
    for box, distance in patches:
        free = (upright[box] == ground) & ~ndimage.binary_dilation(upright[box] == label)
        parts, count = ndimage.label(free & (distance.astype(np.float32) <= nearest[box]))
        if count:
            upright[box][parts == 1 + np.bincount(parts.ravel())[1:].argmax()] = label
