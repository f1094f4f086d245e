"""The survey of a condition: camera, wall, light and stains, from a few of its frames."""

import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from plif.calibration import Calibration
from plif.errors import InputError
from plif.film.orientation import Orientation
from plif.film.pixels import THIN_BLURS
from plif.film.survey.camera import Camera, study_camera
from plif.film.survey.core import Core, see_core
from plif.film.survey.far_wall import bore_px, find_far_wall, gap_px, is_striped
from plif.film.survey.faults import UNMEASURED, level_dark, name_fault
from plif.film.survey.first_pass import Finder, FirstPass
from plif.film.survey.fixtures import NO_GLINTS, Glints, find_fixtures
from plif.film.survey.geometry import profile_grid_mm
from plif.film.survey.illumination import study_light
from plif.film.survey.layout import Layout, References, lay_out
from plif.film.survey.ramp import under_ramp
from plif.film.survey.response import Response, respond
from plif.film.survey.shake import SHAKES
from plif.film.survey.sight import Sight
from plif.film.survey.valid import all_left_out, without_fixtures, without_overlays
from plif.film.survey.wall import wall_columns
from plif.film.survey.wall_edge import USUAL_BLUR_PX, Edge
from plif.film.survey.wall_search import (
    SeenWall,
    camera_moved,
    find_wall,
    mean_frame,
    shows_guided_light,
    stands_on,
    wall_of_masks,
)
from plif.settings import Settings
from plif.settings.base import WallSide
from plif.settings.film import FilmSettings

MIN_SIDE_PX = 16
GIVEN_WALL_PX = 3.0  # a given wall this near the edge in the frames is that edge
MIN_DROPLET_BLURS, MIN_BUBBLE_BLURS = 3.5, 4.5  # diameters at which nine in ten simulated ones are found
ROUND_OBJECT_BLUR_PX = 1.6
FACTS = (
    "wall_length_mm",
    "pixel_mm",
    "blur_px",
    "min_droplet_diameter_mm",
    "min_bubble_diameter_mm",
    "stain_count",
    "shake_px",
)
MIN_SHAKE_PX = 0.5  # worth a warning
FAR_FILM = 0.04  # of the bore: next to the far wall no droplet is sought
BOTH_WALLS = (
    "Both walls are in view. The one on the {} is taken as the near one, at which the sheet enters, and the other "
    "gives far_thickness_mm. If that is wrong, give --wall."
)
HIDDEN = (
    "On this rig a film under {:.2g} mm is seen only by the light that it guides round the pipe. Its correction rests "
    "on simulation alone, and the one set of real figures for such a rig (Nichol, 2017) speaks against it. So the "
    "interval is wide, and takes in thickness_apparent_mm. Quote both, and see carried_flow_fraction. Bubbles in the "
    "sheet are mostly hidden too, so their number and bubble_fraction are too low."
)


@dataclass(frozen=True, eq=False)
class Survey:
    """What is fixed in a condition."""

    calibration: Calibration
    """With the wall that is used."""
    wall_found: bool
    """Whether the frames showed the wall, or the user placed it."""
    axial_mm: np.ndarray = field(repr=False)
    """The uniform grid of every profile."""
    warnings: tuple[str, ...]
    facts: dict[str, float]
    settings: Settings = field(repr=False)
    layout: Layout | None = field(repr=False)
    """None if there is no wall to measure from."""
    response: Response | None = field(repr=False)
    """None without optics."""
    core: Core | None = field(default=None, repr=False)
    """Likewise."""
    far: "Survey | None" = field(default=None, repr=False)
    """That of the opposite wall, if its film is measured too."""
    left_out: np.ndarray | None = field(default=None, repr=False)
    """True on the pixels of the raw frame that are no part of the scene; None if all are."""
    glints: Glints = field(default=NO_GLINTS, repr=False)
    faulty: bool = False
    """Whether the frames cannot be measured, for a reason that the warning gives."""
    _wet: Sequence[FirstPass] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False)
class _Frames:
    """What the surveys of both walls share."""

    finder: Finder
    images: list[np.ndarray]
    films: Sequence[np.ndarray]
    camera: Camera
    given: References
    settings: Settings


def survey_with(
    finder: Finder,
    images: Iterable[np.ndarray],
    calibration: Calibration,
    settings: Settings,
    *,
    bit_depth: int | None = None,
    dark: np.ndarray | None = None,
    flat: np.ndarray | None = None,
    ignore: np.ndarray | None = None,
    keep_wall: bool = False,
    films: Sequence[np.ndarray] = (),
) -> Survey:
    """Find what is fixed in a condition, from 1 to about 32 frames of raw counts spread over it.

    ``dark`` and ``flat`` are mean images, and ``ignore`` is True where the frames are to be ignored. The wall is taken
    from the frames, unless ``keep_wall`` is set or the user placed it. Frames that show none fall back on the
    calibration's wall. ``films`` are a few of the user's masks, True in the film: where they do not stand on the
    frames' wall, their own is taken.
    """
    frames = _distinct(images)
    given = _check(frames, calibration, References(dark, flat, ignore))
    frames, spread, given, warnings = without_overlays(frames, given)
    camera = study_camera(frames, bit_depth=bit_depth, dark=given.dark, ignore=given.ignore)
    given, about_dark = level_dark(spread.mean, camera, given)
    if about_dark:
        camera = study_camera(frames, bit_depth=bit_depth, dark=given.dark, ignore=given.ignore)
    shared, glints = _Frames(finder, frames, films, camera, given, settings), NO_GLINTS
    survey = _survey_walls(shared, spread.mean, calibration, keep_wall)
    if not films and (fault := name_fault(frames, spread, camera, straight=_is_straight(survey))):
        return replace(survey, warnings=(fault + UNMEASURED,), faulty=True, far=None, _wet=())
    if survey.layout and not films and (fixtures := find_fixtures(frames, survey.layout, survey._wet)):
        given, about = without_fixtures(fixtures, survey.layout, given)
        frames, glints = [fixtures.glints.seen_through(frame) for frame in frames], fixtures.glints
        shared, warnings = replace(shared, images=frames, given=given), warnings + about
        survey = _survey_walls(shared, mean_frame(frames), calibration, keep_wall)
    left_out = all_left_out(survey.layout, given, glints)
    facts = {"left_out_fraction": 0.0 if left_out is None else float(left_out.mean()), "glint_count": glints.number}
    return replace(
        survey,
        warnings=(*warnings, *about_dark, *survey.warnings),
        facts=survey.facts | facts,
        far=survey.far and replace(survey.far, _wet=()),
        left_out=left_out,
        glints=glints,
        _wet=(),
    )


def _is_straight(survey: Survey) -> bool:
    """Whether the light begins at the wall all along it."""
    offsets = [look.offsets for look in survey._wet]
    if not (survey.layout and survey.layout.wall_seen and offsets):
        return False
    low, high = np.quantile(np.median(offsets, axis=0)[survey.layout.geometry.open_depth > 0], [0.1, 0.9])
    return bool(high - low < 1.5 * survey.layout.blur)


def _survey_walls(shared: _Frames, mean: np.ndarray, calibration: Calibration, keep_wall: bool) -> Survey:
    frames, films, camera, given, settings = shared.images, shared.films, shared.camera, shared.given, shared.settings
    keep_wall = calibration.wall_source == "user" or (keep_wall and calibration.wall_source is not None)
    side = calibration.wall_side if keep_wall else settings.calibration.wall
    sight = Sight.of(calibration, settings)
    seen = find_wall(frames, mean, calibration, side, camera, given, sight)
    far, warnings = None, []
    if seen:
        across_px = bore_px(seen, calibration, settings.rig.pipe_diameter_mm, sight)
        far = find_far_wall(frames, mean, calibration, seen, across_px, camera, given)
    if not (seen and far) or (sight and sight.rig.view_angle_deg < 90):
        return _survey_wall(shared, calibration, seen, side, keep_wall)

    if not side and is_striped(seen, far, frames, camera):
        seen, far = far, seen
    if not side and seen.orientation.side != calibration.wall_side:
        warnings.append(BOTH_WALLS.format(seen.orientation.side))
    looks = {"striped": is_striped(seen, far, frames, camera), "core_px": (1 - FAR_FILM) * gap_px(seen, far)}
    near = _survey_wall(shared, calibration, replace(seen, doubtful=False), seen.orientation.side, keep_wall, **looks)
    near = replace(near, warnings=(*warnings, *near.warnings))
    if films and not stands_on(films, far):
        return near
    other = _survey_wall(shared, calibration, far, far.orientation.side, False, striped=True, core_px=0.0)
    return replace(near, far=other, facts=near.facts | {"far_wall": 1.0})


def _survey_wall(
    shared: _Frames,
    calibration: Calibration,
    seen: SeenWall | None,
    side: WallSide | None,
    keep_wall: bool,
    **looks: Any,
) -> Survey:
    """``looks`` are fields of the layout."""
    frames, films, camera, given, settings = shared.images, shared.films, shared.camera, shared.given, shared.settings
    sight, warnings, layout, drawn = Sight.of(calibration, settings), [], None, None
    wet: list[FirstPass] = []
    if films and not (seen and stands_on(films, seen)) and (drawn := wall_of_masks(films, calibration, side)):
        seen = drawn
        if not keep_wall:
            warnings.append("The frames show no wall under the film of the masks, so the masks' straight edge is used.")
    wall_error_px, sheet, target = 0.0, np.empty(0), calibration
    if sight and seen and not (drawn or keep_wall):
        seen, sight, wall_error_px, sheet = under_ramp(frames, seen, sight, calibration, camera, given)
    if seen and not keep_wall:
        if calibration.wall_source and calibration.wall_side != seen.orientation.side and not looks:
            warnings.append(
                f"The frames show the wall on the {seen.orientation.side}, but the calibration has it on the "
                f"{calibration.wall_side}. The frames were followed. If an overlay shows that to be wrong, "
                "give --wall."
            )
        calibration = seen.calibration
        layout = lay_out(calibration, seen.orientation, seen.edge, camera, given, wall_seen=True, follows_wall=True)
        warnings += [] if drawn or looks.get("core_px") == 0 else camera_moved(target, seen, sight)
        if seen.doubtful:
            warnings.append(
                f"Both edges of the film are straight, so the wall was taken to be on the {seen.orientation.side}, "
                "which leaves the wider view of the core. If that is wrong, give --wall."
            )
    elif calibration.wall_source and calibration.wall_side:
        layout, warnings = _on_given_wall(
            calibration, Orientation(calibration.shape, calibration.wall_side), seen, camera, given
        )
    if layout is None:
        warnings.append(
            f"Neither the frames nor the calibration show a wall{f' on the {side}' if side else ''}, so nothing can be "
            "measured. Check --wall, and that the wall is in view and not ignored, or place it with wall_px under "
            "[calibration]."
        )
    elif drawn:
        layout = replace(layout, sight=sight, **looks)
    else:
        section = settings.film
        layout = replace(
            layout,
            sight=sight,
            sheet=sheet,
            guided=shows_guided_light(target, layout.orientation, layout.geometry.wall, sight),
            droplet_contrast=section.min_droplet_contrast,
            bubble_contrast=section.min_bubble_contrast,
            **looks,
        )
        layout, learnt, wet = study_light(frames, layout, shared.finder, own_masks=bool(films))
        warnings += learnt
    if layout and layout.shake_px > MIN_SHAKE_PX and looks.get("core_px") != 0:
        warnings.append(SHAKES.format(layout.shake_px, 2 * THIN_BLURS * layout.blur))
    response, core, facts = None, None, dict.fromkeys(FACTS, math.nan)
    if sight and layout:
        response, geometry = respond(sight, target, layout.orientation, layout.geometry, wall_error_px)
        response, layout = response.with_waves([look.edge for look in wet], sight), replace(layout, geometry=geometry)
        core = see_core(sight.rig, geometry, layout.sensor.columns * bool(layout.core_px), response.usual_mm)
        facts |= {"scale_uncertainty": response.scale_error, "hidden_below_mm": response.hidden_mm}
        facts |= {"core_seen_mm": core.depth_mm}
        warnings += [HIDDEN.format(response.hidden_mm)] * bool(response.hidden_mm)
    return Survey(
        calibration=calibration,
        wall_found=seen is not None or (calibration.wall_source == "user" and layout is not None),
        axial_mm=profile_grid_mm(layout.geometry) if layout else np.zeros(1),
        warnings=tuple(warnings),
        facts=facts | (_facts(layout, settings.film) if layout else {}),
        settings=settings,
        layout=layout,
        response=response,
        core=core,
        _wet=wet,
    )


def _distinct(images: Iterable[np.ndarray]) -> list[np.ndarray]:
    """Without repeats, whose droplets would pass for stains."""
    kept: list[tuple[int, np.ndarray]] = []
    for image in map(np.asarray, images):
        key = zlib.crc32(image[::16].tobytes())
        if not any(key == other_key and np.array_equal(image, other, equal_nan=True) for other_key, other in kept):
            kept.append((key, image))
    return [
        image if image.dtype in (np.uint8, np.uint16) else image.astype(np.float32, copy=False) for _, image in kept
    ]


def _check(frames: Sequence[np.ndarray], calibration: Calibration, given: References) -> References:
    if not frames:
        raise InputError("There is no frame to survey. Give at least one.")
    named = [("A frame", frame) for frame in frames]
    named += [("film.dark", given.dark), ("film.flat", given.flat), ("film.ignore_mask", given.ignore)]  # type: ignore[list-item]
    for name, image in named:
        if image is not None and np.shape(image) != calibration.shape:
            raise InputError(
                f"{name} has the shape {np.shape(image)}, but the calibration is for {calibration.shape}. Give images "
                "of one size, with the same cropping and binning."
            )
    if min(calibration.shape) < MIN_SIDE_PX:
        raise InputError(
            f"Frames of the shape {calibration.shape} are too small. Give {MIN_SIDE_PX} pixels a side or more."
        )
    ignore = None if given.ignore is None or not np.any(given.ignore) else np.asarray(given.ignore, bool)
    if ignore is not None and ignore.all():
        raise InputError("film.ignore_mask covers the whole frame. Make it zero where the frames are to be measured.")
    dark, flat = (None if image is None else np.asarray(image, np.float32) for image in (given.dark, given.flat))
    if dark is not None and not np.isfinite(dark).all():
        dark = np.nan_to_num(dark, posinf=0, neginf=0)
    return References(dark, flat, ignore)


def _on_given_wall(
    calibration: Calibration, orientation: Orientation, seen: SeenWall | None, camera: Camera, given: References
) -> tuple[Layout | None, list[str]]:
    """Distances count from the calibration's wall. Light is still read from the frames' own edge, if that is near."""
    edge, warnings = Edge(wall_columns(calibration, orientation), seen.edge.blur_px if seen else USUAL_BLUR_PX), []
    gap = float(np.abs(seen.edge.columns - edge.columns).max()) if seen else math.inf
    if seen and gap <= GIVEN_WALL_PX:
        edge = seen.edge
    elif seen:
        warnings.append(
            f"The wall that was given lies up to {gap:.0f} px from the edge of the film in the frames, and every "
            "thickness counts from it. Check wall_px, or leave it out."
        )
    return lay_out(
        calibration, orientation, edge, camera, given, wall_seen=gap <= GIVEN_WALL_PX, follows_wall=False
    ), warnings


def _facts(layout: Layout, section: FilmSettings) -> dict[str, float]:
    geometry = layout.geometry
    steps = np.diff(geometry.ends_mm)
    middle = geometry.distance_mm[len(geometry.distance_mm) // 2]
    # The sheet's width spreads the band's edges, but not those of a droplet or a bubble.
    blur_mm = (ROUND_OBJECT_BLUR_PX if layout.sight and layout.sight.ramped else layout.blur) * float(steps.mean())
    values = (
        steps[geometry.open_depth > 0].sum(),
        middle[1] - middle[0],
        layout.blur,
        max(MIN_DROPLET_BLURS * blur_mm * layout.core_stretch, section.min_droplet_diameter_mm),
        max(MIN_BUBBLE_BLURS * blur_mm * layout.film_stretch, section.min_bubble_diameter_mm),
        len(layout.stains) + len(layout.specks),
        layout.shake_px,
    )
    return dict(zip(FACTS, map(float, values), strict=True))
