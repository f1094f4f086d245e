"""Bring the tables of a finished run up to date with its corrections, as a new run would write them."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plif import _flags, film
from plif._version import __version__
from plif._wording import counted
from plif.errors import InputError
from plif.io import write_table
from plif.pipeline.engine.digest import digest
from plif.pipeline.film.remeasure import Remeasured, Remeasurer, same
from plif.pipeline.film.tables import DECIMALS, keyed, object_table, rounded, with_counts
from plif.pipeline.results.corrections import CORRECTED, Corrections, find_corrections, other_frames
from plif.pipeline.results.film_folder import FORMAT_VERSION, MEASURED_TABLES, ResultsFolder
from plif.pipeline.results.profiles import PROFILES_FILE, Profiles, write_profiles

Key = tuple[str, int]


@dataclass(frozen=True)
class Amended:
    """The measurements of a run, with the frames that were measured again."""

    results: ResultsFolder
    record: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    measured: dict[Key, film.Measurement] = field(default_factory=dict)

    def profile(self, condition: str, *, apparent: bool = False) -> tuple[np.ndarray, np.ndarray]:
        axial_mm, thickness_mm = self.results.profile(condition, apparent=apparent)
        for (name, frame), one in self.measured.items():
            if name == condition:
                thickness_mm[frame] = one.apparent_profile_mm if apparent else one.profile_mm
        return axial_mm, thickness_mm

    def write(self, stage: Path) -> None:
        names = [entry["name"] for entry in self.record["conditions"]]
        profiles: Profiles = {name: self.profile(name) for name in names}
        optics = "thickness_apparent_mm" in self.tables["frames"]
        bands = {name: self.profile(name, apparent=True)[1] for name in names} if optics else {}
        write_profiles(profiles, stage / PROFILES_FILE, FORMAT_VERSION, bands)
        for name, table in self.tables.items():
            write_table(table, stage / f"{name}.csv")


def waiting(results: ResultsFolder) -> tuple[dict[Key, str], Corrections, list[str]]:
    """The sources of the frames whose correction is not the one in the tables; all corrections; and warnings."""
    frames, names = results.frames, [entry["name"] for entry in results.record["conditions"]]
    found, warnings = find_corrections(results.path, names, lambda name: frames.source[frames.condition == name])
    now = {(name, source): one.stamp for name, some in found.items() for source, one in some.items()}
    then = _applied(results)
    changed = {key for key in now.keys() | then.keys() if now.get(key) != then.get(key)}
    rows = frames[frames.source.isin({source for _, source in changed})]
    keys = zip(rows.condition, rows.frame.tolist(), rows.source, strict=True)
    return {(name, frame): source for name, frame, source in keys if (name, source) in changed}, found, warnings


def amend(results: ResultsFolder, frames: Path | None) -> Amended:
    """Measure the frames whose correction is new, changed or undone. One that cannot be measured here waits."""
    tables = {name: results.table(name) for name in MEASURED_TABLES}
    sources, found, warnings = waiting(results)
    remeasurer, applied = Remeasurer(results, frames=frames), _applied(results)
    measured, corrected, foreign, faults = {}, {}, [], []
    for (condition, frame), source in sources.items():
        try:
            again = _measure(remeasurer, condition, frame)
        except InputError as error:
            faults.append(str(error))
            continue
        correction = found.get(condition, {}).get(source)
        if correction and not again.corrected:
            foreign.append(correction.path)
        if applied.pop((condition, source), None) or again.corrected:
            measured[condition, frame], corrected[condition, frame] = again.measurement, again.corrected
        if correction and again.corrected:
            applied[condition, source] = correction.stamp
    warnings += other_frames(foreign)
    if faults:
        warnings.append(f"These results lack {counted(len(faults), 'change')} to the corrections. {faults[0]}")
    if not measured:
        return Amended(results, results.record, tables, warnings)
    tables = {kind: _with_objects(tables[kind], kind, measured, results) for kind in MEASURED_TABLES[1:]}
    tables = {"frames": _with_rows(results.frames, measured, corrected), **tables}
    rows = tables["frames"][tables["frames"][CORRECTED]]
    entries = [
        {"condition": name, "source": source, "stamp": applied[name, source]}
        for name, source in zip(rows.condition, rows.source, strict=True)
    ]
    changes = {"corrections": entries, "measurement_id": digest(results.record["measurement_id"], entries)}
    return Amended(results, results.record | changes, tables, warnings, measured)


def _applied(results: ResultsFolder) -> dict[tuple[str, str], str]:
    return {(entry["condition"], entry["source"]): entry["stamp"] for entry in results.record.get("corrections", ())}


def _measure(remeasurer: Remeasurer, condition: str, frame: int) -> Remeasured:
    """Only as the run did: a table must not mix two methods."""
    results = remeasurer.results
    if (version := results.record["versions"]["plif"]) != __version__ or CORRECTED not in results.frames:
        raise InputError(f"The run was made by plif {version}, which may measure otherwise. Run again.")
    rows = results.frames[(results.frames.condition == condition) & ~results.frames[CORRECTED]]
    rows = rows[(rows.frame == frame) | rows.thickness_mm.notna()]
    if len(rows):  # The frame itself shows it, or its nearest neighbour if the table has it corrected.
        row = rows.loc[(rows.frame - frame).abs().idxmin()]
        plain = remeasurer.measure(condition, row["frame"], corrected=False)
        if not same(plain.measurement.values["thickness_mm"], row["thickness_mm"]):
            raise InputError(f"{row['source']} of {condition}, or plif, has changed since the run. Run again.")
    return remeasurer.measure(condition, frame)


def _with_rows(frames: pd.DataFrame, measured: dict[Key, film.Measurement], corrected: dict[Key, bool]) -> pd.DataFrame:
    columns = [name for name in frames if any(name in one.values for one in measured.values())]
    frames = frames.astype(dict.fromkeys(columns, float))
    for (condition, frame), one in measured.items():
        (row,) = frames.index[(frames.condition == condition) & (frames.frame == frame)]
        frames.loc[row, columns] = rounded(np.array([one.values.get(name, math.nan) for name in columns]), DECIMALS)
        if "thickness_apparent_mm" in frames and "thickness_apparent_mm" not in one.values:
            frames.loc[row, "thickness_apparent_mm"] = frames.loc[row, "thickness_mm"]
        duplicate = [flag for flag in _flags.split(frames.loc[row, "flags"]) if flag == _flags.DUPLICATE]
        frames.loc[row, "flags"] = _flags.join([*one.flags, *duplicate])
        frames.loc[row, CORRECTED] = corrected[condition, frame]
    return with_counts(frames)


def _with_objects(
    table: pd.DataFrame, kind: str, measured: dict[Key, film.Measurement], results: ResultsFolder
) -> pd.DataFrame:
    kept = table[~pd.MultiIndex.from_frame(table[["condition", "frame"]]).isin(list(measured))]
    new = [keyed(object_table(getattr(one, kind)), *key) for key, one in measured.items()]
    if not (parts := [part for part in (kept, *new) if len(part)]):
        return kept
    joined = pd.concat(parts, ignore_index=True).reindex(columns=table.columns)
    places = {entry["name"]: place for place, entry in enumerate(results.record["conditions"])}
    return joined.iloc[np.lexsort((joined.frame, joined.condition.map(places)))].reset_index(drop=True)
