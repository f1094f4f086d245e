"""All sections together, and the messages for a wrong setting."""

import difflib
from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, ValidationError

from plif.errors import InputError
from plif.settings.base import Section
from plif.settings.calibration import CalibrationSettings
from plif.settings.film import FilmSettings
from plif.settings.input import InputSettings
from plif.settings.loop import LoopSettings
from plif.settings.optics import OpticsSettings
from plif.settings.piv import PivSettings
from plif.settings.report import ReportSettings
from plif.settings.rig import RigSettings
from plif.settings.statistics import StatisticsSettings


class Settings(Section):
    """Every setting of plif, in sections named as in the TOML file. Immutable: see ``replace``."""

    input: InputSettings = Field(default_factory=InputSettings)
    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings)
    optics: OpticsSettings = Field(default_factory=OpticsSettings)
    film: FilmSettings = Field(default_factory=FilmSettings)
    rig: RigSettings = Field(default_factory=RigSettings)
    statistics: StatisticsSettings = Field(default_factory=StatisticsSettings)
    report: ReportSettings = Field(default_factory=ReportSettings)
    piv: PivSettings = Field(default_factory=PivSettings)
    loop: LoopSettings = Field(default_factory=LoopSettings)

    def replace(self, **sections: Mapping[str, Any]) -> Self:
        """A copy with some keys changed.

        >>> Settings().replace(calibration={"wall": "left"}).calibration.wall
        'left'
        """
        values = self.model_dump(exclude_unset=True)
        for name, changes in sections.items():
            values[name] = {**values.get(name, {}), **changes} if isinstance(changes, Mapping) else changes
        return parse(type(self), values, "the settings")


def parse(model: Any, values: Mapping[str, Any], origin: str) -> Any:
    """Validate ``values``, and turn every fault into a sentence that names ``origin``."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = dict.fromkeys(_describe(fault) for fault in error.errors())
        raise InputError(f"In {origin}: {' '.join(faults)}") from None


def _describe(fault: Any) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] != "extra_forbidden":
        cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
        if isinstance(fault["input"], Mapping):
            return f"[{key}] is wrong: {cause}."
        return f"{key} = {fault['input']!r} is wrong: {cause[0].lower()}{cause[1:]}."
    homes: dict[str, list[str]] = {name: [f"the section [{name}]"] for name in Settings.model_fields}
    for name, section in Settings():
        for field in type(section).model_fields:
            homes.setdefault(field, []).append(f"{field} under [{name}]")
    nearest = difflib.get_close_matches(str(fault["loc"][-1]).lower(), homes, n=1)
    remedy = f"Did you mean {' or '.join(homes[nearest[0]])}?" if nearest else "docs/settings.md lists them all."
    return f"{key} is not a setting. {remedy}"
