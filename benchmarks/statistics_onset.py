"""How often the onset test gives the exact bracket, on simulated counts of droplets.

Each trial is one sweep of 4 to 8 water rates, with its onset at a random place and Reynolds number (80 to 900).
It is set beside the first water rate with more than one droplet per frame.
"""

import argparse
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from plif.settings import Settings
from plif.stats.evidence import Counts, judge_droplets
from plif.stats.flow_state import flow_state
from plif.stats.onset import onset_table

SETTINGS = Settings()


@dataclass(frozen=True)
class Case:
    """Means are in droplets a frame, and a pair is the range from which each sweep draws its own."""

    strays: tuple[float, float] = (0.05, 0.4)
    first: tuple[float, float] = (2, 6)
    """At the first water rate above onset; it grows by half with each further one."""
    shape: float = 1.0
    """Of the gamma distribution of each frame's mean: the smaller, the burstier. Strays have it too."""
    active: float = 1.0
    """The share of the frames above onset that hold the entrained droplets."""
    splash: int = 0
    """Droplets added to one frame of a condition below onset."""
    bubbles: bool = False
    """Whether bubbles rise at the onset."""
    n_frames: int = 20
    truth: str = "bracketed"


CASES = {
    "Steady counts": Case(shape=1e6),
    "Bursty": Case(),
    "Very bursty (shape 0.5)": Case(shape=0.5),
    "Droplets in 40 % of the frames": Case(shape=1e6, active=0.4),
    "A splash of 40 below onset": Case(splash=40),
    "More strays (0.4 to 0.8), onset to 3 to 8": Case(strays=(0.4, 0.8), first=(3, 8)),
    "Weak onset (1 to 2)": Case(first=(1, 2)),
    "Weak onset, bubbles rise too": Case(first=(1, 2), bubbles=True),
    "Weak onset, 200 frames": Case(first=(1, 2), n_frames=200),
    "No entrainment": Case(truth="never"),
    "No entrainment, a splash of 40": Case(truth="never", splash=40),
    "No entrainment, 1000 frames": Case(truth="never", n_frames=1000),
    "Entrained throughout": Case(truth="always"),
}


@cache
def _state(levels: int, lowest_m_s: float) -> pd.DataFrame:
    rates = lowest_m_s * 1.25 ** np.arange(levels)
    table = pd.DataFrame({"condition": rates.astype(str), "vsg_m_s": 30.0, "vsl_m_s": rates})
    return flow_state(table, SETTINGS.rig).assign(sweep=0, droplets_per_frame=np.nan)


def _droplets(case: Case, levels: int, onset: int, rng: np.random.Generator) -> np.ndarray:
    size = (levels, case.n_frames)
    steps = np.arange(levels)[:, None] - onset
    entrained = (steps >= 0) * rng.uniform(*case.first) * 1.5**steps * (rng.random(size) < case.active) / case.active
    means = np.where(entrained > 0, entrained, rng.uniform(*case.strays))
    counts = rng.poisson(means * rng.gamma(case.shape, 1 / case.shape, size)).astype(float)
    if onset:
        counts[rng.integers(onset), rng.integers(case.n_frames)] += case.splash
    return counts


def score(case: Case, trials: int, seed: int = 0) -> dict[str, float]:
    """Shares of the trials: ``exact``, ``cautious`` (unclear, or wider but right), ``wrong``, and the peer's exact."""
    rng, outcomes = np.random.default_rng(seed), []
    for _ in range(trials):
        levels = int(rng.integers(4, 9))
        onset = {"never": levels, "always": 0}.get(case.truth, int(rng.integers(1, levels)))
        state = _state(levels, rng.choice([0.0028, 0.005, 0.008]))
        droplets = _droplets(case, levels, onset, rng)
        bubbles = rng.poisson(np.where(case.bubbles & (np.arange(levels) >= onset), 4, 1)[:, None], droplets.shape)
        counts = [Counts.of(*pair) for pair in zip(droplets, bubbles.astype(float), strict=True)]
        state = state.assign(droplet_evidence=judge_droplets(state, counts, SETTINGS.statistics))
        found = onset_table(state, counts, SETTINGS.statistics).iloc[0]
        exact, holds = (found["status"] == case.truth,) * 2
        if exact and case.truth == "bracketed":
            below, above = state["vsl_m_s"].iloc[onset - 1 : onset + 1]
            exact = found["vsl_below_m_s"] == below and found["vsl_above_m_s"] == above
            holds = found["vsl_below_m_s"] <= below and found["vsl_above_m_s"] >= above
        wrong = not holds and found["status"] != "unclear"
        peer = np.argmax([*(droplets.mean(axis=1) > 1), True]) == onset
        outcomes.append((exact, not exact and not wrong, wrong, peer))
    return dict(zip(("exact", "cautious", "wrong", "peer"), np.mean(outcomes, axis=0), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    print("| Sweep | Exact | Wider or `unclear` | Wrong | Exact by a fixed threshold |\n|---|---|---|---|---|")
    for seed, (name, case) in enumerate(CASES.items(), start=100):
        print(f"| {name} | {' | '.join(f'{100 * share:.1f} %' for share in score(case, trials, seed).values())} |")


if __name__ == "__main__":
    main()
