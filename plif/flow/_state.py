"""The operating point that every two-phase model takes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from plif.flow._arrays import ZERO_CELSIUS_K, Values, check_fields, check_shapes, not_negative, positive, refuse
from plif.flow._properties import Fluid, air, reynolds, surface_tension, water
from plif.settings.rig import RigSettings

M3_S_PER_SLPM = 1e-3 / 60
M3_S_PER_SLPH = 1e-3 / 3600


def pipe_area(diameter_m: ArrayLike) -> Values:
    return np.pi / 4 * positive("diameter_m", diameter_m) ** 2


def superficial_velocity(mass_flow_kg_s: ArrayLike, diameter_m: ArrayLike, fluid: Fluid) -> Values:
    """The velocity in m/s that a phase would have alone in the pipe: m / (rho A).

    >>> print(f"{superficial_velocity(0.01, 0.025, Fluid(1000, 0.001)):.4f}")
    0.0204
    """
    return not_negative("mass_flow_kg_s", mass_flow_kg_s) / (fluid.density_kg_m3 * pipe_area(diameter_m))


def air_mass_flow(
    air_slpm: ArrayLike, *, reference_temperature_k: ArrayLike = 288.15, reference_pressure_pa: ArrayLike = 1e5
) -> Values:
    """Mass flow in kg/s from standard litres a minute. Makers differ on the reference state: check the meter.

    >>> print(f"{air_mass_flow(1000):.5f}")
    0.02015
    """
    reference = air(reference_temperature_k, reference_pressure_pa)
    return not_negative("air_slpm", air_slpm) * M3_S_PER_SLPM * reference.density_kg_m3


def metered_air(air_slpm: ArrayLike, rig: RigSettings) -> Values:
    """``air_mass_flow`` at the reference state of a rig's meter."""
    return air_mass_flow(
        air_slpm,
        reference_temperature_k=rig.reference_temperature_c + ZERO_CELSIUS_K,
        reference_pressure_pa=rig.reference_pressure_kpa * 1000,
    )


def water_mass_flow(water_slph: ArrayLike, *, reference_density_kg_m3: ArrayLike = 1000.0) -> Values:
    """Mass flow in kg/s from standard litres an hour.

    >>> print(f"{water_mass_flow(36):.3f}")
    0.010
    """
    density = positive("reference_density_kg_m3", reference_density_kg_m3)
    return not_negative("water_slph", water_slph) * M3_S_PER_SLPH * density


@dataclass(frozen=True, eq=False)
class TwoPhaseFlow:
    """Gas and liquid flowing together in a round pipe. The fields are numbers, or arrays that broadcast."""

    vsg_m_s: Values
    """Superficial gas velocity."""
    vsl_m_s: Values
    """Superficial liquid velocity."""
    diameter_m: Values
    gas: Fluid
    liquid: Fluid
    surface_tension_n_m: Values

    def __post_init__(self) -> None:
        check_fields(self, not_negative, "vsg_m_s", "vsl_m_s")
        check_fields(self, positive, "diameter_m", "surface_tension_n_m")
        check_shapes(self)
        gas, liquid = self.gas.density_kg_m3, self.liquid.density_kg_m3
        refuse(gas >= liquid, "The gas ({} kg/m3) is not lighter than the liquid ({} kg/m3). Swap them.", gas, liquid)

    @classmethod
    def air_water(
        cls,
        vsg_m_s: ArrayLike,
        vsl_m_s: ArrayLike,
        diameter_m: ArrayLike,
        *,
        temperature_k: ArrayLike = 293.15,
        pressure_pa: ArrayLike = 101325.0,
    ) -> Self:
        """Air and water at one temperature and absolute pressure.

        >>> print(f"{TwoPhaseFlow.air_water(26.4, 0.0105, 0.02615).re_sl:.0f}")
        274
        """
        gas, liquid = air(temperature_k, pressure_pa), water(temperature_k, pressure_pa)
        return cls(vsg_m_s, vsl_m_s, diameter_m, gas, liquid, surface_tension(temperature_k))

    @property
    def re_sg(self) -> Values:
        """Reynolds number of the gas alone in the pipe."""
        return reynolds(self.vsg_m_s, self.diameter_m, self.gas)

    @property
    def re_sl(self) -> Values:
        """Reynolds number of the liquid alone in the pipe."""
        return reynolds(self.vsl_m_s, self.diameter_m, self.liquid)


def mix(flow: TwoPhaseFlow, fraction: Values) -> tuple[Fluid, Values]:
    """The gas and this ``fraction`` of the liquid as one fluid without slip, and its superficial velocity."""
    velocity = flow.vsg_m_s + fraction * flow.vsl_m_s
    share = fraction * flow.vsl_m_s / velocity
    density = share * flow.liquid.density_kg_m3 + (1 - share) * flow.gas.density_kg_m3
    return Fluid(density, share * flow.liquid.viscosity_pa_s + (1 - share) * flow.gas.viscosity_pa_s), velocity
