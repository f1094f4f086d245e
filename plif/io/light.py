"""From counts as the file holds them to counts in proportion to light, the same way for every frame of a recording."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plif.io.time_stamp import Corner, without_time_stamp
from plif.settings.input import InputSettings

SENSOR_BITS = (8, 10, 12, 14, 16)
# The count that a gamma leaves as it is. It is the same for all files, so that a dark frame keeps the frames' scale.
_PIVOT = 255


@dataclass(frozen=True, eq=False)
class Light:
    """What a run undoes in each frame before it measures."""

    settings: InputSettings
    time_stamp: Corner | None = None
    expansion: np.ndarray | None = None
    """For each stored code, counts in proportion to light, where the file compresses them by a curve."""
    full_scale: float = 255
    """The count that `invert` turns into 0."""

    @property
    def undone(self) -> list[str]:
        """What changes, in words."""
        settings = self.settings
        steps = {
            "a time stamp": self.time_stamp,
            "packed codes": self.expansion is not None,
            f"a gamma of {settings.gamma:g}": settings.gamma != 1,
            f"inverted counts up to {self.full_scale:g}": settings.invert,
            f"a second field beside the {settings.field} rows": settings.field != "both",
        }
        return [words for words, applies in steps.items() if applies]

    def dtype(self, stored: np.dtype) -> np.dtype:
        return np.dtype(np.float32) if self.settings.gamma != 1 else stored

    def bit_depth(self, stated: int | None) -> int | None:
        if self.settings.gamma != 1:
            return stated if stated == _PIVOT.bit_length() else None
        return stated if self.expansion is None else int(self.expansion[-1]).bit_length()

    def __call__(self, image: np.ndarray) -> np.ndarray:
        if self.time_stamp:
            image = without_time_stamp(image, self.time_stamp)
        if self.expansion is not None or self.settings.gamma != 1 or self.settings.invert:
            if image.dtype.kind == "f":
                image = self._curve(image)
            else:
                image = self._table[: 256**image.itemsize].astype(self.dtype(image.dtype), copy=False).take(image)
        if self.settings.field != "both":
            image = _one_field(image, int(self.settings.field == "odd"))
        return image

    @cached_property
    def _table(self) -> np.ndarray:
        return np.maximum(self._curve(np.arange(2**16, dtype=np.float32)), 0)

    def _curve(self, counts: np.ndarray) -> np.ndarray:
        light = self._linear(counts)
        return self._linear(np.array([self.full_scale], np.float32)) - light if self.settings.invert else light

    def _linear(self, counts: np.ndarray) -> np.ndarray:
        if self.expansion is not None:
            counts = self.expansion.take(counts.astype(int), mode="clip").astype(np.float32)
        if self.settings.gamma != 1:
            counts = np.sign(counts) * _PIVOT * np.abs(counts / _PIVOT) ** np.float32(self.settings.gamma)
        return counts

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_table"}


def full_scale(images: list[np.ndarray], bit_depth: int | None) -> float:
    """The top of the stated depth, or of the smallest that holds these counts."""
    if bit_depth:
        return 2**bit_depth - 1
    top = max(float(np.max(image, initial=0, where=np.isfinite(image))) for image in images)
    scales = [1] * (images[0].dtype.kind == "f") + [2**bits - 1 for bits in SENSOR_BITS]
    return next((scale for scale in scales if top <= scale), top)


def empty_bits(images: list[np.ndarray]) -> int:
    """How many of the lowest bits no count uses, as when 12 bits are aligned to the top of 16."""
    if images[0].dtype != np.uint16:
        return 0
    used = int(np.bitwise_or.reduce([np.bitwise_or.reduce(image, axis=None) for image in images]))
    return max((used & -used).bit_length() - 1, 0)


def _one_field(image: np.ndarray, first: int) -> np.ndarray:
    """Every other row from `first` is kept, and the rest are the mean of their neighbours."""
    if len(image) < 2:
        return image
    padded = np.pad(image, ((1, 1), (0, 0)), "reflect").astype(np.float32)
    between = (padded[1 - first : -2 : 2] + padded[3 - first :: 2]) / 2
    image = image.copy()
    image[1 - first :: 2] = between if image.dtype.kind == "f" else np.rint(between)
    return image
