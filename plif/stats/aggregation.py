"""From the tables of frames and objects to the tables of results."""

from collections.abc import Callable, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plif._wording import listed
from plif.settings import Settings
from plif.settings.statistics import StatisticsSettings
from plif.stats.evidence import CLEAR, Counts, judge_droplets, judge_spots
from plif.stats.flow_state import flow_notes, flow_state, flow_warnings
from plif.stats.mass_balance import carried_flow, carried_flow_warnings
from plif.stats.median import MIN_FRAMES
from plif.stats.models import fills_pipe, model_columns
from plif.stats.onset import onset_table
from plif.stats.regimes import label_regime, observed_regimes
from plif.stats.selection import frame_counts, reasons_left_out, selection_warnings
from plif.stats.sizes import count_statistics, object_statistics, size_table, whole_diameters
from plif.stats.sweeps import number_sweeps
from plif.stats.thickness import MIN_EFFECTIVE, far_statistics, running_table, thickness_statistics, with_optics
from plif.stats.waves import wave_heights, wave_motion

Profiles = Callable[[str], tuple[np.ndarray, np.ndarray]]

STRONG_CORRELATION = 6  # frames that are worth one; independent frames hardly ever seem so alike

TEXT_COLUMNS = (
    *("condition", "regime", "regime_source", "regime_evidence", "zone", "left_out", "droplet_evidence"),
    *("wave_note", "model_note", "carried_flow_check", "status", "bubbles_rise", "note", "kind"),
    *("spot_evidence", "basis"),
)
_FIRST = [
    *("condition", "n_frames", "n_used", "vsg_m_s", "vsl_m_s", "re_sg", "re_sl", "median_thickness_mm"),
    *("median_low_mm", "median_high_mm", "mean_thickness_mm", "std_thickness_mm", "converged", "entrained", "regime"),
]
_MEASURED = [
    *("thickness_mm", "film_area_mm2", "core_area_mm2", "roughness_mm", "wetted_fraction"),
    *("droplet_count", "bubble_count", "bubble_fraction"),
]
_OPTIONAL = ["thickness_corrected_mm", "thickness_apparent_mm", "thickness_systematic_mm"]
_OPTIONAL += ["far_thickness_mm", "spot_count", "bubble_in_sheet_count"]


@dataclass(frozen=True)
class Statistics:
    """What ``aggregate`` returns."""

    tables: dict[str, pd.DataFrame]
    """``summary``, ``onset``, ``running`` and ``sizes``."""
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    """What was assumed, and why there are no maps if there are none."""


def aggregate(
    conditions: pd.DataFrame,
    frames: pd.DataFrame,
    droplets: pd.DataFrame,
    bubbles: pd.DataFrame,
    profiles: Profiles,
    settings: Settings,
    *,
    excluded: Set[tuple[str, int]] = frozenset(),
) -> Statistics:
    """Summarise each condition, find the onset of entrainment and label the regimes.

    ``profiles(name)`` gives a condition's axial grid and its thickness in mm, with row ``i`` for frame ``i``.
    ``excluded`` holds the (condition, frame) pairs that the user leaves out.
    """
    conditions, options = conditions.reset_index(drop=True), settings.statistics
    state = flow_state(conditions, settings.rig)
    given = state.join(conditions.reindex(columns=["condition", "scale_uncertainty", "wall_length_mm"]))
    frames = _in_order(frames, conditions["condition"])
    frames["reason"] = reasons_left_out(frames, excluded)
    used = frames[frames["reason"] == ""]
    diameters = {"droplet": whole_diameters(droplets, used), "bubble": whole_diameters(bubbles, used)}
    groups = dict(iter(frames.groupby("condition", sort=False)))

    rows, counts, thicknesses, warnings = [], [], [], []
    for facts in given.to_dict("records"):
        name = facts["condition"]
        own = groups.get(name, frames.iloc[:0])
        kept = own[own["reason"] == ""]
        rows.append(frame_counts(own["reason"]) | _describe(facts, kept, profiles, diameters, options))
        counts.append(Counts.of(kept["droplet_count"], kept["bubble_count"], kept.get("spot_count", ())))
        thicknesses.append(kept["thickness_mm"].to_numpy())
        warnings += selection_warnings(name, own["thickness_mm"], own["reason"])

    summary = conditions[["condition"]].join([pd.DataFrame(rows), state])
    summary["sweep"] = number_sweeps(state, options.gas_rate_scatter)
    summary["droplet_evidence"] = judge_droplets(summary, counts, options)
    summary["entrained"] = summary["droplet_evidence"] == CLEAR
    if "spot_count" in frames:
        summary["spot_evidence"] = judge_spots(summary, counts, options)
    onset = onset_table(summary, counts, options)
    labels = zip(summary.to_dict("records"), thicknesses, observed_regimes(conditions), strict=True)
    summary = summary.join([pd.DataFrame([label_regime(*each, options) for each in labels]), model_columns(summary)])
    summary = summary[[*_FIRST, *summary.columns.drop(_FIRST)]]

    warnings += (
        carried_flow_warnings(summary[~fills_pipe(summary)])
        + _summary_warnings(summary, options)
        + _mixed_setups(summary, conditions)
    )
    return Statistics(
        {"summary": summary, "onset": onset, "running": running_table(used), "sizes": size_table(diameters)},
        (*flow_warnings(conditions, state, settings), *warnings),
        tuple(flow_notes(conditions, state, settings.rig)),
    )


def _in_order(frames: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """The columns that are needed, with each condition's frames in the order in which they were taken."""
    numbers = [*_MEASURED, *frames.columns.intersection(_OPTIONAL)]
    table = frames[["condition", "frame", "flags", *numbers]].astype(
        {"condition": str, "frame": int, "flags": object} | dict.fromkeys(numbers, float)
    )
    order = np.lexsort((table["frame"], pd.Index(names).get_indexer(table["condition"])))
    return table.iloc[order].reset_index(drop=True)


def _describe(
    facts: dict[str, Any],
    used: pd.DataFrame,
    profiles: Profiles,
    diameters_mm: dict[str, dict[str, np.ndarray]],
    options: StatisticsSettings,
) -> dict[str, Any]:
    """The columns of one condition that need no other condition."""
    name = facts["condition"]
    row = thickness_statistics(
        used["thickness_mm"].to_numpy(),
        tolerance=options.tolerance,
        scale_uncertainty=facts["scale_uncertainty"],
        frame_rate_hz=facts["frame_rate_hz"],
    )
    if "thickness_apparent_mm" in used:
        row |= with_optics(row, used)
    if "spot_count" in used:
        row |= count_statistics("spot", used)
    if "far_thickness_mm" in used:
        row |= far_statistics(used["far_thickness_mm"].dropna().to_numpy(), facts["frame_rate_hz"])
    if "thickness_corrected_mm" in used:
        row["median_corrected_mm"] = used["thickness_corrected_mm"].median()
    axial_mm, every = profiles(name) if len(used) else (np.empty(0), np.empty((0, 0)))
    kept = np.full_like(every, np.nan)
    kept[used["frame"]] = every[used["frame"]]
    row |= used[["wetted_fraction", "roughness_mm"]].mean().to_dict()
    row |= carried_flow(facts, used, every[used["frame"]])
    row |= wave_heights(kept, threshold=options.wave_threshold)
    row |= wave_motion(axial_mm, kept, facts["frame_rate_hz"], options)
    for kind, by_condition in diameters_mm.items():
        row |= object_statistics(kind, used, by_condition.get(name, np.empty(0)))
    length_mm = facts["wall_length_mm"]
    row["bubbles_per_mm"] = row["bubbles_per_frame"] / length_mm if length_mm > 0 else np.nan
    film_mm2 = used["film_area_mm2"].sum()
    row["bubble_fraction"] = (used["bubble_fraction"] * used["film_area_mm2"]).sum() / film_mm2 if film_mm2 else np.nan
    return row


def _summary_warnings(summary: pd.DataFrame, options: StatisticsSettings) -> list[str]:
    few = summary["n_used"].between(1, MIN_FRAMES - 1)
    short = summary["n_effective"] < np.minimum(MIN_EFFECTIVE, summary["n_used"] / STRONG_CORRELATION)
    open_ = (summary["n_used"] >= MIN_FRAMES) & ~short & ~summary["converged"]
    most = summary.loc[open_, "frames_needed"].max()
    sentences = [
        (few, f"There are fewer than {MIN_FRAMES} usable frames in {{}}, too few for an interval of the median."),
        (
            short,
            f"The frames of {{}} are so alike in time that they count as fewer than {MIN_EFFECTIVE} independent ones, "
            "and the interval of the median may be too narrow. Record for longer, or look for a drift.",
        ),
        (
            open_,
            f"In {{}}, the median has not converged to {100 * options.tolerance:g} %."
            + (f" That needs up to about {float(f'{most:.2g}'):,.0f} frames per condition." if most > 0 else ""),
        ),
        (fills_pipe(summary), "The film of {} would fill the pipe. Check the scale and pipe_diameter_mm."),
    ]
    return [text.format(_named(summary["condition"], where)) for where, text in sentences if where.any()]


def _named(names: pd.Series, where: pd.Series) -> str:
    return f"each of the {len(names)} conditions" if where.all() and len(names) > 1 else listed(names[where])


def _mixed_setups(summary: pd.DataFrame, conditions: pd.DataFrame) -> list[str]:
    if "calibration" not in conditions:
        return []
    mixed = conditions["calibration"].groupby(summary["sweep"]).transform("nunique") > 1
    if not mixed.any():
        return []
    return [
        f"One gas rate spans several optical set-ups in {listed(summary.loc[mixed, 'condition'])}. The onset test "
        "compares droplets per frame, so check that their views and smallest droplets are alike."
    ]
