"""JPEG through libjpeg-turbo. Pixels stay as the sensor had them: a rotation in the EXIF data is not applied."""

import struct

import imagecodecs
import numpy as np

from plif.io.formats.base import LOSSY, Reader, Unreadable, aspect_of, check_holds, check_size, decoding

_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_LOSSLESS_MARKER = 0xC3
_END = b"\xff\xd9"
# Each block of 8 x 8 pixels takes at least one bit.
_MAX_PIXELS_PER_BYTE = 512


class Jpeg(Reader):
    def parse(self) -> None:
        with self.path.open("rb") as file:
            if file.read(2) != b"\xff\xd8":
                raise Unreadable("it does not start as a JPEG image does")
            while True:
                self._frame_start = file.tell()
                segment = file.read(10)
                if len(segment) < 10 or segment[0] != 0xFF:
                    raise Unreadable("its header is damaged or cut short")
                marker, length, bits, rows, columns, samples = struct.unpack(">xBHBHHB", segment)
                if marker in _FRAME_MARKERS:
                    break
                if segment[4:9] == b"JFIF\0" and len(density := file.read(6)) == 6:
                    self.pixel_aspect = aspect_of(*struct.unpack(">2xHH", density))
                file.seek(self._frame_start + (1 if marker == 0xFF else 2 + length))
        check_size(rows, columns, samples)
        check_holds(rows * columns / _MAX_PIXELS_PER_BYTE, self.size)
        if samples == 4:
            raise Unreadable("it holds printing inks (CMYK), not light", "Export it as grey or RGB.")
        self.bit_depth = bits if bits < 16 else None
        if marker != _LOSSLESS_MARKER:
            self.warnings = (LOSSY.format("JPEG"),)

    def read(self, page: int) -> np.ndarray:
        data = self.path.read_bytes()
        if data.rfind(_END) < self._frame_start:  # The decoder would paint the missing rows grey.
            raise Unreadable("it is cut short")
        with decoding():
            return imagecodecs.jpeg8_decode(data)
