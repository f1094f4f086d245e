"""A run against traces made in ImageJ."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from plif.api.progress import warn
from plif.api.results import Results
from plif.errors import InputError
from plif.io import write_table
from plif.io.paths import PathLike, absolute
from plif.io.records import RUN_FILE, write_json
from plif.pipeline.film.remeasure import Remeasurer
from plif.pipeline.film.traces import Traces, measure_traces
from plif.pipeline.results.output import check_output, claim
from plif.pipeline.results.record import new_record
from plif.report.compare import PAGE, save_overlay, write_comparison
from plif.stats.agreement import summarise

KIND = "comparison"
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What ``compare`` found. Differences are plif less trace."""

    frames: pd.DataFrame
    """One row per traced frame."""
    summary: pd.DataFrame
    """Bias and scatter for each condition. With several, the last row is for all together."""
    warnings: tuple[str, ...]
    """What limits the trust in this comparison."""
    page: Path | None
    """``comparison.html``, if ``out`` was given."""

    def __repr__(self) -> str:
        row = self.summary.iloc[-1]
        return f"<Comparison of {row.n_used} frames: bias {row.bias_mm:+.4f} mm, scatter {row.scatter_mm:.4f} mm>"

    def _repr_html_(self) -> str:
        return self.summary.to_html(index=False, na_rep="", float_format="{:.4g}".format)


def compare(
    results: Results | PathLike,
    rois: PathLike,
    *,
    out: PathLike | None = None,
    condition: str | None = None,
    overlays: int = 8,
) -> Comparison:
    """Compare a run's film with ImageJ traces: a ``.roi`` file, a ``RoiSet.zip`` or a folder of them.

    ``condition`` is that of the traces, where their names do not say. With ``out``, the tables and a page are written
    into that folder, with pictures of at most ``overlays`` frames: a typical one, then those that differ most. Only the
    pictures need the frames.

    Examples
    --------
    >>> archives = plif.export_rois("results", "outlines", condition="air800_water16", every=5)
    >>> comparison = plif.compare("results", "outlines")
    >>> comparison.summary.n_used.tolist()
    [4]
    """
    if not isinstance(overlays, int | np.integer) or overlays < 0:
        raise InputError(f"overlays is {overlays!r}; give a whole number of at least 0.")
    results = results if isinstance(results, Results) else Results(results)
    if out is not None:
        check_output(absolute(out), KIND, FORMAT_VERSION)
    traces = measure_traces(results, absolute(rois), condition)
    summary, warnings = summarise(traces.table), list(traces.warnings)
    if out is not None:
        with claim(absolute(out), KIND, FORMAT_VERSION) as output, output.publish() as stage:
            pictures, faults = _save_overlays(results, traces, overlays, stage / "figures")
            warnings += [*output.warnings, *faults]
            write_table(traces.table.round(7), stage / "frames.csv")
            write_table(summary.round(7), stage / "summary.csv")
            write_comparison(traces.table, summary, pictures, warnings, stage)
            inputs = {"results": results.path.as_posix(), "rois": absolute(rois).as_posix(), "condition": condition}
            record = {"inputs": inputs, "measurement_id": results.record["measurement_id"], "warnings": warnings}
            write_json(new_record(KIND, FORMAT_VERSION) | record, stage / RUN_FILE)
    warn(warnings)
    return Comparison(traces.table, summary, tuple(warnings), None if out is None else absolute(out) / PAGE)


def _save_overlays(results: Results, traces: Traces, count: int, folder: Path) -> tuple[list[Path], list[str]]:
    """The pictures, and a warning if some could not be drawn."""
    ranked = traces.table.difference_mm.abs().sort_values(ascending=False, kind="stable").index
    typical = ranked[traces.table.difference_mm.count() // 2]  # unmeasured frames rank last
    names = {typical: "overlay_typical"}
    names |= {row: f"overlay_largest_{rank}" for rank, row in enumerate(ranked.drop(typical), 1)}
    chosen = list(names)[:count]
    remeasurer, pictures, faults = Remeasurer(results, frames=results._frames_path), {}, []
    for number in sorted(chosen):  # so that each condition is surveyed once
        row, trace = traces.table.loc[number], traces.traces[number]
        try:
            frame = remeasurer.measure(row.condition, row.frame)
        except InputError as error:
            faults.append(str(error))
            continue
        title = f"{row.condition}, {row.source}: plif {row.plif_mm:.4f} mm, trace {row.traced_mm:.4f} mm"
        pictures[number] = save_overlay(frame, trace.paths_px, trace.profile_mm, title, folder, names[number])
    warnings = [f"{len(faults)} of {len(chosen)} overlays are missing. {fault}" for fault in faults[:1]]
    return [pictures[number] for number in chosen if number in pictures], warnings
