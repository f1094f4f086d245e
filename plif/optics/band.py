"""The bright band of a smooth film: where it ends, and what else is seen at the wall."""

import math

import numpy as np
from numpy.typing import ArrayLike

from plif.optics.rays import LEGS, enter, film_legs, flooded_map, offset_at, reflectance, seen_depth
from plif.optics.rig import Rig

HALVINGS = 48
SEEMS_HIDDEN_MM = 0.05  # a tube that hides thinner films than this shows its guided light too faintly to matter
WAVE_SLOPE_DEG = 2.5  # standard deviation round the pipe, of ripples whose height is a fifth of the film


def haeber_apparent(thickness: ArrayLike, radius: float, view_angle_deg: float) -> np.ndarray:
    """The band of a smooth film in an index-matched tube, if the interface reflects all light.

    The last ray meets the interface, of radius r, at an incidence i with r sin(i) = R sin(2 i - t), and lies
    R - r sin(i) / sin(t) from the wall (Haeber et al., Int. J. Multiphase Flow 76, 2015, 64-72).

    >>> (haeber_apparent([0.01, 0.05], 1, 70) / [0.01, 0.05]).round(2).tolist()
    [1.92, 1.75]
    """
    core, view = radius - np.asarray(thickness, float), math.radians(view_angle_deg)
    low, high = np.full(core.shape, view / 2), np.full(core.shape, view / 2 + math.pi / 4)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        below = radius * np.sin(2 * middle - view) < core * np.sin(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return radius - core * np.sin(low) / math.sin(view)


def mirror_end(rig: Rig, thickness: ArrayLike) -> np.ndarray:
    """The offset of the last ray that the interface sends across the sheet before it meets the wall again.

    If the tube bends every ray too steeply for that, it is the last of those that bounce off the wall least often.
    """
    thickness = np.asarray(thickness, float)
    if rig.sideways:
        return offset_at(rig, thickness)
    widest = min(rig.bath * rig.outer, rig.wall * rig.radius) / rig.bath
    grazing = np.minimum((rig.radius - thickness) * rig.liquid / rig.bath, widest * (1 - 1e-9))
    past = np.angle(film_legs(rig, grazing, thickness)[0][2::2]) <= 0
    corner = np.where(past.any(axis=0), 2 + 2 * past.argmax(axis=0), LEGS)[None]
    low, high = np.zeros_like(grazing), grazing
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        past = np.angle(np.take_along_axis(film_legs(rig, middle, thickness)[0], corner, axis=0)[0]) <= 0
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return low


def apparent_thickness(rig: Rig, thickness: ArrayLike) -> np.ndarray:
    """The width that a calibration gives the bright band."""
    mirrored = incidence_deg(rig, thickness) > rig.critical_deg
    return np.where(mirrored, seen_depth(rig, mirror_end(rig, thickness)) - seen_depth(rig, band_start(rig)), thickness)


def incidence_deg(rig: Rig, thickness: ArrayLike) -> np.ndarray:
    """At which the rays that make the mirror image meet the interface."""
    thickness = np.asarray(thickness, float)
    sine = enter(rig, offset_at(rig, 1.5 * thickness)).distance / (rig.radius - thickness)
    return np.degrees(np.arcsin(np.clip(sine, 0, 1)))


def mirror_share(rig: Rig, thickness: float, slope_deg: float = WAVE_SLOPE_DEG) -> float:
    """The mirror image's light over the film's, on average over waves of this RMS slope round the pipe."""
    tilted = incidence_deg(rig, thickness) + slope_deg * np.linspace(-4, 4, 321)
    shares = reflectance(np.sin(np.radians(np.minimum(tilted, 90))), rig.liquid)
    return float(np.average(shares, weights=np.exp(-(np.linspace(-4, 4, 321) ** 2) / 2)))


def hidden_below(rig: Rig) -> float:
    """In a thinner film, every ray meets the interface before it reaches the sheet at the wall."""
    ray = enter(rig, flooded_map(rig)[0][0])
    return float(rig.radius - ray.distance) if ray.nearest > 0 and not rig.flat else 0.0


def band_start(rig: Rig) -> float:
    """The offset of the band's straight edge: the wall's, or for a hidden film the bore's outline."""
    return rig.radius * rig.liquid / rig.bath if hidden_below(rig) > SEEMS_HIDDEN_MM else float(offset_at(rig, 0.0))


def ramp_sigma(rig: Rig) -> float:
    """The standard deviation by which the sheet's width spreads both edges of the band, as a wall distance."""
    return 0.0 if rig.sideways else rig.sheet_sigma * abs(math.tan(enter(rig, flooded_map(rig)[0][0]).nearest))
