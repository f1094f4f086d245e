"""One run at a time in a folder."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from plif.errors import InputError, PlifError

_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP}  # as some network file systems answer


@contextmanager
def hold(folder: Path, lock_file: Path) -> Iterator[tuple[str, ...]]:
    """Hold ``folder`` against other runs, and give warnings. The system frees the lock when its process dies."""
    lock = filelock.FileLock(lock_file, timeout=0)
    warnings: tuple[str, ...] = ()
    try:
        lock_file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise PlifError(f"Another run is writing {folder}. Wait for it, or choose another folder with -o.") from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise InputError(
                f"{folder} cannot be written ({error.strerror}). Use a folder that you may write."
            ) from error
        warnings = (f"The file system of {folder} has no locks. Make sure that only one run writes it at a time.",)
    try:
        yield warnings
    finally:
        lock.release()
