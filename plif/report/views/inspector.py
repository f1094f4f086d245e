"""Measure a run's frame again, and hold the outcome against the run's table."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plif import _flags, film
from plif._version import __version__
from plif.errors import InputError
from plif.io.paths import places
from plif.pipeline.film.remeasure import Remeasurer, same
from plif.pipeline.film.tables import DETACHED
from plif.pipeline.results.corrections import correction_of, other_frames, write_correction
from plif.pipeline.results.exclusions import EXCLUSIONS_FILE, match_exclusions, read_exclusions
from plif.pipeline.results.film_folder import ResultsFolder
from plif.report.views.inspection import Inspection
from plif.report.views.look import Look, contrast
from plif.report.views.sheets import Unshown
from plif.settings import Settings

USUAL_PEAK = 0.8  # a quantile: the rare great wave would flatten every other profile


class Inspector:
    """The frames of a run. With ``settings`` of their own, they are not expected to agree with its table."""

    def __init__(self, results: ResultsFolder, *, frames: Path | None = None, settings: Settings | None = None) -> None:
        self.results, self.frames_path = results, frames
        self._remeasurer = Remeasurer(results, frames=frames, settings=settings)
        self._checked = settings is None
        self._usual_peak_mm: dict[str, float] = {}
        self._listed: tuple[bytes | None, frozenset[tuple[str, int]]] = None, frozenset()

    def inspect(self, condition: str, frame: int, look: Look, *, trial: np.ndarray | None = None) -> Inspection:
        """``trial`` is a correction to try, in place of the stored one."""
        row = self.results._row(condition, frame)
        if _flags.WRONG_SIZE in _flags.split(row["flags"]):
            raise InputError(
                f"{row['source']} of {condition} has another size or bit depth than the rest. Choose another."
            )
        found = Inspection._of(self._remeasurer.measure(condition, frame, trial=trial))
        if _flags.DUPLICATE in _flags.split(row["flags"]):  # Only the whole condition shows that.
            found = replace(found, flags=(*found.flags, _flags.DUPLICATE))
        difference = self._difference(found, row) if self._checked and trial is None else None
        detached = found.corrected and found.segmentation._shapes.detached_px > 0
        return replace(
            found,
            condition=condition,
            frame=int(frame),
            source=row["source"],
            warnings=(*filter(None, [difference]), *[DETACHED] * detached),
            _look=look,
            _simulated=bool(self.results.record.get("simulated")),
            _excluded=(condition, frame) in self.listed(),
            _differs=bool(difference),
            _usual_peak_mm=self._usual_peak(condition),
            _inputs=self.inputs,
        )

    def correct(self, condition: str, frame: int, labels: ArrayLike) -> Inspection:
        """Store a correction, if it can be measured. Returns the frame with it."""
        image = self._remeasurer.image(condition, frame)
        checked = film.as_labels(labels, image.shape, "The correction")
        found = self.inspect(condition, frame, Look(), trial=checked)
        write_correction(self.results.path, condition, self.results._row(condition, frame).source, checked, image)
        return found

    def attempt(self, condition: str, frame: int, look: Look) -> Inspection | Unshown:
        """For one of many: a damaged frame is reported in its place, but missing frames are still an error."""
        self.check_frames(condition)
        try:
            return self.inspect(condition, frame, look)
        except InputError as error:
            return Unshown(f"{condition}, frame {frame}", str(error))

    def contrast(self, condition: str, frames: Iterable[int]) -> tuple[float, float] | None:
        """The counts of black and white that suit all of these frames that can be read."""
        ranges = []
        for frame in frames:
            with suppress(InputError):
                ranges.append(contrast(self._remeasurer.image(condition, frame)))
        return (min(black for black, _ in ranges), max(white for _, white in ranges)) if ranges else None

    def survey_warnings(self, condition: str) -> tuple[str, ...]:
        return tuple(self._remeasurer.survey(condition).warnings)

    def check_frames(self, condition: str) -> None:
        """Say where the frames were sought, if they are not there."""
        self._remeasurer._place(condition)

    def listed(self) -> frozenset[tuple[str, int]]:
        """The frames in ``exclusions.csv`` now, which the statistics may not have seen yet."""
        path = self.results._home / EXCLUSIONS_FILE
        content = path.read_bytes() if path.is_file() else None
        if content != self._listed[0]:
            rows = read_exclusions(path, self.results.frames.condition.unique().tolist())
            table, _ = match_exclusions(rows, self.results.frames, path)
            self._listed = content, frozenset(zip(table["condition"], table["frame"].tolist(), strict=True))
        return self._listed[1]

    @cached_property
    def inputs(self) -> tuple[Path, ...]:
        """The files and folders of images that the run reads."""
        record, folder = self.results.record, self.results.path
        roots = [*places(record["inputs"]["frames"], folder), *filter(None, [self.frames_path])]
        found = [root / entry.get("path", entry["name"]) for root in roots for entry in record["conditions"]]
        found += [root for root in roots if root.name in {place.name for place in found}]
        found += places(record["inputs"]["calibration"], folder) if record["inputs"]["calibration"] else []
        return (*found, *(value for _, value in self._remeasurer.settings.film if isinstance(value, Path)))

    def _usual_peak(self, condition: str) -> float:
        if condition not in self._usual_peak_mm:
            frames = self.results.frames
            peaks_mm = frames.loc[frames["condition"] == condition, "max_thickness_mm"].dropna()
            self._usual_peak_mm[condition] = float(peaks_mm.quantile(USUAL_PEAK)) if len(peaks_mm) else 0.0
        return self._usual_peak_mm[condition]

    def _difference(self, found: Inspection, row: pd.Series) -> str | None:
        """The first thing that is not as in the table, in a sentence."""
        entries = self.results.record.get("corrections", ())
        applied = [
            one["stamp"] for one in entries if (one["condition"], one["source"]) == (row["condition"], row["source"])
        ]
        correction = correction_of(self.results._home, row["condition"], row["source"])
        if correction and not found.corrected:
            return other_frames([correction.path])[0]
        if applied != ([correction.stamp] if correction else []):
            return "The tables lack this change to the corrections. Make the report again."
        pairs = [(name, value, float(row[name])) for name, value in found.values.items() if name in row]
        changes = [(name, _text(now), _text(then)) for name, now, then in pairs if not same(now, then)]
        if set(found.flags) != set(_flags.split(row["flags"])):
            changes.append(("flags", _flags.join(found.flags) or "empty", row["flags"] or "empty"))
        if not changes:
            return None
        name, now, then = changes[0]
        version = self.results.record["versions"]["plif"]
        cause = "Its files or plif have changed" if version == __version__ else f"The run was made by plif {version}"
        return f"This is not what the table holds: {name} is {now} here and {then} there. {cause}; run again."


def _text(value: float) -> str:
    return "empty" if math.isnan(value) else f"{value:g}"
