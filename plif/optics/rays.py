"""Rays in the pipe's cross-section, where each keeps n p: its medium's index times its distance from the axis.

A ray is named by its offset in the bath, which is where it lies in the image: from the axis towards the near wall.
Angles round the axis count from the sheet's foot on the near wall, and rays run towards lesser ones.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from plif.errors import InputError
from plif.optics.rig import Rig

LEGS = 12  # between wall and interface; the wall keeps at most a third of the light each time
MAP_RAYS = 4001
FLAT_DEPTH_MM = 200.0


class Ray(NamedTuple):
    """A ray once it is in the liquid."""

    distance: np.ndarray
    """From the axis, with the offset's sign."""
    nearest: np.ndarray
    """The angle at which it passes the axis, or would."""
    transmitted: np.ndarray
    """The share of its light that gets through the tube; 0 if it never enters."""


def reflectance(sine: np.ndarray, ratio: float) -> np.ndarray:
    """Fresnel's, unpolarised, for the sine of the incidence and the index before over that after.

    >>> reflectance(np.array([0, 0.76]), 1.333).round(3).tolist()
    [0.02, 1.0]
    """
    before, after = np.sqrt(np.maximum(1 - sine**2, 1e-24)), np.sqrt(np.maximum(1 - (ratio * sine) ** 2, 0))
    s, p = (ratio * before - after) / (ratio * before + after), (before - ratio * after) / (before + ratio * after)
    return (s * s + p * p) / 2


def enter(rig: Rig, offset: ArrayLike) -> Ray:
    kept = rig.bath * np.asarray(offset, float)
    nearest, transmitted = np.full(kept.shape, math.radians(rig.view_angle_deg - 90)), np.ones(kept.shape)
    for radius, before, after in ((rig.outer, rig.bath, rig.wall), (rig.radius, rig.wall, rig.liquid)):
        nearest += _half_chord(kept / before, radius) - _half_chord(kept / after, radius)
        transmitted *= (1 - reflectance(kept / before / radius, before / after)) * (abs(kept) < before * radius)
    return Ray(kept / rig.liquid, nearest, transmitted)


def _half_chord(distance: np.ndarray, radius: np.ndarray | float) -> np.ndarray:
    """The angle between a ray's crossing of a circle and its nearest point to the centre."""
    return np.arccos(np.clip(distance / radius, -1, 1))


@lru_cache(maxsize=32)
def flooded_map(rig: Rig) -> tuple[np.ndarray, np.ndarray]:
    """Falling offsets, from the near wall's on, and the wall distances at which they meet a target in the full pipe."""
    widest = min(rig.bath * rig.outer, rig.wall * rig.radius, rig.liquid * rig.radius) / rig.bath
    if rig.sideways:
        return widest - np.array([0, FLAT_DEPTH_MM]), np.array([0, FLAT_DEPTH_MM])

    def depth(offset: np.ndarray) -> np.ndarray:
        ray = enter(rig, offset)
        return rig.radius - ray.distance / np.maximum(np.cos(ray.nearest), 1e-9)

    low, high = 0.0, widest
    for _ in range(4):  # the first ray from the axis that reaches the wall
        offsets = np.linspace(low, high, MAP_RAYS)
        depths = depth(offsets)
        if depths.min() > 1e-6:
            raise InputError(
                f"With the indices of [optics], no ray from a camera at {rig.view_angle_deg:g} degrees reaches the "
                "film at the wall. Check them and wall_thickness_mm, or use a smaller view_angle_deg."
            )
        first = int(np.argmax(depths <= max(depths.min(), 0)))
        low, high = offsets[max(first - 1, 0)], offsets[first]
    offsets = high - min(high + widest, FLAT_DEPTH_MM if rig.flat else np.inf) * np.linspace(0, 1, MAP_RAYS) ** 3
    depths = np.append(0, depth(offsets[1:]))
    sound = np.logical_and.accumulate((np.diff(depths, prepend=-1) > -1e-9) & (depths <= 2 * rig.radius))
    return offsets[sound], depths[sound]


def seen_depth(rig: Rig, offset: ArrayLike) -> np.ndarray:
    """The wall distance that a calibration gives a ray. Behind the wall it goes on at the scale of the wall."""
    offsets, depths = flooded_map(rig)
    inward = offsets[0] - np.asarray(offset, float)
    scale = np.interp(1e-3, offsets[0] - offsets, depths) / 1e-3
    return np.interp(inward, offsets[0] - offsets, depths) + np.minimum(inward, 0) * scale


def offset_at(rig: Rig, depth: ArrayLike) -> np.ndarray:
    """The inverse of ``seen_depth``, inside the pipe."""
    offsets, depths = flooded_map(rig)
    return np.interp(np.asarray(depth, float), depths, offsets)


def film_legs(rig: Rig, offset: ArrayLike, thickness: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """A ray's zigzag between the wall and a smooth interface.

    Returns its corners as x + iy, and the share of light on each leg. The first axis counts them.
    """
    ray = enter(rig, offset)
    turning = np.maximum(
        rig.radius - np.asarray(thickness), abs(ray.distance)
    )  # one that misses the core goes straight
    entry = _half_chord(ray.distance, rig.radius)
    count = np.arange(LEGS + 1).reshape(-1, *[1] * turning.ndim)
    angles = ray.nearest + entry - count * (entry - _half_chord(ray.distance, turning))
    at_interface = reflectance(ray.distance / turning, rig.liquid)
    at_wall = reflectance(ray.distance / rig.radius, rig.liquid / rig.wall)
    weights = ray.transmitted * at_interface ** ((count + 1) // 2) * at_wall ** (count // 2)
    return np.where(count % 2, turning, rig.radius) * np.exp(1j * angles), weights[:-1]


def film_light(rig: Rig, offset: ArrayLike, thickness: ArrayLike, sigma: float) -> np.ndarray:
    """What a ray gathers of a Gaussian sheet in a smooth film: 1 if it crosses all of it squarely and loses nothing."""
    corners, weights = film_legs(rig, offset, thickness)
    legs = np.diff(corners, axis=0)
    crossed = np.diff(ndtr(corners.imag / sigma), axis=0) * abs(legs) / np.where(legs.imag == 0, 1, legs.imag)
    return np.sum(weights * crossed * (corners.real[1:] > 0), axis=0)


def core_position(rig: Rig, offset: ArrayLike, thickness: ArrayLike) -> np.ndarray:
    """The wall distance at which a ray meets the sheet in the core; NaN if it never does."""
    ray, core = enter(rig, offset), rig.radius - np.asarray(thickness, float)
    if rig.sideways:
        return np.where((depth := seen_depth(rig, offset)) > thickness, depth, np.nan)
    distance, nearest = rig.liquid * ray.distance, _in_core(rig, ray, core)
    x = distance / np.cos(nearest)
    return np.where((abs(distance) < core) & (abs(x) < core) & (np.cos(nearest) > 0), rig.radius - x, np.nan)


def core_sine(rig: Rig, offset: ArrayLike, thickness: ArrayLike) -> np.ndarray:
    """The sine of the angle at which a ray crosses the sheet in the core."""
    if rig.sideways:
        return np.ones(np.shape(offset))
    return np.cos(_in_core(rig, enter(rig, offset), rig.radius - np.asarray(thickness, float)))


def _in_core(rig: Rig, ray: Ray, core: np.ndarray) -> np.ndarray:
    """``Ray.nearest`` beyond the interface."""
    return ray.nearest + _half_chord(ray.distance, core) - _half_chord(rig.liquid * ray.distance, core)
