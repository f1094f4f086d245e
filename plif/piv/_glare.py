"""The line of light that the sheet makes on the wall. Taken for dye, it would put the wall at its outer edge."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from plif.calibration import Calibration
from plif.piv._pair import Box
from plif.piv._wall import Wall

DEPTHS_PX = np.arange(-8, 16.5, 0.5)  # from the edge of the light: the glare, and some dye beyond it
STRETCHES = 8  # of the wall, each fitted alone
MIN_COLUMNS = 16  # wet ones in a stretch, over all frames
MIN_GLARE = 0.15  # of the dye's light, above it. Fainter glare moves the edge by under a pixel
FADED = 0.4  # of the dye's light
EDGE_PX = 0.8  # the blur of the dye's edge under the glare


@dataclass(frozen=True, eq=False)
class Glare:
    """The share of each pixel's light that lies in front of the glare's middle."""

    box: Box
    share: np.ndarray
    dark: float
    reach_px: float
    """The depth to which it may hide or bend the image of a particle."""

    def trim(self, dyed: np.ndarray) -> np.ndarray:
        """A frame without particles, whose dye ends at the wall."""
        trimmed, light = dyed.copy(), dyed[self.box]
        behind = np.maximum(light - np.float32(self.dark), 0) * (1 - self.share)
        trimmed[self.box] = light - (behind if dyed.dtype.kind == "f" else np.rint(behind))
        return trimmed


def find_glare(images: Sequence[np.ndarray], dyed: Sequence[np.ndarray], calibration: Calibration) -> Glare | None:
    """``dyed`` are the images without their particles, and the calibration has its wall at the edge of their light."""
    wall = Wall.of(calibration)
    assert wall
    along = np.arange(wall.length_px)
    x_px, y_px = (px.astype(np.float32) for px in wall.to_pixel(along, DEPTHS_PX[:, None]))
    rows, columns = calibration.shape
    in_view = ((x_px >= 0) & (x_px <= columns - 1) & (y_px >= 0) & (y_px <= rows - 1))[DEPTHS_PX >= 0].all(axis=0)

    def strips(frames: Sequence[np.ndarray]) -> np.ndarray:
        images = (np.asarray(frame, np.float32) for frame in frames)
        sampled = [cv2.remap(image, x_px, y_px, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) for image in images]
        return np.nan_to_num(np.array(sampled))

    light, dye = strips(images), strips(dyed)
    dark = float(np.median(dye[:, 0]))
    inner = (dye[:, -1] - dark) * in_view
    wet = inner > max(np.percentile(dye[:, DEPTHS_PX == 4] - dark, 90) / 2, 0)  # a thin film is a bright line too
    middles = []
    for part in np.array_split(along, STRETCHES):
        if (chosen := wet[:, part]).sum() >= MIN_COLUMNS:
            profile = np.einsum("fdc,fc->d", light[:, :, part], chosen) / chosen.sum()
            middles.append((np.average(part, weights=chosen.sum(axis=0)), *_fit_line(profile)))
    place, depth, reach = np.reshape(middles, (-1, 3)).T
    if (seen := np.isfinite(depth)).sum() <= len(depth) / 2:
        return None
    line = np.polyfit(place[seen], depth[seen], 1 if seen.sum() > 2 else 0)
    box = wall.box(DEPTHS_PX[0], DEPTHS_PX[-1], calibration.shape)
    y_px, x_px = np.ogrid[box]
    place, depth = wall.from_pixel(x_px, y_px)
    share = np.where(depth < DEPTHS_PX[0], 1, ndtr((depth - np.polyval(line, place)) / EDGE_PX))
    return Glare(box, share.astype(np.float32), dark, float(np.median(reach[seen])))


def _fit_line(profile: np.ndarray) -> tuple[float, float]:
    """The depth and the reach of a Gaussian line on a step, both at the wall; NaN if there is only the step."""
    dark, inner = profile[:4].mean(), profile[-8:].mean()
    if not (inner > dark and profile.max() - inner > MIN_GLARE * (inner - dark)):
        return np.nan, np.nan
    scaled = (profile - dark) / (inner - dark)

    def misfit(values: np.ndarray) -> np.ndarray:
        middle, width, height, step = values
        depth = DEPTHS_PX - middle
        return step * ndtr(depth / EDGE_PX) + height * np.exp(-((depth / width) ** 2) / 2) - scaled

    start = DEPTHS_PX[scaled.argmax()], 1.0, scaled.max(), 1.0
    middle, width, height, _ = least_squares(misfit, start, method="lm").x
    if not -2 < middle < DEPTHS_PX[-1] - 2 * abs(width):
        return np.nan, np.nan
    return middle, abs(width) * np.sqrt(2 * np.log(max(height / FADED, 1)))
