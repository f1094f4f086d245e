"""Try settings on single frames before a run, through the stages that the run will take."""

from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Self

import numpy as np
from PIL import Image

from plif import film
from plif.errors import InputError
from plif.io.atomic import atomic_path
from plif.io.paths import PathLike, absolute
from plif.pipeline.engine.threads import one_thread
from plif.pipeline.film.remeasure import KEPT_SURVEYS, Remeasured
from plif.pipeline.film.survey import survey_frames, with_bore
from plif.pipeline.inputs.conditions import Inputs, check_order, ingest
from plif.pipeline.inputs.masks import MaskFiles, find_masks
from plif.pipeline.inputs.reading import candidates, read_frame
from plif.pipeline.inputs.references import References, check_references, load_references
from plif.pipeline.inputs.settings_files import save_settings
from plif.pipeline.inputs.setups import Setups, calibrate_inputs, with_bores
from plif.settings import Settings


@dataclass(frozen=True, eq=False)
class Trial:
    """A campaign and one choice of settings. Unlike a run, it lends no wall to a condition that shows none."""

    calib: Path | None
    settings: Settings
    inputs: Inputs
    setups: Setups
    masks: dict[str, MaskFiles]
    references: References
    painted: bool = False
    """Whether the region to ignore is no longer that of the settings' file."""
    _surveys: dict[str, film.Survey] = field(default_factory=dict, init=False)

    @classmethod
    def open(cls, calib: Path | None, frames: Path, settings: Settings) -> Self:
        check_order(calib, frames)
        inputs = ingest(frames, settings, calib)
        check_references(settings, (one.shape for one in inputs.frames.values()))
        masks = find_masks(settings.film.masks, inputs.path, inputs.frames) if settings.film.masks else {}
        setups = calibrate_inputs(calib, inputs, settings)
        return cls(calib, settings, with_bores(inputs, setups, settings), setups, masks, load_references(settings))

    def changed(self, settings: Settings, ignore: np.ndarray | None) -> Self:
        """With another wall or other limits under ``[film]``, and another region to ignore unless that is None."""
        trial = replace(self, settings=settings)
        if settings.calibration != self.settings.calibration:
            trial = replace(trial, setups=calibrate_inputs(self.calib, self.inputs, settings))
        if ignore is None or np.array_equal(ignore, self.references.get("ignore", np.zeros_like(ignore))):
            return trial
        if ignore.all():
            raise InputError("The region to ignore covers the whole frame. Erase it where the film is.")
        if any(frames.shape != ignore.shape for frames in self.inputs.frames.values()):
            raise InputError("One region to ignore cannot fit frames of several sizes. Open and run each size apart.")
        return replace(trial, references=self.references | {"ignore": ignore}, painted=True)

    def image(self, condition: str, frame: int) -> np.ndarray:
        read = read_frame(self.inputs.frames[condition], frame)
        if read.image is None:
            raise InputError(read.fault)
        return read.image

    def measure(self, condition: str, frame: int) -> Remeasured:
        image, masks = self.image(condition, frame), self.masks.get(condition)
        labels = masks.labels(self.inputs.frames[condition].source(frame), image) if masks else None
        return Remeasured.of(image, labels, self._survey(condition))

    def save(self, path: PathLike) -> Self:
        """Write the settings, and beside them a region that was painted. Returns the trial of those files."""
        path, settings = absolute(path), self.settings
        if path.suffix.lower() != ".toml":
            raise InputError(f"{path} is no name for a settings file. End it in .toml.")
        try:
            if self.painted:
                settings = settings.replace(film={"ignore_mask": self._save_region(path)})
            save_settings(settings, path)
        except OSError as error:
            raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from error
        return replace(self, settings=settings, painted=False)

    def _save_region(self, beside: Path) -> Path | None:
        """Under a new name, as earlier results may rest on the old image."""
        if not (ignore := self.references["ignore"]).any():
            return None
        read = [self.inputs.path, *(frames.path for frames in self.inputs.frames.values())]
        read += filter(None, [self.calib, self.settings.film.dark, self.settings.film.flat])
        if beside.parent in {place.resolve() for place in read} or (beside.parent / "target.toml").exists():
            raise InputError(
                f"In {beside.parent}, the image of the region to ignore would pass for a frame. Save elsewhere."
            )
        names = (beside.with_name(f"{beside.stem}_ignore{f'_{n}' * (n > 1)}.png") for n in count(1))
        path = next(name for name in names if not name.exists())
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as temporary:
            Image.fromarray(np.uint8(255) * ignore).save(temporary, "PNG")
        return path

    def _survey(self, condition: str) -> film.Survey:
        if condition not in self._surveys:
            frames, table = self.inputs.frames[condition], self.inputs.table
            settings = with_bore(self.settings, table[table.condition == condition].to_dict("records")[0])
            chosen, given = frames.select(candidates(len(frames))), self.setups.calibration(condition)
            with one_thread():
                survey = survey_frames(
                    chosen, given, settings, False, self.masks.get(condition), self.references
                ).survey
            if survey is None:
                raise InputError(f"No frame of {condition} can be read. Check its files.")
            if len(self._surveys) == KEPT_SURVEYS:
                del self._surveys[next(iter(self._surveys))]
            self._surveys[condition] = survey
        return self._surveys[condition]
