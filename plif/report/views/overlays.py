"""The frames that the report shows, with what was measured in them."""

from pathlib import Path

from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import style
from plif.report.views import choice
from plif.report.views.inspector import Inspector
from plif.report.views.look import Look
from plif.report.views.sheets import contact_sheet

# Each condition that is drawn costs a survey, so their number is fixed whatever the size of the campaign.
MOST_CONDITIONS = 3  # the thinnest, the thickest, and one between or with flagged frames
MOST_FLAGGED = 3


def write_overlays(results: ResultsFolder, frames: Path | None = None) -> tuple[str, ...]:
    """Draw typical and flagged frames into ``figures/``. Returns warnings: a picture is no reason to lose a run."""
    try:
        _write(results, frames)
    except Exception as error:
        return (f"The report lacks its pictures of frames ({type(error).__name__}: {error}). Use plif inspect.",)
    return ()


def _write(results: ResultsFolder, frames: Path | None) -> None:
    inspector = Inspector(results, frames=frames)
    rows = choice.typical(results)
    ends = {condition for condition, _ in choice.spread(rows, MOST_CONDITIONS - 1)}
    flagged = choice.flagged(results.frames, MOST_FLAGGED, ends, MOST_CONDITIONS - len(ends))
    surveyed = ends | {condition for condition, _ in flagged}
    typical = choice.spread(rows[rows["condition"].isin(surveyed)] if surveyed > ends else rows, MOST_CONDITIONS)
    flagged = [key for key in flagged if key not in typical]  # A clipped frame can be both.
    for name, keys in (("overlay_typical", typical), ("overlay_flagged", flagged)):
        if keys:
            items = (inspector.attempt(*key, Look()) for key in keys)
            calibration = results.calibration_for(keys[0][0])
            sheet = contact_sheet(items, len(keys), calibration, Look(), columns=3, dpi=style.DPI)
            style.save_figure(sheet, results.path / "figures", name)
