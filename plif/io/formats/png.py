"""PNG through libpng, which keeps 16-bit colour."""

import struct
import zlib

import imagecodecs
import numpy as np

from plif.io.formats.base import (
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

_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
_FIRST_CHUNK = 8
_HEAD_BYTES = 8192
_INDEXED = 3
_SAMPLES = {0: 1, 2: 3, _INDEXED: 1, 4: 2, 6: 4}


class Png(Reader):
    def parse(self) -> None:
        start, columns, rows, bits, self._kind = struct.unpack(">16sIIBB", read_block(self.path, 0, 26).data)
        if start != _START or self._kind not in _SAMPLES:
            raise Unreadable("it does not start as a PNG image does")
        check_size(rows, columns)
        check_holds(rows * columns * _SAMPLES[self._kind] * bits / 8 / MAX_DEFLATE_RATIO, self.size)
        self.bit_depth = 8 if bits <= 8 else None
        head = read_block(self.path, 0, min(self.size, _HEAD_BYTES)).tobytes().partition(b"IDAT")[0]
        if len(density := head.partition(b"\0\0\0\x09pHYs")[2]) >= 8:
            self.pixel_aspect = aspect_of(*struct.unpack_from(">II", density))

    def read(self, page: int) -> np.ndarray:
        data = memoryview(self.path.read_bytes())
        # Only the chunks that hold pixels go to the decoder: gamma and colour profiles must not touch the counts.
        kept: list[bytes | memoryview] = [data[:_FIRST_CHUNK]]
        palette = None
        at = _FIRST_CHUNK
        while at + 12 <= len(data):
            length, name = struct.unpack_from(">I4s", data, at)
            chunk = data[at : at + length + 12]
            at += length + 12
            if name in (b"PLTE", b"IDAT") and zlib.crc32(chunk[4:-4]) != int.from_bytes(chunk[-4:]):
                raise Unreadable("it is cut short" if at > len(data) else "its checksum shows that it is damaged")
            if name == b"PLTE" and self._kind == _INDEXED:
                if not 0 < length <= 768 or length % 3:
                    raise Unreadable("its palette is damaged")
                palette = np.frombuffer(chunk[8:-4], np.uint8).reshape(-1, 3)
                ramp = name + np.arange(len(palette), dtype=np.uint8).repeat(3).tobytes()  # Decodes to the indices.
                kept += [chunk[:4], ramp, zlib.crc32(ramp).to_bytes(4)]
            elif name in (b"IHDR", b"IDAT", b"IEND"):
                kept.append(chunk)
        with decoding():
            image = imagecodecs.png_decode(b"".join(kept))
        return image if palette is None else apply_palette(image[..., 0], palette)
