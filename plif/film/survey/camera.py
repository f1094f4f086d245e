"""What the frames tell of the camera: its black level, its noise, and the count at which it clips."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plif.film.pixels import BIN

BLACK_PERCENTILE = 2  # some part of every frame is unlit: behind the wall, or deep in the core
SENSOR_BITS = (8, 10, 12, 14, 16)
PILE_UP = 4  # a sensor that clips has this many times more pixels at its top count than at a count just below
MIN_PILE_PX = 200  # more than hot pixels would give
SAMPLED_FRAMES, SAMPLED_BLOCKS = 6, 20_000  # enough to know the noise within a few percent
NOISE_FLOOR = 5e-4  # of the brightest light; for frames that were denoised or drawn
QUANTISATION = 12**-0.5


@dataclass(frozen=True)
class Camera:
    """In counts."""

    black: float
    ceiling: float
    """NaN if it is not known."""
    noise: float
    """Standard deviation of a dark pixel."""
    shot_gain: float
    """Variance that each count of light adds."""

    def noise_at(self, light: float) -> float:
        return (self.noise**2 + self.shot_gain * max(light, 0.0)) ** 0.5


def study_camera(
    images: Sequence[np.ndarray], *, bit_depth: int | None, dark: np.ndarray | None, ignore: np.ndarray | None
) -> Camera:
    """Estimate a camera from its frames. With ``dark``, the black level is that image's median."""
    sample = images[:: -(-len(images) // SAMPLED_FRAMES)]
    step = _count_step(sample)
    ceiling = _ceiling(images, bit_depth, step)
    blocks = np.concatenate([_blocks(image, ignore) for image in sample])
    unclipped = ~(blocks == np.float32(ceiling)).any(axis=(1, 2))
    blank = (np.ptp(blocks, axis=(1, 2)) == 0).reshape(len(sample), -1)
    if blank.size and blank.mean(axis=1).min() < BLACK_PERCENTILE / 200:  # the scene has none, so they are lost data
        unclipped &= ~blank.ravel()
    offset = 0.0 if dark is None else float(np.median(dark[::BIN, ::BIN]))
    if dark is not None:
        blocks = blocks - np.tile(_blocks(dark, ignore), (len(sample), 1, 1)) + offset
    usable = np.isfinite(blocks).all(axis=(1, 2))
    if not np.any(usable & unclipped):
        return Camera(offset, ceiling, max(step, 1.0), 0.0)
    brightest = float(blocks[usable].max())
    blocks = blocks[usable & unclipped]
    light = blocks.mean(axis=(1, 2))
    # The mixed difference is blind to slopes, and to edges and stripes along either axis.
    detail = (blocks[:, ::2, ::2] - blocks[:, 1::2, ::2] - blocks[:, ::2, 1::2] + blocks[:, 1::2, 1::2]) / 2
    variance = np.mean(detail**2, axis=(1, 2))
    low, middle, high = (float(value) for value in np.percentile(light, [BLACK_PERCENTILE, 40, 99.7]))
    noise = max(_typical(variance[light <= middle]) ** 0.5, QUANTISATION * step, NOISE_FLOOR * (brightest - low))
    black = min(low + 2 * noise / BIN, middle) if dark is None else offset  # that percentile lies two sigmas low
    bright = light >= (high + middle) / 2
    excess = float(light[bright].mean()) - black
    shot_gain = max(_typical(variance[bright]) - noise**2, 0.0) / excess if excess > 3 * noise else 0.0
    return Camera(black, ceiling, noise or 1.0, shot_gain)


def _typical(variance: np.ndarray) -> float:
    """The mean of variances of four samples each, without those that hold an edge or a hot pixel."""
    return float(variance[variance <= 4 * np.percentile(variance, 60)].mean())


def _blocks(image: np.ndarray, ignore: np.ndarray | None) -> np.ndarray:
    """(n, BIN, BIN) squares spread over a frame."""
    rows, columns = image.shape[0] // BIN, image.shape[1] // BIN
    row, column = np.divmod(
        np.linspace(0, rows * columns - 1, min(rows * columns, SAMPLED_BLOCKS)).astype(int), columns
    )

    def cut(frame: np.ndarray) -> np.ndarray:
        return frame[: rows * BIN, : columns * BIN].reshape(rows, BIN, columns, BIN)[row, :, column]

    blocks = cut(image).astype(np.float32)
    return blocks if ignore is None else blocks[~cut(ignore).any(axis=(1, 2))]


def _count_step(images: Sequence[np.ndarray]) -> int:
    """The smallest difference between counts: 16 for 12 bits stored high in 16, and 0 for floats."""
    if any(image.dtype.kind != "u" for image in images):
        return 0
    used = int(np.bitwise_or.reduce([np.bitwise_or.reduce(image[::7], axis=None) for image in images]))
    return used & -used or 1


def _ceiling(images: Sequence[np.ndarray], bit_depth: int | None, step: int) -> float:
    """The count at which pixels pile up; failing that, the top of the smallest sensor that could give these counts."""
    tops = np.array([np.fmax.reduce(image, axis=None) for image in images], float)
    if not np.isfinite(tops).any():
        return np.nan
    top = float(tops[np.isfinite(tops)].max())
    for image in [image for image, own in zip(images, tops, strict=True) if own == top][:SAMPLED_FRAMES]:
        full = np.count_nonzero(image == top)
        width = max(3 * step, abs(top) / 256)
        just_below = np.count_nonzero(image >= top - width) - full
        if full > max(PILE_UP * just_below * (step / width if step else 1), MIN_PILE_PX):
            return top
    candidates = [(2**bits - 1) * shift for bits in ([bit_depth] if bit_depth else []) for shift in (1, step)]
    candidates += [2**bits - step for bits in SENSOR_BITS if step]
    return next((float(count) for count in candidates if count >= top), np.nan)
