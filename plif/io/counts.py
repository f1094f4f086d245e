"""How the stored images of a recording become counts, as a few of them show."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from plif.errors import InputError
from plif.io.false_colour import find_false_colour
from plif.io.formats.base import Reader
from plif.io.frames import Recipe
from plif.io.light import Light, empty_bits, full_scale
from plif.io.pixels import Channel, fluorescent_channel, mosaic_site
from plif.io.time_stamp import find_time_stamp, without_time_stamp
from plif.settings.input import InputSettings

_BLACK_PERCENTILE = 5


class Counts(NamedTuple):
    recipe: Recipe
    images: list[np.ndarray]
    """Those of the usual size, in grey, with their bits aligned as stored."""
    channel: Channel | None
    bit_depth: int | None
    black: float
    empty_bits: int


def study_counts(
    path: Path, stored: list[np.ndarray], readers: list[Reader], recipe: Recipe, warnings: list[str]
) -> Counts:
    """Complete the `recipe`, and add to the `warnings`."""
    settings = recipe.settings
    colour_map = _colour_map(stored, warnings) if settings.channel == "auto" else None
    channel = None if colour_map else _channel(path, stored, settings, warnings)
    recipe = replace(recipe, channel=channel or "brightness", colour_map=colour_map)
    images = [recipe.grey(image) for image in stored]
    usual = Counter((image.shape, image.dtype) for image in images).most_common(1)[0][0]
    images = [image for image in images if (image.shape, image.dtype) == usual]
    if corner := max(filter(None, map(find_time_stamp, images)), default=None):
        images = [without_time_stamp(image, corner) for image in images]
    reader = readers[0]
    stated = Counter(reader.bit_depth for reader in readers).most_common(1)[0][0]
    bit_depth, padding_bits = _bit_depth(path, images, stated, reader.top_aligned, settings, warnings)
    site = None
    if settings.mosaic and stored[0].ndim == 3 and channel:
        warnings.append(f"The setting mosaic under [input] has no effect on {path}, whose frames are in colour.")
    elif settings.mosaic or reader.is_mosaic:
        site = mosaic_site(images)
        if not settings.mosaic:
            warnings.append("The files hold a raw colour mosaic, of which the colour with the most contrast is used.")
    if settings.gamma < 1:
        warnings.append(
            f"gamma = {settings.gamma:g} under [input] undoes a curve that darkened the frames. If it brightened them, "
            f"as a camera's gamma of {settings.gamma:g} does, give {1 / settings.gamma:.3g}."
        )
    light = Light(settings, corner, reader.linear_counts, full_scale(images, bit_depth) if settings.invert else 0)
    recipe = replace(recipe, light=light, mosaic_site=site, padding_bits=padding_bits)
    low = np.concatenate([image[::8, ::8].ravel() for image in images])
    black = float(np.percentile(np.nan_to_num(low, posinf=0, neginf=0), _BLACK_PERCENTILE))
    return Counts(recipe, images, channel, bit_depth, black, empty_bits(images))


def _colour_map(stored: list[np.ndarray], warnings: list[str]) -> str | None:
    if (found := find_false_colour(stored)) is None:
        return None
    if found.name:
        fact = f"The frames are in false colour, and the colour map {found.name} is undone."
    else:
        fact = "The frames look like false colour, which plif cannot undo, so the results are likely to be wrong."
    warnings.append(
        f"{fact} Export the camera's counts in grey; if the colours are its own, set channel under [input]."
    )
    return found.name


def _channel(path: Path, stored: list[np.ndarray], settings: InputSettings, warnings: list[str]) -> Channel | None:
    found = fluorescent_channel(stored)
    if settings.channel != "auto":
        if found is None:
            warnings.append(f"The setting channel under [input] has no effect on {path}, whose frames are grey.")
        return found and settings.channel
    if found == "brightness":
        choice = "no channel stands out, so their brightness is used"
    else:
        choice = f"the {found} channel is used because it shows the most contrast"
    if found:
        warnings.append(f"The frames are in colour, and {choice}. Set channel under [input] to use another.")
    return found


def _is_noisy(image: np.ndarray) -> bool:
    return len(np.unique(image[::4])) > 2


def _bit_depth(
    path: Path, images: list[np.ndarray], stated: int | None, at_top: bool, settings: InputSettings, warnings: list[str]
) -> tuple[int | None, int]:
    """The depth that the counts bear out, and the empty bits below counts that are aligned to the top of 16."""
    bits = settings.bit_depth or stated
    if bits is None or images[0].dtype.kind == "f":
        return settings.bit_depth, 0
    top, stored_bits = max(int(image.max()) for image in images), 8 * images[0].itemsize
    # Noise fills the lowest bit of any camera, however dark the frames.
    if stored_bits == 16 and empty_bits(images) >= 16 - bits and (at_top or top >= 2**bits or _is_noisy(images[0])):
        return bits, 16 - bits
    if top < 2**bits and bits <= stored_bits:
        return bits, 0
    if bits > stored_bits:
        warnings.append(f"{path} stores {stored_bits} bits a pixel, so a depth of {bits} bits does not apply to it.")
        return stored_bits, 0
    cause = f"the counts in {path} reach {top}, above {2**bits - 1}"
    if settings.bit_depth:
        raise InputError(f"bit_depth = {bits} under [input] is wrong: {cause}. Correct it or remove it.")
    warnings.append(f"The stated depth of {bits} bits is not used: {cause}.")
    return None, 0
