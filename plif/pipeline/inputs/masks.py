"""The user's own segmentation: label images on disk, or a function that makes them."""

import pickle
import socket
import uuid
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from plif import film
from plif._wording import counted, some
from plif.errors import InputError
from plif.io import Frames
from plif.io.formats import version
from plif.io.labels import SUFFIXES, count_labels, read_labels
from plif.io.listing import list_folder, stem, suffix
from plif.io.names import fold

SegmentFunction = Callable[[np.ndarray], ArrayLike]


@dataclass(frozen=True)
class MaskFiles:
    """The file and page of each frame of a condition, by the frame's source."""

    places: Mapping[str, tuple[Path, int]]

    def labels(self, source: str, image: np.ndarray) -> np.ndarray:
        path, page = self.places[source]
        name = f"The mask {path}" + (f", page {page}," if page else "")
        return film.as_labels(read_labels(path, page), image.shape, name)

    def stamp(self, source: str) -> str:
        path, page = self.places[source]
        return f"{path} {page} {version(path)}"


class Segmenter:
    """A function of the user's. Nothing shows all that it depends on, so no run reuses what an earlier one measured."""

    def __init__(self, function: SegmentFunction) -> None:
        if not callable(function):
            raise InputError(f"segmenter is {function!r}. Give a function that turns a frame into a label image.")
        self._function: SegmentFunction | bytes = function
        self._stamp = uuid.uuid4().hex

    def labels(self, source: str, image: np.ndarray) -> np.ndarray:
        try:
            mask = self._loaded()(image.copy())
        except Exception as error:
            error.add_note(f"In the segmenter, on {source}.")
            raise
        return film.as_labels(mask, image.shape, f"What the segmenter returned for {source}")

    def stamp(self, source: str) -> str:
        return self._stamp

    def __getstate__(self) -> dict[str, Any]:
        """As bytes, which the scheduler passes on without importing what the function needs."""
        function = self._function
        return vars(self) | {"_function": function if isinstance(function, bytes) else self.pickled()}

    def pickled(self) -> bytes:
        try:
            return cloudpickle.dumps(self._function)
        except Exception as error:
            raise InputError(
                f"The segmenter cannot be sent to a cluster ({error}). Let it load its model itself, or use --masks."
            ) from error

    def _loaded(self) -> SegmentFunction:
        if not isinstance(function := self._function, bytes):
            return function
        try:
            self._function = loaded = pickle.loads(function)
        except Exception as error:
            raise InputError(
                f"A worker on {socket.gethostname()} cannot load the segmenter ({error}). Install what it needs there."
            ) from error
        return loaded


Masks = MaskFiles | Segmenter


def mask_name(source: str) -> str:
    """What the mask of a frame is called, without its ending.

    >>> mask_name("B001.bmp"), mask_name("run.cine#12")
    ('B001', 'run#12')
    """
    file, page = _file_and_page(source)
    return stem(file) + ("" if page is None else f"#{page}")


def find_masks(root: Path, frames_root: Path, conditions: Mapping[str, Frames]) -> dict[str, MaskFiles]:
    """Find the mask of every frame, or name those that have none."""
    if not root.exists():
        raise InputError(f"The masks {root} do not exist. Check their path.")
    sources = {name: [frames.source(index) for index in range(len(frames))] for name, frames in conditions.items()}
    uses = Counter(fold(mask_name(source)) for own in sources.values() for source in own)
    found = {}
    for name, frames in conditions.items():
        within = frames.path.relative_to(frames_root).as_posix()
        flat = all(uses[fold(mask_name(source))] == 1 for source in sources[name])
        found[name] = masks = masks_of(root, within, name, sources[name], flat=flat, alone=len(conditions) == 1)
        masks.labels(sources[name][0], np.broadcast_to(0, frames.shape))  # The usual faults show before long work.
    return found


def masks_of(root: Path, within: str, name: str, sources: list[str], *, flat: bool, alone: bool) -> MaskFiles:
    """Files named as the frames are, which lie ``within`` the campaign; failing that, a stack named as the condition.

    With ``flat`` the files may lie in ``root`` itself, and with ``alone`` that may be the stack.
    """
    folders = [root / part for part in (within, name) if part != "."] + [root] * flat
    folder = next(filter(Path.is_dir, folders), None)
    files = _images(folder) if folder else {}
    if folder and not files and len(inner := list_folder(folder).folders) == 1 and (alone or folder != root):
        files = _images(folder / inner[0])  # as the frames may lie in a folder that the camera added
    places, pages = {}, {}
    for source in sources:
        file, page = _file_and_page(source)
        if path := files.get(fold(mask_name(source))):
            places[source] = path, 0
        elif page is not None and (path := files.get(fold(stem(file)))):
            if path not in pages:
                pages[path] = count_labels(path)
            places |= {source: (path, page)} if page < pages[path] else {}
    stack = _images(root).get(fold(name)) if root.is_dir() else root if alone else None
    if stack and not places:
        if suffix(stack.name) not in SUFFIXES or (count := count_labels(stack)) != len(sources):
            holds = counted(count, "mask") if suffix(stack.name) in SUFFIXES else "no masks"
            raise InputError(
                f"{stack} holds {holds}, but {name} has {counted(len(sources), 'frame')}. Give one for each."
            )
        return MaskFiles({source: (stack, page) for page, source in enumerate(sources)})
    if missing := [source for source in sources if source not in places]:
        where = folder or folders[0]
        raise InputError(
            f"{where} has no mask for {some(missing)} of {name}. Give each frame a label image of its own name, such "
            f"as {where / mask_name(missing[0])}.png."
        )
    return MaskFiles(places)


def _images(folder: Path) -> dict[str, Path]:
    """By name without the ending. Of a name with several endings, the first of SUFFIXES counts."""
    names = sorted(
        (name for name in list_folder(folder).files if suffix(name) in SUFFIXES),
        key=lambda n: -SUFFIXES.index(suffix(n)),
    )
    return {fold(stem(name)): folder / name for name in names}


def _file_and_page(source: str) -> tuple[str, int | None]:
    file, _, page = source.rpartition("#")
    return (file, int(page)) if file and page.isdecimal() else (source, None)
