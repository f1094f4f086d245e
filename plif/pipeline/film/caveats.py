"""What a run must say of its scale and its optics."""

from plif._wording import grouped, some
from plif.pipeline.film.graph import Campaign

PLAIN_SCALE = (
    "A plain scale corrects neither the lens nor refraction. Unless the pipe matches the liquid's refractive index, "
    "the film can read 30 % or more too thin. Calibrate on a dot target if you can."
)
PLAIN_WITH_OPTICS = (
    "The pixel size is taken to be that along the wall, with no lens distortion, and its error is not in the stated "
    "uncertainty. Calibrate on a dot target if you can."
)
NO_OPTICS = (
    "Without [optics], every thickness{} is that of the bright band, which takes in the film's mirror image. In "
    "simulated rigs the band is about a quarter too thick with the camera at 90 degrees, up to twice at a slant "
    "or in an acrylic pipe, and too thin where the sheet is as wide as the film. Ghosts of the film may count as "
    "droplets. State the rig as in docs/optics.md to get the film's own thickness."
)


def scale_warnings(campaign: Campaign) -> list[str]:
    calibrations = campaign.calibrations
    without = [name for name, calibration in calibrations.items() if not calibration._optics]
    optics = [NO_OPTICS.format("" if len(without) == len(calibrations) else f" of {some(without)}")] * bool(without)
    if not any(calibration.n_dots for calibration in calibrations.values()):
        return [PLAIN_SCALE if without else PLAIN_WITH_OPTICS, *optics]
    found = {name: calibration.warnings for name, calibration in calibrations.items()}
    return (grouped(found) if len(found) > 1 else list(*found.values())) + optics
