"""The order of frames and their places in time, from the numbers in their names or from their time stamps.

A place counts frame intervals from the first frame, so it skips where frames are missing.
"""

import functools
import itertools
import os
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from plif._wording import some
from plif.io.names import plain

# Fewer files than this do not show what the frames of a folder are called.
MIN_SERIES = 3
# Whole numbers that rise unevenly, and always by more than this, are times and not a counter.
_MAX_COUNTER_STEP = 10
# Rounding and jitter move a time by less than this share of the interval.
_JITTER = 0.3
# A longer wait is a pause, of no whole number of intervals.
_MAX_MISSING = 4
_SECONDS = {"ns": 1e-9, "us": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}

_WHOLE = re.compile(r"(?P<sign>[-+]?)(?P<value>[0-9]+)")
_DECIMAL = re.compile(
    r"(?P<sign>[-+]?)(?P<value>(?<![0-9][.,])[0-9]+(?:[.,p][0-9]+)?(?:e[-+][0-9]{1,2})?(?![.,]?[0-9])|[0-9]+)"
    rf"(?:[ _]?(?P<unit>{'|'.join(_SECONDS)})(?![a-z]))?"
)
_CLOCK = re.compile(r"(?<![0-9])([01][0-9]|2[0-3])([-_.:]?)([0-5][0-9])\2([0-5][0-9])(?:[-_.]?([0-9]+))?(?=[^0-9]*$)")


class _Name(NamedTuple):
    """A name cut into its numbers, and the text before, between and after them."""

    texts: list[str]
    numbers: list[float]

    @property
    def key(self) -> list[object]:
        return [*itertools.chain(*zip(self.texts, self.numbers, strict=False)), self.texts[-1]]


class Order(NamedTuple):
    """The files of a recording in the order of time."""

    names: list[str]
    places: list[int]
    warnings: list[str]


class Timed(Protocol):
    """What pairing needs of frames."""

    @property
    def _places(self) -> list[int]: ...


def template(stem: str) -> str:
    """What the names of one series have in common.

    >>> template("Img-0005"), template("Img0003"), template("t_0.05ms"), template("t_900us")
    ('img#', 'img#', 't#', 't#')
    """
    return re.sub(r"[\s_.-]", "", _DECIMAL.sub("#", plain(stem)))


def in_order(folder: object, stems: dict[str, str], series: set[str]) -> Order:
    """Sort files, given with their stems. Those in `series` are named alike, and their numbering is checked.

    In a name, 1.10 may be a time or a counter, and 093100 a counter or a time of day. The reading under which the
    series steps most evenly is taken.
    """
    texts = {name: plain(stem) for name, stem in stems.items()}
    # What all names share, up to a letter that is no part of a number, need not be read each time.
    shared = re.match(".*(?=[a-df-oq-z])|", os.path.commonprefix(list(texts.values())))  # noqa: RUF071
    texts = {name: text[shared.end() if shared else 0 :] for name, text in texts.items()}
    signed = _signs(list(texts.values()))
    readings = [{name: _cut(text, _WHOLE, signed) for name, text in texts.items()}]
    if any(re.search(r"[0-9]([.,pe][-+]?[0-9]|[ _]?[nuμm]?s)", text) for text in texts.values()):
        readings.insert(0, {name: _cut(text, _DECIMAL, signed) for name, text in texts.items()})
        if any(re.search(r"[0-9][.,p][0-9]+[ _]?[nuμm]?s(?![a-z])", text) for text in texts.values()):
            del readings[1]  # A counter has no unit.
    if all(map(_CLOCK.search, texts.values())):
        readings.append({name: _cut_clock(at, signed) for name, text in texts.items() if (at := _CLOCK.search(text))})
    trials = []
    for reading in readings:
        names = sorted(reading, key=lambda name: (reading[name].key, name))
        rows = [reading[name].numbers for name in names if name in series]
        fields = [field for field in zip(*rows, strict=False) if len(set(field)) > 1]
        # Beside a counter, a name may hold a time, which jumps about.
        counter = max(fields, key=lambda field: (_ones(field), _evenness(field)), default=())
        trials.append((_evenness(counter), names, counter, len(fields)))
    _, names, counter, varying = max(trials, key=lambda trial: trial[0])
    places, warnings = _numbering(folder, [name for name in names if name in series], counter, varying)
    return Order(names, places if len(places) == len(names) else list(range(len(names))), warnings)


def places_of(times: Sequence[float], interval: float, longest: float) -> list[int]:
    """From time stamps, where a wait above `longest` means that frames are missing."""
    steps = [max(round(step / interval), 2) if step > longest else 1 for step in np.diff(times).tolist()]
    return list(itertools.accumulate(steps, initial=0))


def after_pause(place: int) -> int:
    """The place of the frame that follows a wait of unknown length: even, so that it starts a pair."""
    return place + 2 + place % 2


def pairs_in_time(frames: Timed, stride: int = 1, *, overlap: bool = True) -> list[tuple[int, int]]:
    """The indices of frames that are `stride` intervals apart: 1-2, 2-3 and so on, or without `overlap` 1-2, 3-4.

    No pair spans missing frames or holds a video's repeat.
    """
    at: dict[int, int] = {}
    for index, place in enumerate(frames._places):
        at.setdefault(place, index)
    return [(at[place], at[place + stride]) for place in at if place + stride in at and (overlap or place % 2 == 0)]


def _signs(texts: list[str]) -> Callable[[str], bool]:
    """Whether a dash after this start of a name is a minus: where other names do without it, or it parts nothing."""

    @functools.cache
    def start(text: str) -> str:
        return re.sub("[-+]?[0-9]+", "#", text)

    if not any("-" in text for text in texts):
        return lambda before: False
    numbers = ((text, at) for text in texts for at in _WHOLE.finditer(text))
    bare = {start(text[: at.start() + (at["sign"] == "-")]) for text, at in numbers}
    return lambda before: before[-1:] in "_=(" or start(before) in bare


def _cut(text: str, pattern: re.Pattern[str], signed: Callable[[str], bool]) -> _Name:
    name, end = _Name([], []), 0
    for match in pattern.finditer(text):
        digits, unit = match["value"], match.groupdict().get("unit")
        value = int(digits) if digits.isdigit() else float(re.sub("[,p]", ".", digits))
        is_sign = match["sign"] == "+" or (match["sign"] == "-" and signed(text[: match.start()]))
        name.texts.append(text[end : match.start() if is_sign else match.start("value")])
        name.numbers.append((-value if is_sign and match["sign"] == "-" else value) * _SECONDS.get(unit or "", 1))
        end = match.end()
    name.texts.append(text[end:])
    return name


def _cut_clock(clock: re.Match[str], signed: Callable[[str], bool]) -> _Name:
    texts, numbers = _cut(clock.string[: clock.start()], _WHOLE, signed)
    seconds = 3600 * int(clock[1]) + 60 * int(clock[3]) + float(f"{clock[4]}.{clock[5] or 0}")
    return _Name([*texts, clock.string[clock.end() :]], [*numbers, seconds])


def _ones(values: Sequence[float]) -> int:
    return sum(b - a == 1 for a, b in itertools.pairwise(values))


def _evenness(values: Sequence[float]) -> int:
    """How many steps are about the usual one."""
    steps = np.diff(np.array([value - values[0] for value in values], float))
    if not np.any(steps > 0):
        return 0
    return int(np.sum(np.abs(steps / np.quantile(steps[steps > 0], 0.5, method="lower") - 1) < _JITTER))


def _numbering(folder: object, names: list[str], counter: Sequence[float], varying: int) -> tuple[list[int], list[str]]:
    """Places, if the counter gives them, and a warning if it skips or repeats numbers."""
    steps = [b - a for a, b in itertools.pairwise(counter)]
    if 0 in steps and varying == 1:
        twins = [name for name, step in zip(names[1:], steps, strict=True) if step == 0]
        return [], [f"In {folder}, the number of {some(twins)} is used twice. Remove any file that is a copy."]
    interval = _interval(steps)
    counts = [step / interval for step in steps] if interval else []
    is_exact = all(isinstance(step, int) and count % 1 == 0 for step, count in zip(steps, counts, strict=False))
    # Names that come in twos are those of double frames, with a pause after each.
    in_twos = {round(count) for count in counts[::2]} == {1} and min(counts[1::2], default=0) > _MAX_MISSING
    in_twos &= len(counts) > MIN_SERIES
    places = [0]
    for count in counts:
        is_pause = count < 0 or (round(count) > 1 and (in_twos or (count > _MAX_MISSING and not is_exact)))
        places.append(after_pause(places[-1]) if is_pause else places[-1] + round(count))
    if 0 in steps:
        places = []
    if restarts := [name for name, step in zip(names[1:], steps, strict=True) if step < 0]:
        return places, [
            f"The numbering in {folder} starts again at {some(restarts)}, and all files are read as one recording. "
            "If they come from several cameras or runs, set pattern under [input] to choose the files."
        ]
    gaps = [index for index, count in enumerate(counts) if round(count) > 1]
    if not gaps or in_twos:
        return places, []
    ends = [(counter[index] + interval, counter[index + 1] - interval) for index in gaps]
    missing = [str(a) if a == b else f"{a} to {b}" for a, b in ends] if is_exact else []
    return places, [
        f"The numbering in {folder} has gaps: {some(missing or [f'those after {names[k]}' for k in gaps])} missing. "
        "The frames are counted without them, so times and wave frequencies may be off. Copy the missing files if "
        "they exist."
    ]


def _interval(steps: list[float]) -> float:
    """The step from one frame to the next; 0 if the steps are too uneven to tell."""
    rising = [step for step in steps if step > 0]
    if not rising:
        return 0
    least = min(rising)
    if all(isinstance(step, int) for step in rising):
        if len(steps) >= MIN_SERIES - 1 and not any(step % least for step in rising):
            return least
        # Times that are rounded to whole numbers step by 3, 3, 4.
        is_rounded = least > 1 and sum(step <= least + 1 for step in rising) > max(0.7 * len(rising), MIN_SERIES)
        if least <= _MAX_COUNTER_STEP and not is_rounded:
            return 1
    usual = float(np.mean([step for step in rising if step < (1.5 + _JITTER) * least]))
    counts = np.array(rising) / usual
    return usual if np.all((np.abs(counts - np.rint(counts)) < _JITTER) | (counts > _MAX_MISSING)) else 0
