"""Gas and liquid in a straight pipe at any slope. Equation numbers are those of Elsharafi et al. (2022)."""

from dataclasses import dataclass

import fluids.two_phase
import numpy as np
from numpy.typing import ArrayLike

from plif.flow._arrays import GRAVITY_M_S2, Ranged, Values, each, not_negative, notes, outside, refuse, within
from plif.flow._friction import darcy, friction_gradient
from plif.flow._properties import PRESSURE_RANGE_PA, Fluid, reynolds
from plif.flow._state import TwoPhaseFlow, mix, pipe_area

# Tables 1 and 2: the level holdup's a, b, c, and the slope coefficient's d, e, f, g.
_LEVEL = {
    "segregated": (0.98, 0.4846, 0.0868),
    "intermittent": (0.845, 0.5351, 0.0173),
    "distributed": (1.065, 0.5824, 0.0609),
}
_UPHILL = {
    "segregated": (0.011, -3.768, 3.539, -1.614),
    "intermittent": (2.96, 0.305, -0.4473, 0.0978),
    "distributed": (1.0, 0.0, 0.0, 0.0),
}
_DOWNHILL = (4.70, -0.3692, 0.1244, -0.5056)
PALMER_UPHILL, PALMER_DOWNHILL = 0.918, 0.541
# Beggs and Brill's pipes of 1 and 1.5 inches, with room for the true bore of such nominal sizes.
TESTED_DIAMETER_M = (0.024, 0.041)
# A pipe counts as smooth while its roughness adds less than this to the friction of either phase alone.
SMOOTH_EXCESS = 0.05


@dataclass(frozen=True, eq=False)
class PipeGradient(Ranged):
    """What ``beggs_brill`` and ``lockhart_martinelli`` return."""

    dpdl_pa_m: Values
    """Fall of pressure along the flow: the sum of the three parts."""
    gravity_pa_m: Values
    friction_pa_m: Values
    acceleration_pa_m: Values
    holdup: Values
    """The liquid's share of the pipe's volume."""
    pattern: Values
    """On Beggs and Brill's map for a level pipe: segregated, transition, intermittent or distributed; gas or liquid."""


def no_slip(flow: TwoPhaseFlow) -> tuple[Fluid, Values]:
    """Both phases as one fluid, and its velocity."""
    refuse(flow.vsg_m_s + flow.vsl_m_s == 0, "Neither gas nor liquid flows. Give at least one rate above 0.")
    return mix(flow, 1.0)


def _pattern(share: Values, froude: Values) -> tuple[Values, Values]:
    """The pattern, and in the transition the weight of segregated flow; equations 14 to 23 and 30."""
    safe = np.maximum(share, 1e-30)
    l1, l2, l3, l4 = 316 * safe**0.302, 0.0009252 * safe**-2.4684, 0.1 * safe**-1.4516, 0.5 * safe**-6.738
    patterns = {
        "": np.isnan(share + froude),
        "gas": share == 0,
        "liquid": share == 1,
        "segregated": froude < np.where(share < 0.01, l1, l2),
        "transition": (share >= 0.01) & (froude <= l3),
        "intermittent": (share >= 0.01) & (froude <= np.where(share < 0.4, l1, l4)),
    }
    return np.select(list(patterns.values()), list(patterns), "distributed")[()], (l3 - froude) / (l3 - l2)


def _holdup(pattern: str, share: Values, froude: Values, number: Values, angle: Values) -> Values:
    """Equations 24 to 27, with Beggs and Brill's limits: at least the no-slip holdup when level, and C >= 0."""
    a, b, c = _LEVEL[pattern]
    d, e, f, g = (np.where(angle > 0, up, down) for up, down in zip(_UPHILL[pattern], _DOWNHILL, strict=True))
    slope = np.maximum((1 - share) * np.log(d * share**e * number**f * froude**g), 0)
    sine = np.sin(1.8 * angle)
    return np.maximum(a * share**b / froude**c, share) * (1 + slope * (sine - sine**3 / 3))


def beggs_brill(
    flow: TwoPhaseFlow,
    angle_deg: ArrayLike,
    *,
    roughness_m: ArrayLike = 0.0,
    pressure_pa: ArrayLike | None = None,
    palmer: bool = False,
) -> PipeGradient:
    """Gradient, holdup and pattern by Beggs and Brill (1973); equations 10 to 37. Upflow is at +90 degrees.

    Given the absolute ``pressure_pa``, acceleration is included. ``palmer`` scales the holdup by 0.918 uphill and
    0.541 downhill. Without it the gradient is that of ``fluids.two_phase.Beggs_Brill``, which returns neither
    holdup nor pattern, except that here the holdup is held between 0 and 1.

    >>> result = beggs_brill(TwoPhaseFlow.air_water(1.0, 0.8, 0.0381), 90)
    >>> print(f"{result.pattern}, holdup {result.holdup:.2f}, {result.dpdl_pa_m:.0f} Pa/m")
    intermittent, holdup 0.56, 5994 Pa/m
    """
    angle = np.radians(within("angle_deg", angle_deg, -90, 90))
    mixture, velocity = no_slip(flow)
    liquid, diameter = flow.liquid.density_kg_m3, flow.diameter_m
    share, froude = flow.vsl_m_s / velocity, velocity**2 / (GRAVITY_M_S2 * diameter)
    pattern, weight = _pattern(share, froude)
    single = (share == 0) | (share == 1)
    both = np.where(single, np.nan, share)
    number = both * velocity * (liquid / (GRAVITY_M_S2 * flow.surface_tension_n_m)) ** 0.25
    holdups = {name: _holdup(name, both, froude, number, angle) for name in _LEVEL}
    holdups["transition"] = weight * holdups["segregated"] + (1 - weight) * holdups["intermittent"]
    raw = np.select([pattern == name for name in holdups], list(holdups.values()), np.nan)
    if palmer:
        # Liquid cannot outrun the gas uphill.
        raw = np.select([angle > 0, angle < 0], [np.maximum(PALMER_UPHILL * raw, share), PALMER_DOWNHILL * raw], raw)
    holdup = np.where(single | (raw <= 0), share, np.minimum(raw, 1))[()]
    y = np.where(single, 1, both / np.where(single, 1, holdup) ** 2)
    log = np.log(y)
    exponent = log / (-0.0523 + 3.182 * log - 0.8725 * log**2 + 0.01853 * log**4)
    exponent = np.where((y > 1) & (y < 1.2), np.log(2.2 * np.maximum(y, 1) - 1.2), exponent)
    factor = darcy(reynolds(velocity, diameter, mixture), not_negative("roughness_m", roughness_m) / diameter)
    # The fit has a second pole near y = 0.00026; fluids stops it at the same 7.
    friction = friction_gradient(factor * np.exp(np.minimum(exponent, 7)), mixture.density_kg_m3, velocity, diameter)
    density = holdup * liquid + (1 - holdup) * flow.gas.density_kg_m3
    gravity = density * GRAVITY_M_S2 * np.sin(angle)
    kinetic = 0.0
    if pressure_pa is not None:
        kinetic = density * velocity * flow.vsg_m_s / within("pressure_pa", pressure_pa, *PRESSURE_RANGE_PA)
    total = (gravity + friction) / np.where(kinetic < 1, 1 - kinetic, np.nan)[()]
    faults = {
        "Beggs and Brill's holdup is above 1, and was set to 1": raw > 1,
        "Beggs and Brill's holdup is negative, and was set to that without slip": raw <= 0,
        "Beggs and Brill's friction is near its pole": y < 1e-3,
        "the bore is outside Beggs and Brill's 1 to 1.5 inches": outside(diameter, *TESTED_DIAMETER_M) & ~single,
        "the flow chokes": kinetic >= 1,
    }
    return PipeGradient(total, gravity, friction, total * kinetic, holdup, pattern, note=notes(total, faults))


def lockhart_martinelli(
    flow: TwoPhaseFlow, *, angle_deg: ArrayLike = 0.0, roughness_m: ArrayLike = 0.0
) -> PipeGradient:
    """Friction by Lockhart and Martinelli (1949) and Chisholm (1967), from ``fluids``: 1 + C / X + 1 / X^2 times
    that of the liquid alone, with C = 5, 10, 12 or 20 by the state of each phase; equations 6 to 9.

    The holdup is one over the root of that multiplier. The model is for smooth, level pipes: on a slope the holdup's
    weight is added, with a note, and ``roughness_m`` only decides whether the pipe counts as smooth.

    >>> print(f"{lockhart_martinelli(TwoPhaseFlow.air_water(2.0, 0.8, 0.0381)).dpdl_pa_m:.0f} Pa/m")
    605 Pa/m
    """
    angle = np.radians(within("angle_deg", angle_deg, -90, 90))
    relative = not_negative("roughness_m", roughness_m) / flow.diameter_m
    _, velocity = no_slip(flow)
    gas, liquid, area = flow.gas, flow.liquid, pipe_area(flow.diameter_m)
    gas_kg_s, liquid_kg_s = gas.density_kg_m3 * flow.vsg_m_s * area, liquid.density_kg_m3 * flow.vsl_m_s * area

    def model(gas_rate: float, liquid_rate: float, *properties: float) -> float:
        total = gas_rate + liquid_rate
        # fluids divides by the gas's Reynolds number before it looks for liquid alone.
        return (
            float(fluids.two_phase.Lockhart_Martinelli(total, max(gas_rate / total, 1e-40), *properties))
            if total
            else 0
        )

    properties = (liquid.density_kg_m3, gas.density_kg_m3, liquid.viscosity_pa_s, gas.viscosity_pa_s, flow.diameter_m)
    friction = each(model, gas_kg_s, liquid_kg_s, *properties)
    holdup = np.sqrt(each(model, 0.0, liquid_kg_s, *properties) / friction)
    gravity = (holdup * liquid.density_kg_m3 + (1 - holdup) * gas.density_kg_m3) * GRAVITY_M_S2 * np.sin(angle)
    re = np.maximum(flow.re_sg, flow.re_sl)
    faults = {
        "Lockhart-Martinelli is for level pipes": abs(angle) > 0,
        "Lockhart-Martinelli is for smooth pipes": darcy(re, relative) > (1 + SMOOTH_EXCESS) * darcy(re),
    }
    pattern, _ = _pattern(flow.vsl_m_s / velocity, velocity**2 / (GRAVITY_M_S2 * flow.diameter_m))
    total = gravity + friction
    return PipeGradient(total, gravity, friction, 0 * total, holdup, pattern, note=notes(total, faults))
