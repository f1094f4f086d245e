"""Rays through a rig: apparent against true thickness, and what can be seen of the core. Numbers in, numbers out."""

from plif.optics.band import (
    apparent_thickness,
    band_start,
    haeber_apparent,
    hidden_below,
    incidence_deg,
    mirror_end,
    mirror_share,
    ramp_sigma,
)
from plif.optics.core import nearest_droplet, seen_position
from plif.optics.rays import core_position, core_sine, film_light, flooded_map, offset_at, seen_depth
from plif.optics.rig import Rig
from plif.optics.target import target_view

__all__ = [
    "Rig",
    "apparent_thickness",
    "band_start",
    "core_position",
    "core_sine",
    "film_light",
    "flooded_map",
    "haeber_apparent",
    "hidden_below",
    "incidence_deg",
    "mirror_end",
    "mirror_share",
    "nearest_droplet",
    "offset_at",
    "ramp_sigma",
    "seen_depth",
    "seen_position",
    "target_view",
]
