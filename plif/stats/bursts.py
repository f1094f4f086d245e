"""A comparison of two rates of droplets or bubbles that allows for bursts.

A count that comes in bursts says as much as a smaller one that comes singly. Both the count and the number of frames
are therefore divided by the size of a burst (the variance over the mean, times the frames that it lasts), and what is
left is compared as Poisson counts. Forty droplets in one frame are one event.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from plif.stats.median import variance_inflation

CORRELATION_CHANCE = 0.01  # strict, as an imagined correlation would cost a short series much of its power


@dataclass(frozen=True)
class Rate:
    """Independent events in an equivalent number of frames."""

    events: float
    exposure: float
    n_frames: int

    @property
    def per_frame(self) -> float:
        return self.events / self.exposure if self.exposure else np.nan


def burst_rate(counts: NDArray[np.float64]) -> Rate:
    n, total = len(counts), float(counts.sum())
    if n < 2 or not total:
        return Rate(total, n, n)
    lasts = variance_inflation(counts, guide=counts, chance=CORRELATION_CHANCE).factor
    burst = min(max(1.0, counts.var(ddof=1) / counts.mean() * lasts), total)  # what was seen is at least one event
    return Rate(total / burst, n / burst, n)


def rate_interval(counts: NDArray[np.float64]) -> tuple[float, float]:
    """The 95 % interval of the mean count per frame: Garwood's, on the independent events."""
    rate = burst_rate(counts)
    if not rate.exposure:
        return np.nan, np.nan
    low = special.gammaincinv(rate.events, 0.025) if rate.events else 0.0
    return low / rate.exposure, special.gammaincinv(rate.events + 1, 0.975) / rate.exposure


def pooled(rates: Iterable[Rate]) -> Rate:
    rates = list(rates)
    return Rate(sum(r.events for r in rates), sum(r.exposure for r in rates), sum(r.n_frames for r in rates))


def chance_of_excess(rate: Rate, reference: Rate | float) -> float:
    """The one-sided p-value that ``rate`` is no higher than ``reference``, a measured rate or an exact one."""
    if isinstance(reference, Rate):
        parts, level = [rate, reference], reference.per_frame
        common = pooled(parts).per_frame
    else:
        parts, level, common = [rate], reference, reference
    if rate.n_frames < 2 or not rate.per_frame > level:
        return 1.0
    deviance = 2 * sum(special.kl_div(part.events, common * part.exposure) for part in parts)
    # Student's distribution, because the size of a burst is itself estimated from these frames.
    return float(special.stdtr(rate.n_frames - 1, -np.sqrt(max(deviance, 0.0))))
