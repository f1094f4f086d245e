"""Pixels that software wrote over the scene: data strips, scale bars and fill values.

They hold one value in every frame. So do a clipped film and a core at zero, but those fade into their surroundings.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

MIN_PATCH_PX = 30
MOST_VALUES, MOST_PATCHES = 4, 12
LETTER_PX = 31  # writing on a strip is closed over
ABRUPT = 0.8  # of the contrast three pixels out, that the first pixel has; and the share of the rim that shows it
LIT = 0.25  # of the scene's range
_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class Spread:
    """Of each pixel over the surveyed frames."""

    least: np.ndarray
    mean: np.ndarray
    most: np.ndarray

    @classmethod
    def of(cls, frames: Sequence[np.ndarray], mean: np.ndarray) -> "Spread":
        least, most = frames[0].copy(), frames[0].copy()
        for frame in frames[1:]:
            np.fmin(least, frame, out=least)
            np.fmax(most, frame, out=most)
        return cls(least, mean, most)


def burnt_in(spread: Spread) -> np.ndarray:
    """True on such patches, with the writing on them."""
    flat = cv2.erode(spread.least, _SQUARE) == cv2.dilate(spread.most, _SQUARE)
    values, counts = np.unique(spread.least[::2, ::2][flat[::2, ::2]], return_counts=True)
    found = np.zeros(flat.shape, bool)
    for index in np.argsort(-counts)[:MOST_VALUES]:
        if 4 * counts[index] < MIN_PATCH_PX:
            break
        same = cv2.dilate((flat & (spread.least == values[index])).view(np.uint8), _SQUARE)
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(same)
        for label in 1 + np.argsort(-boxes[1:, cv2.CC_STAT_AREA])[:MOST_PATCHES]:
            left, top, width, height, area = boxes[label]
            box = np.s_[max(top - 4, 0) : top + height + 4, max(left - 4, 0) : left + width + 4]
            if area >= MIN_PATCH_PX:
                patch = _closed(labels[box] == label)
                found[box] |= patch & _is_written(patch, box, float(values[index]), spread, flat)
    return found


def _closed(patch: np.ndarray) -> np.ndarray:
    padded = np.pad(patch.view(np.uint8), LETTER_PX)
    closed = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((LETTER_PX, LETTER_PX), np.uint8))
    return closed[LETTER_PX:-LETTER_PX, LETTER_PX:-LETTER_PX] > 0


def _is_written(patch: np.ndarray, box: tuple[slice, slice], value: float, spread: Spread, flat: np.ndarray) -> bool:
    away = cv2.distanceTransform((~patch).view(np.uint8), cv2.DIST_C, 3)
    rim, further = away == 1, away == 3
    if not further.any() or flat[box][further].mean() > 0.5:  # frames that were drawn have no noise anywhere
        return False
    beside, beyond = (float(np.median(spread.mean[box][ring])) for ring in (rim, further))
    never = (spread.least[box][rim] > value) | (spread.most[box][rim] < value)
    if never.mean() < ABRUPT or abs(beside - value) < ABRUPT * abs(beyond - value):
        return False
    dark, bright = np.percentile(spread.mean[::4, ::4][~flat[::4, ::4]], [1, 99.5])
    if value > beside:  # unless it is a still film, clipped and very sharp
        length = int(np.argmax(patch.shape))
        return patch.shape[length] < flat.shape[length] or bool(patch.take([0, -1], 1 - length).any())
    # Where the user has blacked out all behind the wall, that edge is needed.
    return beside < dark + LIT * (bright - dark) or value < dark - (bright - dark)
