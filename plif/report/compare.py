"""The figures and the page of a comparison with traces."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plif.pipeline.film.remeasure import Remeasured
from plif.report import style
from plif.report.html import write_page

PAGE = "comparison.html"
MARGIN_PX = 20  # around the film in an overlay


def save_overlay(
    frame: Remeasured, traces_px: Sequence[np.ndarray], traced_mm: np.ndarray, title: str, folder: Path, name: str
) -> Path:
    """The strip of a frame that holds the film, with the wall at the bottom, above the two profiles."""
    calibration, axial_mm = frame.survey.calibration, frame.survey.axial_mm
    upright = calibration.wall_side in ("left", "right")
    turn = slice(None, None, -1 if upright else 1)
    ours = [np.vstack([ring, ring[:1]])[:, turn] for ring in frame.segmentation.outlines_px]
    theirs = [path[:, turn] for path in traces_px]
    wall = np.column_stack(calibration.to_pixel(axial_mm, 0))[:, turn]
    image = frame.image.T if upright else frame.image
    across = np.vstack([wall, *ours, *theirs])[:, 1]
    low, high = np.clip([across.min() - MARGIN_PX, across.max() + MARGIN_PX], 0, len(image) - 1).astype(int)
    black, white = np.percentile(image[low : high + 1], [0.5, 99.8])
    with style.look():
        figure = Figure(figsize=(style.WIDTH_IN, 4.0))
        top, bottom = figure.add_axes((0.11, 0.5, 0.87, 0.42)), figure.add_axes((0.11, 0.11, 0.87, 0.27))
        top.imshow(image, cmap="gray", vmin=black, vmax=max(white, black + 1), aspect="auto")
        for paths, colour, dashes in ((ours, style.SKY, "-"), (theirs, style.ORANGE, "--")):
            for path in paths:
                top.plot(*path.T, color=colour, linestyle=dashes, linewidth=0.8)
        top.set(xlabel="xy"[upright] + " (px)", ylabel="yx"[upright] + " (px)", xlim=(-0.5, image.shape[1] - 0.5))
        top.set_ylim((low - 0.5, high + 0.5)[:: -1 if calibration.wall_side in ("right", "bottom") else 1])
        top.set_title(style.literal(title, limit=90), loc="left")
        bottom.plot(axial_mm, frame.measurement.apparent_profile_mm, color=style.BLUE, label="plif")
        bottom.plot(axial_mm, traced_mm, "--", color=style.ORANGE, label="trace")
        bottom.set(xlabel="Axial position (mm)", ylabel="Thickness (mm)", xlim=axial_mm[[0, -1]], ylim=(0, None))
        bottom.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return style.save_figure(figure, folder, name)


def write_comparison(
    frames: pd.DataFrame, summary: pd.DataFrame, overlays: Sequence[Path], warnings: Sequence[str], folder: Path
) -> Path:
    used = frames[frames.left_out == ""]
    return write_page(
        "compare.html",
        folder / PAGE,
        title="plif against ImageJ traces",
        summary=summary.to_dict("records"),
        differences=_save_differences(used, folder / "figures") if len(used) else None,
        overlays=overlays,
        warnings=warnings,
    )


def _save_differences(frames: pd.DataFrame, folder: Path) -> Path:
    """Bland and Altman's plot. Against their mean, neither method's own noise shows as a trend."""
    mean_mm, difference_um = (frames.plif_mm + frames.traced_mm) / 2, 1000 * frames.difference_mm
    names = frames.condition.unique()
    groups = {name: frames.condition == name for name in names}
    if len(names) > len(style.MARKERS):
        groups = {f"{len(names)} conditions": frames.condition.isin(names)}
    with style.look():
        figure = Figure()
        axes = style.new_axes(figure=figure)
        axes.axhline(0, color=style.PALE)
        handles: list[Line2D] = []
        for marker, rows in zip(style.MARKERS, groups.values(), strict=False):
            handles += axes.plot(mean_mm[rows], difference_um[rows], marker, fillstyle="none")
        labels = [*(style.literal(name, limit=20) for name in groups), "bias"]
        handles.append(axes.axhline(difference_um.mean(), color=style.BLACK))
        if len(frames) > 1:
            limits = difference_um.mean() + 2 * difference_um.std() * np.array([-1, 1])
            lines = [axes.axhline(limit, color=style.GREY, linestyle=":") for limit in limits]
            handles.append(lines[0])
            labels.append("bias ± 2 scatter")
        axes.set(xlabel="Mean of plif and trace (mm)", ylabel="plif less trace (µm)")
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))
    return style.save_figure(figure, folder, "differences")
