"""A calibration from target images, or from a table of dots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from plif._wording import size
from plif.calibration.calibration import Calibration
from plif.calibration.cut import cut_dots
from plif.calibration.detect import REMEDY, find_grid, refusal
from plif.calibration.edge import Edge, find_edges, without_edge
from plif.calibration.fit import LENSES, Dots, Fit
from plif.calibration.grid import Grid
from plif.calibration.layout import lattice_steps, level_offsets, unequal_spacings
from plif.calibration.mapping import PlaneMap, frame_corners
from plif.calibration.outline import fit_ellipses
from plif.calibration.prior import Prior, View, refraction_prior
from plif.calibration.record import FitRecord
from plif.calibration.selection import choose, without_outliers
from plif.calibration.shots import average, check_pose
from plif.calibration.uncertainty import weigh
from plif.calibration.wall import (
    OUTWARD,
    Wall,
    border_wall,
    outward_normal,
    place_wall,
    side_towards,
    user_wall,
    wall_through,
)
from plif.errors import InputError
from plif.settings.base import WallSide
from plif.settings.calibration import CalibrationSettings

if TYPE_CHECKING:
    import pandas as pd

MIN_OWN_DOTS = 6
MAX_RESIDUAL = 0.04  # of the spacing; dots numbered wrongly leave far more
MAX_REJECTED = 0.25
LARGE_RESIDUAL_PX = 1.0
MANY_REJECTED = 0.1
MAX_SEAM, SEAM_DOTS = 0.03, 6  # of the spacing, in the median of a row of at least so many dots
CONTRADICTED = 0.7  # of the left-out mean square
OPTICS = ("pipe_diameter_mm", "wall_refractive_index", "liquid_refractive_index")


def calibrate_images(
    images: Sequence[np.ndarray], settings: CalibrationSettings, view: View | None = None
) -> Calibration:
    """Calibrate on one or more shots of a dot target in one pose."""
    if settings.dot_spacing_mm is None:
        raise InputError(
            "The dot spacing is not known, and is never guessed. Give --dot-spacing, or put dot_spacing_mm in a "
            "target.toml beside the images."
        )
    image = average(images)
    try:
        return _calibrate_image(image, images, settings.dot_spacing_mm, settings, view)
    except InputError as error:
        # Two poses, averaged, look like two levels, so one shot is judged.
        raise refusal(average(images[:1]), error) from None


def _calibrate_image(
    image: np.ndarray, images: Sequence[np.ndarray], stated_mm: float, settings: CalibrationSettings, view: View | None
) -> Calibration:
    """`image` is the mean of the `images`."""
    try:
        grid = find_grid(image, settings.layout)
    except InputError as error:
        if len(images) == 1:
            raise
        raise InputError(f"{error} The {len(images)} shots were averaged, so they must be of one pose.") from None
    check_pose(images, grid)
    steps_mm, warnings = lattice_steps(grid, stated_mm, settings.layout)
    offsets = level_offsets(grid.index, grid.outlines.centre)
    if offsets is not None and not grid.is_chessboard:  # Uneven light moves its corners to and fro.
        warnings.append(
            "Every other dot is displaced, as on a two-level plate. The map is for the plane half-way between."
        )
    shift = 0.0 if offsets is None else offsets
    spacing_mm = float(np.linalg.norm(steps_mm, axis=1).min())
    grid = replace(grid, index=grid.index - np.rint(grid.index.mean(axis=0)).astype(int))
    dots = Dots(grid.outlines.centre - shift, grid.index @ steps_mm, grid.outlines.weight, spacing_mm, image.shape)
    rough, keep = _first_fit(dots, settings, view)
    edges = find_edges(grid, rough.plane, steps_mm)
    if not grid.is_chessboard:
        for edge in edges:
            grid = without_edge(grid, edge)
        dots = replace(dots, weight=grid.outlines.weight, px=_true_centres(grid, rough.plane) - shift)
        if (cut := cut_dots(grid, rough.plane, edges, spacing_mm)).any():
            dots = dots[~cut]
            rough, keep = _first_fit(dots, settings, view)
    if settings.layout is None:
        warnings += unequal_spacings(grid, steps_mm, is_squeezed=bool(view or rough.plane.refraction))
    wall_edge = None if settings.wall_px else _wall_edge(edges, rough, settings)
    return _finish(dots, rough, keep, wall_edge, settings, view, warnings, REMEDY)


def calibrate_dots(
    table: "pd.DataFrame", shape: tuple[int, int], settings: CalibrationSettings, view: View | None = None
) -> Calibration:
    """Calibrate on the user's own dots: the columns ``x_px``, ``y_px``, ``x_mm`` and ``y_mm``, in any flat axes."""
    shape = (int(shape[0]), int(shape[1]))
    px, mm = table[["x_px", "y_px"]].to_numpy(float), table[["x_mm", "y_mm"]].to_numpy(float)
    if len(px) < MIN_OWN_DOTS:
        raise InputError(f"The table has {len(px)} dots, and a calibration takes {MIN_OWN_DOTS}. Add more.")
    for wrong, cause in (
        (~np.isfinite(np.hstack([px, mm])).all(axis=1), "lacks a number"),
        (((px < -1) | (px > frame_corners(shape)[1] + 1)).any(axis=1), f"lies outside {size(shape)}"),
        (table.duplicated(["x_mm", "y_mm"]).to_numpy(), "repeats the x_mm and y_mm of another"),
    ):
        if wrong.any():
            raise InputError(f"The dot in row {table.index[wrong.argmax()]} {cause}. Correct or remove it.")
    for points in (px, mm):
        narrow, wide = np.linalg.eigvalsh(np.cov(points.T))
        if narrow <= 1e-4 * wide:
            raise InputError("The dots lie on one line. Give dots from several rows and columns.")
    dots = Dots(px, mm - mm.mean(axis=0), np.ones(len(px)), float(np.median(KDTree(mm).query(mm, 2)[0][:, 1])), shape)
    rough, keep = _first_fit(dots, settings, view)
    return _finish(
        dots, rough, keep, None, settings, view, [], "Check that each row pairs a pixel with its own position."
    )


def _first_fit(dots: Dots, settings: CalibrationSettings, view: View | None) -> tuple[Fit, np.ndarray]:
    """A map good enough to find the wall and the outliers with; the wall may be on any side."""
    plane = Fit(dots, LENSES[0]).plane
    priors = [
        _unseen_prior(dots, outward_normal(plane, dots.px.mean(axis=0), side), settings, view) for side in OUTWARD
    ]
    possible = [prior for prior in priors if prior]
    first = choose(dots, possible)
    fit, keep = without_outliers(first, dots, np.ones(len(dots.px), bool))
    if fit.noise_px < first.noise_px / 2:  # the outliers may have swayed the choice
        return without_outliers(choose(dots[keep], possible), dots, keep)
    return fit, keep


def _unseen_prior(dots: Dots, normal: np.ndarray, settings: CalibrationSettings, view: View | None) -> Prior | None:
    wall_mm = np.max(dots.mm @ normal) + dots.spacing_mm / 2
    return refraction_prior(settings, normal, wall_mm, dots.spacing_mm, None, view)


def _squeezed_side(fit: Fit) -> WallSide | None:
    """The side towards which refraction squeezes the image, if it does."""
    bore = fit.plane.refraction
    return side_towards(fit.plane, fit.dots.px.mean(axis=0), bore.normal) if bore else None


def _wall_edge(edges: list[Edge], rough: Fit, settings: CalibrationSettings) -> Edge | None:
    """The edge that is at the wall: on the stated side, or the one towards which the image shrinks, or the only one."""
    side = settings.wall or _squeezed_side(rough)
    return next((edge for edge in edges if edge.side == side or (side is None and len(edges) == 1)), None)


def _true_centres(grid: Grid, plane: PlaneMap) -> np.ndarray:
    """The pixels of the dots' centres. Where the scale changes across a dot, they are not its image's centre."""
    centre = plane.to_plane(grid.outlines.centre)
    offset = fit_ellipses(plane.to_plane(grid.outlines.points) - centre[:, None], grid.outlines.valid).centre
    return grid.outlines.centre + np.linalg.solve(plane.jacobian(grid.outlines.centre), offset[..., None])[..., 0]


def _wall(fit: Fit, edge: Edge | None, settings: CalibrationSettings) -> Wall:
    plane, dots = fit.plane, fit.dots
    if settings.wall_px:
        return user_wall(plane, dots.shape, settings, dots.px)
    if edge:
        return wall_through(plane, dots.shape, edge.px, edge.side, "target")
    if plane.refraction and settings.wall in (None, _squeezed_side(fit)):
        side, normal, wall_mm = _squeezed_side(fit), plane.refraction.normal, plane.refraction.wall_mm
    elif settings.wall:
        side, normal = settings.wall, outward_normal(plane, dots.px.mean(axis=0), settings.wall)
        wall_mm = np.max(dots.mm @ normal) + dots.spacing_mm / 2
    else:
        return border_wall(plane, dots.shape, None)
    return place_wall(plane, dots.shape, normal * wall_mm, normal, side=side, source=None)


def _has_seam(fit: Fit, dots: Dots) -> bool:
    """Whether a whole inner row or column misses the map, as where two parts of a lattice do not meet."""
    misses = fit.misses_px(dots)
    shared_px = [
        np.hypot(*np.median(misses[row == k], axis=0))
        for row in dots.rows
        for k in np.flatnonzero(np.bincount(row) >= SEAM_DOTS)[1:-1]
    ]
    return max(shared_px, default=0) > MAX_SEAM * dots.spacing_px


def _contradictions(held: Fit, dots: Dots, settings: CalibrationSettings, view: View | None) -> list[str]:
    """A warning if the dots fit clearly better without the bore and the indices that the user gave."""
    given = [name for name in OPTICS if getattr(settings, name) is not None]
    if not given:
        return []
    free = _first_fit(dots, settings.model_copy(update=dict.fromkeys(given)), None)[0]
    smaller = not view and free.prior and free.model.size < held.model.size and free.score < held.score
    if not smaller and free.score > CONTRADICTED * held.score:
        return []
    if view:
        return ["The dots fit better without [optics]. Check its view angle and indices, and the bore."]
    return [f"The dots fit better without {' and '.join(given)}. Check the values under [calibration], or remove them."]


def _finish(
    dots: Dots,
    rough: Fit,
    keep: np.ndarray,
    edge: Edge | None,
    settings: CalibrationSettings,
    view: View | None,
    warnings: list[str],
    remedy: str,
) -> Calibration:
    """Choose the model again, now with the wall known and the outliers gone, and check the result."""
    wall, prior = _wall(rough, edge, settings), rough.prior
    if wall.side and (squeezed := _squeezed_side(rough)) not in (None, wall.side):
        warnings.append(
            f"The wall was given on the {wall.side}, but the image is squeezed as by a wall on the {squeezed}. "
            "Check wall and wall_px under [calibration]."
        )
    elif wall.source:
        wall_mm = float(-wall.inward @ wall.origin_mm)
        prior = refraction_prior(
            settings, -wall.inward, wall_mm, dots.spacing_mm, rough.plane.to_pixel(wall.origin_mm), view
        )
    general, keep = without_outliers(choose(dots[keep], [prior] if prior else [], rough), dots, keep)
    verdict = weigh(general)
    fit = verdict.fit
    residuals = fit.misses_px(fit.dots) / (1 - fit.leverage)
    residual_px = np.sqrt(np.mean(np.sum(residuals**2, axis=1)))
    rejected = 1 - keep.mean()
    if (
        not np.isfinite(fit.score)
        or residual_px > MAX_RESIDUAL * dots.spacing_px
        or rejected > MAX_REJECTED
        or _has_seam(fit, dots)
    ):
        raise InputError(
            f"The dots do not fit one smooth grid: {keep.sum()} of {len(keep)} follow it, and miss it by "
            f"{residual_px:.1f} px. {remedy}"
        )
    if residual_px > LARGE_RESIDUAL_PX:
        warnings.append(
            f"The dots miss the map by {residual_px:.1f} px. Check that the target is flat, clean and sharp."
        )
    if rejected > MANY_REJECTED:
        warnings.append(f"{np.sum(~keep)} of {len(keep)} dots do not fit the map and were left out. See the picture.")
    warnings += _contradictions(general, dots, settings, view)
    record = FitRecord(
        fit.model.name + (" with wall refraction" if fit.prior else ""),
        dots.spacing_mm,
        fit.dots.px.round(4),
        residuals.round(4),
        dots.px[~keep].round(4),
        verdict.uncertainty[0].round(6),
        verdict.uncertainty[1].round(6),
        tuple(warnings),
    )
    return Calibration(dots.shape, fit.plane, _wall(fit, edge, settings), record)
