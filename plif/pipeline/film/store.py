"""Writing the measurements of a run, and the record of how they were made."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from plif.calibration import Calibration
from plif.io import write_table
from plif.io.labels import write_label_stack
from plif.io.names import file_names
from plif.io.records import write_json
from plif.pipeline.engine.checkpoints import Checkpoints
from plif.pipeline.film.batches import label_pages
from plif.pipeline.film.graph import Campaign, Measured
from plif.pipeline.film.tables import Tables
from plif.pipeline.inputs.conditions import Inputs
from plif.pipeline.inputs.setups import Setups
from plif.pipeline.results.corrections import CORRECTED, Corrections, other_frames
from plif.pipeline.results.film_folder import FORMAT_VERSION, MEASURED_TABLES
from plif.pipeline.results.profiles import PROFILES_FILE, write_profiles

SEGMENTER_FOLDER = "segmenter"


def setup_files(setups: Setups) -> dict[str, str]:
    """The file of each set-up. Numbered, as a set-up's name is the user's text."""
    return {name: f"calibration{f'_{n}' if n > 1 else ''}.json" for n, name in enumerate(setups.by_name, 1)}


def write_measurements(stage: Path, tables: Tables, campaign: Campaign, setups: Setups) -> None:
    for name in MEASURED_TABLES:
        write_table(getattr(tables, name), stage / f"{name}.csv")
    write_profiles(tables.profiles, stage / PROFILES_FILE, FORMAT_VERSION, tables.bands)
    for name, file in setup_files(setups).items():
        write_json(campaign.calibrations[name].to_dict(), stage / file)


def write_segmenter_masks(
    stage: Path, entries: list[dict[str, Any]], campaign: Campaign, checkpoints: Checkpoints
) -> None:
    """Keep what a segmenter made, so that frames can be inspected without it. Each entry learns of its stack."""
    files = file_names(campaign.conditions)
    for entry in entries:
        if measured := campaign.conditions.get(entry["name"]):
            shape, entry["masks"] = measured.given.shape, f"{SEGMENTER_FOLDER}/{files[entry['name']]}.tif"
            pages = (page for key in measured.batches for page in label_pages(checkpoints.load(key), shape))
            write_label_stack(pages, shape, stage / entry["masks"])


def describe_conditions(inputs: Inputs, setups: Setups, campaign: Campaign) -> list[dict[str, Any]]:
    """The conditions of ``run.json``."""
    conditions = []
    for row in inputs.table.to_dict("records"):
        name = row.pop("condition")
        entry = {"name": name, "given": _plain(row)}
        if name in campaign.conditions:
            frames, setup = inputs.frames[name], setups.of_condition[name]
            place = frames.path.relative_to(inputs.path).as_posix()
            entry |= {"path": place, "n_frames": len(frames), "setup": setup}
            entry |= _measured(campaign.conditions[name], campaign.calibrations[setup])
        conditions.append(entry)
    return conditions


def describe_corrections(corrections: Corrections, frames: pd.DataFrame) -> tuple[list[dict[str, str]], list[str]]:
    """The corrections of ``run.json``, which are those in the tables, and a warning of the others."""
    rows = frames[frames[CORRECTED]]
    used = list(zip(rows.condition, rows.source, strict=True))
    entries = [{"condition": name, "source": source, "stamp": corrections[name][source].stamp} for name, source in used]
    others = {one.path for some in corrections.values() for one in some.values()}
    return entries, other_frames(sorted(others - {corrections[name][source].path for name, source in used}))


def _measured(measured: Measured, stored: Calibration) -> dict[str, Any]:
    survey, whole = measured.survey, stored.to_dict()

    def changes(calibration: Calibration) -> dict[str, Any]:
        return {key: value for key, value in calibration.to_dict().items() if whole.get(key) != value}

    return {
        "facts": _plain(
            survey.facts
            | {"scale_uncertainty": survey.facts.get("scale_uncertainty", survey.calibration.scale_uncertainty)}
        ),
        "calibration": changes(survey.calibration),
        "survey": {"sources": survey.sources, "calibration": changes(measured.given), "wall_from": measured.wall_from},
    }


def _plain(values: dict[Any, Any]) -> dict[str, Any]:
    """JSON has no NaN."""
    return {key: None if isinstance(v, float) and not math.isfinite(v) else v for key, v in values.items()}
