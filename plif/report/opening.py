"""What the report says first: what went in, what was found, and how far it can be trusted."""

import numpy as np
import pandas as pd

from plif._wording import counted
from plif.flow._entrainment import ONSET_RE_SL
from plif.optics import Rig
from plif.pipeline.results.film_folder import ResultsFolder
from plif.report.html import span
from plif.report.optics import rig_in_words
from plif.stats.onset import BY_DROPLETS, BY_SPOTS

NO_OPTICS = "Not stated, so every thickness is that of the bright band."


def inputs(results: ResultsFolder) -> list[tuple[str, list[str]]]:
    """Headings, and their lines."""
    record, summary, conditions = results.record, results.summary, results.conditions
    target, dots = record["inputs"]["calibration"], any(one.n_dots for one in results.calibrations.values())
    pixel_mm = conditions.reindex(columns=["pixel_mm", "wall_length_mm"])
    scale = f"{span(1000 * pixel_mm['pixel_mm'], '.3g')} µm per pixel across the film, "
    scale += (
        f"from {'a target' if dots else 'a stated pixel size'}; {span(pixel_mm['wall_length_mm'], '.3g')} mm of wall"
    )
    stated = results.settings.rig._stated_bore_mm or "pipe_diameter_mm" in conditions
    size = f"{counted(len(summary), 'condition')} with {counted(int(summary['n_frames'].sum()), 'frame')}"
    return [
        ("Frames", [f"{record['inputs']['frames']['absolute']} ({size})"]),
        *([("Calibration", [target["absolute"]])] if target else []),
        ("Measured", [f"{record['created'][:16].replace('T', ' ')} UTC, by plif {record['versions']['plif']}"]),
        ("Scale", [f"{scale} in view"]),
        ("Bore", [f"{span(summary['pipe_diameter_mm'], '.4g')} mm{'' if stated else ' (assumed)'}"]),
        ("Optics", rigs(results) or [NO_OPTICS]),
    ]


def rigs(results: ResultsFolder) -> list[str]:
    """Each rig with optics, in words."""
    bores = results.summary.set_index("condition")["pipe_diameter_mm"]
    stated = (
        (results.calibrations[e["setup"]]._optics, e["name"]) for e in results.record["conditions"] if "setup" in e
    )
    return list(dict.fromkeys(rig_in_words(Rig.of(optics, bores[name])) for optics, name in stated if optics))


def findings(results: ResultsFolder) -> list[str]:
    summary, found = results.summary, []
    for column, what in (
        ("median_thickness_mm", "film" if rigs(results) else "bright band"),
        ("far_median_thickness_mm", "film on the far wall"),
    ):
        if column in summary and summary[column].notna().any():
            found.append(f"The median thickness of the {what} is {span(summary[column], '#.3g')} mm.")
    return (found or ["No frame could be measured."]) + _onset(results.onset, bool(results.record.get("simulated")))


def trust(results: ResultsFolder) -> list[str]:
    summary, frames = results.summary, results.frames
    used, total = int(summary["n_used"].sum()), int(summary["n_frames"].sum())
    lines = [f"{used:,} of {counted(total, 'frame')} enter the statistics."]
    if corrected := int(frames["corrected"].eq(True).sum()) if "corrected" in frames else 0:
        lines[0] += f" The user corrected the outlines of {counted(corrected, 'frame')}."
    kinds = ["sampling_uncertainty_mm", "systematic_uncertainty_mm"]
    shares = 100 * summary.reindex(columns=kinds).div(summary["median_thickness_mm"], axis=0).replace(np.inf, np.nan)
    sampling, systematic = (shares[kind].dropna() for kind in kinds)
    if len(sampling):
        lines.append(
            f"Sampling leaves a median uncertain by {span(sampling, '.2g')} % (at 95 % confidence), which more frames "
            f"would reduce. {summary['converged'].sum()} of {counted(len(summary), 'condition')} reached the "
            f"{100 * results.settings.statistics.tolerance:g} % that was asked for."
        )
    if len(systematic):
        lines.append(
            f"Optics and calibration add {span(systematic, '.2g')} %, which more frames do not reduce. The correction "
            "from the bright band to the film rests on simulation alone: no real film has confirmed it."
        )
    return lines


def _onset(onset: pd.DataFrame, simulated: bool) -> list[str]:
    def where(rows: pd.DataFrame) -> str:
        if len(rows) < len(onset):
            return f"At {len(rows)} of {len(onset)} gas rates"
        return "At the one gas rate" if len(rows) == 1 else f"At all {len(rows)} gas rates"

    found, bases = [], onset.reindex(columns=["basis"])["basis"].fillna(BY_DROPLETS)
    for basis, begins, never in (
        (BY_DROPLETS, "entrainment of droplets begins", "no water rate entrains droplets"),
        (BY_SPOTS, "bright spots and bubbles set in", "no water rate shows bright spots"),
    ):
        own = onset[bases == basis]
        if len(rows := own[own["status"] == "bracketed"]):
            found.append(f"{where(rows)}, {begins} {_between(rows)}. {_beside_nichol(rows, simulated)}")
        for status, words in (
            ("always", "droplets are entrained from the lowest water rate on"),
            ("never", never),
            ("unclear", "the onset of entrainment is unclear"),
        ):
            if len(rows := own[own["status"] == status]):
                found.append(f"{where(rows)}, {words}.")
    if (bases == BY_SPOTS).any():
        found.append(
            "The camera cannot see droplets on this rig, so the basis of the onset is spots and bubbles, as it was "
            "for Nichol (2017). They mark the onset, but do not prove that there are droplets."
        )
    return found


def _between(rows: pd.DataFrame) -> str:
    return (
        f"between superficial water velocities of {rows['vsl_below_m_s'].min():.3g} and "
        f"{rows['vsl_above_m_s'].max():.3g} m/s (Reynolds numbers of {rows['re_sl_below'].min():,.0f} and "
        f"{rows['re_sl_above'].max():,.0f})"
    )


def _beside_nichol(rows: pd.DataFrame, simulated: bool) -> str:
    if simulated:
        return "That onset is an input of the simulation, and confirms no published value."
    agree = int(((rows["re_sl_below"] <= ONSET_RE_SL) & (rows["re_sl_above"] >= ONSET_RE_SL)).sum())
    return f"The published value of {ONSET_RE_SL:g} (Nichol, 2017) lies in {agree} of {counted(len(rows), 'bracket')}."
