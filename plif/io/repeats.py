"""Frames that a lossy video shows twice, as after a change of its rate. Compression makes them only nearly equal."""

from collections.abc import Callable

import cv2
import numpy as np

# The start of a video shows whether its rate was changed. Only then is all of it decoded.
_MIN_TRIED, _TRIED_PIXELS = 64, 50_000_000
# As when 5 Hz is saved as 60 Hz.
_MAX_REPEATS = 11
# A repeat changes this many times less than the frames before and after it, and by less than this share of contrast.
_DROP, _CODING_NOISE = 3.0, 0.15
_BIN = 4


def find_repeats(read: Callable[[int], np.ndarray | None], count: int, keys: frozenset[int]) -> list[int]:
    """The pages that repeat the one before. `keys` are the key frames, at which even a still picture changes."""
    changes, limits = [np.inf], [0.0]
    before: np.ndarray | None = None
    page, tried = 0, _MIN_TRIED
    while page < count and (page != tried or _repeats(changes, limits, keys)):
        small = None
        if (image := read(page)) is not None and min(image.shape[:2]) >= _BIN:
            tried = max(_MIN_TRIED, _TRIED_PIXELS // image.size)
            small = cv2.resize(image.astype(np.float32), None, fx=1 / _BIN, fy=1 / _BIN, interpolation=cv2.INTER_AREA)
        if page:
            if small is None or before is None or small.shape != before.shape:
                changes.append(np.nan)
            else:
                changes.append(cv2.norm(small, before, cv2.NORM_INF))
            limits.append(0 if small is None else _CODING_NOISE * float(np.ptp(small)))
        before, page = small, page + 1
    return _repeats(changes, limits, keys)


def _repeats(changes: list[float], limits: list[float], keys: frozenset[int]) -> list[int]:
    """Runs of small changes between two far larger ones."""
    found: set[int] = set()
    for first in range(1, len(changes)):
        most = 0.0
        for last in range(first, min(first + _MAX_REPEATS, len(changes))):
            if not changes[last] < limits[last]:
                break
            most = max(most, changes[last])
            ends = [end for end in (first - 1, last + 1) if 0 < end < len(changes)]
            moves = any(end not in keys and changes[end] > limits[end] for end in ends)
            if moves and all(changes[end] > _DROP * most for end in ends):
                found.update(range(first, last + 1))
    return sorted(found)
