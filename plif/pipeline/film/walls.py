"""The wall across the conditions of a set-up: where it usually is, and signs that it moved or is on another side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from plif import _flags
from plif._wording import some
from plif.calibration import Calibration, wall_shift_mm
from plif.pipeline.film.survey import SurveyRecord
from plif.settings import Settings

MOVED_PX = 2.0  # a wall is found to a few tenths of a pixel
LOST_SHARE = 0.25  # on its true side, a wall that the survey found is lost in next to no frame
MAX_COMPARED = 25  # enough to find the middle one, and it keeps the pairs few


def usual_wall(surveys: Mapping[str, SurveyRecord]) -> str | None:
    """The condition whose wall lies amid those that were found."""
    found = [name for name, survey in surveys.items() if survey.wall_found]
    found = found[:: len(found) // MAX_COMPARED + 1]
    shifts = np.zeros((len(found), len(found)))
    for i, j in zip(*np.triu_indices(len(found), 1), strict=True):
        shifts[i, j] = shifts[j, i] = wall_shift_mm(surveys[found[i]].calibration, surveys[found[j]].calibration)
    return found[shifts.sum(axis=0).argmin()] if found else None


def moved_walls(surveys: Mapping[str, SurveyRecord], usual: str) -> list[str]:
    """A warning, if some walls lie away from that of the condition ``usual``."""
    reference = surveys[usual]
    shifts = {n: wall_shift_mm(reference.calibration, s.calibration) for n, s in surveys.items() if s.wall_found}
    moved = {name: shift for name, shift in shifts.items() if shift > MOVED_PX * reference.facts["pixel_mm"]}
    if not moved:
        return []
    return [
        f"The wall moves between conditions: in {some(list(moved))} it lies up to {max(moved.values()):.3g} mm from "
        f"that in {usual}. Each is measured from its own wall, but if the camera or the pipe was moved, the scale at "
        "the wall is off. Check the overlays, and calibrate each position on its own."
    ]


def other_side(given: Calibration, found: Calibration) -> list[str]:
    """A warning, if the frames show the wall on another side than the target did."""
    if not given.n_dots or not given.wall_side or found.wall_side == given.wall_side:
        return []
    return [
        f"A target with its wall on the {given.wall_side} gives a wrong scale in a film on the {found.wall_side}, by "
        "as much as refraction changes it. Use the target of this set-up, and check that no image was turned or "
        "mirrored."
    ]


def lost_wall(frames: pd.DataFrame, settings: Settings) -> list[str]:
    """A warning, if the wall is often not on the side that the user named."""
    lost = frames["flags"].str.contains(_flags.WALL_NOT_FOUND, regex=False).groupby(frames.condition, sort=False).mean()
    names = lost.index[lost > LOST_SHARE]
    if not settings.calibration.wall or names.empty:
        return []
    return [
        f"The wall was given on the {settings.calibration.wall}, but many frames of {some(names)} show none there. "
        "If that side is wrong, so are the other frames' numbers. Correct it, or leave it out to have it found."
    ]
