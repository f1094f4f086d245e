"""Who may write a results folder, and how a new set of files replaces the old."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import xxhash

from plif._wording import some
from plif.errors import InputError, PlifError
from plif.io.atomic import replace_file
from plif.io.records import RUN_FILE, read_json, write_json
from plif.pipeline.engine.locks import Hold, hold
from plif.pipeline.results.previous import duplicate, is_aside, put_aside
from plif.pipeline.results.record import add_warning, is_ours, read_record

PRIVATE = ".plif"
_PUBLISHING = "publishing"
_USERS_OWN = ("exclusions.csv", "corrections/**/*")  # They stay in place, and are part of whole results.
_CLUTTER = {".ds_store", "thumbs.db", "desktop.ini"}  # what file managers leave in an empty folder
_WRITING_S = 2  # FAT's clock is as coarse as this
_WINDOWS = os.name == "nt"


class Output:
    """A results folder that this run holds."""

    def __init__(self, held: Hold, previous: dict[str, Any]) -> None:
        self.path, self.held = held.folder, held
        self.checkpoints = self.path / PRIVATE / "checkpoints"
        self.previous = previous
        """The ``run.json`` that was there; empty if none."""
        self.warnings = list(held.warnings)

    @contextmanager
    def publish(self, *, keep: Iterable[str] = (), keep_previous: bool = False) -> Iterator[Path]:
        """An empty folder to write a whole set of results into, ``run.json`` included; ``keep`` stay as they are.

        Until the block ends without an error, the old results stand untouched. Files of the user's own stay. Edited
        ones go to ``previous/``, and with ``keep_previous`` all the old results do.
        """
        stage, kept = self.held.work / "results", set(keep)
        stage.mkdir()
        try:
            for name in kept:
                duplicate(self.path / name, stage / name, link=True)
            yield stage
            self._move_in(stage, kept, keep_previous)
        finally:
            shutil.rmtree(stage, ignore_errors=True)

    def _move_in(self, stage: Path, kept: set[str], keep_previous: bool) -> None:
        record = read_json(stage / RUN_FILE)
        found = (path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        record["files"] = sorted(name for name in found if name != RUN_FILE)
        new = [name for name in record["files"] if name not in kept]
        old = set(self.previous.get("files", ())) - set(record["files"])
        stale = [name for name in old if (self.path / name).resolve().is_relative_to(self.path.resolve())]
        leaving = [name for name in [*new, *stale, RUN_FILE] if (self.path / name).is_file()]
        for name in leaving:
            _check_replaceable(self.path / name)
        # A kept file keeps its digest too, or an edit would pass for our own writing from here on.
        before = {name: digest for name, digest in self.previous.get("digests", {}).items() if name in kept}
        record["digests"] = {name: before.get(name) or _digest(stage / name) for name in record["files"]}
        self.held.check()
        if warning := self._spare(leaving, kept, record["digests"], keep_previous):
            add_warning(record, warning)
        record["digests"][RUN_FILE] = _record_digest(record)
        write_json(record, stage / RUN_FILE)
        # Each step renames into or out of the work folder, and so fails once another run has taken over.
        work, marker = self.held.work, self.path / PRIVATE / _PUBLISHING
        write_json(record["digests"], work / _PUBLISHING)
        self.held.check()
        replace_file(work / _PUBLISHING, marker)
        # Stale ones go first: where names ignore case, one may be the same file as a new one.
        for name in stale:
            if (self.path / name).is_file():
                replace_file(self.path / name, work / "stale")
        for name in [*new, RUN_FILE]:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            replace_file(stage / name, self.path / name)
        replace_file(marker, work / _PUBLISHING)

    def _spare(self, leaving: list[str], kept: set[str], coming: dict[str, str], whole: bool) -> str:
        """Put aside what would be lost. Returns a warning if the user had edited any of it."""
        marker, stopped = self.path / PRIVATE / _PUBLISHING, {}
        with suppress(InputError):
            stopped = read_json(marker)  # what a run that was stopped had begun to move in
        ours = (self.previous.get("digests", {}), stopped, coming)
        edited = [name for name in leaving if not _is_one_of(self.path / name, [each.get(name) for each in ours])]
        if self.previous and "digests" not in self.previous:
            # Version 1.0 stored none. Times are only a hint, as copying changes them, so all is kept.
            written = (self.path / RUN_FILE).stat().st_mtime + _WRITING_S
            whole, edited = True, [name for name in edited if (self.path / name).stat().st_mtime > written]
        names = edited
        if whole and not stopped:
            own = (path for pattern in _USERS_OWN for path in self.path.glob(pattern) if path.is_file())
            names = [*leaving, *kept, *(path.relative_to(self.path).as_posix() for path in own)]
        if not edited and (not names or ("digests" in self.previous and is_aside(self.path, names))):
            return ""
        aside = put_aside(self.path, set(names), leaving=leaving)
        return f"What you had changed or added is kept in {aside}: {some(edited)}." if edited else ""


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
    with hold(path, path / PRIVATE) as held:
        try:
            yield Output(held, check_output(path, kind, newest))
        except OSError as error:
            raise PlifError(
                f"The work on {path} stopped: {error.strerror or error} ({error.filename or 'while writing'}). "
                "Finished batches are kept: mend that, and the same command carries on."
            ) from error


def check_whole(path: Path) -> None:
    """Refuse a folder that may mix the files of two runs."""
    if (path / PRIVATE / _PUBLISHING).exists():
        raise InputError(f"A run was stopped while it replaced the files of {path}. Repeat that run to finish.")


def _check_replaceable(path: Path) -> None:
    """Windows cannot replace a file that Excel or a notebook has open. Find that out before the first file moves."""
    if _WINDOWS and path.is_file():
        try:
            path.open("r+b").close()
            path.rename(path)  # Refused also where the other program lets us write, as Python and HDF5 do.
        except PermissionError:
            raise PlifError(
                f"{path} is open in another program, or read-only. Close it, and run the same command again."
            ) from None


def _is_one_of(path: Path, digests: list[str | None]) -> bool:
    with suppress(InputError, PermissionError):
        return (_record_digest(read_json(path)) if path.name == RUN_FILE else _digest(path)) in digests
    return False


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, xxhash.xxh3_64).hexdigest()


def _record_digest(record: dict[str, Any]) -> str:
    content = {key: value for key, value in record.items() if key != "digests"}
    return xxhash.xxh3_64_hexdigest(json.dumps(content).encode())
