"""The words of the ``flags`` column, where they are joined by ``;``."""

from collections.abc import Iterable

SEPARATOR = ";"

CLIPPED = "clipped"
LOW_CONTRAST = "low_contrast"
NO_LASER = "no_laser"
FILM_LEAVES_VIEW = "film_leaves_view"
WALL_NOT_FOUND = "wall_not_found"
ROWS_LOST = "rows_lost"
MISFIT = "misfit"
DUPLICATE = "duplicate"
UNREADABLE = "unreadable"
WRONG_SIZE = "wrong_size"

# Frames with these flags stay in the table and out of the statistics. A clipped edge is corrected, so it counts.
UNTRUSTED = frozenset(
    {LOW_CONTRAST, NO_LASER, FILM_LEAVES_VIEW, WALL_NOT_FOUND, ROWS_LOST, MISFIT, DUPLICATE, UNREADABLE, WRONG_SIZE}
)


def join(flags: Iterable[str]) -> str:
    return SEPARATOR.join(flags)


def split(text: str) -> list[str]:
    return text.split(SEPARATOR) if text else []
