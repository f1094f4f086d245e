"""The film of one frame: the steps in their order, from the camera's counts to an interface and bubbles."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from plif.film.pixels import BIN, TAIL_BLURS, THIN_BLURS, Counts
from plif.film.segment import ligaments, near_wall
from plif.film.segment.band import Band, RowLight, read_band
from plif.film.segment.clipping import unclip
from plif.film.segment.interface import DRY_LEVEL, MIN_LEVEL, best_path
from plif.film.segment.mirror import leave_image
from plif.film.segment.misfit import cut_rows
from plif.film.segment.objects import SPOT_SIGMAS, find_bubbles
from plif.film.segment.oblique import weigh_thin_rows
from plif.film.segment.shapes import NO_RUNS
from plif.film.segment.soft import at_half_light, settle
from plif.film.segment.spots import sift_spots
from plif.film.segment.subpixel import bridge, fill_dents, refine_path
from plif.film.survey.layout import Layout
from plif.film.survey.overview import DRY_PATCH, FULL_LIGHT, Overview

DIMMEST_STRIPE = 0.1  # of the film's light
GUIDED_LEVEL, DIRECT_LEVEL, SMOOTHED_ROWS = 0.55, 0.4, 41


@dataclass(frozen=True, eq=False)
class FoundFilm:
    """The film of a frame, and the band in which it was found."""

    band: Band
    edge: np.ndarray
    """The interface's depth; 0 where dry."""
    found: np.ndarray
    runs: np.ndarray
    """Ligaments and overhangs, as rows of (row, first depth, last depth)."""
    bubbles: np.ndarray
    shift: float
    """The depth at which the wall's edge appears in rows that do not clip; NaN if there are too few."""
    clipped_shift: float
    clipped_fraction: float
    cut: np.ndarray
    """The rows that are unlit or covered."""


def find_film(data: Counts, layout: Layout, seen: Overview) -> FoundFilm:
    sensor, band = layout.sensor, read_band(data, layout, seen)
    room = sensor.columns - layout.geometry.wall
    level = np.maximum(seen.levels, SPOT_SIGMAS * sensor.noise).take(np.arange(sensor.rows) // BIN, mode="clip")
    peak, half_way = near_wall.wall_step(band)
    if layout.guided:
        half_way[:] = 0  # the light rises in steps whose heights change from frame to frame
    if layout.striped:
        level = np.clip(peak, np.maximum(DIMMEST_STRIPE * seen.level, SPOT_SIGMAS * sensor.noise), None)
    lit = RowLight(peak, near_wall.row_light(band, peak), level)
    bubbles = find_bubbles(data, layout, seen, band, lit)

    thin, light = near_wall.thin_heights(band, level, layout.usual_level, sensor.noise)
    further = band.light[:, band.behind + int((THIN_BLURS + TAIL_BLURS) * band.blur)]
    thin[further >= np.maximum(MIN_LEVEL * level, FULL_LIGHT * layout.usual_level or np.inf)] = np.nan  # liquid there
    if layout.sight:
        thin[(thin == 0) & (peak > DRY_LEVEL * level)] = np.nan  # a ghost beyond the film was taken for glow
    full = _guided_light(band, lit) if layout.guided else lit
    edge, found = refine_path(band, lit, best_path(band, full, layout.mirror, layout.image_depths), thin, room)
    if layout.sight:
        weigh_thin_rows(edge, edge == thin, light, layout)
        fill_dents(edge, layout.blur)
    if len(layout.image_depths):
        leave_image(
            band, lit, seen.coarse, layout.geometry.wall, layout.undim, layout.image_depths, layout.image_step, edge
        )
    if layout.soft_px:
        edge = at_half_light(band, peak, edge, found)
        settle(band, edge, found, layout.soft_px)
        bridge(edge, found)
    if not seen.level and np.count_nonzero(edge) <= DRY_PATCH * len(edge):
        edge[:] = 0
    shift, clipped_shift = near_wall.wall_shift(band, half_way, edge)

    runs = NO_RUNS
    if not (
        layout.striped or layout.soft_px or (layout.sight and layout.sight.ramped)
    ):  # stripes and a ramp's tail pass for liquid
        marked = ligaments.mark_ligaments(band, edge, ligaments.liquid_thresholds(band, lit, edge, layout.mirror))
        runs = ligaments.ligament_runs(band, edge, room, level, layout.image_depths, marked)
    clipped, pixels = unclip(band, half_way * layout.wall_seen, edge)
    bubbles = sift_spots(bubbles, -1.0, band, edge, layout.specks)
    return FoundFilm(
        band,
        edge,
        found,
        runs,
        bubbles,
        shift,
        clipped_shift,
        clipped / max(pixels, 1),
        cut_rows(band, edge, lit, layout),
    )


def _guided_light(band: Band, lit: RowLight) -> RowLight:
    """What counts as fully lit where the tube hides the film, so that the path takes the band's last great step.

    Guided light fades in small steps. A film that is thick enough to be seen outshines it, and so does its ghost.
    """
    direct = DIRECT_LEVEL * median_filter(band.light.max(axis=1), SMOOTHED_ROWS)
    return RowLight(lit.peak, np.maximum(GUIDED_LEVEL * lit.clear, direct), GUIDED_LEVEL * lit.level)
