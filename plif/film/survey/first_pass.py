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
    light: np.ndarray
    """At the wall in each row, as a share of the frame's level."""
    bright: np.ndarray
    dark: np.ndarray
    dry_light: float
    beyond: np.ndarray
    """The light just beyond the interface over that just before it, in rows of thick film."""
    within: np.ndarray
    """The same at three quarters of the way to it, where the true one lies if a mirror image was taken for film."""


Finder = Callable[[Counts, Layout], FirstPass]
