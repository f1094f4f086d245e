"""Calibrating on its own, to check a target or to save the result."""

from pathlib import Path

import numpy as np

from plif._wording import some
from plif.api.progress import warn
from plif.calibration import Calibration
from plif.errors import InputError
from plif.io.paths import PathLike, absolute
from plif.pipeline.inputs.settings_files import as_settings
from plif.pipeline.inputs.setups import odd_scale
from plif.pipeline.inputs.targets import (
    PICTURE_SUFFIX,
    Setup,
    check_destination,
    fit_setup,
    load_setups,
    save_calibration,
)
from plif.settings import Settings
from plif.settings.base import WallSide


def calibrate(
    calib: PathLike | np.ndarray,
    *,
    dot_spacing_mm: float | None = None,
    wall: WallSide | None = None,
    settings: Settings | PathLike | None = None,
    out: PathLike | None = None,
) -> Calibration:
    """Fit the map from pixels to millimetres on a dot target.

    Parameters
    ----------
    calib
        A target image as a file or a 2-D array, a folder of shots of one pose, or a saved ``calibration.json``.
    dot_spacing_mm
        Wins over ``settings``, which win over a ``target.toml`` beside the images.
    wall
        The side of the frame that the wall is on; it wins likewise.
    settings
        A ``Settings``, or the path of a TOML file.
    out
        A ``.json`` file to save the calibration in. A picture of the fit goes beside it, as ``NAME_check.png``.

    Examples
    --------
    >>> calibration = plif.calibrate("sample_data/calib")
    >>> axial_mm, wall_distance_mm = calibration.to_world(150, 200)
    >>> print(calibration.wall_side, f"{wall_distance_mm:.1f}")
    right 0.4
    """
    settings = as_settings(settings, calibration={"dot_spacing_mm": dot_spacing_mm, "wall": wall})
    if settings.calibration.pixel_size_mm is not None:
        raise InputError("pixel_size_mm is for frames without a target. Leave it out of the settings to calibrate.")
    if out is not None:
        check_destination(absolute(out))
    setup = _setup(calib, settings)
    if out is not None:
        from plif.report.calibration import save_calibration_picture

        save_calibration_picture(setup.calibration, setup.image, picture_path(save_calibration(setup.calibration, out)))
    warn([*setup.warnings, *odd_scale(setup.calibration), *setup.calibration.warnings])
    return setup.calibration


def picture_path(out: Path) -> Path:
    return out.with_name(out.stem + PICTURE_SUFFIX)


def _setup(calib: PathLike | np.ndarray, settings: Settings) -> Setup:
    if isinstance(calib, np.ndarray):
        return fit_setup([calib], settings)
    setups = load_setups(absolute(calib), settings)
    if len(setups) > 1:
        raise InputError(f"{calib} holds the set-ups {some(list(setups))}. Calibrate each of their folders on its own.")
    return next(iter(setups.values()))
