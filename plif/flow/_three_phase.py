"""Oil, water and air in vertical upflow. Equation numbers are those of the MIT thesis supervised by P. Griffith."""

from dataclasses import dataclass

import fluids.two_phase_voidage
import numpy as np
from numpy.typing import ArrayLike

from plif.flow._arrays import (
    GRAVITY_M_S2,
    Ranged,
    RowError,
    Values,
    check_fields,
    check_shapes,
    each,
    not_negative,
    notes,
    outside,
    positive,
    refuse,
)
from plif.flow._friction import LAMINAR_RE, blasius, friction_gradient
from plif.flow._properties import Fluid, reynolds

REGIMES = ("slug", "froth", "quasi_annular")
FOOT_M = 0.3048
# Above this share of the liquid, oil wets the wall (section V.C).
OIL_ON_WALL = 0.9
# Quasi-annular flow begins at this share of oil, and is 0.9 annular without water (Appendix D).
QUASI_ANNULAR_FROM = 0.85
# The tests had a tube of 0.75 inch and 2.04 ft/s of liquid. The thesis finds the oil fraction off at 50 % more.
TESTED_DIAMETER_M = (0.015, 0.026)
TESTED_LIQUID_M_S = (0.41, 0.93)
# 4 to 20 ft/s, rounded outwards.
TESTED_MIXTURE_M_S = (1.2, 6.2)


@dataclass(frozen=True, eq=False)
class PhaseFractions(Ranged):
    """What ``ThreePhaseFlow.fractions`` returns: each phase's share of the pipe's volume."""

    gas: Values
    oil: Values
    water: Values


@dataclass(frozen=True, eq=False)
class ThreePhaseGradient(Ranged):
    """What ``ThreePhaseFlow.gradient`` returns."""

    dpdl_pa_m: Values
    """Fall of pressure along the flow: the sum of the two parts."""
    gravity_pa_m: Values
    friction_pa_m: Values


@dataclass(frozen=True, eq=False)
class ThreePhaseFlow:
    """Gas, oil and water rising in a round pipe, at superficial velocities. Numbers, or arrays that broadcast.

    Example B of Appendix F, which has fractions of 0.63, 0.27 and 0.10:

    >>> fluids = Fluid(1.2, 1.87e-5), Fluid(889, 0.0718), Fluid(1000, 1.15e-3)
    >>> shares = ThreePhaseFlow(3.014, 0.497, 0.126, 0.01905, *fluids).fractions()
    >>> print(f"{shares.gas:.2f} {shares.oil:.2f} {shares.water:.2f}")
    0.63 0.27 0.10
    """

    vsg_m_s: Values
    vso_m_s: Values
    vsw_m_s: Values
    diameter_m: Values
    gas: Fluid
    oil: Fluid
    water: Fluid

    def __post_init__(self) -> None:
        check_fields(self, not_negative, "vsg_m_s", "vso_m_s", "vsw_m_s")
        check_fields(self, positive, "diameter_m")
        check_shapes(self)
        refuse(self._vsl == 0, "Neither oil nor water flows. Give at least one of them above 0.")
        lightest = np.minimum(self.oil.density_kg_m3, self.water.density_kg_m3)
        refuse(self.gas.density_kg_m3 >= lightest, "The gas is not lighter than a liquid of {} kg/m3.", lightest)

    @property
    def _vsl(self) -> Values:
        return self.vso_m_s + self.vsw_m_s

    @property
    def _velocity(self) -> Values:
        return self.vsg_m_s + self._vsl

    @property
    def oil_cut(self) -> Values:
        """The oil's share of the liquid flow, Fo."""
        return self.vso_m_s / self._vsl

    def _gas_fraction(self, cut: Values, drift: bool) -> Values:
        slope, rise_ft_s = np.where(cut > OIL_ON_WALL, 1.794, 1.28), np.where(cut > OIL_ON_WALL, 0.384, 0.4)
        return self.vsg_m_s / (slope * self._velocity + drift * rise_ft_s * FOOT_M)

    def fractions(self, *, drift: bool = True) -> PhaseFractions:
        """Gas by Zuber and Findlay's drift flux, and oil as 1.037 Fo^1.536 of the rest; equations 5.8 to 5.14.

        The gas moves at 1.28 v_m + 0.4 ft/s up to Fo = 0.9, and at 1.794 v_m + 0.384 ft/s above. ``drift=False``
        leaves out the constant, as equations 5.10 and 5.11 do. The oil never takes more than all the liquid's room.
        """
        cut = self.oil_cut
        gas = self._gas_fraction(cut, drift)
        oil = (1 - gas) * np.minimum(1.037 * cut**1.536, 1)
        turbulent = reynolds(self._velocity, self.diameter_m, self.oil) > LAMINAR_RE
        faults = {
            "the mixture velocity is outside the tested 4 to 20 ft/s": outside(self._velocity, *TESTED_MIXTURE_M_S),
            "the liquid velocity is far from the tested 2 ft/s": outside(self._vsl, *TESTED_LIQUID_M_S),
            "the bore is far from the tested 0.75 inch": outside(self.diameter_m, *TESTED_DIAMETER_M),
            "above Fo = 0.9 the fits are for laminar oil": (cut > OIL_ON_WALL) & turbulent,
            "the fit leaves no room for the water that flows": (oil >= 1 - gas) & (cut < 1),
        }
        return PhaseFractions(gas, oil, 1 - gas - oil, note=notes(oil, faults))

    def _slug(self, liquid: Fluid, share: Values) -> Values:
        """Singh and Griffith: the liquid slugs, ``share`` of the length, rub at the mixture's velocity."""
        factor = blasius(reynolds(self._velocity, self.diameter_m, liquid))
        return share * friction_gradient(factor, liquid.density_kg_m3, self._velocity, self.diameter_m)

    def _froth(self, liquid: Fluid) -> Values:
        """McAdams: one fluid, with the liquid's own factor scaled to the mixture's viscosity by Blasius's law."""
        gas_flux = self.gas.density_kg_m3 * self.vsg_m_s
        flux = gas_flux + liquid.density_kg_m3 * self._vsl
        viscosity = each(
            fluids.two_phase_voidage.McAdams, gas_flux / flux, liquid.viscosity_pa_s, self.gas.viscosity_pa_s
        )
        factor = blasius(flux * self.diameter_m / viscosity)
        return friction_gradient(factor, flux / self._velocity, self._velocity, self.diameter_m)

    def gradient(self, regime: ArrayLike, *, drift: bool = True) -> ThreePhaseGradient:
        """The weight of the ``fractions``, and friction by the method of the ``regime`` that you saw.

        - ``slug``: f rho_l v_m^2 / (2 d) times the water fraction or, above Fo = 0.5, the liquid fraction.
        - ``froth``: homogeneous flow with McAdams's viscosity.
        - ``quasi_annular``: K of a laminar oil film's 32 mu vsl / (d^2 a_l), and 1 - K of slug flow without oil,
          where K rises from 0 at Fo = 0.85 to 0.9 at Fo = 1; equations D6 and D7.

        The liquid has water's viscosity up to Fo = 0.9, and the oil's above. ``regime`` is one name or an array.
        """
        names = np.asarray(regime, dtype=str)
        for index in np.argwhere(~np.isin(np.atleast_1d(names), REGIMES))[:1].tolist():
            place = tuple(index[: names.ndim])
            raise RowError(f"regime is {str(names[place])!r}, but must be one of {', '.join(REGIMES)}.", place)
        shares, cut = self.fractions(drift=drift), self.oil_cut
        gas, oil, water = self.gas, self.oil, self.water
        density = shares.gas * gas.density_kg_m3 + shares.oil * oil.density_kg_m3 + shares.water * water.density_kg_m3
        viscosity = np.where(cut > OIL_ON_WALL, oil.viscosity_pa_s, water.viscosity_pa_s)
        liquid = Fluid(cut * oil.density_kg_m3 + (1 - cut) * water.density_kg_m3, viscosity)
        weight = 0.9 * np.maximum(cut - QUASI_ANNULAR_FROM, 0) / (1 - QUASI_ANNULAR_FROM)
        annular = 32 * oil.viscosity_pa_s * self._vsl / (self.diameter_m**2 * (1 - shares.gas))
        methods = [
            self._slug(liquid, np.where(cut > 0.5, 1 - shares.gas, shares.water)),
            self._froth(liquid),
            weight * annular + (1 - weight) * self._slug(water, 1 - self._gas_fraction(0.0, drift)),
        ]
        friction = np.select([names == name for name in REGIMES], methods)[()]
        faults = {
            "quasi-annular flow was seen only above Fo = 0.85": (names == REGIMES[2]) & (cut < QUASI_ANNULAR_FROM),
            "above Fo = 0.9 only the quasi-annular method held": (names != REGIMES[2]) & (cut > OIL_ON_WALL),
        }
        gravity = density * GRAVITY_M_S2 + 0 * friction
        return ThreePhaseGradient(gravity + friction, gravity, friction, note=notes(gravity, faults, shares.note))
