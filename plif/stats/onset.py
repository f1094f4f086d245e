"""Between which water rates entrainment begins."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plif.settings.statistics import StatisticsSettings
from plif.stats.bursts import chance_of_excess, pooled
from plif.stats.evidence import CANNOT_BE_SEEN, CLEAR, LOW, NO_FRAME, NONE_SEEN, RISEN, STRAY, Counts, bubbles_rise
from plif.stats.sweeps import group_rates

BY_DROPLETS, BY_SPOTS = "droplets", "spots and bubbles"
ONSET_COLUMNS = [
    *("vsg_m_s", "status", "vsl_below_m_s", "vsl_above_m_s", "re_sl", "re_sl_below", "re_sl_above", "re_sg"),
    *("n_conditions", "droplets_below_per_frame", "droplets_above_per_frame", "p_value", "bubbles_rise"),
    *("wallis_vsg_m_s", "turner_vsg_m_s", "pipe_diameter_mm", "pressure_kpa", "note"),
    *("basis", "spots_below_per_frame", "spots_above_per_frame"),
]


def onset_table(state: pd.DataFrame, counts: Sequence[Counts], settings: StatisticsSettings) -> pd.DataFrame:
    """One row per sweep. ``state`` is as for ``judge_droplets``, with the verdicts on droplets and spots."""
    rows = []
    for _, sweep in state.groupby("sweep"):
        means = sweep[["vsg_m_s", "re_sg", "wallis_vsg_m_s", "turner_vsg_m_s", "pipe_diameter_mm", "pressure_kpa"]]
        # Rounded, so that the mean of equal rates is that rate.
        rows.append({**means.mean().round(10), "n_conditions": len(sweep), **_bracket(sweep, counts, settings)})
    return pd.DataFrame(rows, columns=ONSET_COLUMNS)


def _bracket(sweep: pd.DataFrame, counts: Sequence[Counts], settings: StatisticsSettings) -> dict[str, Any]:
    blind = set(sweep["droplet_evidence"]) - {NO_FRAME} == {CANNOT_BE_SEEN}
    kind = "spots" if blind else "droplets"
    evidence = sweep["spot_evidence" if blind else "droplet_evidence"]
    where = {"below": evidence.isin([STRAY, NONE_SEEN, LOW]), "above": evidence.isin([CLEAR, RISEN])}
    level = group_rates(sweep["vsl_m_s"], settings.gas_rate_scatter / 2)
    status, note = _status(level[where["below"]], level[where["above"]], int(level.max()), kind)
    row: dict[str, Any] = {"status": status, "bubbles_rise": "", "note": note}
    row["basis"] = BY_SPOTS if blind else BY_DROPLETS
    if blind and status == "never" and sweep["spots_per_frame"].max() > settings.stray_droplets_per_frame:
        return row | {"status": "unclear", "note": "there are spots, but they do not step up with the water rate"}
    if all(side.any() for side in where.values()) and status == "unclear":
        return row
    nearest = {}
    for side, pick in (("below", np.max), ("above", np.min)):
        if where[side].any():
            nearest[side] = members = sweep[(level == pick(level[where[side]])) & where[side]]
            row[f"vsl_{side}_m_s"] = pick(members["vsl_m_s"])
            row[f"re_sl_{side}"] = pick(members["re_sl"])
            row[f"{kind}_{side}_per_frame"] = members[f"{kind}_per_frame"].mean()
    if status == "bracketed":
        above, below = ([counts[i] for i in rows.index] for rows in (nearest["above"], sweep[where["below"]]))
        row["re_sl"] = (row["re_sl_below"] + row["re_sl_above"]) / 2
        row["p_value"] = chance_of_excess(
            pooled(getattr(c, kind) for c in above), pooled(getattr(c, kind) for c in below)
        )
        row["bubbles_rise"] = "yes" if bubbles_rise(above, below) else "no"
    return row


def _status(below: NDArray[np.intp], above: NDArray[np.intp], top: int, kind: str) -> tuple[str, str]:
    """The status and its note, from the numbers of the water rates that are judged below and above the onset."""
    single = "" if top else "only one water rate"
    if len(below) and len(above):
        if below.max() == above.min():
            return "unclear", "repeats of one water rate disagree"
        if below.max() > above.min():
            return "unclear", f"{kind} fall back at a higher water rate"
        return "bracketed", "a water rate inside the bracket is undecided" if above.min() - below.max() > 1 else ""
    if len(above):
        return ("always", single) if above.min() == 0 else ("unclear", "the lowest water rate is undecided")
    if len(below):
        return ("never", single) if below.max() == top else ("unclear", "the highest water rate is undecided")
    return "unclear", f"too few frames or {kind} to decide"
