"""What ImageJ, OME-TIFF and tifffile write into the description of a TIFF's first page."""

import ast
import json
import math
import re
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

import tifffile

from plif.io.formats.base import Unreadable

_SECONDS = {"ns": 1e-9, "us": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "hr": 3600.0}
_PREFIXES = {"nano": "n", "micro": "u", "milli": "m"}
# Scripts often label a plain stack as channels. Up to this many may really be.
_MAX_CHANNELS = 4


@dataclass
class Notes:
    """All that is not stated is 0, None or empty."""

    pages: int = 0
    axes: dict[str, int] = field(default_factory=dict)
    """The lengths along which pages count, by letter: T for time, C for channels."""
    are_channels: bool = False
    """The channels have names, or are shown together."""
    series: list[list[int]] = field(default_factory=list)
    """The pages of each OME image."""
    interval_s: float | None = None
    bit_depth: int | None = None
    pixel_aspect: float | None = None

    def check_axes(self, name: str) -> tuple[str, ...]:
        """Refuse pages that alternate between channels, and warn of others that may be no series in time."""
        axes = {letter: length for letter, length in self.axes.items() if length > 1}
        if "C" in axes and (len(axes) > 1 or self.are_channels):
            raise Unreadable(
                "its pages alternate between channels",
                "Save the fluorescence channel alone (in ImageJ: Image > Color > Split Channels).",
            )
        if axes.get("C", math.inf) <= _MAX_CHANNELS:
            return (
                f"The pages of {name} are labelled as {axes['C']} channels, and are read as frames. If they are "
                "channels, save the fluorescence channel alone.",
            )
        if len(axes) > 1 and list(axes.values())[1:] != [2]:  # A last axis of 2 holds double frames.
            return (
                f"The pages of {name} count along {len(axes)} axes ({' x '.join(map(str, axes.values()))}), and are "
                "all read as one recording. If they are several, save each as a stack of its own.",
            )
        return ()


def read_notes(tiff: tifffile.TiffFile, first: tifffile.TiffPage) -> Notes:
    description = tiff.pages.first.description.strip()
    try:
        if description.endswith("OME>"):
            return _ome(ElementTree.fromstring(description), tiff.filename)
        if description.startswith(("{", "shape=")):
            return _tifffile(description, first)
    except (ElementTree.ParseError, SyntaxError, ValueError, TypeError, KeyError, AttributeError):
        return Notes()  # Another program's text, which says nothing that we know.
    return _imagej(tiff.imagej_metadata or {})


def _imagej(values: dict[str, Any]) -> Notes:
    """Its `fps` is only the speed of the animation."""
    axes = {
        letter: int(values.get(key, 1)) for letter, key in zip("TZC", ("frames", "slices", "channels"), strict=True)
    }
    pages = int(values.get("images", 0))
    if pages > math.prod(axes.values()):
        axes["T"] = pages // max(axes["Z"] * axes["C"], 1)
    # ImageJ writes what is not ASCII as Java does.
    unit = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(values.get("tunit", "s")))
    return Notes(pages, axes, values.get("mode") == "composite", interval_s=_seconds(values.get("finterval"), unit))


def _tifffile(description: str, first: tifffile.TiffPage) -> Notes:
    values = json.loads(description) if description[0] == "{" else {"shape": ast.literal_eval(description[6:])}
    shape, letters = [int(length) for length in values["shape"]], str(values.get("axes", "")).upper()
    if len(letters) == len(shape) and "YXT" in letters and shape[-1] > 1:
        raise Unreadable(f"its axes are {letters}, so a page is no frame", "Save it with the frames on the first axis.")
    pages = math.prod(shape) // first.size
    names = letters if len(letters) == len(shape) else map(str, range(len(shape)))
    axes: dict[str, int] = {}
    for name, length in zip(names, shape, strict=True):
        if math.prod(axes.values()) < pages:
            axes[name] = length
    return Notes(pages, axes)


def _ome(root: ElementTree.Element, name: str) -> Notes:
    """The XML may describe other files too, so only the planes that lie in this one count."""
    found = []
    for pixels in root.iterfind("{*}Image/{*}Pixels"):
        channels = pixels.findall("{*}Channel")
        sizes = {letter: int(pixels.get(f"Size{letter}", 1)) for letter in pixels.get("DimensionOrder", "XYCZT")[:1:-1]}
        sizes["C"] //= max(int(channels[0].get("SamplesPerPixel", 1)), 1) if channels else 1
        blocks = [block for block in pixels.iterfind("{*}TiffData") if _is_here(block, root, name)]
        counts = [int(b.get("PlaneCount", 1 if "IFD" in b.attrib else math.prod(sizes.values()))) for b in blocks]
        if set(counts) == {1}:
            sizes = {letter: len({block.get(f"First{letter}", "0") for block in blocks}) for letter in sizes}
        starts = [int(block.get("IFD", 0)) for block in blocks]
        if blocks and sum(counts) < 2**24:
            pages = sorted(page for at, count in zip(starts, counts, strict=True) for page in range(at, at + count))
            found.append((pixels, sizes, any(channel.get("Name") for channel in channels), pages))
    if not found:
        return Notes()
    pixels, sizes, are_named, _ = found[0]
    bits = int(pixels.get("SignificantBits", 0))
    width, height = (float(pixels.get(f"PhysicalSize{axis}", 0)) for axis in "XY")
    same_unit = pixels.get("PhysicalSizeXUnit") == pixels.get("PhysicalSizeYUnit")
    return Notes(
        0,
        sizes,
        are_named,
        [pages for *_, pages in found],
        _seconds(float(pixels.get("TimeIncrement", 0)), pixels.get("TimeIncrementUnit", "s")),
        bits if 8 <= bits < 16 else None,
        width / height if width and height and same_unit else None,
    )


def _is_here(block: ElementTree.Element, root: ElementTree.Element, name: str) -> bool:
    home = block.find("{*}UUID")
    return home is None or (home.text or "").strip() == root.get("UUID") or home.get("FileName") == name


def _seconds(value: object, unit: str) -> float | None:
    unit = re.sub(r"(sec(ond)?s?)$", "s", unit.casefold().strip(" ."))
    unit = re.sub("|".join(_PREFIXES), lambda prefix: _PREFIXES[prefix[0]], unit)
    factor = _SECONDS.get({"minute": "min", "hour": "h"}.get(unit.removesuffix("s"), unit))
    return value * factor if isinstance(value, int | float) and 0 < value < math.inf and factor else None
