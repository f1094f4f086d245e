"""The JSON files that plif stores, and their format versions."""

import json
from pathlib import Path
from typing import Any

from plif._version import __version__
from plif.errors import InputError
from plif.io.atomic import atomic_path

RUN_FILE = "run.json"


def read_json(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its path and permissions.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Restore it, or make it again.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path} is not a file that plif wrote. Restore it, or make it again.")
    return values


def write_json(values: dict[str, Any], path: Path) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(values, indent=1, allow_nan=False) + "\n", "utf-8", newline="\n")


def check_version(version: Any, newest: int, path: Path) -> None:
    """Refuse a format that a later plif wrote."""
    if type(version) is not int or version < 1:
        raise InputError(f"{path} has no valid format_version. It must be a whole number from 1 to {newest}.")
    if version > newest:
        raise InputError(
            f"{path} has format_version {version}, and plif {__version__} reads up to {newest}. Upgrade plif."
        )
