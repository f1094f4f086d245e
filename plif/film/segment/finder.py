"""plif's own segmentation of a frame."""

import numpy as np

from plif import _flags
from plif.errors import InputError
from plif.film.ellipses import NO_ELLIPSES, within
from plif.film.pixels import TAIL_BLURS, Counts, as_counts
from plif.film.segment.droplets import find_droplets
from plif.film.segment.film import find_film
from plif.film.segment.flags import frame_flags
from plif.film.segment.lit_bubbles import find_lit_bubbles
from plif.film.segment.objects import find_discs
from plif.film.segment.oblique import mirrored_rows
from plif.film.segment.segmentation import Segmentation
from plif.film.segment.shapes import Shapes
from plif.film.survey.condition import Survey
from plif.film.survey.first_pass import FirstPass
from plif.film.survey.layout import Layout
from plif.film.survey.overview import light_at_wall, overview

MIN_SHIFT_PX = 0.25  # a smaller shift of the wall's edge is within what stripes and bubbles cause
STAIN_KEENNESS = 2.0  # so that a stain near the threshold is known before a strong pulse lifts it over


def segment_frame(image: np.ndarray, survey: Survey) -> Segmentation:
    """Find the film, bubbles and droplets in a frame of raw counts. Its flags say if they cannot be trusted."""
    shape, layout = survey.calibration.shape, survey.layout
    if image.shape != shape:
        raise InputError(f"The frame has the shape {image.shape}, but the calibration is for {shape}.")
    if layout is None:
        return Segmentation((_flags.WALL_NOT_FOUND,), Shapes.without_wall(shape))
    data = as_counts(image)
    seen = overview(data, layout)
    found = find_film(data, layout, seen)
    droplets, spots = find_droplets(data, layout, survey.core, seen, found)
    shift = found.shift if layout.follows_wall and abs(found.shift) > MIN_SHIFT_PX * layout.softness else 0.0
    mirrored = mirrored_rows(layout, seen, found.edge) if layout.sight and layout.sight.mixed else None
    lit = NO_ELLIPSES
    if survey.response and layout.core_px:
        lit = find_lit_bubbles(found.band, found.edge, seen.level, layout, survey.response)
    shapes = Shapes(
        layout.orientation,
        layout.geometry.wall,
        found.edge,
        found.runs,
        found.bubbles[~within(found.bubbles, lit, 0.6).any(axis=1)] if len(lit) else found.bubbles,
        droplets,
        shift,
        found.clipped_fraction,
        mirrored,
        lit,
        spots,
    )
    far = survey.far and segment_frame(image, survey.far)
    return Segmentation(frame_flags(layout, seen, found, len(droplets) + len(spots)), shapes, far)


def first_pass(data: Counts, layout: Layout) -> FirstPass:
    """What the survey learns from."""
    seen = overview(data, layout)
    found = find_film(data, layout, seen)
    image, behind, edge, noise = found.band.light, found.band.behind, found.edge, layout.camera.noise
    bright = find_discs(data, layout, seen, found.band, edge, keenness=STAIN_KEENNESS)
    light = image[:, behind : 2 * behind].max(axis=1) / max(seen.level, noise)
    tail = int(TAIL_BLURS * layout.blur + 1)
    rows = np.flatnonzero((found.found > 0) & (edge > 2 * tail))
    inner, outer = (
        image[rows, np.minimum(edge[rows].astype(int) + behind + k, image.shape[1] - 1)] for k in (-tail, tail + 1)
    )
    rows = rows[edge[rows] > 8 * layout.blur]
    a, b, c = (np.maximum(image[rows, (share * edge[rows]).astype(int) + behind], noise) for share in (0.3, 0.56, 0.82))
    beyond, within = outer / np.maximum(inner, noise), c / b / np.minimum(b / a, 1)
    return FirstPass(seen.coarse, edge, light, bright, found.bubbles, light_at_wall(layout, seen), beyond, within)
