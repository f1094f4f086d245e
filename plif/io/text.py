"""Text files as editors and spreadsheets save them."""

import codecs
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from plif.errors import InputError
from plif.io.names import fold

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western Windows first, since it is the guess when nothing tells them apart.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256", "cp874"),
    *("cp932", "gbk", "cp949", "cp950"),
    *("mac_roman", "cp850", "cp852", "cp866", "iso8859_2", "iso8859_15", "koi8_r", "euc_jp"),
)
# What Western and Central European Windows write alike, and other code pages seldom use among Latin letters.
_SAFE = "\u00a0§©«®°±µ·»ÁÂÄÇÉËÍÎÓÔÖÚÜßáâäçéëíîóôö÷úü\u2013\u2014€"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\x1a"))
_ODD_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")
_STRAY = re.compile("[\udc80-\udcff]")
_TOML_STRINGS = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')""")
_TOML_COMMENTS = re.compile(_TOML_STRINGS.pattern + "|#.*")


class Text(NamedTuple):
    content: str
    guessed: bool
    """The file is in a code page, and nothing said which."""


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {(error.strerror or 'it is not a file').lower()}. "
            "Check the path, and close any program that has it open."
        ) from error


def decode(data: bytes, path: Path, expected: Collection[str] = ()) -> Text:
    """Text with LF line ends. A code page is recognised by the `expected` words that it reveals."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 3 * data.count(0) > len(data):  # UTF-16 without its mark.
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    guessed = False
    try:
        content = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path} is damaged, or mixes encodings. Save it again as UTF-8.") from None
        words = [fold(word) for word in expected if not word.isascii()]
        readings = [data.decode(page, "replace") for page in _CODE_PAGES]
        mixed = data.decode("utf-8", "surrogateescape")
        stray = len(_STRAY.findall(mixed))
        if sum(not character.isascii() for character in mixed) >= 2 * stray:  # UTF-8 with a line pasted from elsewhere.
            readings.insert(0, _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mixed))
        content = max(readings, key=lambda reading: sum(word in fold(reading) for word in words))
        guessed = not any(word in fold(content) for word in words)
    content = content.rstrip("\0")
    if "\0" in content:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return Text(_tidy(content), guessed)


def _tidy(content: str) -> str:
    return re.sub(r"\r*\n|\r", "\n", content).translate(_INVISIBLE)


def clean(cell: str) -> str:
    """Without the spaces around it, and with accents composed."""
    return unicodedata.normalize("NFC", _ODD_SPACES.sub(" ", cell.translate(_INVISIBLE)).strip())


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A TOML file in any common encoding. A fault is reported with its line and the usual remedy."""
    path = Path(path)
    data = read_bytes(path)
    content, guessed = decode(data, path)
    if guessed:
        content = _in_code_page(data, path, content)
    # Text pasted from a page brings no-break spaces, which mean a space everywhere but in a string.
    parts = _TOML_STRINGS.split(content)
    content = "".join(part if index % 2 else _ODD_SPACES.sub(" ", part) for index, part in enumerate(parts))
    lines = content.split("\n")
    try:
        values = tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        number = int(place[1]) if place else len(content.rstrip().split("\n"))
        line = lines[number - 1].strip()
        cause = re.sub(r" \(at .*", "", str(error)).lower()
        raise InputError(f"{path}, line {number}, is not valid TOML ({cause}): {line[:80]}  {_remedy(line)}") from None
    for number, line in enumerate(lines, 1):
        # "data\new\frames" is valid TOML, but its backslashes turn into a line break and a form feed.
        if re.match(r'[^#"]*=\s*"(?:\\\\|[^"\\])*\\[bfnrt](?:\\.|[^"\\])*(?:\.\w{2,4}|\\\w+)"', line):
            raise InputError(f"{path}, line {number}: {line.strip()[:80]}  {_remedy(line)}")
    return values


def _in_code_page(data: bytes, path: Path, guess: str) -> str:
    """TOML that is not UTF-8: in the code page under which its paths exist, or Western if that cannot mislead."""

    lines = _TOML_COMMENTS.sub(r"\1", guess).split("\n")
    for page in () if all(map(str.isascii, lines)) else _CODE_PAGES:
        content = _tidy(data.decode(page, "replace"))
        paths = [path.parent / text[1:-1] for text in _TOML_STRINGS.findall(content) if not text.isascii()]
        if any(map(os.path.exists, paths)):
            return content
    for number, line in enumerate(lines, 1):
        # Other scripts come out as whole words of odd letters. What is valid UTF-8 was read so.
        is_odd = re.search(r"[^\0-\x7f]{3}", line) or any(not c.isascii() and c not in _SAFE for c in line)
        if is_odd and line.encode() not in data:
            raise InputError(
                f"{path}, line {number}: the file is not in UTF-8, and nothing shows its code page, so "
                f"{line.strip()[:60]} may be misread. Save it as UTF-8."
            )
    return guess


def _remedy(line: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return 'Use straight quotes (").'
    if "\\" in line:
        return "Write a path with / or between single quotes."
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return "Write numbers with a decimal point."
    if re.search(r"=\s*[-+]?[\d.]+\s*[^\d\s.#]", line):
        return "Give the number alone: its unit is the one in the key's name."
    if re.search(r"=\s*[-+]?\.\d", line):
        return "Write a zero before the decimal point."
    if re.search(r"(?i)=\s*(true|false|yes|no)\b", line):
        return "Write true or false, in lower case."
    return 'Write key = value, each key once, with text in "quotes" and comments after #.'
