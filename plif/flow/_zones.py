"""Nichol's three zones of annular upflow, and the friction factor of the gas in each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from plif.flow._arrays import GRAVITY_M_S2, Ranged, Values, not_negative, notes, outside, positive
from plif.flow._entrainment import ONSET_RE_SL
from plif.flow._friction import friction_gradient
from plif.flow._state import TwoPhaseFlow

# Above this, the gas's friction outweighs the film's weight (Nichol 5.5).
HIGH_GAS_RE_SG = 35000.0
# Where Nichol's zone II lines meet, and the end of his stated range.
MAX_RE_SG = 110000.0
# Ours: least squares on ln f over Nichol's 67 runs in zone III. benchmarks/flow_models.py fits them again.
ZONE_III_COEFFICIENTS = (1.3176, -0.6112, 1.7509)
# The span of Nichol's runs, rounded outwards.
FITTED_RE_SL = (20.0, 2200.0)
FITTED_MIN_RE_SG = 18500.0
# He tested the correlations on other people's air and water, in one-inch pipes at up to 150 kPa (section 6.4).
TESTED_DIAMETER_M = (0.0245, 0.0275)
TESTED_GAS_KG_M3 = (1.0, 1.9)
TESTED_LIQUID_PA_S = (0.8e-3, 1.4e-3)


@dataclass(frozen=True, eq=False)
class ZoneFriction(Ranged):
    """What ``zone_friction`` returns."""

    zone: Values
    friction_factor: Values
    """Darcy's, on the gas's density and superficial velocity, without the kinetic term."""
    dpdl_pa_m: Values
    """Fall of pressure along the flow."""
    source: Values
    """Whose fit it is: "Nichol" in zones I and II, and "plif" in zone III."""


def friction_zone(re_sg: ArrayLike, re_sl: ArrayLike) -> Values:
    """The zone of Nichol (2017), chapter 6: "III" below Re_sg = 35000; else "I" below Re_sl = 250, or "II".

    >>> friction_zone([40000, 40000, 20000], [100, 400, 100]).tolist()
    ['I', 'II', 'III']
    """
    gas, liquid = not_negative("re_sg", re_sg), not_negative("re_sl", re_sl)
    return np.select([np.isnan(gas + liquid), gas < HIGH_GAS_RE_SG, liquid < ONSET_RE_SL], ["", "III", "I"], "II")[()]


def _zone_i(re_sl: Values) -> Values:
    return 9.69e-5 * re_sl + 0.0215


def _zone_ii(re_sg: Values, re_sl: Values) -> Values:
    log = np.log(np.maximum(re_sl, ONSET_RE_SL))
    return 10 ** ((3.0934 - 0.5583 * log) * np.log10(re_sg) + 2.8144 * log - 16.935)


def zone_iii_terms(re_sg: Values, re_sl: Values) -> tuple[Values, Values]:
    """The factor on the border of zone III, and along a last axis the terms whose weighted sum is ln(f / border)."""
    depth = np.log(HIGH_GAS_RE_SG / np.minimum(re_sg, HIGH_GAS_RE_SG))
    # Zones I and II miss each other by 1.5 % at Re_sl = 250. That step closes as the gas slows.
    step = _zone_i(ONSET_RE_SL) / _zone_ii(HIGH_GAS_RE_SG, ONSET_RE_SL)
    beyond = re_sl >= ONSET_RE_SL
    closed = depth / np.maximum(depth + np.log(np.maximum(re_sl / ONSET_RE_SL, 1)), np.finfo(float).tiny)
    border = np.where(beyond, _zone_ii(HIGH_GAS_RE_SG, re_sl) * step**closed, _zone_i(re_sl))
    liquid = np.log(border / _zone_i(ONSET_RE_SL))
    return border, np.stack(np.broadcast_arrays(depth, depth * liquid, depth**2), axis=-1)


def zone_friction(flow: TwoPhaseFlow) -> ZoneFriction:
    """The gradient of annular upflow from a friction factor of the gas alone: rho_g g + f rho_g vsg^2 / (2 d).

    - Zone I, Nichol (2017), equation 6.1: f = 9.69e-5 Re_sl + 0.0215.
    - Zone II, equations 6.2 to 6.4: log10 f = (3.0934 - 0.5583 ln Re_sl) log10 Re_sg + 2.8144 ln Re_sl - 16.935.
    - Zone III is our own fit to his runs, as the printed one fails: ln(f / f_b) = x (1.3176 - 0.6112 s + 1.7509 x).
      f_b is the factor of zone I or II at Re_sg = 35000, x = ln(35000 / Re_sg) and s = ln(f_b / 0.045725).

    >>> result = zone_friction(TwoPhaseFlow.air_water(33, 0.005, 0.02615))
    >>> print(f"zone {result.zone}, {result.dpdl_pa_m:.0f} Pa/m")
    zone I, 868 Pa/m
    """
    positive("vsg_m_s", flow.vsg_m_s)
    re_sg, re_sl, density = flow.re_sg, flow.re_sl, flow.gas.density_kg_m3
    zone = friction_zone(re_sg, re_sl)
    border, terms = zone_iii_terms(re_sg, re_sl)
    with np.errstate(over="ignore"):
        ours = border * np.exp(terms @ ZONE_III_COEFFICIENTS)
    factor = np.select([zone == "I", zone == "II"], [_zone_i(re_sl), _zone_ii(re_sg, re_sl)], ours)
    gradient = density * GRAVITY_M_S2 + friction_gradient(factor, density, flow.vsg_m_s, flow.diameter_m)
    # Far below its data, our fit outgrows the weight of a full pipe.
    absurd = (re_sg < FITTED_MIN_RE_SG) & (gradient > flow.liquid.density_kg_m3 * GRAVITY_M_S2)
    factor, gradient = (np.where(absurd, np.nan, values)[()] for values in (factor, gradient))
    faults = {
        f"Re_sg is outside the zone fits' {FITTED_MIN_RE_SG:g} to {MAX_RE_SG:g}": outside(
            re_sg, FITTED_MIN_RE_SG, MAX_RE_SG
        ),
        "Re_sl is outside the zone fits' {:g} to {:g}".format(*FITTED_RE_SL): outside(re_sl, *FITTED_RE_SL),
        "the zone fits are for pipes of about one inch": outside(flow.diameter_m, *TESTED_DIAMETER_M),
        "the zone fits are for air and water near room conditions": outside(density, *TESTED_GAS_KG_M3)
        | outside(flow.liquid.viscosity_pa_s, *TESTED_LIQUID_PA_S),
    }
    source = np.select([zone == "", zone == "III"], ["", "plif"], "Nichol")[()]
    return ZoneFriction(zone, factor, gradient, source, note=notes(gradient, faults))
