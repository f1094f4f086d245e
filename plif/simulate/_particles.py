"""Pairs of particle images with a known displacement."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, special

from plif.errors import InputError
from plif.simulate._checks import check_range, check_whole
from plif.simulate._rig import MIN_SIDE_PX, Floats

Displacement = Callable[[Floats, Floats], tuple[ArrayLike, ArrayLike]]

SIZE_SPREAD = 0.15  # standard deviation of the logarithm of the diameter
SHEET_DEPTH = 1.0  # particles fill the sheet out to where it is exp(-2) as bright


@dataclass(frozen=True, kw_only=True)
class Particles:
    """The seeding."""

    density_per_px2: float = 0.05
    """Particles in the sheet for each pixel."""
    diameter_px: float = 2.6
    """Median diameter of a particle's image, where it has fallen to exp(-2) of its peak."""
    brightness: float = 0.7
    """Peak of a particle in the middle of the sheet, as a share of full scale."""
    out_of_plane: float = 0.0
    """Travel across the sheet between the exposures, as a share of its thickness."""

    def __post_init__(self) -> None:
        check_range(self, "density_per_px2 out_of_plane", 0, 1)
        check_range(self, "diameter_px", 0.5, 30)
        check_range(self, "brightness", 0)


@dataclass(frozen=True, eq=False)
class ParticlePair:
    """Two simulated exposures, and the true displacement at each pixel, midway between them."""

    a: NDArray[np.unsignedinteger]
    b: NDArray[np.unsignedinteger]
    u_px: Floats
    """Towards greater columns."""
    v_px: Floats
    """Towards greater rows: down."""


def particle_pair(
    displacement: Displacement,
    *,
    shape: tuple[int, int] = (256, 256),
    particles: Particles | None = None,
    noise: float = 0.005,
    bit_depth: int = 8,
    seed: int = 0,
) -> ParticlePair:
    """Particles that move by ``u_px, v_px = displacement(x_px, y_px)``; ``noise`` is a share of full scale.

    >>> pair = particle_pair(lambda x, y: (0.05 * y, 0), shape=(48, 64))
    >>> pair.a.shape, float(pair.u_px[20, 0])
    ((48, 64), 1.0)
    """
    _check_shape(shape)
    if bit_depth not in range(8, 17) or not 0 <= noise <= 0.5:
        raise InputError(f"bit_depth is {bit_depth!r} and noise {noise!r}; give 8 to 16 bits and a noise of 0 to 0.5.")
    particles, rng = particles or Particles(), np.random.default_rng(seed)
    y_px, x_px = np.indices(shape, dtype=float)
    u_px, v_px = (np.broadcast_to(part, shape).astype(float) for part in displacement(x_px, y_px))
    margin = max(np.abs(u_px).max(), np.abs(v_px).max()) / 2 + 2 * particles.diameter_px
    extent = np.array(shape[::-1]) + 2 * margin
    middle = rng.random((rng.poisson(particles.density_per_px2 * extent.prod()), 2)) * extent - margin
    half = np.column_stack([np.broadcast_to(part, len(middle)) for part in displacement(*middle.T)]) / 2
    full_scale = 2**bit_depth - 1
    images = []
    for light in draw_exposures(shape, middle - half, middle + half, particles, rng):
        light += noise * (3 + rng.standard_normal(shape))
        images.append(np.rint(light.clip(0, 1) * full_scale).astype("u1" if bit_depth == 8 else "u2"))
    return ParticlePair(images[0], images[1], u_px, v_px)


def turbulence(
    shape: tuple[int, int] = (256, 256), *, rms_px: float = 1.0, finest_px: float = 12.0, seed: int = 0
) -> Displacement:
    """A random periodic field without divergence, for ``particle_pair``.

    Its energy falls as the cube of the wavenumber, as in two-dimensional turbulence, from eddies 128 px long to those
    of ``finest_px``. It is intermittent: calm in some places and rough in others.
    """
    _check_shape(shape)
    if not (rms_px >= 0 and finest_px >= 2):
        raise InputError(f"rms_px is {rms_px!r} and finest_px {finest_px!r}; give at least 0 and at least 2.")
    rng = np.random.default_rng([seed, 1])
    ky, kx = np.meshgrid(np.fft.fftfreq(shape[0]), np.fft.rfftfreq(shape[1]), indexing="ij")
    k = np.hypot(kx, ky)
    patches = ndimage.gaussian_filter(rng.standard_normal(shape), 16, mode="wrap")
    forcing = rng.standard_normal(shape) * np.exp(0.5 * patches / patches.std())
    stream = np.fft.rfft2(forcing) * (k**2 + 128.0**-2) ** -1.5 * np.exp(-((k * finest_px) ** 4))
    field = np.array([np.fft.irfft2(1j * ky * stream, shape), np.fft.irfft2(-1j * kx * stream, shape)])
    field *= rms_px / np.sqrt(np.mean(np.sum(field**2, axis=0)))

    def displacement(x_px: Floats, y_px: Floats) -> tuple[Floats, Floats]:
        u_px, v_px = (ndimage.map_coordinates(part, [y_px, x_px], mode="grid-wrap") for part in field)
        return u_px, v_px

    return displacement


def draw_exposures(
    shape: tuple[int, int], first_px: Floats, second_px: Floats, particles: Particles, rng: np.random.Generator
) -> list[Floats]:
    """The light of the same particles at two sets of (x, y), in a Gaussian sheet."""
    sigma_px = particles.diameter_px / 4 * np.exp(SIZE_SPREAD * rng.standard_normal(len(first_px)))
    depth = rng.uniform(0, 2, len(first_px))
    lights = []
    for place, travel in ((first_px, 0), (second_px, 2 * particles.out_of_plane)):
        peak = particles.brightness * np.exp(-2 * (SHEET_DEPTH * ((depth + travel) % 2 - 1)) ** 2)
        lights.append(_draw(shape, place, sigma_px, peak))
    return lights


def _draw(shape: tuple[int, int], place_px: Floats, sigma_px: Floats, peak: Floats) -> Floats:
    """Gaussian spots, integrated over each pixel."""
    reach = int(3.5 * sigma_px.max(initial=0)) + 1
    index, share = [], []
    for centre, size in zip(place_px.T[::-1], shape, strict=True):
        pixels = np.rint(centre).astype(int)[:, None] + np.arange(-reach, reach + 2)
        part = np.diff(special.ndtr((pixels - 0.5 - centre[:, None]) / sigma_px[:, None]), axis=1)
        index.append(pixels[:, :-1].clip(0, size - 1))
        share.append(part * (index[-1] == pixels[:, :-1]))
    light = (2 * np.pi * sigma_px**2 * peak)[:, None, None] * share[0][:, :, None] * share[1][:, None, :]
    flat = index[0][:, :, None] * shape[1] + index[1][:, None, :]
    return np.bincount(flat.ravel(), light.ravel(), shape[0] * shape[1]).astype(float).reshape(shape)


def _check_shape(shape: tuple[int, int]) -> None:
    if np.shape(shape) != (2,):
        raise InputError(f"shape is {shape!r}; give (rows, columns).")
    for side in shape:
        check_whole("A side of shape", side, MIN_SIDE_PX)
