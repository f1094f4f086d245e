"""The one reader of users' tables."""

import difflib
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from plif._wording import some
from plif.errors import InputError
from plif.io.names import fold
from plif.io.numerals import decimal_marks, to_number
from plif.io.sheets import Cell, Sheet, as_text, read_sheets
from plif.io.units import Conversion, conversion, header_key, split_unit, stated_unit

# A title, notes and empty rows may stand above the header, but not more than this many.
_MAX_TITLE_ROWS = 50
# How alike, from 0 to 1, a header must be to a column's name to be taken for a slip of the pen.
_NEAR = 0.8
_BRACKETS = re.compile(r"[(\[]")


def read_table(
    path: str | os.PathLike[str],
    *,
    numbers: Sequence[str] = (),
    texts: Sequence[str] = (),
    required: Sequence[str] = (),
    expected: Collection[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx table, indexed by the row numbers of the file.

    Those of the columns `numbers` (float, NaN where empty, converted to the unit in their name) and `texts` ("" where
    empty) that the file has come back under these names; those in `required` must be there. Other columns come back as
    text under their own headers. `expected` are words that the file should hold, which reveal its code page.
    ``attrs["warnings"]`` is a tuple of sentences; ``attrs["layout"]`` is the delimiter, the header's row and the place
    of each wanted column.
    """
    path = Path(path)
    wanted = [*texts, *numbers]
    sheet, header_row, warnings = _find_header(path, read_sheets(path, expected), wanted, required)
    if sheet.fault:
        raise InputError(f"{path}, {sheet.fault}")
    try:
        return _table(path, sheet, header_row, _body(sheet, header_row, expected), numbers, wanted, required, warnings)
    except InputError as error:
        if sheet.guessed_encoding and not str(error).replace(str(path), "").isascii():
            raise InputError(f"{error} If its letters look wrong here, save it as CSV UTF-8.") from None
        raise


def _table(
    path: Path,
    sheet: Sheet,
    header_row: int,
    rows: dict[int, list[Cell]],
    numbers: Sequence[str],
    wanted: Sequence[str],
    required: Sequence[str],
    warnings: list[str],
) -> pd.DataFrame:
    headers = [as_text(cell) for cell in sheet.rows[header_row]]
    if rows and _is_unit_row(headers, rows[min(rows)], numbers):
        headers = [
            f"{header} ({unit})"
            if header_key(unit) and any(stated_unit(header, n) is not None for n in numbers)
            else header
            for header, unit in zip(headers, map(as_text, _padded(rows.pop(min(rows)), len(headers))), strict=False)
        ]
    _check_widths(path, sheet, headers, rows)
    rows = {number: _padded(row, len(headers)) for number, row in rows.items()}

    places = _places(path, header_row, headers, wanted)
    if missing := [name for name in required if name not in places]:
        raise _missing(path, missing, headers)
    marks = decimal_marks(row[places[name]] for row in rows.values() for name in numbers if name in places)
    index = pd.Index(list(rows), dtype=int, name="row")
    columns = {}
    for place, header in enumerate(headers):
        name = next((name for name in places if places[name] == place), None)
        if name and name in numbers:
            factor, offset = _conversion(path, header_row, header, name)
            values = np.empty(len(rows))
            for position, (number, row) in enumerate(rows.items()):
                try:
                    values[position] = to_number(row[place], marks, sheet.delimiter)
                except ValueError as error:
                    raise InputError(f"{path}, row {number}, column {header}: {error}") from None
            columns[name] = pd.Series(_converted(values, factor, offset), index)
        elif name or (header and header not in columns and header not in wanted):
            columns[name or header] = pd.Series([as_text(row[place]) for row in rows.values()], index, dtype=str)
            if name is None:
                warnings += _slip(path, header, [column for column in wanted if column not in places])
            elif sheet.guessed_encoding and (odd := [text for text in columns[name] if not text.isascii()]):
                warnings.append(
                    f"{path} is not in UTF-8 and was read as Western European. If {odd[0]!r} looks wrong, "
                    "save it as CSV UTF-8."
                )
    table = pd.DataFrame(columns, index=index)
    table.attrs["warnings"] = tuple(warnings)
    table.attrs["layout"] = (sheet.delimiter, header_row, places)
    return table


def _meaning(header: str, wanted: Sequence[str]) -> str | None:
    """The column that a header stands for, even if its unit turns out to be wrong or missing."""
    stated = {name: unit for name in wanted if (unit := stated_unit(header, name)) is not None}
    if usable := [name for name, unit in stated.items() if conversion(unit, name)]:
        return min(usable, key=lambda name: stated[name] != split_unit(name)[1])
    bare = _BRACKETS.split(header)[0]
    return next((name for name in stated if stated_unit(bare, name) in ("", split_unit(name)[1])), None)


def _find_header(
    path: Path, sheets: list[Sheet], wanted: Sequence[str], required: Sequence[str]
) -> tuple[Sheet, int, list[str]]:
    """The sheet or delimiter, and the row, that name the most of the wanted columns."""
    candidates = []
    for sheet in sheets:
        for number in list(sheet.rows)[:_MAX_TITLE_ROWS]:
            row = sheet.rows[number]
            named = {_meaning(as_text(cell), wanted) for cell in row} - {None}
            # Spaces split any title into words, so they count only where they give a table of several columns.
            if sheet.delimiter != " " or (len(named) > 1 and len(named) == len(row)):
                candidates.append(((named >= set(required) and bool(named), len(named), len(row)), sheet, number))
    if not candidates:
        fault = next((sheet.fault for sheet in sheets if sheet.fault), "")
        raise InputError(
            f"{path}, {fault}" if fault else f"{path} is empty. Give it a header with {some(required or wanted)}."
        )
    score, sheet, number = max(candidates, key=lambda candidate: candidate[0])
    if not score[1]:
        raise _missing(path, required or wanted, [as_text(cell) for cell in sheet.rows[number]])
    rivals = [other for points, other, _ in candidates if points[0] and other.name != sheet.name]
    warnings = (
        [f"{path} has several sheets with such a table; only the sheet {sheet.name!r} is read."] if rivals else []
    )
    return sheet, number, warnings


def _body(sheet: Sheet, header_row: int, expected: Collection[str]) -> dict[int, list[Cell]]:
    """The rows under the header, without comments and without the header where pasting has repeated it."""
    names = {fold(word) for word in expected}

    def is_comment(cell: Cell) -> bool:
        return bool(re.match(r"#(\s|$)", as_text(cell))) and fold(as_text(cell)) not in names

    def is_filler(row: list[Cell]) -> bool:
        """A rule, a code fence, or a row of units that has only dashes."""
        return all(re.fullmatch(r"[-\[\]()]*|```\w*", as_text(cell)) for cell in row)

    return {
        number: row
        for number, row in sheet.rows.items()
        if number > header_row and row != sheet.rows[header_row] and not is_comment(row[0]) and not is_filler(row)
    }


def _padded(row: list[Cell], width: int) -> list[Cell]:
    return [*row, *[""] * (width - len(row))]


def _is_unit_row(headers: list[str], row: list[Cell], numbers: Sequence[str]) -> bool:
    """Whether a row holds units, and no values, under the headers of numbers."""
    cells = {header: as_text(cell) for header, cell in zip(headers, row, strict=False) if _meaning(header, numbers)}
    if any(re.fullmatch(r"[-+.,\d\s]*\d[-+.,\d\seE]*", cell) for cell in cells.values()):
        return False
    return any(
        header_key(cell) and conversion(stated_unit(f"{header} {cell}", name) or "?", name)
        for header, cell in cells.items()
        for name in numbers
    )


def _check_widths(path: Path, sheet: Sheet, headers: list[str], rows: dict[int, list[Cell]]) -> None:
    """Cells beyond the header show that a row has slid. In a workbook nothing slides, and they are notes."""
    width = max(place for place, header in enumerate(headers) if header) + 1
    for number, row in rows.items():
        beyond = [cell for cell in row[width:] if cell != ""]
        is_note = len(row) == len(headers) and not any(as_text(cell)[0].isdigit() for cell in beyond)
        if sheet.delimiter and beyond and not is_note:
            remedy = "Write decimals with a point, or put" if sheet.delimiter == "," else "Name every column, and put"
            raise InputError(
                f"{path}, row {number}: it has more cells than the header's {width}, and {beyond[0]!r} is left over. "
                f"{remedy} a cell that holds {sheet.delimiter!r} in quotes."
            )


def _places(path: Path, header_row: int, headers: list[str], wanted: Sequence[str]) -> dict[str, int]:
    """Where each wanted column is. Of a quantity that is given in several units, ours is read."""
    places = {}
    meanings = [_meaning(header, wanted) for header in headers]
    for name in wanted:
        found = [place for place, meaning in enumerate(meanings) if meaning == name]
        own = [place for place in found if conversion(stated_unit(headers[place], name) or "", name) == Conversion()]
        found = own or found
        if len(found) > 1:
            raise InputError(
                f"{path}, row {header_row}: the columns {' and '.join(repr(headers[place]) for place in found)} "
                f"all mean {name}. Keep one."
            )
        if found:
            places[name] = found[0]
    return places


def _conversion(path: Path, header_row: int, header: str, name: str) -> Conversion:
    stated = stated_unit(header, name) or ""
    if (found := conversion(stated, name)) is None:
        cause = "its unit cannot be converted, or contradicts its name" if stated else "it gives no unit"
        raise InputError(
            f"{path}, row {header_row}, column {header}: {cause}. Give the values as {name}, under that header."
        )
    return found


def _converted(values: np.ndarray, factor: float, offset: float) -> np.ndarray:
    """Rounded to 13 digits, so that 2640 cm/s is the 26.4 m/s that another row may give."""
    if (factor, offset) == Conversion():
        return values
    return np.array([float(f"{value:.13g}") for value in values * factor + offset])


def _slip(path: Path, header: str, absent: Sequence[str]) -> list[str]:
    key = header_key(header)
    near = [name for name in absent if stated_unit(header, name) is not None]
    near += difflib.get_close_matches(key, absent, n=1, cutoff=_NEAR)
    return [f"In {path}, the column {header!r} is not used. If it means {near[0]}, rename it."] if near else []


def _missing(path: Path, names: Sequence[str], headers: list[str]) -> InputError:
    return InputError(
        f"{path} has no column {' or '.join(names)}; its header seems to be: {', '.join(filter(None, headers))[:200]}. "
        "Add the column or rename one."
    )
