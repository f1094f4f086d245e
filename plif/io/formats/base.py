"""What the readers of all formats share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from plif.errors import InputError
from plif.settings.input import InputSettings

# Above the largest sensors sold, and still only 0.5 GB at 16 bits.
MAX_FRAME_PIXELS = 250_000_000
# Deflate cannot expand its input by more than this (zlib's technical notes).
MAX_DEFLATE_RATIO = 1032

LOSSY = (
    "The frames are stored with lossy compression ({}), which blurs edges and can add or hide small droplets. "
    "Export them from the camera software without it if you can."
)


class Unreadable(Exception):
    """A file cannot be read. The text is the cause, as a clause; the caller adds the file's name and the remedy."""

    def __init__(self, cause: str, remedy: str = "Copy or export it again.") -> None:
        super().__init__(cause)
        self.remedy = remedy


class Reader(ABC):
    """One file, with its header parsed. Keeps no file open between calls, and serves several threads at once."""

    count = 1
    """Whole images in the file; a double frame counts as two."""
    exposures = 1
    bit_depth: int | None = None
    top_aligned = False
    """The header says that the counts sit in the top bits of 16."""
    is_mosaic = False
    pixel_aspect = 1.0
    """A pixel's width over its height."""
    axes = ""
    """Those of an array, where it labels them."""
    frame_rate_hz: float | None = None
    places: Sequence[int] = ()
    """Of the pages in time, where their time stamps skip."""
    repeats: Sequence[int] = ()
    """The pages that a lossy video only shows again."""
    warnings: tuple[str, ...] = ()
    linear_counts: np.ndarray | None = None
    """For each stored code, counts in proportion to light, where the file compresses them by a curve."""
    options: tuple[str, ...] = ()
    """The settings that pick a part of this file."""

    def __init__(self, path: Path, settings: InputSettings) -> None:
        self.path = path
        self.settings = settings
        self.size = path.stat().st_size
        self.parse()

    @abstractmethod
    def parse(self) -> None:
        """Read and check the header."""

    @abstractmethod
    def read(self, page: int) -> np.ndarray:
        """One image as stored, top row first: (rows, columns), or (rows, columns, RGB or RGBA)."""

    def read_brightness(self, page: int) -> np.ndarray:
        """As `read`, for a caller that will not tell colours apart."""
        return self.read(page)

    def note_gaps(self, places: list[int]) -> int:
        """Keep the places of the pages in time. Returns how many frames are missing between them."""
        if missing := places[-1] + 1 - len(places):
            self.places = places
            self.warnings += (
                f"{self.path.name} lacks about {missing} frame(s) between others, so times and wave frequencies may be "
                "off. Export it again at a constant frame rate.",
            )
        return missing

    def keep_whole(self, stated: int, whole: int) -> None:
        """Count the images that a file which may be cut short really holds."""
        if stated < 1:
            raise Unreadable("it holds no frames")
        if whole < 1:
            raise Unreadable("its header claims more than the file holds")
        self.count = min(stated, whole)
        if whole < stated:
            self.warnings += (
                f"{self.path.name} is cut short: only the first {whole} of its {stated} frames are whole, "
                "and those are used. Copy or export it again to get the rest.",
            )


def check_size(rows: int, columns: int, samples: int = 1) -> None:
    """Refuse an impossible frame before anything is allocated for it."""
    if rows < 1 or columns < 1 or not 1 <= samples <= 4:
        raise Unreadable(f"its header gives an impossible frame of {columns} x {rows} pixels with {samples} channel(s)")
    if rows * columns > MAX_FRAME_PIXELS:
        raise Unreadable(
            f"its header claims {columns} x {rows} pixels, above the limit of {MAX_FRAME_PIXELS // 10**6} megapixels",
            "Export it again, cropped if it really is that large.",
        )


def aspect_of(across: float, down: float) -> float:
    """A pixel's width over its height, from the pixels per unit of length; 1 if they are not given."""
    return down / across if across > 0 and down > 0 else 1.0


def check_holds(needed_bytes: float, size: int) -> None:
    if needed_bytes > size:
        raise Unreadable("its header claims more than the file holds")


def read_block(path: Path, offset: int, length: int) -> np.ndarray:
    """Exactly `length` bytes, read straight into an array with the GIL released."""
    with path.open("rb", buffering=0) as file:
        if offset < 0 or length < 0 or offset + length > file.seek(0, 2):
            raise Unreadable("it is cut short or its header is damaged")
        block = np.empty(length, np.uint8)
        file.seek(offset)
        rest = block.data
        while rest:
            if not (done := file.readinto(rest)):
                raise Unreadable("it is cut short")
            rest = rest[done:]
    return block


def unpack_bits(block: np.ndarray, bits: int) -> np.ndarray:
    """Counts from bytes that hold 8 or 16 bits each (little-endian), or 10 or 12 packed with the highest bit first."""
    if bits in (8, 16):
        return block.view(f"<u{bits // 8}")
    import imagecodecs

    return imagecodecs.packints_decode(block.tobytes(), np.uint16, bits)


@contextmanager
def decoding() -> Iterator[None]:
    """Around another library's decoder, which may raise anything at a damaged file."""
    try:
        yield
    except (Unreadable, InputError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno and type(error).__module__ == "builtins":
            raise  # The disk or the network failed, not the decoder.
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise Unreadable(f"it is damaged, or not what its name says ({detail})") from error
