"""LaVision DaVis: .im7 through readim7, and .set through lvpyio, which the user installs."""

import functools
import re
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plif._extras import require
from plif.errors import InputError
from plif.io.formats import version
from plif.io.formats.base import (
    MAX_DEFLATE_RATIO,
    Reader,
    Unreadable,
    check_holds,
    check_size,
    decoding,
    read_block,
)
from plif.io.formats.im7_process import read_im7

_HEADER = struct.Struct("<4h4i")
_HEADER_BYTES = 256
# Bytes a pixel, by the buffer formats that are grey images.
_BYTES = -2
_PIXEL_BYTES = {0: 2, _BYTES: 1, -3: 4, -4: 2}
_PLAIN, _DIFFERENCES, _ZLIB, _TWELVE_BIT = range(4)
# A buffer is decoded whole, and its exposures are asked for one after the other.
_CACHED_BUFFERS = 8
_lvpyio_lock = threading.Lock()


class _Image(NamedTuple):
    counts: np.ndarray
    camera: str
    """As DaVis names it: "1A: Imager ..." is the first exposure of camera 1."""


class _Buffers(Reader):
    """DaVis stores all cameras and exposures of one instant together, as a buffer."""

    options = ("camera",)

    def choose_camera(self, names: list[str]) -> None:
        cameras: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            match = re.match(r"(\d+)[A-D]?:", name)
            cameras.setdefault(match[1] if match else "", []).append(index)
        chosen = self.settings.camera or 1
        if chosen > len(cameras):
            raise InputError(f"camera = {chosen} under [input] is wrong: {self.path} holds {len(cameras)}. Lower it.")
        if len(cameras) > 1 and self.settings.camera is None:
            self.warnings += (
                f"The files hold {len(cameras)} cameras, and the first is used. Set camera under [input] to choose.",
            )
        self.images = list(cameras.values())[chosen - 1]
        self.count = len(self.images)
        self.exposures = 2 if self.count == 2 else 1

    def pick(self, buffer: list[_Image], page: int) -> np.ndarray:
        index = self.images[page % len(self.images)]
        if index >= len(buffer):
            raise Unreadable("one of its instants has fewer images than the first")
        return buffer[index].counts.copy()


class Im7(_Buffers):
    def parse(self) -> None:
        require("readim7", f"Reading {self.path}")
        header = _HEADER.unpack_from(read_block(self.path, 0, _HEADER_BYTES).data)
        _, packing, kind, sparse, columns, rows, planes, images = header
        if kind not in _PIXEL_BYTES or sparse or planes != 1 or images < 1:
            raise Unreadable("it holds no grey camera images, or is damaged", "Export the raw images from DaVis again.")
        check_size(rows, columns)
        check_size(rows * images, columns)
        # readim7 trusts the header, and does not notice every early end.
        pixel_bytes = {
            _PLAIN: _PIXEL_BYTES[kind],
            _DIFFERENCES: 0.5,
            _ZLIB: 1 / MAX_DEFLATE_RATIO,
            _TWELVE_BIT: 1.5,
        }.get(packing)
        if pixel_bytes is None:
            raise Unreadable("it is packed in a way that readim7 cannot undo", "Export it from DaVis as TIFF or .set.")
        check_holds(_HEADER_BYTES + images * rows * columns * pixel_bytes, self.size)
        if packing == _ZLIB:
            check_holds(int(read_block(self.path, _HEADER_BYTES, 4).view("<u4")[0]), self.size)
        self.choose_camera([image.camera for image in self._buffer()] if images > 1 else [""])

    def read(self, page: int) -> np.ndarray:
        return self.pick(self._buffer(), page)

    def _buffer(self) -> list[_Image]:
        return _read_im7(self.path, version(self.path))


class Set(_Buffers):
    def parse(self) -> None:
        require("lvpyio", f"Reading {self.path}")
        with _opened_set(self.path) as recording:
            instants = len(recording)
        self.keep_whole(instants, instants)
        self._version = version(self.path)
        self.choose_camera([image.camera for image in _read_set(self.path, self._version, 0)])
        self.count *= instants

    def read(self, page: int) -> np.ndarray:
        return self.pick(_read_set(self.path, self._version, page // len(self.images)), page)


@functools.lru_cache(_CACHED_BUFFERS)
def _read_im7(path: Path, version: str) -> list[_Image]:
    with decoding():
        images, attributes = read_im7(path)
    _, packing, kind, *_ = _HEADER.unpack_from(read_block(path, 0, _HEADER.size).data)
    if (packing, kind) == (
        _ZLIB,
        _BYTES,
    ):  # readim7 inflates them into the start of its words, and does not widen them.
        images = np.ascontiguousarray(images).view(np.uint8).ravel()[: images.size].reshape(images.shape).astype("u2")
    names = (attributes.get(b"CameraName%d" % index, b"").decode("latin-1") for index in range(len(images)))
    return list(map(_Image, images, names))


@functools.lru_cache(_CACHED_BUFFERS)
def _read_set(path: Path, version: str, instant: int) -> list[_Image]:
    with _opened_set(path) as recording:
        frames = recording[instant].frames
        if not all(hasattr(frame, "images") for frame in frames):
            raise Unreadable("it holds vectors, not camera images", "Give the .set of the recording.")
        return [_Image(frame.images[0], str(frame.attributes.get("CameraName", ""))) for frame in frames]


@contextmanager
def _opened_set(path: Path) -> Iterator[Any]:
    """lvpyio's objects cannot be pickled and hold files open, so none outlives a read."""
    import lvpyio

    with _lvpyio_lock, decoding():
        if lvpyio.is_multiset(path):
            raise Unreadable("it is a set of sets", "Give one of the sets inside it.")
        recording = lvpyio.read_set(path)
        try:
            yield recording
        finally:
            recording.close()
