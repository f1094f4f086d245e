"""A whole campaign in one call."""

from pathlib import Path
from typing import TYPE_CHECKING

from plif.api.progress import show_progress, warn
from plif.api.results import Results
from plif.calibration import Calibration
from plif.errors import InputError
from plif.io.paths import PathLike, absolute
from plif.pipeline.engine.choice import MAX_WAIT_S
from plif.pipeline.engine.processes import WorkerProcesses
from plif.pipeline.film.stages import FilmStages
from plif.pipeline.inputs.masks import SegmentFunction
from plif.pipeline.inputs.settings_files import as_settings
from plif.pipeline.inputs.setups import Setups
from plif.pipeline.results.film_folder import ResultsFolder
from plif.pipeline.skeleton import Request, run_stages
from plif.report.calibration import save_calibration_picture
from plif.report.page import figure_jobs, write_report
from plif.report.views.overlays import write_overlays
from plif.settings import Settings
from plif.settings.base import WallSide

if TYPE_CHECKING:
    from distributed import Client


def run(
    calib: PathLike | Calibration | None = None,
    frames: PathLike | None = None,
    out: PathLike = "results",
    *,
    settings: Settings | PathLike | None = None,
    dot_spacing_mm: float | None = None,
    pixel_size_mm: float | None = None,
    wall: WallSide | None = None,
    masks: PathLike | None = None,
    segmenter: SegmentFunction | None = None,
    workers: int | None = None,
    scheduler: "PathLike | Client | None" = None,
    max_wait_s: float = MAX_WAIT_S,
    progress: bool = True,
) -> Results:
    """Calibrate, measure every frame, and write the tables and the report. The same call again carries on.

    Parameters
    ----------
    calib
        A target image, a folder of shots or of set-ups, a ``calibration.json`` or a ``Calibration``.
        With ``pixel_size_mm`` there is none: give None, or only the frames.
    frames
        A folder of images or a stack file, or a folder of those, one per condition.
    out
        The results folder: new, empty, or that of an earlier run.
    settings
        A ``Settings``, or the path of a TOML file.
    dot_spacing_mm
        Between the target's dots. This and the next two win over ``settings``.
    pixel_size_mm
        A plain scale, in place of a target.
    wall
        The side of the frame that the wall is on.
    masks
        A folder of label images, named as the frames are, to measure instead of what plif finds: 0 is gas, 1 film,
        2 bubble and 3 droplet. Black and white are gas and film.
    segmenter
        A function that turns a frame of raw counts into such an image. Several threads call it at once, unless
        ``workers`` is 1. Such a run reuses nothing of an earlier one.
    workers
        Workers on this machine; by default one for each CPU that the job was granted.
    scheduler
        A dask cluster: its address, its scheduler file or a ``Client``. An active ``Client`` is used unasked.
    max_wait_s
        How long to wait while the cluster has no worker that can work.
    progress
        Show it on stderr.

    Examples
    --------
    >>> results = plif.run("sample_data/calib", "sample_data/frames/air1000_water25", "one", progress=False)
    >>> results.summary[["condition", "n_used", "entrained"]].values.tolist()
    [['air1000_water25', 20, True]]
    """
    if frames is None:
        calib, frames = split_inputs(calib)
    flags = {"dot_spacing_mm": dot_spacing_mm, "pixel_size_mm": pixel_size_mm, "wall": wall}
    settings, out = as_settings(settings, calibration=flags, film={"masks": masks}), absolute(out)
    with show_progress(progress) as shown:
        run_stages(
            Request(calib, absolute(frames), out, settings, workers, scheduler, shown, max_wait_s),
            FilmStages(_report, segmenter),
        )
    results = Results(out)
    warn(results.warnings)
    return results


def split_inputs(only: PathLike | Calibration | None) -> tuple[None, PathLike]:
    """One argument alone is the frames, as on the command line."""
    if only is None or isinstance(only, Calibration):
        raise InputError("No frames were given. Give their folder after the calibration.")
    return None, only


def _report(results: ResultsFolder, setups: Setups, processes: WorkerProcesses) -> None:
    figures = results.path / "figures"
    figures.mkdir()
    # Opened anew, so that another process is sent a path and not the tables.
    finish = processes.share(figure_jobs(ResultsFolder(results.path)))
    for name, calibration in results.calibrations.items():
        if calibration.n_dots:
            picture = figures / Path(results.record["setups"][name]).with_suffix(".png")
            save_calibration_picture(
                calibration, setups.by_name[name].image, picture, pdf=True, simulated=results.record["simulated"]
            )
    warn(write_overlays(results))
    write_report(results, finish())
