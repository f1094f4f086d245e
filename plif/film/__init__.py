"""Film, droplets and bubbles: some frames give a Survey, a frame a Segmentation, and that a Measurement."""

from functools import partial

from plif.film.measure.frame import measure_frame
from plif.film.measure.measurement import (
    BUBBLE_COLUMNS,
    FAR_COLUMN,
    OBJECT_COLUMNS,
    Measurement,
    frame_columns,
    object_columns,
)
from plif.film.segment.corrected import segment_corrected
from plif.film.segment.finder import segment_frame
from plif.film.segment.first_pass import first_pass
from plif.film.segment.masks import as_labels, film_of, segment_mask
from plif.film.segment.segmentation import Segmentation
from plif.film.segment.steps import step_pictures
from plif.film.survey.condition import Survey, survey_with

survey_frames = partial(survey_with, first_pass)

__all__ = [
    "BUBBLE_COLUMNS",
    "FAR_COLUMN",
    "OBJECT_COLUMNS",
    "Measurement",
    "Segmentation",
    "Survey",
    "as_labels",
    "film_of",
    "frame_columns",
    "measure_frame",
    "object_columns",
    "segment_corrected",
    "segment_frame",
    "segment_mask",
    "step_pictures",
    "survey_frames",
]
