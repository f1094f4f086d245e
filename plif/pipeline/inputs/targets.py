"""Calibrations from what CALIB names: target images, a saved file, or a folder of set-ups."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import cv2
import numpy as np

from plif._wording import size
from plif.calibration import Calibration, Framing, calibrate_dots, calibrate_images, reframed, with_user_wall
from plif.calibration.prior import USUAL_RADIUS_MM
from plif.errors import InputError
from plif.io import read_table, read_toml
from plif.io.listing import is_results, list_folder
from plif.io.paths import PathLike, absolute
from plif.io.records import RUN_FILE, read_json, write_json
from plif.optics import Rig, target_view
from plif.pipeline.engine.threads import one_thread
from plif.pipeline.inputs.conditions import TARGET_FILE, open_companion
from plif.pipeline.inputs.optics import INDICES, complete_optics, overridden, with_optics
from plif.settings import Settings
from plif.settings.calibration import CalibrationSettings
from plif.settings.model import parse
from plif.settings.optics import OpticsSettings

CALIBRATION_FILE = "calibration.json"
PICTURE_SUFFIX = "_check.png"  # not plain .png, which could be the target's own image
MAX_SHOTS = 32  # more shots of one pose no longer lower the error
DOT_COLUMNS = ("x_px", "y_px", "x_mm", "y_mm")
WITHIN_TARGET = 0.99  # of a frame's area
_FIT_KEYS = {"dot_spacing_mm", "layout", "dots"}


@dataclass(frozen=True)
class Setup:
    """One position of the camera."""

    calibration: Calibration
    image: np.ndarray | None = field(default=None, repr=False)
    """A shot of the target, for the picture."""
    warnings: tuple[str, ...] = ()
    """About the files; the calibration has its own."""
    section: CalibrationSettings = field(default_factory=CalibrationSettings)
    """The settings, with those of its ``target.toml``."""

    def for_frames(self, shape: tuple[int, int], what: str) -> "Setup":
        """With the crop and binning of the settings. `what` starts the sentence that refuses another size."""
        calibration, image = self.calibration, self.image
        if (framing := Framing.of(self.section)) is None:
            if shape == calibration.shape:
                return self
            raise InputError(
                f"{what} {size(shape)}, but the calibration is for {size(calibration.shape)}. Use a target taken "
                "with the same camera, crop and binning, or state how they differ with crop_origin_px and binning "
                "under [calibration]."
            )
        change = framing.within(calibration._framing)
        low, high = change.crop_origin_px, change.crop_origin_px + change.binning * shape[::-1]
        seen = np.prod(np.maximum(np.minimum(high, calibration.shape[::-1]) - np.maximum(low, 0), 0) / (high - low))
        warnings = self.warnings
        if seen < WITHIN_TARGET:
            fault = f"By crop_origin_px and binning under [calibration], {1 - seen:.0%} of each frame lies outside"
            if not seen:
                raise InputError(f"{fault} the target's image. Give [x, y] in the target's pixels.")
            warnings += (f"{fault} the target's image, where the scale is extrapolated. Check both.",)
        if image is not None:
            matrix = np.column_stack([np.diag(change.binning), change.to_image(np.zeros(2))])
            image = cv2.warpAffine(image, matrix, shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        calibration = with_user_wall(reframed(calibration, shape, framing), self.section)
        return Setup(calibration, image, warnings, self.section)


def load_setups(path: Path, settings: Settings) -> dict[str, Setup]:
    """Every set-up under ``path``, by the name of its folder or file."""
    if not path.exists():
        raise InputError(f"The calibration {path} does not exist. Give a target image, its folder or a saved .json.")
    if path.suffix.lower() == ".toml" or path.name == RUN_FILE:
        raise InputError(f"{path} is neither a target image nor a calibration. Give its folder, {path.parent}.")
    if path.is_file() or _shots(path):
        return {path.stem if path.is_file() else path.name: _setup(path, settings)}
    if (path / CALIBRATION_FILE).is_file():
        return {path.name: _setup(path / CALIBRATION_FILE, settings)}
    found = {}
    for entry in sorted(entry for entry in path.iterdir() if not entry.name.startswith(".")):
        if entry.is_dir() and _shots(entry):
            found[entry.name] = entry
        elif (entry / CALIBRATION_FILE).is_file() and not (entry / RUN_FILE).exists():
            found[entry.name] = entry / CALIBRATION_FILE
        elif entry.suffix.lower() == ".json":
            found.setdefault(entry.stem, entry)
    if not found:
        raise InputError(f"{path} holds no image of a target. Put one there, or give --pixel-size and no CALIB.")
    return {name: _setup(place, settings) for name, place in found.items()}


def load_calibration(path: PathLike) -> Calibration:
    """Read a ``calibration.json``."""
    path = absolute(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a saved .json file, or fit a target with plif.calibrate.")
    values = read_json(path)
    try:
        return Calibration.from_dict(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_calibration(calibration: Calibration, path: PathLike) -> Path:
    """Write a ``calibration.json``. No other kind of file is overwritten."""
    path = absolute(path)
    check_destination(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_json(calibration.to_dict(), path)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from error
    return path


def check_destination(path: Path) -> None:
    if path.suffix.lower() != ".json" or path.is_dir():
        raise InputError(f"A calibration is saved as a .json file, which {path} is not. Give another name.")
    if is_results(path.parent) and re.fullmatch(r"calibration(_\d+)?", path.stem.lower()):
        raise InputError(f"{path} belongs to the results in that folder. Save the calibration elsewhere.")
    if path.exists() and path.stat().st_size and b'"lens"' not in path.read_bytes():
        raise InputError(f"{path} exists and is not a calibration. Give another name, so that it is not lost.")


def saved_setup(calibration: Calibration, settings: Settings) -> Setup:
    """A calibration that is fitted already."""
    unused = sorted(key for key in _FIT_KEYS if getattr(settings.calibration, key) is not None)
    warnings = (f"The calibration is a finished one, so {' and '.join(unused)} had no effect.",) if unused else ()
    if Framing.of(settings.calibration) is None:  # Else wall_px is in pixels that are not yet the calibration's.
        calibration = with_user_wall(calibration, settings.calibration)
    calibration, changed = with_optics(calibration, settings)
    return Setup(calibration, None, (*warnings, *changed), settings.calibration)


def fit_setup(images: list[np.ndarray], settings: Settings, *, origin: Path | None = None) -> Setup:
    """Fit on the shots of a target, or on the user's own dots."""
    section, view, bore_mm = settings.calibration, None, settings.calibration.pipe_diameter_mm
    if optics := complete_optics(settings.optics, section):
        known = {"pipe_diameter_mm": bore_mm or settings.rig._stated_bore_mm}
        section = section.model_copy(update=known | optics.model_dump(include=set(INDICES)))
        view = target_view(Rig.of(optics, section.pipe_diameter_mm or 2 * USUAL_RADIUS_MM))
    if section.wall_px and (framing := Framing.of(section)):
        section = section.model_copy(update={"wall_px": framing.to_image(np.array(section.wall_px)).tolist()})
    dots = read_table(section.dots, numbers=DOT_COLUMNS, required=DOT_COLUMNS) if section.dots else None
    try:
        with one_thread():
            fitted = (
                calibrate_images(images, section, view)
                if dots is None
                else calibrate_dots(dots, images[0].shape, section, view)
            )
    except InputError as error:
        raise InputError(f"{section.dots or origin or 'The target'}: {error}") from None
    warnings = () if dots is None else tuple(dots.attrs["warnings"])
    fitted = replace(fitted, _optics=optics, _bore_mm=bore_mm if optics else None)
    return Setup(fitted, images[0], warnings, settings.calibration)


def _setup(path: Path, settings: Settings) -> Setup:
    if path.suffix.lower() == ".json" and path.is_file():
        return saved_setup(load_calibration(path), settings)
    settings, warnings = with_target_file(path, settings)
    if settings.calibration.dot_spacing_mm is None and settings.calibration.dots is None:
        folder = path if path.is_dir() else path.parent
        raise InputError(
            f"The dot spacing of {path} is not known, and is never guessed. Give it as in --dot-spacing 0.125mm, or "
            f"write dot_spacing_mm = 0.125 into {folder / TARGET_FILE}."
        )
    setup = fit_setup(_read_shots(path, settings), settings, origin=path)
    return replace(setup, warnings=(*warnings, *setup.warnings))


def _shots(folder: Path, pattern: str = "*") -> list[Path]:
    """The image files in a folder, less the pictures that ``plif calibrate`` may have left there."""
    return [folder / name for name in list_folder(folder, pattern).files if not name.endswith(PICTURE_SUFFIX)]


def _read_shots(path: Path, settings: Settings) -> list[np.ndarray]:
    images: list[np.ndarray] = []
    for file in (_shots(path, settings.input.pattern) or _shots(path)) if path.is_dir() else [path]:
        # The target is lit by white light, so the frames' colour channel and bit depth do not apply.
        stack = open_companion(file, settings, channel="auto", bit_depth=None, invert=False)
        images += [stack[index] for index in range(min(len(stack), MAX_SHOTS - len(images)))]
        if len(images) == MAX_SHOTS:
            break
    return images


def with_target_file(path: Path, given: Settings) -> tuple[Settings, tuple[str, ...]]:
    """The settings over those of the nearest ``target.toml``: beside the images, or one folder up for all set-ups."""
    folders = [path, path.parent] if path.is_dir() else [path.parent]
    file = next((folder / TARGET_FILE for folder in folders if (folder / TARGET_FILE).is_file()), None)
    if file is None:
        return given, ()
    values = dict(read_toml(file))
    if isinstance(values.get("calibration"), dict):  # Written as in a settings file.
        values.update(values.pop("calibration"))
    optics = parse(Settings, {"optics": values.pop("optics", {})}, str(file)).optics._stated
    stated = parse(CalibrationSettings, values, str(file))
    if stated.pixel_size_mm is not None:
        raise InputError(f"In {file}: pixel_size_mm is for frames without a target. Remove it.")
    if stated.dots:
        stated = stated.model_copy(update={"dots": file.parent / stated.dots})
    ours, theirs = (
        section.model_dump(exclude_unset=True, exclude_none=True) for section in (given.calibration, stated)
    )
    warnings = overridden(ours | given.optics._stated, theirs | optics, file)
    sections = {
        "calibration": parse(CalibrationSettings, theirs | ours, str(file)),
        "optics": OpticsSettings.model_validate(optics | given.optics._stated),
    }
    return given.model_copy(update=sections), warnings
