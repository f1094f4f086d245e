"""Pieces of the sentences in errors, warnings and captions."""

import difflib
from collections.abc import Iterable, Mapping

MOST_NAMED = 5


def some(names: Iterable[object]) -> str:
    """The first few of a list.

    >>> some(["a", "b"]), some(range(7))
    ('a, b', '0, 1, 2, 3, 4 and 2 more')
    """
    texts = list(map(str, names))
    more = len(texts) - MOST_NAMED
    return ", ".join(texts[:MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def listed(names: Iterable[str]) -> str:
    """As ``some``, for names that a sentence must set off from its own words.

    >>> listed(["a", "b"]), listed("abcdefg")
    ('"a" and "b"', '"a", "b", "c", "d", "e" and 2 more')
    """
    quoted = [f'"{name}"' for name in names]
    return f"{some(quoted[:-1])} and {quoted[-1]}" if 1 < len(quoted) <= MOST_NAMED else some(quoted)


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "frame"), counted(1200, "frame")
    ('1 frame', '1,200 frames')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def size(shape: tuple[int, ...]) -> str:
    """A frame's size with the width first, as camera software gives it.

    >>> size((1040, 1376))
    '1376 x 1040 px'
    """
    return f"{shape[1]} x {shape[0]} px"


def nearest(name: str, names: Iterable[str]) -> str:
    """The one of ``names`` that is most like ``name``, whatever the letter case.

    >>> nearest("AIR800", ["air1000", "air800_water12", "air80"])
    'air80'
    """
    return max(names, key=lambda other: difflib.SequenceMatcher(None, name.casefold(), other.casefold()).ratio())


def grouped(warnings: Mapping[str, Iterable[str]]) -> list[str]:
    """Each different warning once, after the names that it holds for.

    >>> grouped({"a": ["Lossy."], "b": ["Lossy.", "Dim."]})
    ['a, b: Lossy.', 'b: Dim.']
    """
    names: dict[str, list[str]] = {}
    for name, texts in warnings.items():
        for text in dict.fromkeys(texts):
            names.setdefault(text, []).append(name)
    return [f"{some(those)}: {text}" for text, those in names.items()]
