"""Settings files: TOML in, TOML out."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomli_w

from plif.errors import InputError
from plif.io import atomic_path, read_toml
from plif.io.paths import PathLike, absolute
from plif.io.records import check_version
from plif.settings import Settings
from plif.settings.model import parse

FORMAT_VERSION = 2  # Version 1 only lacks keys, columns and files, so it is read as it is.


def load_settings(path: PathLike) -> Settings:
    """Read a TOML file of settings. Paths in it count from its own folder."""
    path = absolute(path)
    if not path.is_file():
        fault = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"The settings file {path} {fault}. Check its path.")
    values = dict(read_toml(path))
    check_version(values.pop("format_version", 1), FORMAT_VERSION, path)
    return _with_paths(parse(Settings, values, str(path)), lambda given: path.parent / given.expanduser())


def save_settings(settings: Settings, path: PathLike) -> Path:
    """Write the settings that were given, as the TOML file that ``--config`` and ``load_settings`` read."""
    path = absolute(path)

    def nearby(given: Path) -> Path:
        return given.relative_to(path.parent) if given.is_relative_to(path.parent) else given

    values = _with_paths(as_settings(settings), nearby).model_dump(mode="json", exclude_unset=True, exclude_none=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as temporary:
        temporary.write_text(tomli_w.dumps({"format_version": FORMAT_VERSION, **values}), "utf-8", newline="\n")
    return path


def as_settings(settings: Settings | PathLike | None, **sections: dict[str, Any]) -> Settings:
    """Defaults, then ``settings``, then those keys of ``sections`` that are not None. All paths become absolute."""
    if isinstance(settings, dict):
        settings = parse(Settings, settings, "the settings")
    if not isinstance(settings, Settings):
        settings = Settings() if settings is None else load_settings(settings)
    given = {name: {key: value for key, value in keys.items() if value is not None} for name, keys in sections.items()}
    return _with_paths(settings.replace(**{name: keys for name, keys in given.items() if keys}), absolute)


def to_record(settings: Settings) -> dict[str, Any]:
    """Every setting for ``run.json``, and which of them the user gave."""
    given = [f"{name}.{key}" for name, section in settings for key in sorted(section.model_fields_set)]
    return {"settings": settings.model_dump(mode="json"), "settings_given": given}


def from_record(record: dict[str, Any], origin: Path) -> Settings:
    """The settings of a stored run, even where a default has changed since."""
    defaults = Settings().model_dump(mode="json")
    values = {
        name: {
            key: value
            for key, value in keys.items()
            if f"{name}.{key}" in record["settings_given"] or value != defaults.get(name, {}).get(key)
        }
        for name, keys in record["settings"].items()
    }
    return parse(Settings, {name: keys for name, keys in values.items() if keys}, str(origin))


def _with_paths(settings: Settings, change: Callable[[Path], Path]) -> Settings:
    paths = {name: {key: change(v) for key, v in section if isinstance(v, Path)} for name, section in settings}
    return settings.replace(**{name: keys for name, keys in paths.items() if keys})
