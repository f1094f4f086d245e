"""Label images. Unlike a frame's, their palette only shows them: the indices are the labels."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from plif.errors import InputError
from plif.io.atomic import atomic_path
from plif.io.masks import opacity

TIFFS = (".tif", ".tiff")
SUFFIXES = (".png", *TIFFS, ".bmp", ".npy", ".jpg", ".jpeg")  # JPEG only so that its loss is named
PALETTE = (0, 0, 0, 0, 158, 115, 0, 114, 178, 230, 159, 0)  # black, and the colours of the overlays


def count_labels(path: Path) -> int:
    """How many images a file holds."""
    with _reading(path):
        if path.suffix.lower() in TIFFS:
            with tifffile.TiffFile(path) as file:
                return len(file.pages)
        return len(_npy_pages(path)) if path.suffix.lower() == ".npy" else 1


def read_labels(path: Path, page: int = 0) -> np.ndarray:
    """One image. Channels that are all alike count as one."""
    with _reading(path):
        if path.suffix.lower() in TIFFS:
            image = tifffile.imread(path, key=page)
        elif path.suffix.lower() == ".npy":
            image = np.array(_npy_pages(path)[page])
        else:
            with Image.open(path) as picture:
                # PIL's bools are bytes of 0 and 255, which numpy does not expect.
                image = np.array(picture.convert("L") if picture.mode == "1" else picture)
    if (opaque := opacity(image)) is not None:  # What is transparent is gas, and black paint on it is film.
        colours = image[..., :-1] * opaque[..., None]
        image = colours if colours.any() else opaque.astype(np.uint8)
    grey = image.ndim == 3 and (image.shape[2] < 3 or (image[..., :3] == image[..., :1]).all())
    return image[..., 0] if grey else image


def write_labels(labels: np.ndarray, path: Path) -> None:
    """A PNG whose palette makes the labels visible."""
    picture = Image.fromarray(labels)
    picture.putpalette(PALETTE)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as temporary:
        picture.save(temporary, "PNG", bits=8, compress_level=1)


def pack_labels(labels: np.ndarray) -> bytes:
    """An image of uint8 as a page for ``write_label_stack``."""
    return zlib.compress(labels.tobytes(), 1)


def write_label_stack(pages: Iterable[bytes], shape: tuple[int, int], path: Path) -> None:
    """A TIFF stack that ImageJ opens, without unpacking its pages."""
    path.parent.mkdir(exist_ok=True)
    with tifffile.TiffWriter(path) as file:
        for page in pages:
            file.write(iter([page]), shape=shape, dtype="u1", compression="zlib", rowsperstrip=shape[0], metadata=None)


def _npy_pages(path: Path) -> np.ndarray:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    return array if array.ndim > 2 and array.shape[2] > 4 else array[None]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Damage shows as any of a dozen errors.
        raise InputError(
            f"The mask {path} cannot be read ({error}). Check that it is there, or save it again."
        ) from error
