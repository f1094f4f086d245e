"""``corrections/``: the user's label images of single frames, laid out as ``--masks`` takes them.

A PNG of ours has a text chunk ``plif`` with JSON: ``format_version``, the frame's ``source``, and a mark of its
``pixels``. An image without it, as other programs save them, belongs to the frame of its name.
"""

import json
import shutil
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
from PIL import Image, PngImagePlugin

from plif import film
from plif._wording import counted, some
from plif.errors import InputError
from plif.io.atomic import atomic_path
from plif.io.labels import PALETTE, SUFFIXES, pack_labels, read_labels
from plif.io.listing import stem, suffix
from plif.io.names import fold
from plif.io.records import check_version
from plif.pipeline.inputs.masks import mask_name

CORRECTIONS_FOLDER = "corrections"
SET_ASIDE = "previous/corrections"
FORMAT_VERSION = 1
CORRECTED = "corrected"  # the column of frames.csv
_CHUNK = "plif"


@dataclass(frozen=True)
class Correction:
    """It holds its image, as a worker may not see the results folder."""

    path: Path
    shape: tuple[int, ...]
    pixels: str | None
    """The mark of the frame for which it was painted."""
    packed: bytes = field(repr=False)

    @classmethod
    def read(cls, path: Path) -> "Correction":
        image = read_labels(path)
        labels = film.as_labels(image, image.shape, f"The correction {path}")
        return cls(path, labels.shape, _note(path).get("pixels"), pack_labels(labels))

    def labels_for(self, image: np.ndarray) -> np.ndarray | None:
        """None if it was painted for another frame of that name."""
        if image.shape != self.shape or self.pixels not in (None, _mark(image)):
            return None
        return self._labels().reshape(self.shape)

    @property
    def stamp(self) -> str:
        """Changes with its content, and not when the folder is copied."""
        return xxhash.xxh3_64_hexdigest(f"{self.shape} {self.pixels}".encode() + self._labels().tobytes())

    def _labels(self) -> np.ndarray:
        return np.frombuffer(bytearray(zlib.decompress(self.packed)), np.uint8)


Corrections = dict[str, dict[str, Correction]]
"""By condition and source."""


def find_corrections(
    results: Path, conditions: Iterable[str], sources: Callable[[str], Iterable[str]]
) -> tuple[Corrections, list[str]]:
    """The corrections of these conditions' frames, and a warning of the images that belong to none."""
    found: Corrections = {}
    for condition in conditions:
        if files := _files(results, condition):
            named = ((source, files.get(fold(mask_name(source)))) for source in sources(condition))
            found[condition] = {source: Correction.read(paths[0]) for source, paths in named if paths}
    root, used = results / CORRECTIONS_FOLDER, {one.path for some_ in found.values() for one in some_.values()}
    unused = sorted(
        path.relative_to(root).as_posix() for path in root.rglob("*") if _is_image(path) and path not in used
    )
    warning = (
        f"No frame of this run goes with {counted(len(unused), 'image')} in {root} ({some(unused)}). A correction "
        "counts only as CONDITION/FRAME.png, named after its frame's file."
    )
    return found, [warning] * bool(unused)


def correction_of(results: Path, condition: str, source: str) -> Correction | None:
    paths = _files(results, condition).get(fold(mask_name(source)))
    return Correction.read(paths[0]) if paths else None


def corrected_sources(results: Path, condition: str, sources: Iterable[str]) -> list[str]:
    """Those that have a correction, without reading any."""
    files = _files(results, condition)
    return [source for source in sources if fold(mask_name(source)) in files] if files else []


def other_frames(paths: list[Path]) -> list[str]:
    """A warning of the corrections that do not fit the frames of their names."""
    warning = (
        f"{some(paths)}: Not used, as the frame of that name is not the one that was corrected. Correct the frame "
        "again, or remove the image."
    )
    return [warning] * bool(paths)


def write_correction(results: Path, condition: str, source: str, labels: np.ndarray, image: np.ndarray) -> None:
    """Store checked labels of the frame ``image``. An earlier correction is set aside."""
    path = results / CORRECTIONS_FOLDER / condition / f"{mask_name(source)}.png"
    picture, note = Image.fromarray(labels), PngImagePlugin.PngInfo()
    picture.putpalette(PALETTE)
    note.add_text(_CHUNK, json.dumps({"format_version": FORMAT_VERSION, "source": source, "pixels": _mark(image)}))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as temporary:
            picture.save(temporary, "PNG", bits=8, pnginfo=note)
            if not (path.is_file() and path.read_bytes() == temporary.read_bytes()):
                remove_correction(results, condition, source)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Mend that, and save it again.") from error


def remove_correction(results: Path, condition: str, source: str) -> None:
    """Move a frame's correction, if it has one, to a name in ``previous/`` that is free."""
    folder = results / SET_ASIDE / condition
    for path in _files(results, condition).get(fold(mask_name(source)), ()):
        names = (folder / (f"{path.stem} ({n}){path.suffix}" if n > 1 else path.name) for n in count(1))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            shutil.move(path, next(name for name in names if not name.exists()))
        except OSError as error:
            raise InputError(f"{path} cannot be moved to {folder} ({error.strerror}). Mend that first.") from error


def _files(results: Path, condition: str) -> dict[str, list[Path]]:
    """By name without the ending. Of several endings, the first of SUFFIXES counts."""
    folder = results / CORRECTIONS_FOLDER / condition
    files: dict[str, list[Path]] = {}
    if folder.is_dir():
        for path in sorted(filter(_is_image, folder.iterdir()), key=lambda path: SUFFIXES.index(suffix(path.name))):
            files.setdefault(fold(stem(path.name)), []).append(path)
    return files


def _is_image(path: Path) -> bool:
    return suffix(path.name) in SUFFIXES and not path.name.startswith(".") and path.is_file()


def _note(path: Path) -> dict[str, Any]:
    if suffix(path.name) != ".png":
        return {}
    with Image.open(path) as picture:
        text = picture.info.get(_CHUNK)
    if text is None:
        return {}
    try:
        note = dict(json.loads(text))
    except (ValueError, TypeError):
        raise InputError(f"The correction {path} is damaged. Remove it, or correct its frame again.") from None
    check_version(note.get("format_version"), FORMAT_VERSION, path)
    return note


def _mark(image: np.ndarray) -> str:
    """Of which pixels outshine their neighbours, so that it holds when the counts are read with another bit depth."""
    return xxhash.xxh3_64_hexdigest(np.packbits(image[:, 1:] > image[:, :-1]).tobytes())
