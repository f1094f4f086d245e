"""From a flow loop's readings to gradients and friction factors. Equation numbers are those of Nichol (2017)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from plif.errors import InputError
from plif.flow._arrays import (
    GRAVITY_M_S2,
    PA_PER_PSI,
    ZERO_CELSIUS_K,
    Values,
    finite,
    notes,
    positive,
    ratio,
    refuse,
    within,
)
from plif.flow._friction import LAMINAR_RE, TURBULENT_RE, darcy, effective_roughness, friction_gradient
from plif.flow._properties import air, surface_tension, water
from plif.flow._state import TwoPhaseFlow, metered_air, superficial_velocity, water_mass_flow
from plif.flow._zones import friction_zone
from plif.settings import Settings

if TYPE_CHECKING:
    from pandas import DataFrame

AIR_READINGS = ("air_slpm", "temperature_c", "gauge_psi", "gauge_offset_psi", "dp_psi", "dp_offset_psi", "station_kpa")
# From a high mountain to a deep mine. A reading in hPa, psi or bar lies outside.
STATION_RANGE_KPA = (50.0, 150.0)
# Swamee and Jain's equation covers roughness up to this share of the bore.
MAX_RELATIVE_ROUGHNESS = 0.05


@dataclass(frozen=True)
class _Section:
    """The state between the differential taps."""

    flow: TwoPhaseFlow
    pressure_pa: Values
    dpdl_pa_m: Values
    kinetic_share: Values
    """The part of any gradient that accelerates the expanding gas."""


def loop_length(settings: Settings, name: str) -> float:
    """A distance under ``[loop]`` that has no default."""
    value: float | None = getattr(settings.loop, name)
    if value is None:
        raise InputError(
            f"{name} is not set, and is never guessed. Give it in metres under [loop] in a settings file, "
            "and pass that file with --config."
        )
    return value


def _column(readings: "DataFrame", name: str) -> Values:
    if name not in readings:
        raise InputError(f"The readings have no column {name}. They need {', '.join(AIR_READINGS)} and water_slph.")
    return finite(name, readings[name])


def _section(readings: "DataFrame", water_slph: Values, settings: Settings) -> _Section:
    rig, loop = settings.rig, settings.loop
    spacing, upstream = loop_length(settings, "tap_spacing_m"), loop_length(settings, "gauge_to_midpoint_m")
    read = {name: _column(readings, name) for name in AIR_READINGS}
    temperature = within("temperature_c", read["temperature_c"], 0, 100) + ZERO_CELSIUS_K
    dp = (read["dp_psi"] - read["dp_offset_psi"]) * loop.dp_gain * PA_PER_PSI
    gauge = (read["gauge_psi"] - read["gauge_offset_psi"]) * loop.gauge_gain * PA_PER_PSI
    pressure = 1000 * within("station_kpa", read["station_kpa"], *STATION_RANGE_KPA) + gauge - dp / spacing * upstream
    lowest = pressure - abs(dp) / 2
    refuse(lowest <= 0, "gauge_psi and dp_psi give an absolute pressure of {} Pa. Check their units.", lowest)
    gas, liquid, diameter = air(temperature, pressure), water(temperature, pressure), rig.pipe_diameter_mm / 1000
    air_kg_s = metered_air(read["air_slpm"], rig)
    water_kg_s = water_mass_flow(water_slph, reference_density_kg_m3=loop.water_reference_density_kg_m3)
    vsg, vsl = superficial_velocity(air_kg_s, diameter, gas), superficial_velocity(water_kg_s, diameter, liquid)
    mach_squared = gas.density_kg_m3 * vsg**2 / pressure
    refuse(mach_squared >= 1, "air_slpm gives {} m/s, which would choke the pipe. Check it and the bore.", vsg)
    # rho v (v2 - v1) / (alpha dl) of equation 5.1, with v = vsg P / P_tap.
    share = mach_squared / (1 - (dp / (2 * pressure)) ** 2) / loop.kinetic_alpha
    flow = TwoPhaseFlow(vsg, vsl, diameter, gas, liquid, surface_tension(temperature))
    return _Section(flow, pressure, dp / spacing, share)


def _table(readings: "DataFrame", columns: dict[str, Any]) -> "DataFrame":
    import pandas as pd

    runs = np.asarray(readings["run"]) if "run" in readings else np.arange(1, len(readings) + 1)
    return pd.DataFrame({"run": runs, **columns}, index=readings.index)


def reduce_runs(readings: "DataFrame", settings: Settings) -> "DataFrame":
    """Each run of air and water in vertical upflow, at the midpoint of the taps; Nichol (2017), section 4.1.

    ``readings`` has the columns of ``load_nichol_runs(raw=True)``, and ``settings`` the rig's constants. The result
    has those of ``load_nichol_runs()``, then ``zone``, ``f_sg_kinetic`` (equation 5.26), ``relative_roughness`` and
    ``roughness_mm`` (equation 5.31, from ``f_sg_kinetic`` as in his table), and ``note``.

    >>> from plif.flow import load_nichol_runs
    >>> rig = Settings().replace(loop={"tap_spacing_m": 0.762, "gauge_to_midpoint_m": 0.686, "dp_gain": 0.97564})
    >>> print(f"{reduce_runs(load_nichol_runs(raw=True), rig).f_sg[0]:.4f}")
    0.0418
    """
    section = _section(readings, _column(readings, "water_slph"), settings)
    flow, gradient = section.flow, section.dpdl_pa_m
    friction = gradient - flow.gas.density_kg_m3 * GRAVITY_M_S2
    unit = friction_gradient(1, flow.gas.density_kg_m3, flow.vsg_m_s, flow.diameter_m)
    factor, kinetic = ratio(friction, unit), ratio(friction - section.kinetic_share * gradient, unit)
    turbulent = flow.re_sg >= TURBULENT_RE
    roughness = effective_roughness(np.where(kinetic > 0, kinetic, np.nan), np.where(turbulent, flow.re_sg, np.nan))
    faults = {
        "no air flows": flow.vsg_m_s == 0,
        "no water flows": flow.vsl_m_s == 0,
        "the gradient does not carry the air's weight (check the sign and the offset of dp_psi)": friction <= 0,
        "the air is not turbulent, so roughness has no meaning": flow.re_sg < TURBULENT_RE,
        "less friction than in a smooth pipe": roughness < 0,
        f"roughness is above Swamee and Jain's {MAX_RELATIVE_ROUGHNESS:g} of the bore": (
            roughness > MAX_RELATIVE_ROUGHNESS
        ),
    }
    roughness = np.where(roughness >= 0, roughness, np.nan)
    columns = {
        "pressure_kpa": section.pressure_pa / 1000,
        "dpdl_pa_m": gradient,
        "vsg_m_s": flow.vsg_m_s,
        "vsl_m_s": flow.vsl_m_s,
        "rho_g_kg_m3": flow.gas.density_kg_m3,
        "rho_l_kg_m3": flow.liquid.density_kg_m3,
        "mu_g_pa_s": flow.gas.viscosity_pa_s,
        "mu_l_pa_s": flow.liquid.viscosity_pa_s,
        "f_sg": factor,
        "re_sg": flow.re_sg,
        "re_sl": flow.re_sl,
        "zone": np.where(flow.vsg_m_s * flow.vsl_m_s > 0, friction_zone(flow.re_sg, flow.re_sl), ""),
        "f_sg_kinetic": kinetic,
        "relative_roughness": roughness,
        "roughness_mm": roughness * flow.diameter_m * 1000,
        "note": notes(factor + flow.re_sl, faults),
    }
    return _table(readings, columns)


def check_air_runs(readings: "DataFrame", settings: Settings) -> "DataFrame":
    """Runs of air alone beside the single-phase gradient, which tests the instruments; Nichol (2017), equation 5.1.

    The arguments are those of ``reduce_runs``; ``water_slph`` is 0 or absent. The prediction takes Colebrook's
    factor, and is given with and without the kinetic term. ``error_percent`` is measured over predicted, less 1.

    >>> from plif.flow import load_nichol_runs
    >>> rig = Settings().replace(loop={"tap_spacing_m": 0.762, "gauge_to_midpoint_m": 0.686})
    >>> dry = load_nichol_runs(raw=True).head(1).assign(water_slph=0)
    >>> print(f"{check_air_runs(dry, rig).predicted_dpdl_pa_m[0]:.0f} Pa/m")
    272 Pa/m
    """
    if "water_slph" in readings:
        wet = _column(readings, "water_slph")
        refuse(abs(wet) > 0, "water_slph is {}, but this check is for air alone. Remove the run.", wet)
    section = _section(readings, 0.0, settings)
    flow = section.flow
    positive("air_slpm", readings["air_slpm"])
    factor = darcy(flow.re_sg, settings.loop.wall_roughness_mm / 1000 / flow.diameter_m)
    density = flow.gas.density_kg_m3
    plain = density * GRAVITY_M_S2 + friction_gradient(factor, density, flow.vsg_m_s, flow.diameter_m)
    predicted = plain / np.where(section.kinetic_share < 1, 1 - section.kinetic_share, np.nan)
    error = 100 * (section.dpdl_pa_m / predicted - 1)
    faults = {
        "the flow is between laminar and turbulent": (flow.re_sg > LAMINAR_RE) & (flow.re_sg < TURBULENT_RE),
        "the air is close to choking": section.kinetic_share >= 1,
    }
    columns = {
        "pressure_kpa": section.pressure_pa / 1000,
        "vsg_m_s": flow.vsg_m_s,
        "re_sg": flow.re_sg,
        "dpdl_pa_m": section.dpdl_pa_m,
        "predicted_dpdl_pa_m": predicted,
        "no_kinetic_dpdl_pa_m": plain,
        "error_percent": error,
        "note": notes(error, faults),
    }
    return _table(readings, columns)
