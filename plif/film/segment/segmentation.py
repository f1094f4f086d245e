"""All that passes from finding to measuring."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from plif.film.segment.labels import draw_labels
from plif.film.segment.outlines import outline_film
from plif.film.segment.shapes import Shapes


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The film, bubbles and droplets of one frame, in pixels. Outlines and labels are made when asked for."""

    flags: tuple[str, ...]
    """What the frame itself shows to be wrong, in the words of ``frames.csv``."""
    _shapes: Shapes = field(repr=False)
    _far: "Segmentation | None" = field(default=None, repr=False)

    def labels(self) -> np.ndarray:
        """An image of the frame's shape, as ``--masks`` takes it: 0 is gas, 1 film, 2 bubble and 3 droplet."""
        labels = draw_labels(self._shapes)
        return np.maximum(labels, self._far.labels()) if self._far else labels

    def left_out(self) -> np.ndarray | None:
        """True on the pixels that are taken to be no part of the scene; None if there are none."""
        shapes = self._shapes
        if shapes.lost is None:
            return shapes.left_out
        mask = np.zeros(shapes.orientation.raw_shape, bool) if shapes.left_out is None else shapes.left_out.copy()
        shapes.orientation.upright(mask)[shapes.lost] = True
        return mask

    @property
    def outlines_px(self) -> list[np.ndarray]:
        """Closed polygons round the film, each (n, 2) of x and y in the raw frame."""
        return self._outlines[0]

    @property
    def interface_px(self) -> list[np.ndarray]:
        """The parts of those polygons that face the gas."""
        return self._outlines[1]

    @cached_property
    def _outlines(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        closed, facing = outline_film(self._shapes)
        return (closed + self._far.outlines_px, facing + self._far.interface_px) if self._far else (closed, facing)
