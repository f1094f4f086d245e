"""Masks as people paint them: white on black, any colour on a transparent layer, or under an inverting LUT."""

from pathlib import Path

import numpy as np

_RAMP = np.arange(256).repeat(3)


def as_painted(path: Path, image: np.ndarray) -> np.ndarray:
    """A picture again, with what the readers of frames drop: its transparency, or the values under an inverting LUT."""
    if path.suffix.lower() not in (".png", ".bmp"):
        return image
    from PIL import Image

    try:
        with Image.open(path) as picture:
            if "transparency" in picture.info or (picture.mode == "RGBA" and image.shape[-1] != 4):
                return np.array(picture.convert("RGBA"))
            is_inverting = picture.mode == "P" and np.array_equal(picture.getpalette() or [], 255 - _RAMP)
            return np.array(picture) if is_inverting else image
    except OSError:  # A kind that only our own reader knows.
        return image


def opacity(image: np.ndarray) -> np.ndarray | None:
    """Where an image with a partly transparent layer is painted; None if it has no such layer."""
    if image.ndim < 3 or image.shape[2] not in (2, 4) or np.ptp(alpha := image[..., -1].astype(float)) == 0:
        return None
    return alpha > (alpha.min() + alpha.max()) / 2


def to_mask(image: np.ndarray, *, lossy: bool) -> np.ndarray:
    """1 where the image is painted, else 0."""
    opaque = opacity(image)
    if image.ndim == 3:
        is_clear = image.shape[2] in (2, 4) and not image[..., -1].any()
        image = image[..., : 3 if image.shape[2] > 2 else 1].max(axis=2) * (not is_clear)
    # Lossy compression leaves faint ripples round every edge.
    painted = image > image.max() / 2 if lossy else image != 0
    if opaque is not None:  # Black is paint too, unless it is the ground of a brighter one.
        painted = painted & opaque if painted[opaque].any() else opaque
    return painted.astype(np.uint8)
