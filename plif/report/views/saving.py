"""Pictures as bytes and as files."""

import io
from collections.abc import Collection, Iterable
from pathlib import Path

import cv2
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from plif.errors import InputError
from plif.io import atomic_path
from plif.io.paths import PathLike, absolute
from plif.report import style

STILLS = (".png", ".jpg", ".jpeg", ".pdf", ".svg", ".tif", ".tiff")
ANIMATION = ".gif"
ANIMATION_STEP_MS = 200  # slow enough to judge each frame
GREY_STEP = 4  # the finest that Pillow tells apart when it maps to a palette


def to_pixels(figure: Figure) -> np.ndarray:
    """A figure as RGB."""
    canvas = FigureCanvasAgg(figure)
    with style.look():
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]


def to_png(rgb: np.ndarray) -> bytes:
    return cv2.imencode(".png", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR))[1].tobytes()


def destination(path: PathLike, suffixes: Collection[str], inputs: Collection[Path]) -> Path:
    """Where to write. A picture among the ``inputs`` would replace a frame, or be measured as one."""
    path = absolute(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} cannot be written in that format. End its name in one of {', '.join(suffixes)}.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if {path.resolve(), path.parent.resolve()} & {place.resolve() for place in inputs}:
        raise InputError(f"{path} lies among the images that the run reads. Save the picture elsewhere.")
    # A run from a saved calibration.json does not know where its target lies.
    if (path.parent / "target.toml").exists():
        raise InputError(f"{path} lies among the images of a target. Save the picture elsewhere.")
    return path


def save_still(figure: Figure, path: Path) -> Path:
    stream = io.BytesIO()
    with style.look():
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=figure.dpi, facecolor="white")
    return _write(stream, path)


def save_animation(pictures: Iterable[np.ndarray], path: Path) -> Path:
    """A looping GIF of RGB pictures. One palette serves all, so that nothing flickers."""
    palette = _palette()
    frames = (Image.fromarray(rgb).quantize(palette=palette, dither=Image.Dither.NONE) for rgb in pictures)
    stream = io.BytesIO()
    next(frames).save(
        stream, "GIF", save_all=True, append_images=frames, duration=ANIMATION_STEP_MS, loop=0, optimize=False
    )
    return _write(stream, path)


def _write(stream: io.BytesIO, path: Path) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as temporary:
            temporary.write_bytes(stream.getbuffer())
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from error
    return path


def _palette() -> Image.Image:
    """Greys, and each colour of the figures mixed with black, grey and white as a line's soft edge is."""
    colors = [np.full(3, grey) for grey in [*np.arange(0, 252, GREY_STEP) / 255, 1]]
    for color in np.array([to_rgb(color) for color in style.COLORS]):
        colors += [color, *(s * color + (1 - s) * grey for s in (0.35, 0.7) for grey in np.linspace(0, 1, 8))]
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * np.array(colors)).round().astype(np.uint8).tobytes())
    return palette
