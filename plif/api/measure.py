"""One frame in one call."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plif import film
from plif._wording import size
from plif.api.progress import warn
from plif.calibration import Calibration, plain_scale
from plif.errors import InputError
from plif.io import Frames
from plif.io.paths import PathLike
from plif.io.pixels import to_counts
from plif.pipeline.engine.threads import one_thread
from plif.pipeline.film.remeasure import Remeasured
from plif.pipeline.film.survey import survey_frames, survey_images
from plif.pipeline.inputs.masks import Segmenter, SegmentFunction
from plif.pipeline.inputs.optics import with_optics
from plif.pipeline.inputs.reading import candidates
from plif.pipeline.inputs.references import check_references, load_references
from plif.pipeline.inputs.settings_files import as_settings
from plif.pipeline.inputs.targets import saved_setup
from plif.report.views.inspection import Inspection
from plif.settings import Settings


def measure(
    image: ArrayLike,
    calibration: Calibration | None = None,
    *,
    settings: Settings | PathLike | None = None,
    survey: Frames | Iterable[ArrayLike] | None = None,
    segmenter: SegmentFunction | None = None,
) -> Inspection:
    """Measure the film, droplets and bubbles of one frame. The result draws itself in a notebook.

    Parameters
    ----------
    image
        A 2-D array of counts.
    calibration
        From ``calibrate`` or ``load_calibration``. Without one, ``settings`` must give ``pixel_size_mm``.
    settings
        A ``Settings``, or the path of a TOML file, as for a whole run.
    survey
        Frames of the same condition, which show what stays put: the wall, the lighting and stains. One frame alone
        cannot tell a stain from a droplet. With the condition's ``Frames``, the numbers are those of a run.
    segmenter
        A function that turns the frame into a label image, as for ``run``.

    Examples
    --------
    >>> frames = plif.open_frames("sample_data/frames/air1000_water25")
    >>> found = plif.measure(frames[3], plif.calibrate("sample_data/calib"), survey=frames)
    >>> found.flags, 0.05 < found.thickness_mm < 0.3
    ((), True)
    """
    settings, counts = as_settings(settings), _counts(image, "image")
    aspect = settings.input.pixel_aspect or (survey._sample.pixel_aspect if isinstance(survey, Frames) else 1.0)
    calibration, warnings = _calibration(calibration, counts.shape, aspect, settings)
    check_references(settings, [calibration.shape])
    if settings.film.masks and segmenter is None:
        raise InputError("One image has no name by which to find it in masks under [film]. Give a segmenter.")
    masks = None if segmenter is None else Segmenter(segmenter)
    labels = masks.labels("the image", counts) if masks else None
    with one_thread():
        if isinstance(survey, Frames):
            surveyed = _survey_frames(survey, counts, calibration, settings, masks)
            warnings += _uncovered(survey)
        else:
            images = [counts] if survey is None else _Images(survey, counts)
            films = [] if labels is None else [film.film_of(labels)]
            surveyed = survey_images(images, calibration, settings, load_references(settings), films)
    inputs = (survey.path,) if isinstance(survey, Frames) else ()
    found = replace(
        Inspection._of(Remeasured.of(counts, labels, surveyed)),
        warnings=(*warnings, *surveyed.warnings),
        _inputs=inputs,
    )
    warn(found.warnings)
    return found


def _counts(image: ArrayLike, name: str) -> np.ndarray:
    array = np.array(image) if not isinstance(image, Frames) else np.empty(())
    if array.ndim != 2 or array.dtype.kind not in "uif" or not array.size:
        what = f"has the shape {array.shape} and the type {array.dtype}" if array.ndim else f"is {image!r}"
        raise InputError(f"{name} {what}. Give a 2-D array of counts, such as plif.open_frames(path)[0].")
    return to_counts(array, "brightness")


def _calibration(
    given: Calibration | None, shape: tuple[int, int], aspect: float, settings: Settings
) -> tuple[Calibration, list[str]]:
    pixel_size_mm = settings.calibration.pixel_size_mm
    if given is None and pixel_size_mm is not None:
        return with_optics(plain_scale(pixel_size_mm, aspect, shape, settings.calibration), settings)[0], []
    if not isinstance(given, Calibration):
        raise InputError(
            f"{given!r} is no calibration. Give one from plif.calibrate or plif.load_calibration, or set "
            "pixel_size_mm under [calibration]."
        )
    if pixel_size_mm is not None:
        raise InputError("Both a calibration and a pixel size were given. Leave one out: a target is more accurate.")
    setup = saved_setup(given, settings).for_frames(shape, "The image is")
    return setup.calibration, list(setup.warnings)


def _check_alike(other: np.ndarray | Frames, counts: np.ndarray) -> None:
    if other.shape != counts.shape or other.dtype != counts.dtype:
        raise InputError(
            f"survey holds frames of {size(other.shape)} and {other.dtype}, but the image is {size(counts.shape)} "
            f"and {counts.dtype}. Give frames of the image's own condition."
        )


class _Images(Sequence[np.ndarray]):
    """A user's stack. It may be lazy and huge, so only the frames that are asked for are read and checked."""

    def __init__(self, stack: Any, like: np.ndarray) -> None:
        if isinstance(stack, str) or not isinstance(stack, Iterable):
            raise InputError(f"survey = {stack!r} holds no images. Give plif.open_frames(path), or 2-D arrays.")
        self._stack = stack if isinstance(stack, Sized) and hasattr(stack, "__getitem__") else list(stack)
        self._like = like
        if not len(self):
            raise InputError("survey is empty. Give frames of the image's condition, or leave it out.")

    def __len__(self) -> int:
        return len(self._stack)

    def __getitem__(self, index: Any) -> Any:
        image = _counts(self._stack[index], "A frame of survey")
        _check_alike(image, self._like)
        return image


def _survey_frames(
    frames: Frames, counts: np.ndarray, calibration: Calibration, settings: Settings, masks: Segmenter | None
) -> film.Survey:
    _check_alike(frames, counts)
    chosen = frames.select(candidates(len(frames)) if len(frames) else [])
    survey = survey_frames(chosen, calibration, settings, False, masks, load_references(settings)).survey
    if survey is None:
        raise InputError(f"No frame of survey, from {frames.path}, can be read. Check its files.")
    return survey


def _uncovered(frames: Frames) -> list[str]:
    if not (pending := frames._recipe.pending):
        return []
    return [
        f"The frames of {frames.path} hold {' and '.join(pending)}, which a run undoes. To measure as it does, "
        "take both image and survey from frames.for_measuring()."
    ]
