"""The opposite wall, where the view takes in the whole pipe."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plif import optics
from plif.calibration import Calibration
from plif.film.survey.camera import Camera
from plif.film.survey.layout import References
from plif.film.survey.sight import Sight
from plif.film.survey.wall_search import SeenWall, find_wall
from plif.settings.base import WallSide

OPPOSITE: dict[WallSide, WallSide] = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}
WITHIN = 0.08  # of the bore; the nearest ghost line stands twice as far off
STRIPE_ROWS = 6
STRIPED = 1.5  # times the other wall's unevenness


def bore_px(near: SeenWall, calibration: Calibration, bore_mm: float, sight: Sight | None) -> float:
    """How far apart the two walls appear."""
    if sight:
        return 2 * float(optics.offset_at(sight.rig, 0.0)) / sight.pixel_mm
    row, column = np.full(2, near.orientation.shape[0] / 2), np.array([near.edge.columns.mean(), 0.0])
    column[1] = near.orientation.shape[1]
    length_mm = np.hypot(*np.diff(calibration.to_world(*near.orientation.to_raw(row, column)))).item()
    return bore_mm * float(np.ptp(column)) / length_mm


def find_far_wall(
    frames: Sequence[np.ndarray],
    mean: np.ndarray,
    calibration: Calibration,
    near: SeenWall,
    across_px: float,
    camera: Camera,
    given: References,
) -> SeenWall | None:
    """The straight edge of a film that faces ``near`` from about ``across_px`` away."""
    columns = near.orientation.shape[1]
    if near.edge.columns.max() + (1 - WITHIN) * across_px > columns:
        return None
    elsewhere = np.zeros(mean.shape, bool) if given.ignore is None else given.ignore.copy()
    depth = np.arange(columns) - near.edge.columns[:, None]
    near.orientation.upright(elsewhere)[depth < (1 - 1.5 * WITHIN) * across_px] = True
    far = find_wall(
        frames, mean, calibration, OPPOSITE[near.orientation.side], camera, replace(given, ignore=elsewhere)
    )
    return far if far and abs(gap_px(near, far) / across_px - 1) < WITHIN else None


def gap_px(near: SeenWall, far: SeenWall) -> float:
    return float(np.mean(near.orientation.shape[1] - 1 - far.edge.columns - near.edge.columns))


def is_striped(wall: SeenWall, other: SeenWall, frames: Sequence[np.ndarray], camera: Camera) -> bool:
    """Whether the sheet reaches ``wall`` through the waves of ``other``, which focus it into stripes."""

    def unevenness(one: SeenWall) -> float:
        at = np.rint(one.edge.columns + 2 * one.edge.blur_px).astype(int).clip(0, one.orientation.shape[1] - 1)
        rows = np.arange(len(at) // STRIPE_ROWS * STRIPE_ROWS).reshape(-1, STRIPE_ROWS)
        light = np.array([one.orientation.upright(frame)[rows, at[rows]].mean(axis=1) for frame in frames])
        return float(np.nanmedian(abs(np.diff(np.log(np.maximum(light - camera.black, camera.noise))))))

    return unevenness(wall) > STRIPED * unevenness(other)
