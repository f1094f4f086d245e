"""The user's reference images: dark frame, flat frame and region to ignore."""

from collections.abc import Iterable

import numpy as np

from plif._wording import size
from plif.errors import InputError
from plif.io import Frames, open_mask
from plif.pipeline.inputs.conditions import open_companion
from plif.settings import Settings

MAX_AVERAGED = 100  # their noise is then a tenth of a frame's

References = dict[str, np.ndarray]
"""The keyword arguments ``dark``, ``flat`` and ``ignore`` of ``plif.film.survey``."""


def load_references(settings: Settings) -> References:
    means = {key: _mean(frames) for key, frames in _open(settings).items()}
    if "ignore_mask" in means:
        means["ignore"] = means.pop("ignore_mask") != 0
    return means


def check_references(settings: Settings, shapes: Iterable[tuple[int, int]]) -> dict[str, list[str]]:
    """Refuse images that do not fit the frames. Returns their stamps, on which every result depends."""
    opened = _open(settings)
    for shape in set(shapes):
        for key, frames in opened.items():
            if frames.shape != shape:
                raise InputError(
                    f"{key} = {frames.path} is {size(frames.shape)}, but the frames are {size(shape)}. "
                    "Give one of the frames' size."
                )
    return {key: [frames.stamp(index) for index in _used(frames)] for key, frames in opened.items()}


def _open(settings: Settings) -> dict[str, Frames]:
    opened = {}
    for key in ("dark", "flat", "ignore_mask"):
        if path := getattr(settings.film, key):
            try:
                opened[key] = open_mask(path) if key == "ignore_mask" else open_companion(path, settings)
            except InputError as error:
                raise InputError(f"{key} under [film]: {error}") from None
    return opened


def _used(frames: Frames) -> range:
    return range(min(len(frames), MAX_AVERAGED))


def _mean(frames: Frames) -> np.ndarray:
    total = np.zeros(frames.shape)
    for index in _used(frames):
        image = frames[index]
        if image.shape != frames.shape:
            raise InputError(f"{frames.source(index)} in {frames.path} has another size than the rest. Remove it.")
        total += image
    return (total / len(_used(frames))).astype(np.float32)
