"""What a camera at a slant to the sheet adds: thin films without a plateau, and a mirror image that may be dim."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import percentile_filter, uniform_filter1d

from plif.film.pixels import BIN, TAIL_BLURS, THIN_BLURS
from plif.film.segment.band import Band, margin_px
from plif.film.segment.near_wall import thin_heights
from plif.film.survey.layout import Layout
from plif.film.survey.overview import Overview
from plif.film.survey.wall_edge import slab

PULSE_JITTER, SHAKE_PX = 0.06, 0.15  # standard deviations: of the laser's energy, and of the wall's place in a frame
IMAGE_AT = 1.5  # times the film's depth: the middle of its mirror image
SMOOTHED_CELLS, DARKER_PERCENT = 9, 30  # along the wall; ghosts of bubbles light up the rest
DIM_IMAGE = 0.06  # of the film's light: near the critical angle no mirror image is dimmer, and no glow as bright
DIMMEST_IMAGE = 0.02  # water reflects this much even of a ray that meets it square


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
    if mirror := layout.sight.dim_mirror:
        edge[rows] = np.interp(edge[rows], *_thin_response(layout.blur, mirror))


@lru_cache(maxsize=8)
def _thin_response(blur: float, mirror: float) -> tuple[np.ndarray, np.ndarray]:
    """What ``thin_heights`` makes of films with a dim mirror image as deep again, and their true heights."""
    behind, beyond = margin_px(blur)
    heights = np.linspace(0, (THIN_BLURS + 1) * blur, 200)
    light = slab((np.arange(behind + beyond) - behind) / blur, heights[:, None] / blur, mirror).astype(np.float32)
    band = Band(light, np.zeros(light.shape, np.uint8), np.full(len(light), light.shape[1]), behind, blur, 0.0)
    read, _ = thin_heights(band, np.full(len(light), 1e-6), 0.0, 0.0)
    return np.maximum.accumulate(np.append(0, read[10:])), np.append(0, heights[10:])


def may_mirror(layout: Layout) -> bool:
    """Whether single waves can mirror: below the critical angle, that shows only if the others' dim image does."""
    sight = layout.sight
    return sight is not None and (sight.mixed or (not sight.mirrored and layout.mirror > DIMMEST_IMAGE))


def mirrored_rows(layout: Layout, seen: Overview, edge: np.ndarray) -> np.ndarray:
    """The rows whose band seems to take in the mirror image, as no dimmer one lies beyond it."""
    assert layout.sight
    rows, cells = seen.coarse.shape
    wall, depth = (values[BIN // 2 :: BIN][:rows] for values in (layout.geometry.wall, edge))
    inner, outer = (
        seen.coarse[np.arange(rows), ((wall + at) // BIN).astype(int).clip(0, cells - 1)]
        for at in (depth / 2, np.maximum(IMAGE_AT * depth, depth + TAIL_BLURS * layout.blur))
    )
    share = percentile_filter(outer / np.maximum(inner, layout.camera.noise), DARKER_PERCENT, SMOOTHED_CELLS)
    dark = share < (DIM_IMAGE if layout.sight.mixed else DIMMEST_IMAGE)
    dark = dark.take(np.arange(len(edge)) // BIN, mode="clip")
    return np.where(edge >= THIN_BLURS * layout.blur, dark, layout.sight.mirrored)
