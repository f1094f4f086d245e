"""Gas flow from a rotameter or an orifice plate."""

from dataclasses import dataclass
from typing import Literal

import chemicals.air
import fluids.flow_meter
import numpy as np
from numpy.typing import ArrayLike

from plif.flow._arrays import (
    Ranged,
    Values,
    choice,
    each,
    not_negative,
    notes,
    outside,
    positive,
    ratio,
    refuse,
    within,
)
from plif.flow._properties import AIR_RANGE_K, PRESSURE_RANGE_PA, Fluid
from plif.flow._state import pipe_area

AIR_KG_MOL = chemicals.air.lemmon2000_air_MW / 1000
Taps = Literal["D", "corner", "flange"]


@dataclass(frozen=True, eq=False)
class OrificeFlow(Ranged):
    """What ``orifice_flow`` returns."""

    mass_flow_kg_s: Values
    discharge_coefficient: Values
    expansibility: Values
    re: Values
    """Reynolds number in the pipe."""


def rotameter_flow(
    reading: ArrayLike,
    temperature_k: ArrayLike,
    pressure_pa: ArrayLike,
    *,
    molar_mass_kg_mol: ArrayLike = AIR_KG_MOL,
    scale_temperature_k: ArrayLike = 294.26,
    scale_pressure_pa: ArrayLike = 101325.0,
) -> Values:
    """The standard flow through a gas rotameter: reading sqrt((P / P_s) (T_s / T) (M_air / M)).

    Nichol (2017), equation A5.28. The gas is at the given absolute state in the meter. The result is in the unit of
    ``reading``, and refers to the state for which the scale was drawn for air: 70 F and 1 atm unless given.

    >>> print(f"{rotameter_flow(100, 294.26, 4 * 101325):.0f}")
    200
    """
    pressure = within("pressure_pa", pressure_pa, *PRESSURE_RANGE_PA)
    temperature = within("temperature_k", temperature_k, *AIR_RANGE_K)
    scale_pressure = within("scale_pressure_pa", scale_pressure_pa, *PRESSURE_RANGE_PA)
    scale_temperature = within("scale_temperature_k", scale_temperature_k, *AIR_RANGE_K)
    # Hydrogen to the heaviest gases. A value in g/mol lies outside.
    lightness = AIR_KG_MOL / within("molar_mass_kg_mol", molar_mass_kg_mol, 0.002, 0.4)
    return not_negative("reading", reading) * np.sqrt(
        pressure / scale_pressure * scale_temperature / temperature * lightness
    )


def orifice_flow(
    dp_pa: ArrayLike,
    pressure_pa: ArrayLike,
    diameter_m: ArrayLike,
    orifice_diameter_m: ArrayLike,
    fluid: Fluid,
    *,
    taps: Taps = "D",
    isentropic_exponent: ArrayLike | None = 1.4,
    discharge_coefficient: ArrayLike | None = None,
) -> OrificeFlow:
    """Mass flow through a sharp orifice plate, by ISO 5167-2: m = C eps A_o sqrt(2 rho dp / (1 - beta^4)).

    ``pressure_pa`` (absolute) and ``fluid`` are upstream. ``taps="D"`` means one bore upstream and half a bore
    downstream. ``isentropic_exponent=None`` leaves out the expansibility, as for a liquid. C is Reader-Harris and
    Gallagher's, unless you give your own plate's ``discharge_coefficient``.

    Rodriguez (2004), Table A.1, with her C and no expansibility:

    >>> flow = orifice_flow(15.7e3, 610.7e3, 0.0254, 0.0203, Fluid(7.26, 1.8e-5),
    ...                     isentropic_exponent=None, discharge_coefficient=0.607)
    >>> print(f"{flow.mass_flow_kg_s:.3f} kg/s")
    0.122 kg/s
    """
    choice("taps", taps, ("D", "corner", "flange"))
    dp, upstream = not_negative("dp_pa", dp_pa), within("pressure_pa", pressure_pa, *PRESSURE_RANGE_PA)
    pipe, hole = positive("diameter_m", diameter_m), positive("orifice_diameter_m", orifice_diameter_m)
    refuse(hole >= pipe, "The orifice ({} m) is not narrower than the pipe ({} m).", hole, pipe)
    refuse(dp >= upstream, "A drop of {} Pa exceeds the upstream {} Pa. Give the absolute pressure.", dp, upstream)
    density, viscosity, downstream, beta = fluid.density_kg_m3, fluid.viscosity_pa_s, upstream - dp, hole / pipe
    faults, expansibility = {}, 1.0
    if isentropic_exponent is not None:
        exponent = positive("isentropic_exponent", isentropic_exponent)
        expansibility = each(fluids.flow_meter.orifice_expansibility, pipe, hole, upstream, downstream, exponent)
        faults["the drop is above ISO 5167's quarter of the pressure"] = dp > upstream / 4
    ideal = each(fluids.flow_meter.flow_meter_discharge, pipe, hole, upstream, downstream, density, 1.0, expansibility)

    def solve(pipe: float, hole: float, rho: float, mu: float, p1: float, p2: float, epsilon: float) -> float:
        if p1 == p2:
            return 0.0
        solver = fluids.flow_meter.differential_pressure_meter_solver
        return float(solver(D=pipe, D2=hole, rho=rho, mu=mu, P1=p1, P2=p2, taps=taps, epsilon_specified=epsilon))

    if discharge_coefficient is None:
        mass = each(solve, pipe, hole, density, viscosity, upstream, downstream, expansibility)
    else:
        mass = ideal * within("discharge_coefficient", discharge_coefficient, 0, 1)
    re = mass / pipe_area(pipe) * pipe / viscosity
    if discharge_coefficient is None:
        least = 170000 * beta**2 * pipe if taps == "flange" else 16000 * beta**2
        faults |= {
            "the bore is outside ISO 5167's 50 to 1000 mm": outside(pipe, 0.05, 1.0),
            "the orifice is below ISO 5167's 12.5 mm": hole < 0.0125,
            "the diameter ratio is outside ISO 5167's 0.1 to 0.75": outside(beta, 0.1, 0.75),
            "the Reynolds number is below ISO 5167's limit": (re > 0) & (re < np.maximum(5000, least)),
        }
    return OrificeFlow(mass, ratio(mass, ideal), expansibility + 0 * mass, re, note=notes(mass, faults))
