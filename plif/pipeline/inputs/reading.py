"""Reading frames without letting a bad one stop a run, and choosing those to survey."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from plif import _flags
from plif._wording import size
from plif.errors import FrameError, PlifError
from plif.io import Frames
from plif.pipeline.engine.digest import fingerprint
from plif.pipeline.engine.remote import note_unread

MAX_FRAMES = 32
MIN_FRAMES = 8  # even of huge frames: fewer cannot tell a stain from a droplet
MAX_BYTES = 200_000_000
SPARE = 8  # stand in for damaged frames and copies
# The frames come from the longest of these beginnings that the condition fills, so that new frames at its end
# seldom change the survey, and with it every result.
SPANS = (MAX_FRAMES, 128, 512)
GOLDEN = (5**0.5 - 1) / 2  # even steps could keep time with a wave


@dataclass(frozen=True, eq=False)
class Read:
    """A frame; or the flag and the sentence that say why there is none."""

    image: np.ndarray | None
    flag: str = ""
    fault: str = ""
    retry: bool = False


def read_frame(frames: Frames, index: int) -> Read:
    try:
        image = frames[index]
    except FrameError as error:
        if not frames.path.exists():
            raise PlifError(f"{frames.path} has gone. Bring it back, and the same command carries on.") from error
        note_unread(str(error), partial(frames.select([index]).__getitem__, 0))
        # The system failed to deliver the file, as against the file being damaged.
        may_pass = isinstance(error.__cause__, OSError) and error.__cause__.errno is not None
        return Read(None, _flags.UNREADABLE, str(error), may_pass)
    if image.shape != frames.shape or image.dtype != frames.dtype:
        odd, usual = (f"{size(pixels.shape)} of {8 * pixels.dtype.itemsize} bits" for pixels in (image, frames))
        return Read(None, _flags.WRONG_SIZE, f"{frames.source(index)} is {odd}, and the others are {usual}.")
    return Read(image)


def candidates(n_frames: int) -> list[int]:
    """The frames to survey, in order of preference.

    >>> len(candidates(1000)), candidates(1000) == candidates(2000), sorted(candidates(3))
    (40, True, [0, 1, 2])
    """
    span = max((span for span in SPANS if span <= n_frames), default=n_frames)
    spread = dict.fromkeys(int(step * GOLDEN % 1 * span) for step in range(4 * MAX_FRAMES))
    return list(spread)[: MAX_FRAMES + SPARE]


def sample_frames(frames: Frames) -> tuple[dict[str, np.ndarray], bool]:
    """The first frames that can be read and are no copies, by source; and whether a fault may pass."""
    wanted = np.clip(MAX_BYTES // (np.prod(frames.shape) * frames.dtype.itemsize), MIN_FRAMES, MAX_FRAMES)
    images: dict[str, np.ndarray] = {}
    seen, retry = set(), False
    for index in range(len(frames)):
        if len(images) == wanted:
            break
        read = read_frame(frames, index)
        retry |= read.retry
        if read.image is not None and not ((mark := fingerprint(read.image)) and mark in seen):
            seen.add(mark)
            images[frames.source(index)] = read.image
    return images, retry
