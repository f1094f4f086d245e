"""From the batches of a campaign to its tables of frames and objects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plif import _flags, film
from plif._wording import grouped
from plif.pipeline.engine.checkpoints import RETRY, Arrays, Checkpoints
from plif.pipeline.film.graph import Campaign
from plif.pipeline.inputs.conditions import Inputs
from plif.pipeline.results.corrections import CORRECTED
from plif.pipeline.results.profiles import Profiles
from plif.settings import Settings

DECIMALS = 6  # a nanometre; rounded before any statistics, so that the stored tables give the same ones
PIXEL_DECIMALS = 2
SMALL_DECIMALS = 3  # of ratios that describe one object
DETACHED = "Some film in the masks or corrections is not joined to the wall, and is left out. Label droplets 3."


@dataclass(frozen=True)
class Tables:
    frames: pd.DataFrame
    droplets: pd.DataFrame
    bubbles: pd.DataFrame
    spots: pd.DataFrame
    profiles: Profiles
    bands: dict[str, np.ndarray]
    """The profiles of the bright band, if any set-up has optics."""
    warnings: tuple[str, ...]


def collect(inputs: Inputs, campaign: Campaign, checkpoints: Checkpoints, settings: Settings) -> Tables:
    """Join the batches in the order of the frames, whichever finished first."""
    optics = {name: measured.given._optics is not None for name, measured in campaign.conditions.items()}
    far = any(measured.survey.facts.get("far_wall") for measured in campaign.conditions.values())
    columns = list(film.frame_columns(settings, optics=any(optics.values()), far=far))
    parts: dict[str, list[pd.DataFrame]] = {"frames": [], "droplets": [], "bubbles": [], "spots": []}
    profiles: Profiles = {}
    warnings, notes, bands = [], {}, {}
    unreadable = {CORRECTED: False, "flags": _flags.UNREADABLE}
    for name in inputs.table.condition:
        if name in inputs.damaged:
            row = {"condition": name, "frame": 0, "source": inputs.damaged[name].name}
            parts["frames"].append(pd.DataFrame([row | dict.fromkeys(columns, np.nan) | unreadable]))
            profiles[name] = np.empty(0), np.empty((1, 0), np.float32)
            continue
        measured, frames = campaign.conditions[name], inputs.frames[name]
        joined = _join([checkpoints.load(key) for key in measured.batches])
        own = film.frame_columns(settings, optics=optics[name], far=True)
        table = pd.DataFrame(rounded(joined["values"], DECIMALS), columns=own).reindex(columns=columns)
        if any(optics.values()):
            bands[name] = joined["bands" if optics[name] else "profiles"]
            table["thickness_apparent_mm"] = table["thickness_apparent_mm" if optics[name] else "thickness_mm"]
        table.insert(0, "source", [frames.source(index) for index in range(len(frames))])
        table[CORRECTED] = joined["corrected"]
        parts["frames"].append(keyed(table.assign(flags=_with_duplicates(joined)), name, np.arange(len(frames))))
        for kind in ("droplets", "bubbles", "spots"):
            parts[kind].append(keyed(object_table(joined[kind]), name, joined[f"{kind}_frame"]))
        profiles[name] = measured.survey.axial_mm, joined["profiles"]
        if len(faults := joined["faults"]):
            warnings.append(f"{name}: {len(faults)} of {len(frames)} frames could not be used. The first: {faults[0]}")
        if joined["detached"].any():
            notes[name] = [DETACHED]
    warnings += grouped(notes)
    tables = {kind: pd.concat(some, ignore_index=True) for kind, some in parts.items()}
    return Tables(with_counts(tables.pop("frames")), **tables, profiles=profiles, bands=bands, warnings=tuple(warnings))


def object_table(objects: np.ndarray) -> pd.DataFrame:
    """Droplets, bubbles or spots, without the digits that mean nothing: there may be millions."""
    table = {}
    for name, values in zip(film.BUBBLE_COLUMNS, objects.T, strict=False):
        decimals = {"mm": DECIMALS, "px": PIXEL_DECIMALS}.get(name.rpartition("_")[2], SMALL_DECIMALS)
        table[name] = values.astype(bool) if name in ("at_edge", "in_sheet") else rounded(values, decimals)
    return pd.DataFrame(table)


def with_counts(frames: pd.DataFrame) -> pd.DataFrame:
    """Counts as whole numbers, or as floats with NaN where some frame has none: the types that pandas reads."""
    counts = [name for name in frames if name.endswith("_count")]
    return frames.astype({name: int if frames[name].notna().all() else float for name in counts})


def _join(batches: list[Arrays]) -> Arrays:
    return {
        name: np.concatenate([batch[name] for batch in batches]) for name in batches[0] if name not in (RETRY, "labels")
    }


def rounded(values: np.ndarray, decimals: int) -> np.ndarray:
    return values.round(decimals) + 0.0  # The sum turns -0.0 into 0.0.


def keyed(table: pd.DataFrame, condition: str, frames: np.ndarray | int) -> pd.DataFrame:
    table.insert(0, "frame", frames)
    table.insert(0, "condition", pd.Series(condition, table.index, dtype=str))
    return table


def _with_duplicates(joined: Arrays) -> list[str]:
    """Flag each frame that has the pixels of an earlier one."""
    marks = joined["fingerprints"]
    repeated = pd.Series(marks).duplicated().to_numpy() & (marks != 0)
    return [
        _flags.join([*_flags.split(flags), _flags.DUPLICATE]) if again else flags
        for flags, again in zip(joined["flags"].tolist(), repeated, strict=True)
    ]
