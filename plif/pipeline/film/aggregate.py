"""The stages that need no frames: statistics per condition, the onset and the regimes."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plif import stats
from plif.io import write_table
from plif.io.records import RUN_FILE, write_json
from plif.pipeline.inputs.settings_files import to_record
from plif.pipeline.results.film_folder import FORMAT_VERSION, ResultsFolder, conditions_table
from plif.settings import Settings
from plif.settings.report import SIMULATED_FILE


def write_statistics(
    stage: Path,
    record: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    profile: Callable[[str], tuple[np.ndarray, np.ndarray]],
    excluded: pd.DataFrame,
    settings: Settings,
    warnings: list[str],
) -> ResultsFolder:
    """Complete the folder ``stage``, which holds the measurements, and open it."""
    conditions = conditions_table(record)
    statistics = stats.aggregate(
        conditions,
        tables["frames"],
        tables["droplets"],
        tables["bubbles"],
        profile,
        settings,
        excluded=frozenset(zip(excluded.condition, excluded.frame, strict=True)),
    )
    for name, table in statistics.tables.items():
        write_table(table, stage / f"{name}.csv")
    warnings = [*warnings, *_two_bores(conditions, settings), *statistics.warnings]
    additions = {
        "format_version": FORMAT_VERSION,
        "simulated": bool(record.get("simulated")) or settings.report.simulated or _marked(record),
        "tables": list(statistics.tables),
        "excluded": excluded.to_dict("records"),
        "warnings": {**record["warnings"], "statistics": warnings},
        "notes": list(statistics.notes),
    }
    write_json(record | to_record(settings) | additions, stage / RUN_FILE)
    return ResultsFolder(stage, tables=tables)


def _marked(record: dict[str, Any]) -> bool:
    frames = Path(record["inputs"]["frames"]["absolute"])
    return any(os.path.isfile(folder / SIMULATED_FILE) for folder in (frames, frames.parent))  # noqa: PTH113 (never raises)


def _two_bores(conditions: pd.DataFrame, settings: Settings) -> list[str]:
    """A warning, if the bore was given for the calibration alone and the flow is reckoned with the default."""
    bore_mm, rig = settings.calibration.pipe_diameter_mm, settings.rig
    in_table = "pipe_diameter_mm" in conditions and conditions.pipe_diameter_mm.notna().all()
    if bore_mm in (None, rig.pipe_diameter_mm) or in_table or rig._stated_bore_mm:
        return []
    return [
        f"pipe_diameter_mm = {bore_mm:g} under [calibration] serves only the fit of the refraction. Velocities and "
        f"Reynolds numbers use {rig.pipe_diameter_mm:g} mm. Give it under [rig] too."
    ]
