"""Which reader opens which file, and the cache that spares a stack from being parsed again."""

import functools
import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from plif.errors import FrameError
from plif.io.formats.base import Reader, Unreadable
from plif.settings.input import InputSettings

# Each is a module of this package and its class, imported on first use.
READERS = {
    ".bmp": "bmp.Bmp",
    ".png": "png.Png",
    ".jpg": "jpeg.Jpeg",
    ".jpeg": "jpeg.Jpeg",
    ".pgm": "netpbm.Netpbm",
    ".ppm": "netpbm.Netpbm",
    ".pnm": "netpbm.Netpbm",
    ".tif": "tiff.Tiff",
    ".tiff": "tiff.Tiff",
    ".btf": "tiff.Tiff",
    ".b16": "pco.B16",
    ".im7": "lavision.Im7",
    ".set": "lavision.Set",
    ".cine": "cine.Cine",
    ".cih": "photron.Mraw",
    ".cihx": "photron.Mraw",
    ".mraw": "photron.Mraw",
    ".avi": "video.Video",
    ".mp4": "video.Video",
    ".mov": "video.Video",
    ".mkv": "video.Video",
    ".npy": "arrays.Npy",
    ".h5": "arrays.Hdf5",
    ".hdf5": "arrays.Hdf5",
}
VIDEOS = frozenset({".avi", ".mp4", ".mov", ".mkv"})
MOVIES = VIDEOS | {".set", ".cine", ".cih", ".cihx", ".mraw"}
"""Formats in which a file is a whole recording."""
TIFFS = frozenset({".tif", ".tiff", ".btf"})
MAYBE_STACKS = TIFFS | {".npy", ".h5", ".hdf5"}
"""Formats in which a file may be one frame or a whole recording."""

# Pictures are often renamed from one of these formats to another, so their first bytes decide.
_PICTURES = {b"BM": "bmp.Bmp", b"\x89P": "png.Png", b"\xff\xd8": "jpeg.Jpeg", b"II": "tiff.Tiff", b"MM": "tiff.Tiff"}
# More stacks than a campaign has conditions; a parsed header takes kilobytes.
_CACHED_STACKS = 128
# Threads that want the same file wait for one parse; those that want others mostly get another lock.
_parsing = [threading.Lock() for _ in range(64)]


def open_reader(path: Path, settings: InputSettings) -> Reader:
    name = READERS[path.suffix.lower()]
    with path.open("rb", buffering=0) as file:
        magic = file.read(2)
    if not magic:
        raise Unreadable("it is empty")
    if name in _PICTURES.values():
        name = _PICTURES.get(magic, name)
    module, reader = name.split(".")
    return getattr(importlib.import_module(f"{__name__}.{module}"), reader)(path, settings)


def open_stack(path: Path, settings: InputSettings) -> Reader:
    """The reader that all threads and selections of this process share, until the file changes."""
    current = version(path)
    with _parsing[hash(path) % len(_parsing)]:
        return _open_cached(path, settings, current)


@functools.lru_cache(_CACHED_STACKS)
def _open_cached(path: Path, settings: InputSettings, version: str) -> Reader:
    return open_reader(path, settings)


def version(path: Path) -> str:
    """Changes when the file, or one that holds its pixels, may have."""
    files = [path]
    if READERS[path.suffix.lower()] == "photron.Mraw":
        files = [file for suffix in (".mraw", ".cihx", ".cih") if (file := sibling(path, suffix))] or files
    elif path.suffix.lower() == ".set":
        files += [file for file in (path.with_suffix(""), *sorted(path.with_suffix("").glob("*.ims"))) if file.exists()]
    return " ".join(f"{(status := file.stat()).st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}" for file in files)


def sibling(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another suffix, in lower or upper case."""
    return next((file for case in (suffix, suffix.upper()) if (file := path.with_suffix(case)).is_file()), None)


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Turn a reader's failure into the sentence that the user sees."""
    try:
        yield
    except Unreadable as error:
        raise FrameError(f"Cannot read {name}: {error}. {error.remedy}") from error
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise FrameError(f"Cannot read {name}: {cause}. Check that the file is there and may be read.") from error
