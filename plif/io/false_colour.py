"""Frames that were exported through a colour map. Their colours lie on one curve, along which the counts rise."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from plif.io.pixels import sampled_colours

_OPENCV = "jet parula turbo viridis inferno magma plasma cividis hot rainbow hsv cool winter ocean"
_MATPLOTLIB = (
    "jet turbo viridis inferno magma plasma cividis hot rainbow hsv gist_rainbow nipy_spectral coolwarm Spectral_r "
    "gnuplot gnuplot2 gist_ncar"
)
# In levels of 255: how far rounding, or another program's version of a map, moves a colour; and compression.
_EXACT, _NEAR = 4, 10
# The colours must follow a map over this many of its 16 stretches.
_STRETCH, _MIN_STRETCHES = 16, 3
_MIN_PIXELS, _MATCHED_PIXELS = 10, 10_000
# As shares of the contrast: how far from a straight line colours must bend, and how far one channel must fall.
_BENT, _FALLING = 0.06, 0.25
# A colour map has up to this many colours, and a camera's noise gives far more.
_MAX_MAP_COLOURS = 1024


class FalseColour(NamedTuple):
    name: str | None
    """That of the map, if it is known and the colours are exact enough to undo it."""


def find_false_colour(images: Sequence[np.ndarray]) -> FalseColour | None:
    """None for a camera's own colours, and for a tint in which one channel rises with the counts."""
    samples = [sampled_colours(one) for one in images if one.shape[2:] in ((3,), (4,)) and one.dtype == np.uint8]
    if not samples:
        return None
    pixels = np.concatenate(samples)
    keys, counts = np.unique(pixels @ [65536, 256, 1], return_counts=True)
    colours = (keys.astype(int)[:, None] >> [16, 8, 0] & 255).astype(float)
    contrast = np.ptp(colours, axis=0).max()
    centred = colours - colours.mean(axis=0)
    off_line = np.linalg.norm(centred @ np.linalg.eigh(centred.T @ centred)[1][:, :2], axis=1)
    if np.quantile(off_line, 0.75) <= _BENT * contrast / 3:
        return None
    some = pixels[:: len(pixels) // _MATCHED_PIXELS + 1]
    lit = np.abs(some - np.median(some, axis=0)).max(axis=1) > contrast / 4
    misses = {name: _misses(name, some, lit) for name in _maps()}
    name = min(misses, key=misses.__getitem__)
    if misses[name][0] <= _EXACT:
        return FalseColour(name)
    is_few = len(colours) <= min(_MAX_MAP_COLOURS, counts.sum() / 20) and np.median(off_line) > _BENT * contrast
    # A camera whose red clips comes near to "hot" by itself.
    is_near = any(overall <= _NEAR for name, (_, overall) in misses.items() if not name.startswith("hot"))
    return FalseColour(None) if is_few or is_near or _channels_oppose(pixels, contrast) else None


def undo(image: np.ndarray, name: str) -> np.ndarray:
    """The counts from 0 to 255 that an RGB image shows."""
    red, green, blue = (image[..., index].astype(np.int32) for index in range(3))
    return _lookup(name).take(red << 16 | green << 8 | blue)


def _misses(name: str, pixels: np.ndarray, lit: np.ndarray) -> tuple[float, float]:
    """How far pixels lie from a map: in its worst stretches, and overall. Infinite if one channel is as good."""
    from scipy.spatial import KDTree

    distance, index = KDTree(_maps()[name]).query(pixels)
    stretch = index // _STRETCH
    used = np.flatnonzero(np.bincount(stretch) >= _MIN_PIXELS)
    if len(used) < _MIN_STRETCHES or not lit.any() or lit.all():
        return np.inf, np.inf
    shown = _maps()[name][used[0] * _STRETCH : used[-1] * _STRETCH + 1].astype(float)
    bend = np.abs(shown - np.linspace(shown[0], shown[-1], len(shown))).max()
    if bend < _BENT * np.ptp(shown, axis=0).max():
        return np.inf, np.inf
    worst = np.quantile([np.median(distance[stretch == one]) for one in used], 0.8)
    overall = max(np.quantile(distance[part], 0.75) for part in (lit, ~lit))
    return float(max(worst, overall)), float(overall)


def _channels_oppose(pixels: np.ndarray, contrast: float) -> bool:
    """Whether the background is a strong colour that fades where another comes up. A camera's is black or grey."""
    usual = np.median(pixels, axis=0)
    risen = (pixels - usual).max(axis=1) > contrast / 2
    fallen = (usual - pixels[risen]).max(axis=1) > _FALLING * contrast
    return bool(np.ptp(usual) > _FALLING * contrast and fallen.sum() > max(_MIN_PIXELS, 0.1 * risen.sum()))


@functools.cache
def _maps() -> dict[str, np.ndarray]:
    from matplotlib import colormaps

    ramp = np.arange(256, dtype=np.uint8)
    codes = {name: getattr(cv2, f"COLORMAP_{name.upper()}") for name in _OPENCV.split()}
    maps = {name: cv2.applyColorMap(ramp, code).reshape(256, 3)[:, ::-1] for name, code in codes.items()}
    return maps | {f"{name} of Matplotlib": colormaps[name](ramp, bytes=True)[:, :3] for name in _MATPLOTLIB.split()}


@functools.lru_cache(2)
def _lookup(name: str) -> np.ndarray:
    """For every colour, the nearest of the map: to 4 levels, and exactly for the map's own."""
    from scipy.spatial import KDTree

    colours = _maps()[name]
    cells = np.indices((64, 64, 64)).reshape(3, -1).T * 4 + 1.5
    table = KDTree(colours).query(cells)[1].astype(np.uint8).reshape(64, 64, 64)
    table = table.repeat(4, 0).repeat(4, 1).repeat(4, 2)
    table[tuple(colours.T)] = np.arange(256)
    return table.ravel()
