"""The tables of the report, as headings and cells of text."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plif.report.html import MISSING, number
from plif.stats.regimes import REGIMES


@dataclass(frozen=True)
class Column:
    """``kind`` is the cells' CSS class. A column with nothing in it is left out."""

    heading: str
    unit: str
    cells: list[str]
    kind: str = "number"


def report_tables(summary: pd.DataFrame, onset: pd.DataFrame) -> dict[str, list[Column]]:
    """Every table by name; an empty list where there is nothing to show."""
    summary = summary.reset_index(drop=True)
    lost = summary[summary["n_used"] < summary["n_frames"]]
    modelled = summary.dropna(subset="wallis_thickness_mm")
    return {
        "summary": _by_condition(summary, _summary(summary)),
        "uncertainty": _by_condition(summary, _uncertainty(summary)),
        "waves": _by_condition(summary, _waves(summary)),
        "objects": _by_condition(summary, _objects(summary, "droplet") + _objects(summary, "bubble")),
        "regimes": _by_condition(summary, _regimes(summary)),
        "models": _by_condition(modelled, _models(modelled)),
        "carried": _by_condition(summary, _carried(summary)),
        "left_out": _by_condition(lost, _left_out(lost)),
        "onset": _filled(_onset(onset)),
    }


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
        *([_lengths("Median less mirror", rows["median_corrected_mm"])] if "median_corrected_mm" in rows else []),
        _numbers("Mean", "mm", rows["mean_thickness_mm"], spec),
        _numbers("Std. dev.", "mm", rows["std_thickness_mm"], spec),
        _texts("Converged", rows["converged"].map({True: "yes", False: "no"})),
        _texts("Entrained", rows["droplet_evidence"].map({"clear": "yes", "stray": "no", "unclear": "undecided"})),
        _texts("Regime", rows["regime"]),
    ]


def _uncertainty(rows: pd.DataFrame) -> list[Column]:
    def percent(column: str) -> pd.Series:
        return 100 * _optional(rows, column) / rows["median_thickness_mm"]

    columns = [
        _numbers("Worth in independent frames", "", rows["n_effective"], ",.0f"),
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


def _objects(rows: pd.DataFrame, kind: str) -> list[Column]:
    name, place = kind.capitalize(), "core" if kind == "droplet" else "film"
    return [
        _numbers(f"{name}s", "a frame", rows[f"{kind}s_per_frame"], ".2f"),
        _numbers("Density", f"per mm² {place}", rows[f"{kind}_density_per_mm2"], ".2f"),
        _numbers("Sized", f"{kind}s", rows[f"n_{kind}s_sized"].where(rows["n_used"] > 0), ",.0f"),
        _lengths("D10", rows[f"{kind}_d10_mm"]),
        _lengths("D32", rows[f"{kind}_d32_mm"]),
    ]


def _regimes(rows: pd.DataFrame) -> list[Column]:
    names = {code: name if code == "dry" else f"{name} ({code})" for code, name in REGIMES.items()}
    return [
        _numbers("Re", "gas", rows["re_sg"].round(-1), ",.0f"),
        _numbers("Re", "water", rows["re_sl"], ",.0f"),
        _texts("Zone", rows["zone"]),
        _texts("Regime", rows["regime"].replace(names)),
        _texts("From", rows["regime_source"]),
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


def _onset(rows: pd.DataFrame) -> list[Column]:
    rows = rows.astype(dict.fromkeys(rows.columns.drop(["status", "bubbles_rise", "note"]), float))
    rigs = [
        _numbers("Bore", "mm", rows["pipe_diameter_mm"], ".4g"),
        _numbers("Pressure", "kPa", rows["pressure_kpa"], ".0f"),
    ]
    return [
        _numbers("Gas", "m/s", rows["vsg_m_s"], ".1f"),
        *(column for column in rigs if len(set(column.cells)) > 1),
        _numbers("Conditions", "", rows["n_conditions"], ".0f"),
        _texts("Status", rows["status"]),
        _numbers("Strays up to", "m/s", rows["vsl_below_m_s"], ".4f"),
        _numbers("Entrained from", "m/s", rows["vsl_above_m_s"], ".4f"),
        _spans("Re at onset", "water", rows["re_sl_below"], rows["re_sl_above"], ",.0f"),
        _numbers("Droplets below", "a frame", rows["droplets_below_per_frame"], ".2f"),
        _numbers("Droplets above", "a frame", rows["droplets_above_per_frame"], ".2f"),
        Column("p", "", ["< 0.001" if p < 0.001 else number(p, ".3f") for p in rows["p_value"]]),
        _texts("Bubbles rise clearly", rows["bubbles_rise"]),
        _texts("Note", rows["note"], "prose"),
    ]
