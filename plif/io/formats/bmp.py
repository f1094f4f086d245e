"""Windows bitmaps. Parsed here because the common kind needs no decoder, only one read."""

import struct

import cv2
import numpy as np

from plif.io.formats.base import Reader, Unreadable, aspect_of, check_holds, check_size, decoding, read_block
from plif.io.formats.palette import apply_palette

_FILE_HEADER = 14
_OS2_HEADER = 12
_HEADERS = (_OS2_HEADER, 40, 52, 56, 64, 108, 124)
_PLAIN, _RLE8, _RLE4, _BIT_FIELDS = range(4)
_BYTE_MASKS = (0xFF, 0xFF00, 0xFF0000, 0xFF000000)
# Two bytes of run-length code give at most 255 pixels.
_MAX_RLE_RATIO = 128


class Bmp(Reader):
    bit_depth = 8

    def parse(self) -> None:
        head = read_block(self.path, 0, min(self.size, _FILE_HEADER + max(_HEADERS) + 1024)).tobytes().ljust(70, b"\0")
        magic, self._offset, header = struct.unpack_from("<2s8xII", head)
        if magic != b"BM" or header not in _HEADERS or self._offset < _FILE_HEADER + header:
            raise Unreadable("it does not start as a BMP image does")
        layout = "<HH2xH" if header == _OS2_HEADER else "<ii2xH"
        self._columns, height, self._bits = struct.unpack_from(layout, head, 18)
        self._compression, colours = (_PLAIN, 0) if header == _OS2_HEADER else struct.unpack_from("<I12xI", head, 30)
        self._rows, self._bottom_up = abs(height), height > 0
        check_size(self._rows, self._columns)
        if header != _OS2_HEADER:
            self.pixel_aspect = aspect_of(*struct.unpack_from("<ii", head, 38))
        self._stride = (self._columns * self._bits + 31) // 32 * 4

        self._rgb = [2, 1, 0]
        kind = (self._compression, self._bits)
        masks = struct.unpack_from("<3I", head, 54)
        if kind == (_BIT_FIELDS, 32) and set(masks) <= set(_BYTE_MASKS):
            self._rgb = [_BYTE_MASKS.index(mask) for mask in masks]
        elif kind not in [(_RLE8, 8), (_RLE4, 4), *((_PLAIN, bits) for bits in (1, 4, 8, 24, 32))]:
            raise Unreadable(
                f"it is a BMP of an unusual kind ({self._bits} bits a pixel, compression {self._compression})",
                "Export it as an 8-bit BMP or as TIFF.",
            )
        if self._compression in (_RLE8, _RLE4):
            check_holds(self._rows * self._columns / _MAX_RLE_RATIO, self.size)
        else:
            check_holds(self._offset + self._rows * self._stride, self.size)

        entry = 3 if header == _OS2_HEADER else 4
        table = head[_FILE_HEADER + header : self._offset][: entry * min(colours or 256, 2 ** min(self._bits, 8))]
        self._palette = np.frombuffer(table, np.uint8, len(table) // entry * entry).reshape(-1, entry)[:, 2::-1]

    def read(self, page: int) -> np.ndarray:
        if self._compression in (_RLE8, _RLE4):
            return self._read_run_lengths()
        rows = read_block(self.path, self._offset, self._rows * self._stride).reshape(self._rows, self._stride)
        if self._bottom_up:
            cv2.flip(rows, 0, dst=rows)
        if self._bits > 8:
            samples = self._bits // 8
            return rows[:, : self._columns * samples].reshape(self._rows, self._columns, samples)[..., self._rgb]
        if self._bits == 4:
            rows = np.stack([rows >> 4, rows & 15], axis=-1).reshape(self._rows, -1)
        elif self._bits == 1:
            rows = np.unpackbits(rows, axis=1)
        indices = rows[:, : self._columns]
        return apply_palette(indices, self._palette) if len(self._palette) else indices

    def _read_run_lengths(self) -> np.ndarray:
        with decoding():
            image = cv2.imdecode(read_block(self.path, 0, self.size), cv2.IMREAD_COLOR)
        if image is None:
            raise Unreadable("its run-length code is damaged")
        return image[..., ::-1]
