"""Pictures of the steps between a raw frame and its segmentation, for the notebook."""

import numpy as np

from plif.film.pixels import BIN, as_counts
from plif.film.segment.band import read_band
from plif.film.segment.labels import DROPLET, ellipse_patches
from plif.film.segment.segmentation import Segmentation
from plif.film.survey.condition import Survey
from plif.film.survey.overview import overview

STAIN = DROPLET + 1


def step_pictures(image: np.ndarray, survey: Survey, segmentation: Segmentation) -> dict[str, np.ndarray]:
    """By title, each of the raw frame's shape."""
    if (layout := survey.layout) is None:
        return {}
    orientation, data = layout.orientation, as_counts(image)
    seen = overview(data, layout)
    band = read_band(data, layout, seen)
    rows, columns = orientation.shape
    row = np.arange(rows)[:, None]
    depth = np.arange(columns) - layout.geometry.wall[:, None]

    def spread(table: np.ndarray, at_row: np.ndarray, at_column: np.ndarray) -> np.ndarray:
        picture = np.zeros(image.shape, np.float32)
        within = (at_row < len(table)) & (at_column >= 0) & (at_column < table.shape[1])
        values = table[np.minimum(at_row, len(table) - 1), at_column.clip(0, table.shape[1] - 1)]
        orientation.upright(picture)[:] = np.where(within, values, 0)
        return picture

    in_band = np.rint(depth).astype(int) + band.behind
    fall = np.maximum(-np.gradient(band.light, axis=1), 0)
    fall[np.roll(band.light == 0, -1, axis=1) | (band.light == 0)] = 0
    labels = segmentation.labels()
    for box, distance in ellipse_patches(np.vstack([layout.stains, layout.specks]), layout.geometry.wall, columns):
        orientation.upright(labels)[box][distance < 1] = STAIN
    return {
        "Binned, to find where to look": spread(seen.coarse, row // BIN, np.arange(columns) // BIN),
        "Light near the wall, corrected and smoothed": spread(band.light, row, in_band),
        "Fall of the light towards the core": spread(fall, row, in_band),
        "Film (1), bubbles (2), droplets (3) and stains (4)": labels,
    }
