"""Dye concentration from a photograph of samples beside reference mixtures."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from plif.errors import InputError
from plif.flow._arrays import Ranged, Values, finite, not_negative, notes, outside

# Optical depth of the strongest reference. Beyond 20 all references but the weakest would be black.
_DEPTHS = np.linspace(-5, 20, 50)
# A curve of this depth is a straight line, and one of less cannot be inverted without rounding errors.
_STRAIGHT = 1e-6
_PARAMETERS = 3
# A curve that explains less of the references' variance than this cannot be read backwards.
MIN_EXPLAINED = 0.9


@dataclass(frozen=True, eq=False)
class DyeConcentration(Ranged):
    """What ``dye_concentration`` returns."""

    concentration_kg_m3: Values
    """1 kg/m3 is 1000 mg/l. NaN where the curve never reaches the grey level."""
    uncertainty_kg_m3: Values
    """Standard uncertainty, from the references' scatter about the curve. It needs four references."""
    curve: Callable[[Values], Values] = field(repr=False)
    """The fitted grey level at a concentration."""


def dye_concentration(
    grey_level: ArrayLike, reference_kg_m3: ArrayLike, reference_grey_level: ArrayLike
) -> DyeConcentration:
    """The concentration of samples, read off a curve through three or more references; Nichol (2017), section 3.2.

    He does not state his curve. Ours is Beer and Lambert's on a background, grey = a + b exp(-k c), by least squares.
    It serves for backlit samples, which darken with dye, and for fluorescing ones, which brighten.

    >>> dye = dye_concentration(90, [0.0, 0.04, 0.08, 0.12], [210, 110, 60, 35])
    >>> print(f"{dye.concentration_kg_m3 * 1000:.0f} mg/l")
    53 mg/l
    """
    from scipy.optimize import minimize_scalar

    grey = finite("grey_level", grey_level)
    known, seen = not_negative("reference_kg_m3", reference_kg_m3), finite("reference_grey_level", reference_grey_level)
    if np.ndim(known) != 1 or np.shape(known) != np.shape(seen) or np.isnan(known + seen).any():
        raise InputError("Each reference needs one concentration and one grey level.")
    if len(set(known)) < _PARAMETERS or np.ptp(seen) == 0:
        raise InputError("The curve needs references of at least 3 concentrations, which differ in grey level.")
    scale = known.max()

    def shape(concentration: Values, depth: float) -> Values:
        return -np.expm1(-depth * concentration / scale) / depth

    def fit(depth: float) -> tuple[Values, float]:
        line = np.polyfit(shape(known, depth), seen, 1)
        return line, float(np.sum((np.polyval(line, shape(known, depth)) - seen) ** 2))

    near, step = min(_DEPTHS, key=lambda depth: fit(depth)[1]), _DEPTHS[1] - _DEPTHS[0]
    depth = minimize_scalar(lambda depth: fit(depth)[1], bounds=(near - step, near + step), options={"xatol": 1e-9}).x
    depth = np.copysign(max(abs(depth), _STRAIGHT), depth)
    (gain, blank), squares = fit(depth)

    def curve(concentration: Values) -> Values:
        return blank + gain * shape(concentration, depth)

    def sensitivities(concentration: Values) -> Values:
        by_depth = (
            concentration / scale * np.exp(-depth * concentration / scale) - shape(concentration, depth)
        ) / depth
        return np.stack([np.ones_like(concentration), shape(concentration, depth), by_depth], axis=-1)

    left = 1 - depth * (grey - blank) / gain
    found = -np.log(np.where(left > 0, left, np.nan)) * scale / depth
    spare = len(known) - _PARAMETERS
    scatter = np.sqrt(squares / spare) if spare else np.nan
    # The sample's own scatter, and the curve's error there.
    leverage = np.sum((sensitivities(found) @ np.linalg.pinv(sensitivities(known))) ** 2, axis=-1)
    uncertainty = scatter * np.sqrt(1 + leverage) * scale / abs(gain * np.exp(-depth * found / scale))
    faults = {
        "the grey level is outside those of the references": outside(grey, *sorted(curve(np.sort(known)[[0, -1]]))),
        "the references do not follow one curve": squares > (1 - MIN_EXPLAINED) * seen.var() * len(seen),
    }
    found = np.where(found >= 0, found, np.nan)[()]
    return DyeConcentration(found, uncertainty + 0 * found, curve, note=notes(found, faults))
