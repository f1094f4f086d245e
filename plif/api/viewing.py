"""What the viewer shows and does, before a run and after it. Nothing here needs a window."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from plif._wording import counted
from plif.api.results import Results
from plif.errors import InputError
from plif.io.listing import is_results
from plif.io.paths import PathLike, absolute
from plif.pipeline.film.amend import waiting
from plif.pipeline.film.trial import Trial
from plif.pipeline.inputs.settings_files import as_settings
from plif.report.views import choice
from plif.report.views.inspection import Inspection
from plif.report.views.look import Look
from plif.settings import Settings
from plif.settings.base import WallSide


class BeforeRun:
    """Frames, measured with the settings that are being tried."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.path = trial, trial.inputs.path
        self.lengths = {name: len(frames) for name, frames in trial.inputs.frames.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.trial.inputs.warnings, *self.trial.setups.warnings)

    def image(self, condition: str, frame: int) -> np.ndarray:
        return self.trial.image(condition, frame)

    def inspect(self, condition: str, frame: int) -> Inspection:
        found, source = self.trial.measure(condition, frame), self.trial.inputs.frames[condition].source(frame)
        names = {"condition": condition, "frame": frame, "source": source}
        return replace(Inspection._of(found), **names, warnings=found.survey.warnings)  # type: ignore[arg-type]

    def change(self, settings: Settings, ignore: np.ndarray | None) -> None:
        """Which region is ignored is told by ``ignore``, and not by the settings."""
        mask = self.trial.settings.film.ignore_mask
        self.trial = self.trial.changed(settings.replace(film={"ignore_mask": mask}), ignore)

    def save(self, path: Path) -> list[str]:
        """Write the settings. Returns the arguments of the ``plif`` command that runs with them."""
        self.trial = self.trial.save(path)
        return ["run", *map(str, filter(None, [self.trial.calib, self.path])), "--config", str(absolute(path))]


class AfterRun:
    """The frames of a results folder."""

    def __init__(self, results: Results) -> None:
        self.results, self.path = results, results.path
        self.lengths = results.frames.groupby("condition", sort=False).size().to_dict()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.results.warnings

    def image(self, condition: str, frame: int) -> np.ndarray:
        return self.results._inspector._remeasurer.image(condition, frame)

    def inspect(self, condition: str, frame: int, trial: np.ndarray | None = None) -> Inspection:
        """``trial`` is a correction that is not stored yet."""
        return self.results._inspector.inspect(condition, frame, Look(), trial=trial)

    def correct(self, condition: str, frame: int, labels: np.ndarray) -> None:
        self.results._inspector.correct(condition, frame, labels)

    def report(self) -> None:
        self.results._report(Settings(), None)

    def unreported(self) -> str:
        """A sentence on the user's changes that the tables lack; empty if there are none."""
        results = self.results
        exclusions = results._inspector.listed().symmetric_difference(choice.keys(results.exclusions))
        count = len(exclusions) + len(waiting(results)[0])
        return f"The tables and the report lack {counted(count, 'change')}." if count else ""


def open_for_viewing(
    calib: PathLike | None,
    path: PathLike,
    *,
    settings: PathLike | None = None,
    dot_spacing_mm: float | None = None,
    pixel_size_mm: float | None = None,
    wall: WallSide | None = None,
    frames: PathLike | None = None,
) -> BeforeRun | AfterRun:
    """``path`` is frames, as for a run, or a results folder, whose frames may have moved to ``frames``."""
    path, flags = absolute(path), {"dot_spacing_mm": dot_spacing_mm, "pixel_size_mm": pixel_size_mm, "wall": wall}
    if not is_results(path):
        if frames:
            raise InputError(f"{path} holds no results, so it needs no other place for its frames. Leave that out.")
        return BeforeRun(Trial.open(absolute(calib) if calib else None, path, as_settings(settings, calibration=flags)))
    if calib or settings or any(flags.values()):
        raise InputError(f"{path} holds results, which keep their own target and settings. Give the folder alone.")
    return AfterRun(Results(path, frames=frames))
