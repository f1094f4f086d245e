"""The tasks that read, mask and correlate pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from plif import _flags
from plif.pipeline.engine.checkpoints import Arrays, to_retry
from plif.pipeline.inputs.reading import read_frame
from plif.pipeline.piv.survey import PivSurvey, Work
from plif.piv._grid import Grid, runs_along_rows
from plif.piv._liquid import find_liquid, particles
from plif.piv._pair import Box, Measure, bounding_box, prepare
from plif.piv._passes import Status
from plif.piv._profiles import SUMS, pair_sums
from plif.piv._tracks import NO_SPOTS, track
from plif.piv._vectors import checked
from plif.settings.piv import PivSettings

BATCH_PAIRS = 10  # a second or two, and a few megabytes of fields
OF_PAIRS = (*SUMS, "n_tracks", "tracks", "guide")


@dataclass(frozen=True, eq=False)
class Loaded:
    """A pair as it is correlated. One with flags has no images."""

    height_mm: np.ndarray
    """Of the film on the grid, midway between the exposures; NaN where it is not known."""
    flags: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    retry: bool = False
    images: tuple[np.ndarray, ...] = ()
    masked: np.ndarray = field(default_factory=lambda: np.empty(0))
    spots: tuple[np.ndarray, ...] = (NO_SPOTS, NO_SPOTS)
    """The particles beside the wall."""
    optics_error_mm: float = 0.0

    def without_images(self) -> "Loaded":
        return replace(self, images=(), masked=np.empty(0))


def load_pairs(work: Work, settings: PivSettings, survey: PivSurvey) -> Iterator[Loaded]:
    axial_mm = survey.grid.axial_mm
    unknown = np.full(len(axial_mm), np.nan)
    for first in range(0, len(work.frames), 2):
        read = [read_frame(stack, k) for stack in (work.frames, work.masks) if stack for k in (first, first + 1)]
        if bad := [one for one in read if one.image is None]:
            flags = tuple(dict.fromkeys(one.flag for one in bad))
            yield Loaded(unknown, flags, tuple(one.fault for one in bad), any(one.retry for one in bad))
            continue
        a, b, *masks = (one.image for one in read if one.image is not None)
        if np.array_equal(a, b) and np.ptp(a) > 0:  # it would give a flawless 0 m/s
            yield Loaded(unknown, (_flags.DUPLICATE,))
            continue
        masked = checked(a, b, (masks[0], masks[1]) if masks else None)[2] | survey.masked
        images = [np.nan_to_num(image, posinf=0, neginf=0) for image in (a, b)]
        height_mm, error_mm, spots = unknown, 0.0, Loaded.spots
        if survey.film:
            liquids = [find_liquid(image, survey.film, survey.glare, settings.margin_px) for image in images]
            if flags := tuple(dict.fromkeys(liquids[0].flags + liquids[1].flags)):
                yield Loaded(unknown, flags)
                continue
            masked |= [liquid.masked for liquid in liquids]
            middle = (liquids[0].height_mm + liquids[1].height_mm) / 2
            height_mm = np.interp(axial_mm, survey.film.axial_mm, middle, np.nan, np.nan)
            error_mm = (liquids[0].error_mm + liquids[1].error_mm) / 2
        if survey.strip:
            spots = tuple(map(survey.strip.spots, images, masked))
        if survey.stuck is not None:
            images = [image - survey.stuck for image in images]
        if survey.film:
            images = [particles(image, wall_along_rows=runs_along_rows(survey.calibration)) for image in images]
        yield Loaded(height_mm, images=tuple(images), masked=masked, spots=spots, optics_error_mm=error_mm)


def correlate_batch(work: Work, settings: PivSettings, survey: PivSurvey) -> Arrays:
    """The field of each pair, down to the last row that holds a vector, and its sums for the profiles."""
    grid, fields, sums, notes = survey.grid, [], [], []
    for loaded in load_pairs(work, settings, survey):
        found = grid.empty()
        if not loaded.flags and not loaded.masked.all():
            box = bounding_box(loaded.masked)
            pair = prepare(loaded.images[0], loaded.images[1], loaded.masked, box)
            found = grid.velocities(pair.gather, box, loaded.masked[0] | loaded.masked[1])
        fields.append(found)
        sums.append(sum_pair(found, grid, loaded.height_mm, loaded.spots))
        notes.append(loaded.without_images())
    depth = max(used_rows(found["status"]) for found in fields)
    arrays = {name: np.stack([found[name][:depth] for found in fields]) for name in fields[0]}
    return arrays | join(sums) | _notes(notes, survey)


def sum_pair(field: Arrays, grid: Grid, height_mm: np.ndarray, spots: Sequence[np.ndarray]) -> Arrays:
    """``OF_PAIRS`` for one pair. Each has a first axis along which ``join`` lays pairs end to end."""
    tracks, guide = track(spots[0], spots[1], field, grid)
    sums = pair_sums(field, grid, height_mm) | {"n_tracks": np.array(len(tracks)), "guide": guide}
    return {name: part[None] for name, part in sums.items()} | {"tracks": tracks}


def join(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def outline_batch(work: Work, settings: PivSettings, survey: PivSurvey) -> Arrays:
    """What an ensemble needs of these pairs before its passes: flags, heights, spots, and where any has liquid."""
    always, notes = np.ones(survey.calibration.shape, bool), []
    for loaded in load_pairs(work, settings, survey):
        if not loaded.flags:
            always &= loaded.masked.any(axis=0)
        notes.append(loaded.without_images())
    spots = [one for loaded in notes for one in loaded.spots]
    arrays = {"spots": np.concatenate(spots), "n_spots": np.array([len(one) for one in spots])}
    return arrays | {"always_masked": np.packbits(always)} | _notes(notes, survey)


def measure_pairs(work: Work, settings: PivSettings, measure: Measure, box: Box, survey: PivSurvey) -> Arrays:
    """One pass of an ensemble over some of its pairs."""
    total, retry = np.zeros((), np.float32), survey.retry
    for loaded in load_pairs(work, settings, survey):
        retry |= loaded.retry
        if not loaded.flags:
            total = total + measure(prepare(loaded.images[0], loaded.images[1], loaded.masked, box, sparse=True))
    return {"total": total} | to_retry(retry)


def add_passes(*parts: Arrays) -> Arrays:
    merged = {name: value for part in parts for name, value in part.items()}
    return merged | {"total": np.asarray(sum(part["total"] for part in parts))}


def used_rows(status: np.ndarray) -> int:
    """How many rows from the wall hold all that is not masked; at least one."""
    return int(np.flatnonzero((status != Status.MASKED).any(axis=-1)).max(initial=0)) + 1


def _notes(pairs: list[Loaded], survey: PivSurvey) -> Arrays:
    arrays = {
        "thickness_mm": np.array([pair.height_mm for pair in pairs], np.float32),
        "optics_error_mm": np.array([pair.optics_error_mm for pair in pairs]),
        "flags": np.array([_flags.join(pair.flags) for pair in pairs], str),
        "faults": np.array([fault for pair in pairs for fault in pair.faults], str),
    }
    return arrays | to_retry(survey.retry or any(pair.retry for pair in pairs))
