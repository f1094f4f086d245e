"""The first stage: find the conditions and open their frames, reading next to no pixels."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from plif._wording import grouped
from plif.errors import FrameError, InputError
from plif.io import Frames, find_conditions, open_frames
from plif.io.listing import is_results, list_folder
from plif.settings import Settings

TARGET_FILE = "target.toml"


@dataclass(frozen=True)
class Inputs:
    """The frames of a campaign."""

    path: Path
    table: pd.DataFrame
    """One row per condition, with what the user said of it."""
    frames: dict[str, Frames]
    """By condition, in the table's order."""
    damaged: dict[str, Path]
    """Conditions of the table that cannot be opened at all."""
    warnings: tuple[str, ...]


def ingest(path: Path, settings: Settings, calib: Path | None = None) -> Inputs:
    """Open every condition under ``path``, which is absolute. One that is damaged does not stop the others."""
    campaign = find_conditions(path, settings.input)
    opened: dict[str, Frames] = {}
    faults: dict[str, FrameError] = {}
    section = settings.film  # The target, dark or flat frames, or the masks may lie among the conditions.
    companions = {place.resolve() for place in (calib, section.dark, section.flat, section.masks) if place}
    paths = {name: place for name, place in campaign.paths.items() if place.resolve() not in companions}
    if not paths:
        raise InputError(f"{path} holds only the target or the dark or flat frames. Give the frames of the flow.")
    for name, place in paths.items():
        try:
            opened[name] = open_frames(place, settings.input).for_measuring()
        except FrameError as error:
            faults[name] = error
    if not opened:
        raise next(iter(faults.values()))
    table = campaign.table[campaign.table.condition.isin(paths)].reset_index(drop=True)
    stated = table.condition.map({name: frames.frame_rate_hz for name, frames in opened.items()}).astype(float)
    if stated.notna().any():
        table["frame_rate_hz"] = table.get("frame_rate_hz", stated).fillna(stated)
    warnings = (
        *campaign.warnings,
        *grouped({name: frames.warnings for name, frames in opened.items()}),
        *(f"{name}: Nothing was measured. {error}" for name, error in faults.items()),
    )
    return Inputs(path, table, opened, {name: paths[name] for name in faults}, warnings)


def open_companion(path: Path, settings: Settings, **changes: Any) -> Frames:
    """Open a target, dark or flat image of the frames' camera. The frames' pattern holds only if it matches there."""
    if not path.is_dir() or not list_folder(path, settings.input.pattern).files:
        changes["pattern"] = "*"
    return open_frames(path, settings.input.model_copy(update=changes)).for_measuring()


def check_order(calib: Path | None, frames: Path) -> None:
    """Catch the target, the results or the whole experiment given as the frames, before they fail in a stranger way."""
    if is_results(frames):
        raise InputError(f"{frames} holds results of plif. Give the frames; `plif report` redoes a report.")
    if calib is not None and calib.exists() and _is_target(frames) and not _is_target(calib):
        raise InputError(f"{frames} looks like the calibration, and {calib} does not. Give the target first.")
    if (frames / "calib").is_dir() and (frames / "frames").is_dir():
        raise InputError(f"{frames} holds a whole experiment. Give its parts: {frames / 'calib'} {frames / 'frames'}")


def _is_target(path: Path) -> bool:
    if path.is_dir():
        return (path / TARGET_FILE).is_file()
    if path.suffix.lower() == ".json":
        return True
    # A lone image beside a target.toml; stacks of frames may lie beside one too, but not without the target.
    return (path.parent / TARGET_FILE).is_file() and list_folder(path.parent).files == [path.name]
