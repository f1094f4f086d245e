"""``kernels.json``: the kernels that each kind of run calls, with their types, so that they can be compiled ahead.

It is only a hint: what it lacks is compiled on first use. ``python benchmarks/first_run.py --list`` writes it anew.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, cast

from numba import types

FILE = Path(__file__).with_name("kernels.json")


def listed_kernels(kind: str) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each kernel with the types of its arguments, the slowest to compile first."""
    for name, *arguments in _entries().get(kind, ()):
        with suppress(ImportError, AttributeError, TypeError):  # The list is older than the kernel.
            yield resolve_name(name), tuple(map(decode, arguments))


def kind_of(name: str) -> str:
    """The kind of run that calls the kernel ``module:function``; empty if none does."""
    return next((kind for kind, entries in _entries().items() if any(entry[0] == name for entry in entries)), "")


def encode(of: Any) -> Any:
    """A numba type as JSON.

    >>> encode(types.float32[:, ::1]), encode(types.UniTuple(types.int64, 2))
    ('float32 2 C', ['', 'int64', 'int64'])
    """
    if isinstance(of, types.Array):
        return f"{of.dtype} {of.ndim} {of.layout}" + ("" if of.mutable else " readonly")
    if isinstance(of, types.BaseTuple):
        named = getattr(of, "instance_class", None)
        return [f"{named.__module__}:{named.__qualname__}" if named else "", *map(encode, cast(Any, of))]
    return str(of)


def decode(code: Any) -> Any:
    if isinstance(code, list):
        return types.BaseTuple.from_types(list(map(decode, code[1:])), resolve_name(code[0]) if code[0] else None)
    name, *array = code.split()
    scalar = getattr(types, "boolean" if name == "bool" else name)
    return types.Array(scalar, int(array[0]), array[1], readonly="readonly" in array) if array else scalar


@cache
def _entries() -> dict[str, list[list[Any]]]:
    return json.loads(FILE.read_bytes())
