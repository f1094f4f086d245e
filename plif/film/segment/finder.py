"""plif's own segmentation of a frame."""

from dataclasses import replace

import numpy as np

from plif import _flags
from plif.errors import InputError
from plif.film.ellipses import NO_ELLIPSES, within
from plif.film.pixels import Counts, as_counts
from plif.film.segment.droplets import find_droplets
from plif.film.segment.film import FoundFilm, find_film
from plif.film.segment.flags import frame_flags
from plif.film.segment.lit_bubbles import find_lit_bubbles
from plif.film.segment.misfit import has_blank_lines, misfit
from plif.film.segment.objects import find_discs
from plif.film.segment.oblique import may_mirror, mirrored_rows
from plif.film.segment.segmentation import Segmentation
from plif.film.segment.shapes import Shapes
from plif.film.segment.spots import sift_spots
from plif.film.survey.condition import Survey
from plif.film.survey.layout import Layout
from plif.film.survey.overview import Overview, overview
from plif.film.survey.shake import slid, slide

MIN_SHIFT_PX = 0.25  # a smaller shift of the wall's edge is within what stripes and bubbles cause


def segment_frame(image: np.ndarray, survey: Survey) -> Segmentation:
    """Find the film, bubbles and droplets in a frame of raw counts. Its flags say if they cannot be trusted."""
    shape, layout = survey.calibration.shape, survey.layout
    if image.shape != shape:
        raise InputError(f"The frame has the shape {image.shape}, but the calibration is for {shape}.")
    if layout is None:
        return Segmentation((_flags.WALL_NOT_FOUND,), Shapes.without_wall(shape))
    image = survey.glints.seen_through(image)
    data, layout = as_counts(image), layout.following(image)
    seen = overview(data, layout)
    found = find_film(data, layout, seen)
    if layout.slides:
        layout, found = _with_stains_moved(data, layout, seen, found)
    droplets, spots = find_droplets(data, layout, survey.core, seen, found)
    shift = found.shift if layout.follows_wall and abs(found.shift) > MIN_SHIFT_PX * layout.softness else 0.0
    mirrored = mirrored_rows(layout, seen, found.edge) if may_mirror(layout) else None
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
        lost=found.cut if found.cut.any() else None,
        misfit=misfit(layout, seen, found.band, found.edge, found.cut),
        left_out=survey.left_out,
    )
    flags = frame_flags(layout, seen, found, len(droplets) + len(spots), shapes.misfit, has_blank_lines(image, layout))
    far = segment_frame(image, survey.far) if survey.far else None
    return Segmentation((_flags.MISFIT,) if survey.faulty else flags, shapes, far)


def _with_stains_moved(data: Counts, layout: Layout, seen: Overview, found: FoundFilm) -> tuple[Layout, FoundFilm]:
    bright = find_discs(data, replace(layout, stains=NO_ELLIPSES), seen, found.band, found.edge)
    rows = slide(bright, layout.stains)
    bubbles = sift_spots(found.bubbles, -1.0, found.band, found.edge, slid(layout.specks, rows))
    return replace(layout, stains=slid(layout.stains, rows)), replace(found, bubbles=bubbles)
