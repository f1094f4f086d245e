"""Which frames of a condition make pairs."""

import math
from dataclasses import dataclass

from plif._wording import some
from plif.errors import InputError
from plif.io import Frames
from plif.io.order import pairs_in_time
from plif.settings.piv import PivSettings

RATE_TOLERANCE = 0.02  # cameras state their frame rate rounded


@dataclass(frozen=True)
class Pairs:
    """The indices of each pair's frames."""

    indices: list[tuple[int, int]]
    pairing: str
    warnings: tuple[str, ...]


def pair_frames(frames: Frames, settings: PivSettings, frame_rate_hz: float) -> Pairs:
    """``frame_rate_hz`` is NaN where it is not known."""
    n, stride, pairing, warnings = len(frames), settings.stride, settings.pairing, []
    sources = [frames.source(index) for index in range(n)]
    named = _by_name(sources)
    apart_s = stride / frame_rate_hz
    in_step = math.isclose(apart_s, settings.dt_s or 0, rel_tol=RATE_TOLERANCE)
    if pairing == "auto":
        if frames.exposures == 2 or 4 * len(named) > n:
            pairing = "double" if frames.exposures == 2 else "ab"
            if stride > 1:
                raise InputError(
                    f"{frames.path} holds ready-made pairs, to which a stride does not apply. Leave it out."
                )
        else:
            pairing = "sequence" if stride > 1 or in_step else "pairs"
            if pairing == "pairs" and n > 2:
                warnings.append("Nothing says how the frames pair, so they are taken as 1-2, 3-4. Set --pairing.")
    if pairing == "double" and frames.exposures != 2:
        raise InputError(
            f"{frames.path} gives no double frames. Choose another --pairing, or take exposure out of [input]."
        )
    if pairing == "ab":
        indices = named
    elif pairing == "sequence":
        indices = pairs_in_time(frames, stride)
        if math.isfinite(apart_s) and not in_step:
            warnings.append(
                f"At {frame_rate_hz:g} Hz the frames of a pair are {apart_s:g} s apart, but dt is {settings.dt_s:g} s. "
                "The velocities use dt: check it."
            )
    else:
        indices = pairs_in_time(frames, 1, overlap=False)
    if not indices:
        remedy = "Their names must differ only in A and B" if pairing == "ab" else "Give more frames"
        raise InputError(f"The {n} frame(s) of {frames.path} make no pair. {remedy}, or choose another --pairing.")
    paired = {index for pair in indices for index in pair}
    if lone := [source for index, source in enumerate(sources) if index not in paired]:
        warnings.append(f"Left out for want of a partner: {some(lone)}.")
    return Pairs(indices, pairing, tuple(warnings))


def _by_name(sources: list[str]) -> list[tuple[int, int]]:
    """Frames whose names differ only in one A against B.

    >>> _by_name(["A001a.tif", "A001b.tif", "A002a.tif", "A003a.tif", "A003b.tif"])
    [(0, 1), (3, 4)]
    """
    free = {source.lower(): index for index, source in enumerate(sources)}
    pairs = []
    for name in list(free):
        partners = (f"{name[:k]}b{name[k + 1 :]}" for k in reversed(range(len(name))) if name[k] == "a")
        if name in free and (partner := next((other for other in partners if other in free), None)):
            pairs.append((free.pop(name), free.pop(partner)))
    return pairs
