"""Median thickness against the flow rates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plif import flow
from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import style
from plif.report.plots import canvas
from plif.stats.sweeps import group_rates

ENDS = ["median_low_mm", "median_high_mm"]


def thickness_vs_gas(results: ResultsFolder, *, ax: Axes | None = None, nichol: bool | None = None) -> Axes:
    """Median thickness and its 95 % interval against the gas velocity, one line for each water rate.

    ``nichol`` adds the 37 points of Nichol (2017); the default is the setting ``nichol_overlay``.
    """
    rows = _measured(results)
    levels = group_rates(rows["vsl_m_s"], results.settings.statistics.gas_rate_scatter)
    rigs = group_rates(rows["pipe_diameter_mm"], results.settings.statistics.gas_rate_scatter)
    groups = [group.sort_values("vsg_m_s") for _, group in rows.groupby([rigs, levels])]
    bores = [f", {group['pipe_diameter_mm'].mean():.4g} mm" if rigs.any() else "" for group in groups]
    labels = [f"{group['vsl_m_s'].mean():.3g}{bore}" for group, bore in zip(groups, bores, strict=True)]
    with canvas.drawing(results, ax, canvas.GAS, "Median film thickness (mm)") as ax:
        _draw(ax, results, canvas.ordered_series(groups, labels), "vsg_m_s", "Water (m/s)", nichol)
    return ax


def thickness_vs_water(results: ResultsFolder, *, ax: Axes | None = None, nichol: bool | None = None) -> Axes:
    """Median thickness and its 95 % interval against the water velocity, one line for each gas rate.

    ``nichol`` is as in ``thickness_vs_gas``.
    """
    rows = _measured(results)
    with canvas.drawing(results, ax, canvas.WATER, "Median film thickness (mm)") as ax:
        _draw(ax, results, canvas.by_gas_rate(rows, results.summary), "vsl_m_s", "Gas (m/s)", nichol)
        canvas.fit_scale(ax, "x", rows["vsl_m_s"])
    return ax


def _measured(results: ResultsFolder) -> pd.DataFrame:
    return canvas.require(canvas.with_rates(results.summary).dropna(subset="median_thickness_mm"), "a usable frame")


def _draw(
    ax: Axes, results: ResultsFolder, series: list[canvas.Series], x: str, title: str, nichol: bool | None
) -> None:
    extra = []
    if results.settings.report.nichol_overlay if nichol is None else nichol:
        theirs = flow.load_nichol_thickness()
        extra = ax.plot(theirs[x], theirs["median_thickness_mm"], "x", color=style.GREY, ms=4, label="Nichol (2017)")
    lines = []
    for number, one in enumerate(series):
        rows, median = one.rows, one.rows["median_thickness_mm"]
        look: dict[str, Any] = {"color": one.color, "transform": canvas.offset(ax, number, len(series))}
        systematic = rows.get("systematic_uncertainty_mm", 0 * median).fillna(0)
        for ends, width, alpha in (
            ((median - systematic, median + systematic), 4, 0.3),
            (rows[ENDS].T.values, 0.8, 0.8),
        ):
            ax.plot([rows[x], rows[x]], np.array(ends), linewidth=width, alpha=alpha, solid_capstyle="butt", **look)
            ax.update_datalim(np.c_[np.tile(rows[x], 2), np.ravel(ends)])
        ax.plot(rows[x], rows[ENDS], "_", ms=4, mew=0.8, **look)
        # The line passes through the mean of repeats; each keeps its own marker.
        level = group_rates(rows[x], results.settings.statistics.gas_rate_scatter / 2)
        ax.plot(*np.transpose(rows.groupby(level)[[x, "median_thickness_mm"]].mean().to_numpy()), **look)
        ax.plot(rows[x], median, one.marker, clip_on=False, **look)
        lines.append(canvas.key(one.label, marker=one.marker, color=one.color, linestyle="-"))
    if "systematic_uncertainty_mm" in results.summary:
        extra.append(canvas.key("Sampling", marker="|", markersize=9, mew=0.8))
        extra.append(canvas.key("Systematic", marker="|", markersize=9, mew=4, alpha=0.3))
    ax.margins(x=0.08)
    canvas.from_zero(ax, "y")
    canvas.legend(ax, lines, extra, title=title)
