"""The pressure along a line of straight pipes and elbows, after Elsharafi et al. (2022)."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import fluids.fittings
import numpy as np
from numpy.typing import ArrayLike

from plif.errors import InputError
from plif.flow._arrays import (
    Ranged,
    RowError,
    Values,
    check_fields,
    choice,
    each,
    finite,
    not_negative,
    notes,
    positive,
    refuse,
    within,
)
from plif.flow._gradients import PipeGradient, beggs_brill, lockhart_martinelli, no_slip
from plif.flow._properties import PRESSURE_RANGE_PA, Fluid, reynolds
from plif.flow._state import TwoPhaseFlow

LineMethod = Literal["auto", "beggs_brill", "lockhart_martinelli"]

# A midpoint step changes the pressure by at most this share, which leaves an error near 1e-4 of the drop.
MAX_STEP = 0.01
# Above this share of the gradient, a model without acceleration is too far off to pass in silence.
MAX_NEGLECTED = 0.1
# An elbow's centre line in bores: that of a long-radius fitting.
ELBOW_RADIUS = 1.5


def _refuse_gaps(section: object) -> None:
    for name, value in vars(section).items():
        if value is not None:
            refuse(np.ndim(value) > 0 or np.isnan(finite(name, value)), f"{name} must be one number.")


@dataclass(frozen=True)
class Pipe:
    """A straight section of a line. Upflow is at +90 degrees."""

    length_m: float
    diameter_m: float
    angle_deg: float = 0.0
    roughness_m: float = 0.0

    def __post_init__(self) -> None:
        _refuse_gaps(self)
        check_fields(self, positive, "length_m", "diameter_m")
        check_fields(self, not_negative, "roughness_m")
        within("angle_deg", self.angle_deg, -90, 90)


@dataclass(frozen=True)
class Elbow:
    """A bend of ``angle_deg`` without length. It loses K rho v^2 / 2 of the phases mixed without slip.

    K is ``loss_coefficient`` or, by default, Rennels and Hudson's (2012) for a radius of 1.5 bores, from ``fluids``.
    """

    diameter_m: float
    angle_deg: float = 90.0
    roughness_m: float = 0.0
    loss_coefficient: float | None = None

    def __post_init__(self) -> None:
        _refuse_gaps(self)
        check_fields(self, positive, "diameter_m", "angle_deg")
        check_fields(self, not_negative, "roughness_m")
        within("angle_deg", self.angle_deg, 0, 180)
        if self.loss_coefficient is not None:
            check_fields(self, not_negative, "loss_coefficient")


@dataclass(frozen=True, eq=False)
class LinePressure(Ranged):
    """What ``line_pressure`` returns. Each field has the sections along its first axis, in the order of flow."""

    inlet_pa: Values
    outlet_pa: Values
    gravity_pa: Values
    friction_pa: Values
    acceleration_pa: Values
    fitting_pa: Values
    """The fall over an elbow, and over the change of bore from the section before."""
    holdup: Values
    """Mean over the section; NaN in an elbow."""
    pattern: Values
    """At the middle of the section, as in ``beggs_brill``."""
    method: Values


@dataclass
class _Passage:
    """One section, as far as it has been marched."""

    pressure: Values
    method: str
    parts: dict[str, Values]
    pattern: Values = ""
    note: Values = ""


@contextmanager
def _in_section(index: int) -> Iterator[None]:
    try:
        yield
    except RowError as error:
        raise RowError(error.fault, (index, *error.index)) from None


def _dynamic_pressure(flow: TwoPhaseFlow) -> Values:
    mixture, velocity = no_slip(flow)
    return mixture.density_kg_m3 * velocity**2 / 2


def _elbow_loss(elbow: Elbow, flow: TwoPhaseFlow) -> Values:
    coefficient = elbow.loss_coefficient
    if coefficient is None:
        mixture, velocity = no_slip(flow)
        coefficient = each(
            fluids.fittings.bend_rounded,
            elbow.diameter_m,
            elbow.angle_deg,
            bend_diameters=ELBOW_RADIUS,
            Re=reynolds(velocity, elbow.diameter_m, mixture),
            roughness=elbow.roughness_m,
        )
    return coefficient * _dynamic_pressure(flow)


def _bore_change(before_m: float, flow: TwoPhaseFlow) -> Values:
    """The fall of static pressure at a sharp step into the bore of ``flow``: the loss, and Bernoulli's change."""
    after = float(flow.diameter_m)
    upstream = (after / before_m) ** 4
    if after < before_m:
        loss = fluids.fittings.contraction_sharp(before_m, after)
    else:
        loss = fluids.fittings.diffuser_sharp(before_m, after) * upstream
    return (loss + 1 - upstream) * _dynamic_pressure(flow)


def _fitting(passage: _Passage, loss: Callable[[Values], Values], sign: int) -> None:
    fall = loss(passage.pressure - sign * loss(passage.pressure) / 2)
    passage.note = notes(
        0.0,
        {"a fitting takes over a tenth of the pressure": abs(fall) > MAX_NEGLECTED * passage.pressure},
        passage.note,
    )
    passage.parts["fitting_pa"] = passage.parts["fitting_pa"] + fall
    passage.pressure = passage.pressure - sign * fall


def _march(passage: _Passage, pipe: Pipe, gradient: Callable[[Values], PipeGradient], sign: int) -> None:
    left = float(pipe.length_m)
    passage.parts["holdup"] = 0.0
    while left > 0:
        slope = gradient(passage.pressure).dpdl_pa_m
        steepest = np.max(np.nan_to_num(abs(slope) / passage.pressure), initial=0)
        step = left if steepest * left <= MAX_STEP else MAX_STEP / steepest
        middle = gradient(passage.pressure - sign * slope * step / 2)
        for name in ("gravity_pa", "friction_pa", "acceleration_pa"):
            passage.parts[name] = passage.parts[name] + getattr(middle, f"{name}_m") * step
        passage.parts["holdup"] = passage.parts["holdup"] + middle.holdup * step / pipe.length_m
        passage.pressure = passage.pressure - sign * middle.dpdl_pa_m * step
        passage.note = notes(0.0, {}, passage.note, middle.note)
        if left >= pipe.length_m / 2:
            passage.pattern = middle.pattern
        left -= step


def line_pressure(
    sections: Sequence[Pipe | Elbow],
    flow: TwoPhaseFlow,
    pressure_pa: ArrayLike,
    *,
    at: Literal["inlet", "outlet"] = "inlet",
    method: LineMethod = "auto",
    palmer: bool = False,
) -> LinePressure:
    """The pressure at both ends of each section, with its holdup and flow pattern.

    ``flow`` and the absolute ``pressure_pa`` hold ``at`` one end of the line. From there the mass flows stay, and the
    gas expands at constant temperature. ``auto`` takes ``lockhart_martinelli`` for level pipes and
    ``beggs_brill`` for the others, as Elsharafi et al. do; ``palmer`` goes to the latter. A change of bore counts
    as a sharp step at the start of the later section.

    >>> line = [Pipe(2, 0.0381), Elbow(0.0381), Pipe(1, 0.0381, angle_deg=90)]
    >>> result = line_pressure(line, TwoPhaseFlow.air_water(1.0, 0.8, 0.0381), 101325, at="outlet")
    >>> result.inlet_pa.round(-2).tolist()
    [108400.0, 107600.0, 107400.0]
    """
    choice("at", at, ("inlet", "outlet"))
    choice("method", method, ("auto", "beggs_brill", "lockhart_martinelli"))
    if not sections:
        raise InputError("A line needs at least one section.")
    if palmer and method == "lockhart_martinelli":
        raise InputError("Palmer's factors belong to Beggs and Brill's holdup. Drop palmer, or change the method.")
    known = within("pressure_pa", pressure_pa, *PRESSURE_RANGE_PA)
    sign = 1 if at == "inlet" else -1

    def local(diameter_m: float, pressure: Values) -> TwoPhaseFlow:
        gone = "The pressure runs out in this section. Raise it, or lower the flow rates."
        refuse(pressure < PRESSURE_RANGE_PA[0], gone)
        narrowing = (flow.diameter_m / diameter_m) ** 2
        gas = Fluid(flow.gas.density_kg_m3 * pressure / known, flow.gas.viscosity_pa_s)
        vsg, vsl = flow.vsg_m_s * narrowing * known / pressure, flow.vsl_m_s * narrowing
        return replace(flow, vsg_m_s=vsg, vsl_m_s=vsl, diameter_m=diameter_m, gas=gas)

    def cross(index: int, start: Values) -> _Passage:
        section, before = sections[index], sections[max(index - 1, 0)].diameter_m
        name = {"auto": "beggs_brill" if section.angle_deg else "lockhart_martinelli"}.get(method, method)
        parts = {"gravity_pa": 0.0, "friction_pa": 0.0, "acceleration_pa": 0.0, "fitting_pa": 0.0, "holdup": np.nan}
        passage = _Passage(start, "elbow" if isinstance(section, Elbow) else name, parts)

        def gradient(pressure: Values) -> PipeGradient:
            here, angle, roughness = local(section.diameter_m, pressure), section.angle_deg, section.roughness_m
            if name == "beggs_brill":
                result = beggs_brill(here, angle, roughness_m=roughness, pressure_pa=pressure, palmer=palmer)
                chokes = np.isnan(result.dpdl_pa_m) & ~np.isnan(result.friction_pa_m)
            else:
                result = lockhart_martinelli(here, angle_deg=angle, roughness_m=roughness)
                mixture, velocity = no_slip(here)
                kinetic = mixture.density_kg_m3 * velocity * here.vsg_m_s / pressure
                faults = {"Lockhart-Martinelli leaves out an acceleration of over 10 %": kinetic > MAX_NEGLECTED}
                result, chokes = replace(result, note=notes(0.0, faults, result.note)), kinetic >= 1
            refuse(chokes, "The flow chokes in this section. Raise the pressure, or lower the flow rates.")
            return result

        for stage in ("entry", "body")[::sign]:
            if stage == "entry" and before != section.diameter_m:
                _fitting(passage, lambda pressure: _bore_change(before, local(section.diameter_m, pressure)), sign)
            elif stage == "body" and isinstance(section, Elbow):
                _fitting(passage, lambda pressure: _elbow_loss(section, local(section.diameter_m, pressure)), sign)
            elif stage == "body" and isinstance(section, Pipe):
                _march(passage, section, gradient, sign)
        local(section.diameter_m, passage.pressure)
        return passage

    passages, pressures = [], [known]
    for index in range(len(sections))[::sign]:
        with _in_section(index):
            passages.append(cross(index, pressures[-1]))
        pressures.append(passages[-1].pressure)

    def stack(values: list[Values]) -> Values:
        return np.array([np.broadcast_to(value, np.shape(pressures[-1])) for value in values[::sign]])

    ends = stack(pressures)
    parts = {name: stack([passage.parts[name] for passage in passages]) for name in passages[0].parts}
    pattern, methods, note = (stack([getattr(p, name) for p in passages]) for name in ("pattern", "method", "note"))
    note = notes(ends[1:] + ends[:-1], {}, note)
    return LinePressure(ends[:-1], ends[1:], **parts, pattern=pattern, method=methods, note=note)
