"""A run's segmentation, for other programs: as ImageJ ROIs, and as label images."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from plif import _flags
from plif._wording import counted
from plif.api.progress import show_progress, warn
from plif.api.results import Results
from plif.errors import InputError
from plif.io.labels import write_labels
from plif.io.paths import PathLike, absolute
from plif.io.roi_frames import file_stem
from plif.io.rois import import_roifile, write_areas
from plif.pipeline.engine.progress import Progress
from plif.pipeline.film.remeasure import Remeasurer
from plif.pipeline.inputs.masks import mask_name


def export_rois(
    results: Results | PathLike, out: PathLike, *, condition: str | None = None, every: int = 1, progress: bool = False
) -> list[Path]:
    """Write the film's outlines into the folder ``out``, one archive for ImageJ's ROI Manager per condition.

    ``condition`` chooses one; ``every=20`` takes frames 0, 20, 40 and so on. Frames that are dry or were not measured
    have no outline. An archive that exists is never replaced. Needs the frames. Returns the archives' paths.
    """
    import_roifile()
    results, out = results if isinstance(results, Results) else Results(results), absolute(out)
    chosen = _chosen(results, condition, every)
    table = chosen[chosen.thickness_mm > 0]
    groups = {out / f"{name}.zip": rows for name, rows in table.groupby("condition", sort=False)}
    if not groups:
        raise InputError(f"None of the chosen frames of {results.path} has a film. Choose others.")
    if taken := [path for path in groups if path.exists()]:
        raise InputError(f"{taken[0]} exists, and may hold your own corrections. Choose another folder.")
    remeasurer = Remeasurer(results, frames=results._frames_path)
    for rows in groups.values():
        remeasurer.image(rows.condition.iloc[0], rows.frame.iloc[0])  # missing frames show before anything is written
    try:
        out.mkdir(parents=True, exist_ok=True)
        with show_progress(progress) as shown:
            shown.stage("Outlining", total=len(table))
            for path, rows in groups.items():
                write_areas(_outlines(remeasurer, rows, shown), path)
    except OSError as error:
        raise InputError(f"{out} cannot be written ({error.strerror}). Choose another folder.") from error
    if empty := [name for name in chosen.condition.unique() if name not in set(table.condition)]:
        warn([f"There is no archive for {', '.join(empty)}, where none of the chosen frames has a film."])
    return list(groups)


def export_masks(
    results: Results | PathLike, out: PathLike, *, condition: str | None = None, every: int = 1, progress: bool = False
) -> list[Path]:
    """Write what was found as label images into the folder ``out``, named and laid out as ``--masks`` takes them.

    ``condition`` and ``every`` are those of ``export_rois``. A frame that cannot be read gets a mask of gas. A file
    that exists is never replaced. Needs the frames. Returns the images' paths.

    Examples
    --------
    >>> [path.name for path in plif.export_masks("results", "masks", condition="air800_water16", every=10)]
    ['B00001.png', 'B00011.png']
    """
    results, out = results if isinstance(results, Results) else Results(results), absolute(out)
    table = _chosen(results, condition, every)
    table = table[table.condition.isin([entry["name"] for entry in results.record["conditions"] if "survey" in entry])]
    paths = [out / row.condition / f"{mask_name(row.source)}.png" for row in table.itertuples()]
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]} exists, and may hold your own corrections. Choose another folder.")
    remeasurer = Remeasurer(results, frames=results._frames_path)
    try:
        with show_progress(progress) as shown:
            shown.stage("Drawing the masks", total=len(table))
            for path, row in zip(paths, table.itertuples(), strict=True):
                if {_flags.UNREADABLE, _flags.WRONG_SIZE}.intersection(_flags.split(row.flags)):
                    labels = np.zeros(results.calibration_for(row.condition).shape, np.uint8)
                else:
                    labels = remeasurer.measure(row.condition, row.frame).segmentation.labels()
                write_labels(labels, path)
                shown.advance(1)
    except OSError as error:
        raise InputError(f"{out} cannot be written ({error.strerror}). Choose another folder.") from error
    if doubtful := int(table.thickness_mm.isna().sum()):
        warn([f"The masks of {counted(doubtful, 'frame')} that the run could not measure may be wrong. Check them."])
    return paths


def _chosen(results: Results, condition: str | None, every: int) -> pd.DataFrame:
    if not isinstance(every, int | np.integer) or every < 1:
        raise InputError(f"every is {every!r}; give a whole number of at least 1.")
    table = results.frames[results.frames.frame % every == 0]
    return table if condition is None else table[table.condition == results._entry(condition)["name"]]


def _outlines(remeasurer: Remeasurer, rows: pd.DataFrame, progress: Progress) -> Iterator[tuple[str, int, np.ndarray]]:
    for condition, frame, source in zip(rows.condition, rows.frame, rows.source, strict=True):
        label = file_stem(source) or f"slice{frame + 1}"
        for number, outline in enumerate(remeasurer.measure(condition, frame).segmentation.outlines_px):
            yield f"{label} film{number + 1}", frame + 1, outline
        progress.advance(1)
