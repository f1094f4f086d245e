"""Frames that are not what the finder takes them for, where the survey can tell why."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from plif.film.pixels import BIN
from plif.film.survey.burnt_in import Spread
from plif.film.survey.camera import BLACK_PERCENTILE, Camera
from plif.film.survey.layout import References

TRIED_FRAMES = 6
LIT_SIGMAS = 10.0
MOSAIC_SHARE = 0.3  # of the brightest place in a cell of 2 x 2 pixels
COMB_RATIO = 1.5  # in any picture, neighbouring lines differ no more than lines that lie two apart
WRAP_JUMP, WRAPS_PER_LINE = 0.85, 0.1  # of the range of counts; and how many such jumps are no hot pixels
ALIKE, SEAM_RATIO = 0.65, 5.0  # the correlation of two exposures, and their seam over the usual change between lines
NO_BASE_FILM, LIT_LENGTH = 0.35, 0.8  # of the film's light, and of the wall
DARK_SIGMAS = 3.0

UNMEASURED = " No frame is measured."
MOSAIC = "The frames are a colour camera's raw mosaic, saved as grey. Set mosaic = true under [input]."
INTERLACED = 'The frames are interlaced: every second line shows another instant. Set field = "even" under [input].'
WRAPPED = (
    "The counts wrap round to 0 where the film is brightest, as they were cast to too few bits. Export the frames "
    "again at the camera's own bit depth."
)
DOUBLE = (
    'Each image holds two exposures, one in each half. Set split_exposures = true and exposure = "first" under [input].'
)
DARK_LIQUID = (
    "The frames are bright all over but for a dark band. If that is the liquid, set invert = true under [input]."
)
HOLLOW = (
    "A background was subtracted from the frames, and the film next to the wall went with it. Give the frames as the "
    "camera recorded them."
)
DARK_TOO_BRIGHT = (
    "The dark frame is {:.3g} counts brighter than the darkest part of the frames, so only its pattern is taken off. "
    "Give one of the frames' own exposure and gain as dark under [film]."
)


def name_fault(frames: Sequence[np.ndarray], spread: Spread, camera: Camera, *, straight: bool) -> str:
    """One message, or none. ``straight`` is whether the light was seen to begin at a straight wall."""
    some = [np.nan_to_num(frame) if frame.dtype.kind == "f" else frame for frame in frames[:TRIED_FRAMES]]
    if _is_mosaic(spread.mean, camera):
        return MOSAIC
    if _is_negative(spread.mean, camera):
        return DARK_LIQUID
    top = int(spread.most.max()) if frames[0].dtype.kind == "u" else 0
    if sum(_wraps(frame, top) for frame in frames[: 2 * TRIED_FRAMES]) > (len(frames) > 2):
        return WRAPPED
    if _is_combed(some):
        return INTERLACED
    if _is_double(some):
        return DOUBLE
    return HOLLOW if not straight and _lacks_base(frames, spread, camera) else ""


def level_dark(mean: np.ndarray, camera: Camera, given: References) -> tuple[References, list[str]]:
    """No part of a frame can be darker than the dark frame."""
    if given.dark is None:
        return given, []
    light = _shrunk(mean - given.dark)
    if given.ignore is not None:
        light = light[_shrunk(given.ignore) == 0]
    excess = -float(np.percentile(light, 5 * BLACK_PERCENTILE)) if light.size else 0.0
    if excess < DARK_SIGMAS * camera.noise:
        return given, []
    return replace(given, dark=given.dark - np.float32(excess)), [DARK_TOO_BRIGHT.format(excess)]


def _shrunk(image: np.ndarray) -> np.ndarray:
    whole = image[: image.shape[0] // BIN * BIN, : image.shape[1] // BIN * BIN].astype(np.float32, copy=False)
    return cv2.resize(whole, None, fx=1 / BIN, fy=1 / BIN, interpolation=cv2.INTER_AREA)


def _is_mosaic(mean: np.ndarray, camera: Camera) -> bool:
    """A wall makes the places in a cell differ along one axis. Colours do so along both, or on the diagonals."""
    rows, columns = mean.shape[0] // 2 * 2, mean.shape[1] // 2 * 2
    places = np.array([mean[i:rows:2, j:columns:2][::3] for i in (0, 1) for j in (0, 1)])
    dark = np.percentile(places[:, ::4, ::4], BLACK_PERCENTILE)
    light = places.sum(axis=0) / 4 - dark
    lit = light > light.max() / 3
    if lit.sum() < LIT_SIGMAS**2:
        return False
    a, b, c, d = np.median(places[:, lit], axis=1) - dark
    uneven = max(abs(a + d - b - c), min(abs(a + b - c - d), abs(a + c - b - d)))
    return bool(uneven > MOSAIC_SHARE * max(a, b, c, d) and max(a, b, c, d) > 3 * camera.noise)


def _wraps(frame: np.ndarray, top: int) -> bool:
    """Neighbours a whole range apart, where the counts run on to the top and do not pile up there."""
    full = 2 ** top.bit_length()
    if top < 0.98 * full or full < 2**8:
        return False
    high = cv2.inRange(frame, WRAP_JUMP * full, top - 1)
    if cv2.countNonZero(high) < WRAPS_PER_LINE * min(frame.shape):
        return False
    square = np.ones((3, 3), np.uint8)
    below = cv2.erode(frame, square)
    # Past the top, the counts begin again below those of the dark core.
    wrapped = below < np.percentile(frame[::8, ::8], 20) / 2 + 1
    jumps = wrapped & (high > 0) & (frame - below > WRAP_JUMP * full) & (cv2.medianBlur(frame, 3) > full / 2)
    return bool(np.count_nonzero(jumps & (frame > 0.95 * full)) > WRAPS_PER_LINE * min(frame.shape))


def _is_combed(frames: Sequence[np.ndarray]) -> bool:
    """On differences between frames, which hold no fixed pattern of the sensor."""
    one, two = np.zeros(2), np.zeros(2)
    for a, b in zip(frames[::2], frames[1::2], strict=False):
        change = cv2.subtract(a, b, dtype=cv2.CV_32F)
        for axis, lines in enumerate((change[:, ::3], change[::3].T)):
            one[axis] += np.square(lines[1:-1] - lines[:-2]).sum()
            two[axis] += np.square(lines[2:] - lines[:-2]).sum()
    return bool(np.any(one > COMB_RATIO * two))


def _is_double(frames: Sequence[np.ndarray]) -> bool:
    """Both halves change alike from frame to frame, and the scene does not run on from one into the other."""
    stack = np.array([_shrunk(frame) for frame in frames])
    for images in (stack, stack.transpose(0, 2, 1)):
        half = images.shape[1] // 2
        halves = np.array([images[:, :half], images[:, -half:]])
        halves -= halves.mean(axis=1, keepdims=True)
        for axis in (2, 3):  # a pulse's energy and a long wave are shared in any frame
            halves -= halves.mean(axis=axis, keepdims=True)
        a, b = halves.reshape(2, -1)
        if len(frames) > 2 and a @ b > ALIKE * np.sqrt(float(a @ a) * float(b @ b)):
            steps = np.square(np.diff(images, axis=1)).mean(axis=(0, 2))
            light = images.mean(axis=(0, 2)) - images.mean(axis=0).min()
            if steps[half - 2 : half + 2].max() > SEAM_RATIO * np.median(steps) or light[half] < light.max() / 3:
                return True
    return False


def _is_negative(mean: np.ndarray, camera: Camera) -> bool:
    """The frame is bright on both sides of a dark band."""
    light = _shrunk(mean)
    dark, usual, bright = np.percentile(light, [0.5, 50, 99.5])
    rims = min(np.median(rim) for rim in (light[0], light[-1], light[:, 0], light[:, -1]))
    return bool(min(usual, rims) - dark > max(0.6 * (bright - dark), LIT_SIGMAS * camera.noise))


def _lacks_base(frames: Sequence[np.ndarray], spread: Spread, camera: Camera) -> bool:
    """The whole wall is wet in most frames, yet no pixel is lit in all, and the camera's own offset is gone."""
    most = _shrunk(np.nan_to_num(spread.most)) - camera.black
    bright = float(np.percentile(most, 99.5))
    if bright < LIT_SIGMAS * camera.noise or camera.black > 4 * camera.noise:
        return False
    lit, base = most > bright / 3, _shrunk(np.nan_to_num(spread.least)) - camera.black > NO_BASE_FILM * bright
    return len(frames) > 2 and any(
        lit.any(axis=axis).mean() > LIT_LENGTH and base.any(axis=axis).mean() < 1 - LIT_LENGTH for axis in (0, 1)
    )
