"""What the indices of an image with a palette mean."""

import numpy as np

_RAMP = np.arange(256, dtype=np.uint8)
_GREYS = _RAMP.repeat(3).tobytes()
# Neighbours in a display's colour scale differ by 1 to 6 levels; in a quantised photograph, by tens.
_SMOOTH_STEP = 8


def apply_palette(indices: np.ndarray, palette: np.ndarray) -> np.ndarray:
    """Counts or colours, from 8-bit indices and a palette of shape (entries, RGB)."""
    if palette.tobytes() == _GREYS:
        return indices
    table = np.zeros((256, 3), np.uint8)
    table[: len(palette)] = palette[:256]
    if (table == table[:, :1]).all():
        grey = table[:, 0]
        return indices if (grey[: len(palette)] == _RAMP[: len(palette)]).all() else grey[indices]
    # A false-colour scale, or a grey one that marks clipping in colour, only shows the counts: they are the indices.
    steps = np.abs(np.diff(table.astype(int), axis=0)).max(axis=1)
    if len(palette) >= 256 and np.percentile(steps, 90) <= _SMOOTH_STEP and np.median(steps) > 0:
        return indices
    return table[indices]
