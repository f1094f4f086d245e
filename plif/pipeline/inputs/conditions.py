"""The first stage: find the conditions and open their frames, reading next to no pixels."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plif._wording import grouped, listed
from plif.errors import FrameError, InputError
from plif.io import Frames, find_conditions, open_frames, open_mask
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
            opened[name] = open_condition(place, settings)
        except FrameError as error:
            faults[name] = error
    if not opened:
        raise next(iter(faults.values()))
    table = campaign.table[campaign.table.condition.isin(paths)].reset_index(drop=True)
    stated = table.condition.map({name: frames.frame_rate_hz for name, frames in opened.items()}).astype(float)
    given = table.reindex(columns=["frame_rate_hz"]).frame_rate_hz.notna().set_axis(table.condition)
    if stated.notna().any():
        table["frame_rate_hz"] = table.get("frame_rate_hz", stated).fillna(stated)
    warnings = (
        *campaign.warnings,
        *grouped({name: _warnings(frames, given[name]) for name, frames in opened.items()}),
        *_copies(opened),
        *_mask_warnings(section.ignore_mask),
        *(f"{name}: Nothing was measured. {error}" for name, error in faults.items()),
    )
    return Inputs(path, table, opened, {name: paths[name] for name in faults}, warnings)


def open_condition(path: Path, settings: Settings) -> Frames:
    """The frames as a run measures them, with their bits aligned as those of the dark frame are."""
    frames = open_frames(path, settings.input)
    shifted, spare = frames._recipe.padding_bits, frames._recipe.padding_bits or frames._sample.empty_bits
    if settings.film.dark and spare and frames._sample.black > 0 and not settings.input.invert:
        with suppress(InputError):  # The check of the reference images reports it.
            dark = open_companion(settings.film.dark, settings)
            ratio = frames._sample.black / max(dark._sample.black / 2**dark._recipe.padding_bits, 1e-9)
            # Only one of the two may state its depth, or the dark frame may be a mean of stored counts.
            wanted = spare if np.log2(ratio) > spare / 2 else 0
            if wanted != shifted and dark._sample.black > 0:
                recipe = replace(frames._recipe, padding_bits=wanted)
                frames = replace(frames, bit_depth=16 - wanted, _recipe=recipe)
    return frames.for_measuring()


def _warnings(frames: Frames, rate_is_given: bool) -> list[str]:
    """A video's rate is doubted whenever the results rest on it."""
    doubt = frames._sample.rate_doubt
    return [text for text in frames.warnings if text != doubt] + [doubt] * (bool(doubt) and not rate_is_given)


def _copies(opened: dict[str, Frames]) -> list[str]:
    """A warning for conditions that share frames: noise makes every real frame unique."""
    holders: dict[int, list[str]] = {}
    for name, frames in opened.items():
        for mark in frames._sample.marks:
            holders.setdefault(mark, []).append(name)
    return [
        f"The conditions {listed(names)} hold identical frames, so they are copies and not repeats of the experiment. "
        "Each is measured and counts in the maps. Move the copy out of the folder."
        for names in sorted({tuple(names) for names in holders.values() if len(names) > 1})
    ]


def _mask_warnings(path: Path | None) -> tuple[str, ...]:
    try:
        return open_mask(path).warnings if path else ()
    except InputError:  # The check of the reference images reports it.
        return ()


def open_companion(path: Path, settings: Settings, **changes: Any) -> Frames:
    """Open a target, dark or flat image of the frames' camera. The frames' pattern holds only if it matches there."""
    if not path.is_dir() or not list_folder(path, settings.input.pattern).files:
        changes["pattern"] = "*"
    if settings.input.split_exposures and settings.input.exposure == "both":
        changes["exposure"] = "first"  # The second is open for much longer.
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
