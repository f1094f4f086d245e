"""AVI, MP4, MOV and MKV through PyAV. Each thread keeps its decoder where it stopped, and jumps by key frames."""

import bisect
import functools
import math
import os
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from plif._extras import require
from plif.io.formats.base import LOSSY, MAX_FRAME_PIXELS, Reader, Unreadable, check_size, decoding
from plif.io.formats.palette import apply_palette
from plif.io.order import places_of
from plif.io.repeats import find_repeats

# Only containers that hold their own frames: a playlist under a video's name would make FFmpeg open other files.
_OPTIONS = {"format_whitelist": "avi,mov,mp4,matroska,webm"}
_BUFFER_BYTES = 2**20
# An interval this many times the usual one is a dropped frame, not rounding.
_DROPPED = 1.75
_MICROSECONDS = 10**6
_DECODERS_A_THREAD = 2
_threads = threading.local()


class Video(Reader):
    def parse(self) -> None:
        require("av", f"Reading {self.path}")
        with decoding(), _open(self.path) as container:
            if not container.streams.video:
                raise Unreadable("it holds no video")
            stream = container.streams.video[0]
            context = stream.codec_context
            if context is None or context.format is None:
                raise Unreadable("its codec is unknown, or it is damaged", "Export it uncompressed, or as TIFF.")
            check_size(context.height, context.width)
            bits = max(component.bits for component in context.format.components)
            is_native = bits == 8 or len(context.format.components) == 1
            self.bit_depth = bits if is_native and 8 <= bits < 16 else None
            self._is_lossy = context.codec.lossy or not context.codec.lossless
            if self._is_lossy:
                self.warnings += (LOSSY.format(context.name),)
            self.pixel_aspect = float(stream.sample_aspect_ratio or context.sample_aspect_ratio or 1)
            self.by_position = False
            times, keys = self._index(container, stream)
            self._count(container, stream, times)
            # Above 1000 Hz, frames share Matroska's whole milliseconds, so their places in the file tell them apart.
            if "matroska" in container.format.name and len(set(times)) < len(times):
                self.by_position = True
                with _open(self.path) as again:
                    times, keys = self._index(again, again.streams.video[0])
            is_reordered = (container.format.name == "avi" or self.by_position) and context.has_b_frames
        if is_reordered:  # With no times of display, only decoding shows the order.
            with decoding():
                times = [frame.pts for frame in _Decoder(self).frames]
            self.count, self.places = len(times), self.places if len(self.places) == len(times) else ()
        self.pages = {time: page for page, time in enumerate(times)}
        self._keys = sorted((self.pages[time], seek) for time, seek in keys.items() if time in self.pages)
        if len(self.pages) < len(times) or not self._keys:
            raise Unreadable("the times of its frames are damaged")

    @functools.cached_property
    def repeats(self) -> Sequence[int]:  # type: ignore[override]
        keys = frozenset(page for page, _ in self._keys if len(self._keys) < self.count)
        return find_repeats(self._picture, self.count, keys) if self._is_lossy else ()

    def _picture(self, page: int) -> np.ndarray | None:
        try:
            return self.read_brightness(page)
        except Unreadable:
            return None

    def read(self, page: int) -> np.ndarray:
        with decoding():
            return _pixels(self._frame(page), colour=True)

    def read_brightness(self, page: int) -> np.ndarray:
        """Most videos store brightness apart from colour, and more finely."""
        with decoding():
            return _pixels(self._frame(page), colour=False)

    def _index(self, container: Any, stream: Any) -> tuple[list[int], dict[int, int]]:
        """The times of the whole frames, sorted, and for each key frame the time that seeks to it."""
        self._discarded = 0
        entries = getattr(stream, "index_entries", ())
        if stream.codec_context.codec.intra_only and len(entries) == stream.frames > 0:
            # The file's own index spares reading gigabytes of uncompressed frames twice.
            self._discarded = sum(entry.is_discard for entry in entries)
            times = [e.timestamp for e in entries if not e.is_discard and e.size and e.pos + e.size <= self.size]
            return times, {time: time for time in times}
        times = []
        keys: dict[int, int] = {}
        for packet in _packets(container, stream):
            self._discarded += packet.is_discard
            stamp, packet.pts = packet.pts, packet.pos if self.by_position else packet.pts
            if not packet.is_discard and not packet.is_corrupt:
                times.append(packet.pts)
                if packet.is_keyframe or not keys:
                    keys[packet.pts] = packet.dts if container.format.name == "avi" else packet.pts
                    if self.by_position:  # To before all frames of that millisecond.
                        keys[packet.pts] = max(stamp - 1, 0)
        return sorted(times), keys

    def _count(self, container: Any, stream: Any, times: list[int]) -> None:
        """Find the rate, the frames that were dropped on the way, and those that are missing at the end."""
        rate = stream.average_rate or stream.guessed_rate
        usual = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
        # Matroska rounds the times, but states the interval exactly.
        is_rounded = "matroska" in container.format.name and rate and abs(1 / (rate * stream.time_base) - usual) < 1
        if is_rounded:
            usual = float(1 / (rate * stream.time_base))
        dropped = 0
        if times and usual > 0:
            dropped = self.note_gaps(places_of(times, usual, max(_DROPPED * usual, math.ceil(usual))))
        if dropped:
            rate = 1 / (usual * stream.time_base)
        stated = stream.frames
        if not stated and rate and container.duration and len(container.streams) == 1:  # MKV counts no frames.
            stated = round(container.duration / _MICROSECONDS * rate)
            if stated - dropped - len(times) <= (2 * rate * stream.time_base if usual % 1 else 0):
                stated = 0
        self.keep_whole(max(stated - dropped - self._discarded, len(times)), len(times))
        self.frame_rate_hz = float(rate) if rate else None

    def _frame(self, page: int) -> Any:
        decoders: list[_Decoder] = _threads.__dict__.setdefault("decoders", [])
        decoder = next((decoder for decoder in decoders if decoder.video is self), None) or _Decoder(self)
        # It is put back only after a success: an error leaves a decoder in no known state.
        decoders[:] = [other for other in decoders if other is not decoder][1 - _DECODERS_A_THREAD :]
        key, seek = self._keys[max(bisect.bisect_right(self._keys, page, key=lambda key: key[0]) - 1, 0)]
        if not key - 1 <= decoder.page <= page:
            decoder.seek(seek)
        frame = decoder.advance(page)
        decoders.append(decoder)
        return frame


class _Decoder:
    def __init__(self, video: Video) -> None:
        self.video = video
        self.page = -1
        self._container = _open(video.path)
        self._stream = self._container.streams.video[0]
        self._stream.codec_context.thread_count = 1  # dask owns the threads.
        self._stream.codec_context.options = {"max_pixels": str(MAX_FRAME_PIXELS)}
        self.frames = _frames(self._container, self._stream, video.by_position)

    def seek(self, time: int) -> None:
        self._container.seek(time, stream=self._stream)
        self.page, self.frames = -1, _frames(self._container, self._stream, self.video.by_position)

    def advance(self, page: int) -> Any:
        while self.page < page and (frame := next(self.frames, None)) is not None:
            self.page, self._frame = self.video.pages.get(frame.pts, -1), frame
        if self.page != page or self._frame.is_corrupt:
            raise Unreadable("the frame is damaged")
        return self._frame


class _Reopening:
    """A file for FFmpeg that is open only during each read, so that an idle decoder holds no handle."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def read(self, length: int) -> bytes:
        with self._path.open("rb", buffering=0) as file:
            file.seek(self._position)
            data = file.read(length)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        size = self._path.stat().st_size
        origin = {os.SEEK_CUR: self._position, os.SEEK_END: size}.get(whence, 0)
        self._position = min(max(origin + offset, 0), size)
        return self._position

    def tell(self) -> int:
        return self._position


def _open(path: Path) -> Any:
    import av

    source: Any = _Reopening(path)
    return av.open(source, "r", container_options=_OPTIONS, buffer_size=_BUFFER_BYTES, metadata_errors="ignore")


def _packets(container: Any, stream: Any) -> Iterator[Any]:
    """Up to the end of the file, or to where it is damaged."""
    from av import InvalidDataError

    try:
        for packet in container.demux(stream):
            if packet.size:
                if container.format.name == "avi" or packet.pts is None:
                    packet.pts = packet.dts
                yield packet
    except InvalidDataError:
        return


def _frames(container: Any, stream: Any, by_position: bool) -> Iterator[Any]:
    """A packet that cannot be decoded is skipped, so that it costs its own frame and not those after it."""
    from av import InvalidDataError

    for packet in _packets(container, stream):
        if by_position:
            packet.pts = packet.pos
        try:
            yield from () if packet.is_corrupt else stream.decode(packet)
        except InvalidDataError:
            continue
    yield from stream.decode(None)


def _pixels(frame: Any, *, colour: bool) -> np.ndarray:
    """A copy, since the decoder predicts later frames from this one."""
    layout = frame.format
    if layout.name == "pal8":
        indices, palette = frame.to_ndarray()
        return np.array(apply_palette(indices, palette[:, 1:]))
    if layout.name.startswith("gray"):
        return np.array(frame.to_ndarray())
    deep = layout.components[0].bits > 8
    if colour or layout.is_rgb:
        return np.array(frame.to_ndarray(format="rgb48le" if deep else "rgb24"))
    return np.array(frame.to_ndarray(format="gray16le" if deep else "gray"))
