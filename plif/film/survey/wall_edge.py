"""The wall to a fraction of a pixel, and the blur of the optics, from the shape of the film's edge at the wall.

Each sampled row is a blurred step, or a blurred slab where the film is thin, with a brightness of its own. Clipped
pixels are left out of the fit, so clipping does not move the wall.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from plif.calibration.wall import MAD_TO_SIGMA
from plif.film.orientation import Orientation
from plif.film.survey.camera import Camera
from plif.film.survey.shake import Shake

USUAL_BLUR_PX = 1.3
BLUR_RANGE_PX = (0.35, 8.0)  # from a bare pixel's own width to an edge too soft to be a wall
SAMPLED_ROWS, FITTED_ROWS = 3000, 600  # clipped rows tell so little that all are fitted
MIN_ROWS = 8
MIN_STEP_SIGMAS = 5.0
MIN_RELATIVE_STEP = 0.3  # dimmer rows are nearly dry, or hold a bubble
THICK_SHARE = 0.2  # with this share of thick rows, the thin ones are not needed
SLAB_WIDTHS = np.array([0.6, 1.0, 1.4, 1.8, 2.2, 2.7, 3.2, 3.8, 4.5, 5.5])  # in blurs
STEPS, SETTLED_PX = 12, 0.005
MAX_MISFIT = 0.2  # of the step; a wavy interface that was taken for the wall leaves more


@dataclass(frozen=True, eq=False)
class Edge:
    """The upright column of the wall in each row, and the standard deviation of the blur."""

    columns: np.ndarray
    blur_px: float
    mirror: float = 0.0
    """The light of a mirror image as deep again as the film, where the optics predict one."""
    thin: bool = False
    """Whether it was fitted to films that have no plateau."""
    shake: Shake | None = None


@dataclass(frozen=True, eq=False)
class _Profiles:
    rows: np.ndarray
    columns: np.ndarray
    light: np.ndarray
    usable: np.ndarray
    """Each pixel's weight: 0 if it clips, and else the noise in the dark over its own."""
    thin: bool


def fit_edge(
    images: Sequence[np.ndarray],
    orientation: Orientation,
    rough: Edge,
    degree: int,
    camera: Camera,
    dark: np.ndarray | None,
    hidden: np.ndarray,
) -> Edge | None:
    """Refine ``rough`` by a polynomial of this degree, from rows that are not ``hidden``. None if no edge is there."""
    edge, softest = rough, max(BLUR_RANGE_PX[1], 2 * rough.blur_px)
    for _ in range(3):  # the window follows the blur
        profiles = _sample(images, orientation, edge, camera, dark, hidden)
        fitted = profiles and _fit(profiles, edge, degree, camera.noise, softest)
        if not fitted:
            return None
        moved = np.abs(fitted.columns - edge.columns).max() > 1 or abs(fitted.blur_px / edge.blur_px - 1) > 0.2
        edge = fitted
        if not moved:
            break
    return edge


def _sample(
    images: Sequence[np.ndarray],
    orientation: Orientation,
    edge: Edge,
    camera: Camera,
    dark: np.ndarray | None,
    hidden: np.ndarray,
) -> _Profiles | None:
    rows = np.flatnonzero(~hidden & (edge.columns > 1) & (edge.columns < orientation.shape[1] - 2))
    rows = rows[:: max(len(rows) * len(images) // SAMPLED_ROWS, 1)]
    if not len(rows):
        return None
    behind, inside = int(3.5 * edge.blur_px + 2), int(6 * edge.blur_px + 2)
    shifts = edge.shake.shifts if edge.shake else np.zeros(len(images))
    columns = np.rint(edge.columns[rows] + shifts[:, None]).astype(int)[..., None] + np.arange(-behind, inside + 1)
    where = columns.clip(0, orientation.shape[1] - 1)
    counts = np.vstack([orientation.upright(image)[rows[:, None], at] for image, at in zip(images, where, strict=True)])
    counts = counts.astype(float)
    light = np.nan_to_num(counts, posinf=0, neginf=0)
    if dark is not None:
        light -= np.vstack(orientation.upright(dark)[rows[:, None], where])
    rows, columns = np.tile(rows, len(images)), np.vstack(columns - shifts[:, None, None])
    usable = (counts != camera.ceiling) & np.isfinite(counts) & (columns >= 0)
    above = light - light[:, :2].mean(axis=1, keepdims=True)
    step = np.sort(above, axis=1)[:, -3:-1].mean(axis=1)  # the very brightest may be a hot pixel
    lit = (step > MIN_STEP_SIGMAS * camera.noise) & (usable.sum(axis=1) > 3)
    if lit.sum() < MIN_ROWS:
        return None
    lit &= step > MIN_RELATIVE_STEP * np.percentile(step[lit], 90)
    thick = lit & (above[:, -3:].mean(axis=1) > 0.75 * step)
    thin = bool(thick.sum() < max(THICK_SHARE * lit.sum(), MIN_ROWS))
    chosen = np.flatnonzero(lit if thin else thick)
    chosen = chosen[
        np.unique(
            np.linspace(0, len(chosen) - 1, FITTED_ROWS if usable[chosen].mean() > 0.9 else SAMPLED_ROWS).astype(int)
        )
    ]
    window = np.s_[chosen, : None if thin else behind + int(3 * edge.blur_px + 2)]
    weights = usable[window] / np.sqrt(1 + camera.shot_gain * np.maximum(above[window], 0) / camera.noise**2)
    return _Profiles(rows[chosen], columns[window], light[window], weights, thin)


def _fit(profiles: _Profiles, start: Edge, degree: int, noise: float, softest: float) -> Edge | None:
    """Gauss-Newton on the wall and the blur, with each row's own background, brightness and width projected out."""
    basis = np.vander(np.linspace(-1, 1, len(start.columns)), degree + 1)
    columns, blur, mirror, usable = start.columns, start.blur_px, start.mirror, profiles.usable
    for _ in range(STEPS):
        z = (profiles.columns - columns[profiles.rows, None]) / blur
        # A thin film sends so little light that the core's glow would draw its centroid outward.
        level = partial(_levelled, usable=usable, glow=_centred(ndtr(z), usable) if profiles.thin and mirror else None)
        light = level(profiles.light)
        width = _best_widths(z, light, mirror, level)[:, None] if profiles.thin else 1e3
        far, image = z - width, z - 2 * width
        shape = level(slab(z, width, mirror))
        brightness = _share(light, shape)
        miss = light - brightness * shape
        near_slope, far_slope, image_slope = (
            step * brightness * np.exp(-(x**2) / 2) / (blur * (2 * np.pi) ** 0.5)
            for step, x in ((1, z), (1 - mirror, far), (mirror, image))
        )
        by_width = level(far_slope + 2 * image_slope)
        by_width -= _share(by_width, shape) * shape
        by_wall, by_blur = far_slope + image_slope - near_slope, far * far_slope + image * image_slope - z * near_slope
        terms = [miss, level(by_wall), level(by_blur)]
        for term in terms:
            term -= _share(term, shape) * shape
            if profiles.thin:
                term -= _share(term, by_width) * by_width
        misfit = np.sqrt(np.sum(miss**2, axis=1) / np.count_nonzero(usable, axis=1))
        weight = (brightness > 0) / (1 + (misfit[:, None] / (MAD_TO_SIGMA * np.median(misfit) + noise)) ** 4) ** 0.5
        design = np.dstack([terms[1][..., None] * basis[profiles.rows, None], terms[2]]) * weight[..., None]
        change = np.linalg.lstsq(design.reshape(-1, degree + 2), (miss * weight).ravel(), rcond=1e-6)[0]
        move = basis @ change[:-1]
        largest = max(np.abs(move[profiles.rows]).max(), 2 * abs(change[-1]))
        damping = min(1.0, 0.7 * blur / max(largest, 1e-9))
        columns, blur = columns + damping * move, float(np.clip(blur + damping * change[-1], BLUR_RANGE_PX[0], softest))
        if largest < SETTLED_PX:
            break
    relative = np.median(misfit / np.maximum(np.ptp(profiles.light, axis=1), noise))
    return Edge(columns, blur, mirror, profiles.thin, start.shake) if blur < softest and relative < MAX_MISFIT else None


def slab(z: np.ndarray, width: np.ndarray | float, mirror: float) -> np.ndarray:
    """A blurred film with its mirror image. All lengths are in blurs."""
    return ndtr(z) - (1 - mirror) * ndtr(z - width) - (mirror * ndtr(z - 2 * width) if mirror else 0)


def _best_widths(
    z: np.ndarray, light: np.ndarray, mirror: float, level: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    shapes = level(slab(z, SLAB_WIDTHS[:, None, None], mirror))
    return SLAB_WIDTHS[np.argmax(_share(light, shapes)[..., 0] * np.sum(light * shapes, axis=-1), axis=0)]


def _levelled(values: np.ndarray, usable: np.ndarray, glow: np.ndarray | None) -> np.ndarray:
    """Without each row's background, and without a glow that begins at the wall."""
    values = _centred(values, usable)
    return values if glow is None else values - _share(values, glow) * glow


def _centred(values: np.ndarray, usable: np.ndarray) -> np.ndarray:
    return (values - _share(values * usable, usable)) * usable


def _share(values: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The multiple of ``shape`` that fits each row best."""
    return np.sum(values * shape, axis=-1, keepdims=True) / (np.sum(shape**2, axis=-1, keepdims=True) + 1e-30)
