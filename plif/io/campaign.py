"""The conditions of a campaign: where the frames of each are, and what is known about it."""

import os
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from plif._wording import listed, nearest, some
from plif.errors import FrameError, InputError
from plif.io import formats
from plif.io.listing import MAX_SNAPSHOTS, PHOTRON_HEADERS, Listing, list_folder, stem, suffix
from plif.io.names import fold, natural_key
from plif.io.opening import are_stacks, check_exists, holds_frames, no_frames, sample_readers
from plif.io.rates import rates_in_name
from plif.io.tables import read_table
from plif.settings.input import InputSettings

RATES = ("vsg_m_s", "vsl_m_s", "air_slpm", "water_slph")
NUMBERS = (*RATES, "pipe_diameter_mm", "pressure_kpa", "temperature_c", "frame_rate_hz", "dpdl_pa_m")
TEXTS = ("calibration", "regime")

_TABLE = re.compile(r"conditions(\.csv)?\.(csv|tsv|txt|xlsx|xlsm|xls|ods)")
# How PCO Camware, Andor Solis and Micro-Manager name the files of a stack that they split.
_PART = re.compile(r"(@\d{4}|_x\d+|(?<=_mmstack)(.*?)(_\d+)?\.ome)$")
# A name gives the set point and the table the measured rate, so they may differ by this fraction.
_NAME_TOLERANCE = 0.1


@dataclass(frozen=True, eq=False)
class Campaign:
    paths: dict[str, Path]
    """What to give to ``open_frames`` for each condition, in natural order."""
    table: pd.DataFrame
    """One row for each of `paths`: ``condition``, and those of NUMBERS and TEXTS that are known."""
    warnings: tuple[str, ...]
    table_path: Path | None = None


def find_conditions(path: str | os.PathLike[str], settings: InputSettings | None = None) -> Campaign:
    """A folder of images or one stack file is one condition; a folder of folders or of stack files is one each."""
    path = Path(path).expanduser()
    settings = settings or InputSettings()
    check_exists(path)
    warnings: list[str] = []
    table_path = None
    paths = {_own_name(path): path}
    if path.is_dir():
        listing = list_folder(path, settings.pattern)
        paths = _conditions(path, listing, settings, warnings)
        table_path = _table_path(path, listing, warnings)
    rows = pd.DataFrame()
    if table_path:
        rows = _rows(table_path, paths, warnings)
    elif list(paths.values()) == [path]:
        # One condition of a campaign, run alone, keeps its row.
        table_path, rows = _row_above(path, paths, warnings)
    return Campaign(paths, _table(list(paths), rows, table_path, warnings), tuple(warnings), table_path)


def _printable(name: str) -> str:
    return unicodedata.normalize("NFC", name.encode("utf-8", "backslashreplace").decode())


def _own_name(path: Path) -> str:
    name = Path(os.path.abspath(path)).name or "frames"  # noqa: PTH100 (a link keeps its own name)
    return _printable(name if path.is_dir() else _stack_name(name))


def _stack_name(file: str) -> str:
    return re.sub(r"(?i)\.ome$", "", stem(file))


def _conditions(folder: Path, listing: Listing, settings: InputSettings, warnings: list[str]) -> dict[str, Path]:
    folders = [name for name in listing.folders if not os.path.isfile(folder / name / "target.toml")]  # noqa: PTH113
    if targets := [name for name in listing.folders if name not in folders]:
        warnings.append(f"In {folder}, these folders hold a target.toml and are not conditions: {some(targets)}.")
    filled = [name for name in folders if holds_frames(folder / name, settings)]
    stacks, images = _stacks_and_images(folder, listing.files, settings)
    if not filled and not listing.files:
        raise no_frames(folder, listing, settings)
    # Whichever there are more of is the experiment: a photo may lie beside the conditions, a folder beside the frames.
    are_parts = len(stacks) > 1 and len({_PART.sub(r"\2", fold(stem(name))) for name in stacks}) == 1
    if (are_parts and not filled) or (images and _are_the_frames(folder, images, stacks, filled, settings)):
        return {_own_name(folder): folder}
    warnings += listing.left_out(folder)
    bare = {fold(name) for name in (*map(stem, listing.files), *listing.folders)}
    if lone := [name for name in listing.others if suffix(name) in PHOTRON_HEADERS and fold(stem(name)) not in bare]:
        warnings.append(f"In {folder}, the headers {some(lone)} have no frames beside them. Copy those too.")
    if images:
        warnings.append(f"In {folder}, the images {some(images)} belong to no condition and are left out.")
    if empty := [name for name in folders if name not in filled]:
        warnings.append(f"In {folder}, these folders hold no frames and are left out: {some(empty)}.")
    found = [(_printable(name), name) for name in filled] + [(_printable(_stack_name(name)), name) for name in stacks]
    uses = Counter(fold(name) for name, _ in found)
    if twins := [entry for name, entry in found if uses[fold(name)] > 1]:
        raise InputError(
            f"In {folder}, {some(twins)} would give conditions of the same name. Rename or move one, "
            "or set pattern under [input] to choose the files."
        )
    return {name: folder / entry for name, entry in sorted(found, key=lambda item: natural_key(item[0]))}


def _are_the_frames(
    folder: Path, images: list[str], stacks: list[str], filled: list[str], settings: InputSettings
) -> bool:
    if len(images) <= len(filled) + sum(1 if suffix(name) in formats.VIDEOS else MAX_SNAPSHOTS for name in stacks):
        return False
    inside = (len(list_folder(folder / name, settings.pattern).files) for name in filled)
    return all(len(images) >= count for count in inside)


def _stacks_and_images(folder: Path, files: list[str], settings: InputSettings) -> tuple[list[str], list[str]]:
    stacks = {name for name in files if suffix(name) in formats.MOVIES}
    for reader in {formats.READERS[suffix(name)] for name in files if suffix(name) in formats.MAYBE_STACKS}:
        names = [name for name in files if formats.READERS[suffix(name)] == reader]
        try:
            readers = sample_readers(folder, names, settings)
        except FrameError:
            continue  # Opening them as frames reports it.
        # Single images that are named after their flow rates are conditions too.
        rates = {tuple(rates_in_name(stem(name)).items()) for name in names}
        if are_stacks(names, readers) or (len(rates) == len(names) > 1 and () not in rates):
            stacks.update(names)
    return [name for name in files if name in stacks], [name for name in files if name not in stacks]


def _table_path(folder: Path, listing: Listing, warnings: list[str]) -> Path | None:
    names = [name for name in listing.others if _TABLE.fullmatch(fold(name))]
    # conditions.txt may be notes, so it counts only when it is alone.
    names = [name for name in names if suffix(name) != ".txt"] or names
    names.sort(key=lambda name: fold(name) != "conditions.csv")
    near = [name for name in listing.others if "condition" in fold(name) and suffix(name) in (".csv", ".tsv", ".xlsx")]
    if len(names) > 1:
        warnings.append(f"In {folder}, {names[0]} is read and {some(names[1:])} is not. Keep only the current one.")
    elif near and not names:
        warnings.append(f"In {folder}, {near[0]} is not read. If it is the table, name it conditions{suffix(near[0])}.")
    return folder / names[0] if names else None


def _read(table_path: Path, paths: dict[str, Path]) -> pd.DataFrame:
    return read_table(table_path, numbers=NUMBERS, texts=("condition", *TEXTS), required=["condition"], expected=paths)


def _row_above(path: Path, paths: dict[str, Path], warnings: list[str]) -> tuple[Path | None, pd.DataFrame]:
    parent = Path(os.path.abspath(path)).parent  # noqa: PTH100
    try:
        table_path = _table_path(parent, list_folder(parent), [])
    except InputError:
        table_path = None  # A folder that may not be listed has no table for us.
    if table_path is None:
        return None, pd.DataFrame()
    try:
        rows = _rows(table_path, paths, [])
    except InputError as error:
        warnings.append(f"The table beside {path} is not used. {error}")
        return None, pd.DataFrame()
    return (table_path if len(rows) else None), rows


def _rows(table_path: Path, paths: dict[str, Path], warnings: list[str]) -> pd.DataFrame:
    """The rows of the table that have frames, indexed by the name of their condition."""
    table = _read(table_path, paths)
    warnings += table.attrs["warnings"]
    warnings += _unused(table_path, table)
    table = table[[column for column in ("condition", *NUMBERS, *TEXTS) if column in table]]
    table = table[(table.notna() & table.ne("")).any(axis=1)]
    used: dict[str, int] = {}
    strays = []
    for row, written in zip(table.index, table["condition"], strict=True):
        if not written:
            raise InputError(f"{table_path}, row {row}, column condition: it is empty. Name the folder or the file.")
        name = _match(written, paths)
        if name is None:
            strays.append((row, written))
        elif name in used and not _same(table, row, used[name]):
            raise InputError(
                f"{table_path}, row {row}, column condition: {name} is already in row {used[name]}. Keep one of them."
            )
        else:
            used[name] = row
    unlisted = [name for name in paths if name not in used]
    for row, written in strays:
        warnings.append(
            f"{table_path}, row {row}: there are no frames for the condition {written!r}; the nearest name is "
            f"{nearest(written, unlisted or list(paths))!r}. Correct the name or remove the row."
        )
    for name in unlisted:
        others = [written for _, written in strays] or list(table["condition"])
        hint = f"; the nearest name there is {nearest(name, others)!r}" if others else ""
        warnings.append(f"The condition {name!r} has no row in {table_path}{hint}. Add a row or correct the name.")
    return table.loc[list(used.values())].drop(columns="condition").set_axis(list(used))


def _unused(table_path: Path, table: pd.DataFrame) -> list[str]:
    """A warning that names the user's own columns of numbers, for which a default may be standing in."""
    absent = [column for column in NUMBERS if column not in table and column not in RATES]
    if not table.columns.isin(RATES).any():
        absent = [*RATES, *absent]
    unused = [
        header
        for header in table.columns.difference(["condition", *NUMBERS, *TEXTS], sort=False)
        if table[header].str.fullmatch(r"[-+]?[\d ]*[.,]?\d+([eE][-+]?\d+)?").any()
        and not any(repr(header) in text for text in table.attrs["warnings"])
    ]
    if not unused or not absent:
        return []
    return [f"In {table_path}, plif does not use {listed(unused)}. If one means {' or '.join(absent)}, rename it."]


def _same(table: pd.DataFrame, row: int, other: int) -> bool:
    values = table.drop(columns="condition")
    return values.loc[row].equals(values.loc[other])


def _match(written: str, paths: dict[str, Path]) -> str | None:
    """The condition that a cell names: exactly, or else in the one way that allows for case, spaces or lost zeros."""
    if written in paths:
        return written
    for key in (fold, _loose):
        target = key(written.rstrip("/\\"))
        found = [name for name, path in paths.items() if target in (key(name), key(path.name))]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def _loose(name: str) -> str:
    """A spreadsheet turns 007 into 7 and 1.50 into 1,5."""
    text = " ".join(fold(name).split())
    return repr(float(text.replace(",", "."))) if re.fullmatch(r"[0-9]{1,15}([.,][0-9]+)?", text) else text


def _table(names: list[str], rows: pd.DataFrame, table_path: Path | None, warnings: list[str]) -> pd.DataFrame:
    """The table's values, and the rates in the name where the table gives none."""
    records = []
    for name in names:
        record = rows.loc[name].dropna().to_dict() if name in rows.index else {}
        named = rates_in_name(name)
        for phase in (RATES[0::2], RATES[1::2]):
            if not record.keys() & phase:
                record |= {column: named[column] for column in phase if column in named}
        if clashes := [f"{column} = {record[column]:g}" for column in named if _differs(record, named, column)]:
            warnings.append(f"{table_path} gives {name} {' and '.join(clashes)}, unlike its name. The table is used.")
        records.append(record)
    known = pd.DataFrame(records, index=range(len(names)))
    table = pd.DataFrame({"condition": pd.Series(names, dtype=str)})
    for column in NUMBERS:
        if column in known:
            table[column] = known[column].astype(float)
    for column in TEXTS:
        if column in known:
            table[column] = known[column].fillna("").astype(str)
    return table


def _differs(record: dict[str, float], named: dict[str, float], column: str) -> bool:
    return abs(record.get(column, named[column]) - named[column]) > _NAME_TOLERANCE * named[column]
