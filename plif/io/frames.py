"""The frames of one recording, read when they are asked for."""

import html
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, SupportsIndex, overload

import numpy as np

from plif._wording import counted, size
from plif.errors import FrameError, InputError
from plif.io import false_colour, formats, masks
from plif.io.formats.base import Unreadable
from plif.io.light import Light
from plif.io.pixels import Channel, from_mosaic, to_counts
from plif.settings.input import InputSettings

if TYPE_CHECKING:
    import dask.array


class Entry(NamedTuple):
    """Where one frame is."""

    name: str
    page: int
    pages: int
    """How many images its file is taken to hold."""
    place: int = 0
    """In time, as ``plif.io.order`` counts it."""
    repeat_of: int | None = None
    """The page that a lossy video shows again here."""


class Pair(NamedTuple):
    """The two exposures of a double frame."""

    first: np.ndarray
    second: np.ndarray


@dataclass(frozen=True, eq=False)
class Recipe:
    """How stored images become counts: the same for every frame of a recording."""

    folder: Path
    settings: InputSettings
    light: Light
    channel: Channel = "brightness"
    colour_map: str | None = None
    mosaic_site: tuple[int, int] | None = None
    padding_bits: int = 0
    halves: bool = False
    """Each stored image is two pages, one above the other."""
    measuring: bool = False
    mask: Literal["exact", "lossy"] | None = None

    @property
    def mark(self) -> str:
        """Text that changes with the counts."""
        steps = (self.colour_map, self.mosaic_site, self.halves and "halves", self.mask, self.settings.dataset)
        stated = replace(self.light, time_stamp=None, expansion=None).undone  # The file's version covers its own.
        return " ".join(map(str, [self.channel, self.padding_bits, *filter(None, steps), *stated]))

    @property
    def pending(self) -> list[str]:
        """What only measuring undoes, in words."""
        return [] if self.measuring else self.light.undone + ["a colour mosaic"] * bool(self.mosaic_site)

    def stored(self, entry: Entry, *, colour: bool = True) -> np.ndarray:
        path = self.folder / entry.name
        page = entry.repeat_of if self.measuring and entry.repeat_of is not None else entry.page
        (page, half), pages = divmod(page, 1 + self.halves), entry.pages // (1 + self.halves)
        with formats.reading(f"{path}, page {page}" if pages > 1 else path):
            is_stack = pages > 1 or path.suffix.lower() in formats.MOVIES
            reader = (formats.open_stack if is_stack else formats.open_reader)(path, self.settings)
            if page >= reader.count or (reader.count > pages and not is_stack):
                raise Unreadable(
                    f"it holds {reader.count} image(s) where {pages} were expected",
                    "If it is another recording, move it out of the folder.",
                )
            image = reader.read(page) if colour else reader.read_brightness(page)
            if self.halves and len(image) % 2:
                raise Unreadable(f"its {len(image)} rows make no two halves", "Take split_exposures out of [input].")
        return np.split(image, 2)[half] if self.halves else image

    def grey(self, image: np.ndarray) -> np.ndarray:
        if self.colour_map and image.ndim == 3 and image.shape[2] >= 3 and image.dtype == np.uint8:
            return false_colour.undo(image, self.colour_map)
        return to_counts(image, self.channel)

    def counts(self, entry: Entry) -> np.ndarray:
        if self.mask:
            return masks.to_mask(
                masks.as_painted(self.folder / entry.name, self.stored(entry)), lossy=self.mask == "lossy"
            )
        image = self.grey(self.stored(entry, colour=self.channel != "brightness" or bool(self.colour_map)))
        if self.padding_bits and image.dtype == np.uint16:
            image = image >> self.padding_bits
        if self.measuring:
            image = self.light(image)
        return from_mosaic(image, self.mosaic_site) if self.mosaic_site and self.measuring else image


@dataclass(frozen=True)
class Sample:
    """What else the few frames and headers that were read on opening show."""

    marks: frozenset[int] = frozenset()
    """A hash of each frame that is not blank."""
    black: float = 0
    """A low count, as stored."""
    empty_bits: int = 0
    pixel_aspect: float = 1
    """A pixel's width over its height."""
    rate_doubt: str = ""
    """A warning, if the frame rate may be only that of playback."""


@dataclass(frozen=True, eq=False, repr=False)
class Frames:
    """A lazy sequence of frames, from ``open_frames``. It can be pickled and shared by threads.

    ``frames[i]`` is a 2-D array of raw counts, top row first: uint8 or uint16, or float32 where the file holds other
    numbers. A frame that cannot be read raises ``FrameError``. ``frames[a:b]`` is lazy too.
    """

    path: Path
    """The folder or file that was opened."""
    shape: tuple[int, int]
    """Rows and columns of the usual frame. A frame of another size is returned as it is."""
    dtype: np.dtype
    bit_depth: int | None
    """Bits per pixel, where the file or a setting states them."""
    frame_rate_hz: float | None
    """Frames per second, where the file or a setting states them."""
    exposures: int
    """2 for double frames: frames ``2 * i`` and ``2 * i + 1`` are then ``pair(i)``."""
    channel: str | None
    """What is read of colour frames: red, green, blue or brightness. None for grey frames."""
    warnings: tuple[str, ...]
    _entries: Sequence[Entry]
    _recipe: Recipe
    _sample: Sample = Sample()

    def __len__(self) -> int:
        return len(self._entries)

    @overload
    def __getitem__(self, index: SupportsIndex) -> np.ndarray: ...
    @overload
    def __getitem__(self, index: slice) -> "Frames": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "np.ndarray | Frames":
        if isinstance(index, slice):
            return self.select(range(len(self))[index])
        return self._recipe.counts(self._entry(index))

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self._recipe.counts, self._entries)

    def source(self, index: SupportsIndex) -> str:
        """The name of a frame's file; ``name#page`` in a stack, with pages from 0."""
        entry = self._entry(index)
        name = entry.name.encode("utf-8", "backslashreplace").decode()  # A name in a foreign encoding must be writable.
        return f"{name}#{entry.page}" if entry.pages > 1 else name

    def stamp(self, index: SupportsIndex) -> str:
        """Text that changes whenever the frame may have."""
        recipe = self._recipe
        try:
            version = formats.version(recipe.folder / self._entry(index).name)
        except OSError:
            version = "missing"
        return f"{self.source(index)} {version} {recipe.mark}"

    def select(self, indices: Iterable[SupportsIndex]) -> "Frames":
        """Some of the frames, in the given order, still unread."""
        entries = [self._entry(index) for index in indices]
        positions = [entry.page % 2 for entry in entries]
        paired = self.exposures == 2 and positions == [0, 1] * (len(entries) // 2)
        paired = paired and all(a.name == b.name for a, b in zip(entries[::2], entries[1::2], strict=True))
        return replace(self, _entries=entries, exposures=2 if paired else 1)

    def pair(self, index: SupportsIndex) -> Pair:
        """Both exposures of a double frame; there are ``len(frames) // 2``."""
        if self.exposures != 2:
            raise InputError(f"{self.path} does not give double frames. Pair its frames yourself, by their indices.")
        first = 2 * operator.index(index)
        return Pair(self[first], self[first + 1])

    def for_measuring(self) -> "Frames":
        """The frames as a run measures them, which for most cameras is as they are.

        A PCO camera's time stamp is covered by the pixels below it, and the 10-bit codes of a packed Phantom cine
        are expanded to the 12-bit counts that they stand for. ``gamma``, ``invert``, ``field`` and ``mosaic`` under
        ``[input]`` are applied, and a frame that a lossy video repeats becomes an exact copy.
        """
        light = self._recipe.light
        recipe = replace(self._recipe, measuring=True)
        return replace(self, dtype=light.dtype(self.dtype), bit_depth=light.bit_depth(self.bit_depth), _recipe=recipe)

    def to_dask(self) -> "dask.array.Array":
        """An array of (frame, row, column), one chunk a frame. Computing an odd frame raises ``FrameError``."""
        import dask.array
        from dask.base import tokenize

        name = "frames-" + tokenize(
            repr(self._recipe), self.dtype.str, [self.stamp(index) for index in range(len(self))]
        )
        graph = {(name, index, 0, 0): (_chunk, self.select([index])) for index in range(len(self))}
        if not graph:
            return dask.array.empty((0, *self.shape), dtype=self.dtype)
        return dask.array.Array(graph, name, ((1,) * len(self), self.shape[:1], self.shape[1:]), dtype=self.dtype)

    def __repr__(self) -> str:
        return f"<Frames of {self.path}: {self._summary()}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(warning)}</li>" for warning in self.warnings)
        return f"<p><b>{html.escape(str(self.path))}</b><br>{self._summary()}</p>" + (notes and f"<ul>{notes}</ul>")

    def _summary(self) -> str:
        facts = [
            f"{counted(len(self), 'frame')} of {size(self.shape)}, {self.dtype}",
            f"{self.bit_depth} bit" if self.bit_depth else "",
            f"{self.frame_rate_hz:g} Hz" if self.frame_rate_hz else "",
            "in double exposures" if self.exposures == 2 else "",
        ]
        return ", ".join(filter(None, facts))

    @property
    def _places(self) -> list[int]:
        return [entry.place for entry in self._entries]

    def _entry(self, index: SupportsIndex) -> Entry:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"There is no frame {index}: {self.path} has {len(self)}, counted from 0.")
        return self._entries[operator.index(index)]


def _chunk(one: Frames) -> np.ndarray:
    image = one[0]
    if image.shape != one.shape or not np.can_cast(image.dtype, one.dtype):
        raise FrameError(
            f"{one.source(0)} is {size(image.shape)} of {image.dtype}, unlike the other frames "
            f"of {one.path}. Leave it out with frames.select()."
        )
    return image.astype(one.dtype, copy=False)[np.newaxis]
