"""Phantom .cine, after Vision Research's "Cine File Format". Counts are neither rescaled nor white-balanced."""

import struct

import cv2
import numpy as np

from plif.io.formats.base import Reader, Unreadable, check_size, read_block, unpack_bits
from plif.io.order import places_of

_HEADER = struct.Struct("<2s2xHH12xIIII")
_BITMAP = struct.Struct("<4xii2xHI")
_JPEG, _MOSAIC = 1, 2
_PACKED_BITS = {256: 10, 1024: 12}
# Where fields are in the SETUP block, which grew with each software version: an old file ends before some.
_SETUP_LENGTH, _FRAME_RATE, _COLOUR_FILTER, _REAL_BITS = 142, 768, 808, 896
_TIME_BLOCK = 1002
# OpenCV names a mosaic by its second row, so these are the gb/rg and the rg/gb sensor.
_MOSAICS = {3: cv2.COLOR_BayerGR2RGB, 4: cv2.COLOR_BayerBG2RGB}
# A laser that triggers the camera sets a rate of its own. The time stamps show it when they are this far off.
_RATE_TOLERANCE = 0.01
# A wait this many times the usual one is a gap, not jitter.
_GAP = 1.5
_BLACK_CODE, _WHITE_CODE, _BLACK_COUNTS, _WHITE_COUNTS = 64, 1014, 64, 4064


class Cine(Reader):
    def parse(self) -> None:
        magic, kind, version, stated, bitmap, setup, table = _HEADER.unpack(read_block(self.path, 0, _HEADER.size).data)
        if magic != b"CI" or version > 1 or kind > _MOSAIC:
            raise Unreadable("it does not start as a Phantom cine does")
        self._columns, self._rows, depth, packing = _BITMAP.unpack(read_block(self.path, bitmap, _BITMAP.size).data)
        check_size(self._rows, self._columns)
        (length,) = read_block(self.path, setup + _SETUP_LENGTH, 2).view("<u2").tolist()
        fields = read_block(self.path, setup, length).tobytes()

        def field(offset: int, size: int = 4) -> int:
            return int.from_bytes(fields[offset : offset + size], "little") if offset + size <= length else 0

        self._mosaic = _MOSAICS.get(field(_COLOUR_FILTER) & 0xFF) if kind == _MOSAIC else None
        unknown_mosaic = kind == _MOSAIC and self._mosaic is None and field(_COLOUR_FILTER) & 0xFF
        if kind == _JPEG or unknown_mosaic or depth not in (8, 16, 24, 48) or packing not in (0, *_PACKED_BITS):
            raise Unreadable(
                "its frames are compressed or of an unusual kind", "Save it from PCC as an unpacked cine or as TIFF."
            )
        self._samples = 3 if depth in (24, 48) else 1
        self._bits = _PACKED_BITS.get(packing, depth // self._samples)
        self._length = -(-self._rows * self._columns * self._samples * self._bits // 8)
        self._bottom_up = not packing
        real_bits = field(_REAL_BITS)
        self.bit_depth = self._bits if self._bits < 16 else real_bits if 8 <= real_bits <= 16 else None
        if self._bits == 10:
            self.linear_counts = _linear_counts()

        width = 8 if version else 4
        self._offsets = read_block(self.path, table, stated * width).view(f"<u{width}").tolist()
        self.keep_whole(stated, sum(0 < offset <= self.size - self._length - 8 for offset in self._offsets))
        nominal_hz, timed_hz = field(_FRAME_RATE) or field(0, 2), self._timed_rate_hz(setup + length, table)
        self.frame_rate_hz = float(nominal_hz) or None
        if timed_hz and abs(timed_hz - nominal_hz) > _RATE_TOLERANCE * timed_hz:
            self.frame_rate_hz = float(f"{timed_hz:.6g}")
            self.warnings += (
                f"The camera was set to {nominal_hz} Hz, but the saved frames came at {self.frame_rate_hz:g} Hz by "
                "their time stamps (some were left out on saving, or a trigger set the pace). That rate is used.",
            )

    def read(self, page: int) -> np.ndarray:
        start = self._offsets[page]
        start += int(read_block(self.path, start, 4).view("<u4")[0])  # Skips a note, which ends in the image's length.
        length = int(read_block(self.path, start - 4, 4).view("<u4")[0])
        if length != self._length:
            raise Unreadable(f"a frame takes {length} bytes where its size needs {self._length}")
        counts = unpack_bits(read_block(self.path, start, length), self._bits)
        image = counts[: self._rows * self._columns * self._samples].reshape(self._rows, self._columns, self._samples)
        image = image[:: -1 if self._bottom_up else 1]
        if self._samples == 3:
            return image[..., ::-1]
        return image[..., 0] if self._mosaic is None else cv2.cvtColor(image, self._mosaic)

    def _timed_rate_hz(self, start: int, end: int) -> float | None:
        """From the frames' own time stamps, in one of the tagged blocks between the setup and the offsets."""
        while start + 8 <= end:
            length, kind = struct.unpack("<IH2x", read_block(self.path, start, 8).data)
            if length < 8 or start + length > end:
                break
            if kind == _TIME_BLOCK and length >= 24:
                ticks = np.diff(read_block(self.path, start + 8, (length - 8) // 8 * 8).view("<i8")).astype(float)
                usual = np.quantile(ticks, 0.5, method="lower")
                # Stamps are rounded to a microsecond, so the usual steps are averaged; pauses are left out.
                if usual <= 0:
                    return None
                usual = ticks[np.abs(ticks - usual) < usual / 2].mean()
                # Double exposures alternate between a short wait and a long one, which is no gap.
                if len(ticks) + 1 >= self.count and 0 < np.mean(ticks > _GAP * usual) < 0.4:
                    self.note_gaps(places_of(np.cumsum([0, *ticks])[: self.count].tolist(), usual, _GAP * usual))
                return 2**32 / usual
            start += length
        return None


def _linear_counts() -> np.ndarray:
    """10-bit packing squeezes 12 bits through the transfer curve of ITU-R BT.709. This table undoes it."""
    code = (np.arange(1024) - _BLACK_CODE) / (_WHITE_CODE - _BLACK_CODE)
    light = np.where(code < 0.081, code / 4.5, ((code + 0.099) / 1.099) ** (1 / 0.45))
    return np.clip(np.rint(_BLACK_COUNTS + light * (_WHITE_COUNTS - _BLACK_COUNTS)), 0, 4095).astype(np.uint16)
