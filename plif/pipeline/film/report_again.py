"""The statistics, maps and report of a finished run, made again without its frames."""

from collections.abc import Callable
from pathlib import Path

from plif.errors import InputError
from plif.pipeline.engine.threads import one_thread
from plif.pipeline.film.aggregate import write_statistics
from plif.pipeline.film.amend import amend
from plif.pipeline.results.edits import check_tables, newer_conditions
from plif.pipeline.results.exclusions import (
    EXCLUSIONS_FILE,
    add_exclusions,
    resolve_exclusions,
    standing_exclusions,
)
from plif.pipeline.results.film_folder import FORMAT_VERSION, KIND, ResultsFolder
from plif.pipeline.results.output import claim
from plif.pipeline.results.profiles import PROFILES_FILE
from plif.pipeline.results.succession import changed_settings
from plif.settings import Settings

MEASURING_SECTIONS = ("input", "calibration", "optics", "film")
# Pictures that show frames or targets, which `plif report` does not have.
PICTURES = ("figures/calibration", "figures/overlay_")


def report_again(
    out: Path,
    changes: Settings,
    exclude: Path | None,
    report: Callable[[ResultsFolder], object],
    *,
    frames: Path | None = None,
    redraw: Callable[[ResultsFolder], object] | None = None,
) -> None:
    """Aggregate, map and report from the stored measurements, with the settings given in ``changes``.

    Corrections that the tables lack are measured from ``frames``, and then ``redraw`` makes the overlays anew.
    """
    ResultsFolder(out)  # Refuses another folder before the claim writes into it.
    if exclude is not None and not exclude.is_file():
        raise InputError(f"The list of exclusions {exclude} does not exist. Check its path.")
    with one_thread(), claim(out, KIND, FORMAT_VERSION) as output:
        old = ResultsFolder(out)
        settings = _changed(old.settings, changes, optics="thickness_apparent_mm" in old.frames)
        check_tables(old)
        new = amend(old, frames)
        if exclude is not None:
            add_exclusions(out, resolve_exclusions(exclude, old.frames), old.frames)
        excluded, faults = standing_exclusions(out / EXCLUSIONS_FILE, old.frames, old.warnings)
        record = new.record | {"settings_reported": changed_settings(old.record, settings)}
        keep = [] if new.measured else [*(f"{name}.csv" for name in new.tables), PROFILES_FILE]
        pictures = PICTURES[:1] if new.measured and redraw else PICTURES
        keep += [*old.record["setups"].values(), *(n for n in old.record.get("files", ()) if n.startswith(pictures))]
        keep += [entry["masks"] for entry in old.record["conditions"] if "masks" in entry]
        with output.publish(keep=(name for name in keep if (out / name).is_file())) as stage:
            if new.measured:
                new.write(stage)
            warnings = [*faults, *new.warnings, *newer_conditions(old)]
            results = write_statistics(stage, record, new.tables, new.profile, excluded, settings, warnings)
            if new.measured and redraw:
                redraw(results)
            report(results)


def _changed(stored: Settings, changes: Settings, *, optics: bool) -> Settings:
    given = changes.model_dump(exclude_unset=True)
    for name in MEASURING_SECTIONS:
        for key in given.pop(name, {}):
            old, new = (getattr(getattr(settings, name), key) for settings in (stored, changes))
            if old != new and not (isinstance(old, Path) and isinstance(new, Path) and old.name == new.name):
                raise InputError(
                    f"{key} under [{name}] was {old} in the run and is now {new}. It changes the measurement, "
                    "so run `plif run` again."
                )
    settings = stored.replace(**given)
    if (optics or stored.film.mirror_correction) and settings.rig.pipe_diameter_mm != stored.rig.pipe_diameter_mm:
        raise InputError("The mirror correction depends on pipe_diameter_mm under [rig], so run `plif run` again.")
    return settings
