"""How the statistics settle as frames are added."""

from itertools import cycle, product
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import style
from plif.report.plots import canvas
from plif.stats.flow_state import has_rates
from plif.stats.sweeps import group_rates

FRAMES_USED = "Frames used"
MOST_POINTS = 150  # of one condition's line; more only slow the PDF
MOST_MARKERS = 2000  # beyond this, single frames go into the PDF as a picture
LOG_FROM_FRAMES = 100
SYMLOG_FROM = 12  # tolerances
RATE_SCATTER = 0.04
DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 2)))


def running_thickness(results: ResultsFolder, *, ax: Axes | None = None, condition: str | None = None) -> Axes:
    """The frames of one condition with their running mean and median; by default the least certain condition."""
    summary, running = results.summary, _running(results)
    if condition is None:
        rows = summary[summary["condition"].isin(running["condition"].unique())]
        spread = (rows["sampling_uncertainty_mm"] / rows["median_thickness_mm"]).fillna(-1)
        condition = rows.loc[spread.idxmax(), "condition"]
    own, row = canvas.one_condition(running, condition), canvas.one_condition(summary, condition).iloc[0]
    with canvas.drawing(results, ax, "Frame", "Film thickness (mm)") as ax:
        frame, many = own["frame"], len(own) > MOST_MARKERS
        size = 4 if len(own) < LOG_FROM_FRAMES else 2
        lines = ax.plot(frame, own["thickness_mm"], ".", color="#909090", ms=size, rasterized=many, label="Frame")
        lines += ax.plot(frame, own["running_mean_mm"], "--", color=style.VERMILION, label="Running mean")
        lines += ax.plot(frame, own["running_median_mm"], color=style.BLUE, label="Running median")
        band = []
        if np.isfinite(row["median_low_mm"]):
            label = "95 % interval of\nthe final median"
            band = [
                ax.axhspan(*row[["median_low_mm", "median_high_mm"]], color=style.SKY, alpha=0.25, lw=0, label=label)
            ]
        ax.xaxis.set_major_locator(_whole_numbers())
        canvas.from_zero(ax, "y")
        canvas.legend(ax, lines, band, title=canvas.condition_labels(summary, limit=21)[condition])
    return ax


def convergence(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """The running median of each condition, as a percentage off its final value."""
    running = _running(results)
    final = running["condition"].map(results.summary.set_index("condition")["median_thickness_mm"])
    rows = canvas.require(running.assign(y=100 * (running["running_median_mm"] / final - 1))[final > 0], "a wet wall")
    tolerance = 100 * results.settings.statistics.tolerance
    with canvas.drawing(results, ax, FRAMES_USED, "Deviation from the final median (%)") as ax:
        keys = _each_condition(ax, results.summary, rows)
        band = ax.axhspan(-tolerance, tolerance, color=style.PALE, alpha=0.6, lw=0, label=f"±{tolerance:g} %")
        if (reach := rows["y"].abs().max()) > SYMLOG_FROM * tolerance:  # the first frames would flatten the rest
            ax.set_yscale("symlog", linthresh=2 * tolerance, subs=range(2, 10))
            ax.yaxis.set_major_locator(ticker.SymmetricalLogLocator(base=10, linthresh=2 * tolerance, subs=(1, 3)))
            ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda y, _: ticker.Formatter.fix_minus(f"{y:g}")))
        reach = max(2 * tolerance, 1.1 * reach)
        ax.set_ylim(-reach, reach)
        canvas.legend(ax, keys, [band])
    return ax


def percent_change(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """Nichol's measure of convergence: the percent change that each frame makes to the running mean."""
    running = _running(results)
    rows = canvas.require(running.assign(y=running["change_percent"]).dropna(subset="y"), "two frames of a wet wall")
    with canvas.drawing(results, ax, FRAMES_USED, "Change of the running mean (%)") as ax:
        canvas.legend(ax, _each_condition(ax, results.summary, rows))
    return ax


def _whole_numbers() -> ticker.Locator:
    return ticker.MaxNLocator(8, steps=(1, 2, 5, 10), integer=True, min_n_ticks=1)


def _running(results: ResultsFolder) -> pd.DataFrame:
    running = results.table("running")
    return canvas.require(running[running["condition"].duplicated(keep=False)], "a condition with two usable frames")


def _each_condition(ax: Axes, summary: pd.DataFrame, rows: pd.DataFrame) -> list[Line2D]:
    """Draw the column ``y``, and return the legend's entries: each condition's name, or else its two flow rates."""
    groups = dict(iter(rows.groupby("condition", sort=False)))
    looks, keys = _looks(summary[summary["condition"].isin(groups)], canvas.condition_labels(summary, limit=17))
    for name, own in groups.items():
        if len(own) > MOST_POINTS:
            own = own.iloc[np.unique(np.geomspace(1, len(own), MOST_POINTS).round().astype(int)) - 1]
        ax.plot(own["n_used"], own["y"], marker="." if len(own) == 1 else "", linewidth=0.9, **looks[name])
    if rows["n_used"].max() > LOG_FROM_FRAMES:
        style.log_scale(ax, "x")
    else:
        ax.xaxis.set_major_locator(_whole_numbers())
    return keys


def _looks(rows: pd.DataFrame, labels: dict[str, str]) -> tuple[dict[str, dict[str, Any]], list[Line2D]]:
    """Colour and dashes tell the lines apart."""
    if len(rows) > canvas.LEGEND_LINES - 1 and has_rates(rows).all():
        water, gas = (group_rates(rows[name], RATE_SCATTER) for name in ("vsl_m_s", "vsg_m_s"))
        colors = matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, water.max() + 1))
        each = [{"color": colors[w], "linestyle": DASHES[g % len(DASHES)]} for w, g in zip(water, gas, strict=True)]
        keys = [
            canvas.key(f"Water {rate:.3g} m/s", color=colors[w], linestyle="-")
            for w, rate in enumerate(rows["vsl_m_s"].groupby(water).mean())
        ]
        keys += [
            canvas.key(f"Gas {rate:.1f} m/s", linestyle=DASHES[g % len(DASHES)])
            for g, rate in enumerate(rows["vsg_m_s"].groupby(gas).mean())
        ]
    else:
        pairs = zip(rows["condition"], cycle(product(DASHES, style.COLORS)))
        each = [{"color": color, "linestyle": dashes} for _, (dashes, color) in pairs]
        keys = [canvas.key(labels[name], **look) for name, look in zip(rows["condition"], each, strict=True)]
    return dict(zip(rows["condition"], each, strict=True)), keys
