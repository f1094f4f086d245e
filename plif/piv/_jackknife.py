"""Standard errors from the scatter between a condition's pairs."""

import numpy as np

MAX_BLOCKS = 20  # of consecutive pairs; blocks, because pairs close in time are not independent
MIN_BLOCKS = 3


def blocks_of(n_pairs: int) -> list[np.ndarray]:
    """The pairs to leave out in turn; none if there are too few to tell a scatter."""
    return np.array_split(np.arange(n_pairs), min(n_pairs, MAX_BLOCKS)) if n_pairs >= MIN_BLOCKS else []


def jackknife(others: list[np.ndarray], mean: np.ndarray) -> np.ndarray:
    """The standard error of ``mean``, from the estimates that each leave out one block."""
    return np.sqrt((len(others) - 1) * np.var(others, axis=0)) if others else np.full_like(mean, np.nan)
