"""Films thinner than the ramp that the sheet's width gives their edges.

Such a film shows neither its wall nor its interface. But its integrated light grows with its thickness as its centroid
moves off the wall, whatever the sheet's profile. So the wall lies where the centroid would be without any light.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from plif.calibration import Calibration
from plif.calibration.wall import MAD_TO_SIGMA
from plif.film.pixels import TAIL_BLURS, THIN_BLURS, as_counts, read_rows
from plif.film.survey.camera import Camera
from plif.film.survey.layout import Layout, References, lay_out
from plif.film.survey.sight import Sight
from plif.film.survey.wall import wall_columns
from plif.film.survey.wall_edge import fit_edge
from plif.film.survey.wall_search import SeenWall

BLOCK_ROWS = 16  # averaged, so that stripes and noise do not flatten the regression
MIN_FRAMES = 3
MIN_SIGMAS = 10.0  # of a block's light
# Standard errors of the wall, in blurs. They are from simulated rigs, whose sheets are Gaussian.
LIGHT_ERROR, SHAPE_ERROR, THICK_ERROR = 0.02, 0.05, 0.03
FLAT_SPREAD = 0.08  # where centroids vary by less, the band's shape cannot tell the film's width from the ramp's
TARGET_ERROR_MM = 0.01  # between a target's edge and the wall


@dataclass(frozen=True, eq=False)
class Moments:
    """Of the light near the wall, for each frame and block of rows; NaN where the film is thick, dry or ignored."""

    light: np.ndarray
    centroid: np.ndarray
    """As a depth."""


def under_ramp(
    frames: Sequence[np.ndarray], seen: SeenWall, sight: Sight, target: Calibration, camera: Camera, given: References
) -> tuple[SeenWall, Sight, float, np.ndarray]:
    """The wall and the sight with what thin films show, the wall's standard error, and the sheet's light."""

    def look(wall: SeenWall) -> tuple[Layout, Moments]:
        layout = lay_out(
            wall.calibration, wall.orientation, wall.edge, camera, given, wall_seen=True, follows_wall=True
        )
        assert layout  # the wall was fitted where it is open
        return layout, thin_moments(frames, layout)

    depth, error = 0.0, THICK_ERROR * seen.edge.blur_px
    if not sight.ramped:
        return seen, sight, error, np.empty(0)
    layout, moments = look(seen)
    if seen.edge.thin and not sight.mirrored and (slope := wave_slope(moments, layout)) >= 0:
        sight, hidden = sight.with_slope(slope), layout.geometry.open_depth == 0
        start = replace(seen.edge, mirror=sight.dim_mirror)
        if edge := fit_edge(frames, seen.orientation, start, 1, camera, given.dark, hidden):
            seen = seen.moved(float(np.mean(edge.columns - start.columns)))
            layout, moments = look(seen)
    if seen.edge.thin:
        known = None
        if target.wall_source == "target" and target.wall_side == seen.orientation.side:
            gap = float(np.mean(wall_columns(target, seen.orientation) - seen.edge.columns))
            known = gap, TARGET_ERROR_MM / (sight.pixel_mm * layout.film_stretch)
        depth, error = place_wall(moments, layout.blur, known)
    return seen.moved(depth), sight, error, sheet_light(moments, depth, len(seen.edge.columns))


def thin_moments(images: Sequence[np.ndarray], layout: Layout) -> Moments:
    blur, wall = layout.blur, layout.geometry.wall
    first, last = -int(TAIL_BLURS * blur + 1), int((THIN_BLURS + TAIL_BLURS) * blur + 1)
    depth, size = np.arange(first - 3, last + 4), min(BLOCK_ROWS, len(wall))
    blocks, band = [], np.empty((len(wall) // size, size, len(depth)), np.float32)
    plain, work = np.ones(len(depth), np.float32), np.empty(band.size + 6 * len(depth), np.float32)
    for image in images:
        whole, unmarked = np.empty(0, np.int64), np.empty(0, np.uint8)
        read_rows(as_counts(image), layout.sensor, wall, 0, first - 3, whole, plain, band.ravel(), unmarked, work)
        blocks.append(band.mean(axis=1))
    profiles = np.array(blocks, float)
    profiles -= profiles[..., :3].mean(axis=-1, keepdims=True)
    glow = profiles[..., -3:].mean(axis=-1)
    inside = (profiles - glow[..., None] * ndtr(depth / blur))[..., 3:-3]
    light = inside.sum(axis=-1)
    centroid = inside @ depth[3:-3] / np.maximum(light, 1e-30)
    open_ = layout.geometry.open_depth[: band.shape[0] * size].reshape(-1, size).min(axis=1) > last
    lit = light > MIN_SIGMAS * layout.camera.noise * len(depth) / size**0.5 / 2
    thin = open_ & lit & (abs(centroid) < THIN_BLURS / 2 * blur) & (glow < profiles.max(axis=-1) / 5)
    return Moments(np.where(thin, light, np.nan), np.where(thin, centroid, np.nan))


def wave_slope(moments: Moments, layout: Layout) -> float:
    """The thin film's RMS slope along the wall; NaN if too little of the film is thin."""
    steps = np.diff(moments.centroid, axis=1)
    steps = steps[np.isfinite(steps)]
    if len(steps) < moments.light.shape[1]:
        return np.nan
    return float(2 * MAD_TO_SIGMA * np.median(abs(steps)) * layout.film_stretch / BLOCK_ROWS)


def place_wall(moments: Moments, blur: float, target: tuple[float, float] | None) -> tuple[float, float]:
    """The depth of the wall and its standard error: from the band's shape, which says 0, its light and the target."""
    spread = float(np.nanstd(moments.centroid)) if np.isfinite(moments.centroid).sum() > 1 else blur
    estimates = [(0.0, SHAPE_ERROR * blur * max(FLAT_SPREAD * blur / max(spread, 1e-9), 1))]
    if bounds := _light_bounds(moments, blur):
        estimates.append((sum(bounds) / 2, np.hypot(np.ptp(bounds) / 2, LIGHT_ERROR * blur)))
    if target and abs(target[0]) < 3 * np.hypot(target[1], estimates[0][1]):  # or the camera has moved since
        estimates.append(target)
    depths, errors = np.transpose(estimates)
    return float(np.average(depths, weights=errors**-2.0)), float(np.sum(errors**-2.0) ** -0.5)


def _light_bounds(moments: Moments, blur: float) -> tuple[float, float] | None:
    """The walls at which light and centroid rise in proportion, with all the scatter put on the one or the other."""
    whole = np.isfinite(moments.light).all(axis=1)
    if whole.sum() < MIN_FRAMES or whole.size == moments.light.size:
        return None

    def waves(values: np.ndarray) -> np.ndarray:
        """Without the sheet's profile and each pulse's energy."""
        logs = np.log(values)
        logs -= logs.mean(axis=-1, keepdims=True)
        return logs - logs.mean(axis=-2, keepdims=True)

    centroid, light = moments.centroid[whole], waves(moments.light[whole])
    walls = centroid.min() - blur * np.geomspace(3, 0.01, 200)
    heights = waves(centroid - walls[:, None, None])
    shared = np.sum(heights * light, axis=(1, 2))
    ratios = shared / np.sum(light**2), np.sum(heights**2, axis=(1, 2)) / np.maximum(shared, 1e-30)
    if not all(ratio[0] < 1 < ratio[-1] for ratio in ratios):
        return None
    low, high = (float(walls[np.argmax(ratio > 1)]) for ratio in ratios)
    return low, high


def sheet_light(moments: Moments, wall: float, rows: int) -> np.ndarray:
    """For each row, the integrated light that goes with a centroid one pixel off the wall; empty if too few show it."""
    ratio = moments.light / np.where(moments.centroid > wall, moments.centroid - wall, np.nan)
    blocks = np.flatnonzero(np.isfinite(ratio).sum(axis=0) >= MIN_FRAMES)
    if 2 * len(blocks) < ratio.shape[1]:
        return np.empty(0)
    return np.interp(np.arange(rows), (blocks + 0.5) * BLOCK_ROWS - 0.5, np.nanmedian(ratio[:, blocks], axis=0))
