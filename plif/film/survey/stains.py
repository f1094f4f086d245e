"""Spots that stay put: bright stains, dark specks and hot pixels."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from plif.film.ellipses import CONTRAST, DEPTH, FIELDS, ROW, SPREAD_ACROSS, SPREAD_ALONG
from plif.film.pixels import BIN
from plif.film.survey.first_pass import FirstPass
from plif.film.survey.layout import Layout
from plif.film.survey.overview import Overview
from plif.film.survey.shake import MAX_SHIFT_PX, STEADY_PX, slid, slide

SAME_PLACE_PX = 2.0
SAME_SIZE = 1.5  # ratio of the radii
STAIN_SHARE = 0.3  # of the frames that show anything; the film covers a stain in some
MIN_STAIN_FRAMES = 3
PERSISTS = 0.3  # of a spot's contrast, that the usual frame has there if it is a stain
HOT_FRAMES = 6
TELLING_SIGMAS = 2.0  # of one pixel, so eight of a binned cell


def steadied(layout: Layout, lit: list[FirstPass]) -> tuple[Layout, list[FirstPass]]:
    """If the spots that keep their depth move along the wall together, take that out of the frames."""
    squeeze = np.where(np.arange(FIELDS) == ROW, SAME_PLACE_PX / (2 * MAX_SHIFT_PX), 1)
    anchors = fixed_spots([look.bright * squeeze for look in lit], 2 * len(lit)) / squeeze if lit else layout.stains
    slides = [slide(look.bright, anchors) for look in lit] if len(anchors) else [0.0]
    if np.median(np.abs(slides)) < STEADY_PX:
        return layout, lit
    moved = zip(lit, slides, strict=True)
    return replace(layout, slides=True), [
        replace(a, bright=slid(a.bright, -b), dark=slid(a.dark, -b)) for a, b in moved
    ]


def with_stains(layout: Layout, lit: Sequence[FirstPass]) -> Layout:
    """The layout with the bright spots that stay put in frames that the laser lit."""
    stains = fixed_spots([look.bright for look in lit], len(lit), _persists(lit, layout)) if lit else layout.stains
    if not len(stains):
        return layout
    layout = replace(layout, stains=stains)
    usual = np.quantile([light_of_stains(layout, look.coarse) for look in lit], 0.4, axis=0)
    return replace(layout, stain_light=usual * (usual > TELLING_SIGMAS * layout.camera.noise))


def stain_boxes(layout: Layout, margin: int = 3) -> list[tuple[slice, slice]]:
    """The coarse cells round each stain."""
    boxes = []
    for stain in layout.stains:
        row = min(max(round(stain[ROW]), 0), layout.sensor.rows - 1)
        column = min(max(int(layout.geometry.wall[row] + stain[DEPTH]), 0), layout.sensor.columns - 1)
        half = int(stain[SPREAD_ALONG] ** 0.5 / BIN) + margin
        i, j = (slice(max(at // BIN - half, 0), at // BIN + half + 1) for at in (row, column))
        boxes.append((i, j))
    return boxes


def light_of_stains(layout: Layout, coarse: np.ndarray) -> np.ndarray:
    """By how much each stain outshines its surroundings, less what noise would give."""
    return (
        np.array([coarse[box].max() - np.median(coarse[box]) for box in stain_boxes(layout)])
        - 3 * layout.camera.noise / BIN
    )


def hot_pixels(overviews: Sequence[Overview], layout: Layout) -> np.ndarray:
    """The counts by which hot pixels lift their coarse cells; each would be tried as a droplet in every frame."""
    if len(overviews) < MIN_STAIN_FRAMES:
        return np.zeros_like(layout.coarse_dark)
    around = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
    excess = np.min([seen.coarse - cv2.dilate(seen.coarse, around) for seen in overviews[:HOT_FRAMES]], axis=0)
    for box in stain_boxes(layout):
        excess[box] = 0
    return np.where(excess > layout.camera.noise, excess / np.maximum(layout.coarse_gain, 1e-3), 0).astype(np.float32)


def _persists(looks: Sequence[FirstPass], layout: Layout) -> np.ndarray:
    """For each bright spot, whether most binned frames stand out at its place. This finds stains too dim to outline."""
    spots = np.concatenate([look.bright for look in looks])
    if len(looks) < MIN_STAIN_FRAMES or not len(spots):
        return np.zeros(len(spots), bool)
    rows, cells = layout.coarse_dark.shape
    column = np.interp(spots[:, ROW], np.arange(layout.sensor.rows), layout.geometry.wall) + spots[:, DEPTH]
    along, across = (1.3 * np.sqrt(spots[:, field]) + BIN for field in (SPREAD_ALONG, SPREAD_ACROSS))
    i = ((spots[:, ROW] + 0.5 + np.outer([0, -1, 1, 0, 0], along)) // BIN).astype(int).clip(0, rows - 1)
    j = ((column + 0.5 + np.outer([0, 0, 0, -1, 1], across)) // BIN).astype(int).clip(0, cells - 1)
    light = np.array([look.coarse[i, j] for look in looks])
    usual = np.median(light[:, 0] - light[:, 1:].max(axis=1), axis=0)
    return usual > np.maximum(PERSISTS * spots[:, CONTRAST], 2 * layout.camera.noise / BIN)


def fixed_spots(frames: list[np.ndarray], n_lit: int, persists: np.ndarray | None = None) -> np.ndarray:
    """One ellipse for each place where many frames have one of the same size, or where one is known to persist."""
    spots = np.concatenate(frames)
    needed = np.full(len(spots), max(STAIN_SHARE * n_lit, MIN_STAIN_FRAMES if n_lit != 2 else 2))
    if persists is not None:
        needed[persists] = 1
    radius = (spots[:, SPREAD_ALONG] * spots[:, SPREAD_ACROSS]) ** 0.25
    places = spots[:, [ROW, DEPTH]]
    groups = KDTree(places).query_ball_point(places, np.maximum(SAME_PLACE_PX, radius / 4))
    taken, fixed = np.zeros(len(spots), bool), []
    for index in sorted(
        (k for k, group in enumerate(groups) if len(group) >= needed[k]), key=lambda k: -len(groups[k])
    ):
        group = [k for k in groups[index] if not taken[k] and 1 / SAME_SIZE < radius[k] / radius[index] < SAME_SIZE]
        if len(group) >= needed[index] and not taken[index]:
            fixed.append(np.median(spots[group], axis=0))
            taken |= np.hypot(*(places - places[index]).T) < max(radius[index], SAME_PLACE_PX)
    return np.reshape(fixed, (-1, FIELDS))
