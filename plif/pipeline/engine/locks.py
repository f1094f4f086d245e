"""One run at a time in a folder, whatever locks its file system has.

A system lock turns a second run away. Where there are none, or each machine has its own, the second run takes the
folder over: it renames the first one's work folder, from which alone files are moved in. A rename is atomic on every
file system, so the first can publish nothing more. A dead run is taken over in the same way, with no waiting.
"""

import errno
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import filelock

from plif.errors import InputError, PlifError

_ENOTSUPP = 524  # the kernel's own, which Cray's DVS lets through
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, _ENOTSUPP}  # as network file systems answer
_HELD = "held"


@dataclass(frozen=True)
class Hold:
    """A run's hold on a folder."""

    folder: Path
    work: Path
    """A folder of its own, which goes when the hold ends or is taken over."""
    warnings: tuple[str, ...]

    def check(self) -> None:
        # By a file, as a writer may have made the folder again.
        if not (self.work / _HELD).exists():
            raise PlifError(
                f"Another run has taken over {self.folder}, or {self.work.parent} was removed, so this run stops. "
                "Give each run a folder of its own with -o."
            )


@contextmanager
def hold(folder: Path, private: Path) -> Iterator[Hold]:
    """Hold ``folder`` against other runs, by files in ``private``. The system frees a lock when its process dies."""
    # The fallback is a marker file, which would outlive a killed run.
    lock = filelock.FileLock(private / "lock", timeout=0, fallback_to_soft=False)
    work = private / f"staging-{secrets.token_hex(8)}"
    try:
        try:
            private.mkdir(parents=True, exist_ok=True)
            warnings = _acquire(lock, folder)
            _take_over(work)
        except OSError as error:
            raise InputError(
                f"{folder} cannot be written ({error.strerror}). Use a folder that you may write."
            ) from error
        held = Hold(folder, work, warnings)
        try:
            yield held
        except Exception:
            held.check()  # Files that vanish are only the symptom.
            raise
    finally:
        shutil.rmtree(work, ignore_errors=True)
        lock.release()


def _acquire(lock: filelock.BaseFileLock, folder: Path) -> tuple[str, ...]:
    try:
        lock.acquire()
    except filelock.Timeout:
        raise PlifError(f"Another run is writing {folder}. Wait for it, or choose another folder with -o.") from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return (f"The file system of {folder} has no locks, so a second run into that folder would stop the first.",)
    return ()


def _take_over(work: Path) -> None:
    """Ours is made first: of two runs that start together, at least one then sees the other."""
    work.mkdir()
    (work / _HELD).touch()
    for other in list(work.parent.glob("staging*")):
        if other != work:
            with suppress(FileNotFoundError):
                shutil.rmtree(other.rename(other.with_name(f"staging-{secrets.token_hex(8)}")), ignore_errors=True)
