"""What is fixed in a PIV condition: whether it is a dyed film, its wall, its grid, and what is always masked."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from plif import film
from plif._wording import size
from plif.calibration import Calibration
from plif.errors import InputError
from plif.io import Frames, open_mask
from plif.pipeline.engine.checkpoints import Arrays, pack, to_retry, unpack
from plif.pipeline.inputs.reading import sample_frames
from plif.pipeline.inputs.references import References
from plif.piv._glare import Glare, find_glare
from plif.piv._grid import Grid, make_grid
from plif.piv._liquid import dye, is_dyed_film, squeeze_at_wall, stuck_spots
from plif.piv._tracks import Strip
from plif.settings import Settings

MAX_SQUEEZE = 0.03  # of distances at the wall
NO_OPTICS = (
    "Without [optics], the film is taken to be the whole bright band, with its mirror image. With the camera square to "
    "the sheet, that makes the thickness about a third and the flow rate about a half too high, and the interface "
    "velocity a tenth too low. State the rig as in docs/optics.md."
)


@dataclass(frozen=True, eq=False)
class PivSurvey:
    """All that the pairs of a condition share."""

    calibration: Calibration
    film: film.Survey | None
    """None where pairs are not masked by the film."""
    glare: Glare | None
    grid: Grid
    strip: Strip | None
    """None where no wall is known."""
    masked: np.ndarray
    """What is ignored in every frame."""
    stuck: np.ndarray | None
    warnings: tuple[str, ...]
    retry: bool


def survey_condition(frames: Frames, calibration: Calibration, settings: Settings, references: References) -> PivSurvey:
    """``frames`` are the candidates of the condition."""
    named, retry = sample_frames(frames)
    images, section = list(named.values()), settings.piv
    found, glare, warnings = None, None, []
    if images and (section.mask == "film" or (section.mask == "auto" and not section.mask_file)):
        options: dict[str, Any] = {"bit_depth": frames.bit_depth, **references}
        dyed = [dye(image) for image in images]
        found = film.survey_frames(dyed, calibration, settings, **options)
        if found.wall_found and (glare := find_glare(images, dyed, found.calibration)):
            found = film.survey_frames([glare.trim(image) for image in dyed], calibration, settings, **options)
        if section.mask == "auto" and not (found.wall_found and is_dyed_film(images, found, glare)):
            found = glare = None
            warnings.append(
                "The frames show no dyed film, so they are not masked by one, and there is no thickness, interface "
                "velocity or flow rate. Give --mask none to say so, --mask film to insist, or --mask FILE."
            )
    masked = references.get("ignore", np.zeros(calibration.shape, bool))
    if found:
        calibration = found.calibration
        warnings += _film_warnings(found)
    elif calibration.wall_source:
        rows, columns = np.ogrid[: calibration.shape[0], : calibration.shape[1]]
        masked = masked | (calibration.to_world(columns, rows)[1] < 0)
    else:
        warnings.append(
            f"No wall is known, so wall_distance_mm counts from the {calibration.wall_side or 'left'} of the frame, "
            "and there is no wall shear rate. To place the wall, set wall_px under [calibration]."
        )
    if not found and (unused := [key for key in ("dark", "flat") if key in references]):
        warnings.append(f"{' and '.join(unused)} under [film] only help to find a film, and are not used.")
    stuck = stuck_spots(images) if section.subtract_background else None
    grid = make_grid(calibration, section, in_film=found is not None)
    return PivSurvey(calibration, found, glare, grid, Strip.of(images, grid), masked, stuck, tuple(warnings), retry)


def _film_warnings(survey: film.Survey) -> list[str]:
    if not survey.response:
        return [*survey.warnings, *[NO_OPTICS] * (survey.calibration._optics is None)]
    found = [text for text in survey.warnings if "thickness_apparent_mm" not in text]  # a column of film runs
    if hidden_mm := survey.response.hidden_mm:
        found.append(
            f"On this rig a film under {hidden_mm:.2g} mm is seen only by the light that it guides round the pipe, so "
            "its particles are not where they seem. Do not trust its profiles, flow rate or wall shear rate."
        )
    if abs(squeeze := squeeze_at_wall(survey)) > MAX_SQUEEZE:
        found.append(
            f"By [optics], distances at the wall are {1 + squeeze:.2f} times what the calibration says, and the wall "
            "shear rate is off by that factor. Calibrate on a dot target that touches the wall, with [optics]."
        )
    return found


@dataclass(frozen=True, eq=False)
class PivSurveyRecord:
    """What the results keep of a survey."""

    calibration: Calibration
    in_film: bool
    unclear_px: float
    """Nearer the wall, glare or the sheet's width makes a particle's distance from it unsure."""
    squeeze: float
    """See ``squeeze_at_wall``."""
    warnings: tuple[str, ...]


def describe_piv_survey(survey: PivSurvey) -> Arrays:
    record = {"calibration": survey.calibration.to_dict(), "in_film": bool(survey.film), "warnings": survey.warnings}
    sight = survey.film.layout.sight if survey.film and survey.film.layout else None
    record["unclear_px"] = float(max(2 * sight.ramp_px if sight else 0, survey.glare.reach_px if survey.glare else 0))
    record["squeeze"] = squeeze_at_wall(survey.film) if survey.film and survey.film.response else 0.0
    return pack(record) | to_retry(survey.retry)


def read_piv_survey(arrays: Arrays) -> PivSurveyRecord:
    record = unpack(arrays)
    record["calibration"], record["warnings"] = Calibration.from_dict(record["calibration"]), tuple(record["warnings"])
    return PivSurveyRecord(**record)


@dataclass(frozen=True)
class Work:
    """Some pairs of a condition, small enough to send to a worker: frames 2k and 2k + 1 are pair k."""

    frames: Frames
    masks: Frames | None
    """The user's mask of each of those frames."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.masks.warnings) if self.masks else ()

    def __len__(self) -> int:
        return len(self.frames) // 2

    def part(self, pairs: range) -> "Work":
        chosen = range(2 * pairs.start, 2 * pairs.stop)
        return replace(self, frames=self.frames.select(chosen), masks=self.masks and self.masks.select(chosen))

    def stamps(self) -> list[str]:
        return [stack.stamp(index) for stack in (self.frames, self.masks) if stack for index in range(len(stack))]


def lay_out_work(frames: Frames, pairs: list[tuple[int, int]], settings: Settings) -> Work:
    """Line the user's masks up with the pairs, or refuse them."""
    order = [index for pair in pairs for index in pair]
    if (path := settings.piv.mask_file) is None:
        return Work(frames.select(order), None)
    try:
        masks = open_mask(path)
    except InputError as error:
        raise InputError(f"The mask: {error}") from None
    if masks.shape != frames.shape:
        raise InputError(
            f"The mask {path} is {size(masks.shape)}, but the frames of {frames.path} are {size(frames.shape)}. "
            "Give one of the frames' size."
        )
    ways = {1: [0] * len(order), len(pairs): [k // 2 for k in range(len(order))], len(frames): order}
    if len(masks) not in ways:
        raise InputError(
            f"{path} holds {len(masks)} masks, and {frames.path} {len(pairs)} pairs of {len(frames)} frames. "
            "Give one mask, or one for each pair, or one for each frame."
        )
    if len(masks) == 1 and masks[0].all():
        raise InputError(f"The mask {path} covers the whole frame. Make it zero where the flow is to be measured.")
    return Work(frames.select(order), masks.select(ways[len(masks)]))
