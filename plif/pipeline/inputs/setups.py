"""The second stage: give each condition the calibration of its set-up."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from plif._wording import some
from plif.calibration import Calibration, Framing, plain_scale
from plif.errors import InputError
from plif.io.paths import PathLike, absolute
from plif.optics import Rig
from plif.pipeline.inputs.conditions import Inputs
from plif.pipeline.inputs.optics import with_optics
from plif.pipeline.inputs.targets import Setup, load_setups, saved_setup
from plif.settings import Settings

# Finer than light resolves, and coarser than a film is thick. A mix-up of mm and um takes any real rig outside.
PIXEL_RANGE_MM = (0.0002, 0.5)


@dataclass(frozen=True)
class Setups:
    """The set-ups that the frames use."""

    by_name: dict[str, Setup]
    of_condition: dict[str, str]
    warnings: tuple[str, ...]

    def calibration(self, condition: str) -> Calibration:
        return self.by_name[self.of_condition[condition]].calibration


def calibrate_inputs(calib: PathLike | Calibration | None, inputs: Inputs, settings: Settings) -> Setups:
    """Calibrate on ``calib``, or take the plain scale of the settings, and check it against the frames' size."""
    if calib is None:
        return _plain_scales(inputs, settings)
    if settings.calibration.pixel_size_mm is not None:
        raise InputError("Both a calibration and a pixel size were given. Leave one out: a target is more accurate.")
    if isinstance(calib, Calibration):
        setups = {"calibration": saved_setup(calib, settings)}
    else:
        setups = load_setups(absolute(calib), _with_common_bore(settings, inputs.table))
    table = inputs.table
    named = dict(zip(table.condition, table.calibration, strict=True)) if "calibration" in table else {}
    named = {condition: name for condition, name in named.items() if name}
    warnings = []
    if len(setups) == 1 and len(set(named.values())) == 1 and set(named.values()) != set(setups):
        (wanted,), (given,) = set(named.values()), setups
        warnings.append(f"The conditions name the calibration {wanted}, but {given} was given and is used.")
        named = {}
    chosen = {name: _choose(name, named.get(name), frames.shape, setups) for name, frames in inputs.frames.items()}
    used: dict[str, Setup] = {}
    for condition, name in chosen.items():
        frames, setup = inputs.frames[condition], setups[name]
        if Framing.of(setup.section) and len({inputs.frames[c].shape for c in chosen if chosen[c] == name}) > 1:
            raise InputError(
                f"The conditions that use the calibration {name} differ in size, and one crop_origin_px and binning "
                "cannot hold for all. Give each size a set-up of its own, with those keys in its target.toml."
            )
        if name not in used or used[name].calibration.shape != frames.shape:
            used[name] = setup.for_frames(frames.shape, f"The frames in {frames.path} are")
    return Setups(used, chosen, (*warnings, *_warnings(used)))


def _with_common_bore(settings: Settings, table: pd.DataFrame) -> Settings:
    """For a fit with optics: the bore of the conditions, if they have only one."""
    bores = table.reindex(columns=["pipe_diameter_mm"]).pipe_diameter_mm.dropna().unique()
    return settings.replace(rig={"pipe_diameter_mm": float(bores[0])}) if len(bores) == 1 else settings


def _choose(condition: str, named: str | None, shape: tuple[int, int], setups: dict[str, Setup]) -> str:
    if named:
        alike = [name for name in setups if name.casefold() == named.casefold().removesuffix(".json")]
        if named not in setups and len(alike) != 1:
            raise InputError(
                f"The condition {condition} names the calibration {named}, but there is only {some(list(setups))}. "
                "Give a folder with one folder per set-up, named as in the calibration column."
            )
        return named if named in setups else alike[0]
    if condition in setups:
        return condition
    fitting = [name for name, setup in setups.items() if setup.calibration.shape == shape or len(setups) == 1]
    if len(fitting) != 1:
        raise InputError(
            f"There are the set-ups {some(list(setups))}, and nothing says which is that of {condition}. "
            "Name it in a calibration column of conditions.csv."
        )
    return fitting[0]


def _plain_scales(inputs: Inputs, settings: Settings) -> Setups:
    section = settings.calibration
    if section.pixel_size_mm is None:
        raise InputError(
            f"The frames in {inputs.path} have no scale. Give a target or a calibration.json before them, "
            "or a plain scale as in --pixel-size 2.73um."
        )
    if section.dot_spacing_mm is not None or section.dots is not None:
        raise InputError("A dot spacing or dots were given, but no target. Give CALIB, or only the pixel size.")
    names, setups, warnings = {}, {}, []
    if Framing.of(section):
        warnings.append("crop_origin_px and binning need a target. The pixel size is taken as that of the frames.")
    for condition, frames in inputs.frames.items():
        aspect = frames._sample.pixel_aspect
        names[condition] = name = "{1}x{0}".format(*frames.shape) + f"_{aspect:.4g}" * (aspect != 1)
        setups[name] = Setup(
            with_optics(plain_scale(section.pixel_size_mm, aspect, frames.shape, section), settings)[0]
        )
        if aspect != 1 and settings.input.pixel_aspect is None:
            warnings.append(
                f"The files state that their pixels are not square, but {aspect:.3g} times as wide as high. The pixel "
                "size is taken as their height. Set pixel_aspect under [input] to confirm or correct this."
            )
    return Setups(setups, names, (*dict.fromkeys(warnings), *_warnings(setups)))


def _warnings(setups: dict[str, Setup]) -> tuple[str, ...]:
    return tuple(
        dict.fromkeys(text for one in setups.values() for text in (*one.warnings, *odd_scale(one.calibration)))
    )


def odd_scale(calibration: Calibration) -> list[str]:
    """A warning, if the size of a pixel suggests a wrong unit."""
    y_px, x_px = (length / 2 for length in calibration.shape)
    axial_mm, wall_distance_mm = calibration.to_world([x_px, x_px + 1], [y_px, y_px])
    pixel_mm = math.hypot(axial_mm[1] - axial_mm[0], wall_distance_mm[1] - wall_distance_mm[0])
    if PIXEL_RANGE_MM[0] <= pixel_mm <= PIXEL_RANGE_MM[1]:
        return []
    return [
        f"A pixel comes out as {pixel_mm:.3g} mm, which is too {'coarse' if pixel_mm > PIXEL_RANGE_MM[1] else 'fine'} "
        f"for images of a film. Check the unit of the {'dot spacing' if calibration.n_dots else 'pixel size'}."
    ]


def with_bores(inputs: Inputs, setups: Setups, settings: Settings) -> Inputs:
    """The table with the bore of each condition that has optics: its own, that under [rig], or its calibration's."""
    table, stated = inputs.table, settings.rig._stated_bore_mm
    given = table.reindex(columns=["pipe_diameter_mm"]).pipe_diameter_mm
    bores = given.copy()
    for row, name in table.condition.items():
        if name in inputs.frames and (optics := (calibration := setups.calibration(name))._optics) and not stated:
            bore_mm = given[row] if given[row] > 0 else calibration._bore_mm
            Rig.of(optics, bore_mm)  # for its clear error
            bores[row] = bore_mm or math.nan
    return inputs if bores.equals(given) else replace(inputs, table=table.assign(pipe_diameter_mm=bores))
