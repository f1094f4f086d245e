"""The search for bubbles and for droplets: candidates, then ellipses, then the best of those."""

import math

import numpy as np

from plif._jit import kernel
from plif.film.ellipses import DEPTH, LEAN, ROW, SPREAD_ACROSS, SPREAD_ALONG
from plif.film.pixels import BIN, NOISE_KEPT, Counts
from plif.film.segment import spots
from plif.film.segment.band import Band, RowLight, margin_px
from plif.film.segment.candidates import Rings, ring_candidates
from plif.film.segment.ellipse_fit import Rules
from plif.film.segment.near_wall import paint_wall
from plif.film.segment.spots import subset
from plif.film.survey.layout import Layout
from plif.film.survey.overview import NEARLY_CLIPPED, Overview

CANDIDATE_SIGMAS, SPOT_SIGMAS = 4.0, 6.0
DROPLET_CANDIDATE, BUBBLE_CANDIDATE = 2 / 3, 1.08  # of the contrast that the fitted object needs
DROPLET_FOCUS, BUBBLE_FOCUS = 0.2, 0.4  # softer spots are glow and shadows
DROPLET_SUPPORT, BUBBLE_SUPPORT = 0.79, 0.6  # a shadow or the interface may hide a third of a bubble's outline
BUBBLE_ASPECT = 1.2  # the flow draws them out
ABREAST, SLIT = 0.3, 2.6  # of a half's length: how far two halves lie apart along the wall, and across it
GRAIN_SIGMAS = 4.0  # speckle makes no dark spot deeper than this
LARGEST_RING = 0.12  # of the frame's shorter side


def find_bubbles(data: Counts, layout: Layout, seen: Overview, band: Band, lit: RowLight) -> np.ndarray:
    """Ellipses of the dark spots in the band, which are marked in it."""
    blur, (behind, beyond) = band.blur, margin_px(band.blur)
    saved = paint_wall(band, lit.clear)
    clip_level = NEARLY_CLIPPED * (layout.sensor.ceiling - layout.sensor.black)
    stretch, contrast = layout.film_stretch * BUBBLE_ASPECT, max(layout.bubble_contrast, GRAIN_SIGMAS * layout.grain)
    share = BUBBLE_CANDIDATE * contrast * (spots.CLIPPED_SHARE if seen.level > clip_level else 1.0)
    largest = 0.6 * (band.light.shape[1] - behind - beyond)
    rings = Rings(-1.0, 3 * blur, largest, stretch, CANDIDATE_SIGMAS * band.noise, share, round(blur + 0.2))
    candidates = ring_candidates(band.light, np.full(len(band.light), behind + 1), band.counts - beyond, rings)
    rules = Rules(
        -1.0,
        stretch,
        blur,
        SPOT_SIGMAS * band.noise,
        contrast,
        BUBBLE_FOCUS,
        BUBBLE_SUPPORT,
        clip_level,
        _turns(layout),
    )
    fitted = spots.fit_spots(candidates, rules, data, layout.sensor, layout.geometry.wall, band)
    bubbles = spots.choose_spots(fitted, rules)
    if layout.sight:
        bubbles = _without_slits(bubbles, layout.film_stretch)
    spots.mark_bubbles(band, bubbles, candidates, rules)
    band.light[:, : saved.shape[1]] = saved
    return bubbles


def _turns(layout: Layout) -> int:
    return 2 if layout.sight else 3


@kernel
def _without_slits(halves: np.ndarray, stretch: float) -> np.ndarray:
    """A bubble in front of the sheet is a lens, whose bright middle parts it into two dark halves. Join those."""
    keep = np.ones(len(halves), np.uint8)
    for a in range(len(halves)):
        for b in range(len(halves)):
            one, other = halves[a], halves[b]
            longer = math.sqrt(max(one[SPREAD_ALONG], other[SPREAD_ALONG]))
            shorter = math.sqrt(min(one[SPREAD_ALONG], other[SPREAD_ALONG]))
            gap, across = other[DEPTH] - one[DEPTH], math.sqrt(one[SPREAD_ACROSS])
            abreast = abs(one[ROW] - other[ROW]) < ABREAST * longer and shorter > 0.6 * longer
            if keep[a] == keep[b] == 1 and abreast and 0 < gap * stretch < SLIT * longer:
                radius = (gap + across + math.sqrt(other[SPREAD_ACROSS])) / 2
                one[ROW], one[DEPTH] = (one[ROW] + other[ROW]) / 2, one[DEPTH] - across + radius
                one[SPREAD_ALONG], one[LEAN], one[SPREAD_ACROSS] = (1.15 * longer) ** 2, 0, radius**2
                keep[a], keep[b] = 2, 0
    return subset(halves, keep)


def sheet_level(layout: Layout, seen: Overview) -> float:
    """The light against which a droplet's is held."""
    return max(seen.level, layout.usual_level / 2 if seen.level else layout.usual_level)


def find_discs(
    data: Counts,
    layout: Layout,
    seen: Overview,
    band: Band,
    edge: np.ndarray,
    *,
    keenness: float = 1.0,
    within_px: float = math.inf,
) -> np.ndarray:
    """Ellipses of the bright spots in the core that are no stains. ``keenness`` divides the contrast they need."""
    level = sheet_level(layout, seen) / keenness
    noise, wall, stretch = layout.camera.noise / keenness, layout.geometry.wall, layout.core_stretch
    rows, cells = seen.coarse.shape
    starts = np.maximum((wall + edge)[BIN // 2 :: BIN][:rows] // BIN + 1, 0).astype(np.int64)
    floor = max(DROPLET_CANDIDATE * layout.droplet_contrast * level, SPOT_SIGMAS * noise / BIN)
    largest = max(LARGEST_RING * min(rows, cells), 8.0)
    rings = Rings(1.0, 2.0, largest, stretch, floor, 0.0, max(round(layout.blur / 3), 1))
    candidates = ring_candidates(
        seen.coarse,
        starts,
        np.minimum(layout.wall_cells + min(layout.core_px, within_px) / BIN, cells).astype(np.int64),
        rings,
    )
    contrast = max(layout.droplet_contrast * level, SPOT_SIGMAS * NOISE_KEPT * noise)
    rules = Rules(1.0, stretch, layout.blur, contrast, 0.0, DROPLET_FOCUS, DROPLET_SUPPORT, np.inf, _turns(layout))
    droplets = spots.choose_spots(spots.fit_spots(candidates, rules, data, layout.sensor, wall, band), rules)
    return spots.sift_spots(droplets, 1.0, band, edge, layout.stains)
