"""The pixels of a rig in millimetres, and the way from light to counts.

All drawing is done upright: rows run along the wall, which lies on the right. ``expose`` turns the picture.
"""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

from plif.simulate._rig import Rig

Image = NDArray[np.float32]
Window = tuple[slice, slice]

# Streams of Rig.seed, so that adding one kind of flaw does not move the others.
HOT_PIXELS, STAINS, STRIPES, PLATE, DARK_STAINS = range(5)


@dataclass(frozen=True)
class View:
    """World coordinates of each pixel of the upright picture."""

    rig: Rig
    axial_mm: Image
    depth_mm: Image
    step_mm: Image
    """A pixel's width across the wall."""
    wall_ends_mm: tuple[float, float]
    """Axial positions at which the wall leaves the frame."""
    reach_mm: float
    """The greatest wall distance that every row sees."""
    finest_mm: float
    """The least width or length of a pixel."""

    def upright(self, image: NDArray) -> NDArray:
        return _upright(self.rig, image)

    def window(self, axial_mm: float, depth_mm: float, radius_mm: float) -> Window:
        """A box that holds this circle, cut to the picture."""
        rows, columns = self.axial_mm.shape
        row, column = rows // 2, columns // 2
        for _ in range(3):  # the map is nearly separable
            column = min(int(np.searchsorted(-self.depth_mm[row], -depth_mm)), columns - 1)
            row = min(int(np.searchsorted(self.axial_mm[:, column], axial_mm)), rows - 1)
        half = int(1.1 * radius_mm / self.finest_mm) + 4
        return slice(max(row - half, 0), row + half + 1), slice(max(column - half, 0), column + half + 1)

    def ellipse(self, axial_mm: float, depth_mm: float, radius_mm: float, aspect: float = 1) -> tuple[Window, Image]:
        """The share of each pixel that an ellipse covers; it is ``aspect`` times as long as it is deep."""
        stretch = aspect**0.5
        box = self.window(axial_mm, depth_mm, radius_mm * max(stretch, 1 / stretch))
        along, across = (self.axial_mm[box] - axial_mm) / stretch, (self.depth_mm[box] - depth_mm) * stretch
        angle = np.arctan2(across, along)
        step = np.hypot(np.cos(angle) * self.rig.pixel_size_mm / stretch, np.sin(angle) * self.step_mm[box] * stretch)
        return box, cover((radius_mm - np.hypot(along, across)) / step)


def cover(inside_px: NDArray[np.floating]) -> Image:
    """The share of a pixel that lies within an edge, from how far inside it its centre is."""
    return np.clip(inside_px + 0.5, 0, 1).astype(np.float32, copy=False)


def blur(image: Image, sigma_px: float) -> Image:
    if sigma_px == 0:
        return image
    return np.asarray(cv2.GaussianBlur(image, (0, 0), sigma_px, borderType=cv2.BORDER_REPLICATE), np.float32)


@lru_cache(maxsize=2)
def view_of(rig: Rig) -> View:
    y_px, x_px = np.ogrid[: rig.shape[0], : rig.shape[1]]
    axial, depth = (_upright(rig, mm) for mm in rig.to_world(x_px, y_px))
    first, second, before_last, last = (np.interp(0, -depth[row], axial[row]) for row in (0, 1, -2, -1))
    ends = float(first - (second - first) / 2), float(last + (last - before_last) / 2)
    step = -np.gradient(depth, axis=1)
    return View(
        rig,
        axial_mm=np.ascontiguousarray(axial, np.float32),
        depth_mm=np.ascontiguousarray(depth, np.float32),
        step_mm=np.ascontiguousarray(step, np.float32),
        wall_ends_mm=ends,
        reach_mm=float(depth[:, 0].min()),
        finest_mm=float(min(step.min(), np.diff(axial, axis=0).min())),
    )


def _upright(rig: Rig, image: NDArray) -> NDArray:
    return (image if rig._upright else image.T)[:, :: rig._sign]


def expose(rig: Rig, light: Image, rng: np.random.Generator) -> NDArray[np.unsignedinteger]:
    """Raw counts of an upright picture in which 1 is full scale: blur, noise, offset, hot pixels, clipping."""
    light = blur(light, rig.blur_px)
    signal = rng.standard_normal(light.shape, np.float32)
    variance = light * np.float32(rig.shot_noise**2)
    variance += rig.read_noise**2
    signal *= np.sqrt(variance, out=variance)
    signal += light
    signal += rig.offset
    fixed = np.random.default_rng([rig.seed, HOT_PIXELS])
    signal.flat[fixed.integers(signal.size, size=rig.hot_pixels)] += fixed.uniform(0.3, 1, rig.hot_pixels)
    full_scale = 2**rig.bit_depth - 1
    signal *= full_scale
    counts = np.clip(np.rint(signal, out=signal), 0, full_scale, out=signal).astype("u1" if full_scale < 256 else "u2")
    if rig.high_bits and rig.bit_depth > 8:
        counts <<= 16 - rig.bit_depth
    counts = counts[:, :: rig._sign]
    return np.ascontiguousarray(counts if rig._upright else counts.T)
