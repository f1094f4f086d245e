"""One measured frame: all that a picture of it shows."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from plif import film
from plif.calibration import Calibration
from plif.pipeline.engine.threads import one_thread
from plif.pipeline.film.remeasure import Remeasured
from plif.pipeline.film.tables import DECIMALS, object_table
from plif.report.views.look import Look, contrast


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredFrame:
    image: np.ndarray
    """The counts that were measured."""
    calibration: Calibration
    """With the wall from which they were measured."""
    values: dict[str, float]
    """The numbers of the frame's row in ``frames.csv``, by column; NaN where there is none."""
    flags: tuple[str, ...]
    segmentation: film.Segmentation
    """What was found, in pixels."""
    _measurement: film.Measurement
    _survey: film.Survey
    condition: str | None = None
    frame: int | None = None
    source: str | None = None
    """The name of the frame's file. Like ``condition`` and ``frame``, None outside a run."""
    warnings: tuple[str, ...] = ()
    """What limits the trust in these numbers, such as that they are no longer the table's."""
    corrected: bool = False
    """Whether it was measured with the user's correction."""
    _look: Look = field(default_factory=Look)
    _label: str = ""
    _simulated: bool = False
    _excluded: bool = False
    _differs: bool = False
    _usual_peak_mm: float = 0.0
    """Of the whole condition, so that most of its frames share the profile's axis."""
    _inputs: tuple[Path, ...] = ()

    @classmethod
    def _of(cls, found: Remeasured) -> Self:
        measurement, survey = found.measurement, found.survey
        values = {name: float(np.round(float(value), DECIMALS)) + 0.0 for name, value in measurement.values.items()}
        parts = found.image, survey.calibration, values, measurement.flags, found.segmentation, measurement, survey
        return cls(*parts, corrected=found.corrected)

    @property
    def thickness_mm(self) -> float:
        """The film's area over the wall's length in view: 0 for a dry wall, NaN if it cannot be measured."""
        return self.values["thickness_mm"]

    @cached_property
    def droplets(self) -> pd.DataFrame:
        """One row per droplet, as in ``droplets.csv``."""
        return object_table(self._measurement.droplets)

    @cached_property
    def bubbles(self) -> pd.DataFrame:
        """One row per bubble, as in ``bubbles.csv``."""
        return object_table(self._measurement.bubbles)

    @property
    def spots(self) -> pd.DataFrame:
        """With ``[optics]``, one row per bright spot that is not shown to be a droplet, as in ``spots.csv``."""
        return object_table(self._measurement.spots)

    @cached_property
    def profile(self) -> pd.DataFrame:
        """``thickness_mm`` at each ``axial_mm`` along the wall."""
        return pd.DataFrame({"axial_mm": self._survey.axial_mm, "thickness_mm": self._measurement.profile_mm})

    @cached_property
    def steps(self) -> dict[str, np.ndarray]:
        """The images between raw frame and result, by title. For looking at: they follow the method as it changes."""
        with one_thread():
            return film.step_pictures(self.image, self._survey, self.segmentation)

    @cached_property
    def _contrast(self) -> tuple[float, float]:
        return contrast(self.image)

    @property
    def _short_title(self) -> str:
        return f"{self._label}{self.condition}, frame {self.frame}"

    @property
    def _title(self) -> str:
        return "" if self.condition is None else f"{self._short_title} ({self.source})"
