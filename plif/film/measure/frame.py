"""One frame in millimetres."""

import math

import numpy as np

from plif import _flags
from plif.film.measure.estimate import estimate_film
from plif.film.measure.film import measure_film
from plif.film.measure.measurement import FAR_COLUMN, OBJECT_COLUMNS, Measurement, frame_columns
from plif.film.measure.mirror import without_mirror_mm
from plif.film.measure.objects import DIAMETER, measure_core, measure_objects
from plif.film.pixels import TAIL_BLURS
from plif.film.segment.segmentation import Segmentation
from plif.film.survey.condition import FAR_FILM, Survey


def measure_frame(segmentation: Segmentation, survey: Survey) -> Measurement:
    """The numbers of a frame, whoever segmented it. One that cannot be trusted gets NaN and no objects."""
    layout, flags, shapes, section = survey.layout, segmentation.flags, segmentation._shapes, survey.settings.film
    if layout is None or not _flags.UNTRUSTED.isdisjoint(flags):
        return _unmeasured(survey, flags, shapes.misfit)
    if layout.shake:
        layout = layout.on_wall(shapes.wall)
    band = measure_film(segmentation, layout.geometry, TAIL_BLURS * layout.blur)
    if band.length_mm < survey.facts["wall_length_mm"] / 2:  # the film goes on under the ignored region
        return _unmeasured(survey, (*flags, _flags.FILM_LEAVES_VIEW), shapes.misfit)
    estimate = survey.response and estimate_film(band, shapes, layout, survey.response)
    film = estimate.film if estimate else band
    bubbles = sized = measure_objects(shapes.bubbles, layout, shapes.shift, section.min_bubble_diameter_mm)
    area, far = film.area_mm2, _far_thickness_mm(segmentation, survey)
    if survey.core:
        droplets, spots = measure_core(
            np.concatenate([shapes.droplets, shapes.spots]),
            layout,
            survey.core,
            shapes.shift,
            section.min_droplet_diameter_mm,
        )
        sized = measure_objects(shapes.lit_bubbles, layout, shapes.shift, section.min_bubble_diameter_mm)
        bubbles = np.concatenate([sized, bubbles])
        bubbles = np.concatenate([bubbles, (np.arange(len(bubbles)) < len(sized))[:, None]], axis=1)
        core = survey.core.depth_mm * film.length_mm
    else:
        droplets = measure_objects(shapes.droplets, layout, shapes.shift, section.min_droplet_diameter_mm)
        spots, core = droplets[:0], layout.view_area_mm2 - area
        if survey.far:
            core = (1 - FAR_FILM) * survey.settings.rig.pipe_diameter_mm * film.length_mm - area
    diameters = sized[:, DIAMETER]
    values = {
        "thickness_mm": film.thickness_mm,
        "film_area_mm2": area,
        "roughness_mm": film.roughness_mm,
        "wetted_fraction": film.wetted_fraction,
        "max_thickness_mm": film.max_thickness_mm,
        "droplet_count": len(droplets) if core or not survey.core else math.nan,
        "bubble_count": len(bubbles),
        "core_area_mm2": core,
        "droplet_density_per_mm2": len(droplets) / core if core > 0 else math.nan,
        "bubble_fraction": math.pi / 4 * float((diameters * diameters).sum()) / area if area else math.nan,
        "clipped_fraction": shapes.clipped_fraction,
        "valid_fraction": min(band.length_mm / float(layout.geometry.ends_mm[-1] - layout.geometry.ends_mm[0]), 1.0),
        "misfit": shapes.misfit,
    }
    if section.mirror_correction:
        known = band.heights_mm >= 0
        corrected = without_mirror_mm(band.heights_mm[known], survey.settings.rig.pipe_diameter_mm)
        values["thickness_corrected_mm"] = float(np.average(corrected, weights=np.diff(layout.geometry.ends_mm)[known]))
    if estimate:
        values["thickness_apparent_mm"] = band.thickness_mm
        values["thickness_uncertainty_mm"] = estimate.uncertainty_mm
        values["thickness_systematic_mm"] = estimate.systematic_mm
        values |= {"spot_count": len(spots), "bubble_in_sheet_count": len(sized)}
    return Measurement(values | far, flags, film.profile_mm, band.profile_mm, droplets, bubbles, spots)


def _far_thickness_mm(segmentation: Segmentation, survey: Survey) -> dict[str, float]:
    if not (survey.far and segmentation._far):
        return {}
    return {FAR_COLUMN: measure_frame(segmentation._far, survey.far).values["thickness_mm"]}


def _unmeasured(survey: Survey, flags: tuple[str, ...], misfit: float) -> Measurement:
    profile = np.full(len(survey.axial_mm), np.nan, np.float32)
    optics, none = survey.calibration._optics is not None, np.empty((0, len(OBJECT_COLUMNS)))
    values = dict.fromkeys(frame_columns(survey.settings, optics=optics, far=survey.far is not None), math.nan)
    return Measurement(
        values | {"misfit": misfit}, flags, profile, profile, none, np.empty((0, none.shape[1] + optics)), none
    )
