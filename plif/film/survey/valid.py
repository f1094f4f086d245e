"""Which pixels are the scene. All others join the user's ignored region, and a warning says why."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from plif.film.survey.burnt_in import Spread, burnt_in
from plif.film.survey.fixtures import Fixtures, Glints
from plif.film.survey.layout import Layout, References
from plif.film.survey.wall_search import mean_frame

BURNT_IN = "A data strip, scale bar or fill value covers {} of each frame, and is left out."
BLIND = "The laser sheet does not light {} of the wall in view, or it is covered there. That stretch is left out."
MARKS = "Writing or a reflection stays put in the core, on {} of each frame. It is left out."
GLINTS = "A reflection stays put next to the film. An interface under it is placed in its middle. Shade the tube."


def without_overlays(
    frames: list[np.ndarray], given: References
) -> tuple[list[np.ndarray], Spread, References, list[str]]:
    """Leave out what other software has masked by NaN or written over. The survey's frames are made dark there."""
    mean = mean_frame(frames)
    if not np.isfinite(mean).all():
        given = _ignoring(np.logical_and.reduce([~np.isfinite(frame) for frame in frames]), given)
        mean = mean_frame([np.nan_to_num(frame, posinf=0, neginf=0) for frame in frames])
    spread = Spread.of(frames, mean)
    written = burnt_in(spread)
    if not written.any() or written.mean() > 0.9:
        return frames, spread, given, []
    new = written if given.ignore is None else written & ~given.ignore
    dark = np.percentile(mean[::4, ::4][~written[::4, ::4]], 20)
    written |= ndimage.binary_dilation(written & (mean < dark))  # a fill value leaks into its neighbours
    frames = [np.where(written, frame.dtype.type(dark), frame) for frame in frames]
    spread = Spread.of(frames, np.where(written, np.float32(dark), mean))
    return (
        frames,
        spread,
        _ignoring(written, given),
        [BURNT_IN.format(_percent(new))] * bool(new.sum() > written.sum() / 2),
    )


def without_fixtures(fixtures: Fixtures, layout: Layout, given: References) -> tuple[References, list[str]]:
    mask = fixtures.marks.copy()
    layout.orientation.upright(mask)[fixtures.rows] = True
    found = {
        BLIND.format(_percent(fixtures.rows)): fixtures.rows.any(),
        MARKS.format(_percent(fixtures.marks)): fixtures.marks.any(),
        GLINTS: fixtures.glints.number,
    }
    return _ignoring(mask, given), [message for message, holds in found.items() if holds]


def all_left_out(layout: Layout | None, given: References, glints: Glints) -> np.ndarray | None:
    """The layout also knows where the flat is dark."""
    if layout is None or not (len(layout.sensor.ignore) or glints.number):
        return given.ignore
    mask = layout.sensor.ignore > 0 if len(layout.sensor.ignore) else np.zeros(np.prod(layout.orientation.shape), bool)
    mask[glints.under] = True
    return mask.reshape(layout.orientation.raw_shape)


def _ignoring(mask: np.ndarray, given: References) -> References:
    return replace(given, ignore=mask if given.ignore is None else mask | given.ignore) if mask.any() else given


def _percent(mask: np.ndarray) -> str:
    return f"{100 * mask.mean():.2g} %"
