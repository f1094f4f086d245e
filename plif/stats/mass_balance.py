"""A check that needs no truth: would the measured film carry the metered water?"""

from typing import Any

import numpy as np
import pandas as pd

from plif import flow
from plif._wording import listed
from plif.flow._arrays import ZERO_CELSIUS_K
from plif.flow._film_flow import carried_fraction, lifts_film

# Nichol's real films give 0.38 to 1.45 with his gradients, and 0.43 to 2.0 with a modelled one (docs/optics.md).
LIMITS = (0.35, 2.2)
HEIGHTS = 512  # quantiles that stand for the film
MOST_SORTED = 200_000


def carried_flow(facts: dict[str, Any], used: pd.DataFrame, profiles_mm: np.ndarray) -> dict[str, Any]:
    """The columns of one condition. ``profiles_mm`` has a row for each of the frames ``used``."""
    scales = {"carried_flow_fraction": np.ones(len(used))}
    if "thickness_apparent_mm" in used:
        scales["carried_flow_fraction_apparent"] = (used["thickness_apparent_mm"] / used["thickness_mm"]).fillna(1)
    row: dict[str, Any] = dict.fromkeys(scales, np.nan) | {"carried_flow_check": ""}
    if not (facts["vsg_m_s"] > 0 and facts["vsl_m_s"] > 0 and np.isfinite(profiles_mm).any()):
        return row
    both = flow.TwoPhaseFlow.air_water(
        facts["vsg_m_s"],
        facts["vsl_m_s"],
        facts["pipe_diameter_mm"] / 1000,
        temperature_k=facts["temperature_c"] + ZERO_CELSIUS_K,
        pressure_pa=facts["pressure_kpa"] * 1000,
    )
    model = flow.force_balance(both)
    gradient = facts["dpdl_pa_m"] if np.isfinite(facts["dpdl_pa_m"]) else float(model.dpdl_pa_m)
    some = np.s_[:, :: profiles_mm.size // MOST_SORTED + 1]
    for name, scale in scales.items():
        heights = np.nanquantile(profiles_mm[some] * np.c_[scale], (np.arange(HEIGHTS) + 0.5) / HEIGHTS)
        row[name] = carried_fraction(both, gradient, heights / 1000)
    share, low = row["carried_flow_fraction"], LIMITS[0] * (1 - model.entrained_fraction)
    verdict = "too little" if 0 <= share < low else "plausible" if low <= share <= LIMITS[1] else "too much"
    return row | {"carried_flow_check": verdict if lifts_film(both, gradient) else "does not apply"}


def carried_flow_warnings(summary: pd.DataFrame) -> list[str]:
    off = summary[summary["carried_flow_check"].isin(["too little", "too much"])]
    if off.empty:
        return []
    shares = " to ".join(dict.fromkeys(f"{share:.2g}" for share in off["carried_flow_fraction"].agg(["min", "max"])))
    falls = " Below 0, it is so thick that it would run down." * bool((off["carried_flow_fraction"] < 0).any())
    return [
        f"The film of {listed(off['condition'])} would carry {shares} times the metered water (carried_flow_fraction), "
        f"where real films in vertical upflow give {LIMITS[0]:g} to {LIMITS[1]:g}.{falls} Check the dot spacing "
        "or pixel size, the optics, the bore and the flow rates."
    ]
