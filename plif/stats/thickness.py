"""The thickness of one condition: its distribution, its convergence and its uncertainty."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plif.stats.median import NORMAL_95, MedianInterval, median_interval

PERCENTILES = (5, 25, 75, 95)
MIN_EFFECTIVE = 10  # independent frames; with fewer, a narrow interval is as likely luck as convergence


def thickness_statistics(
    values: NDArray[np.float64], *, tolerance: float, scale_uncertainty: float, frame_rate_hz: float
) -> dict[str, Any]:
    """The summary's columns for the frames' thicknesses in mm, in the order in which they were taken."""
    n = len(values)
    found = median_interval(values, frame_rate_hz=frame_rate_hz)
    low = float(np.maximum(found.low, 0))
    sampling = (found.high - low) / 2
    calibration = NORMAL_95 * scale_uncertainty * found.median
    total = math.hypot(sampling, calibration)
    converged = bool(sampling <= tolerance * found.median and found.n_effective >= MIN_EFFECTIVE)
    percentiles = np.percentile(values, PERCENTILES) if n else np.full(len(PERCENTILES), np.nan)
    return {
        "median_thickness_mm": found.median,
        "median_low_mm": low,
        "median_high_mm": found.high,
        "mean_thickness_mm": values.mean() if n else np.nan,
        "std_thickness_mm": values.std(ddof=1) if n > 1 else np.nan,
        **{f"p{p:02d}_thickness_mm": value for p, value in zip(PERCENTILES, percentiles, strict=True)},
        "n_effective": found.n_effective,
        "converged": converged,
        "frames_needed": _frames_needed(found, n, tolerance, converged=converged),
        "sampling_uncertainty_mm": sampling,
        "calibration_uncertainty_mm": calibration,
        "total_uncertainty_mm": total,
        "calibration_share": (calibration / total) ** 2 if total > 0 else np.nan,
    }


def with_optics(row: dict[str, Any], used: pd.DataFrame) -> dict[str, Any]:
    """What ``[optics]`` adds to those columns. More frames do not shrink the systematic part."""
    near = (used["thickness_mm"] - row["median_thickness_mm"]).abs().nsmallest(-(-len(used) // 2)).index
    systematic = used.loc[near, "thickness_systematic_mm"].median()
    added = {"median_apparent_mm": used["thickness_apparent_mm"].median(), "systematic_uncertainty_mm": systematic}
    if systematic > 0:
        total = math.hypot(row["sampling_uncertainty_mm"], systematic)
        added |= {"total_uncertainty_mm": total, "calibration_share": (row["calibration_uncertainty_mm"] / total) ** 2}
    return added


def far_statistics(values: NDArray[np.float64], frame_rate_hz: float) -> dict[str, Any]:
    """The columns of the film on the far wall."""
    row = thickness_statistics(values, tolerance=1, scale_uncertainty=0, frame_rate_hz=frame_rate_hz)
    names = ("median_thickness_mm", "median_low_mm", "median_high_mm", "mean_thickness_mm", "std_thickness_mm")
    return {"far_n_used": len(values)} | {f"far_{name}": row[name] for name in names}


def _frames_needed(found: MedianInterval, n: int, tolerance: float, *, converged: bool) -> float:
    """The standard error falls with the root of the number of frames."""
    if np.isnan(found.standard_error) or (found.standard_error and not found.median):
        return np.nan
    excess = NORMAL_95 * found.standard_error / (tolerance * found.median) if found.median else 0.0
    needed = math.ceil(n * max(excess**2, MIN_EFFECTIVE / found.n_effective) - 1e-9)
    return min(needed, n) if converged else max(needed, n + 1)


def running_table(used: pd.DataFrame) -> pd.DataFrame:
    """Running mean and median of each condition, and Nichol's percent change of the mean from frame to frame."""
    table = used[["condition", "frame", "thickness_mm"]].reset_index(drop=True)
    groups = table.groupby("condition", sort=False)["thickness_mm"]
    table["n_used"] = groups.cumcount() + 1
    table["running_mean_mm"] = groups.cumsum() / table["n_used"]
    table["running_median_mm"] = groups.transform(lambda values: values.expanding().median())
    before = table.groupby("condition", sort=False)["running_mean_mm"].shift()
    table["change_percent"] = 100 * (table["running_mean_mm"] - before) / before.where(before > 0)
    return table
