"""The CSV files that plif writes: UTF-8, LF, and the same bytes for the same table."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

from plif.errors import InputError
from plif.io.atomic import atomic_path

TEXT_COLUMNS = ("condition", "source", "flags", "regime", "status", "calibration", "reason", "note")

# A spreadsheet would run such a cell as a formula, so it gets an apostrophe, which the reader takes off again.
_FORMULA = re.compile(r"'*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_ROWS_AT_ONCE = 20_000
# From 3.1 on, pandas always reads the last digit right, and warns about the option.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write atomically, without the index. Floats keep every digit, and what is missing is an empty cell."""
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(",".join(_text(str(name)) for name in table.columns) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            columns = [_cells(column) for _, column in table.iloc[start : start + _ROWS_AT_ONCE].items()]
            if len(columns) == 1:
                columns = [[cell or '""' for cell in columns[0]]]  # An empty line would not count as a row.
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def read_own_table(path: str | os.PathLike[str], texts: Collection[str] = TEXT_COLUMNS) -> pd.DataFrame:
    """Read what ``write_table`` wrote. The columns in `texts` stay text whatever they hold, and empty is ``""``."""
    remedy = "If a spreadsheet saved it, restore the original or run the analysis again."
    try:
        names = pd.read_csv(Path(path), nrows=0).columns
        table = pd.read_csv(
            Path(path),
            dtype={name: str for name in names if name in texts},
            keep_default_na=False,
            na_values={name: [""] for name in names if name not in texts},
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Run the analysis again to write it.") from error
    except ValueError as error:
        raise InputError(f"{path} is not as plif wrote it ({str(error).strip()}). {remedy}") from error
    if not isinstance(table.index, pd.RangeIndex) or (len(names) == 1 and re.search("[;\t]", names[0])):
        raise InputError(f"{path} is not as plif wrote it: its cells do not match its header. {remedy}")
    for name in names:
        if table.empty and name not in texts:
            table[name] = table[name].astype(float)
        elif pd.api.types.infer_dtype(table[name]) == "string":
            column = table[name].fillna("")
            guarded = {text: text[1:] for text in column.unique() if text.startswith("'") and _FORMULA.match(text)}
            table[name] = column.replace(guarded) if guarded else column
    return table


def _cells(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        # The shortest digits that read back exactly, several times faster than repr.
        text = to_json(column.to_numpy().tolist(), inf_nan_mode="constants").decode()
        return text[1:-1].replace("NaN", "").replace("Infinity", "inf").split(",")
    codes, values = pd.factorize(column)
    cells = [_text(value) if isinstance(value, str) else _quoted(str(value)) for value in values]
    return np.array([*cells, ""], dtype=object)[codes].tolist()


def _text(text: str) -> str:
    return _quoted("'" + text if _FORMULA.match(text) else text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
