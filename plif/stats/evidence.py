"""Whether each condition entrains droplets, or on a rig that cannot see any, shows the signs of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plif.settings.statistics import StatisticsSettings
from plif.stats.bursts import Rate, burst_rate, chance_of_excess, pooled

CLEAR, STRAY, UNCLEAR = "clear", "stray", "unclear"
NONE_SEEN, CANNOT_BE_SEEN, NO_FRAME = "none seen", "cannot be seen", "no usable frame"
RISEN, LOW = "risen", "low"
_RAISED = "raised"  # strays, unless the next water rate shows that it may have been the start

MIN_FRAMES = 3
MIN_BURSTS = 2.5  # two splashes are not yet a state of the flow
RISE = 3.0  # times the stray rate; with many frames, a far smaller rise is significant and still no onset
BUBBLE_RISE = 1.5  # films hold bubbles below onset too, so these rise less
JOINT_RISE = 2.0  # is enough for spots, if the bubbles rise as much
SIGNIFICANT = 0.01
SIGNIFICANT_IF_FEW = 0.0002  # for a rate that strays could reach, which every sweep tests several times
WITNESS = 10  # either level is this much laxer when the bubbles rise as well


@dataclass(frozen=True)
class Counts:
    """What the onset test needs of one condition."""

    droplets: Rate
    """With the busiest frame, which may be a splash, cut down to little more than the next."""
    bubbles: Rate
    spots: Rate
    """Cut down likewise."""
    optics: bool
    """Whether it is known what the rig can see."""

    @classmethod
    def of(cls, droplets: ArrayLike, bubbles: ArrayLike, spots: ArrayLike = ()) -> "Counts":
        """From the counts of each frame, NaN where there is none."""
        each = (np.asarray(counts, float) for counts in (droplets, bubbles, spots))
        droplets, bubbles, spots = (counts[np.isfinite(counts)] for counts in each)
        return cls(_calm_rate(droplets), burst_rate(bubbles), _calm_rate(spots), bool(len(spots)))

    @property
    def blind(self) -> bool:
        return self.optics and not self.droplets.n_frames


def _calm_rate(counts: NDArray[np.float64]) -> Rate:
    return burst_rate(np.minimum(counts, np.sort(counts)[-2] + 1) if len(counts) > 1 else counts)


def judge_droplets(state: pd.DataFrame, counts: Sequence[Counts], settings: StatisticsSettings) -> list[str]:
    """The ``droplet_evidence`` of each row of ``state``, which has a ``sweep`` and a plain index."""
    ceiling = settings.stray_droplets_per_frame
    quiet = [c for c in counts if c.droplets.per_frame <= ceiling]
    verdicts = [_verdict(own, [], quiet, ceiling) for own in counts]
    for _, sweep in state.groupby("sweep"):
        order = sweep.sort_values("vsl_m_s", kind="stable").index
        strays: list[Counts] = []
        begun = False
        for index in order:
            verdict = _verdict(counts[index], strays, quiet, ceiling)
            if begun and verdict != CLEAR and counts[index].droplets.per_frame > ceiling / 2:
                verdict = UNCLEAR  # a dip above the onset, which must not be taken for its end
            if verdict == STRAY:
                strays.append(counts[index])
            verdicts[index], begun = verdict, begun or verdict == CLEAR
        for index, following in pairwise(order):
            if verdicts[index] == _RAISED and verdicts[following] == CLEAR:
                verdicts[index] = UNCLEAR
    return [_in_words(verdict, own) for verdict, own in zip(verdicts, counts, strict=True)]


def _in_words(verdict: str, own: Counts) -> str:
    if not own.droplets.n_frames:
        return CANNOT_BE_SEEN if own.blind else NO_FRAME
    if verdict == STRAY and own.optics and not own.droplets.events:
        return NONE_SEEN
    return STRAY if verdict == _RAISED else verdict


def judge_spots(state: pd.DataFrame, counts: Sequence[Counts], settings: StatisticsSettings) -> list[str]:
    """Whether spots and bubbles have risen together above the lower water rates; empty where droplets can be seen.

    Bubbles alone make spots, so no number of them means entrainment: only the step does (Nichol, 2017, section 5.4).
    """
    verdicts, floor = [UNCLEAR * own.blind for own in counts], settings.stray_droplets_per_frame / 2
    for _, sweep in state.groupby("sweep"):
        below: list[Counts] = []
        for index in sweep.sort_values("vsl_m_s", kind="stable").index:
            own = counts[index]
            if not own.blind or own.spots.n_frames < MIN_FRAMES:
                continue
            if below and own.spots.per_frame > floor and _steps_up(own, below):
                verdicts[index] = RISEN
                continue
            more = below and own.spots.per_frame > max(RISE * pooled(c.spots for c in below).per_frame, floor)
            verdicts[index] = UNCLEAR if more else LOW
            below.append(own)
    return verdicts


def _steps_up(own: Counts, below: list[Counts]) -> bool:
    """Both grow slowly with the film anyway, so they are held against the busiest lower rate, and not the mean."""
    spots = max((c.spots for c in below), key=lambda rate: rate.per_frame)
    bubbliest = max(below, key=lambda c: c.bubbles.per_frame)
    needed = JOINT_RISE if own.bubbles.per_frame >= JOINT_RISE * bubbliest.bubbles.per_frame else RISE
    more = own.spots.events > MIN_BURSTS and own.spots.per_frame >= needed * spots.per_frame
    return more and chance_of_excess(own.spots, spots) < WITNESS * SIGNIFICANT and bubbles_rise([own], [bubbliest])


def _verdict(own: Counts, below: list[Counts], quiet: list[Counts], ceiling: float) -> str:
    """Judge against the strays ``below`` it in its sweep, or else against all the ``quiet`` conditions."""
    rate, floor = own.droplets, ceiling / 2
    if rate.n_frames < MIN_FRAMES:
        return UNCLEAR
    few = rate.per_frame <= ceiling
    if rate.per_frame <= floor or (few and not below):
        return STRAY
    if chance_of_excess(rate, ceiling) < SIGNIFICANT and rate.events > MIN_BURSTS:
        return CLEAR
    strays = pooled(c.droplets for c in below or quiet)
    if not strays.n_frames:
        chance = chance_of_excess(rate, floor)
    else:
        chance = chance_of_excess(rate, strays) if rate.per_frame >= RISE * strays.per_frame else 1.0
    level = SIGNIFICANT_IF_FEW if few else SIGNIFICANT
    if (chance < level and rate.events > MIN_BURSTS) or (chance < WITNESS * level and bubbles_rise([own], below)):
        return CLEAR
    if not few:
        return UNCLEAR
    return _RAISED if chance < SIGNIFICANT else STRAY


def bubbles_rise(above: list[Counts], below: list[Counts]) -> bool:
    high, low = pooled(c.bubbles for c in above), pooled(c.bubbles for c in below)
    return high.per_frame >= BUBBLE_RISE * low.per_frame and chance_of_excess(high, low) < SIGNIFICANT
