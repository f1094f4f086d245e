"""The dask graph of a PIV campaign: one survey per condition, then its pairs in batches or as an ensemble."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from plif.io import Frames
from plif.pipeline.engine.checkpoints import Job
from plif.pipeline.engine.digest import digest, fingerprint
from plif.pipeline.inputs.reading import candidates
from plif.pipeline.piv.batches import BATCH_PAIRS, add_passes, correlate_batch, measure_pairs, outline_batch
from plif.pipeline.piv.pairs import Pairs
from plif.pipeline.piv.survey import PivSurveyRecord, Work, describe_piv_survey, read_piv_survey, survey_condition
from plif.pipeline.skeleton import Batch, Graph, Run
from plif.piv._grid import Grid, make_grid
from plif.piv._pair import Measure, bounding_box

ENSEMBLE_PARTS = 16  # each holds one pass's sums in memory
# Settings that only act after the vectors are found.
AFTER_MEASURING = {"piv": {"text", "viscosity_m2_s"}}


@dataclass(frozen=True)
class Plan:
    """A condition whose input has been checked."""

    frames: Frames
    pairs: Pairs
    work: Work


@dataclass(frozen=True, eq=False)
class Correlated:
    """A condition whose batches are in the checkpoints."""

    survey: PivSurveyRecord
    grid: Grid
    batches: list[str]
    ensemble: dict[str, np.ndarray] | None
    """The one field of an ensemble."""


def correlate_campaign(run: Run, plans: dict[str, Plan]) -> dict[str, Correlated]:
    section = run.settings.piv
    graphs = {name: _graph(run, name, plan) for name, plan in plans.items()}
    done = {}
    for name, arrays in run.complete(graphs, "Masking" if section.ensemble else "Correlating").items():
        record = read_piv_survey(arrays)
        grid = make_grid(record.calibration, section, in_film=record.in_film)
        mean = _ensemble(run, name, plans[name], graphs[name], grid) if section.ensemble else None
        done[name] = Correlated(record, grid, graphs[name].keys, mean)
    return done


def _graph(run: Run, name: str, plan: Plan) -> Graph:
    frames, settings, calibration = plan.frames, run.settings, run.setups.calibration(name)
    shaping = settings.model_dump(mode="json", include={"input", "calibration", "film", "piv"}, exclude=AFTER_MEASURING)
    if calibration._optics:  # the bore in the condition's row of the table wins
        row = run.inputs.table.set_index("condition").reindex(columns=["pipe_diameter_mm"]).loc[name]
        if row.pipe_diameter_mm > 0:
            settings = settings.replace(rig={"pipe_diameter_mm": float(row.pipe_diameter_mm)})
        shaping["bore_mm"] = settings.rig.pipe_diameter_mm
    survey = partial(survey_condition, frames.select(candidates(len(frames))), calibration, settings)
    function = outline_batch if settings.piv.ensemble else correlate_batch
    batches = (
        Batch(partial(function, work, settings.piv), work.stamps(), 2 * len(work))
        for work in _split(plan.work, BATCH_PAIRS)
    )
    return run.graph(frames, survey, (shaping, calibration.to_dict()), describe_piv_survey, batches)


def _ensemble(run: Run, name: str, plan: Plan, graph: Graph, grid: Grid) -> dict[str, np.ndarray]:
    """Each pass needs the field of the one before, so each is a graph, and a checkpoint, of its own."""
    section, shape = run.settings.piv, plan.frames.shape
    packed = np.bitwise_and.reduce([run.checkpoints.load(key)["always_masked"] for key in graph.keys])
    masked = np.unpackbits(packed, count=shape[0] * shape[1]).reshape(shape) > 0
    if masked.all():
        return grid.empty()
    box = bounding_box(masked[None])
    marks: list[int] = []  # of the passes so far, on which the next depends
    parts = _split(plan.work, -(-len(plan.work) // ENSEMBLE_PARTS))

    def gather(measure: Measure) -> np.ndarray:
        task = partial(run.executor.task, reads=plan.frames.path)
        sums = [task(partial(measure_pairs, work, section, measure, box), graph.survey) for work in parts]
        job = Job(digest(graph.keys, marks), run.executor.task(partial(add_passes), *sums))
        run.checkpoints.complete([job], run.executor, run.progress, f"Correlating {name}, pass {len(marks) + 1}")
        total = run.checkpoints.load(job.key)["total"]
        marks.append(fingerprint(total))
        return total

    return grid.velocities(gather, box, masked)


def _split(work: Work, size: int) -> list[Work]:
    return [work.part(range(first, min(first + size, len(work)))) for first in range(0, len(work), size)]
