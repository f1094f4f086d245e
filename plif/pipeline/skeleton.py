"""The stages that every kind of run goes through, in their order. Film and PIV runs fill in their own parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from dask.delayed import Delayed

from plif import stats
from plif.calibration import Calibration
from plif.io import Frames
from plif.io.paths import PathLike, absolute, describe
from plif.pipeline.engine.checkpoints import Arrays, Checkpoints, Job
from plif.pipeline.engine.choice import MAX_WAIT_S, local_workers, open_executor
from plif.pipeline.engine.compiling import compile_ahead
from plif.pipeline.engine.digest import digest
from plif.pipeline.engine.executor import Executor
from plif.pipeline.engine.progress import Progress
from plif.pipeline.inputs.conditions import Inputs, check_order, ingest
from plif.pipeline.inputs.reading import candidates
from plif.pipeline.inputs.references import check_references, load_references
from plif.pipeline.inputs.settings_files import to_record
from plif.pipeline.inputs.setups import Setups, calibrate_inputs, with_bores
from plif.pipeline.results.output import Output, check_output, claim
from plif.pipeline.results.record import new_record
from plif.pipeline.results.succession import dropped_settings, frame_marks, other_frames
from plif.settings import Settings

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Request:
    """What the user asked for. The paths of ``frames`` and ``out`` are absolute."""

    calib: PathLike | Calibration | None
    frames: Path
    out: Path
    settings: Settings
    workers: int | None
    scheduler: "PathLike | Client | None"
    progress: Progress
    max_wait_s: float = MAX_WAIT_S


@dataclass(frozen=True)
class Batch:
    """Work on some frames. ``function`` is called with the survey, and ``depends_on`` holds all else that shapes it."""

    function: "partial[Arrays]"
    depends_on: Any
    n_frames: int


@dataclass(frozen=True)
class Graph:
    """The tasks of one condition. The survey itself is large and stays on the workers; only its record is stored."""

    survey: Delayed
    record: Job
    batches: list[Job]

    @property
    def keys(self) -> list[str]:
        return [job.key for job in self.batches]


@dataclass(frozen=True)
class Run:
    """A run whose input has been checked, and which holds its results folder."""

    settings: Settings
    inputs: Inputs
    setups: Setups
    reference_stamps: dict[str, list[str]]
    executor: Executor
    output: Output
    progress: Progress

    @cached_property
    def checkpoints(self) -> Checkpoints:
        return Checkpoints(self.output.checkpoints, self.output.held.check)

    def graph(
        self,
        frames: Frames,
        survey: "partial[Any]",
        depends_on: Any,
        describe: Callable[[Any], Arrays],
        batches: Iterable[Batch],
    ) -> Graph:
        """``survey`` works on the ``candidates`` among ``frames``, and is called with the reference images."""
        task = partial(self.executor.task, reads=frames.path)
        key = digest(
            depends_on,
            self.reference_stamps,
            [frames.path, frames.shape, frames.dtype, frames.bit_depth],
            [frames.stamp(index) for index in candidates(len(frames))],
        )
        surveyed = task(survey, self._references)
        jobs = [Job(digest(key, one.depends_on), task(one.function, surveyed), one.n_frames) for one in batches]
        return Graph(surveyed, Job(key, task(partial(describe), surveyed)), jobs)

    def complete(self, graphs: Mapping[str, Graph], stage: str) -> dict[str, Arrays]:
        """Work out what the checkpoints lack. Returns each condition's record of its survey."""
        jobs = (job for graph in graphs.values() for job in (graph.record, *graph.batches))
        self.checkpoints.complete(jobs, self.executor, self.progress, stage)
        return {name: self.checkpoints.load(graph.record.key) for name, graph in graphs.items()}

    @cached_property
    def _references(self) -> Delayed:
        return self.executor.task(partial(load_references, self.settings))


class Stages(ABC):
    """What one kind of run does between calibrating and publishing."""

    kind: ClassVar[str]
    format_version: ClassVar[int]
    threads_only = False
    """Whether local work must stay in this process."""

    @abstractmethod
    def plan(self, request: Request, inputs: Inputs) -> None:
        """Take in what else this kind needs, and refuse it if it is wrong."""

    @abstractmethod
    def measure(self, run: Run) -> dict[str, list[str]]:
        """Survey and measure every condition. Returns the keys of each one's batches."""

    @abstractmethod
    def write(self, run: Run, stage: Path, record: dict[str, Any]) -> None:
        """Fill the empty folder ``stage`` with all results and the report. ``record`` begins its ``run.json``."""


def run_stages(request: Request, stages: Stages) -> None:
    """Ingest, calibrate, survey, measure and publish. All input is checked before any long work."""
    with compile_ahead(stages.kind, local_workers(request.workers, request.scheduler)):
        _run_stages(request, stages)


def _run_stages(request: Request, stages: Stages) -> None:
    calib, out, settings, progress = request.calib, request.out, request.settings, request.progress
    calib_path = None if calib is None or isinstance(calib, Calibration) else absolute(calib)
    check_output(out, stages.kind, stages.format_version)
    check_order(calib_path, request.frames)
    progress.stage("Opening the frames")
    inputs = ingest(request.frames, settings, calib_path)
    stats.check_conditions(inputs.table, settings)
    stages.plan(request, inputs)
    stamps = check_references(settings, (frames.shape for frames in inputs.frames.values()))
    progress.stage("Calibrating")
    setups = calibrate_inputs(calib, inputs, settings)
    inputs = with_bores(inputs, setups, settings)
    with (
        open_executor(
            request.workers,
            request.scheduler,
            progress,
            threads_only=stages.threads_only,
            max_wait_s=request.max_wait_s,
        ) as executor,
        claim(out, stages.kind, stages.format_version) as output,
    ):
        run = Run(settings, inputs, setups, stamps, executor, output, progress)
        batches = stages.measure(run)
        record = {
            **new_record(stages.kind, stages.format_version),
            "measurement_id": digest(batches),
            **to_record(settings),
            "inputs": {"calibration": calib_path and describe(calib_path, out), "frames": describe(inputs.path, out)},
            "frame_marks": frame_marks(inputs),
        }
        replaced = other_frames(output.previous, inputs, out)
        output.warnings += [*replaced, *dropped_settings(output.previous, settings)]
        with output.publish(keep_previous=bool(replaced)) as stage:
            stages.write(run, stage, record)
        run.checkpoints.prune()
