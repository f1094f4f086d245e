"""What a user may have changed between a run and a new report of it."""

from typing import Any

import numpy as np
import pandas as pd

from plif._wording import some
from plif.errors import InputError
from plif.io import find_conditions
from plif.io.paths import places
from plif.pipeline.results.exclusions import EXCLUSIONS_FILE
from plif.pipeline.results.film_folder import ResultsFolder


def check_tables(results: ResultsFolder) -> None:
    """Refuse tables whose rows were removed, added or sorted: the profiles and counts would no longer match them."""
    counts = {entry["name"]: entry.get("n_frames", 1) for entry in results.record["conditions"]}
    rows = pd.MultiIndex.from_tuples([(name, frame) for name, count in counts.items() for frame in range(count)])
    if not {"droplet_count", "bubble_count"} <= set(results.frames) or not _keys(results.frames).equals(rows):
        raise _edited(results, "frames")
    for kind in ("droplet", "bubble", *["spot"] * ("spot_count" in results.frames)):
        places_of = rows.get_indexer(_keys(results.table(f"{kind}s")))
        found = np.bincount(places_of + 1, minlength=len(rows) + 1)  # The first counts rows of no frame.
        if found[0] or (found[1:] != results.frames[f"{kind}_count"].fillna(0)).any():
            raise _edited(results, f"{kind}s")


def newer_conditions(results: ResultsFolder) -> list[str]:
    """A warning, if the frames are at hand and their conditions table no longer says what the run read."""
    root = next((place for place in places(results.record["inputs"]["frames"], results.path) if place.exists()), None)
    try:
        campaign = root and find_conditions(root, results.settings.input)
    except InputError:
        return []  # A report needs no frames, and the next run names their fault.
    if not campaign or not campaign.table_path:
        return []
    then = {entry["name"]: _known(entry["given"]) for entry in results.record["conditions"]}
    now = {row.pop("condition"): _known(row) for row in campaign.table.to_dict("records")}
    changed = [name for name in then if name in now and _differs(then[name], now[name])]
    if not changed:
        return []
    return [
        f"{campaign.table_path} has changed for {some(changed)} since the run, whose values this report keeps. "
        "Run `plif run` again to take the new ones: it reuses what it measured."
    ]


def _known(row: dict[Any, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if pd.notna(value) and value != ""}


def _differs(then: dict[str, Any], now: dict[str, Any]) -> bool:
    from_files = {key: then[key] for key in ("frame_rate_hz",) if key in then}
    return then != from_files | now


def _keys(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table.reindex(columns=["condition", "frame"]))


def _edited(results: ResultsFolder, name: str) -> InputError:
    return InputError(
        f"{results.path / name}.csv no longer has the rows and columns that the run wrote. Restore it, or run "
        f"`plif run` again. To leave frames out, list them in {EXCLUSIONS_FILE}."
    )
