"""The spectrum of a pressure record, and uncertainty by perturbation, after Rodriguez (2004)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from plif.errors import InputError
from plif.flow._arrays import Values, choice, finite, positive, refuse, within


@dataclass(frozen=True, eq=False)
class PressureSpectrum:
    """What ``pressure_spectrum`` returns."""

    frequency_hz: Values
    """From one cycle in the record up to half the sample rate."""
    amplitude_pa: Values
    """Half the swing of the sine wave at each frequency, along the last axis."""
    mean_pa: Values
    peak_frequency_hz: Values
    """Where the amplitude is largest; NaN for a constant signal."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What ``perturb`` returns, all in the unit of the function's result."""

    value: Values
    parts: dict[str, Values]
    """For each perturbed input, half the change between its two ends."""
    total: Values
    """Root of the sum of the squared parts, as for independent errors."""


def pressure_spectrum(pressure_pa: ArrayLike, sample_rate_hz: float) -> PressureSpectrum:
    """The discrete Fourier transform of evenly spaced samples along the last axis, without a window; equation A.1.

    >>> spectrum = pressure_spectrum(5e5 + 800 * np.sin(2 * np.pi * 9 * np.arange(400) / 100), 100)
    >>> print(f"{spectrum.amplitude_pa.max():.0f} Pa at {spectrum.peak_frequency_hz:.1f} Hz")
    800 Pa at 9.0 Hz
    """
    pressure, rate = finite("pressure_pa", pressure_pa), positive("sample_rate_hz", sample_rate_hz)
    if np.ndim(pressure) == 0 or pressure.shape[-1] < 4:
        raise InputError("A spectrum needs at least 4 samples.")
    refuse(np.isnan(pressure), "A sample is missing, and a spectrum needs them all. Cut the record there.")
    count, mean = pressure.shape[-1], pressure.mean(axis=-1, keepdims=True)
    amplitude = 2 * abs(np.fft.rfft(pressure - mean)[..., 1:]) / count
    if count % 2 == 0:
        amplitude[..., -1] /= 2  # half the sample rate has no mirror image
    frequency = np.fft.rfftfreq(count)[1:] * rate
    peak = np.where(np.ptp(pressure, axis=-1) > 0, frequency[amplitude.argmax(axis=-1)], np.nan)
    return PressureSpectrum(frequency, amplitude, mean[..., 0][()], peak[()])


def perturb(
    function: Callable[..., Values], inputs: Mapping[str, ArrayLike], relative: Mapping[str, ArrayLike]
) -> Uncertainty:
    """How far ``function(**inputs)`` moves as each input named in ``relative`` goes up and down by that share.

    Section 4.3 and Appendix D. Where the function is NaN at one end, the change to the other end is taken.

    >>> area = perturb(lambda a, b: a * b, {"a": 2, "b": 50}, {"a": 0.03, "b": 0.04})
    >>> print(f"{area.value:.0f} +- {area.total:.0f}")
    100 +- 5
    """
    values = {name: finite(name, value) for name, value in inputs.items()}
    centre, parts = np.asarray(function(**values), dtype=np.float64)[()], {}
    for name, share in relative.items():
        choice("The input to perturb", name, values)
        step = values[name] * within(f"The relative uncertainty of {name}", share, 0, 1)
        low, high = (np.asarray(function(**values | {name: values[name] + change})) for change in (-step, step))
        one_sided = np.fmax(abs(high - centre), abs(low - centre))
        parts[name] = np.where(np.isnan(high - low), one_sided, abs(high - low) / 2)[()]
    return Uncertainty(centre, parts, np.sqrt(sum(part**2 for part in parts.values())) + 0 * centre)
