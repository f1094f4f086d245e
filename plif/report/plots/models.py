"""The measured film beside the published models."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import style
from plif.report.plots import canvas

MEASURED = "Measured mean thickness (mm)"
BAND = 0.3


def force_balance(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """The thickness that the force balance predicts with either closure, against the measured mean."""
    rows = canvas.with_rates(results.summary).dropna(subset=["mean_thickness_mm", "wallis_thickness_mm"])
    canvas.require(rows, "a usable frame of a condition with gas flow")
    with canvas.drawing(results, ax, MEASURED, "Predicted thickness (mm)") as ax:
        keys: list[Artist] = []
        for column, label, marker, color in (
            ("wallis_thickness_mm", "Wallis", "o", style.BLUE),
            ("whalley_hewitt_thickness_mm", "Whalley and Hewitt", "^", style.VERMILION),
        ):
            _points(ax, rows, rows["mean_thickness_mm"], rows[column], marker, color)
            keys.append(canvas.key(label, marker=marker, color=color))
        top = 1.08 * max(ax.dataLim.x1, ax.dataLim.y1) or 1
        ends = np.array([0, top])
        keys += _out_of_range(rows) + ax.plot(ends, ends, color=style.BLACK, linewidth=0.8, zorder=1, label="Equal")
        band: dict[str, Any] = {"color": style.PALE, "alpha": 0.4, "linewidth": 0, "label": f"±{100 * BAND:g} %"}
        keys.append(ax.fill_between(ends, (1 - BAND) * ends, (1 + BAND) * ends, **band))
        ax.set(xlim=(0, top), ylim=(0, top))
        canvas.legend(ax, keys, title="Closure")
    return ax


def interfacial_friction(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """The interfacial friction factor from the measured gradient, against thickness over bore."""
    rows = _with_gradient(results, "interfacial_friction_factor")
    rows = rows.assign(x=rows["mean_thickness_mm"] / rows["pipe_diameter_mm"])
    with canvas.drawing(
        results, ax, "Measured mean thickness over bore, t/d", "Interfacial friction factor (Darcy)"
    ) as ax:
        ends = np.array([0, 1.05 * rows["x"].max()])
        _against(
            ax,
            results,
            rows,
            "interfacial_friction_factor",
            ends,
            0.02 * (1 + 300 * ends),
            "Wallis (1969):\n0.02 (1 + 300 t/d)",
        )
    return ax


def interfacial_roughness(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """The sand roughness that would give the interfacial friction, against the measured thickness."""
    rows = _with_gradient(results, "interfacial_roughness_mm")
    rows = rows.assign(x=rows["mean_thickness_mm"])
    with canvas.drawing(results, ax, MEASURED, "Effective roughness (mm)") as ax:
        ends = np.array([0, 1.05 * rows["x"].max()])
        _against(ax, results, rows, "interfacial_roughness_mm", ends, 4 * ends, "4 × thickness")  # noqa: RUF001
    return ax


def _with_gradient(results: ResultsFolder, column: str) -> pd.DataFrame:
    return canvas.require(results.summary.dropna(subset=column), "a usable dpdl_pa_m in conditions.csv")


def _against(
    ax: Axes, results: ResultsFolder, rows: pd.DataFrame, y: str, line_x: np.ndarray, line_y: np.ndarray, rule: str
) -> None:
    keys = []
    for one in canvas.by_gas_rate(rows, results.summary):
        _points(ax, one.rows, one.rows["x"], one.rows[y], one.marker, one.color)
        keys.append(canvas.key(one.label, marker=one.marker, color=one.color))
    line = ax.plot(line_x, line_y, color=style.BLACK, linewidth=0.8, zorder=1, label=rule)
    canvas.from_zero(ax, "x")
    canvas.from_zero(ax, "y")
    canvas.legend(ax, keys, _out_of_range(rows) + line, title="Gas (m/s)")


def _noted(rows: pd.DataFrame) -> pd.Series:
    return rows["model_note"] != ""


def _points(ax: Axes, rows: pd.DataFrame, x: pd.Series, y: pd.Series, marker: str, color: Any) -> None:
    faces = ["white" if noted else color for noted in _noted(rows)]
    ax.scatter(x, y, s=20, marker=marker, facecolors=faces, edgecolors=color, zorder=3, clip_on=False)


def _out_of_range(rows: pd.DataFrame) -> list[Line2D]:
    return [canvas.key("Outside the\nmodel's range", marker="o", markerfacecolor="white")] if _noted(rows).any() else []
