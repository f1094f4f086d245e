"""Axes, legends, scales and series: what the report's figures share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import font_manager, textpath
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Transform, offset_copy
from numpy.typing import ArrayLike

from plif.errors import InputError
from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import style
from plif.stats.flow_state import has_rates

GAS = "Superficial gas velocity (m/s)"
WATER = "Superficial water velocity (m/s)"
RE_GAS = "Gas Reynolds number, Re$_{sg}$"
RE_WATER = "Water Reynolds number, Re$_{sl}$"

LEGEND_LINES = 14
LOG_FROM = 20  # an axis whose values span more than this factor is logarithmic
OFFSET_PT = 5.0
HANDLE_IN = 0.55  # what a legend takes beside its text
_OURS = "plif"  # marks axes whose size and margins are ours to set


class NothingToDrawError(InputError):
    """The results do not hold what a figure shows; the report then leaves it out."""


@dataclass(frozen=True)
class Series:
    """Conditions that share a colour and a marker."""

    label: str
    rows: pd.DataFrame
    color: Any
    marker: str


def blank_axes(figure: Figure | None = None) -> Axes:
    with style.look():
        ax = style.new_axes(left_in=0.75, right_in=1.5, figure=figure)
        ax.tick_params(labelfontfamily=style.FONTS)  # ticks are made when drawn, which may be outside the look
    ax.set_gid(_OURS)
    return ax


def is_ours(ax: Axes) -> bool:
    return ax.get_gid() == _OURS


@contextmanager
def drawing(results: ResultsFolder, ax: Axes | None, xlabel: str, ylabel: str) -> Iterator[Axes]:
    """The axes to draw on, labelled. The caller's own axes keep the caller's fonts."""
    if ax is None:
        from matplotlib import pyplot

        ax = blank_axes(pyplot.figure())
    with style.look() if is_ours(ax) else nullcontext():
        ax.set(xlabel=xlabel, ylabel=ylabel)
        if results.record.get("simulated"):
            style.mark_simulated(ax)
        yield ax


def require(rows: pd.DataFrame, what: str) -> pd.DataFrame:
    if rows.empty:
        raise NothingToDrawError(f"This figure needs {what}, and the results hold none.")
    return rows


def with_rates(summary: pd.DataFrame) -> pd.DataFrame:
    return require(summary[has_rates(summary)], "a condition with both flow rates in conditions.csv")


def one_condition(rows: pd.DataFrame, condition: str) -> pd.DataFrame:
    return require(rows[rows["condition"] == condition], f'measurements of a condition named "{condition}"')


def legend(ax: Axes, series: Sequence[Artist], extra: Sequence[Artist] = (), *, title: str | None = None) -> None:
    """A legend beside our own axes, or inside the caller's. Of very many series, it names some."""
    room = max(LEGEND_LINES - sum(1 + str(one.get_label()).count("\n") for one in extra), 2)
    if len(series) > room:
        series = [series[i] for i in np.linspace(0, len(series) - 1, room).round().astype(int)]
        title = f"{title or 'Series'}, some"
    if not is_ours(ax):
        ax.legend(handles=[*series, *extra], title=title, alignment="left")
        return
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
    box = ax.legend(handles=[*series, *extra], title=title, alignment="left", **place)
    lines = [line for text in box.get_texts() for line in text.get_text().splitlines()]
    needed_in = max(HANDLE_IN + max(map(width_in, lines)), 0.2 + width_in(title or ""))
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom, min(width, 1 - left - needed_in / style.WIDTH_IN), height))


def key(label: str, **look: Any) -> Line2D:
    """A legend entry that stands for no one line."""
    return Line2D([], [], label=label, **{"linestyle": "none", "color": style.BLACK, **look})


def ordered_series(groups: Sequence[pd.DataFrame], labels: Sequence[str]) -> list[Series]:
    """Series in a natural order, from dark to light, so that the order survives grey print."""
    colors = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(groups)))
    return [
        Series(label, rows, color, style.MARKERS[i % len(style.MARKERS)])
        for i, (label, rows, color) in enumerate(zip(labels, groups, colors, strict=True))
    ]


def by_gas_rate(rows: pd.DataFrame, summary: pd.DataFrame) -> list[Series]:
    """``rows`` split by sweep and sorted by water rate. A sweep looks the same in every figure."""
    sweeps = [group for _, group in summary.groupby("sweep")]
    labels = [f"{group['vsg_m_s'].mean():.1f}" for group in sweeps]
    for column, unit in (("pipe_diameter_mm", "mm"), ("pressure_kpa", "kPa")):
        if len(set(labels)) < len(labels) and summary[column].nunique() > 1:
            labels = [f"{label}, {g[column].mean():.4g} {unit}" for label, g in zip(labels, sweeps, strict=True)]
    chosen = [rows.loc[rows.index.intersection(group.index)].sort_values("vsl_m_s") for group in sweeps]
    return [series for series in ordered_series(chosen, labels) if len(series.rows)]


def offset(ax: Axes, number: int, count: int) -> Transform:
    """Data coordinates, moved a few points sideways so that the bars of ``count`` series do not cover each other."""
    step_pt = min(OFFSET_PT, 4 * OFFSET_PT / count)
    return offset_copy(ax.transData, ax.get_figure(), x=step_pt * (number - (count - 1) / 2), units="points")  # type: ignore[arg-type]


def condition_labels(summary: pd.DataFrame, *, limit: int) -> dict[str, str]:
    """Each name after its number in the report's tables; the number alone if the font lacks its script."""
    known = {code for font in style.FONTS for code in font_manager.get_font(font_manager.findfont(font)).get_charmap()}
    return {
        name: f"{number}. {style.literal(name, limit=limit)}" if all(ord(c) in known for c in name) else f"No. {number}"
        for number, name in enumerate(summary["condition"], start=1)
    }


def width_in(label: str) -> float:
    """The width of a label in the legend's font."""
    font = font_manager.FontProperties(family=style.FONTS, size=9)
    return textpath.text_to_path.get_text_width_height_descent(label, font, ismath=False)[0] / 72


def fit_scale(ax: Axes, which: str, values: ArrayLike) -> None:
    """Logarithmic if the values span a wide range, else linear from 0. Call it when all is drawn."""
    values = np.asarray(values, dtype=float)
    if 0 < LOG_FROM * values.min() < values.max():
        style.log_scale(ax, which)
    else:
        from_zero(ax, which)


def from_zero(ax: Axes, which: str) -> None:
    top = getattr(ax.dataLim, f"{which}1")
    ax.set(**{f"{which}lim": (0, 1.08 * top if top > 0 else 1)})
