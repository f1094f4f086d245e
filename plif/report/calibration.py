"""The picture of a calibration: its dots, their residuals, the dewarped target and the scale."""

from pathlib import Path

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plif.calibration import Calibration
from plif.calibration.dewarping import dewarp
from plif.errors import InputError
from plif.report import style

SIZE_IN, DPI = (7.4, 7.0), 170  # small in inches, so that the text is large on the page
SHOWN_PX = 700  # the longer side of an image in its panel; more would only take time
MAX_ARROWS = 2000
MIN_RESIDUAL_PX = 0.001  # exact dots still need a scale for their arrows


def calibration_residuals(calibration: Calibration, *, ax: Axes | None = None) -> Axes:
    """Each dot's residual in a fit without it, as a magnified arrow in the raw frame. A pattern shows a misfit."""
    with style.look():
        ax = ax or style.new_axes(height_in=4.6, right_in=0.2)
        _frame_axes(ax, calibration)
        dots = calibration.dots.dropna()
        if dots.empty:
            ax.text(0.5, 0.5, "A plain scale has no dots", ha="center", transform=ax.transAxes)
            return ax
        if len(dots) > MAX_ARROWS:
            dots = dots.sample(MAX_ARROWS, random_state=0)
        room_px = np.sqrt(np.ptp(dots.x_px) * np.ptp(dots.y_px) / len(dots))
        gain = float(f"{0.6 * room_px / max(calibration.residual_px, MIN_RESIDUAL_PX):.1g}")
        arrows = dots[["x_px", "y_px", "residual_x_px", "residual_y_px"]].to_numpy().T
        ax.quiver(*arrows, angles="xy", scale_units="xy", scale=1 / gain, width=0.005, color=style.BLUE)
        ax.set_xlabel(f"x (px); arrows magnified {gain:g} times")
    return ax


def save_calibration_picture(
    calibration: Calibration, image: np.ndarray | None, path: str | Path, *, pdf: bool = False, simulated: bool = False
) -> Path:
    """Write the picture as PNG, and with ``pdf`` as PDF beside it. Without the target's image, only dots are drawn."""
    path = Path(path)
    if image is not None and image.shape != calibration.shape:
        raise InputError(f"The image has the shape {image.shape}, but the calibration is for {calibration.shape}.")
    with style.look():
        figure = Figure(figsize=SIZE_IN)
        margins = {"left": 0.09, "right": 0.97, "bottom": 0.07, "top": 0.88, "wspace": 0.28, "hspace": 0.4}
        found, residuals, dewarped, scale = figure.subplots(2, 2, gridspec_kw=margins).ravel()
        figure.suptitle(f"Calibration: {calibration.model}", y=0.985)
        _draw_dots(found, calibration, image)
        calibration_residuals(calibration, ax=residuals)
        if calibration.n_dots:
            _title(residuals, f"Error of each dot in a fit without it:\n{calibration.residual_px:.3f} px RMS")
        _draw_dewarped(dewarped, calibration, image)
        _draw_scale(scale, calibration)
        if simulated:
            style.mark_simulated(figure)
    return style.save_picture(figure, path, dpi=DPI, pdf=pdf)


def _title(ax: Axes, text: str) -> None:
    ax.set_title(text, y=1.0)  # a fixed place spares matplotlib laying out the ticks twice


def _frame_axes(ax: Axes, calibration: Calibration) -> None:
    rows, columns = calibration.shape
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5), xlabel="x (px)", ylabel="y (px)", aspect="equal")
    ax.spines[:].set_visible(True)
    ax.locator_params(nbins=5)


def _show(ax: Axes, image: np.ndarray, extent: tuple[float, float, float, float]) -> None:
    """Draw an image in grey, transparent where it is NaN."""
    image = image.astype(np.float32)
    if (shrink := SHOWN_PX / max(image.shape)) < 1:
        image = cv2.resize(image, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    seen = np.isfinite(image)
    low, high = np.percentile(image[seen], [0.1, 99.9]) if seen.any() else (0, 1)
    grey = np.clip((np.where(seen, image, low) - low) / (high - low or 1), 0, 1)
    ax.imshow((255 * np.dstack([grey, grey, grey, seen])).astype(np.uint8), extent=extent, interpolation="bilinear")


def _view_mm(calibration: Calibration) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = calibration.shape
    return calibration.to_world(np.linspace(0, columns - 1, 9), np.linspace(0, rows - 1, 9)[:, None])


def _marker_size(calibration: Calibration) -> float:
    return float(np.clip(60 / np.sqrt(calibration.n_dots or 1), 0.7, 4))


def _draw_dots(ax: Axes, calibration: Calibration, image: np.ndarray | None) -> None:
    rows, columns = calibration.shape
    if image is not None:
        _show(ax, image, (-0.5, columns - 0.5, rows - 0.5, -0.5))
    dots = calibration.dots
    used, rejected = dots[dots.used], dots[~dots.used]
    ax.plot(used.x_px, used.y_px, "o", color=style.GREEN, markersize=_marker_size(calibration), markeredgewidth=0)
    ax.plot(rejected.x_px, rejected.y_px, "x", color=style.VERMILION)
    wall = "no wall seen"
    if calibration.wall_source:
        axial = _view_mm(calibration)[0]
        ax.plot(*calibration.to_pixel(np.linspace(axial.min(), axial.max(), 50), 0), color=style.ORANGE)
        wall = f"wall from the {calibration.wall_source} (orange)"
    _frame_axes(ax, calibration)
    _title(ax, f"{len(used)} dots (green), {len(rejected)} rejected (crosses);\n{wall}")


def _draw_dewarped(ax: Axes, calibration: Calibration, image: np.ndarray | None) -> None:
    axial, distance = _view_mm(calibration)
    upright = calibration.wall_side not in ("top", "bottom")
    if image is not None:
        pixel_size_mm = max(np.ptp(axial), np.ptp(distance)) / (SHOWN_PX - 2)
        blurred = cv2.GaussianBlur(image.astype(np.float32), (0, 0), 0.3 * max(image.shape) / SHOWN_PX)
        flat = dewarp(calibration, blurred, pixel_size_mm)
        (top, bottom), (left, right) = (
            mm + np.sign(mm - mm[::-1]) * pixel_size_mm / 2 for mm in (axis[[0, -1]] for axis in flat.axes_mm.values())
        )
        _show(ax, flat.values, (left, right, bottom, top))
    else:
        used = calibration.dots.dropna()
        mm = calibration.to_world(used.x_px, used.y_px)[:: -1 if upright else 1]
        ax.plot(*mm, "o", color=style.GREEN, markersize=_marker_size(calibration), markeredgewidth=0)
    along = ("Along the wall (mm)", (axial.min(), axial.max()))
    backwards = calibration.wall_side in ("right", "bottom")
    across = ("From the wall (mm)", (distance.min(), distance.max())[:: -1 if backwards else 1])
    (x_label, x_limits), (y_label, y_limits) = (across, along) if upright else (along, across)
    if calibration.wall_source:
        (ax.axvline if upright else ax.axhline)(0, color=style.ORANGE)
    ax.set(xlabel=x_label, ylabel=y_label, xlim=x_limits, ylim=y_limits[::-1], aspect="equal")
    ax.locator_params(nbins=5)
    _title(ax, "The corrected target: rows should\nbe straight and evenly spaced")


def _draw_scale(ax: Axes, calibration: Calibration) -> None:
    distance = np.linspace(0, _view_mm(calibration)[1].max(), 200)
    step_mm = distance[-1] * 1e-3
    here = np.array(calibration.to_pixel(0, distance))
    for name, step, line in (("across", (0, step_mm), "-"), ("along", (step_mm, 0), "--")):
        step_px = np.hypot(*(calibration.to_pixel(step[0], distance + step[1]) - here))
        ax.plot(distance, 1000 * step_mm / step_px, line, label=f"{name} the wall")
    if calibration.n_dots:
        used = calibration.dots.dropna()
        last_mm = calibration.to_world(used.x_px, used.y_px)[1].min()
        ax.axvspan(0, max(last_mm, 0), color=style.PALE, linewidth=0, label="beyond the last dots")
        place = "at the wall" if calibration.wall_side else "in the middle"
        _title(ax, f"The scale, with a standard\nuncertainty of {100 * calibration.scale_uncertainty:.2g} % {place}")
    ax.set(xlabel="From the wall (mm)", ylabel="Pixel size (µm)")
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    ax.locator_params(nbins=5)
    ax.legend(loc="lower right")
