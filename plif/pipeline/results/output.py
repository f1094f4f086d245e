"""Who may write a results folder, and how a new set of files replaces the old."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from plif.errors import InputError, PlifError
from plif.io.atomic import replace_file
from plif.io.records import RUN_FILE, read_json, write_json
from plif.pipeline.engine.locks import hold
from plif.pipeline.results.record import is_ours, read_record

PRIVATE = ".plif"
_PUBLISHING = "publishing"
_CLUTTER = {".ds_store", "thumbs.db", "desktop.ini"}  # what file managers leave in an empty folder
_WINDOWS = os.name == "nt"


class Output:
    """A results folder that this run holds."""

    def __init__(self, path: Path, previous: dict[str, Any], warnings: tuple[str, ...]) -> None:
        self.path = path
        self.checkpoints = path / PRIVATE / "checkpoints"
        self.previous = previous
        """The ``run.json`` that was there; empty if none."""
        self.warnings = warnings

    @contextmanager
    def publish(self, *, keep: Iterable[str] = ()) -> Iterator[Path]:
        """An empty folder to write a whole set of results into, ``run.json`` included; ``keep`` stay as they are.

        Until the block ends without an error, the old results stand untouched. Files of the user's own stay.
        """
        stage, kept = self.path / PRIVATE / "staging", set(keep)
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir()
        try:
            for name in kept:
                _link(self.path / name, stage / name)
            yield stage
            self._move_in(stage, kept)
        finally:
            shutil.rmtree(stage, ignore_errors=True)

    def _move_in(self, stage: Path, kept: set[str]) -> None:
        record = read_json(stage / RUN_FILE)
        found = (path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        record["files"] = sorted(name for name in found if name != RUN_FILE)
        write_json(record, stage / RUN_FILE)
        new = [name for name in record["files"] if name not in kept]
        old = set(self.previous.get("files", ())) - set(record["files"])
        stale = [name for name in old if (self.path / name).resolve().is_relative_to(self.path.resolve())]
        for name in [*new, *stale, RUN_FILE]:
            _check_replaceable(self.path / name)
        marker = self.path / PRIVATE / _PUBLISHING
        marker.touch()
        # Stale ones go first: where names ignore case, one may be the same file as a new one.
        for name in stale:
            if (self.path / name).is_file():
                (self.path / name).unlink()
        for name in [*new, RUN_FILE]:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            replace_file(stage / name, self.path / name)
        marker.unlink()


def check_output(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """Refuse all but a new folder, an empty one or our own results. Returns their ``run.json``, if any."""
    remedy = "Choose a new folder with -o, so that nothing is overwritten."
    if not path.exists():
        return {}
    if not path.is_dir():
        raise InputError(f"{path} is a file. {remedy}")
    record: dict[str, Any] = {}
    with suppress(InputError):
        record = read_json(path / RUN_FILE)
    if is_ours(record):
        return read_record(path, kind, newest)
    if not (path / PRIVATE).is_dir() and any(entry.name.lower() not in _CLUTTER for entry in path.iterdir()):
        raise InputError(f"{path} is not empty and holds no results of plif. {remedy}")
    return {}


@contextmanager
def claim(path: Path, kind: str, newest: int) -> Iterator[Output]:
    """Hold a results folder against other runs."""
    check_output(path, kind, newest)
    with hold(path, path / PRIVATE / "lock") as warnings:
        try:
            yield Output(path, check_output(path, kind, newest), warnings)
        except OSError as error:
            raise PlifError(
                f"The work on {path} stopped: {error.strerror or error} ({error.filename or 'while writing'}). "
                "Finished batches are kept: mend that, and the same command carries on."
            ) from error


def check_whole(path: Path) -> None:
    """Refuse a folder that may mix the files of two runs."""
    if (path / PRIVATE / _PUBLISHING).exists():
        raise InputError(f"A run was stopped while it replaced the files of {path}. Give that run again to finish.")


def _check_replaceable(path: Path) -> None:
    """Windows cannot replace a file that Excel or a notebook has open. Find that out before the first file moves."""
    if _WINDOWS and path.is_file():
        try:
            path.open("r+b").close()
            path.rename(path)  # Refused also where the other program lets us write, as Python and HDF5 do.
        except PermissionError:
            raise PlifError(
                f"{path} is open in another program, or read-only. Close it, and give the same command again."
            ) from None


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:  # FAT and some network shares have no links.
        shutil.copyfile(source, target)
