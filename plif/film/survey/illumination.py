"""The light that the frames of a condition share: absorption, mirror image, unlit ends, and a dry wall's glow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plif.film.pixels import BIN, THIN_BLURS, as_counts
from plif.film.survey.first_pass import Finder, FirstPass
from plif.film.survey.layout import Layout
from plif.film.survey.overview import DRY_PATCH, NEARLY_CLIPPED, Overview, is_bright_all_over, overview
from plif.film.survey.stains import MIN_STAIN_FRAMES, fixed_spots, hot_pixels, with_stains

CLEAR_CHANGE = 0.1  # from one coarse cell to the next; a larger one is a bubble or the interface
MIN_FADE_CELLS = 100
HIDDEN_MIRROR = 0.92  # a smaller step within the film is noise
MAX_UNDIM = 3.0  # more would lift the glow to the level of liquid
MIN_DRY_SIGMAS = 0.5  # of one pixel; the median along the wall is ten times as precise
FADE_ROWS, FADED_LIGHT = 4, 0.45  # the light so many rows before a thick film ends, if it is the sheet that ends

NEARLY_DRY_BLURS = 2.0  # a film that gets this thin may also break


def study_light(
    images: Sequence[np.ndarray], layout: Layout, finder: Finder, *, own_masks: bool
) -> tuple[Layout, list[str], list[np.ndarray]]:
    """The layout with what the frames show, warnings, and the band's depths in each wet frame.

    With ``own_masks``, no warning concerns only our finder.
    """
    frames = [as_counts(image) for image in images]
    overviews = [overview(data, layout) for data in frames]
    levels = np.array([seen.level for seen in overviews])
    layout = replace(layout, undim=_undim(overviews, layout))
    if levels.any():
        layout = replace(layout, usual_level=float(np.median(levels[levels > levels.max() / 5])))
    looks = [finder(data, layout) for data in frames]
    within = np.concatenate([look.within for look in looks])
    if len(within) > layout.sensor.rows / 2 and (step := float(np.median(within))) < HIDDEN_MIRROR:
        layout = replace(layout, mirror=step)  # the path went round a bright mirror image
        looks = [finder(data, layout) for data in frames]
    wet = [look for look in looks if np.mean(look.edge[layout.geometry.open_depth > 0] > 0) > DRY_PATCH]
    layout, warnings = _without_unlit_ends(layout, wet)
    dry_light = max((look.dry_light for look in looks if look not in wet), default=0.0)
    dry_light *= dry_light > MIN_DRY_SIGMAS * layout.camera.noise
    lit = [look for look in looks if look in wet or len(look.bright)]
    layout = with_stains(layout, lit)
    layout = replace(layout, coarse_dark=layout.coarse_dark + hot_pixels(overviews, layout))
    thinnest = (np.quantile(look.edge[layout.geometry.open_depth > 0], DRY_PATCH) for look in lit)
    may_dry = not wet or any(depth < NEARLY_DRY_BLURS * layout.blur for depth in thinnest)
    about_wall = list(warnings)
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
    layout = replace(layout, mirror=float(np.quantile(beyond, 0.7)) if len(beyond) else 0.0)
    specks = fixed_spots([look.dark for look in looks], len(wet))
    layout = replace(layout, specks=specks, dry_light=dry_light * may_dry, may_dry=may_dry)
    return layout, about_wall if own_masks else warnings, [look.edge for look in wet]


def _without_unlit_ends(layout: Layout, wet: Sequence[FirstPass]) -> tuple[Layout, list[str]]:
    """Where the sheet fades out the wall would read as dry. Unlike at a dry patch, a thick film grows dim there."""
    open_depth = layout.geometry.open_depth.copy()
    for end in (np.s_[::1], np.s_[::-1]):
        thick = [(look.edge[end] > 2 * THIN_BLURS * layout.blur, look.light[end]) for look in wet]
        starts = [(int(rows.argmax()), light) for rows, light in thick if rows[:-FADE_ROWS].any()]
        faded = [(row, light) for row, light in starts if row > 0 and light[row + FADE_ROWS] < FADED_LIGHT]
        if 2 * len(faded) > len(starts):
            open_depth[end][: int(np.median([np.argmax(light > FADED_LIGHT) for _, light in faded]))] = 0
    lost = np.count_nonzero(layout.geometry.open_depth) - np.count_nonzero(open_depth)
    if not lost or not open_depth.any():
        return layout, []
    warning = (
        f"The laser sheet does not light {100 * lost / len(open_depth):.0f} % of the wall in view, which is left out."
    )
    return replace(layout, geometry=layout.geometry._replace(open_depth=open_depth)), [warning]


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
