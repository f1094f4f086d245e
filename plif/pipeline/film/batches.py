"""The task that measures a batch of frames."""

from collections.abc import Mapping

import numpy as np

from plif import _flags, film
from plif.io import Frames
from plif.io.labels import pack_labels
from plif.pipeline.engine.checkpoints import Arrays, to_retry
from plif.pipeline.engine.digest import fingerprint
from plif.pipeline.film.survey import Surveyed
from plif.pipeline.inputs.masks import Segmenter
from plif.pipeline.inputs.reading import read_frame
from plif.pipeline.results.corrections import Correction

BATCH_FRAMES = 50  # a fifth of a second: dask's cost vanishes, and little is lost with a worker


def measure_batch(
    frames: Frames,
    first: int,
    columns: tuple[str, ...],
    needs_wall: bool,
    corrections: Mapping[str, Correction],
    surveyed: Surveyed,
) -> Arrays:
    """Measure the frames numbered from ``first``. With ``needs_wall``, wait for a second pass if none was found."""
    survey, masks, n = surveyed.survey, surveyed.masks, len(frames)
    arrays = to_retry(surveyed.retry)
    if needs_wall and not (survey and survey.wall_found):
        return arrays
    values = np.full((n, len(columns)), np.nan)
    profiles = np.full((n, len(survey.axial_mm) if survey else 0), np.nan, np.float32)
    optics = "thickness_apparent_mm" in columns
    bands = profiles.copy() if optics else np.empty((n, 0), np.float32)
    marks, detached, corrected = np.zeros(n, np.uint64), np.zeros(n, bool), np.zeros(n, bool)
    flags, faults, pages = [""] * n, [], [b""] * n
    results: dict[int, film.Measurement] = {}
    for index in range(n):
        read = read_frame(frames, index)
        arrays |= to_retry(read.retry)
        if (image := read.image) is None:
            flags[index] = read.flag
            faults.append(read.fault)
        elif survey is None:
            flags[index] = _flags.WALL_NOT_FOUND
        else:
            labels = masks.labels(frames.source(index), image) if masks else None
            correction = corrections.get(frames.source(index))
            painted = correction.labels_for(image) if correction else None
            corrected[index] = painted is not None
            try:
                segmentation = segment(image, labels, survey, painted)
                results[first + index] = result = film.measure_frame(segmentation, survey)
            except Exception as error:
                error.add_note(f"While measuring {frames.source(index)} of {frames.path}.")
                raise
            values[index] = [result.values.get(column, np.nan) for column in columns]
            flags[index], profiles[index] = _flags.join(result.flags), result.profile_mm
            bands[index] = result.apparent_profile_mm[: bands.shape[1]]
            marks[index], detached[index] = fingerprint(image), segmentation._shapes.detached_px
            if labels is not None and isinstance(masks, Segmenter):
                pages[index] = pack_labels(labels)
    for kind, names in film.object_columns(optics=optics).items():
        parts = [getattr(result, kind) for result in results.values()]
        arrays[kind] = np.concatenate([np.empty((0, len(names))), *parts])
        arrays[f"{kind}_frame"] = np.repeat(np.array(list(results), np.int64), [len(part) for part in parts])
    arrays |= {"labels": np.frombuffer(b"".join(pages), np.uint8), "label_bytes": np.array(list(map(len, pages)))}
    texts = {"flags": np.array(flags, str), "faults": np.array(faults, str)}
    numbers = {"values": values, "profiles": profiles, "bands": bands}
    return arrays | texts | numbers | {"fingerprints": marks, "detached": detached, "corrected": corrected}


def segment(
    image: np.ndarray, labels: np.ndarray | None, survey: film.Survey, correction: np.ndarray | None = None
) -> film.Segmentation:
    """By the user's labels if there are any, and else by our finder; then with the user's correction of that."""
    found = film.segment_frame(image, survey) if labels is None else film.segment_mask(labels, image, survey)
    return found if correction is None else film.segment_corrected(correction, found, image, survey)


def label_pages(batch: Arrays, shape: tuple[int, int]) -> list[bytes]:
    """What a segmenter made of each frame, packed; all gas for a frame that it never saw."""
    pages = np.split(batch["labels"], np.cumsum(batch["label_bytes"])[:-1])
    return [page.tobytes() or pack_labels(np.zeros(shape, np.uint8)) for page in pages]
