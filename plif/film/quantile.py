"""Quantiles inside kernels; numba's own take seconds to compile."""

import numpy as np

from plif._jit import subroutine


@subroutine
def quantile(values: np.ndarray, share: float) -> float:
    """The value below which lies ``share`` of the values, which are reordered (Hoare's selection)."""
    wanted, low, high = int(share * (len(values) - 1) + 0.5), 0, len(values) - 1
    while low < high:
        pivot, i, j = values[wanted], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < wanted:
            low = i
        if wanted < i:
            high = j
    return values[wanted] if len(values) else np.nan
