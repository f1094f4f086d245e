"""File names as people read them."""

import re
import unicodedata

DIGITS = re.compile(r"([0-9]+)")


def fold(name: str) -> str:
    """A name without its letter case, and with accents composed as Windows and Linux write them."""
    return unicodedata.normalize("NFC", name).casefold()


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts 9 before 10, whatever the letter case and accents."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return [int(part) if index % 2 else part for index, part in enumerate(DIGITS.split(plain))], name
