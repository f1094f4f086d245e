"""The campaign in ``sample_data/``, which is made by light transport, and its painted twin."""

import math
from dataclasses import replace

from plif.settings.base import WallSide
from plif.simulate._optics import Optics
from plif.simulate._rig import Rig
from plif.simulate._scene import Scene

VIEW_PX = (384, 240)  # along and across the wall
PIXEL_SIZE_MM = 0.004
SAMPLE_FRAMES = 20
OPTICS = Optics(view_angle_deg=40, sheet_width_mm=0.06, aperture=0.005)  # a slanted view, which sees droplets
ONSET_M_S = 0.01  # an input: droplets are drawn above this superficial liquid velocity, and none below it

# From J. R. Nichol, Sub-Regimes of Vertical Two Phase Annular Flow, PhD thesis, University of Alberta, 2017, Tables 5.2
# and 5.3. Metered rates (standard litres a minute, litres an hour) and their superficial velocities in m/s:
AIR = {800: 26.4, 1000: 33.0, 1200: 39.6}
WATER = {12: 0.0063, 16: 0.0084, 20: 0.0105, 25: 0.0131, 30: 0.0158}
# Median and standard deviation of the thickness in mm, for each air rate at each water rate:
FILMS_MM = {
    800: ((0.130, 0.090), (0.125, 0.054), (0.157, 0.068), (0.182, 0.074), (0.164, 0.069)),
    1000: ((0.104, 0.048), (0.097, 0.044), (0.126, 0.041), (0.125, 0.043), (0.148, 0.052)),
    1200: ((0.066, 0.025), (0.085, 0.031), (0.105, 0.041), (0.107, 0.028), (0.124, 0.037)),
}


def sample_rig(
    *,
    wall: WallSide = "right",
    pixel_size_mm: float = PIXEL_SIZE_MM,
    bit_depth: int = 8,
    refraction: bool = True,
    optics: bool = False,
) -> Rig:
    """The rig of the sample campaign with ``optics``, and else one for painted frames.

    Finer pixels give a larger frame of the same view, coarser ones a wider view.
    """
    rig = Rig(
        shape=VIEW_PX if wall in ("left", "right") else VIEW_PX[::-1],
        pixel_size_mm=pixel_size_mm,
        wall=wall,
        bit_depth=bit_depth,
        refraction=refraction,
        blur_px=1.1,
        read_noise=0.002,
        shot_noise=0.014,
        hot_pixels=3,
        optics=OPTICS if optics else None,
    )
    zoom = max(PIXEL_SIZE_MM / pixel_size_mm, 1)
    return replace(rig, shape=(round(zoom * rig.shape[0]), round(zoom * rig.shape[1])))


def sample_scenes(*, optics: bool = False) -> dict[str, Scene]:
    """The conditions of the sample campaign by name: three air rates by five water rates. See ``sample_rig``."""
    scene = _scene if optics else _painted
    return {
        f"air{air}_water{water}": scene(AIR[air], WATER[water], *film)
        for air, films in FILMS_MM.items()
        for water, film in zip(WATER, films, strict=True)
    }


def _scene(vsg_m_s: float, vsl_m_s: float, median_mm: float, std_mm: float) -> Scene:
    load = vsl_m_s / ONSET_M_S
    return Scene(
        vsg_m_s=vsg_m_s,
        vsl_m_s=vsl_m_s,
        frame_rate_hz=5,
        thickness_mm=median_mm,
        variation=math.sqrt(math.log((1 + math.hypot(1, 2 * std_mm / median_mm)) / 2)),  # log-normal with that spread
        max_thickness_mm=0.36,
        wavelength_mm=14 * median_mm,
        droplets=2.5 * load**2 * vsg_m_s / 33 if load > 1 else 0,
        droplet_diameter_mm=0.08,
        bubbles=8 * load**2,
        bubble_diameter_mm=0.05,
        stripes=0.04,
    )


def _painted(vsg_m_s: float, vsl_m_s: float, median_mm: float, std_mm: float) -> Scene:
    load = vsl_m_s / ONSET_M_S
    return replace(
        _scene(vsg_m_s, vsl_m_s, median_mm, std_mm),
        max_thickness_mm=0.7,
        wavelength_mm=None,
        dry_fraction=0.08 if median_mm < 0.07 else 0,
        droplet_diameter_mm=0.05,
        defocused=0.2,
        ligaments=0.3 if load > 1 else 0,
        bubbles=2 * load**2,
        bubble_diameter_mm=0.055,
        stripes=0.06,
        shadows=0.3,
        speckle=0.02,
        glow=0.04 * load,
        mirror=0.25 if load > 1 else 0,
        stains=2,
    )
