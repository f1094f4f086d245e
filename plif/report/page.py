"""The report of a run: its figures, and one page that holds them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from plif.flow._entrainment import ONSET_RE_SL
from plif.flow._zones import HIGH_GAS_RE_SG
from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import opening, plots
from plif.report.html import span, write_page
from plif.report.plots.canvas import NothingToDrawError, blank_axes
from plif.report.style import save_figure
from plif.report.tables import report_tables
from plif.stats.mass_balance import LIMITS
from plif.stats.regimes import MEANINGS, REGIMES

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
        simulated=results.record.get("simulated"),
        inputs=opening.inputs(results),
        findings=opening.findings(results),
        trust=opening.trust(results),
        regimes={code: (name, MEANINGS[code]) for code, name in REGIMES.items() if code in set(summary["regime"])},
        zone_limits=(HIGH_GAS_RE_SG, ONSET_RE_SL),
        warnings=list(results.warnings),
        notes=list(results.notes),
        tables=report_tables(summary, results.onset, results.conditions),
        figures={path.stem: path for path in drawn if path},
        pictures={
            kind: sorted(folder.glob(f"{kind}*.png")) for kind in ("calibration", "overlay_typical", "overlay_flagged")
        },
        calibrations=results.calibrations,
        optics=opening.rigs(results),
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


def _detection_limits(conditions: pd.DataFrame) -> dict[str, str]:
    """The smallest diameter that is found reliably, by kind of object."""
    columns = {kind: conditions.get(f"min_{kind}_diameter_mm") for kind in ("droplet", "bubble")}
    return {kind: span(mm, ".2g") for kind, mm in columns.items() if mm is not None and mm.notna().any()}
