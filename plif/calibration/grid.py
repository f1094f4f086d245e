"""The numbered marks of a target image: dots, or the corners of a chessboard."""

from dataclasses import dataclass

import numpy as np

from plif.calibration.outline import DotShape, Outlines

MIN_DOTS = 16
MIN_LINES = 4  # rows and columns; fewer cannot show distortion
MIN_STEP_PX = 5  # finer patterns are the sensor's or the compression's
SHARP_SQUARES = 0.22  # the width of an edge, in squares; with more blur, a chessboard and fat dots look alike
CORNERS = 0  # the polarity of a chessboard's corners, which are neither bright nor dark


@dataclass(frozen=True, eq=False)
class Grid:
    """A chessboard's corners count as dots of no size."""

    index: np.ndarray
    bases: np.ndarray  # (n, 2, 2): the lattice's two steps at each dot, in pixels, as rows
    outlines: Outlines
    dot: DotShape
    smooth: np.ndarray

    @property
    def is_chessboard(self) -> bool:
        return self.dot.polarity == CORNERS


def too_small(index: np.ndarray) -> str | None:
    """Why these sites cannot calibrate, if so."""
    if (
        len(index) < MIN_DOTS
        or min(len(np.unique(index @ way)) for way in ([1, 0], [0, 1], [1, 1], [1, -1])) < MIN_LINES
    ):
        return f"it takes {MIN_DOTS} dots in {MIN_LINES} rows and {MIN_LINES} columns, and {len(index)} marks line up"
    return None
