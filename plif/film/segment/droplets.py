"""What is bright in the core: droplets, and where the rig can see none, spots."""

import numpy as np

from plif.film.ellipses import (
    CONTRAST,
    DEPTH,
    FOCUS,
    LEAN,
    MISFIT,
    NO_ELLIPSES,
    SPREAD_ACROSS,
    SPREAD_ALONG,
    SUPPORT,
    within,
)
from plif.film.pixels import BIN, TAIL_BLURS, Counts
from plif.film.segment.film import FoundFilm
from plif.film.segment.objects import SPOT_SIGMAS, find_discs, sheet_level
from plif.film.segment.patches import find_patches, ground_along, ground_beside
from plif.film.segment.spots import sift_spots
from plif.film.survey.core import Core
from plif.film.survey.layout import Layout
from plif.film.survey.overview import Overview

DIM = 0.5  # of the contrast that a disc needs: the sheet's flanks light a droplet less, and a streak spreads its light
BEYOND_CELLS = 4  # the zone, so that its border does not cut a ghost line into discs
MIN_WIDTH_PX, PLAIN_WIDTH_PX = 6.0, 14.0
# The share of its ellipse that a patch fills. The ghost of a bubble is a dash or a crescent.
ANY_FILL, SOLID_FILL, ROUND_FILL, PIXELS_FILL = 0.85, 0.95, 0.99, 0.1
ROUND, STREAKED = 1.3, 1.5  # length over width
SPLIT = 1.3  # waves split a droplet's image into parts that lie within so many summed radii
STREAK_FOCUS = 0.5


def find_droplets(
    data: Counts, layout: Layout, core: Core | None, seen: Overview, film: FoundFilm
) -> tuple[np.ndarray, np.ndarray]:
    """Ellipses of the droplets, and of the spots in the blind zone."""
    if core is None:
        discs = find_discs(data, layout, seen, film.band, film.edge)
        return _with_patches(discs, _patches(data, layout, seen, film, 0, layout.core_px, discs), layout), discs[:0]
    spots = find_discs(data, layout, seen, film.band, film.edge, within_px=core.depth_px.min(initial=np.inf))
    if not core.depth_mm:
        return spots[:0], spots
    first, last = core.depth_px[[0, -1]]
    found = _patches(data, layout, seen, film, first - BIN * BEYOND_CELLS, last + BIN * BEYOND_CELLS)
    found = found[(first < found[:, DEPTH]) & (found[:, DEPTH] < last)]
    stretch, haunted = (np.interp(found[:, DEPTH], core.depth_px, table) for table in (core.stretch, core.haunted))
    width, fill = 2 * np.sqrt(found[:, SPREAD_ACROSS]), found[:, SUPPORT]
    round_ = (_length(found, stretch) < ROUND) & (fill > ROUND_FILL - PIXELS_FILL / width)
    real = np.where(haunted, round_ | ((width > PLAIN_WIDTH_PX) & (fill > SOLID_FILL)), fill > ANY_FILL)
    real &= ~within(found, found, SPLIT).any(axis=1, where=_area(found) > _area(found)[:, None])
    return _unstreaked(found[real], stretch[real]), spots[spots[:, DEPTH] < first]


def _patches(
    data: Counts,
    layout: Layout,
    seen: Overview,
    film: FoundFilm,
    first: float,
    last: float,
    discs: np.ndarray | None = None,
) -> np.ndarray:
    """With ``discs``, only lone patches that those do not explain: without optics, all of the core is searched."""
    (rows, cells), wall = seen.coarse.shape, layout.geometry.wall
    starts = (wall + np.maximum(film.edge + TAIL_BLURS * layout.blur, first))[BIN // 2 :: BIN][:rows] // BIN + 1
    stops = np.minimum(layout.wall_cells + last / BIN, cells)
    contrast = DIM * layout.droplet_contrast * sheet_level(layout, seen)
    floor = max(2 / 3 * contrast, SPOT_SIGMAS * layout.camera.noise / BIN)
    starts, stops = starts.clip(0).astype(np.int64), stops.astype(np.int64)
    ground = ground_along(seen.coarse) if discs is None else ground_beside(seen.coarse, starts)
    known = NO_ELLIPSES.copy() if discs is None else discs
    found = find_patches(data, layout.sensor, wall, seen.coarse, ground, starts, stops, floor, known)
    found = found[(found[:, CONTRAST] > contrast) & (found[:, SPREAD_ACROSS] > (MIN_WIDTH_PX / 2) ** 2)]
    return sift_spots(found, 1.0, film.band, film.edge, layout.stains)


def _with_patches(discs: np.ndarray, patches: np.ndarray, layout: Layout) -> np.ndarray:
    """Add the droplets that have no clean outline: streaks, and those of which only a glare point was found."""
    patches = patches[(patches[:, SUPPORT] > SOLID_FILL) & (patches[:, FOCUS] > STREAK_FOCUS)]
    if not len(patches):
        return discs
    holds, stretch = within(discs, patches, 0.8), np.full(len(patches), layout.core_stretch)
    explained = _area(discs) @ holds / _area(patches)
    streak = _length(patches, stretch) > STREAKED
    better = np.where(holds.any(axis=0), explained < 1 / 3, streak)
    return np.vstack([discs[~holds[:, better].any(axis=1)], _unstreaked(patches[better], stretch[better])])


def _area(ellipses: np.ndarray) -> np.ndarray:
    return np.sqrt(ellipses[:, SPREAD_ALONG] * ellipses[:, SPREAD_ACROSS])


def _length(ellipses: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Over that of a sphere of the same width."""
    return np.sqrt(ellipses[:, SPREAD_ALONG] / ellipses[:, SPREAD_ACROSS]) / stretch


def _unstreaked(patches: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """A streak becomes the sphere that drew it, in the middle of its path."""
    streak = _length(patches, stretch) > STREAKED
    squared = patches[streak, MISFIT]
    patches[np.ix_(streak, np.array([SPREAD_ALONG, LEAN, SPREAD_ACROSS]))] = np.c_[
        squared * stretch[streak] ** 2, 0 * squared, squared
    ]
    return patches
