"""The share of the liquid that travels as droplets. Equation numbers are those of Nichol (2017)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from plif.flow._arrays import Ranged, Values, bisect, choice, notes, outside
from plif.flow._state import TwoPhaseFlow
from plif.flow._transitions import steen_wallis_scale, wallis_velocity

EntrainmentModel = Literal["wallis", "paleev_filippovich", "ishii_mishima"]

# Thinner films shed no droplets at any gas rate (Nichol 5.4, from Asali's, Schadel's and Turner's data).
ONSET_RE_SL = 250.0


@dataclass(frozen=True, eq=False)
class Entrainment(Ranged):
    """What ``entrainment`` returns."""

    fraction: Values
    """Mass flow of droplets over that of all the liquid."""


def not_annular(flow: TwoPhaseFlow) -> dict[str, Values]:
    return {"vsg is below Wallis's limit of annular flow": flow.vsg_m_s < wallis_velocity(flow)}


def _wallis(flow: TwoPhaseFlow) -> Values:
    return 1 - np.exp(-0.125 * np.maximum(1e4 * flow.vsg_m_s / steen_wallis_scale(flow) - 1.5, 0))


def _paleev_filippovich(flow: TwoPhaseFlow) -> Values:
    density_ratio = flow.gas.density_kg_m3 / flow.liquid.density_kg_m3
    capillary = flow.liquid.viscosity_pa_s / flow.surface_tension_n_m

    def residual(fraction: Values) -> Values:
        # The droplets add to the core's density. Written so that vsg = 0 divides by nothing.
        group = 1e4 * capillary**2 * flow.vsg_m_s * (density_ratio * flow.vsg_m_s + fraction * flow.vsl_m_s)
        return np.clip(0.015 + 0.44 * np.log10(np.maximum(group, np.finfo(float).tiny)), 0, 1) - fraction

    return np.round(bisect(residual, 0.0, 1.0), 15)


def _ishii_mishima(flow: TwoPhaseFlow) -> Values:
    gas, liquid = flow.gas.density_kg_m3, flow.liquid.density_kg_m3
    weber = gas * flow.vsg_m_s**2 * flow.diameter_m / flow.surface_tension_n_m * np.cbrt((liquid - gas) / gas)
    return np.tanh(7.25e-7 * weber**1.25 * flow.re_sl**0.25)


_MODELS = {"wallis": _wallis, "paleev_filippovich": _paleev_filippovich, "ishii_mishima": _ishii_mishima}


def entrainment(flow: TwoPhaseFlow, *, model: EntrainmentModel = "wallis") -> Entrainment:
    """The entrained fraction E of developed annular flow, as each correlation gives it.

    - ``wallis`` (1968), equation 5.23: E = 1 - exp(-0.125 (1e4 pi_2 - 1.5)).
    - ``paleev_filippovich`` (1966), equations 5.10 and 5.11: E = 0.015 + 0.44 log10(1e4 (rho_c / rho_l)
      (mu_l vsg / sigma)^2), where rho_c includes the droplets.
    - ``ishii_mishima`` (1989): E = tanh(7.25e-7 We^1.25 Re_sl^0.25), with We = (rho_g vsg^2 d / sigma)
      ((rho_l - rho_g) / rho_g)^(1/3).

    Below Re_sl = 250 no droplets are seen, whatever a correlation gives, and the note says so.

    >>> print(f"{entrainment(TwoPhaseFlow.air_water(40, 0.02, 0.026)).fraction:.3f}")
    0.219
    """
    choice("The entrainment model", model, _MODELS)
    fraction = _MODELS[model](flow) + 0 * flow.re_sl
    faults = not_annular(flow)
    faults[f"no droplets are seen below Re_sl = {ONSET_RE_SL:g}"] = (flow.re_sl < ONSET_RE_SL) & (fraction > 0)
    if model == "ishii_mishima":
        faults |= {
            "the bore is outside Ishii and Mishima's 9.5 to 32 mm": outside(flow.diameter_m, 0.0095, 0.032),
            "Re_sl is outside Ishii and Mishima's 370 to 6400": outside(flow.re_sl, 370, 6400),
            "vsg is above Ishii and Mishima's 100 m/s": flow.vsg_m_s > 100,
            "the gas is not as dense as air at 1 to 4 atm": outside(flow.gas.density_kg_m3, 1.0, 5.0),
        }
    return Entrainment(fraction, note=notes(fraction, faults))
