"""Paths as users give them, and as workers and stored records need them."""

import os
from pathlib import Path

from plif.errors import InputError

PathLike = str | os.PathLike[str]


def absolute(path: PathLike) -> Path:
    """The same place from any working folder. A link keeps its own name, which may be a condition's."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path was expected, and {type(path).__name__} was given. Give that of one file or folder.")
    path = Path(path).expanduser()
    return path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name


def describe(path: Path, folder: Path) -> dict[str, str]:
    """Where an input lies, so that it is found again whether ``folder`` moves with it or without it."""
    try:
        relative = Path(os.path.relpath(path, folder.resolve()))
    except ValueError:  # On another Windows drive.
        relative = path
    return {"relative": relative.as_posix(), "absolute": path.as_posix()}


def places(description: dict[str, str], folder: Path) -> list[Path]:
    """Where to look for an input that ``describe`` recorded."""
    nearby = Path(os.path.normpath(folder.resolve() / description["relative"]))
    return list(dict.fromkeys([nearby, Path(description["absolute"])]))
