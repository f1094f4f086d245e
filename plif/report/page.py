"""The report of a run: its figures, and one page that holds them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from plif._wording import counted
from plif.flow._entrainment import ONSET_RE_SL
from plif.optics import Rig
from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import plots
from plif.report.html import number, write_page
from plif.report.optics import rig_in_words
from plif.report.plots.canvas import NothingToDrawError, blank_axes
from plif.report.style import save_figure
from plif.report.tables import report_tables
from plif.stats.mass_balance import LIMITS

MOST_EXCLUSIONS = 200  # listed one by one


def write_report(results: ResultsFolder, drawn: list[Path | None] | None = None) -> Path:
    """Write ``report.html`` and, unless they are ``drawn``, its figures. Needs no frames."""
    drawn = drawn or [job() for job in figure_jobs(results)]
    folder, summary = results.path / "figures", results.summary
    wave_notes = summary["wave_note"].unique()
    return write_page(
        "report.html",
        results.path / "report.html",
        title=results.settings.report.title,
        settings=results.settings,
        findings=[*_thickness_findings(summary), *_onset_findings(results.onset)],
        warnings=list(results.warnings),
        notes=list(results.notes),
        tables=report_tables(summary, results.onset),
        figures={path.stem: path for path in drawn if path},
        pictures={
            kind: sorted(folder.glob(f"{kind}*.png")) for kind in ("calibration", "overlay_typical", "overlay_flagged")
        },
        calibrations=results.calibrations,
        optics=_rigs(results),
        carried_limits=LIMITS,
        smallest=_detection_limits(results.conditions),
        wave_note=wave_notes[0] if len(wave_notes) == 1 else "",
        regime_sources=set(summary["regime_source"]),
        exclusions=results.exclusions.head(MOST_EXCLUSIONS).to_dict("records"),
        n_exclusions=len(results.exclusions),
    )


def figure_jobs(results: ResultsFolder) -> list[Callable[[], Path | None]]:
    """Each draws one figure into ``figures/``, in any process, and returns its PNG, or None if it would be empty."""
    return [partial(_draw_figure, results, name) for name in plots.__all__]


def _draw_figure(results: ResultsFolder, name: str) -> Path | None:
    ax, folder = blank_axes(), results.path / "figures"
    try:
        getattr(plots, name)(results, ax=ax)
    except NothingToDrawError:
        for suffix in (".png", ".pdf"):  # of an earlier report, which they no longer match
            (folder / f"{name}{suffix}").unlink(missing_ok=True)
        return None
    return save_figure(ax.figure, folder, name)  # type: ignore[arg-type]


def _span(values: pd.Series, spec: str) -> str:
    return " to ".join(dict.fromkeys(number(float(value), spec) for value in (values.min(), values.max())))


def _thickness_findings(summary: pd.DataFrame) -> list[str]:
    used, total = int(summary["n_used"].sum()), int(summary["n_frames"].sum())
    share = "" if used == total else f", of which {used:,} could be used"
    found = [f"{counted(len(summary), 'condition')} with {counted(total, 'frame')}{share}."]
    if used:
        found.append(f"The median film thickness is {_span(summary['median_thickness_mm'], '#.3g')} mm.")
    return found


def _onset_findings(onset: pd.DataFrame) -> list[str]:
    def where(rows: pd.DataFrame) -> str:
        if len(rows) < len(onset):
            return f"At {len(rows)} of {len(onset)} gas rates"
        return "At the one gas rate" if len(rows) == 1 else f"At all {len(rows)} gas rates"

    found = []
    brackets = onset[onset["status"] == "bracketed"]
    if len(brackets):
        agree = int(((brackets["re_sl_below"] <= ONSET_RE_SL) & (brackets["re_sl_above"] >= ONSET_RE_SL)).sum())
        found.append(
            f"{where(brackets)}, entrainment begins between water velocities of {brackets['vsl_below_m_s'].min():.3g} "
            f"and {brackets['vsl_above_m_s'].max():.3g} m/s (Reynolds numbers of {brackets['re_sl_below'].min():,.0f} "
            f"and {brackets['re_sl_above'].max():,.0f}). Nichol's value of {ONSET_RE_SL:g} lies in {agree} of "
            f"{counted(len(brackets), 'bracket')}."
        )
    for status, words in (
        ("always", "droplets are entrained from the lowest water rate on"),
        ("never", "no water rate entrains droplets"),
        ("unclear", "the onset is unclear"),
    ):
        if len(rows := onset[onset["status"] == status]):
            found.append(f"{where(rows)}, {words}.")
    return found


def _rigs(results: ResultsFolder) -> list[str]:
    """Each rig with optics, in words."""
    bores = results.summary.set_index("condition")["pipe_diameter_mm"]
    stated = (
        (results.calibrations[e["setup"]]._optics, e["name"]) for e in results.record["conditions"] if "setup" in e
    )
    return list(dict.fromkeys(rig_in_words(Rig.of(optics, bores[name])) for optics, name in stated if optics))


def _detection_limits(conditions: pd.DataFrame) -> dict[str, str]:
    """The smallest diameter that is found reliably, by kind of object."""
    columns = {kind: conditions.get(f"min_{kind}_diameter_mm") for kind in ("droplet", "bubble")}
    return {kind: _span(mm, ".2g") for kind, mm in columns.items() if mm is not None and mm.notna().any()}
