"""Photron .mraw: bare frames, which the .cih or .cihx file of the same name describes."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from plif.io.formats import sibling
from plif.io.formats.base import Reader, Unreadable, check_size, read_block, unpack_bits

# Each field's key in a .cih, and the tags that lead to it in a .cihx.
_FIELDS = {
    "rows": ("Image Height", "imageDataInfo resolution height"),
    "columns": ("Image Width", "imageDataInfo resolution width"),
    "count": ("Total Frame", "frameInfo totalFrame"),
    "bits": ("Color Bit", "imageDataInfo colorInfo bit"),
    "depth": ("EffectiveBit Depth", "imageDataInfo effectiveBit depth"),
    "rate": ("Record Rate(fps)", "recordInfo recordRate"),
    "step": ("Save Step", "frameInfo skipFrame"),
}
_OPTIONAL = ("depth", "rate", "step")
_SAMPLES = {8: 1, 10: 1, 12: 1, 16: 1, 24: 3, 30: 3, 36: 3, 48: 3}


class Header(NamedTuple):
    rows: int
    columns: int
    frames: int
    pixel_bits: int
    bit_depth: int | None
    frame_rate_hz: float | None
    top_aligned: bool
    is_mosaic: bool


def read_header(path: Path) -> Header:
    text = path.read_bytes().decode("latin-1")
    values = {}
    for name, (key, tags) in _FIELDS.items():
        written = _field(text, key, tags)
        if re.fullmatch(r"[0-9]{1,12}([.,][0-9]+)?", written):
            values[name] = float(written.replace(",", "."))
        elif name not in _OPTIONAL:
            raise Unreadable(f"the header {path.name} gives no {key}")
    rate_hz = values.get("rate", 0) / (values.get("step") or 1)  # Only every so many frames may have been saved.
    depth = int(values.get("depth", 0))
    rows, columns, frames, bits = (int(values[name]) for name in ("rows", "columns", "count", "bits"))
    side = _field(text, "EffectiveBit Side", "imageDataInfo effectiveBit side").lower()
    is_mosaic = "bayer" in _field(text, "Color Type", "imageDataInfo colorInfo type").lower()
    bit_depth = depth if 8 <= depth <= 16 else None
    return Header(rows, columns, frames, bits, bit_depth, rate_hz or None, side == "higher", is_mosaic)


def _field(text: str, key: str, tags: str) -> str:
    return _inside(text, tags.split()) if "<cih>" in text else _after(text, key)


def _after(text: str, key: str) -> str:
    match = re.search(rf"^{re.escape(key)} *:(.*)$", text, re.M)
    return match[1].strip() if match else ""


def _inside(text: str, tags: list[str]) -> str:
    """Not by an XML parser: the file is binary around its XML, and holds comments in any code page."""
    for tag in tags:
        text, closed, _ = text.partition(f"<{tag}>")[2].partition(f"</{tag}>")
        if not closed:
            return ""
    return text.strip()


class Mraw(Reader):
    def parse(self) -> None:
        is_data = self.path.suffix.lower() == ".mraw"
        data = self.path if is_data else sibling(self.path, ".mraw")
        described = (sibling(self.path, ".cihx") or sibling(self.path, ".cih")) if is_data else self.path
        if data is None or described is None:
            raise Unreadable(
                f"there is no {self.path.stem}{'.cihx or .cih' if is_data else '.mraw'} beside it",
                "Keep both files together, under the same name; for a series of images, give their folder.",
            )
        header = read_header(described)
        if header.pixel_bits not in _SAMPLES:
            raise Unreadable(f"its pixels are of an unusual kind ({header.pixel_bits} bits)")
        check_size(header.rows, header.columns)
        samples = _SAMPLES[header.pixel_bits]
        self._data, self._bits = data, header.pixel_bits // samples
        self._shape = (header.rows, header.columns, samples)
        self._length = -(-math.prod(self._shape) * self._bits // 8)
        self.bit_depth = min(header.bit_depth or self._bits, self._bits)
        self.frame_rate_hz = header.frame_rate_hz
        self.top_aligned, self.is_mosaic = header.top_aligned and self._bits == 16, header.is_mosaic and samples == 1
        whole = data.stat().st_size // self._length
        self.keep_whole(header.frames, whole)
        if whole > header.frames:
            self.warnings += (
                f"{data.name} has room for {whole} frames, but {described.name} describes {header.frames}, and only "
                "those are used. Check that the two files belong together.",
            )

    def read(self, page: int) -> np.ndarray:
        counts = unpack_bits(read_block(self._data, page * self._length, self._length), self._bits)
        return counts[: math.prod(self._shape)].reshape(self._shape)
