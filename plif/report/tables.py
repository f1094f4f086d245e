"""The tables of the report, as headings and cells of text."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plif.report.html import MISSING, number
from plif.stats.evidence import CANNOT_BE_SEEN, CLEAR, LOW, NO_FRAME, RISEN, UNCLEAR
from plif.stats.regimes import REGIMES


@dataclass(frozen=True)
class Column:
    """``kind`` is the cells' CSS class. A column with nothing in it is left out."""

    heading: str
    unit: str
    cells: list[str]
    kind: str = "number"


def report_tables(summary: pd.DataFrame, onset: pd.DataFrame, conditions: pd.DataFrame) -> dict[str, list[Column]]:
    """Every table by name; an empty list where there is nothing to show."""
    summary = summary.reset_index(drop=True)
    lost = summary[summary["n_used"] < summary["n_frames"]]
    modelled = summary.dropna(subset="wallis_thickness_mm")
    return {
        "summary": _by_condition(summary, _summary(summary)),
        "uncertainty": _by_condition(summary, _uncertainty(summary)),
        "waves": _by_condition(summary, _waves(summary)),
        "far": _by_condition(summary, _far(summary)),
        "droplets": _by_condition(summary, _objects(summary, "droplet") + _rate(summary, "spot")),
        "bubbles": _by_condition(summary, _objects(summary, "bubble")),
        "regimes": _by_condition(summary, _regimes(summary)),
        "models": _by_condition(modelled, _models(modelled)),
        "carried": _by_condition(summary, _carried(summary)),
        "left_out": _by_condition(lost, _left_out(lost)),
        "view": _by_condition(summary, _view(conditions)),
        "onset": _filled(_onset(onset)),
    }


def entrained_in_words(row: Mapping[Any, Any]) -> str:
    """For a row of the summary."""
    evidence = row["droplet_evidence"]
    if evidence == CANNOT_BE_SEEN:
        return evidence + {RISEN: "; spots risen", LOW: "; spots low"}.get(row["spot_evidence"], "")
    return {CLEAR: "yes", UNCLEAR: "undecided", NO_FRAME: ""}.get(evidence, "no")


def _filled(columns: list[Column]) -> list[Column]:
    return [column for column in columns if set(column.cells) - {MISSING, ""}]


def _by_condition(rows: pd.DataFrame, columns: list[Column]) -> list[Column]:
    columns = _filled(columns)
    return columns and [
        _numbers("No.", "", rows.index + 1, "d"),
        _texts("Condition", rows["condition"], "name"),
        *columns,
    ]


def _optional(rows: pd.DataFrame, column: str) -> pd.Series:
    """Empty without optics, and in results of an earlier release."""
    return rows.get(column, pd.Series(np.nan, rows.index))


def _numbers(heading: str, unit: str, values: pd.Series | pd.Index, spec: str) -> Column:
    return Column(heading, unit, [number(value, spec) for value in values.tolist()])


def _lengths(heading: str, values: pd.Series) -> Column:
    return _numbers(heading, "mm", values, _decimals(values))


def _decimals(values: pd.Series) -> str:
    """A format that aligns a column and gives its typical value two digits, or for a film's thickness three."""
    typical = values[values > 0].median()
    return f".{max(0, 2 - int(np.floor(np.log10(2 * typical))))}f" if typical > 0 else ".3f"


def _texts(heading: str, values: pd.Series, kind: str = "text") -> Column:
    return Column(heading, "", values.tolist(), kind)


def _spans(heading: str, unit: str, low: pd.Series, high: pd.Series, spec: str) -> Column:
    cells = [f"{a:{spec}} to {b:{spec}}" if np.isfinite(a + b) else MISSING for a, b in zip(low, high, strict=True)]
    return Column(heading, unit, cells)


def _summary(rows: pd.DataFrame) -> list[Column]:
    spec = _decimals(rows["median_thickness_mm"])
    used = [f"{a:,}" if a == b else f"{a:,} of {b:,}" for a, b in zip(rows["n_used"], rows["n_frames"], strict=True)]
    return [
        _numbers("Gas", "m/s", rows["vsg_m_s"], ".1f"),
        _numbers("Water", "m/s", rows["vsl_m_s"], ".4f"),
        Column("Frames used", "", used),
        _numbers("Median", "mm", rows["median_thickness_mm"], spec),
        _spans("95 % interval", "mm", rows["median_low_mm"], rows["median_high_mm"], spec),
        _numbers("Systematic", "± mm", _optional(rows, "systematic_uncertainty_mm"), spec),
        _numbers("Median of the band", "mm", _optional(rows, "median_apparent_mm"), spec),
        *([_lengths("Median, mirror corrected", rows["median_corrected_mm"])] if "median_corrected_mm" in rows else []),
        _numbers("Mean", "mm", rows["mean_thickness_mm"], spec),
        _numbers("Std. dev.", "mm", rows["std_thickness_mm"], spec),
        _texts("Converged", rows["converged"].map({True: "yes", False: "no"})),
        Column("Entrained", "", [entrained_in_words(row) for row in rows.to_dict("records")], "text"),
        _texts("Regime", rows["regime"].replace(REGIMES)),
    ]


def _uncertainty(rows: pd.DataFrame) -> list[Column]:
    def percent(column: str) -> pd.Series:
        return 100 * _optional(rows, column) / rows["median_thickness_mm"]

    columns = [
        _numbers("Equivalent independent frames", "", rows["n_effective"], ",.0f"),
        _numbers("Frames needed", "", rows["frames_needed"], ",.0f"),
        _numbers("Sampling", "± %", percent("sampling_uncertainty_mm"), ".1f"),
        _numbers("Calibration", "± %", percent("calibration_uncertainty_mm"), ".2f"),
        _numbers("Optics and calibration", "± %", percent("systematic_uncertainty_mm"), ".1f"),
        _numbers("Total", "± %", percent("total_uncertainty_mm"), ".1f"),
        _numbers("Calibration's share", "% of variance", 100 * rows["calibration_share"], ".1f"),
    ]
    return _filled(columns) and [_numbers("Frames used", "", rows["n_used"], ",d"), *columns]


def _waves(rows: pd.DataFrame) -> list[Column]:
    notes = rows["wave_note"]
    return [
        _numbers("Wetted", "%", 100 * rows["wetted_fraction"], ".1f"),
        _lengths("Base film", rows["base_thickness_mm"]),
        _lengths("Wave height", rows["wave_height_mm"]),
        _numbers("Intermittency", "%", 100 * rows["wave_intermittency"], ".1f"),
        _lengths("Roughness", rows["roughness_mm"]),
        _numbers("Frequency", "Hz", rows["wave_frequency_hz"], ".3g"),
        _numbers("Speed", "m/s", rows["wave_speed_m_s"], ".3g"),
        *([_texts("Not resolved", notes, "prose")] if notes.nunique() > 1 else []),  # else the page says it once
    ]


def _far(rows: pd.DataFrame) -> list[Column]:
    median, low, high = (_optional(rows, f"far_median_{name}_mm") for name in ("thickness", "low", "high"))
    return [
        _numbers("Frames used", "", _optional(rows, "far_n_used"), ",.0f"),
        _lengths("Median", median),
        _spans("95 % interval", "mm", low, high, _decimals(median)),
        _lengths("Mean", _optional(rows, "far_mean_thickness_mm")),
        _lengths("Std. dev.", _optional(rows, "far_std_thickness_mm")),
    ]


def _rate(rows: pd.DataFrame, kind: str) -> list[Column]:
    mean, low, high = (_optional(rows, f"{kind}s{end}_per_frame") for end in ("", "_low", "_high"))
    if kind == "spot" and not mean.any():
        return []
    return [_numbers(f"{kind.capitalize()}s", "per frame", mean, ".2f"), _spans("95 % interval", "", low, high, ".2f")]


def _objects(rows: pd.DataFrame, kind: str) -> list[Column]:
    place = "core" if kind == "droplet" else "film"
    return [
        *_rate(rows, kind),
        _numbers("In the sheet", "per frame", _optional(rows, f"{kind}s_in_sheet_per_frame"), ".2f"),
        _numbers("Density", f"per mm² {place}", rows[f"{kind}_density_per_mm2"], ".2f"),
        _numbers("Number sized", "", rows[f"n_{kind}s_sized"].where(rows[f"{kind}s_per_frame"].notna()), ",.0f"),
        _lengths("D10", rows[f"{kind}_d10_mm"]),
        _lengths("D32", rows[f"{kind}_d32_mm"]),
    ]


def _regimes(rows: pd.DataFrame) -> list[Column]:
    names = {code: name if code == "dry" else f"{name} ({code})" for code, name in REGIMES.items()}
    return [
        _numbers("Reynolds number", "gas", rows["re_sg"].round(-1), ",.0f"),
        _numbers("Reynolds number", "water", rows["re_sl"], ",.0f"),
        _texts("Friction zone", rows["zone"]),
        _texts("Regime", rows["regime"].replace(names)),
        _texts("Label from", rows["regime_source"].replace({"user": "conditions.csv"})),
        _texts("Evidence", rows["regime_evidence"], "prose"),
    ]


def _models(rows: pd.DataFrame) -> list[Column]:
    return [
        _lengths("Measured mean", rows["mean_thickness_mm"]),
        _lengths("Wallis", rows["wallis_thickness_mm"]),
        _lengths("Whalley and Hewitt", rows["whalley_hewitt_thickness_mm"]),
        _numbers("Gradient", "Pa/m", rows["dpdl_pa_m"], ",.0f"),
        _numbers("Interfacial friction", "Darcy", rows["interfacial_friction_factor"], ".4f"),
        _lengths("Effective roughness", rows["interfacial_roughness_mm"]),
        _texts("Outside the model's range", rows["model_note"], "prose"),
    ]


def _carried(rows: pd.DataFrame) -> list[Column]:
    return [
        _numbers("Carried by the film", "of the metered water", _optional(rows, "carried_flow_fraction"), ".2f"),
        _numbers("By the band", "if it were all film", _optional(rows, "carried_flow_fraction_apparent"), ".2f"),
        _texts("Verdict", _optional(rows, "carried_flow_check").fillna("")),
    ]


def _left_out(rows: pd.DataFrame) -> list[Column]:
    return [
        _numbers("Frames", "", rows["n_frames"], ",d"),
        _numbers("Flagged", "", rows["n_flagged"], ",d"),
        _numbers("Excluded", "", rows["n_excluded"], ",d"),
        _texts("Reasons", rows["left_out"], "prose"),
    ]


def _view(rows: pd.DataFrame) -> list[Column]:
    left_out, shake = _optional(rows, "left_out_fraction"), _optional(rows, "shake_px")
    return [
        *([_numbers("Pixels left out", "%", 100 * left_out, ".2f")] if left_out.any() else []),
        *([_numbers("Movement of the wall", "px", shake, ".1f")] if (shake > 1).any() else []),
    ]


def _onset(rows: pd.DataFrame) -> list[Column]:
    rows = rows.astype(dict.fromkeys(rows.columns.difference(["status", "bubbles_rise", "note", "basis"]), float))
    rigs = [
        _numbers("Bore", "mm", rows["pipe_diameter_mm"], ".4g"),
        _numbers("Pressure", "kPa", rows["pressure_kpa"], ".0f"),
    ]
    return [
        _numbers("Gas", "m/s", rows["vsg_m_s"], ".1f"),
        *(column for column in rigs if len(set(column.cells)) > 1),
        _numbers("Conditions", "", rows["n_conditions"], ".0f"),
        _texts("Status", rows["status"]),
        _texts("Basis", _optional(rows, "basis").fillna("")),
        _numbers("Water below onset", "m/s", rows["vsl_below_m_s"], ".4f"),
        _numbers("Water above onset", "m/s", rows["vsl_above_m_s"], ".4f"),
        _spans("Reynolds number at onset", "water", rows["re_sl_below"], rows["re_sl_above"], ",.0f"),
        *(
            _numbers(f"{kind.capitalize()} {side}", "per frame", _optional(rows, f"{kind}_{side}_per_frame"), ".2f")
            for kind in ("droplets", "spots")
            for side in ("below", "above")
        ),
        Column("p-value", "", ["< 0.001" if p < 0.001 else number(p, ".3f") for p in rows["p_value"]]),
        _texts("Bubbles rise clearly", rows["bubbles_rise"]),
        _texts("Note", rows["note"], "prose"),
    ]
