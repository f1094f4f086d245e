"""The forces on the film and on the core in vertical upflow. Equation numbers are those of Nichol (2017)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from plif.flow import _entrainment
from plif.flow._arrays import (
    GRAVITY_M_S2,
    Ranged,
    Values,
    choice,
    finite,
    first_root,
    not_negative,
    notes,
    positive,
    refuse,
    within,
)
from plif.flow._entrainment import ONSET_RE_SL, EntrainmentModel, not_annular
from plif.flow._friction import darcy, effective_roughness, friction_gradient
from plif.flow._properties import reynolds
from plif.flow._state import TwoPhaseFlow, mix

Closure = Literal["wallis", "whalley_hewitt"]

# Thickness over bore, searched for the thinnest film that balances. Steps of 7 % separate the roots near flooding.
_SEARCH = np.geomspace(1e-7, 0.499, 240).tolist()
# Barnea (1986): waves bridge the pipe once the film fills this share of it.
BRIDGING_HOLDUP = 0.24


@dataclass(frozen=True, eq=False)
class ForceBalance(Ranged):
    """What ``force_balance`` returns."""

    thickness_m: Values
    dpdl_pa_m: Values
    """Fall of pressure along the flow, without acceleration."""
    entrained_fraction: Values
    interfacial_friction_factor: Values
    """Darcy's, on the core's density and velocity."""


@dataclass(frozen=True, eq=False)
class InterfacialFriction(Ranged):
    """What ``interfacial_friction`` returns."""

    friction_factor: Values
    """Darcy's, on the core's density and velocity."""
    shear_stress_pa: Values
    roughness_m: Values
    """The sand roughness that would give the core this factor; NaN where a smooth pipe has more friction."""


def _entrained(flow: TwoPhaseFlow, entrainment: EntrainmentModel | ArrayLike) -> tuple[Values, Values]:
    positive("vsg_m_s", flow.vsg_m_s)
    if not isinstance(entrainment, str):
        return within("entrainment", entrainment, 0, 1), ""
    result = _entrainment.entrainment(flow, model=entrainment)  # type: ignore[arg-type]
    below = flow.re_sl < ONSET_RE_SL
    return np.where(below, 0.0, result.fraction)[()], np.where(below, "", result.note)


def force_balance(
    flow: TwoPhaseFlow, *, closure: Closure = "wallis", entrainment: EntrainmentModel | ArrayLike = "wallis"
) -> ForceBalance:
    """The uniform film at which film and core feel the same pressure gradient; equations 2.7 to 2.16.

    ``closure`` gives the interfacial factor: ``wallis`` (1969) is 0.02 (1 + 300 t/d), and ``whalley_hewitt`` (1978)
    is f_sc (1 + 24 (rho_l / rho_g)^(1/3) t/d), with f_sc that of the core alone in a smooth pipe. ``entrainment``
    is the entrained fraction, or a model of ``entrainment``, which then applies from Re_sl = 250 up.
    The film rubs on the wall as in a smooth pipe of its hydraulic diameter. Of several roots, the thinnest is taken.

    >>> film = force_balance(TwoPhaseFlow.air_water(26.4, 0.0105, 0.02615))
    >>> print(f"{film.thickness_m * 1000:.3f} mm, {film.dpdl_pa_m:.0f} Pa/m")
    0.159 mm, 1008 Pa/m
    """
    choice("The closure", closure, ("wallis", "whalley_hewitt"))
    fraction, note = _entrained(flow, entrainment)
    mixture, velocity = mix(flow, fraction)
    liquid, diameter = flow.liquid.density_kg_m3, flow.diameter_m
    if closure == "wallis":
        base, slope = 0.02, 300.0
    else:
        base, slope = darcy(reynolds(velocity, diameter, mixture)), 24 * np.cbrt(liquid / flow.gas.density_kg_m3)
    # On its hydraulic diameter the film's Reynolds number is that of its flow alone in the pipe, at any thickness.
    film_alone = friction_gradient(darcy(flow.re_sl * (1 - fraction)), liquid, flow.vsl_m_s * (1 - fraction), diameter)

    def core_gradient(relative: Values) -> Values:
        friction = friction_gradient(base * (1 + slope * relative), mixture.density_kg_m3, velocity, diameter)
        return friction / (1 - 2 * relative) ** 5 + mixture.density_kg_m3 * GRAVITY_M_S2

    def residual(relative: Values) -> Values:
        holdup = 4 * relative * (1 - relative)
        weight = (holdup * liquid + (1 - holdup) * mixture.density_kg_m3) * GRAVITY_M_S2
        return core_gradient(relative) - weight - film_alone / holdup**2

    relative = np.where(film_alone == 0, 0.0, first_root(residual, _SEARCH))[()]
    faults = not_annular(flow)
    faults["the film is thick enough to bridge the pipe"] = 4 * relative * (1 - relative) > BRIDGING_HOLDUP
    gradient = core_gradient(relative)
    return ForceBalance(
        relative * diameter,
        gradient,
        fraction + 0 * relative,
        base * (1 + slope * relative),
        note=notes(gradient, faults, note),
    )


def interfacial_friction(
    flow: TwoPhaseFlow,
    dpdl_pa_m: ArrayLike,
    thickness_m: ArrayLike,
    *,
    entrainment: EntrainmentModel | ArrayLike = "wallis",
) -> InterfacialFriction:
    """Friction of the core on a film of measured thickness: f_i = 2 (d - 2t) (dp/dl - rho_c g) / (rho_c v_c^2).

    Equations 5.28, without the kinetic term, and 5.31. ``dpdl_pa_m`` is the fall of pressure along the flow, and
    ``entrainment`` is as in ``force_balance``.

    >>> flow = TwoPhaseFlow.air_water(26.4, 0.0105, 0.02615)
    >>> print(f"{interfacial_friction(flow, 650, 0.157e-3).friction_factor:.4f}")
    0.0363
    """
    thickness = not_negative("thickness_m", thickness_m)
    bore = flow.diameter_m - 2 * thickness
    refuse(bore <= 0, "A film of {} m fills a pipe of {} m. Check the units.", thickness, flow.diameter_m)
    fraction, note = _entrained(flow, entrainment)
    mixture, superficial = mix(flow, fraction)
    velocity = superficial * (flow.diameter_m / bore) ** 2
    friction = finite("dpdl_pa_m", dpdl_pa_m) - mixture.density_kg_m3 * GRAVITY_M_S2
    faults = not_annular(flow)
    faults["the gradient does not carry the core's weight (a fall of pressure is positive)"] = friction <= 0
    friction = np.where(friction > 0, friction, np.nan)[()]
    factor = friction / friction_gradient(1, mixture.density_kg_m3, velocity, bore)
    roughness = effective_roughness(factor, reynolds(velocity, bore, mixture)) * bore
    faults["less friction than in a smooth pipe"] = roughness < 0
    roughness = np.where(roughness >= 0, roughness, np.nan)[()]
    return InterfacialFriction(factor, friction * bore / 4, roughness, note=notes(factor, faults, note))
