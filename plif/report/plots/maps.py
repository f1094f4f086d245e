"""The onset of entrainment and the regimes, on the plane of the two flow rates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from plif.flow._entrainment import ONSET_RE_SL
from plif.flow._zones import HIGH_GAS_RE_SG
from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import style
from plif.report.plots import canvas
from plif.stats.evidence import CANNOT_BE_SEEN, CLEAR, LOW, NONE_SEEN, RISEN, STRAY
from plif.stats.flow_state import two_phase_flow
from plif.stats.onset import BY_DROPLETS, BY_SPOTS
from plif.stats.regimes import REGIMES

ONE_LINE = 1.03  # a reference that differs more between the conditions is drawn as a band
ONSET_LABEL = f"Re$_{{sl}}$ = {ONSET_RE_SL:g}"

_OPEN: dict[str, Any] = {"markerfacecolor": "white"}
_VERDICT_LOOKS: dict[str, dict[str, Any]] = {
    "Entrained": {"marker": "o", "color": style.BLUE},
    "Not entrained": {"marker": "o", "color": style.BLUE, **_OPEN},
    "Spots and\nbubbles risen": {"marker": "s", "color": style.GREEN},
    "Spots and\nbubbles low": {"marker": "s", "color": style.GREEN, **_OPEN},
    "Undecided": {"marker": "x", "color": style.GREY},
}
_VERDICTS = dict(zip((CLEAR, STRAY, RISEN, LOW), _VERDICT_LOOKS, strict=False))
_VERDICTS[NONE_SEEN] = _VERDICTS[STRAY]
_FILLS = {"none": "", "full": "entrained", "bottom": "spots risen"}
_REGIME_LOOKS = {
    "CH": ("X", style.BLACK),
    "CH-RING": ("P", style.GREY),
    "ARING": ("p", style.GREY),
    "ARIV": ("v", style.PURPLE),
    "APW": ("D", style.ORANGE),
    "AR": ("o", style.BLUE),
    "AR-b": ("s", style.GREEN),
    "AP": ("^", style.VERMILION),
    "dry": ("h", style.GREY),
    "": (".", style.GREY),
}


def droplet_rate(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """Droplets per frame with their 95 % intervals against the water's Reynolds number, one line for each gas rate.

    On a rig that cannot see droplets, it shows the bright spots.
    """
    rows = canvas.with_rates(results.summary)
    blind = rows["droplets_per_frame"].isna().all() and "spots_per_frame" in rows
    kind, verdicts = ("spots", [RISEN, LOW]) if blind else ("droplets", [CLEAR, STRAY])
    rows = canvas.require(rows.dropna(subset=f"{kind}_per_frame"), "a usable frame")
    ends = rows.reindex(columns=[f"{kind}_low_per_frame", f"{kind}_high_per_frame"])
    strays = results.settings.statistics.stray_droplets_per_frame
    with canvas.drawing(results, ax, canvas.RE_WATER, f"{'Bright spots' if blind else 'Droplets'} per frame") as ax:
        lines, series = [], canvas.by_gas_rate(rows, results.summary)
        for number, one in enumerate(series):
            x, y = one.rows["re_sl"], one.rows[f"{kind}_per_frame"]
            above, moved = _evidence(one.rows) == verdicts[0], canvas.offset(ax, number, len(series))
            look = {"marker": one.marker, "color": one.color, "clip_on": False, "transform": moved}
            ax.plot(x, y, **_OPEN, **look)
            if above.any():
                ax.plot(x[above], y[above], linestyle="none", **look)
            ax.plot([x, x], ends.loc[x.index].T, color=one.color, linewidth=0.8, transform=moved, zorder=1)
            ax.update_datalim(np.c_[x, y])
            lines.append(canvas.key(one.label, marker=one.marker, color=one.color, linestyle="-"))
        extra = [
            canvas.key(_VERDICTS[verdicts[0]], marker="o"),
            canvas.key(_VERDICTS[verdicts[1]], marker="o", **_OPEN),
        ]
        extra.append(ax.axvline(ONSET_RE_SL, color=style.BLACK, linestyle="--", linewidth=0.8, label=ONSET_LABEL))
        canvas.fit_scale(ax, "x", rows["re_sl"])
        top = max(2 * strays, 1.08 * ends.join(rows[f"{kind}_per_frame"]).max().max())
        if top > 3 * canvas.LOG_FROM * strays:  # or the step at the onset would be lost
            ax.set_yscale("symlog", linthresh=1, linscale=0.5, subs=range(2, 10))
            ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        ax.set_ylim(0, top)
        canvas.legend(ax, lines, extra, title="Gas (m/s)")
    return ax


def onset_map(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """The bracket of the onset at each gas rate, against Re_sl = 250 and the velocities of Wallis and Turner."""
    rows = canvas.with_rates(results.summary)
    with canvas.drawing(results, ax, canvas.GAS, canvas.WATER) as ax:
        found = results.onset[results.onset["status"] == "bracketed"]
        keys: list[Artist] = []
        for basis, color in ((BY_DROPLETS, style.ORANGE), (BY_SPOTS, style.PURPLE)):
            if len(own := found[found.reindex(columns=["basis"])["basis"].fillna(BY_DROPLETS) == basis]):
                ax.vlines(own["vsg_m_s"], own["vsl_below_m_s"], own["vsl_above_m_s"], color=color, lw=6, zorder=1)
                keys.append(canvas.key(f"Onset, from\n{basis}", marker="|", markersize=9, mew=6, color=color))
        labels = _evidence(rows).map(_VERDICTS).fillna("Undecided")
        for label, look in _VERDICT_LOOKS.items():
            if len(own := rows[labels == label]):
                keys += ax.plot(own["vsg_m_s"], own["vsl_m_s"], linestyle="none", label=label, clip_on=False, **look)
        canvas.legend(ax, [], [*keys, *_velocity_limits(ax, rows)])
    return ax


def regime_map(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """The regime of each condition in superficial velocities. Filled markers are entrained, or half if spots say so."""
    rows = canvas.with_rates(results.summary)
    with canvas.drawing(results, ax, canvas.GAS, canvas.WATER) as ax:
        keys = _regimes(ax, rows, "vsg_m_s", "vsl_m_s")
        canvas.legend(ax, [], [*keys, *_velocity_limits(ax, rows)])
    return ax


def regime_map_reynolds(results: ResultsFolder, *, ax: Axes | None = None) -> Axes:
    """The regime of each condition in Reynolds numbers, with Nichol's friction zones."""
    rows = canvas.with_rates(results.summary)
    with canvas.drawing(results, ax, canvas.RE_GAS, canvas.RE_WATER) as ax:
        keys = _regimes(ax, rows, "re_sg", "re_sl")
        ax.update_datalim([(0.7 * HIGH_GAS_RE_SG, 0.7 * ONSET_RE_SL), (1.3 * HIGH_GAS_RE_SG, 1.3 * ONSET_RE_SL)])
        ax.margins(0.08)
        canvas.fit_scale(ax, "y", rows["re_sl"])
        right = ax.get_xlim()[1]
        edge: dict[str, Any] = {"color": style.BLACK, "linewidth": 0.8, "linestyle": "--", "zorder": 1}
        keys.append(ax.axvline(HIGH_GAS_RE_SG, label="Friction zones", **edge))
        ax.plot([HIGH_GAS_RE_SG, right], [ONSET_RE_SL] * 2, scalex=False, scaley=False, **edge)
        for zone, height, side in (("I", 0.025, 1), ("II", 0.975, 1), ("III", 0.975, -1)):
            ax.annotate(
                f"Zone {zone}",
                (HIGH_GAS_RE_SG, height),
                xycoords=("data", "axes fraction"),
                xytext=(4 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                color=style.GREY,
                fontsize=9,
            )
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=(1, 2, 5, 10)))
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
        canvas.legend(ax, [], keys)
    return ax


def _evidence(rows: pd.DataFrame) -> pd.Series:
    """The verdict on the droplets, or on the spots where none can be seen."""
    evidence = rows["droplet_evidence"]
    return evidence.mask(evidence == CANNOT_BE_SEEN, rows.get("spot_evidence", ""))


def _regimes(ax: Axes, rows: pd.DataFrame, x: str, y: str) -> list[Artist]:
    """The legend has a key for each marker that is drawn, or if those are too many, for each shape and each fill."""
    keys: list[Artist] = []
    shapes: dict[str, Artist] = {}
    fills = _evidence(rows).map({CLEAR: "full", RISEN: "bottom"}).fillna("none")
    for code, (marker, color) in _REGIME_LOOKS.items():
        name = f"{REGIMES[code].capitalize()}{'' if code == 'dry' else f' ({code})'}" if code else "No label"
        for fill, more in _FILLS.items():
            if len(own := rows[(rows["regime"] == code) & (fills == fill)]):
                look: dict[str, Any] = {"color": color, "fillstyle": fill, "markersize": 6, "clip_on": False}
                label = name.replace("with bubbles ", "with\nbubbles ") + (more and f",\n{more}")
                keys += ax.plot(own[x], own[y], linestyle="none", marker=marker, label=label, zorder=3, **look)
                shapes[code] = canvas.key(code or name, marker=marker, color=color, fillstyle="none")
    if sum(1 + str(key.get_label()).count("\n") for key in keys) <= canvas.LEGEND_LINES - 3:  # the limits
        return keys
    used = {fill: more for fill, more in _FILLS.items() if more and (fills == fill).any()}
    return [
        *shapes.values(),
        *(canvas.key(more.capitalize(), marker="o", fillstyle=fill) for fill, more in used.items()),
    ]


def _velocity_limits(ax: Axes, rows: pd.DataFrame) -> list[Artist]:
    """Draw the published limits at the conditions' own bore, pressure and temperature, and set the scales."""
    onset_m_s = ONSET_RE_SL / two_phase_flow(rows.assign(vsl_m_s=1.0)).re_sl
    keys = [
        _limit(ax, "h", onset_m_s, ONSET_LABEL, "--"),
        _limit(ax, "v", rows["wallis_vsg_m_s"].to_numpy(), "Wallis (1969)", ":"),
        _limit(ax, "v", rows["turner_vsg_m_s"].to_numpy(), "Turner et al. (1969)", "-."),
    ]
    low, high = ax.dataLim.intervalx
    ax.set_xlim(max(0, low - 0.12 * high), 1.06 * high)
    canvas.fit_scale(ax, "y", rows["vsl_m_s"])
    return keys


def _limit(ax: Axes, direction: str, values: np.ndarray, label: str, linestyle: str) -> Artist:
    look = {"linestyle": linestyle, "linewidth": 0.8, "label": label, "zorder": 0.5}
    if values.max() > ONE_LINE * values.min():
        span = getattr(ax, f"ax{direction}span")
        return span(values.min(), values.max(), facecolor=(style.PALE, 0.35), edgecolor=style.BLACK, **look)
    return getattr(ax, f"ax{direction}line")(values.mean(), color=style.BLACK, **look)
