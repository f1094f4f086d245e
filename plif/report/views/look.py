"""How a frame is shown, and the grey levels of its counts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import cv2
import numpy as np

from plif.errors import InputError

View = Literal["raw", "dewarped", "steps"]
VIEWS: tuple[str, ...] = get_args(View)
LAYERS = ("wall", "interface", "true_interface", "film", "droplets", "spots", "bubbles", "left_out")

BLACK_QUANTILE, WHITE_QUANTILE = 0.005, 0.999  # a thin film fills more of a frame than this leaves out
MIN_RANGE_NOISES = 40  # so that a frame of noise alone looks dark, as it is
GAMMA = 0.6  # lifts droplets, which are far dimmer than the film
SAMPLED_ROWS = 100  # enough for a quantile


@dataclass(frozen=True)
class Look:
    """The options of ``Inspection.with_view``."""

    view: View = "raw"
    layers: frozenset[str] = frozenset(LAYERS) - {"film"}
    contrast_counts: tuple[float, float] | None = None
    depth_mm: float | None = None

    def changed(
        self,
        view: View | None,
        layers: Iterable[str] | None,
        contrast_counts: tuple[float, float] | None,
        depth_mm: float | None,
    ) -> Self:
        """A copy with those of a user's options that are not None."""
        look = self
        if view is not None:
            if view not in VIEWS:
                raise InputError(f"There is no view {view!r}. Give one of {', '.join(VIEWS)}.")
            look = replace(look, view=view)
        if layers is not None:
            chosen = frozenset([layers] if isinstance(layers, str) else layers)
            if unknown := chosen.difference(LAYERS):
                raise InputError(f"There is no layer {min(map(str, unknown))!r}. Give some of {', '.join(LAYERS)}.")
            look = replace(look, layers=chosen)
        if contrast_counts is not None:
            if np.shape(contrast_counts) != (2,) or not 0 < contrast_counts[1] - contrast_counts[0] < math.inf:
                raise InputError(f"The contrast {contrast_counts} is wrong. Give the counts of black, then of white.")
            look = replace(look, contrast_counts=(contrast_counts[0], contrast_counts[1]))
        if depth_mm is not None:
            if not depth_mm > 0:
                raise InputError(f"depth_mm = {depth_mm} is wrong. Give a length above 0.")
            look = replace(look, depth_mm=depth_mm)
        return look


def contrast(image: np.ndarray) -> tuple[float, float]:
    """The counts to show as black and as white, whatever the bit depth.

    >>> contrast(np.repeat([[100, 3000]], 50, axis=1).astype(np.uint16))
    (100.0, 3000.0)
    """
    rows = image[:: max(1, len(image) // SAMPLED_ROWS) | 1].astype(np.float32)
    finite = rows[np.isfinite(rows)]
    if not finite.size:
        return 0.0, 1.0
    black, white = map(float, np.quantile(finite, [BLACK_QUANTILE, WHITE_QUANTILE]))
    steps = np.abs(np.diff(finite))
    noise = float(np.median(steps)) if steps.size else 0.0  # About one standard deviation.
    if image.dtype.kind in "iu":
        noise = max(noise, 0.5)
    return black, max(white, black + MIN_RANGE_NOISES * noise) if white > black or noise else black + 1


def to_grey(image: np.ndarray, contrast_counts: tuple[float, float]) -> np.ndarray:
    """Counts as 8-bit grey levels; what is not a number is black."""
    black, white = contrast_counts

    def levels(counts: np.ndarray) -> np.ndarray:
        share = np.nan_to_num((counts.astype(np.float32) - black) / (white - black)).clip(0, 1)
        return (255 * share**GAMMA + 0.5).astype(np.uint8)

    if image.dtype == np.uint8:
        return cv2.LUT(image, levels(np.arange(256)))
    return levels(np.arange(65536)).take(image) if image.dtype == np.uint16 else levels(image)
