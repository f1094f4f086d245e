"""The report of a PIV run: its profiles, and a look at the fields of each condition."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plif.pipeline.results.piv_folder import PivResults
from plif.piv import Status
from plif.report import style
from plif.report.html import write_page

PER_FIGURE = len(style.COLORS)  # conditions, each with a colour of its own
MAX_ARROWS = 32  # profiles along the wall
KARMAN, LOG_INTERCEPT = 0.41, 5.0
PROFILES = {
    "profile": ("profiles", "wall_distance_mm", "u_m_s", "Wall distance (mm)", "u (m/s)"),
    "scaled_profile": ("scaled_profiles", "y_over_h", "u_m_s", "y / h", "u (m/s)"),
    "wall_units": ("profiles", "y_plus", "u_plus", "$y^+$", "$u^+$"),
}


def write_piv_report(results: PivResults) -> Path:
    """Draw the figures into ``figures/``, and write ``report.html``."""
    folder, names = results.path / "figures", list(results.summary.condition)
    profiles, fields = [], {}
    with style.look():
        for first in range(0, len(names), PER_FIGURE):
            suffix = f"_{first // PER_FIGURE + 1}" if first else ""
            for kind in PROFILES:
                if figure := _profiles(results, kind, names[first : first + PER_FIGURE]):
                    profiles.append((kind, style.save_figure(figure, folder, kind + suffix)))
        for entry in results.record["conditions"]:
            if figure := _fields(results, entry["name"]):
                fields[entry["name"]] = style.save_figure(figure, folder, f"field_{Path(entry['fields']).stem}")
    return write_page(
        "piv.html",
        results.path / "report.html",
        title="Velocities",
        rows=results.summary.to_dict("records"),
        warnings=list(results.warnings),
        ensemble=results.settings.piv.ensemble,
        profiles=profiles,
        fields=fields,
    )


def _profiles(results: PivResults, kind: str, names: list[str]) -> Figure | None:
    source, x, y, x_label, y_label = PROFILES[kind]
    table: pd.DataFrame = getattr(results, source).dropna(subset=[x, y])
    table = table[table.condition.isin(names)]
    if table.empty:
        return None
    ax = style.new_axes()
    for name, rows in table.groupby("condition", sort=False):
        k = names.index(str(name))
        look = {"color": style.COLORS[k], "marker": style.MARKERS[k], "markersize": 3}
        ax.plot(rows[x], rows[y], label=" " + style.literal(str(name), limit=22), **look)  # type: ignore[arg-type]
        if y == "u_m_s":
            low, high = (rows[y] + sign * 2 * rows.u_error_m_s for sign in (-1, 1))
            ax.fill_between(rows[x], low, high, color=style.COLORS[k], alpha=0.2, linewidth=0)
    if kind == "wall_units":
        _law_of_the_wall(ax, float(table.y_plus.min()), float(table.y_plus.max()))
    else:
        ax.plot(0, 0)
        ax.set_xlim(left=0)
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax.get_figure(root=True)


def _law_of_the_wall(ax: Axes, least: float, most: float) -> None:
    viscous = np.geomspace(min(least, 1), min(max(most, 2), 13), 30)
    ax.plot(viscous, viscous, "--", color=style.GREY, label="$u^+ = y^+$", zorder=0)
    if most > 11:
        outer = np.array([11, most])
        ax.plot(outer, np.log(outer) / KARMAN + LOG_INTERCEPT, ":", color=style.GREY, label="log law", zorder=0)
    ax.set_xscale("log")


def _fields(results: PivResults, name: str) -> Figure | None:
    """The pair with the median share of measured vectors, above the mean field."""
    pairs = results.pairs[results.pairs.condition == name]
    share = (
        (pairs.n_measured / (pairs.n_measured + pairs.n_replaced + pairs.n_rejected))
        .dropna()
        .sort_values(kind="stable")
    )
    number = int(pairs.pair[share.index[len(share) // 2]]) if len(share) else 0
    with results.fields(name) as stored:
        field = stored.isel(pair=number).load()
    if not field.n_vectors.any() or min(field.n_vectors.shape) < 2:
        return None
    x, y = field.axial_mm.values, field.wall_distance_mm.values
    figure = Figure(figsize=(style.WIDTH_IN, 4.2))
    upper, lower = figure.subplots(
        2, sharex=True, gridspec_kw={"left": 0.11, "right": 0.84, "top": 0.94, "hspace": 0.25}
    )
    low, high = np.nanpercentile([field.u_m_s, field.mean_u_m_s], [0.5, 99.5])
    colours = {"vmin": min(low, 0), "vmax": max(high, 0), "cmap": "viridis", "rasterized": True}
    for ax, values in ((upper, field.u_m_s), (lower, field.mean_u_m_s)):
        mesh = ax.pcolormesh(x, y, values, **colours)
        ax.set(ylabel="Wall distance (mm)", ylim=(0, 1.08 * y[-1]))
    figure.colorbar(mesh, cax=figure.add_axes((0.86, 0.11, 0.02, 0.83)), label="u (m/s)")
    thin = np.s_[:: len(y) // MAX_ARROWS + 1, :: len(x) // MAX_ARROWS + 1]
    if longest := np.nanmax(np.hypot(field.u_m_s.values, field.v_m_s.values), initial=0):
        scale = {"scale": 1.2 * MAX_ARROWS * longest, "scale_units": "width", "width": 0.0018, "angles": "xy"}
        upper.quiver(x[thin[1]], y[thin[0]], field.u_m_s[thin], field.v_m_s[thin], color=style.BLACK, **scale)
    upper.plot(x, field.thickness_mm, color=style.BLACK, linewidth=0.8)
    for status, marker in ((Status.REPLACED, "."), (Status.REJECTED, "x")):
        row, column = np.nonzero(field.status.values == status)
        upper.plot(x[column], y[row], marker, color=style.VERMILION, markersize=2, markeredgewidth=0.5, rasterized=True)
    upper.set_title("The ensemble" if results.settings.piv.ensemble else f"Pair {number}")
    lower.set(title="Mean", xlabel="Axial position (mm)")
    return figure
