"""Planning a rig."""

from pathlib import Path

from plif.errors import InputError
from plif.io.paths import absolute
from plif.optics import Rig
from plif.optics.plan import Plan
from plif.pipeline.inputs.conditions import TARGET_FILE
from plif.pipeline.inputs.optics import complete_optics
from plif.pipeline.inputs.settings_files import as_settings
from plif.pipeline.inputs.targets import with_target_file
from plif.report.optics import plan_figure, plan_in_words
from plif.report.style import DPI, save_picture
from plif.settings import Settings

EXAMPLE = Rig(view_angle_deg=90, sheet_width_mm=0.2, radius=12.5, outer=14.0, bath=1.333, wall=1.344, liquid=1.333)
NO_RIG = "No --config was given, so this is an example: FEP in water. docs/optics.md shows how to state your own rig."


def plan_rig(config: Path | None, bore_mm: float | None, thickness_mm: float, out: Path) -> list[str]:
    """Save the picture, and return the lines to print. ``config`` is a settings file or a ``target.toml``."""
    if out.suffix.lower() != ".png":
        raise InputError(f"The picture is saved as a .png file, which {out} is not. Give another name.")
    if config is None and bore_mm:
        raise InputError("--bore needs a rig. Give --config with a file that has an [optics] section.")
    plan = Plan.of(EXAMPLE if config is None else _rig(absolute(config), bore_mm), thickness_mm)
    save_picture(plan_figure(plan), absolute(out), dpi=DPI, pdf=False)
    return [NO_RIG] * (config is None) + plan_in_words(plan)


def _rig(config: Path, bore_mm: float | None) -> Rig:
    is_target = config.name == TARGET_FILE and config.is_file()
    settings = with_target_file(config, Settings())[0] if is_target else as_settings(config)
    if (optics := complete_optics(settings.optics, settings.calibration)) is None:
        raise InputError(f"{config} has no [optics] section. docs/optics.md shows one.")
    return Rig.of(optics, bore_mm or settings.rig._stated_bore_mm or settings.calibration.pipe_diameter_mm)
