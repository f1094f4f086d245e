"""How many droplets and bubbles there are, and how large."""

import numpy as np
import pandas as pd

from plif.stats.bursts import rate_interval

BINS_PER_DECADE = 10  # on a fixed grid, so that the bins of all runs line up
SIZE_COLUMNS = ["condition", "kind", "diameter_low_mm", "diameter_high_mm", "count", "fraction"]
_AREAS = {"droplet": "core_area_mm2", "bubble": "film_area_mm2"}


def whole_diameters(objects: pd.DataFrame, used: pd.DataFrame) -> dict[str, np.ndarray]:
    """Diameters in mm by condition, from the frames used. An object that the frame's edge cuts has no true size."""
    if objects.empty:
        return {}
    keys = ["condition", "frame"]
    keep = pd.MultiIndex.from_frame(objects[keys]).isin(pd.MultiIndex.from_frame(used[keys]))
    keep &= (objects["diameter_mm"] > 0).to_numpy() & ~objects["at_edge"].to_numpy(dtype=bool)
    if "in_sheet" in objects:  # One in front of the sheet is seen through the curved film. Empty without optics.
        keep &= objects["in_sheet"].ne(False).to_numpy()
    groups = objects.loc[keep].groupby("condition", sort=False, observed=True)["diameter_mm"]
    return {str(name): values.to_numpy(dtype=float) for name, values in groups}


def count_statistics(kind: str, used: pd.DataFrame) -> dict[str, float]:
    """The mean count per frame, and its 95 % interval."""
    counts = used[f"{kind}_count"].dropna()
    low, high = rate_interval(counts.to_numpy())
    return {f"{kind}s_per_frame": counts.mean(), f"{kind}s_low_per_frame": low, f"{kind}s_high_per_frame": high}


def object_statistics(kind: str, used: pd.DataFrame, diameters_mm: np.ndarray) -> dict[str, float]:
    """The summary's columns for the droplets or the bubbles of one condition."""
    counts, area = used[f"{kind}_count"], used[_AREAS[kind]]
    row = count_statistics(kind, used)
    if (in_sheet := used.get(f"{kind}_in_sheet_count")) is not None:
        counts, row[f"{kind}s_in_sheet_per_frame"] = in_sheet.fillna(counts), in_sheet.mean()
    both = counts.notna() & area.notna()
    total_area, sized = area[both].sum(), len(diameters_mm)
    return row | {
        f"{kind}_density_per_mm2": counts[both].sum() / total_area if total_area > 0 else np.nan,
        f"n_{kind}s_sized": sized,
        f"{kind}_d10_mm": diameters_mm.mean() if sized else np.nan,
        f"{kind}_d32_mm": (diameters_mm**3).sum() / (diameters_mm**2).sum() if sized else np.nan,
    }


def size_table(diameters_mm: dict[str, dict[str, np.ndarray]]) -> pd.DataFrame:
    """Histograms of the diameters, given by kind and condition."""
    rows = []
    for kind, conditions in diameters_mm.items():
        for name, values in conditions.items():
            bins = np.floor(BINS_PER_DECADE * np.log10(values)).astype(int)
            for index, count in enumerate(np.bincount(bins - bins.min()), start=bins.min()):
                low, high = (10 ** (edge / BINS_PER_DECADE) for edge in (index, index + 1))
                rows.append((name, kind, low, high, count, count / len(values)))
    return pd.DataFrame(rows, columns=SIZE_COLUMNS)
