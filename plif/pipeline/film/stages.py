"""A film run: survey, measure, aggregate, map and report."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from plif.errors import InputError
from plif.pipeline.engine.processes import WorkerProcesses
from plif.pipeline.film.aggregate import write_statistics
from plif.pipeline.film.caveats import scale_warnings
from plif.pipeline.film.graph import measure_campaign
from plif.pipeline.film.store import (
    SEGMENTER_FOLDER,
    describe_conditions,
    describe_corrections,
    setup_files,
    write_measurements,
    write_segmenter_masks,
)
from plif.pipeline.film.tables import collect
from plif.pipeline.film.walls import lost_wall
from plif.pipeline.inputs.conditions import Inputs
from plif.pipeline.inputs.masks import Masks, Segmenter, SegmentFunction, find_masks
from plif.pipeline.inputs.setups import Setups
from plif.pipeline.results.corrections import find_corrections
from plif.pipeline.results.exclusions import (
    EXCLUSIONS_FILE,
    follow_exclusions,
    read_exclusions,
)
from plif.pipeline.results.film_folder import FORMAT_VERSION, KIND, MEASURED_TABLES, ResultsFolder
from plif.pipeline.skeleton import Request, Run, Stages


class FilmStages(Stages):
    kind, format_version = KIND, FORMAT_VERSION

    def __init__(
        self, report: Callable[[ResultsFolder, Setups, WorkerProcesses], None], segmenter: SegmentFunction | None = None
    ) -> None:
        self._report, self._segmenter = report, None if segmenter is None else Segmenter(segmenter)
        # Another process would import the function anew, without what the user's script has set up for it.
        self.threads_only = segmenter is not None

    def plan(self, request: Request, inputs: Inputs) -> None:
        read_exclusions(request.out / EXCLUSIONS_FILE, inputs.frames)  # for its errors, before any long work
        self._corrections, self._unused = find_corrections(
            request.out, inputs.frames, lambda name: map(inputs.frames[name].source, range(len(inputs.frames[name])))
        )
        self._masks: Mapping[str, Masks] = dict.fromkeys(inputs.frames, self._segmenter) if self._segmenter else {}
        if folder := request.settings.film.masks:
            if self._segmenter:
                raise InputError(f"Both a segmenter and the masks {folder} were given. Leave one out.")
            if folder.resolve().is_relative_to(request.out.resolve() / SEGMENTER_FOLDER):
                raise InputError(f"This run would replace the masks {folder}. Copy them out of {request.out} first.")
            self._masks = find_masks(folder, inputs.path, inputs.frames)

    def measure(self, run: Run) -> dict[str, list[str]]:
        if self._segmenter and run.executor.remote:
            self._segmenter.pickled()  # for its clear error
        self._campaign = measure_campaign(run, self._masks, self._corrections)
        return {name: measured.batches for name, measured in self._campaign.conditions.items()}

    def write(self, run: Run, stage: Path, record: dict[str, Any]) -> None:
        inputs, setups, output, campaign = run.inputs, run.setups, run.output, self._campaign
        run.progress.stage("Writing the tables")
        measured = collect(inputs, campaign, run.checkpoints, run.settings)
        write_measurements(stage, measured, campaign, setups)
        warnings = [*output.warnings, *inputs.warnings]
        warnings += [*setups.warnings, *scale_warnings(campaign), *campaign.warnings, *measured.warnings]
        warnings += lost_wall(measured.frames, run.settings)
        record |= {"setups": setup_files(setups), "conditions": describe_conditions(inputs, setups, campaign)}
        if self._segmenter:
            write_segmenter_masks(stage, record["conditions"], campaign, run.checkpoints)
        record["warnings"] = {"measurement": warnings}
        excluded, faults = follow_exclusions(output.path, measured.frames)
        record["corrections"], foreign = describe_corrections(self._corrections, measured.frames)
        faults += [*self._unused, *foreign]
        run.progress.stage("Working out the statistics")
        tables, profile = {name: getattr(measured, name) for name in MEASURED_TABLES}, measured.profiles.__getitem__
        results = write_statistics(stage, record, tables, profile, excluded, run.settings, faults)
        run.progress.stage("Drawing the report")
        self._report(results, setups, run.executor.processes)
