"""Distributions of the film's thickness and of the droplets' and bubbles' sizes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import style
from plif.report.plots import canvas

ROW_IN = 0.16
MOST_NAMED = 60  # rows; more than a page holds are numbered instead
MIN_OBJECTS = 30  # a histogram of fewer is noise


def thickness_distribution(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """The percentiles, median and mean of the frames' thickness in each condition."""
    rows = results.summary
    canvas.require(rows[rows["n_used"] > 0], "a usable frame")
    y, named = np.arange(1, len(rows) + 1), len(rows) <= MOST_NAMED
    with canvas.drawing(results, ax, "Film thickness per frame (mm)", "" if named else "Condition number") as ax:
        labels = list(canvas.condition_labels(rows, limit=24).values())
        if canvas.is_ours(ax) and isinstance(ax.figure, Figure):
            height_in = 0.65 + max(1.0, ROW_IN * min(len(rows), MOST_NAMED))
            left_in = 0.2 + max(map(canvas.width_in, labels)) if named else 0.7
            ax.figure.set_size_inches(style.WIDTH_IN, height_in)
            left, right = left_in / style.WIDTH_IN, 1 - 1.15 / style.WIDTH_IN
            ax.set_position((left, 0.5 / height_in, right - left, 1 - 0.68 / height_in))
        width = 7 * min(1, MOST_NAMED / len(rows))
        ax.hlines(y, rows["p05_thickness_mm"], rows["p95_thickness_mm"], color=style.GREY, linewidth=0.8)
        ax.hlines(y, rows["p25_thickness_mm"], rows["p75_thickness_mm"], color=style.SKY, linewidth=width)
        marks = ax.plot(rows["median_thickness_mm"], y, "|", color=style.BLACK, ms=width, mew=1.5, label="Median")
        marks += ax.plot(rows["mean_thickness_mm"], y, "o", color=style.VERMILION, ms=3, label="Mean")
        for mark in marks:
            mark.set_clip_on(False)
        if named:
            ax.set_yticks(y, labels, fontsize=9)
            ax.tick_params(axis="y", length=0, pad=5)
        ax.set_ylim(len(rows) + 0.7, 0.3)
        canvas.from_zero(ax, "x")
        spans = [Patch(color=style.SKY, label="25 to 75 %"), canvas.key("5 to 95 %", linestyle="-", color=style.GREY)]
        canvas.legend(ax, marks, spans)
    return ax


def droplet_sizes(results: ResultsFolder, *, ax: Axes | None = None, condition: str | None = None) -> Axes:
    """The distribution of droplet diameters, by gas rate and in all, or of one condition."""
    return _sizes(results, "droplet", ax, condition)


def bubble_sizes(results: ResultsFolder, *, ax: Axes | None = None, condition: str | None = None) -> Axes:
    """The distribution of bubble diameters, by gas rate and in all, or of one condition."""
    return _sizes(results, "bubble", ax, condition)


def _sizes(results: ResultsFolder, kind: str, ax: Axes | None, condition: str | None) -> Axes:
    summary, sizes = results.summary, results.table("sizes")
    sizes = canvas.require(sizes[sizes["kind"] == kind], f"a {kind} that is wholly in view")
    if condition is not None:
        sizes, summary = canvas.one_condition(sizes, condition), canvas.one_condition(summary, condition)
    series, title = canvas.by_gas_rate(summary, summary), "Gas (m/s)"
    if not series:
        labels, title = canvas.condition_labels(results.summary, limit=12), "Condition"
        series = canvas.ordered_series([summary.loc[[i]] for i in summary.index], summary["condition"].map(labels))
    with canvas.drawing(results, ax, f"{kind.capitalize()} diameter (mm)", f"Fraction of {kind}s (%)") as ax:
        low, high, share = _histogram(sizes)
        ax.bar(low, share, high - low, align="edge", color=style.PALE, edgecolor="white", linewidth=0.5)
        extra = [Patch(color=style.PALE, label=f"All, n = {sizes['count'].sum():,}")]
        lines = []
        for one in series if len(series) > 1 else []:
            own = sizes[sizes["condition"].isin(one.rows["condition"])]
            if own["count"].sum() >= MIN_OBJECTS:
                low, high, share = _histogram(own)
                lines += ax.plot(
                    np.sqrt(low * high), share, marker=one.marker, color=one.color, ms=3.5, label=one.label
                )
        smallest = results.conditions.reindex(columns=["condition", f"min_{kind}_diameter_mm"]).set_index("condition")
        limit = smallest.reindex(summary["condition"]).to_numpy(dtype=float)
        marks = []
        if (limit > 0).any():
            marks = [ax.axvline(np.nanmax(limit), color=style.BLACK, linestyle=":", label="Detection limit")]
        style.log_scale(ax, "x")
        canvas.legend(ax, lines, [*extra, *marks], title=title if lines else None)
    return ax


def _histogram(sizes: pd.DataFrame) -> np.ndarray:
    """Rows of lower edge, upper edge and percentage, pooled over the conditions."""
    pooled = sizes.groupby(["diameter_low_mm", "diameter_high_mm"])["count"].sum()
    return (100 * pooled / pooled.sum()).reset_index().to_numpy(dtype=float).T
