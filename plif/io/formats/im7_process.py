"""readim7 in processes of its own: its C code can crash at a damaged file, and it holds the GIL while it decodes."""

import atexit
import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from plif._process import CallFailedError, Process, ProcessDiedError

# By process id, since a fork must not share its parent's pipes. There are as many as threads have read at once.
_idle: dict[int, list[Process]] = {}


def read_im7(path: Path) -> tuple[Any, dict[bytes, bytes]]:
    """The images of a file and its attributes. Raises RuntimeError with the cause."""
    idle = _idle.setdefault(os.getpid(), [])
    process = _take(idle)
    try:
        return process.call(_read, str(path))
    except ProcessDiedError:
        raise RuntimeError("readim7 crashed on it") from None
    except CallFailedError as error:
        raise RuntimeError(str(error)) from None
    finally:
        if process.alive:
            idle.append(process)


def _take(idle: list[Process]) -> Process:
    with contextlib.suppress(IndexError):
        while not (process := idle.pop()).alive:
            process.stop()
        return process
    return Process()


@atexit.register
def _stop_idle() -> None:
    for process in _idle.pop(os.getpid(), []):
        process.stop()


def _read(name: str) -> tuple[Any, dict[bytes, bytes]]:
    import readim7

    if name.isascii() or (sys.platform != "win32" and name.isprintable()):
        data = readim7.read_file(name)
    else:  # readim7 hands UTF-8 to the C library, which cannot open such a name on Windows.
        with tempfile.TemporaryDirectory() as folder:
            data = readim7.read_file(str(shutil.copyfile(name, Path(folder) / "frame.im7")))
    return data["array"], data["attributes"]
