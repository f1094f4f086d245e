"""PGM and PPM, after Netpbm's pgm(5) and ppm(5). Counts are not rescaled to the largest value that the header names."""

import re

import numpy as np

from plif.io.formats.base import Reader, Unreadable, check_holds, check_size, decoding, read_block

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
# One blank ends the header. A writer in Windows' text mode makes it two, which the file's length then shows.
_HEADER = re.compile(rb"P([2356])" + (_GAP + rb"([0-9]{1,9})") * 3 + rb"(?:#[^\r\n]*)?\s")
_MAX_HEADER_BYTES = 2**16


class Netpbm(Reader):
    def parse(self) -> None:
        head = read_block(self.path, 0, min(self.size, _MAX_HEADER_BYTES)).tobytes()
        if not (header := _HEADER.match(head)) or not 0 < int(header[4]) < 2**16:
            raise Unreadable("it does not start as a PGM or PPM image does")
        kind, columns, rows, largest = map(int, header.groups())
        self._shape = (rows, columns, 3 if kind in (3, 6) else 1)
        check_size(*self._shape)
        self._is_text, self._dtype = kind < 5, np.dtype("u1" if largest < 256 else ">u2")
        self._values = rows * columns * self._shape[2]
        self._offset = header.end()
        self.bit_depth = {2**bits - 1: bits for bits in range(8, 16)}.get(largest)
        if self._is_text:
            check_holds(self._offset + 2 * self._values - 1, self.size)
            return
        length = self._values * self._dtype.itemsize
        self._offset += head[self._offset - 1 : self._offset + 1] == b"\r\n" and self.size == self._offset + 1 + length
        self._stride = self._offset + length
        check_holds(self._stride, self.size)
        self._header = head[: self._offset]
        if self.size > self._stride + self._offset and self._starts_image(1):
            self.keep_whole(-(-(self.size - 2) // self._stride), self.size // self._stride)

    def read(self, page: int) -> np.ndarray:
        if self._is_text:
            with decoding():
                words = re.sub(rb"#.*", b"", self.path.read_bytes()[self._offset :]).split()
                return np.array(words[: self._values]).astype(self._dtype).reshape(self._shape)
        if page and not self._starts_image(page):
            raise Unreadable("its images differ in their headers", "Save each frame as a file of its own.")
        block = read_block(self.path, page * self._stride + self._offset, self._stride - self._offset)
        return block.view(self._dtype).reshape(self._shape)

    def _starts_image(self, page: int) -> bool:
        found = read_block(self.path, page * self._stride, self._offset).tobytes()
        return bool(header := _HEADER.match(found)) and header.groups() == _HEADER.match(self._header).groups()  # type: ignore[union-attr]
