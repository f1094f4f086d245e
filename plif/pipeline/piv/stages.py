"""A PIV run: pair, survey, correlate, average and report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from plif import flow
from plif._wording import grouped
from plif.errors import InputError
from plif.io import write_table
from plif.io.names import file_names
from plif.io.records import RUN_FILE, write_json
from plif.pipeline.engine.checkpoints import Checkpoints
from plif.pipeline.inputs.conditions import Inputs
from plif.pipeline.piv.graph import Correlated, Plan, correlate_campaign
from plif.pipeline.piv.pairs import pair_frames
from plif.pipeline.piv.store import Destination, store_condition
from plif.pipeline.piv.survey import lay_out_work
from plif.pipeline.results.piv_folder import FORMAT_VERSION, KIND, PivResults
from plif.pipeline.skeleton import Request, Run, Stages
from plif.settings import Settings
from plif.stats.flow_state import ZERO_CELSIUS_K, flow_state


class PivStages(Stages):
    kind, format_version = KIND, FORMAT_VERSION

    def __init__(self, report: Callable[[PivResults], object]) -> None:
        self._report = report

    def plan(self, request: Request, inputs: Inputs) -> None:
        settings = request.settings
        if settings.piv.dt_s is None:
            raise InputError(
                "The time between a pair's exposures is not known. Give it as in --dt 50us, or dt_s under [piv]."
            )
        self._state = flow_state(inputs.table, settings.rig).set_axis(inputs.table.condition)
        self._plans = {}
        for name, frames in inputs.frames.items():
            pairs = pair_frames(frames, settings.piv, self._state.frame_rate_hz[name])
            self._plans[name] = Plan(frames, pairs, lay_out_work(frames, pairs.indices, settings))

    def measure(self, run: Run) -> dict[str, list[str]]:
        self._done = correlate_campaign(run, self._plans)
        return {name: one.batches for name, one in self._done.items()}

    def write(self, run: Run, stage: Path, record: dict[str, Any]) -> None:
        run.progress.stage("Writing the fields")
        record["conditions"], found = _store(
            stage, record, self._plans, self._done, run.checkpoints, self._state, run.settings
        )
        record["warnings"] = [*run.output.warnings, *run.inputs.warnings, *run.setups.warnings, *grouped(found)]
        write_json(record, stage / RUN_FILE)
        run.progress.stage("Drawing the report")
        self._report(PivResults(stage))


def _store(
    stage: Path,
    record: dict[str, Any],
    plans: dict[str, Plan],
    done: dict[str, Correlated],
    checkpoints: Checkpoints,
    state: pd.DataFrame,
    settings: Settings,
) -> tuple[list[dict[str, Any]], dict[str, list[str]]]:
    """Write all but ``run.json`` and the report. Returns the record's conditions, and the warnings of each."""
    entries, warnings, section = [], {}, settings.piv
    tables: dict[str, list[pd.DataFrame]] = {}
    (stage / "calibrations").mkdir()
    for name, file in file_names(plans).items():
        plan, survey = plans[name], done[name].survey
        water = flow.water(state.temperature_c[name] + ZERO_CELSIUS_K, 1000 * state.pressure_kpa[name])
        viscosity = section.viscosity_m2_s or float(water.viscosity_pa_s / water.density_kg_m3)
        destination = Destination(stage, file, record["measurement_id"])
        stored = store_condition(destination, plan, done[name], checkpoints, section, viscosity)
        masks = [kind for kind, used in (("film", survey.in_film), ("file", section.mask_file)) if used]
        stored.tables["summary"] = stored.tables["summary"].assign(
            pairing=plan.pairs.pairing, mask=" and ".join(masks) or "none", **state.loc[name, ["vsg_m_s", "vsl_m_s"]]
        )
        for kind, table in stored.tables.items():
            tables.setdefault(kind, []).append(table.assign(condition=name)[["condition", *table]])
        write_json(survey.calibration.to_dict(), stage / "calibrations" / f"{file}.json")
        entries.append({"name": name, "fields": f"fields/{file}.nc", "calibration": f"calibrations/{file}.json"})
        warnings[name] = [
            *plan.pairs.warnings,
            *plan.work.warnings,
            *survey.warnings,
            *survey.calibration.warnings,
            *stored.warnings,
        ]
    for kind, parts in tables.items():
        write_table(pd.concat([part for part in parts if len(part)] or parts[:1]), stage / f"{kind}.csv")
    return entries, warnings
