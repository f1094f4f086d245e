"""File names as people read them."""

import re
import unicodedata
from collections.abc import Iterable

_DIGITS = re.compile(r"([0-9]+)")


def fold(name: str) -> str:
    """A name without its letter case, and with accents composed as Windows and Linux write them."""
    return unicodedata.normalize("NFC", name).casefold()


def plain(name: str) -> str:
    """A name without its letter case and accents."""
    if name.isascii():
        return name.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts 9 before 10, whatever the letter case and accents."""
    return [int(part) if index % 2 else part for index, part in enumerate(_DIGITS.split(plain(name)))], name


def file_names(names: Iterable[str]) -> dict[str, str]:
    """A name for each condition's files that any system takes, also one that ignores case.

    >>> file_names(["air 1", "a:b", "A:B"])
    {'air 1': 'air_1', 'a:b': 'a_b', 'A:B': 'A_B_'}
    """
    files: dict[str, str] = {}
    for name in names:
        file = re.sub(r"[^\w.+-]", "_", name)[:100].strip(".") or "_"
        while file.casefold() in (other.casefold() for other in files.values()):
            file += "_"
        files[name] = file
    return files
