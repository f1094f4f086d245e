"""What a camera at a slant to the sheet adds: thin films without a plateau, and a mirror image that may be dim."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from plif.film.pixels import TAIL_BLURS, THIN_BLURS
from plif.film.segment.band import Band
from plif.film.survey.layout import Layout

PULSE_JITTER, SHAKE_PX = 0.06, 0.15  # standard deviations: of the laser's energy, and of the wall's place in a frame
SMOOTHED_ROWS = 9
DIM_IMAGE = 0.06  # of the film's light: near the critical angle no mirror image is dimmer, and no glow as bright


def weigh_thin_rows(edge: np.ndarray, thin: np.ndarray, light: np.ndarray, layout: Layout) -> None:
    """Turn the heights of ``thin`` rows from twice their centroid into those of their integrated light, in place.

    The light gives the waves. The mean is a blend: a pulse's energy disturbs the light, and a shake the centroid.
    """
    assert layout.sight
    rows = thin & (edge > 0)
    if len(layout.sheet) and rows.any():
        by_light = np.maximum(2 * uniform_filter1d(light / layout.sheet, 5)[rows], 1e-3)
        by_centroid = edge[rows].mean()
        weight = PULSE_JITTER**2 / (PULSE_JITTER**2 + (2 * SHAKE_PX / by_centroid) ** 2)
        edge[rows] = by_light * (by_centroid / by_light.mean()) ** weight
    # A dim mirror image, as deep again as the film, draws the centroid outward.
    edge[rows] *= (1 + layout.sight.dim_mirror) / (1 + 3 * layout.sight.dim_mirror)


def mirrored_rows(band: Band, edge: np.ndarray, usually: bool) -> np.ndarray:
    """Near the critical angle: the rows whose band takes in the mirror image, as no dimmer one lies beyond it."""
    tail, last = TAIL_BLURS * band.blur, band.counts - 1
    rows, thick = np.arange(len(edge)), edge >= THIN_BLURS * band.blur
    inner, outer = (
        band.light[rows, np.minimum((depth + band.behind).astype(int), last)]
        for depth in (edge / 2, edge + np.clip(edge / 3, tail, 2 * tail))
    )
    return np.where(thick, median_filter(outer / np.maximum(inner, band.noise), SMOOTHED_ROWS) < DIM_IMAGE, usually)
