"""From an image as stored to a 2-D array of counts."""

from collections.abc import Sequence
from typing import Literal

import cv2
import numpy as np

Channel = Literal["red", "green", "blue", "brightness"]
_COLOURS: tuple[Channel, ...] = ("red", "green", "blue")
# The weights of ITU-R BT.601, by which videos store brightness.
_BRIGHTNESS = np.array([0.299, 0.587, 0.114], np.float32)

# Rhodamine glows orange-red and the laser is green, so red wins unless another channel is clearly stronger.
_RED_PREFERENCE = 1.25
# Where the weakest channel has this much of the strongest one's contrast, the picture is only tinted.
_TINTED = 0.75
# Chroma noise leaves the channels of a grey video this far apart, as a fraction of the contrast.
_GREY_TOLERANCE = 0.02
# Leaves out hot pixels and glints of the laser, and still sees a film that fills 1 % of the frame.
_CONTRAST_PERCENTILES = (0.5, 99.5)
_SAMPLED_PIXELS = 100_000


def to_counts(image: np.ndarray, channel: Channel) -> np.ndarray:
    """C-contiguous uint8 or uint16 where the values fit, else float32."""
    with np.errstate(over="ignore", invalid="ignore"):
        if image.ndim == 3:
            image = _one_channel(image, channel)
        dtype: type = np.float32
        if image.dtype.kind in "ub" and image.itemsize <= 2:
            dtype = np.uint8 if image.itemsize == 1 else np.uint16
        elif image.dtype.kind in "iu" and image.min() >= 0 and image.max() < 2**16:
            dtype = np.uint16
        return np.ascontiguousarray(image, dtype)


def fluorescent_channel(images: Sequence[np.ndarray]) -> Channel | None:
    """The colour with the most contrast; brightness if all have about as much; None if the images are grey."""
    colours = [sampled_colours(image) for image in images if image.ndim == 3 and image.shape[2] >= 3]
    if not colours:
        return None
    contrast = np.sum([np.ptp(np.percentile(pixels, _CONTRAST_PERCENTILES, axis=0), axis=0) for pixels in colours], 0)
    if sum(np.ptp(pixels, axis=1).mean() for pixels in colours) <= _GREY_TOLERANCE * contrast.max():
        return None
    if contrast.min() > _TINTED * contrast.max():
        return "brightness"
    return _COLOURS[int(np.argmax(contrast * [_RED_PREFERENCE, 1, 1]))]


def mosaic_site(images: Sequence[np.ndarray]) -> tuple[int, int]:
    """Row and column, within a Bayer mosaic's cell of four, of the colour with the most contrast."""

    def contrast(site: tuple[int, int]) -> float:
        parts = (np.nan_to_num(image[site[0] :: 2, site[1] :: 2]) for image in images)
        return sum(float(np.ptp(np.percentile(part, _CONTRAST_PERCENTILES))) for part in parts if part.size)

    return max([(0, 0), (0, 1), (1, 0), (1, 1)], key=contrast)


def from_mosaic(image: np.ndarray, site: tuple[int, int]) -> np.ndarray:
    """One colour of a Bayer mosaic, interpolated to every pixel."""
    own = np.zeros_like(image)
    own[site[0] :: 2, site[1] :: 2] = image[site[0] :: 2, site[1] :: 2]
    weights = np.array([0.5, 1, 0.5])
    return cv2.sepFilter2D(own, -1, weights, weights)


def _one_channel(image: np.ndarray, channel: Channel) -> np.ndarray:
    if image.shape[2] < 3:
        return image[..., 0]
    if channel != "brightness":
        return image[..., _COLOURS.index(channel)]
    red, green, blue = (np.ascontiguousarray(image[..., index]) for index in range(3))
    if np.array_equal(red, green) and np.array_equal(red, blue):
        return red
    mixed = red * _BRIGHTNESS[0] + green * _BRIGHTNESS[1] + blue * _BRIGHTNESS[2]
    return mixed if image.dtype.kind == "f" else np.rint(mixed).astype(image.dtype)


def sampled_colours(image: np.ndarray) -> np.ndarray:
    """(pixels, RGB), spread over an image."""
    step = max(1, round((image.shape[0] * image.shape[1] / _SAMPLED_PIXELS) ** 0.5))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.nan_to_num(image[::step, ::step, :3].reshape(-1, 3).astype(np.float32), posinf=0, neginf=0).astype(
            float
        )
