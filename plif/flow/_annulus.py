"""One fluid in a concentric annulus. Equation numbers are those of Boone (2005)."""

from dataclasses import dataclass
from typing import Literal

import fluids.friction
import numpy as np
from numpy.typing import ArrayLike

from plif.flow._arrays import (
    GRAVITY_M_S2,
    Ranged,
    Values,
    check_fields,
    check_shapes,
    choice,
    each,
    finite,
    not_negative,
    notes,
    outside,
    positive,
    refuse,
    within,
)
from plif.flow._friction import LAMINAR_RE, TURBULENT_RE, friction_gradient
from plif.flow._properties import Fluid, reynolds
from plif.flow._state import pipe_area

Correlation = Literal["colebrook", "haaland", "swamee_jain", "blasius"]

# Each law of turbulent friction, with its range of Reynolds numbers and its largest relative roughness.
_CORRELATIONS = {
    "colebrook": (fluids.friction.Clamond, TURBULENT_RE, 1e8, 0.05),
    "haaland": (fluids.friction.Haaland, TURBULENT_RE, 1e8, 0.05),
    "swamee_jain": (fluids.friction.Swamee_Jain_1976, 5000, 1e8, 0.05),
    "blasius": (lambda re, _: fluids.friction.Blasius(re), TURBULENT_RE, 1e5, 0.0),
}
# Closer than this the exact formula cancels to noise, and the gap is a slot to within 1e-7.
_SLOT_RATIO = 0.998


@dataclass(frozen=True, eq=False)
class AnnulusFriction(Ranged):
    """What the two friction methods of ``AnnulusFlow`` return."""

    friction_factor: Values
    """Darcy's, on the hydraulic diameter. Boone's are Fanning's, a quarter of it."""
    friction_pa_m: Values


@dataclass(frozen=True, eq=False)
class AnnulusFlow:
    """A fluid flowing between two concentric pipes. The fields are numbers, or arrays that broadcast.

    The first trial of Boone's Table D.4, which has Fanning factors of 0.0159 predicted and 0.0320 measured:

    >>> flow = AnnulusFlow(928.69 / 60000, 0.1504, 0.10795, Fluid(1000, 0.00113))
    >>> predicted = flow.predicted_friction(roughness_m=0.0016)
    >>> measured = flow.measured_friction(26221 - flow.ring_loss(0.004516), 1.727, rise_m=1.727)
    >>> print(f"{predicted.friction_factor / 4:.4f} {measured.friction_factor / 4:.4f}")
    0.0159 0.0321
    """

    flow_m3_s: Values
    outer_diameter_m: Values
    """Bore of the outer pipe."""
    inner_diameter_m: Values
    """Outside of the inner pipe; 0 for an open pipe."""
    fluid: Fluid

    def __post_init__(self) -> None:
        check_fields(self, positive, "flow_m3_s", "outer_diameter_m")
        check_fields(self, not_negative, "inner_diameter_m")
        check_shapes(self)
        inner, outer = self.inner_diameter_m, self.outer_diameter_m
        refuse(inner >= outer, "The inner diameter ({} m) must be below the outer ({} m).", inner, outer)

    @property
    def _area_m2(self) -> Values:
        return np.pi / 4 * (self.outer_diameter_m**2 - self.inner_diameter_m**2)

    @property
    def velocity_m_s(self) -> Values:
        """Mean velocity in the gap."""
        return self.flow_m3_s / self._area_m2

    @property
    def hydraulic_diameter_m(self) -> Values:
        """Four times the area over the perimeter; equation 3.3."""
        return self.outer_diameter_m - self.inner_diameter_m

    @property
    def effective_diameter_m(self) -> Values:
        """White's (1991) 64 D_h / (f Re) of laminar flow, from D_h in a pipe to 2/3 D_h in a slot; equation 3.9."""
        ratio = self.inner_diameter_m / self.outer_diameter_m
        k = np.clip(ratio, np.finfo(float).tiny, _SLOT_RATIO)
        share = (1 + k**2 + (1 - k**2) / np.log(k)) / (1 - k) ** 2
        return self.hydraulic_diameter_m * np.where(ratio == 0, 1, share)[()]

    @property
    def re(self) -> Values:
        """Reynolds number on the hydraulic diameter."""
        return reynolds(self.velocity_m_s, self.hydraulic_diameter_m, self.fluid)

    def _gradient(self, factor: Values) -> Values:
        return friction_gradient(factor, self.fluid.density_kg_m3, self.velocity_m_s, self.hydraulic_diameter_m)

    def predicted_friction(
        self,
        *,
        roughness_m: ArrayLike = 0.0,
        diameter: Literal["hydraulic", "effective"] = "hydraulic",
        correlation: Correlation = "colebrook",
    ) -> AnnulusFriction:
        """The friction of a round pipe of the hydraulic or the effective ``diameter``; equations 3.11, 7.2, 7.6, 7.7.

        That diameter sets the Reynolds number and the relative roughness. The gradient is always f rho v^2 / (2 D_h),
        which makes the effective diameter exact in laminar flow, where f = 64 / Re.
        """
        choice("diameter", diameter, ("hydraulic", "effective"))
        choice("correlation", correlation, _CORRELATIONS)
        law, low, high, roughest = _CORRELATIONS[correlation]
        size = self.hydraulic_diameter_m if diameter == "hydraulic" else self.effective_diameter_m
        re, roughness = reynolds(self.velocity_m_s, size, self.fluid), not_negative("roughness_m", roughness_m)
        gap = self.hydraulic_diameter_m / 2
        refuse(roughness >= gap, "A roughness of {} m fills the gap of {} m. Check the units.", roughness, gap)
        laminar = re < LAMINAR_RE
        factor = np.where(laminar, 64 / re, each(law, np.maximum(re, LAMINAR_RE), roughness / size))[()]
        faults = {
            f"Re on the {diameter} diameter is outside {correlation}'s {low:g} to {high:g}": ~laminar
            & outside(re, low, high),
            f"roughness over the {diameter} diameter is above {correlation}'s {roughest:g}": ~laminar
            & (roughness / size > roughest),
            "laminar flow needs the effective diameter": laminar & (size > self.effective_diameter_m),
        }
        return AnnulusFriction(factor, self._gradient(factor), note=notes(factor, faults))

    def measured_friction(self, dp_pa: ArrayLike, length_m: ArrayLike, *, rise_m: ArrayLike = 0.0) -> AnnulusFriction:
        """The friction that a fall of pressure ``dp_pa`` between two taps implies; equations 6.6 and 7.5.

        ``rise_m`` is the height of the second tap above the first, whose head is taken off: give 0 if a differential
        gauge with flooded lines has cancelled it. Subtract ``ring_loss`` and ``inflow_loss`` beforehand.
        """
        length, rise = positive("length_m", length_m), finite("rise_m", rise_m)
        refuse(abs(rise) > length, "A rise of {} m exceeds the length of {} m.", rise, length)
        gradient = (finite("dp_pa", dp_pa) - self.fluid.density_kg_m3 * GRAVITY_M_S2 * rise) / length
        factor = gradient / self._gradient(1)
        faults = {"the fall of pressure does not cover the head and the other losses": factor <= 0}
        return AnnulusFriction(factor, gradient + 0 * factor, note=notes(factor, faults))

    def ring_loss(self, open_area_m2: ArrayLike) -> Values:
        """The loss in Pa at a holding ring: ((1 - s)^2 + 0.42 (1 - s^2)) rho v^2 / 2; equations 7.4 and 7.5.

        s is the ring's open area over that of the annulus and v, as in Boone, the velocity in the annulus.
        """
        area = positive("open_area_m2", open_area_m2)
        refuse(area > self._area_m2, "The ring's open {} m2 exceed the annulus's {} m2.", area, self._area_m2)
        share = area / self._area_m2
        return ((1 - share) ** 2 + 0.42 * (1 - share**2)) * self.fluid.density_kg_m3 * self.velocity_m_s**2 / 2

    def inflow_loss(
        self,
        inflow_m3_s: ArrayLike,
        *,
        inlet_diameter_m: ArrayLike | None = None,
        discharge_coefficient: ArrayLike = 1.0,
    ) -> Values:
        """The fall in Pa that is not friction, where part of this flow enters radially at the first tap.

        It takes rho (v^2 - v0^2) to bring the inflow up to speed; equation 6.7. If the jet strikes that tap, give
        ``inlet_diameter_m``: the tap then reads high by Cd rho v_jet^2 / 2; equation 6.9 and Table B.4.
        """
        inflow, density = not_negative("inflow_m3_s", inflow_m3_s), self.fluid.density_kg_m3
        refuse(
            inflow > self.flow_m3_s, "The inflow ({} m3/s) exceeds the whole flow ({} m3/s).", inflow, self.flow_m3_s
        )
        loss = density * (self.velocity_m_s**2 - ((self.flow_m3_s - inflow) / self._area_m2) ** 2)
        coefficient = within("discharge_coefficient", discharge_coefficient, 0, 1)
        jet = np.nan if inlet_diameter_m is None else inflow / pipe_area(inlet_diameter_m)
        refuse(np.isnan(jet) & (coefficient < 1), "A discharge_coefficient needs the inlet's diameter.")
        return loss + coefficient * density * np.nan_to_num(jet) ** 2 / 2
