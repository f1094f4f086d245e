"""``run.json``: how it begins, and whose it is."""

from datetime import UTC, datetime
from pathlib import Path
from platform import python_version
from typing import Any

from plif._version import __version__
from plif.errors import InputError
from plif.io.records import RUN_FILE, check_version, read_json
from plif.pipeline.engine.digest import package_versions


def new_record(kind: str, format_version: int) -> dict[str, Any]:
    """How every ``run.json`` begins."""
    versions = {"plif": __version__, "python": python_version(), **package_versions()}
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return {"format_version": format_version, "kind": kind, "created": created, "versions": versions}


def read_record(folder: Path, kind: str, newest: int, required: str = "") -> dict[str, Any]:
    """The ``run.json`` of a results folder of this kind, which must have the space-separated keys ``required``."""
    path = folder / RUN_FILE
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the folder that a run wrote.")
    if not path.is_file():
        fault = f"holds no {RUN_FILE}, so it is not a finished results folder" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {fault}. Give the folder that a run wrote.")
    record = read_json(path)
    if not is_ours(record):
        raise InputError(f"{folder} is not a results folder of plif. Give the folder that a run wrote.")
    if record.get("kind") != kind:
        raise InputError(f"{folder} holds {record.get('kind')} results, not {kind} results. Give another folder.")
    check_version(record.get("format_version"), newest, path)
    if missing := [key for key in required.split() if key not in record]:
        raise InputError(f"{path} is damaged: it lacks {missing[0]}. Restore it, or run again.")
    return record


def is_ours(record: dict[str, Any]) -> bool:
    versions = record.get("versions")
    return isinstance(versions, dict) and "plif" in versions


def add_warning(record: dict[str, Any], text: str) -> None:
    """One that lasts until the next run or report. Film results list those apart from the measurement's."""
    warnings = record.setdefault("warnings", [])
    (warnings["statistics"] if isinstance(warnings, dict) else warnings).append(text)
