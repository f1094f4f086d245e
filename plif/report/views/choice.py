"""Which frames are worth a look."""

import numpy as np
import pandas as pd

from plif import _flags
from plif.pipeline.results.corrections import corrected_sources
from plif.pipeline.results.film_folder import ResultsFolder
from plif.stats.selection import reasons_left_out

Key = tuple[str, int]
"""A condition and the number of one of its frames."""

KINDS = {
    "flagged": "Flagged",
    "thickest": "Thickest",
    "misfit": "Worst fit",
    "corrected": "Corrected",
    "thinnest": "Thinnest",
    "droplets": "Most droplets",
}
_NO_PICTURE = {_flags.UNREADABLE, _flags.WRONG_SIZE}


def keys(frames: pd.DataFrame) -> list[Key]:
    return list(zip(frames["condition"], frames["frame"].tolist(), strict=True))


def ranked(results: ResultsFolder, kind: str, condition: str | None = None) -> list[Key]:
    """The frames of one of the ``KINDS``, the most extreme first; by default those of all conditions."""
    frames = results.frames if condition is None else results.frames[results.frames["condition"] == condition]
    if kind == "flagged":
        return keys(frames[frames["flags"] != ""])
    if kind == "corrected":  # as the folder has them now, which the table may lack
        parts = frames.groupby("condition", sort=False)
        found = (
            part[part["source"].isin(corrected_sources(results.path, str(n), part["source"]))] for n, part in parts
        )
        return [key for part in found for key in keys(part)]
    column = {"droplets": "droplet_count", "misfit": "misfit"}.get(kind, "thickness_mm")
    if column not in frames:
        return []
    rows = frames[frames[column] > 0] if kind in ("droplets", "misfit") else frames.dropna(subset=column)
    return keys(rows.sort_values(column, ascending=kind == "thinnest", kind="stable"))


class Tour:
    """Goes to the first frame of a kind and, asked again from there, to the next."""

    def __init__(self) -> None:
        self._last: tuple[str, bool, Key] | None = None

    def next(self, results: ResultsFolder, kind: str, here: Key, everywhere: bool) -> tuple[Key | None, str]:
        """The frame, if there is one, and a sentence on it."""
        order = ranked(results, kind, None if everywhere else here[0])
        if not order:
            what = {"droplets": "has droplets", "misfit": "has a misfit"}.get(kind, "was measured")
            what = f"is {kind}" if kind in ("flagged", "corrected") else what
            return None, f"No frame of {'any condition' if everywhere else here[0]} {what}."
        again = self._last == (kind, everywhere, here) and here in order
        place = (order.index(here) + 1) % len(order) if again else 0
        self._last, where = (kind, everywhere, order[place]), "all conditions" if everywhere else here[0]
        return order[place], f"{KINDS[kind]}: {place + 1} of {len(order)} in {where}. Press again for the next."


def typical(results: ResultsFolder) -> pd.DataFrame:
    """Of each condition that has frames in the statistics, the row of the one at their median; the thinnest first."""
    frames = results.frames
    used = frames[reasons_left_out(frames, set(keys(results.exclusions))) == ""]
    thickness_mm = used["thickness_mm"].astype(float)
    offset_mm = (thickness_mm - thickness_mm.groupby(used["condition"]).transform("median")).abs()
    return used.loc[offset_mm.groupby(used["condition"], sort=False).idxmin()].sort_values(
        "thickness_mm", kind="stable"
    )


def spread(rows: pd.DataFrame, count: int) -> list[Key]:
    """Up to ``count`` rows, evenly from the first to the last."""
    return keys(rows.iloc[np.linspace(0, len(rows) - 1, min(count, len(rows))).round().astype(int)])


def flagged(frames: pd.DataFrame, count: int, preferred: set[str], most_others: int) -> list[Key]:
    """Flagged frames, each kind of flag before a second of any, and those left out of the statistics first.

    They come from the ``preferred`` conditions where they can, and from at most ``most_others`` besides.
    """
    rows = frames.loc[frames["flags"] != "", ["condition", "frame", "flags"]]
    kinds = {text: set(_flags.split(text)) for text in rows["flags"].unique()}
    rows = rows[rows["flags"].isin([text for text, kind in kinds.items() if not kind & _NO_PICTURE])]
    rows = rows.assign(
        other=~rows["condition"].isin(preferred),
        mild=rows["flags"].isin([text for text, kind in kinds.items() if not kind & _flags.UNTRUSTED]),
    ).sort_values("other", kind="stable")
    rows = rows.assign(turn=rows.groupby("flags").cumcount()).sort_values(["turn", "mild", "other"], kind="stable")
    others = rows.loc[rows["other"], "condition"].unique()[:most_others]
    return keys(rows[rows["condition"].isin({*preferred, *others})].head(count))


def for_tuning(results: ResultsFolder) -> list[Key]:
    """Three typical frames from thin to thick, and a flagged one; more of those where few are typical."""
    usual = spread(typical(results), 3)
    odd = flagged(results.frames, 4 - len(usual), {condition for condition, _ in usual}, 4 - len(usual))
    return list(dict.fromkeys([*usual, *odd]))
