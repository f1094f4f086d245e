"""``[optics]`` from the settings, a ``target.toml`` and a saved calibration, and the bore that goes with it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from plif.calibration import Calibration
from plif.errors import InputError
from plif.optics.rig import WATER_INDEX, check_complete
from plif.settings import Settings
from plif.settings.calibration import CalibrationSettings
from plif.settings.optics import OpticsSettings

INDICES = ("wall_refractive_index", "liquid_refractive_index")


def complete_optics(optics: OpticsSettings, section: CalibrationSettings) -> OpticsSettings | None:
    """With the indices of ``[calibration]``, which serve both. None if there is no ``[optics]``."""
    if not (stated := optics._stated):
        return None
    shared = section.model_dump(include=set(INDICES), exclude_none=True)
    for key, value in shared.items():
        if stated.get(key, value) != value:
            raise InputError(f"{key} is {stated[key]} under [optics] and {value} under [calibration]. Give it once.")
    optics = OpticsSettings.model_validate({INDICES[1]: WATER_INDEX} | shared | stated)
    check_complete(optics)
    return optics


def overridden(ours: Mapping[str, Any], theirs: Mapping[str, Any], origin: object) -> tuple[str, ...]:
    """A warning for each key that the user gave and that a file has otherwise."""
    return tuple(
        f"{key} = {value} was given and is used, but {origin} says {theirs[key]}."
        for key, value in ours.items()
        if theirs.get(key, value) != value
    )


def with_optics(calibration: Calibration, settings: Settings) -> tuple[Calibration, tuple[str, ...]]:
    """A finished calibration with the optics of the settings over its own, and warnings."""
    theirs = calibration._optics._stated if calibration._optics else {}
    ours = settings.optics._stated
    if theirs:
        ours = settings.calibration.model_dump(include=set(INDICES), exclude_none=True) | ours
    optics = complete_optics(OpticsSettings.model_validate(theirs | ours), settings.calibration)
    bore_mm = (settings.calibration.pipe_diameter_mm or calibration._bore_mm) if optics else None
    return replace(calibration, _optics=optics, _bore_mm=bore_mm), overridden(ours, theirs, "the calibration")
