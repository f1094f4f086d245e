"""Measure ImageJ traces with a run's calibration, and set them beside its results. It needs no frames."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from plif._wording import counted
from plif.errors import InputError
from plif.film.measure.traces import TracedFilm, TraceScale
from plif.io.roi_frames import assign_frames
from plif.io.rois import Roi, read_rois
from plif.pipeline.results.film_folder import ResultsFolder
from plif.stats.agreement import better_frame, compare_profiles
from plif.stats.selection import reasons_left_out

WHOLE_FRACTION = 0.9  # of the wall; a trace that covers less is worth a warning
MISPLACED_SHARE = 0.25  # of a condition's traces; one alone may be a frame on which plif failed


@dataclass(frozen=True)
class Trace:
    paths_px: list[np.ndarray]
    """To draw; areas are closed."""
    profile_mm: np.ndarray


@dataclass(frozen=True)
class Traces:
    table: pd.DataFrame
    traces: list[Trace]
    """One for each row."""
    warnings: tuple[str, ...]


def measure_traces(results: ResultsFolder, path: Path, condition: str | None) -> Traces:
    if condition is not None:
        results.calibration_for(condition)  # for its clear error
    excluded = set(zip(results.exclusions.condition, results.exclusions.frame, strict=True))
    frames = results.frames.assign(left_out=reasons_left_out(results.frames, excluded))
    sources = {str(name): list(part.source) for name, part in frames.groupby("condition", sort=False)}
    frames = frames.set_index(["condition", "frame"], drop=False)[["condition", "frame", "source", "left_out"]]
    rois = read_rois(path)
    skipped = [roi for roi in rois if roi.kind == "other"]
    folder = (path if path.is_dir() else path.parent).name
    assigned = assign_frames([r for r in rois if r.kind != "other"], sources, folder=folder, condition=condition)
    rows, traces, warnings = [], [], list(assigned.warnings)
    for name, items in groupby(assigned.rois.items(), lambda item: item[0][0]):
        calibration, (_, profiles_mm) = results.calibration_for(name), results.profile(name, apparent=True)
        if not calibration.wall_source:
            raise InputError(f"The run found no wall in {name}, so its traces cannot be measured. Give wall_px.")
        scale = TraceScale(calibration)
        better = {}
        for (_, frame), own in items:
            film, used = _measure_frame(scale, own)
            skipped += [roi for roi in own if roi not in used]
            if film is not None:
                facts = {"traced_area_mm2": film.area_mm2, "wall_offset_mm": film.wall_offset_mm, "n_rois": len(used)}
                rows.append(
                    {**frames.loc[name, frame], **compare_profiles(profiles_mm[frame], film.profile_mm), **facts}
                )
                traces.append(Trace([_drawn(roi, path) for roi in used for path in roi.paths_px], film.profile_mm))
                better[frame] = better_frame(profiles_mm, frame, film.profile_mm)
        warnings += _misplaced(name, better, sources[name])
    if not rows:
        raise InputError(
            f"No ROI in {path} is a film: an area that stands on the wall, or a line along it. Trace on the raw "
            "frames, with the polygon, freehand or segmented line tool."
        )
    table = pd.DataFrame(rows)
    table["left_out"] = table.pop("left_out")
    return Traces(table, traces, (*warnings, *_limits(table, skipped)))


@contextmanager
def _about(roi: Roi) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{roi.origin} cannot be compared: {error}.") from None


def _measure_frame(scale: TraceScale, rois: list[Roi]) -> tuple[TracedFilm | None, list[Roi]]:
    """The film, if these ROIs trace one, and those that are part of it."""
    pieces: dict[str, list[np.ndarray]] = {"area": [], "line": []}
    tracer, used = scale.tracer, []
    for roi in rois:
        closed = roi.kind == "area"
        with _about(roi):
            paths = [tracer.upright(path, closed=closed) for path in roi.paths_px]
        if paths := [path for path in paths if tracer.is_film(path, closed=closed)]:
            pieces[roi.kind] += paths
            used.append(roi)
    if not used:
        return None, []
    with _about(used[-1]):
        film = scale.measure(tracer.segment(pieces["area"], pieces["line"]))
    return (film, used) if np.isfinite(film.profile_mm).any() else (None, [])


def _drawn(roi: Roi, path_px: np.ndarray) -> np.ndarray:
    return np.vstack([path_px, path_px[:1]]) if roi.kind == "area" else path_px


def _misplaced(condition: str, better: dict[int, int | None], sources: list[str]) -> list[str]:
    wrong = [(frame, other) for frame, other in better.items() if other is not None]
    if len(wrong) <= MISPLACED_SHARE * len(better):
        return []
    return [
        f"In {condition}, {len(wrong)} of {counted(len(better), 'trace')} may be on the wrong frame: that of "
        f"{sources[wrong[0][0]]} fits {sources[wrong[0][1]]} far better. Slices must count all the condition's frames; "
        "if only some were open in ImageJ, name each ROI after its file."
    ]


def _limits(table: pd.DataFrame, skipped: list[Roi]) -> Iterator[str]:
    if skipped:
        yield (
            f"Skipped {counted(len(skipped), 'ROI')}, such as {skipped[0].origin}. Only an area that stands on the "
            "wall or a line along it counts as film; ovals and points do not."
        )
    if partial := int((table.compared_fraction < WHOLE_FRACTION).sum()):
        yield (
            f"In {counted(partial, 'frame')} the trace spans less than {WHOLE_FRACTION:.0%} of the wall, and both "
            "thicknesses are for that stretch only. To count the rest as dry, add a line along the whole wall."
        )
    if left_out := int((table.left_out != "").sum()):
        yield (
            f"Bias and scatter leave out {counted(left_out, 'traced frame')} that the run's statistics leave out too. "
            "The column left_out says why."
        )
