"""The task that measures a batch of frames."""

import numpy as np

from plif import _flags, film
from plif.io import Frames
from plif.pipeline.engine.checkpoints import Arrays, to_retry
from plif.pipeline.engine.digest import fingerprint
from plif.pipeline.film.survey import Surveyed
from plif.pipeline.inputs.reading import read_frame

BATCH_FRAMES = 50  # a fifth of a second: dask's cost vanishes, and little is lost with a worker


def measure_batch(frames: Frames, first: int, columns: tuple[str, ...], needs_wall: bool, surveyed: Surveyed) -> Arrays:
    """Measure the frames numbered from ``first``. With ``needs_wall``, wait for a second pass if none was found."""
    survey, n = surveyed.survey, len(frames)
    arrays = to_retry(surveyed.retry)
    if needs_wall and not (survey and survey.wall_found):
        return arrays
    values = np.full((n, len(columns)), np.nan)
    profiles = np.full((n, len(survey.axial_mm) if survey else 0), np.nan, np.float32)
    marks = np.zeros(n, np.uint64)
    flags, faults = [""] * n, []
    found: dict[str, list[np.ndarray]] = {"droplets": [], "bubbles": []}
    numbers = []
    for index in range(n):
        read = read_frame(frames, index)
        arrays |= to_retry(read.retry)
        if (image := read.image) is None:
            flags[index] = read.flag
            faults.append(read.fault)
        elif survey is None:
            flags[index] = _flags.WALL_NOT_FOUND
        else:
            try:
                result = film.measure(image, survey)
            except Exception as error:
                error.add_note(f"While measuring {frames.source(index)} of {frames.path}.")
                raise
            values[index] = [result.values[column] for column in columns]
            flags[index], profiles[index] = _flags.join(result.flags), result.profile_mm
            marks[index] = fingerprint(image)
            found["droplets"].append(result.droplets)
            found["bubbles"].append(result.bubbles)
            numbers.append(first + index)
    for kind, parts in found.items():
        arrays[kind] = np.concatenate([np.empty((0, len(film.OBJECT_COLUMNS))), *parts])
        arrays[f"{kind}_frame"] = np.repeat(np.array(numbers, np.int64), [len(part) for part in parts])
    texts = {"flags": np.array(flags, str), "faults": np.array(faults, str)}
    return arrays | texts | {"values": values, "profiles": profiles, "fingerprints": marks}
