"""Changing rows of a table that the user keeps, and leaving the rest of the file as they wrote it."""

import codecs
import csv
import io
from collections.abc import Collection, Mapping
from itertools import islice
from pathlib import Path

import pandas as pd

from plif.io.atomic import atomic_path
from plif.io.text import decode

Cells = Mapping[str, str]


class UserTable:
    """The lines of a file that ``read_table`` has read as ``table``. Rows go by their number in the file."""

    def __init__(self, path: Path, table: pd.DataFrame, expected: Collection[str]) -> None:
        data = path.read_bytes()
        self._delimiter, self._header, places = table.attrs["layout"]
        self._places = dict(places)
        self._lines = dict(enumerate(decode(data, path, expected).content.rstrip("\n").split("\n"), 1))
        self._end = len(self._lines)
        self._newline = "\r\n" if b"\r" in data else "\n"
        self.loses = b"\0" in data or data.decode(errors="ignore").encode() != data
        """Whether anything that the user wrote would go: a cell of their own, or a code page that was guessed."""
        # Without the mark, a spreadsheet that wrote a code page would not read UTF-8.
        self._encoding = "utf-8-sig" if self.loses or data.startswith(codecs.BOM_UTF8) else "utf-8"

    def change(self, row: int, cells: Cells) -> None:
        """A column that the file lacks is added after the last."""
        for name in [name for name in cells if name not in self._places]:
            header = self._take(self._header)
            self._places[name] = len(header)
            self._put(self._header, [*header, name])
        values = self._take(row)
        values += [""] * (max(self._places.values()) + 1 - len(values))
        for name, text in cells.items():
            values[self._places[name]] = text
        self._put(row, values)

    def append(self, cells: Cells) -> None:
        self._end += 1
        self._lines[self._end] = ""
        self.change(self._end, cells)

    def remove(self, row: int) -> None:
        self.loses |= any(
            cell.strip() for place, cell in enumerate(self._take(row)) if place not in self._places.values()
        )

    def save(self, path: Path) -> None:
        with atomic_path(path.resolve()) as temporary:
            text = "".join(f"{self._lines[number]}\n" for number in sorted(self._lines))
            temporary.write_text(text, self._encoding, "replace", self._newline)

    def _take(self, row: int) -> list[str]:
        """Take a row out. A quoted cell may run over several lines."""
        numbers = [number for number in sorted(self._lines) if number >= row]
        lines = (f"{self._lines[number]}\n" for number in numbers)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        cells = next(reader)
        for number in islice(numbers, reader.line_num):
            del self._lines[number]
        return cells

    def _put(self, row: int, cells: list[str]) -> None:
        text = io.StringIO()
        csv.writer(text, delimiter=self._delimiter, lineterminator="\n").writerow(cells)
        self._lines[row] = text.getvalue().removesuffix("\n")
