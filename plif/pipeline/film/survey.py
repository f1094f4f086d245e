"""The third stage: learn from some frames of a condition what stays put."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plif import film
from plif.calibration import Calibration
from plif.io import Frames
from plif.pipeline.engine.checkpoints import Arrays, pack, to_retry, unpack
from plif.pipeline.inputs.masks import Masks
from plif.pipeline.inputs.reading import MAX_FRAMES, candidates, sample_frames
from plif.pipeline.inputs.references import References
from plif.settings import Settings

WALL_MASKS = 6  # enough to show a wall that is partly dry; a segmenter may take seconds for each


@dataclass(frozen=True)
class Surveyed:
    """A survey, and how it came about."""

    survey: film.Survey | None
    """None if none of the frames could be read."""
    sources: list[str]
    retry: bool
    masks: Masks | None
    """They travel with the survey, so that a large model is sent once for each condition."""


@dataclass(frozen=True)
class SurveyRecord:
    """What the results keep of a survey."""

    calibration: Calibration
    sources: list[str] = field(default_factory=list)
    wall_found: bool = False
    axial_mm: np.ndarray = field(default_factory=lambda: np.empty(0))
    facts: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def with_bore(settings: Settings, given: Mapping[Any, Any]) -> Settings:
    """The settings of one condition: the bore in its row of the table wins, as the optics need it."""
    bore = given.get("pipe_diameter_mm")
    return settings.replace(rig={"pipe_diameter_mm": float(bore)}) if bore and bore > 0 else settings


def survey_frames(
    frames: Frames,
    calibration: Calibration,
    settings: Settings,
    keep_wall: bool,
    masks: Masks | None,
    references: References,
) -> Surveyed:
    """Survey the first of ``frames`` that can be read and are no copies."""
    images, retry = sample_frames(frames)
    if not images:
        return Surveyed(None, [], retry, masks)
    options: dict[str, Any] = {"bit_depth": frames.bit_depth, "keep_wall": keep_wall, **references}
    if masks:
        options["films"] = [film.film_of(masks.labels(*item)) for item in list(images.items())[:WALL_MASKS]]
    return Surveyed(
        film.survey_frames(list(images.values()), calibration, settings, **options), list(images), retry, masks
    )


def describe_survey(surveyed: Surveyed) -> Arrays:
    """The part of a survey that leaves the worker."""
    arrays = to_retry(surveyed.retry)
    if (survey := surveyed.survey) is None:
        return arrays
    record = {
        "calibration": survey.calibration.to_dict(),
        "sources": surveyed.sources,
        "wall_found": bool(survey.wall_found),
        "facts": {name: float(value) for name, value in survey.facts.items()},
        "warnings": survey.warnings,
    }
    return arrays | pack(record) | {"axial_mm": survey.axial_mm}


def read_survey(arrays: Arrays, given: Calibration) -> SurveyRecord:
    """The inverse of ``describe_survey``."""
    if "record" not in arrays:
        return SurveyRecord(given)
    record = unpack(arrays)
    record.update(calibration=Calibration.from_dict(record["calibration"]), warnings=tuple(record["warnings"]))
    return SurveyRecord(**record, axial_mm=arrays["axial_mm"])


def survey_images(
    images: Sequence[np.ndarray],
    calibration: Calibration,
    settings: Settings,
    references: References,
    films: Sequence[np.ndarray] = (),
) -> film.Survey:
    """Survey frames that are in memory."""
    options: dict[str, Any] = {"bit_depth": settings.input.bit_depth, "films": films, **references}
    return film.survey_frames(
        [images[i] for i in candidates(len(images))[:MAX_FRAMES]], calibration, settings, **options
    )
