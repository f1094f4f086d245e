"""The flags of a frame."""

import numpy as np

from plif import _flags
from plif.film.segment.clipping import MAX_CLIP_BLURS
from plif.film.segment.film import FoundFilm
from plif.film.survey.layout import Layout
from plif.film.survey.overview import DRY_PATCH, Overview, is_bright_all_over, light_at_wall
from plif.film.survey.shake import MAX_SHIFT_PX
from plif.film.survey.stains import light_of_stains

MAX_LOST_CELLS = 4  # that hold NaN or infinity
MIN_CLIPPED = 0.02  # of the film's pixels
MIN_LEVEL_SIGMAS = 5.0  # of a single pixel's noise in the film
MAX_BRIDGED = 0.35  # share of the wet rows that showed no interface
MAX_ASTRAY = 0.4  # share of the rows with a film that does not touch the wall
MAX_CUT = 0.05  # of the wall: more is not left out of one frame, which would then differ from the others in its view
MAX_MISFIT = 0.15  # sound frames crowded with bubbles stay under half of that

STILL_LIT = 0.2  # of what a stain or the dry wall usually sends


def frame_flags(
    layout: Layout, seen: Overview, found: FoundFilm, n_droplets: int, misfit: float, blank: bool
) -> tuple[str, ...]:
    """The flags, in a fixed order. ``blank`` is whether the frame has blank lines."""
    if seen.lost_cells > MAX_LOST_CELLS:
        return (_flags.UNREADABLE,)
    if blank or np.count_nonzero(found.cut) > MAX_CUT * len(found.cut):
        return (_flags.ROWS_LOST,)
    visible = layout.geometry.open_depth > 0
    wet, bridged = np.count_nonzero(found.edge[visible]), np.count_nonzero(found.found[visible] == 0)
    leaves = _leaves_view(layout, found)
    moved = (
        abs(found.shift) > MAX_SHIFT_PX * layout.softness
        or found.clipped_shift > MAX_SHIFT_PX * layout.softness
        or found.clipped_shift <= -found.band.behind
    )
    lost = seen.astray > MAX_ASTRAY or (layout.wall_seen and moved)
    faint = wet > DRY_PATCH * len(visible) and seen.level < MIN_LEVEL_SIGMAS * layout.camera.noise_at(seen.level)
    flooded = layout.wall_seen and found.clipped_shift < -MAX_CLIP_BLURS * layout.blur
    blinded = not wet and is_bright_all_over(layout, seen)
    any_film = max(wet, bridged) > DRY_PATCH * len(visible)  # a hot pixel at the wall wets a few rows
    raised = {
        _flags.CLIPPED: found.clipped_fraction > MIN_CLIPPED,
        _flags.LOW_CONTRAST: not (leaves or lost)
        and (faint or flooded or blinded or bridged > MAX_BRIDGED * max(wet, bridged)),
        _flags.NO_LASER: not (any_film or lost or blinded) and misfired(layout, seen, n_droplets),
        _flags.FILM_LEAVES_VIEW: leaves,
        _flags.WALL_NOT_FOUND: lost,
        _flags.MISFIT: misfit > MAX_MISFIT and not (leaves or lost),
    }
    return tuple(flag for flag, holds in raised.items() if holds)


def _leaves_view(layout: Layout, found: FoundFilm) -> bool:
    last = layout.sensor.columns - 1 - layout.blur
    wall = layout.geometry.wall
    if found.band.light.shape[1] - found.band.behind + wall.max() < last:
        return False
    return bool(
        np.any(wall + found.edge > last) or np.any(wall[found.runs[:, 0].astype(int)] + found.runs[:, 2] > last)
    )


def misfired(layout: Layout, seen: Overview, n_droplets: int = 0) -> bool:
    """Whether a frame that shows no film was unlit. Stains or a glowing wall tell; else the other frames do."""
    telling = layout.stain_light > 0
    if telling.any():
        shown = light_of_stains(layout, seen.coarse)[telling] > STILL_LIT * layout.stain_light[telling]
        return bool(shown.mean() < 0.5)
    if n_droplets:
        return False
    return light_at_wall(layout, seen) < STILL_LIT * layout.dry_light if layout.dry_light else not layout.may_dry
