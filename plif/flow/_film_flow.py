"""The liquid that a wavy film carries up a vertical pipe."""

import numpy as np

from plif.flow._arrays import GRAVITY_M_S2
from plif.flow._state import TwoPhaseFlow

LAYERS = 32
KARMAN, DAMPING = 0.41, 26.0  # van Driest's mixing length, in wall units


def carried_fraction(flow: TwoPhaseFlow, dpdl_pa_m: float, heights_m: np.ndarray) -> float:
    """The flow in a film of these equally likely local thicknesses, over the metered one.

    The shear on the interface follows from the forces on the core. Towards the wall it falls by the mean film's weight
    less the pressure gradient: the gas pushes on the waves' backs, and so bears what they weigh more. A thin, flat film
    carries tau_i h^2 / (2 mu) + (dP/dL - rho g) h^3 / (3 mu); in a thick one, eddies slow the liquid.

    >>> flow = TwoPhaseFlow.air_water(40, 0.002, 0.026)
    >>> print(f"{carried_fraction(flow, 1000, np.array([66e-6])):.2f}")
    0.99
    """
    density, viscosity, mean = flow.liquid.density_kg_m3, flow.liquid.viscosity_pa_s, heights_m.mean()
    below = 1 - (np.arange(LAYERS) + 0.5) / LAYERS
    shear = _interface_shear(flow, dpdl_pa_m, mean) + (dpdl_pa_m - density * GRAVITY_M_S2) * mean * below
    units = np.outer(heights_m, 1 - below) * np.sqrt(abs(shear) * density) / viscosity
    mixing = KARMAN * units * -np.expm1(-units / DAMPING)
    gradient = 2 * shear / viscosity / (1 + np.sqrt(1 + 4 * mixing**2))
    return float(np.mean(gradient * below * heights_m[:, None] ** 2) / (flow.vsl_m_s * flow.diameter_m / 4))


def lifts_film(flow: TwoPhaseFlow, dpdl_pa_m: float) -> bool:
    """Whether any flat, laminar film could carry the metered flow. If none can, the waves do, and no model holds."""
    weight = max(flow.liquid.density_kg_m3 * GRAVITY_M_S2 - dpdl_pa_m, 1e-9)
    most = _interface_shear(flow, dpdl_pa_m, 0.0) ** 3 / (6 * flow.liquid.viscosity_pa_s * weight**2)
    return bool(most >= flow.vsl_m_s * flow.diameter_m / 4)


def _interface_shear(flow: TwoPhaseFlow, dpdl_pa_m: float, thickness_m: float) -> float:
    return (dpdl_pa_m - flow.gas.density_kg_m3 * GRAVITY_M_S2) * (flow.diameter_m - 2 * thickness_m) / 4
