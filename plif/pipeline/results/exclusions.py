"""``exclusions.csv``: the frames that the user wants out of the statistics."""

import math
from pathlib import Path

import pandas as pd

from plif._wording import nearest
from plif.errors import InputError
from plif.io import read_table, write_table
from plif.io.names import fold

EXCLUSIONS_FILE = "exclusions.csv"
COLUMNS = ["condition", "frame", "source", "reason"]


def read_exclusions(path: Path) -> pd.DataFrame:
    """The rows of a user's table, indexed by their place in the file; none if there is no file."""
    if not path.exists():
        return pd.DataFrame(columns=COLUMNS)
    table = read_table(path, numbers=["frame"], texts=["condition", "source", "reason"], required=["condition"])
    if "frame" not in table and "source" not in table:
        raise InputError(f"{path} has neither a frame nor a source column. Add one, to say which frames to leave out.")
    absent = {"frame": math.nan, "source": "", "reason": ""}
    return table.assign(**{name: value for name, value in absent.items() if name not in table})[COLUMNS]


def match_exclusions(rows: pd.DataFrame, frames: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The frames that ``rows`` mean, and a sentence for each row that means none.

    The file name wins over the number, which shifts when frames are added.
    """
    conditions = frames.condition.unique().tolist() if len(rows) else []
    meant = {written: _meant(written, conditions) for written in set(rows.condition)}
    wanted = frames[frames.condition.isin(meant.values())]
    sources = {name: part.source.tolist() for name, part in wanted.groupby("condition")}
    matched, faults = [], []
    numbered: dict[tuple[str, str], float] = {}
    for place, (written, frame, source, reason) in zip(rows.index, rows.itertuples(index=False), strict=True):
        where, condition = f"{path}, row {place}", meant[written]
        if condition is None:
            faults.append(
                f"{where}: there is no condition {written!r}. The nearest is {nearest(written, conditions)!r}."
            )
            continue
        names = sources[condition]
        file = _meant(source, names) if source else names[int(frame)] if frame in range(len(names)) else None
        if file is None:
            number = "in this row" if math.isnan(frame) else f"{frame:g}"
            what = repr(source) if source else f"{number}; they count from 0 to {len(names) - 1}"
            faults.append(f"{where}: {condition} has no frame {what}. Correct or remove the row.")
        elif source and not math.isnan(frame) and numbered.setdefault((condition, file), frame) != frame:
            # A row was copied, and only its number changed.
            faults.append(f"{where}: {source} is listed under another frame too. Correct or clear the source.")
        else:
            matched.append((condition, names.index(file), file, reason))
    table = pd.DataFrame(matched, columns=COLUMNS).astype({"frame": int})
    return table.drop_duplicates(["condition", "frame"], keep="last", ignore_index=True), faults


def resolve_exclusions(path: Path, frames: pd.DataFrame) -> pd.DataFrame:
    """The frames that a file lists. A row that means none is an error."""
    table, faults = match_exclusions(read_exclusions(path), frames, path)
    if faults:
        raise InputError(faults[0])
    return table


def add_exclusions(folder: Path, rows: pd.DataFrame, frames: pd.DataFrame) -> None:
    """Add matched rows to the folder's list."""
    path = folder / EXCLUSIONS_FILE
    table = pd.concat([resolve_exclusions(path, frames), rows[COLUMNS]])
    write_table(table.drop_duplicates(["condition", "frame"], keep="last"), path)


def remove_exclusion(folder: Path, condition: str, frame: int, frames: pd.DataFrame) -> None:
    path = folder / EXCLUSIONS_FILE
    table = resolve_exclusions(path, frames)
    write_table(table[(table.condition != condition) | (table.frame != frame)], path)


def _meant(text: str, names: list[str]) -> str | None:
    """The name in a cell, which may differ in case and outer spaces, or bear the apostrophe that guards ``=a``."""
    if text in names:
        return text
    alike = [name for name in names if fold(name.strip()) in (fold(text), fold(text.removeprefix("'")))]
    return alike[0] if len(alike) == 1 else None
