"""The light that the frames of a condition share: absorption, mirror image, softness, and a dry wall's glow."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from plif.film.pixels import BIN, as_counts
from plif.film.survey.first_pass import Finder, FirstPass
from plif.film.survey.layout import Layout
from plif.film.survey.overview import DRY_PATCH, FULL_LIGHT, NEARLY_CLIPPED, Overview, is_bright_all_over, overview
from plif.film.survey.stains import MIN_STAIN_FRAMES, fixed_spots, hot_pixels, steadied, with_stains
from plif.film.survey.surface import grain, mirror_image, softness_px

CLEAR_CHANGE = 0.1  # from one coarse cell to the next; a larger one is a bubble or the interface
MIN_FADE_CELLS = 100
HIDDEN_MIRROR = 0.92  # a smaller step within the film is noise
MAX_UNDIM = 3.0  # more would lift the glow to the level of liquid
MIN_DRY_SIGMAS = 0.5  # of one pixel; the median along the wall is ten times as precise
NEARLY_DRY_BLURS = 2.0  # a film that gets this thin may also break


def study_light(
    images: Sequence[np.ndarray], layout: Layout, finder: Finder, *, own_masks: bool
) -> tuple[Layout, list[str], list[FirstPass]]:
    """The layout with what the frames show, warnings, and what was found in each wet frame.

    With ``own_masks``, there are no warnings, as they concern our finder.
    """
    frames = [as_counts(image) for image in images]
    overviews = [overview(data, layout) for data in frames]
    levels = np.array([seen.level for seen in overviews])
    layout = replace(layout, undim=_undim(overviews, layout))
    if levels.any():
        layout = replace(layout, usual_level=float(np.median(levels[levels > levels.max() / 5])))
    shifts = layout.shake.shifts if layout.shake else np.zeros(len(frames))

    def look_at_all() -> list[FirstPass]:
        walls = layout.geometry.wall + shifts[:, None]
        return [finder(data, layout.on_wall(wall)) for data, wall in zip(frames, walls, strict=True)]

    looks = look_at_all()
    within = np.concatenate([look.within for look in looks])
    layout = replace(layout, grain=grain(looks), soft_px=0.0 if layout.sight else softness_px(looks, layout.blur))
    if layout.soft_px:
        layout = replace(layout, soft_px=softness_px(look_at_all(), layout.blur), mirror=0.0)
        looks = look_at_all()
    elif len(within) > layout.sensor.rows / 2 and (step := float(np.median(within))) < HIDDEN_MIRROR:
        layout = replace(layout, mirror=step)  # the path went round a bright mirror image
        looks = look_at_all()
    if not (layout.sight or layout.soft_px):
        depths, step = mirror_image(looks, len(layout.undim))
        layout = replace(layout, image_depths=depths, image_step=step)
    wet = [look for look in looks if np.mean(look.edge[layout.geometry.open_depth > 0] > 0) > DRY_PATCH]
    dry_light = max((look.dry_light for look in looks if look not in wet), default=0.0)
    dry_light *= dry_light > MIN_DRY_SIGMAS * layout.camera.noise
    layout, lit = steadied(layout, [look for look in looks if look in wet or len(look.bright)])
    layout = with_stains(layout, lit)
    layout = replace(layout, coarse_dark=layout.coarse_dark + hot_pixels(overviews, layout))
    thinnest = (np.quantile(look.edge[layout.geometry.open_depth > 0], DRY_PATCH) for look in lit)
    may_dry = not wet or any(depth < NEARLY_DRY_BLURS * layout.blur for depth in thinnest)
    warnings = []
    if not wet and all(is_bright_all_over(layout, seen) for seen in overviews):
        warnings.append("The frames are bright all over. plif needs bright liquid in a dark core: check the exposure.")
    elif may_dry and not (layout.stain_light.any() or dry_light) and len(lit) < len(looks):
        warnings.append(
            f"{len(looks) - len(lit)} of {len(looks)} frames surveyed show no light at all. Nothing in them tells a "
            "dry wall from a laser that did not fire, and they count as dry. Exclude them if the laser failed."
        )
    if len(lit) < MIN_STAIN_FRAMES and any(len(look.bright) for look in looks) and not len(layout.stains):
        warnings.append("With so few frames, stains cannot be told from droplets. Give three or more different frames.")
    beyond = np.concatenate([look.beyond for look in looks])
    layout = replace(layout, mirror=float(np.quantile(beyond, 0.7)) if len(beyond) and not layout.soft_px else 0.0)
    reach_px = np.quantile([look.edge for look in looks], 0.95)
    layout = replace(layout, reach_cells=int(reach_px / BIN), usually_dark=_usually_dark(looks, layout.usual_level))
    specks = fixed_spots([look.dark for look in lit], len(wet)) if lit else layout.specks
    layout = replace(layout, specks=specks, dry_light=dry_light * may_dry, may_dry=may_dry)
    return layout, [] if own_masks else warnings, wet


def _usually_dark(looks: Sequence[FirstPass], level: float) -> np.ndarray:
    lit = np.sum([look.coarse > FULL_LIGHT * level for look in looks], axis=0, dtype=np.uint8) > len(looks) // 5
    return cv2.dilate(np.asarray(lit, np.uint8), np.ones((5, 5), np.uint8)) == 0


def _undim(overviews: Sequence[Overview], layout: Layout) -> np.ndarray:
    """Beer and Lambert's law, with the rate at which the light fades along rows of clear, unclipped film."""
    distance = layout.geometry.distance_mm[len(layout.geometry.distance_mm) // 2]
    distance = distance.take(np.arange(len(layout.undim)), mode="clip")
    skipped = int(3 * layout.blur / BIN) + 2  # the wall's own edge
    rates = []
    for seen in overviews:
        depth = seen.ends - layout.wall_cells
        cells, rows = np.arange(skipped, max(int(depth.max()), skipped + 2)), np.flatnonzero(depth > skipped + 2)
        light = seen.coarse[rows[:, None], np.minimum(layout.wall_cells[rows, None] + cells, seen.coarse.shape[1] - 1)]
        fade = -np.diff(np.log(np.maximum(light, layout.camera.noise)))
        clear = np.logical_and.accumulate((np.abs(fade) < CLEAR_CHANGE) & (light[:, 1:] > layout.camera.noise), axis=1)
        usable = clear[:, 2:] & ~(light[:, :-3] > NEARLY_CLIPPED * (layout.camera.ceiling - layout.camera.black))
        rates.append((fade / np.maximum(np.diff(distance[BIN * cells]), 1e-30))[:, :-2][usable])
    if sum(map(len, rates)) < MIN_FADE_CELLS:
        return layout.undim
    rate = max(float(np.median(np.concatenate(rates))), 0.0)
    return np.exp(np.minimum(rate * np.maximum(distance, 0), np.log(MAX_UNDIM))).astype(np.float32)
