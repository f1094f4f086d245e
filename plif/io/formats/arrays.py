"""Arrays that a script saved: .npy and HDF5, with frames along the first axis unless labels say otherwise."""

import functools
import math
import re
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from numpy.lib import format as npy

from plif._wording import some
from plif.errors import InputError
from plif.io.formats import version
from plif.io.formats.base import Reader, Unreadable, check_holds, check_size, decoding, read_block
from plif.io.names import natural_key

# A last axis this short holds colours, not columns.
_MAX_SAMPLES = 4
# Tables of times and settings are 2-D too, but narrower than any camera frame.
_MIN_SIDE = 16
# A chunk that spans many frames is inflated once for all of them, if the frames fit in this.
_MAX_SLAB_BYTES = 256 * 2**20
_CACHED_SLABS = 2
# A virtual dataset has no bytes of its own to check its length against.
_MAX_VIRTUAL_FRAMES = 10_000_000
_AXES = {
    "y": ("y", "row", "rows", "height"),
    "x": ("x", "column", "columns", "col", "cols", "width"),
    "c": ("c", "channel", "channels", "colour", "color", "rgb"),
}
_RATE_ATTRIBUTES = ("frame_rate_hz", "frame_rate", "fps")


class _Array(Reader):
    def lay_out(self, shape: tuple[int, ...], dtype: np.dtype) -> None:
        """Split the axes into those that count frames and those of one frame."""
        axes = 3 if len(shape) > 2 and shape[-1] <= _MAX_SAMPLES else 2
        self.leading, self.frame_shape = shape[:-axes], shape[-axes:]
        if dtype.kind not in "biuf" or len(shape) < 2 or self.leading[1:] not in ((), (1,), (2,)):
            raise Unreadable(
                f"it holds an array of {dtype} with shape {shape}", "Save numbers with shape (frames, rows, columns)."
            )
        check_size(*self.frame_shape)
        self.exposures = math.prod(self.leading[1:])
        self.count = math.prod(self.leading)
        self.frame_bytes = math.prod(self.frame_shape) * dtype.itemsize

    def index(self, page: int) -> tuple[int, ...]:
        return divmod(page, self.exposures)[: len(self.leading)]


class Npy(_Array):
    def parse(self) -> None:
        with self.path.open("rb") as file, decoding():
            read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            self._shape, self._by_columns, self._dtype = read_header(file)
            self._offset = file.tell()
        self.lay_out(self._shape, self._dtype)
        if self._by_columns:  # Every frame then reaches to the end of the file.
            check_holds(self._offset + self.count * self.frame_bytes, self.size)
        self.keep_whole(self.count, (self.size - self._offset) // self.frame_bytes)

    def read(self, page: int) -> np.ndarray:
        if self._by_columns:
            return np.array(np.memmap(self.path, self._dtype, "r", self._offset, self._shape, "F")[self.index(page)])
        block = read_block(self.path, self._offset + page * self.frame_bytes, self.frame_bytes)
        return block.view(self._dtype).reshape(self.frame_shape)


class Hdf5(_Array):
    """One dataset of frames, or a group with one dataset for each frame."""

    options = ("dataset",)

    def parse(self) -> None:
        with decoding(), _open(self.path) as file:
            self._names = self._choose(file)
            dataset = file[self._names[0]]
            self.axes = _axes(dataset) if len(self._names) == 1 else ""
            # The axis along which frames count.
            self._along = self.axes.index("t") if self.axes.count("t") == 1 else 0
            shape = list(dataset.shape)
            shape.insert(0, shape.pop(self._along))
            if "c" in self.axes[:-1] and dataset.shape[self.axes.index("c")] > 1:
                raise Unreadable("one of its axes counts channels", "Save the fluorescence channel alone.")
            self.lay_out(tuple(shape), dataset.dtype)
            self.keep_whole(self.count * len(self._names), self._stored_frames(dataset) * len(self._names))
            depth = dataset.chunks[self._along] if dataset.chunks and self.leading else 1
            if self._along:  # Each frame is then spread over the whole file.
                depth = max(_MAX_SLAB_BYTES // 4 // self.frame_bytes, 2)
            self._slab = depth if depth * self.exposures * self.frame_bytes <= _MAX_SLAB_BYTES else 1
            owners = (dataset, dataset.parent, file)
            self.frame_rate_hz = _attribute(owners, _RATE_ATTRIBUTES)
            bits = _attribute(owners, ("bit_depth",))
            self.bit_depth = int(bits) if bits and 8 <= bits <= 16 else None
        self._version = version(self.path)

    def read(self, page: int) -> np.ndarray:
        if self._slab > 1 or self._along:
            slab, page = divmod(page, self._slab * self.exposures)
            frames = _read_slab(self.path, self._version, self._names[0], self._along, slab, self._slab)
            return frames[self.index(page)].copy()
        with decoding(), _open(self.path) as file:
            if len(self._names) > 1:
                return file[self._names[page]][()]
            return file[self._names[0]][self.index(page)]

    def _choose(self, file: Any) -> list[str]:
        shapes: dict[str, tuple[int, ...]] = {}

        def note(name: str, item: Any) -> None:
            shape = getattr(item, "shape", None) or ()
            if len(shape) >= 2 and item.dtype.kind in "biuf":
                shapes[f"/{name}"] = shape

        file.visititems(note)
        named = self.settings.dataset and "/" + self.settings.dataset.strip("/")
        if named in shapes:
            return [str(named)]
        images = {name: shape for name, shape in shapes.items() if sorted(shape)[-2] >= _MIN_SIDE} or shapes
        if named:
            found = [name for name in images if PurePosixPath(name).is_relative_to(named)]
        else:
            found = [name for name, shape in images.items() if len(shape) > 2 and shape[-1] > _MAX_SAMPLES] or [*images]
        if not found and not named:
            raise Unreadable("it holds no images", "Save numbers with shape (frames, rows, columns).")
        found.sort(key=natural_key)
        # Frames of a series differ in their numbers only.
        kinds = {("".join(c for c in name if not c.isdigit()), shapes[name]) for name in found}
        is_series = len(kinds) == 1 and (len(shape := shapes[found[0]]) == 2 or shape[2] <= _MAX_SAMPLES)
        if len(found) != 1 and not is_series:
            cause = f"has no images at {named}" if not found else "holds several arrays of images"
            raise InputError(f"{self.path} {cause}. Set dataset under [input] to one of: {some(found or [*images])}.")
        return found

    def _stored_frames(self, dataset: Any) -> int:
        """HDF5 gives zeros for what was never written, so a recording that stopped early must be noticed here."""
        if dataset.is_virtual or dataset.external:
            return self.count if self.count <= _MAX_VIRTUAL_FRAMES else 0
        if not dataset.chunks:
            return min(dataset.id.get_storage_size(), self.size) // self.frame_bytes
        across = [-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)]
        if not self.leading or self._along:
            return self.count * (dataset.id.get_num_chunks() >= math.prod(across))
        return dataset.id.get_num_chunks() // math.prod(across[1:]) * dataset.chunks[0] * self.exposures


def _open(path: Path) -> Any:
    import h5py

    try:
        return h5py.File(path, "r", locking=False)  # Read-only and network folders may not grant a lock.
    except OSError:
        return h5py.File(path, "r")  # HDF5 insists on the same locking where the user's session has it open too.


@functools.lru_cache(_CACHED_SLABS)
def _read_slab(path: Path, version: str, name: str, axis: int, slab: int, depth: int) -> np.ndarray:
    with decoding(), _open(path) as file:
        return np.moveaxis(file[name][(*[slice(None)] * axis, slice(slab * depth, (slab + 1) * depth))], axis, 0)


def _axes(dataset: Any) -> str:
    """A letter for each axis: y, x, c for channels, t for any other. Empty unless rows and columns are labelled."""
    labelings = [
        [axis.label for axis in dataset.dims],
        [PurePosixPath(axis[0].name).name if len(axis) else "" for axis in dataset.dims],  # As netCDF and xarray do.
    ]
    if isinstance(axes := dataset.attrs.get("axes"), str | bytes):
        text = axes.decode("latin-1") if isinstance(axes, bytes) else axes
        labelings.append(list(text) if len(text) == dataset.ndim else re.findall(r"\w+", text))
    for labels in labelings:
        words = (label.lower().removesuffix("_px") for label in labels)
        letters = "".join(next((letter for letter in _AXES if word in _AXES[letter]), "t") for word in words)
        if len(letters) == dataset.ndim and letters.count("y") == letters.count("x") == 1:
            return letters
    return ""


def _attribute(owners: tuple[Any, ...], names: tuple[str, ...]) -> float | None:
    values = (np.ravel(owner.attrs[name]) for owner in owners for name in names if name in owner.attrs)
    return next((float(v[0]) for v in values if v.size == 1 and v.dtype.kind in "iuf" and 0 < v[0] < np.inf), None)
