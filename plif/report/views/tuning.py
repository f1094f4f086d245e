"""A few frames measured with the run's settings and with changed ones."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from plif import _flags
from plif.errors import InputError
from plif.io.paths import PathLike, absolute
from plif.pipeline.film.remeasure import same
from plif.pipeline.inputs.settings_files import save_settings
from plif.report.views import saving
from plif.report.views.canvas import SCREEN_DPI
from plif.report.views.choice import Key
from plif.report.views.inspection import Inspection
from plif.report.views.inspector import Inspector
from plif.report.views.look import Look
from plif.report.views.sheets import contact_sheet
from plif.settings import Settings

MOST_FRAMES = 12  # each is held in memory twice, with its steps
TILE_IN = 3.8
ALWAYS_SHOWN = ("thickness_mm", "droplet_count", "bubble_count")


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """Frames before and after a change of settings, from ``Results.tune``. It draws itself."""

    settings: Settings
    """Those of the run, with the changes."""
    before: tuple[Inspection, ...]
    after: tuple[Inspection, ...]
    warnings: tuple[str, ...]
    _changes: dict[str, Any]

    @property
    def table(self) -> pd.DataFrame:
        """Two rows per frame: ``condition``, ``frame``, ``settings`` (before or after), its numbers and ``flags``."""
        rows = [
            {"condition": one.condition, "frame": one.frame, "settings": when, **one.values}
            | {"flags": _flags.join(one.flags)}
            for pair in zip(self.before, self.after, strict=True)
            for when, one in zip(("before", "after"), pair, strict=True)
        ]
        table = pd.DataFrame(rows)
        return table[[*table.columns.drop("flags"), "flags"]]

    def save_settings(self, path: PathLike) -> Path:
        """Write ``settings`` as the TOML file that ``--config`` reads."""
        if absolute(path).suffix.lower() != ".toml":
            raise InputError(f"{path} is no name for a settings file. End it in .toml.")
        return save_settings(self.settings, path)

    def _headline(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self._changes.items()) or "no change"

    def __repr__(self) -> str:
        return f"<Tuning: {self._headline()}>\n{self._overview().to_string(index=False)}"

    def _overview(self) -> pd.DataFrame:
        moved = {name for pair in zip(self.before, self.after, strict=True) for name in _moved(*pair)}
        shown = {"condition", "frame", "settings", "flags", *ALWAYS_SHOWN, *moved}
        return self.table[[name for name in self.table if name in shown]]

    def _repr_html_(self) -> str:
        items = [
            replace(one, _label=label)
            for pair in zip(self.before, self.after, strict=True)
            for label, one in zip(("Before: ", "After: "), pair, strict=True)
        ]
        first = items[0]
        sheet = contact_sheet(
            items, len(items), first.calibration, first._look, columns=2, dpi=SCREEN_DPI, tile_in=TILE_IN
        )
        png = base64.b64encode(saving.to_png(saving.to_pixels(sheet))).decode("ascii")
        table = self._overview().to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return (
            f"<p><b>Tuning</b> {escape(self._headline())}</p>{table}"
            f'<img alt="Each frame before and after" src="data:image/png;base64,{png}">'
        )


def tune(run: Inspector, settings: Settings, keys: Sequence[Key], look: Look) -> Tuning:
    """Measure the frames ``keys`` as the ``run`` did, and with ``settings``."""
    if not 0 < len(keys) <= MOST_FRAMES:
        raise InputError(f"Tuning takes 1 to {MOST_FRAMES} frames, and got {len(keys)}. Choose some with on=[...].")
    old = run.results.settings
    changes = {
        f"{name}.{key}": value
        for name, section in settings
        for key, value in section
        if value != getattr(getattr(old, name), key)
    }
    for key, value in changes.items():
        if key.startswith("calibration.") and (key != "calibration.wall_px" or value is None):
            raise InputError(f"{key} = {value} needs the target to be fitted again. Try it with plif.calibrate.")
    changed = Inspector(run.results, frames=run.frames_path, settings=settings)
    before, after = (tuple(inspector.inspect(*key, look) for key in keys) for inspector in (run, changed))
    warnings = [f"{one._short_title}: {text}" for one in before for text in one.warnings]
    for condition in dict.fromkeys(condition for condition, _ in keys):
        known = run.survey_warnings(condition)
        warnings += [f"{condition}: {text}" for text in changed.survey_warnings(condition) if text not in known]
    if not any(_moved(*pair) or pair[0].flags != pair[1].flags for pair in zip(before, after, strict=True)):
        cause = "The changed settings make no difference to these frames" if changes else "No setting was changed"
        warnings.append(f"{cause}, so before and after are alike.")
    return Tuning(settings, before, after, tuple(warnings), changes)


def _moved(before: Inspection, after: Inspection) -> list[str]:
    """The columns that differ, or that only one has."""
    names = before.values.keys() | after.values.keys()
    both = before.values.keys() & after.values.keys()
    return [name for name in names if name not in both or not same(before.values[name], after.values[name])]
