"""Frames that a lossy video shows twice, as after a change of its rate. Compression makes them only nearly equal."""

from collections.abc import Callable

import cv2
import numpy as np

# The start of a video shows whether its rate was changed. Only then is all of it decoded.
_MIN_TRIED, _TRIED_PIXELS = 64, 50_000_000
# As when 5 Hz is saved as 60 Hz.
_MAX_REPEATS = 11
# A repeat changes this many times less than the frames before and after it.
_DROP = 2.5
# As shares of the contrast: the most that compression changes a repeat, and a still picture at a key frame.
_CODING_NOISE, _KEY_NOISE = 0.25, 0.4
_BIN = 4


def find_repeats(read: Callable[[int], np.ndarray | None], count: int, keys: frozenset[int]) -> list[int]:
    """The pages that repeat the one before. `keys` are the key frames, at which even a still picture changes."""
    changes, contrasts = [np.inf], [0.0]
    before: np.ndarray | None = None
    page, tried = 0, _MIN_TRIED
    while page < count and (page != tried or _repeats(changes, contrasts, keys)):
        small = None
        if (image := read(page)) is not None and min(image.shape[:2]) >= _BIN:
            tried = max(_MIN_TRIED, _TRIED_PIXELS // image.size)
            small = cv2.resize(image.astype(np.float32), None, fx=1 / _BIN, fy=1 / _BIN, interpolation=cv2.INTER_AREA)
        if page:
            if small is None or before is None or small.shape != before.shape:
                changes.append(np.nan)
            else:
                changes.append(cv2.norm(small, before, cv2.NORM_INF))
            contrasts.append(0 if small is None else float(np.ptp(small)))
        before, page = small, page + 1
    return _repeats(changes, contrasts, keys)


def _repeats(changes: list[float], contrasts: list[float], keys: frozenset[int]) -> list[int]:
    """Runs of small changes between two far larger ones."""
    found: set[int] = set()
    for first in range(1, len(changes)):
        most = 0.0
        for last in range(first, min(first + _MAX_REPEATS, len(changes))):
            if not changes[last] < _CODING_NOISE * contrasts[last]:
                break
            most = max(most, changes[last])
            ends = [end for end in (first - 1, last + 1) if 0 < end < len(changes)]
            moves = any(changes[end] > (_KEY_NOISE if end in keys else _CODING_NOISE) * contrasts[end] for end in ends)
            # Dry frames between wet ones are alike too, but show nothing.
            if moves and all(_DROP * most < changes[end] < _DROP * contrasts[last] for end in ends):
                found.update(range(first, last + 1))
    return sorted(found)
