"""Film, droplets and drag from holdup and tap pressures. Equation numbers are those of Rodriguez (2004)."""

from dataclasses import dataclass

import fluids.friction
import numpy as np
from numpy.typing import ArrayLike

from plif.errors import InputError
from plif.flow._arrays import (
    GRAVITY_M_S2,
    Ranged,
    Values,
    each,
    finite,
    first_root,
    not_negative,
    notes,
    outside,
    positive,
    refuse,
    within,
)
from plif.flow._entrainment import not_annular
from plif.flow._friction import friction_gradient
from plif.flow._properties import PRESSURE_RANGE_PA
from plif.flow._state import TwoPhaseFlow, mix, pipe_area

# Shares of the largest possible entrained fraction, searched for the first that balances. At 1 no film is left.
_SEARCH = np.linspace(0, 0.999, 41)


@dataclass(frozen=True, eq=False)
class TapGradient:
    """What ``tap_gradient`` returns."""

    dpdl_pa_m: Values
    """Fall of pressure along the flow."""
    pressure_pa: Values
    """The fitted pressure midway between the first and the last tap."""


@dataclass(frozen=True, eq=False)
class HoldupBalance(Ranged):
    """What ``holdup_balance`` returns. The three parts of the gradient add up to the measured one."""

    thickness_m: Values
    entrained_fraction: Values
    gravity_pa_m: Values
    friction_pa_m: Values
    acceleration_pa_m: Values
    friction_factor: Values
    """Darcy's, from the friction part, on the gas's density and superficial velocity."""


@dataclass(frozen=True, eq=False)
class Holdup(Ranged):
    """What ``spedding_chen_holdup`` returns."""

    holdup: Values
    """The liquid's share of the pipe's volume."""


def tap_gradient(position_m: ArrayLike, pressure_pa: ArrayLike) -> TapGradient:
    """The least-squares line through tap pressures; section 3.5. Taps run along the last axis, and NaN skips one.

    >>> taps = tap_gradient([0, 2.44, 4.88, 7.32, 9.76], [242e3, 232e3, 222e3, 212e3, 203e3])
    >>> print(f"{taps.dpdl_pa_m:.0f} Pa/m")
    4016 Pa/m
    """
    position, pressure = finite("position_m", position_m), finite("pressure_pa", pressure_pa)
    if np.ndim(position) != 1 or np.shape(pressure)[-1:] != position.shape or np.isnan(position).any():
        raise InputError("position_m needs one value for each tap, and pressure_pa the taps along its last axis.")
    used = ~np.isnan(pressure)
    count = np.maximum(used.sum(axis=-1), 1)
    centre, level = np.sum(position * used, axis=-1) / count, np.nansum(pressure, axis=-1) / count
    offset = (position - np.expand_dims(centre, -1)) * used
    spread = np.sum(offset**2, axis=-1)
    refuse(spread == 0, "A gradient needs the pressures at two or more different taps.")
    fall = -np.nansum(offset * pressure, axis=-1) / spread
    return TapGradient(fall, level - fall * ((position.min() + position.max()) / 2 - centre))


def film_holdup(flow: TwoPhaseFlow, holdup: Values, fraction: Values) -> Values:
    """The film's share of the pipe, once the droplets are taken from the holdup; equation 3.34."""
    droplets = fraction * flow.vsl_m_s / (flow.vsg_m_s + fraction * flow.vsl_m_s)
    return (holdup - droplets) / (1 - droplets)


def wall_friction(flow: TwoPhaseFlow, holdup: Values, fraction: Values) -> Values:
    """The film's friction on a smooth wall in Pa/m, with Churchill's (1977) factor; equations 3.45 to 3.52."""
    factor = each(fluids.friction.Churchill_1977, flow.re_sl * (1 - fraction), 0.0)
    velocity = flow.vsl_m_s * (1 - fraction) / film_holdup(flow, holdup, fraction)
    return friction_gradient(factor, flow.liquid.density_kg_m3, velocity, flow.diameter_m)


def holdup_balance(
    flow: TwoPhaseFlow,
    holdup: ArrayLike,
    dpdl_pa_m: ArrayLike,
    pressure_pa: ArrayLike,
    *,
    entrained_fraction: ArrayLike = np.nan,
) -> HoldupBalance:
    """Film thickness, entrained fraction and the parts of the gradient in annular upflow; equations 3.30 to 3.52.

    Where ``entrained_fraction`` is NaN, it is the one at which the film's wall friction closes the balance. Give it
    where that friction law fails: with a polymer, Rodriguez takes 0. Acceleration is that of the core as its gas
    expands from the absolute ``pressure_pa``, at constant holdup.

    Her Table D.1, which has 0.813 mm and 1264 Pa/m:

    >>> result = holdup_balance(TwoPhaseFlow.air_water(12.9, 0.294, 0.0254, pressure_pa=217e3), 0.127, 4018, 217e3)
    >>> print(f"{result.thickness_m * 1000:.2f} mm, {result.gravity_pa_m:.0f} Pa/m")
    0.81 mm, 1265 Pa/m
    """
    vsg, vsl = positive("vsg_m_s", flow.vsg_m_s), positive("vsl_m_s", flow.vsl_m_s)
    share, gradient = finite("holdup", holdup), finite("dpdl_pa_m", dpdl_pa_m)
    refuse((share <= 0) | (share >= 1), "holdup is {}, but must be a fraction above 0 and below 1.", share)
    pressure = within("pressure_pa", pressure_pa, *PRESSURE_RANGE_PA)
    given = within("entrained_fraction", entrained_fraction, 0, 1)
    most = np.minimum(share / (1 - share) * vsg / vsl, 1)
    refuse(given > most, "With entrained_fraction {}, the droplets alone exceed a holdup of {}.", given, share)
    gravity = (share * flow.liquid.density_kg_m3 + (1 - share) * flow.gas.density_kg_m3) * GRAVITY_M_S2

    def acceleration(fraction: Values) -> Values:
        mixture, velocity = mix(flow, fraction)
        return mixture.density_kg_m3 * velocity / (1 - film_holdup(flow, share, fraction)) * vsg * gradient / pressure

    def residual(fraction: Values) -> Values:
        return gravity + wall_friction(flow, share, fraction) + acceleration(fraction) - gradient

    solved = first_root(residual, [step * most for step in _SEARCH])
    fraction = np.select([np.isnan(given)], [solved], given)[()]
    unsolved = np.isnan(fraction) & ~np.isnan(residual(0.0))
    # The acceleration is small and the weight does not depend on the droplets, so friction is known even then.
    accelerating = acceleration(np.where(unsolved, 0.0, fraction))
    friction = gradient - gravity - accelerating
    factor = friction / friction_gradient(1, flow.gas.density_kg_m3, vsg, flow.diameter_m)
    faults = not_annular(flow) | {
        "no entrained fraction gives this gradient at this holdup": unsolved,
        "the gradient does not carry the weight of the holdup": friction <= 0,
        "the holdup is below that without slip": share < vsl / (vsl + vsg),
    }
    thickness = flow.diameter_m / 2 * (1 - np.sqrt(1 - np.maximum(film_holdup(flow, share, fraction), 0)))
    return HoldupBalance(
        thickness, fraction, gravity + 0 * friction, friction, accelerating, factor, note=notes(factor, faults)
    )


def drag_reduction_percent(friction_with: ArrayLike, friction_without: ArrayLike) -> Values:
    """100 (1 - with / without), of friction factors (equation 3.53) or of frictional gradients (equation 3.54).

    >>> print(f"{drag_reduction_percent(0.024, 0.081):.1f}")
    70.4
    """
    return 100 * (1 - not_negative("friction_with", friction_with) / positive("friction_without", friction_without))


def spedding_chen_holdup(flow: TwoPhaseFlow) -> Holdup:
    """Holdup H of steep upflow: (1 - H) / H = (0.14 ln vsl + 1) (1 - exp(-0.05 vsg)) (vsg / vsl)^0.65, in m/s.

    Spedding and Chen's correlation as modified by Spedding et al. (2001), from equation 4.7.

    >>> print(f"{spedding_chen_holdup(TwoPhaseFlow.air_water(12.9, 0.294, 0.0254)).holdup:.3f}")
    0.179
    """
    vsg, vsl = flow.vsg_m_s, positive("vsl_m_s", flow.vsl_m_s)
    scale = 0.14 * np.log(vsl) + 1
    holdup = 1 / (1 + np.where(scale > 0, scale, np.nan) * -np.expm1(-0.05 * vsg) * (vsg / vsl) ** 0.65)
    # Their range is stated as mass flows in a pipe of 26 mm.
    gas, liquid = (
        1000 * pipe_area(0.026) * flux for flux in (vsg * flow.gas.density_kg_m3, vsl * flow.liquid.density_kg_m3)
    )
    faults = {
        "the gas flux is outside Spedding's 0.796 to 21.2 g/s in 26 mm": outside(gas, 0.796, 21.2),
        "the liquid flux is outside Spedding's 5.82 to 200 g/s in 26 mm": outside(liquid, 5.82, 200),
    }
    return Holdup(holdup[()], note=notes(holdup, faults))
