"""The interval of a median, for frames that may be correlated in time.

The share of frames below the median is the mean of a series of signs, so its standard error follows from that
series' spectrum near zero frequency. The interval of the share is then read off the sorted values.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

Floats = NDArray[np.float64]

NORMAL_95 = float(special.ndtri(0.975))
MIN_FRAMES = 6  # with fewer, even the smallest and largest value miss the median more often than 5 % of the time

# Chosen with benchmarks/statistics_coverage.py. The chances are generous because a correlation that is missed
# makes the interval too narrow, while one that is imagined only makes it wider.
CORRELATION_CHANCE = 0.1
SLOPE_CHANCE = 0.15
DRIFT_CHANCE = 0.005  # only a correlation this sure takes the interval beyond the frames themselves
TIMES_PER_TERM = 4  # correlation times in the half period of the fastest cosine that is averaged
MIN_TERMS = 3
MOST_REACH = 0.35  # from the median, as a share of the frames; the tails beyond are too erratic to read from

# The film crosses the view many times between the frames of a slow camera, so there a correlation needs more proof.
SLOW_CAMERA_HZ = 15.0
SLOW_CORRELATION_CHANCE = 0.01


@dataclass(frozen=True)
class MedianInterval:
    """A median with its 95 % interval, and how many independent frames the series is worth."""

    median: float
    low: float
    high: float
    n_effective: float
    standard_error: float


@dataclass(frozen=True)
class Inflation:
    """The variance of a mean over that of independent frames, and the degrees of freedom of this estimate."""

    factor: float = 1.0
    freedom: float = np.inf


def median_interval(values: Floats, *, frame_rate_hz: float = np.nan) -> MedianInterval:
    """The median of a series in time order. With fewer than ``MIN_FRAMES`` values it has no interval.

    >>> median_interval(np.array([3.0, 1, 2])).median
    2.0
    """
    n = len(values)
    median = float(np.median(values)) if n else np.nan
    if n < MIN_FRAMES:
        return MedianInterval(median, np.nan, np.nan, np.nan, np.nan)
    chance = SLOW_CORRELATION_CHANCE if frame_rate_hz <= SLOW_CAMERA_HZ else CORRELATION_CHANCE
    inflation = variance_inflation(np.sign(values - median), guide=values, chance=chance)
    critical = float(special.stdtrit(inflation.freedom, 0.975))
    reach, stretch = critical * np.sqrt(inflation.factor / n) / 2, 1.0
    if np.isfinite(inflation.freedom):
        # A short record may not bound the median by its own values, and it shows less than the flow's full spread.
        stretch = max(1.0, reach / MOST_REACH) / np.sqrt(1 - inflation.factor / n)
        reach = min(reach, MOST_REACH)
    ends = np.interp([0.5 - reach, 0.5 + reach], (np.arange(n) + 0.5) / n, np.sort(values))
    # By ratios where it can be, since a thickness has a floor and no ceiling.
    ends = median * (ends / median) ** stretch if ends[0] > 0 else median + stretch * (ends - median)
    if stretch > 1 and not np.isfinite(variance_inflation(values, guide=values, chance=DRIFT_CHANCE).freedom):
        ends = ends.clip(values.min(), values.max())
    low, high = ends.tolist()
    return MedianInterval(median, low, high, n / inflation.factor, (high - low) / (2 * critical))


def variance_inflation(series: Floats, *, guide: Floats, chance: float) -> Inflation:
    """The mean power of the slowest cosines in ``series``; 1 unless ``guide`` is correlated beyond this ``chance``.

    The ranks of ``guide`` decide how many cosines lie where the spectrum is still flat.
    """
    n = len(series)
    if n < MIN_FRAMES or series.min() == series.max():
        return Inflation()
    ordered = np.sort(guide)
    ranks = (np.searchsorted(ordered, guide, "left") + np.searchsorted(ordered, guide, "right") - n).astype(float)
    power, slowest = _cosine_power(ranks), int(np.ceil(np.cbrt(n)))
    neighbours_alike = ranks[1:] @ ranks[:-1] / (ranks @ ranks) + 1 / n > -special.ndtri(chance) / np.sqrt(n)
    if not neighbours_alike and power[:slowest].sum() <= special.chdtri(slowest, chance):
        return Inflation()
    terms = int(max(MIN_TERMS, min(n ** (2 / 3), n / (TIMES_PER_TERM * _correlation_time(ranks)))))
    while terms > MIN_TERMS and _slopes(power, terms):
        terms = max(MIN_TERMS, 2 * terms // 3)
    return Inflation(max(1.0, float(_cosine_power(series)[:terms].mean())), terms)


def _slopes(power: Floats, terms: int) -> bool:
    """Whether the slower half of these terms stands above those that follow."""
    slow, fast = power[: terms // 2], power[terms // 2 : 2 * terms]
    return bool(slow.mean() > special.fdtri(len(slow), len(fast), 1 - SLOPE_CHANCE) * fast.mean())


def _correlation_time(centred: Floats) -> float:
    """In frames: the autocorrelation, summed in pairs of lags for as long as they stay positive and fall."""
    n = len(centred)
    covariance = fft.irfft(np.abs(fft.rfft(centred, 2 * n)) ** 2)[: n - n % 2]
    pairs = np.minimum.accumulate(covariance.reshape(-1, 2).sum(axis=1))
    return max(1.0, float(2 * pairs[pairs > 0].sum() / covariance[0] - 1))


def _cosine_power(series: Floats) -> Floats:
    """Power in each half-wave cosine, slowest first, scaled so that white noise gives 1."""
    power = fft.dct(series)[1:] ** 2
    return power / power.mean()
