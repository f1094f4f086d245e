"""TIFF through tifffile. The chain of pages is walked once; a read parses only its own page."""

import logging
import math
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from plif.errors import InputError
from plif.io.formats.base import (
    LOSSY,
    MAX_DEFLATE_RATIO,
    Reader,
    Unreadable,
    aspect_of,
    check_holds,
    check_size,
    decoding,
    read_block,
)
from plif.io.formats.palette import apply_palette
from plif.io.formats.tiff_notes import read_notes

_LOSSY = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.JPEG_2000_LOSSY)
# The most that each scheme can expand its input; an LZW code of 9 bits or more stands for at most 4096 bytes.
_MAX_RATIO: dict[int, float] = {
    COMPRESSION.NONE: 1,
    COMPRESSION.PACKBITS: 64,
    COMPRESSION.LZW: 4096,
    COMPRESSION.DEFLATE: MAX_DEFLATE_RATIO,
    COMPRESSION.ADOBE_DEFLATE: MAX_DEFLATE_RATIO,
}
_SUBFILE_TYPE = 254
_PREVIEW_OR_MASK = 0b101
_IMAGE_DEPTH = 32997
_SENSOR_BITS = (10, 12, 14)

# tifffile logs what we report ourselves. Its log stays as it is for other callers.
_ours = threading.local()
logging.getLogger("tifffile").addFilter(lambda _: not getattr(_ours, "reading", False))


class Tiff(Reader):
    def parse(self) -> None:
        self._idle: list[tifffile.TiffFile] = []
        self._run: tuple[int, tuple[int, ...], np.dtype] | None = None
        with self._opened() as tiff:
            self._pages, complete = self._walk(tiff.tiff)
            first = self._page(tiff, 0)
            notes = read_notes(tiff, first)
            self.bit_depth = _bit_depth(first) or notes.bit_depth
            self.is_mosaic = first.photometric == PHOTOMETRIC.CFA
            self.pixel_aspect = notes.pixel_aspect or aspect_of(*first.resolution)
            self.frame_rate_hz = 1 / notes.interval_s if notes.interval_s else None
            self.warnings += notes.check_axes(self.path.name)
            if first.compression in _LOSSY:
                self.warnings += (LOSSY.format("JPEG in TIFF"),)
            # To ImageJ, white-is-zero and a palette are ways to show the stored values.
            self._is_display_only = tiff.is_imagej
            stated = self._choose_series(notes.series) if len(notes.series) > 1 else notes.pages
            if stated > len(self._pages) and first.is_final and self._frames_adjoin(tiff, first):
                # ImageJ and tifffile write the frames in one run, and the other pages after it or (over 4 GB) never.
                assert first.dtype is not None
                self._run = first.dataoffsets[0], first.shape, first.dtype.newbyteorder(tiff.byteorder)
                self._first = first
                self.keep_whole(stated, (self.size - first.dataoffsets[0]) // first.nbytes)
                return
            whole = len(self._pages)
            while whole > 1 and not self._is_whole(tiff, whole - 1):
                whole -= 1
        self.keep_whole(max(stated, len(self._pages) if complete else whole), whole)
        if not complete and stated <= whole:
            self.warnings += (
                f"{self.path.name} is cut short or damaged after {whole} frame(s), and those are used. "
                "Copy or export it again to get the rest.",
            )

    def _choose_series(self, series: list[list[int]]) -> int:
        """Keep the pages of one. Returns how many it should have."""
        self.options = ("dataset",)
        numbers = [str(number + 1) for number in range(len(series))]
        if self.settings.dataset is None:
            self.warnings += (
                f"{self.path.name} holds {len(series)} series of images, and only the first is used. "
                'Set dataset = "2" under [input] for the second.',
            )
        elif self.settings.dataset not in numbers:
            raise InputError(
                f'{self.path} holds {len(series)} series. Set dataset under [input] to "1", "2" and so on.'
            )
        pages = series[numbers.index(self.settings.dataset or "1")]
        self._pages = [self._pages[page] for page in pages if page < len(self._pages)]
        return len(pages)

    def read(self, page: int) -> np.ndarray:
        if self._run:
            start, shape, dtype = self._run
            length = math.prod(shape) * dtype.itemsize
            image = read_block(self.path, start + page * length, length).view(dtype).reshape(shape)
            return self._as_light(image, self._first)
        with self._opened() as tiff:
            stored = self._page(tiff, page)
            if self.count == 1 and stored is tiff.pages.first and _is_grey_in_lzw_strips(stored):
                return self._as_light(imagecodecs.tiff_decode(self.path.read_bytes()), stored)
            return self._as_light(stored.asarray(maxworkers=1), stored)

    def _as_light(self, image: np.ndarray, page: tifffile.TiffPage) -> np.ndarray:
        return image if self._is_display_only and image.ndim == 2 else _as_light(image, page)

    @contextmanager
    def _opened(self) -> Iterator[tifffile.TiffFile]:
        """A parsed file for this thread alone; between uses it is kept, with its handle closed."""
        _ours.reading = True
        try:
            with decoding():
                try:
                    tiff = self._idle.pop()
                except IndexError:
                    tiff = tifffile.TiffFile(self.path, is_ome=False, is_scanimage=False, is_lsm=False, is_ndpi=False)
                tiff.filehandle.open()
                try:
                    yield tiff
                finally:
                    tiff.filehandle.close()
                    self._idle.append(tiff)
        finally:
            _ours.reading = False

    def _walk(self, layout: Any) -> tuple[list[int], bool]:
        """The offsets of the pages that are frames, and whether the chain ends as it should."""
        pages: list[int] = []
        seen = set()
        with self.path.open("rb") as file:
            file.seek(layout.offsetsize)
            (offset,) = struct.unpack(layout.offsetformat, file.read(layout.offsetsize))
            while offset and offset not in seen and offset + layout.tagnosize <= self.size:
                seen.add(offset)
                file.seek(offset)
                (tags,) = struct.unpack(layout.tagnoformat, file.read(layout.tagnosize))
                length = tags * layout.tagsize + layout.offsetsize
                if not 0 < tags < 2**12 or file.tell() + length > self.size:
                    break
                entries = file.read(length)
                # Tags are sorted, so the subfile's type is the first where it is given.
                code, kind = struct.unpack_from(f"{layout.byteorder}H{2 + layout.offsetsize}xI", entries)
                if code != _SUBFILE_TYPE or not kind & _PREVIEW_OR_MASK:
                    pages.append(offset)
                (offset,) = struct.unpack(layout.offsetformat, entries[-layout.offsetsize :])
        if not seen:
            raise Unreadable("it is cut short or holds no image")
        return pages or sorted(seen), offset == 0

    def _page(self, tiff: tifffile.TiffFile, index: int) -> tifffile.TiffPage:
        page = tiff.pages.first
        if page.offset != self._pages[index]:
            tiff.filehandle.seek(self._pages[index])
            page = tifffile.TiffPage(tiff, index=index)
        if page.imagedepth > 1:
            _flatten(page)
        check_size(page.imagelength, page.imagewidth, page.samplesperpixel)
        if page.is_tiled:
            check_size(page.tilelength, page.tilewidth)
        if page.dtype is None or page.imagedepth != 1 or page.tiledepth != 1:
            raise Unreadable("its pixels are of an unusual kind", "Export it as 8- or 16-bit grey.")
        # tifffile would fill missing strips with zeros.
        lengths = page.databytecounts
        if len(page.dataoffsets) < math.prod(page.chunked) or not all(lengths) or not all(page.dataoffsets):
            raise Unreadable("its header claims more than the file holds")
        check_holds(max(start + length for start, length in zip(page.dataoffsets, lengths, strict=True)), self.size)
        check_holds(page.size * page.bitspersample / 8 / _MAX_RATIO.get(page.compression, math.inf), sum(lengths))
        return page

    def _is_whole(self, tiff: tifffile.TiffFile, index: int) -> bool:
        try:
            with decoding():
                self._page(tiff, index)
        except Unreadable:
            return False
        return True

    def _frames_adjoin(self, tiff: tifffile.TiffFile, first: tifffile.TiffPage) -> bool:
        if len(self._pages) < 2 or not self._is_whole(tiff, 1):
            return first.offset < first.dataoffsets[0]
        return self._page(tiff, 1).dataoffsets[0] == first.dataoffsets[0] + first.nbytes


def _flatten(page: tifffile.TiffPage) -> None:
    """Dantec and others put something else under the tag of ImageDepth. Their strips then make only one plane."""
    if page.is_tiled or len(page.dataoffsets) > page.shaped[0] * -(-page.imagelength // page.rowsperstrip):
        return
    page.shape = tuple(length for length, axis in zip(page.shape, page.axes, strict=True) if axis != "Z")
    page.shaped = (page.shaped[0], 1, *page.shaped[2:])
    page.axes, page.imagedepth = page.axes.replace("Z", ""), 1


def _is_grey_in_lzw_strips(page: tifffile.TiffPage) -> bool:
    """PCO and OpenCV write hundreds of strips a frame, which libtiff decodes in one call and in under half the time."""
    is_grey = page.samplesperpixel == 1 and page.bitspersample in (8, 16) and page.photometric == PHOTOMETRIC.MINISBLACK
    return is_grey and page.compression == COMPRESSION.LZW and not page.is_tiled and _IMAGE_DEPTH not in page.tags


def _as_light(image: np.ndarray, page: tifffile.TiffPage) -> np.ndarray:
    if page.axes.startswith("S"):
        image = np.moveaxis(image, 0, -1)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        if image.dtype.kind not in "ub":
            raise Unreadable("it stores white as zero but no full scale", "Export it with black as zero.")
        return ~image if image.dtype == bool else (2**page.bitspersample - 1) - image
    if page.photometric == PHOTOMETRIC.PALETTE and image.dtype == np.uint8 and page.colormap is not None:
        colours = page.colormap.T
        return apply_palette(image, (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8))
    if image.ndim == 3 and image.shape[2] > 2 and page.photometric not in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR):
        raise Unreadable("its channels are neither grey nor RGB", "Export it as grey or RGB.")
    return image


def _bit_depth(page: tifffile.TiffPage) -> int | None:
    """A 16-bit container says nothing about the camera, unless it names the largest count or, as Dantec, the bits."""
    if page.bitspersample < 16:
        return page.bitspersample if page.bitspersample >= 8 else None
    stated = {2**bits - 1: bits for bits in _SENSOR_BITS}.get(page.tags.valueof("MaxSampleValue"))
    return stated or next((bits for bits in _SENSOR_BITS if bits == page.tags.valueof(_IMAGE_DEPTH)), None)
