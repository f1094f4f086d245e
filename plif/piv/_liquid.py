"""Frames of particles in dyed liquid: the dye alone, the particles alone, and the mask of all that is not liquid."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from plif import _flags, film
from plif.calibration import Calibration
from plif.piv._glare import Glare

PARTICLE_PX = 9  # bright things narrower than this are particles
MIN_BACKGROUND_FRAMES = 8  # in fewer, particles that happen to overlap would pass for stuck ones
STUCK_DEVIATIONS = 6.0  # so that noise is never subtracted: it would be common to both exposures
SEEDED_SHARE, DYED_SHARE = 0.4, 0.6  # a "bubble" with this much of the film's particles and dye is a gap in the seeding
VOID_SHARE, VOID_REACH_PX = 0.7, 61  # a void has less than this share of the dye's light in a square this wide
VOID_MIN_PX = 4  # the blurred edge of the film is narrower
TRIAL_FRAMES = 8
MIN_SEEDING_RATIO = 1.5  # of small bright detail in the film to that outside it, which is mostly noise
MIN_STEP = 0.3  # of the dye's light, lost across the interface; a mirror image may keep the rest
SUBPIXEL_BITS = 4
SHEAR_DEPTHS_PX = slice(2, 12)
NORMAL_95 = 1.96
_BUBBLE = [film.OBJECT_COLUMNS.index(name) for name in ("axial_mm", "wall_distance_mm", "diameter_mm", "aspect_ratio")]
_CIRCLE = np.linspace(0, 2 * np.pi, 24, endpoint=False)


@dataclass(frozen=True, eq=False)
class Liquid:
    """Where one frame has liquid."""

    masked: np.ndarray
    height_mm: np.ndarray
    """On ``Survey.axial_mm``. With optics it is the film's, and without, the bright band's."""
    error_mm: float
    """With optics, the standard error of the thickness that all frames share; else 0."""
    flags: tuple[str, ...]
    """Those that make the frame untrustworthy."""


def dye(image: np.ndarray, glare: Glare | None = None) -> np.ndarray:
    """The frame without its particles. An opening leaves the edges of the film where they are."""
    opened = cv2.morphologyEx(image, cv2.MORPH_OPEN, np.ones((PARTICLE_PX, PARTICLE_PX), np.uint8))
    return glare.trim(opened) if glare else opened


def particles(image: np.ndarray, *, wall_along_rows: bool) -> np.ndarray:
    """The frame without its dye. The element lies across the wall, as the sheet's stripes do, which go with the dye."""
    element = np.ones((PARTICLE_PX, 1) if wall_along_rows else (1, PARTICLE_PX), np.uint8)
    return cv2.morphologyEx(image, cv2.MORPH_TOPHAT, element)


def stuck_spots(images: Sequence[np.ndarray]) -> np.ndarray | None:
    """The light of small spots that are in every frame; None if there are none, or too few frames to tell."""
    if len(images) < MIN_BACKGROUND_FRAMES:
        return None
    least = np.nan_to_num(np.minimum.reduce(images).astype(np.float32), posinf=0, neginf=0)
    spots = least - dye(least)
    usual = np.median(spots[::4, ::4])
    spread = max(1.48 * np.median(np.abs(spots[::4, ::4] - usual)), float(np.issubdtype(images[0].dtype, np.integer)))
    stuck = (spots > usual + STUCK_DEVIATIONS * spread).astype(np.uint8)
    if not stuck.any():
        return None
    return np.maximum(spots - usual, 0) * cv2.dilate(stuck, np.ones((3, 3), np.uint8))


def is_dyed_film(images: Sequence[np.ndarray], survey: film.Survey, glare: Glare | None) -> bool:
    """Whether what was found has a sharp interface and holds the particles. The glow of dense seeding fades out."""
    inside, outside, steps = np.zeros(2), np.zeros(2), []
    for image in (np.nan_to_num(image, posinf=0, neginf=0) for image in images[:TRIAL_FRAMES]):
        liquid = find_liquid(image, survey, glare, 0, whole_band=True)
        if liquid.masked.all():
            continue
        dyed = dye(image, glare).astype(np.float32)
        for total, where in ((inside, ~liquid.masked), (outside, liquid.masked)):
            total += (image - dyed)[where].sum(), where.sum()
        wet, reach_mm = liquid.height_mm > 0, PARTICLE_PX * survey.facts["pixel_mm"]
        height_mm = liquid.height_mm[wet]
        depths_mm = [height_mm / 2, np.maximum(height_mm - reach_mm, height_mm / 2), height_mm + reach_mm]
        x_px, y_px = survey.calibration.to_pixel(survey.axial_mm[wet], depths_mm)
        middle, below, above = ndimage.map_coordinates(dyed, [y_px, x_px], order=0, mode="nearest")
        steps.append((below - above).sum() > MIN_STEP * (middle - dyed.min()).sum())
    seeded = inside[0] * outside[1] > MIN_SEEDING_RATIO * outside[0] * inside[1]
    return bool(seeded and 2 * sum(steps) > len(steps))


def find_liquid(
    image: np.ndarray, survey: film.Survey, glare: Glare | None, margin_px: int, *, whole_band: bool = False
) -> Liquid:
    """Mask the gas, the bubbles, all behind the wall, and ``margin_px`` of the liquid beside them.

    With optics the mirror image is masked too, unless the ``whole_band`` is asked for.
    """
    dyed = dye(image, glare)
    segmentation = film.segment_frame(dyed, survey)
    found = film.measure_frame(segmentation, survey)
    wet: np.ndarray = np.zeros(image.shape, np.uint8)
    flags = tuple(flag for flag in found.flags if flag in _flags.UNTRUSTED)
    height_mm, error_mm = found.apparent_profile_mm, 0.0
    if corrected := bool(survey.response and not (whole_band or flags)):
        height_mm = np.interp(found.profile_mm, *_distances_mm(survey)) * (found.profile_mm > 0)
        squeezed_mm = np.nanmean(found.profile_mm - height_mm)
        error_mm = np.hypot(found.values["thickness_systematic_mm"] / NORMAL_95, squeezed_mm / 2)
    if not flags and segmentation.outlines_px:
        _fill(wet, segmentation.outlines_px, 1)
        for outline in _bubbles(found.bubbles, image, dyed, wet, survey.calibration):
            _fill(wet, [outline], 0)
        _clear_voids(wet, image, dyed)
        if corrected:
            wet &= _below(height_mm, survey)
        wet = cv2.erode(wet, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * margin_px + 1,) * 2))
    return Liquid(wet == 0, height_mm, error_mm, flags)


def squeeze_at_wall(survey: film.Survey) -> float:
    """By how much, relatively, true distances exceed the calibration's where the wall shear rate is measured."""
    true_mm, seen_mm = (np.ptp(distances[SHEAR_DEPTHS_PX]) for distances in _distances_mm(survey))
    return float(true_mm / seen_mm - 1)


def _distances_mm(survey: film.Survey) -> tuple[np.ndarray, np.ndarray]:
    """The true distances from the wall of some pixels, by the rays of the optics, and those that the calibration gives.

    They differ where it lacks the tube's refraction, as a plain scale does. Vectors stand where the calibration says.
    """
    assert survey.layout
    geometry, row = survey.layout.geometry, len(survey.layout.geometry.wall) // 2
    true_mm = geometry.distance_mm[len(geometry.distance_mm) // 2].astype(float)
    pixels = survey.layout.orientation.to_raw(np.array(row), geometry.wall[row] + np.arange(len(true_mm)))
    seen_mm = survey.calibration.to_world(*pixels)[1]
    return true_mm, seen_mm - seen_mm[0] + true_mm[0]


def _below(height_mm: np.ndarray, survey: film.Survey) -> np.ndarray:
    """1 from the wall to these heights."""
    axial_mm, beyond_mm = survey.axial_mm, PARTICLE_PX * survey.facts["pixel_mm"]
    axial_mm = np.r_[axial_mm[0] - 4 * beyond_mm, axial_mm, axial_mm[-1] + 4 * beyond_mm]
    top_mm = np.pad(np.nan_to_num(height_mm), 1, mode="edge")
    outline = survey.calibration.to_pixel(np.r_[axial_mm, axial_mm[::-1]], np.r_[top_mm, np.zeros_like(top_mm)])
    below = np.zeros(survey.calibration.shape, np.uint8)
    _fill(below, [np.column_stack(outline)], 1)
    return below


def _bubbles(
    bubbles: np.ndarray, image: np.ndarray, dyed: np.ndarray, wet: np.ndarray, calibration: Calibration
) -> list[np.ndarray]:
    """A circle round each bubble's long axis, whichever way that lies."""
    if not len(bubbles):
        return []
    seeding = cv2.subtract(image, dyed)
    usual_seeding, usual_dye = cv2.mean(seeding, wet)[0], cv2.mean(dyed, wet)[0]
    axial, distance, diameter, aspect = bubbles[:, _BUBBLE].T[..., None]
    radius, stretch = diameter / 2, np.sqrt(np.maximum(aspect, 1 / aspect))

    def ring(radius_mm: np.ndarray) -> np.ndarray:
        px = calibration.to_pixel(axial + radius_mm * np.cos(_CIRCLE), distance + radius_mm * np.sin(_CIRCLE))
        return np.stack(px, axis=-1)

    inner = np.concatenate([ring(share * radius / stretch) for share in (0.4, 0.6, 0.8)], axis=1)
    x, y = np.moveaxis(np.rint(np.nan_to_num(inner)).astype(int).clip(0, np.array(image.shape[::-1]) - 1), -1, 0)
    liquid = (seeding[y, x].mean(axis=1) > SEEDED_SHARE * usual_seeding) & (
        dyed[y, x].mean(axis=1) > DYED_SHARE * usual_dye
    )
    return list(ring(radius * stretch)[~liquid])


def _clear_voids(wet: np.ndarray, image: np.ndarray, dyed: np.ndarray) -> None:
    """Take dark patches without particles out of ``wet``: bubbles that the opening joined to an edge of the film."""
    left, top, width, height = cv2.boundingRect(wet)
    if not width:
        return
    box = np.s_[top : top + height, left : left + width]
    share, reach = wet[box].astype(np.float32), (VOID_REACH_PX, VOID_REACH_PX)
    level = cv2.blur(dyed[box] * share, reach) / np.maximum(cv2.blur(share, reach), 1e-6)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (PARTICLE_PX, PARTICLE_PX))
    void = (cv2.morphologyEx(image[box], cv2.MORPH_CLOSE, disc) < VOID_SHARE * level) & (wet[box] > 0)
    void = ndimage.binary_opening(void, np.ones((VOID_MIN_PX, VOID_MIN_PX)))
    wet[box][ndimage.binary_fill_holes(void)] = 0  # with their glints


def _fill(canvas: np.ndarray, outlines: list[np.ndarray], value: int) -> None:
    corners = [np.rint(outline * 2**SUBPIXEL_BITS).astype(np.int32) for outline in outlines]
    cv2.fillPoly(canvas, corners, (value,), shift=SUBPIXEL_BITS)
