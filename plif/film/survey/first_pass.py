"""What the survey needs of the finder, which it is handed: the finder itself rests on the survey."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from plif.film.pixels import Counts
from plif.film.survey.layout import Layout


@dataclass(frozen=True, eq=False)
class FirstPass:
    """What a segmentation with the layout so far shows of a surveyed frame."""

    coarse: np.ndarray
    edge: np.ndarray
    bright: np.ndarray
    dark: np.ndarray
    dry_light: float
    beyond: np.ndarray
    """The light just beyond the interface over that just before it, in rows of thick film."""
    within: np.ndarray
    """The same at three quarters of the way to it, where the true one lies if a mirror image was taken for film."""
    offsets: np.ndarray
    """The depth at which the light begins in each row."""
    reach: np.ndarray
    """The depth of the outermost liquid in each row."""
    cut: np.ndarray
    """The rows at which the film is cut off."""
    falls: np.ndarray
    """In some rows, the relative fall of the light from 1, 2, ... pixels before the edge to as many after."""
    mottle: np.ndarray
    """Relative changes of the light between places in the film that lie a few blurs apart."""
    image: np.ndarray
    """Rows of (the edge's depth, that of a second step beyond it, the share of the light lost at that)."""


Finder = Callable[[Counts, Layout], FirstPass]
