"""Pins what programs may rely on. A released line of public_surface.txt is never changed or removed.

After adding a name, rewrite the list with: python tests/test_public_surface.py
"""

import dataclasses
import enum
import inspect
from pathlib import Path

import typer

import plif
from plif.cli.app import app

PINNED = Path(__file__).with_name("public_surface.txt")


def arguments(name, function):
    """A line for each, with its place if it may be given by position, and whether it must be given."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name not in ("self", "cls") and not parameter.name.startswith("_"):
            how = "keyword" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else f"place {place}"
            needed = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
            yield f"{name}({parameter.name}) {how}{', required' * needed}"


def members(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in kind)
        return
    ours = [base for base in kind.__mro__ if base.__module__.startswith("plif")]
    found = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    for key in sorted(key for key in found if not key.startswith(("_", "model_"))):
        yield f"{name}.{key}"
        if inspect.isfunction(method := getattr(kind, key, None)) or inspect.ismethod(method):
            yield from arguments(f"{name}.{key}", method)
    if dataclasses.is_dataclass(kind) and name.count(".") > 1:  # Those of plif itself are only handed out.
        yield from arguments(name, kind)


def names(module):
    for key in module.__all__:
        name, value = f"{module.__name__}.{key}", getattr(module, key)
        yield name
        if inspect.ismodule(value):
            yield from names(value)
        elif inspect.isclass(value):
            yield from members(name, value)
        elif callable(value):
            yield from arguments(name, value)


def commands(name, command):
    yield f"$ {name}"
    for parameter in command.params:
        yield from (f"$ {name} {flag}" for flag in parameter.opts + parameter.secondary_opts if flag.startswith("-"))
    for key, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {key}", inner)


def surface():
    settings = (f"[{name}] {key}" for name, section in plif.Settings() for key in type(section).model_fields)
    return sorted({*names(plif), *commands("plif", typer.main.get_command(app)), *settings})


def test_nothing_is_lost_and_nothing_is_added_by_accident():
    pinned, now = set(PINNED.read_text("utf-8").splitlines()), set(surface())
    assert sorted(pinned - now) == [], "programs rely on these"
    assert sorted(now - pinned) == [], "pin these, or make them private"


def test_every_public_name_is_documented(root):
    text = "".join(page.read_text("utf-8") for page in root.glob("docs/*.md"))
    modules = (plif, plif.figures, plif.flow, plif.piv, plif.simulate)
    whole = [module for module in modules if f"::: {module.__name__}\n" in text]  # The site lists these in full.
    words = [name for module in modules if module not in whole for name in module.__all__]
    words += [line.split()[-1] for line in surface() if line.startswith("$")]
    assert sorted({word for word in words if word not in text}) == []


def test_a_run_writes_every_released_column(root, sample_results):
    for frozen in (root / "tests/fixtures/v1/results").glob("[!e]*.csv"):  # exclusions.csv is the user's
        then, now = (
            path.read_text("utf-8").partition("\n")[0].split(",") for path in (frozen, sample_results / frozen.name)
        )
        assert [column for column in now if column in then] == then


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n", "utf-8", newline="\n")
