"""``exclusions.csv``: the frames that the user wants out of the statistics."""

import math
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

import pandas as pd

from plif._wording import nearest, some
from plif.errors import InputError
from plif.io import read_table, write_table
from plif.io.names import fold
from plif.io.own_tables import read_own_table
from plif.pipeline.results.previous import put_aside
from plif.pipeline.results.user_table import UserTable

EXCLUSIONS_FILE = "exclusions.csv"
COLUMNS = ["condition", "frame", "source", "reason"]


def read_exclusions(path: Path, conditions: Collection[str] = ()) -> pd.DataFrame:
    """The rows of a user's table, indexed by their place in the file; none if there is no file."""
    if not path.exists():
        return pd.DataFrame(columns=COLUMNS)
    texts = ["condition", "source", "reason"]
    table = read_table(path, numbers=["frame"], texts=texts, required=["condition"], expected=conditions)
    if "frame" not in table and "source" not in table:
        raise InputError(f"{path} has neither a frame nor a source column. Add one, to say which frames to leave out.")
    absent = {"frame": math.nan, "source": "", "reason": ""}
    return table.assign(**{name: value for name, value in absent.items() if name not in table})[COLUMNS]


def match_exclusions(rows: pd.DataFrame, frames: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The frames that ``rows`` mean, and a sentence for each row that means none.

    The file name wins over the number, which shifts when frames are added.
    """
    table, faults = _match(rows, frames, path)
    return table.drop_duplicates(["condition", "frame"], keep="last", ignore_index=True), faults


def _match(rows: pd.DataFrame, frames: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, list[str]]:
    """As ``match_exclusions``, with every row that means a frame, by its place in the file."""
    conditions = frames.condition.unique().tolist() if len(rows) else []
    meant = {written: _meant(written, conditions) for written in set(rows.condition)}
    wanted = frames[frames.condition.isin(meant.values())]
    sources = {name: part.source.tolist() for name, part in wanted.groupby("condition")}
    matched, faults = {}, []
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
            matched[place] = condition, names.index(file), file, reason
    return pd.DataFrame(list(matched.values()), list(matched), COLUMNS).astype({"frame": int}), faults


def resolve_exclusions(path: Path, frames: pd.DataFrame) -> pd.DataFrame:
    """The frames that a file lists. A row that means none is an error."""
    return standing_exclusions(path, frames, ())[0]


def standing_exclusions(path: Path, frames: pd.DataFrame, known: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """As ``resolve_exclusions``, but faults that are ``known`` stay warnings: such rows may be for other frames."""
    table, faults = match_exclusions(_read(path, frames), frames, path)
    excused = set(map(_cause, known))
    if new := [fault for fault in faults if _cause(fault) not in excused]:
        raise InputError(new[0])
    return table, faults


def follow_exclusions(folder: Path, frames: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """For a run that is about to replace ``frames.csv``: the folder's exclusions among ``frames``, and warnings.

    A bare number was read off the old table. Where it now means another file, its row gets the old one's name.
    """
    path = folder / EXCLUSIONS_FILE
    rows, warnings = _read(path, frames), []
    bare = rows[rows.source == ""]
    then = bare.iloc[:0]
    with suppress(InputError):
        if len(bare) and {"condition", "source"} <= set(old := read_own_table(folder / "frames.csv")):
            then = _match(bare, old, path)[0]
    now = _match(bare, frames, path)[0].source
    shifted = then[then.condition.isin(frames.condition) & (then.source != now.reindex(then.index))]
    if len(shifted):
        rows.loc[shifted.index, "source"] = shifted.source

        def name_files(table: UserTable) -> None:
            for place, source in zip(shifted.index, shifted.source, strict=True):
                table.change(place, {"source": _guarded(source)})

        _edit(path, frames, name_files, rows)
        named = some(f"{source} of {name}" for name, source in zip(shifted.condition, shifted.source, strict=True))
        warnings.append(f"The numbers of frames have shifted, so {path} now names the files that it meant: {named}.")
    table, faults = match_exclusions(rows, frames, path)
    return table, warnings + faults


def add_exclusions(folder: Path, rows: pd.DataFrame, frames: pd.DataFrame) -> None:
    """Add matched rows to the folder's list. A frame that is there keeps its row, and its reason if none is given."""
    path = folder / EXCLUSIONS_FILE
    if not path.exists():
        return write_table(rows[COLUMNS], path)
    wanted = _read(path, frames)
    there = _match(wanted, frames, path)[0]
    places = dict(zip(zip(there.condition, there.frame, strict=True), there.index, strict=True))
    found = [places.get(key) for key in zip(rows.condition, rows.frame, strict=True)]
    reasons = {place: reason for place, reason in zip(found, rows.reason, strict=True) if place and reason}
    new = rows.loc[[place is None for place in found], COLUMNS]

    def add(table: UserTable) -> None:
        for place, reason in reasons.items():
            table.change(place, {"reason": _guarded(reason)})
        for row in new.to_dict("records"):
            table.append({str(name): _guarded(str(cell)) for name, cell in row.items() if cell != ""})

    wanted.loc[list(reasons), "reason"] = list(reasons.values())
    _edit(path, frames, add, pd.concat([wanted, new]) if len(wanted) else new)


def remove_exclusion(folder: Path, condition: str, frame: int, frames: pd.DataFrame) -> None:
    path = folder / EXCLUSIONS_FILE
    rows = _read(path, frames)
    there = _match(rows, frames, path)[0]
    places = there.index[(there.condition == condition) & (there.frame == frame)]

    def remove(table: UserTable) -> None:
        for place in places:
            table.remove(place)

    if len(places):
        _edit(path, frames, remove, rows.drop(places))


def _read(path: Path, frames: pd.DataFrame) -> pd.DataFrame:
    return read_exclusions(path, frames.condition.unique().tolist())


def _edit(path: Path, frames: pd.DataFrame, change: Callable[[UserTable], None], wanted: pd.DataFrame) -> None:
    """Change the file so that it has the rows ``wanted``. If anything else of it goes, a copy is put aside first."""
    rows = _read(path, frames)
    # A workbook, or columns set apart by spaces, cannot take an empty cell in place.
    table = UserTable(path, rows, frames.condition.unique().tolist()) if rows.attrs["layout"][0].strip(" ") else None
    if table:
        change(table)
    if not table or table.loses:
        put_aside(path.parent, [path.name])
    if table:
        table.save(path)
    else:
        write_table(wanted.assign(frame=wanted.frame.map(lambda number: f"{number:.15g}".replace("nan", ""))), path)


def _guarded(text: str) -> str:
    """A spreadsheet would run the cell as a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@")) else text


def _cause(fault: str) -> str:
    """Without the place, which changes when the folder is moved or the file is edited."""
    return re.sub(r".*, row \d+: ", "", fault)


def _meant(text: str, names: list[str]) -> str | None:
    """The name in a cell, which may differ in case and outer spaces, or bear the apostrophe that guards ``=a``."""
    if text in names:
        return text
    alike = [name for name in names if fold(name.strip()) in (fold(text), fold(text.removeprefix("'")))]
    return alike[0] if len(alike) == 1 else None
