"""A results folder as users hold it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import pandas as pd
from numpy.typing import ArrayLike

from plif._extras import require
from plif._wording import counted, listed
from plif.api.progress import warn
from plif.errors import InputError
from plif.io.paths import PathLike, absolute
from plif.pipeline.inputs.settings_files import as_settings
from plif.pipeline.results.exclusions import COLUMNS, add_exclusions, remove_exclusion
from plif.pipeline.results.film_folder import ResultsFolder
from plif.settings import Settings

if TYPE_CHECKING:  # Reading tables should not wait for matplotlib and numba.
    import ipywidgets

    from plif.report.views.inspection import Inspection
    from plif.report.views.inspector import Inspector
    from plif.report.views.look import View
    from plif.report.views.series import Inspections
    from plif.report.views.tuning import Tuning

OVERVIEW = ["condition", "n_frames", "n_used", "median_thickness_mm", "median_low_mm", "median_high_mm"]
OVERVIEW += ["converged", "droplet_evidence", "regime"]


class Results(ResultsFolder):
    """The tables of a run as DataFrames, and views of its frames. See ``open_results``."""

    def __init__(self, path: PathLike, *, frames: PathLike | None = None) -> None:
        super().__init__(path)
        self._frames_path = absolute(frames) if frames else None

    @overload
    def inspect(self, condition: str | None = None, frame: int | None = None, **look: Any) -> "Inspection": ...
    @overload
    def inspect(self, condition: str | None, frame: Iterable[int] | slice, **look: Any) -> "Inspections": ...
    def inspect(  # type: ignore[misc]
        self,
        condition: str | None = None,
        frame: int | Iterable[int] | slice | None = None,
        *,
        view: "View" = "raw",
        layers: Iterable[str] | None = None,
        contrast_counts: tuple[float, float] | None = None,
        depth_mm: float | None = None,
    ) -> "Inspection | Inspections":
        """Measure a frame again with the run's settings. The result draws itself in a notebook, and can be saved.

        If its numbers are no longer those of the table, a warning and the picture say so.

        Parameters
        ----------
        condition
            Its name. It can be left out if there is only one.
        frame
            Its number, from 0; by default the frame of median thickness. A range, list or slice of numbers gives a
            sequence of inspections, which draws itself as a contact sheet and saves as that or as an animation.
        view, layers, contrast_counts, depth_mm
            See ``Inspection.with_view``.
        """
        from plif.report.views.look import Look
        from plif.report.views.series import Inspections

        look = Look().changed(view, layers, contrast_counts, depth_mm)
        condition = self._only_condition() if condition is None else condition
        self._entry(condition)
        if isinstance(frame, slice):
            frame = range((self.frames["condition"] == condition).sum())[frame]
        if isinstance(frame, Iterable) and not isinstance(frame, str):
            numbers = frame if isinstance(frame, range) else list(frame)
            return Inspections(self._inspector, condition, numbers, look, warn)
        found = self._inspector.inspect(condition, self._typical_frame(condition) if frame is None else frame, look)
        warn(found.warnings)
        return found

    def browse(
        self, condition: str | None = None, frame: int = 0, *, contrast_counts: tuple[float, float] | None = None
    ) -> "ipywidgets.Widget":
        """A widget that steps through the frames, jumps to the extreme and flagged ones, and excludes frames.

        It opens at ``frame`` of ``condition``, by default the first. ``contrast_counts`` fixes black and white.
        """
        require("ipywidgets", "browse()")
        from plif.report.views.browser import Browser
        from plif.report.views.look import Look

        condition = self.record["conditions"][0]["name"] if condition is None else condition
        self._row(condition, frame)
        look = Look().changed(None, None, contrast_counts, None)
        return Browser(self._inspector, (condition, int(frame)), look, self.exclude, self.include).widget

    def tune(
        self,
        settings: Settings | PathLike | None = None,
        *,
        on: Iterable[tuple[str, int]] | None = None,
        depth_mm: float | None = None,
        **sections: Mapping[str, Any],
    ) -> "Tuning":
        """Measure a few frames with changed settings, beside the run's own. Nothing in the results changes.

        Parameters
        ----------
        settings
            A ``Settings`` or a TOML file. The keys that it gives replace those of the run.
        on
            Pairs of condition and frame. By default typical frames from thin to thick, and a flagged one.
        depth_mm
            Show only this far from the wall.
        sections
            More changes, by section, as in ``film={"ignore_mask": "mask.png"}``.
        """
        from plif.report.views import choice, tuning
        from plif.report.views.look import Look

        changed = self.settings.replace(**as_settings(settings).model_dump(exclude_unset=True)).replace(**sections)
        keys = choice.for_tuning(self) if on is None else list(on)
        if any(isinstance(key, str) or not isinstance(key, Sequence) or len(key) != 2 for key in keys):
            raise InputError(f'on = {on} is wrong. Give pairs of condition and frame, as in on=[("run1", 3)].')
        found = tuning.tune(self._inspector, as_settings(changed), keys, Look().changed(None, None, None, depth_mm))
        warn(found.warnings)
        return found

    def exclude(self, condition: str, frame: int, *, reason: str = "") -> None:
        """Add a frame to ``exclusions.csv``. The statistics change with the next ``report`` or run."""
        row = pd.DataFrame([(condition, frame, self._row(condition, frame).source, reason)], columns=COLUMNS)
        add_exclusions(self.path, row, self.frames)

    def include(self, condition: str, frame: int) -> None:
        """Take a frame off ``exclusions.csv`` again."""
        self._row(condition, frame)
        remove_exclusion(self.path, condition, frame, self.frames)

    def correct(self, condition: str, frame: int, labels: ArrayLike) -> "Inspection":
        """Store a correction of a frame, and return the frame as measured with it.

        ``labels`` is ``inspect(...).segmentation.labels()`` with your changes: 0 is gas, 1 film, 2 bubble and
        3 droplet. With ``[optics]``, film is the bright band. The tables change with the next ``report`` or run.
        """
        found = self._inspector.correct(condition, frame, labels)
        warn(found.warnings)
        return found

    def uncorrect(self, condition: str, frame: int) -> None:
        """Undo a frame's correction. Its image moves to ``previous/corrections/``."""
        from plif.pipeline.results.corrections import remove_correction

        remove_correction(self.path, condition, self._row(condition, frame).source)

    def report(self, *, settings: Settings | PathLike | None = None, exclude: PathLike | None = None) -> "Results":
        """Work out the statistics, maps and report again, without the frames. Returns these results, updated.

        Keys given in ``settings`` replace those of the run, if they do not change the measurement. ``exclude`` is a
        table with the columns ``condition`` and ``frame`` or ``source``, whose rows join ``exclusions.csv``.
        Only corrections that the tables lack need their frames.
        """
        self._report(as_settings(settings), absolute(exclude) if exclude else None)
        warn(self.warnings)
        return self

    def _report(self, changes: Settings, exclude: Path | None) -> None:
        from plif.pipeline.film.report_again import report_again
        from plif.report.page import write_report

        def redraw(results: ResultsFolder) -> None:
            from plif.report.views.overlays import write_overlays

            warn(write_overlays(results, self._frames_path))

        report_again(self.path, changes, exclude, write_report, frames=self._frames_path, redraw=redraw)
        self.__dict__ = Results(self.path, frames=self._frames_path).__dict__

    @cached_property
    def _inspector(self) -> "Inspector":
        from plif.report.views.inspector import Inspector

        return Inspector(self, frames=self._frames_path)

    def _only_condition(self) -> str:
        names = [entry["name"] for entry in self.record["conditions"]]
        if len(names) > 1:
            raise InputError(f"{self.path} holds the conditions {listed(names)}. Name one.")
        return names[0]

    def _typical_frame(self, condition: str) -> int:
        from plif.report.views import choice

        return dict(choice.keys(choice.typical(self))).get(condition, 0)

    def _headline(self) -> str:
        counts = {"condition": len(self.summary), "frame": int(self.summary.n_frames.sum())}
        counts["warning"] = len(self.warnings)
        return f"{self.path}: " + ", ".join(counted(n, word) for word, n in counts.items())

    def __repr__(self) -> str:
        return f"<Results {self._headline()}>"

    def _repr_html_(self) -> str:
        table = self.summary[OVERVIEW].to_html(index=False, na_rep="", float_format="{:.4g}".format)
        warnings = "".join(f"<li>{escape(text)}</li>" for text in self.warnings)
        return f"<p><b>Results</b> {escape(self._headline())}</p>{table}<ul>{warnings}</ul>"


def open_results(path: PathLike, *, frames: PathLike | None = None) -> Results:
    """Open the folder that a run wrote. Only looking at frames needs them; ``frames`` says where they have moved.

    Examples
    --------
    >>> results = plif.open_results("results")
    >>> results.onset.status.tolist()
    ['bracketed', 'bracketed', 'bracketed']
    >>> axial_mm, thickness_mm = results.profile("air1000_water25")
    >>> len(thickness_mm)
    20
    """
    return Results(path, frames=frames)
