"""Measure single frames of a finished run again, exactly as the run did."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from plif import film
from plif._wording import size
from plif.calibration import with_user_wall
from plif.errors import InputError
from plif.io import Frames
from plif.io.paths import PathLike, absolute, describe, places
from plif.pipeline.engine.threads import one_thread
from plif.pipeline.film.batches import segment
from plif.pipeline.film.survey import survey_frames, with_bore
from plif.pipeline.film.tables import DECIMALS
from plif.pipeline.inputs.conditions import open_condition
from plif.pipeline.inputs.masks import MaskFiles, masks_of
from plif.pipeline.inputs.references import References, check_references, load_references
from plif.pipeline.results.corrections import correction_of
from plif.pipeline.results.film_folder import ResultsFolder
from plif.settings import Settings

KEPT_SURVEYS = 8
# A laptop and a cluster node may round differently; a changed frame or method moves a number far more.
SAME_WITHIN = {"rel_tol": 1e-4, "abs_tol": 2 * 10.0**-DECIMALS}


@dataclass(frozen=True)
class Remeasured:
    image: np.ndarray
    survey: film.Survey
    segmentation: film.Segmentation
    measurement: film.Measurement
    corrected: bool

    @classmethod
    def of(
        cls, image: np.ndarray, labels: np.ndarray | None, survey: film.Survey, correction: np.ndarray | None = None
    ) -> "Remeasured":
        with one_thread():
            segmentation = segment(image, labels, survey, correction)
            return cls(image, survey, segmentation, film.measure_frame(segmentation, survey), correction is not None)


class Remeasurer:
    """Finds a run's frames and keeps the surveys of the conditions last asked for.

    ``frames`` is where the run's FRAMES lie now, or one condition of them. ``settings`` replace those of the run.
    """

    def __init__(
        self, results: ResultsFolder, *, frames: PathLike | None = None, settings: Settings | None = None
    ) -> None:
        self.results = results
        self._roots = [absolute(frames)] if frames else places(results.record["inputs"]["frames"], results._home)
        self.settings = self._with_moved_images(settings or results.settings)
        self._opened: dict[str, tuple[Frames, dict[str, int]]] = {}
        self._masks: dict[str, MaskFiles] = {}
        self._surveys: dict[str, film.Survey] = {}
        self._references: References | None = None

    def measure(
        self, condition: str, frame: int, *, corrected: bool = True, trial: np.ndarray | None = None
    ) -> Remeasured:
        """With the frame's correction as it is now, unless not ``corrected``; or with ``trial`` in its place."""
        image, survey = self.image(condition, frame), self.survey(condition)
        if image.shape != survey.calibration.shape:
            raise InputError(f"Frame {frame} of {condition} is {size(image.shape)}, unlike the rest. Choose another.")
        masks, source = self._masks_of(condition), self.results._row(condition, frame).source
        if corrected and trial is None and (correction := correction_of(self.results._home, condition, source)):
            trial = correction.labels_for(image)
        return Remeasured.of(image, masks.labels(source, image) if masks else None, survey, trial)

    def image(self, condition: str, frame: int) -> np.ndarray:
        """The raw frame, found by its file name, as frames may have been added since."""
        source = self.results._row(condition, frame).source
        return self._select(condition, [source])[0]

    def survey(self, condition: str) -> film.Survey:
        if condition not in self._surveys:
            self.results.calibration_for(condition)  # for its clear error
            entry = self.results._entry(condition)
            stored, survey = entry["survey"], None
            given = self.results._calibration(entry["setup"], stored["calibration"])
            if self.settings.calibration.wall_px != self.results.settings.calibration.wall_px:
                given = with_user_wall(given, self.settings.calibration)
            if stored["sources"]:
                frames = self._select(condition, stored["sources"])
                if self._references is None:
                    check_references(self.settings, [given.shape])
                    self._references = load_references(self.settings)
                with one_thread():
                    survey = survey_frames(
                        frames,
                        given,
                        with_bore(self.settings, entry["given"]),
                        bool(stored["wall_from"]),
                        self._masks_of(condition),
                        self._references,
                    ).survey
            if survey is None:
                raise InputError(f"No frame of {condition} can be read. Check its files.")
            if len(self._surveys) == KEPT_SURVEYS:
                del self._surveys[next(iter(self._surveys))]
            self._surveys[condition] = survey
        return self._surveys[condition]

    def _with_moved_images(self, settings: Settings) -> Settings:
        """Dark, flat and mask images that are gone are sought where they lay from the frames, then in the results."""
        before = Path(self.results.record["inputs"]["frames"]["absolute"])
        moved = {}
        for key, path in settings.film:
            if isinstance(path, Path) and path == getattr(self.results.settings.film, key) and not path.exists():
                relative = describe(path, before)["relative"]
                nearby = [Path(os.path.normpath(root / relative)) for root in self._roots]
                moved[key] = next(filter(Path.exists, [*nearby, self.results.path / path.name]), path)
        return settings.replace(film=moved) if moved else settings

    def _masks_of(self, condition: str) -> MaskFiles | None:
        """The user's, or those that the run's segmenter made."""
        entry, root = self.results._entry(condition), self.settings.film.masks
        if condition not in self._masks and (root or "masks" in entry):
            sources = self.results.frames.source[self.results.frames.condition == condition].tolist()
            if root:
                self._masks[condition] = masks_of(root, entry["path"], condition, sources, flat=True, alone=True)
            else:
                stack = self.results._file(entry["masks"])
                self._masks[condition] = MaskFiles({source: (stack, page) for page, source in enumerate(sources)})
        return self._masks.get(condition)

    def _select(self, condition: str, sources: list[str]) -> Frames:
        if condition not in self._opened:
            frames = open_condition(self._place(condition), self.settings)
            self._opened[condition] = frames, {frames.source(index): index for index in range(len(frames))}
        frames, numbers = self._opened[condition]
        if missing := [source for source in sources if source not in numbers]:
            raise InputError(f"{frames.path} lacks {missing[0]}, which the run used. Give the run's own frames.")
        return frames.select([numbers[source] for source in sources])

    def _place(self, condition: str) -> Path:
        within = self.results._entry(condition).get("path", condition)
        looked = [root / within for root in self._roots]
        looked += [root for root in self._roots if root.name == Path(within).name]
        for place in looked:
            if place.exists():
                return place
        raise InputError(
            f"The frames of {condition} are not at {' or '.join(map(str, looked))}. Say where they are now, with "
            "--frames PATH or open_results(..., frames=PATH)."
        )


def same(a: float, b: float) -> bool:
    return math.isclose(a, b, **SAME_WITHIN) or (math.isnan(a) and math.isnan(b))
