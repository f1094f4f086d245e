"""The dask graph of a campaign: one survey per condition, then its frames in batches."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from plif import film
from plif._wording import grouped
from plif.calibration import Calibration
from plif.io import Frames
from plif.pipeline.film.batches import BATCH_FRAMES, measure_batch
from plif.pipeline.film.survey import SurveyRecord, describe_survey, read_survey, survey_frames, with_bore
from plif.pipeline.film.walls import moved_walls, other_side, usual_wall
from plif.pipeline.inputs.masks import Masks
from plif.pipeline.inputs.reading import candidates
from plif.pipeline.results.corrections import Correction, Corrections
from plif.pipeline.skeleton import Batch, Graph, Run


@dataclass(frozen=True)
class Measured:
    """One condition whose batches are in the checkpoints."""

    given: Calibration
    """What the survey started from."""
    wall_from: str | None
    """The condition whose wall it took, having shown none."""
    survey: SurveyRecord
    batches: list[str]


@dataclass(frozen=True)
class Campaign:
    """Every condition that could be opened."""

    conditions: dict[str, Measured]
    calibrations: dict[str, Calibration]
    """By set-up, with the wall that its frames usually show."""
    warnings: tuple[str, ...]


def measure_campaign(run: Run, masks: Mapping[str, Masks], corrections: Corrections) -> Campaign:
    """Conditions that show no wall, such as dry ones, wait for a second pass with the wall of the others."""
    inputs, setups = run.inputs, run.setups
    start = {name: (setups.calibration(name), None) for name in inputs.frames}
    done = _pass(run, masks, corrections, start, "Measuring", needs_wall=True)
    again: dict[str, tuple[Calibration, str | None]] = {}
    calibrations, warnings = {}, []
    for setup, original in setups.by_name.items():
        surveys = {name: done[name].survey for name in done if setups.of_condition[name] == setup}
        usual = usual_wall(surveys)
        calibrations[setup] = surveys[usual].calibration if usual else original.calibration
        if usual and not surveys[usual].facts.get("hidden_below_mm"):  # guided light begins where the film lets it
            warnings += moved_walls(surveys, usual)
        again |= {name: (calibrations[setup], usual) for name, survey in surveys.items() if not survey.wall_found}
    if again:
        done |= _pass(run, masks, corrections, again, "Measuring where no wall was seen", needs_wall=False)
    notes = {name: _warnings(inputs.frames[name], setups.calibration(name), one) for name, one in done.items()}
    return Campaign(done, calibrations, (*warnings, *grouped(notes)))


def _pass(
    run: Run,
    masks: Mapping[str, Masks],
    corrections: Corrections,
    starts: Mapping[str, tuple[Calibration, str | None]],
    stage: str,
    *,
    needs_wall: bool,
) -> dict[str, Measured]:
    graphs = {
        name: _graph(
            run, name, given, masks.get(name), corrections.get(name, {}), keep_wall=bool(donor), needs_wall=needs_wall
        )
        for name, (given, donor) in starts.items()
    }
    records = run.complete(graphs, stage)
    return {
        name: Measured(given, donor, read_survey(records[name], given), graphs[name].keys)
        for name, (given, donor) in starts.items()
    }


def _graph(
    run: Run,
    name: str,
    given: Calibration,
    masks: Masks | None,
    corrections: Mapping[str, Correction],
    *,
    keep_wall: bool,
    needs_wall: bool,
) -> Graph:
    frames, table = run.inputs.frames[name], run.inputs.table
    settings = with_bore(run.settings, table[table.condition == name].to_dict("records")[0])
    chosen, optics = frames.select(candidates(len(frames))), given._optics is not None
    depends_on = (
        settings.model_dump(mode="json", include={"input", "calibration", "film"}),
        (settings.film.mirror_correction or optics) and settings.rig.pipe_diameter_mm,
        given.to_dict(),
        keep_wall,
        _mask_stamps(masks, chosen),
    )
    survey = partial(survey_frames, chosen, given, settings, keep_wall, masks)
    columns, batches = film.frame_columns(settings, optics=optics, far=True), []
    for first in range(0, len(frames), BATCH_FRAMES):
        some = frames.select(range(len(frames))[first : first + BATCH_FRAMES])
        stamps = [some.stamp(index) for index in range(len(some))] + _mask_stamps(masks, some)
        sources = map(some.source, range(len(some))) if corrections else ()
        own = {source: corrections[source] for source in sources if source in corrections}
        stamps += [f"{source} {correction.stamp}" for source, correction in own.items()]
        work = partial(measure_batch, some, first, columns, needs_wall, own)
        batches.append(Batch(work, (needs_wall, first, stamps), len(some)))
    return run.graph(frames, survey, depends_on, describe_survey, batches)


def _mask_stamps(masks: Masks | None, frames: Frames) -> list[str]:
    return [masks.stamp(frames.source(index)) for index in range(len(frames))] if masks else []


def _warnings(frames: Frames, given: Calibration, measured: Measured) -> list[str]:
    found = list(measured.survey.warnings)
    if not measured.survey.facts.get("far_wall"):  # A target across the whole pipe serves both walls.
        found += other_side(given, measured.survey.calibration)
    if measured.wall_from and measured.survey.sources:
        found.append(f"The frames show no wall, so that of {measured.wall_from} is used.")
    if frames.exposures == 2:
        found.append(
            'Both exposures of each double frame count as frames. For one, set exposure = "first" under [input].'
        )
    return found
