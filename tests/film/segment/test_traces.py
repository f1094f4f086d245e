import numpy as np
import pytest

from plif.calibration import Calibration
from plif.errors import InputError
from plif.film.measure.traces import TraceScale
from plif.settings.calibration import CalibrationSettings


def scale(wall_px=((0, 79.5), (199, 79.5))):
    """A wall of 2 mm."""
    return TraceScale(Calibration.from_scale(0.01, (100, 200), CalibrationSettings(wall_px=wall_px)))


def upright(path_mm):
    return 100 * np.array(path_mm, float) + (99.5, 0)


def measure(areas, lines):
    return scale().measure(scale().tracer.segment([*map(upright, areas)], [*map(upright, lines)]))


def box(start, end, low, high):
    return np.array([[start, low], [end, low], [end, high], [start, high]], float)


@pytest.mark.parametrize(
    ("areas", "lines", "thickness_mm", "fraction"),
    [
        ([box(-1, 1, 0, 0.2)], [], 0.2, 1),
        ([box(-1, 1, -0.02, 0.2)[::-1]], [], 0.22, 1),
        ([box(-1, 0.1, 0, 0.2), box(0, 1, 0, 0.2), box(0.3, 0.4, 0.05, 0.1)], [], 0.2, 1),
        ([box(-1, -0.5, 0, 0.2), box(0.5, 1, 0, 0.2)], [], 0.1, 1),
        ([box(-0.5, 0.5, 0, 0.2)], [], 0.2, 0.5),
        ([box(-0.5, 0.5, 0, 0.2)], [[[-1, 0], [1, 0]]], 0.1, 1),
        ([], [[[1, 0.1], [-1, 0.3]]], 0.2, 1),
        ([], [[[-1, -0.01], [1, -0.01]]], 0, 1),
        ([], [[[-1, 0.4], [0.5, 0.4], [0.5, 0.3], [0, 0.3], [0, 0.1], [1, 0.1]]], 0.275, 1),
    ],
    ids=["plain", "own wall", "seam and bubble", "dry gap", "part", "dry ends", "line", "dry", "overhang"],
)
def test_thickness_is_area_over_the_traced_length(areas, lines, thickness_mm, fraction):
    film = measure(areas, lines)
    assert np.nanmean(film.profile_mm) == pytest.approx(thickness_mm)
    assert np.isfinite(film.profile_mm).mean() == fraction
    assert film.area_mm2 == pytest.approx(2 * fraction * thickness_mm)


def test_an_area_shows_where_its_wall_lies():
    assert measure([box(-1, 1, 0.015, 0.2)], []).wall_offset_mm == pytest.approx(0.015)


def test_the_slanted_ends_of_a_tilted_film_do_not_thin_it():
    tilted = scale(((0, 60), (199, 80)))
    ring = tilted.tracer.upright(np.array([[-10, 59], [209, 81], [209, 41], [-10, 19.0]]), closed=True)
    profile = tilted.measure(tilted.tracer.segment([ring], [])).profile_mm
    assert np.isfinite(profile).mean() > 0.9
    np.testing.assert_allclose(profile[np.isfinite(profile)], 0.4 * np.cos(np.arctan(20 / 199)), rtol=3e-3)


def test_droplets_and_rulers_are_not_film():
    assert scale().tracer.is_film(upright(box(0, 0.1, 0.02, 0.05)), closed=True)
    assert scale().tracer.is_film(upright(box(-1, 1, 0.2, 0.3)), closed=True)
    assert not scale().tracer.is_film(upright(box(0, 0.1, 0.3, 0.4)), closed=True)
    assert not scale().tracer.is_film(upright(np.array([[0, 0], [0.01, 0.2]])), closed=False)


def test_two_traces_of_one_film_and_traces_off_the_frame_are_refused():
    with pytest.raises(InputError, match="more than once"):
        measure([box(-1, 1, 0, 0.2)], [np.array([[-1, 0.21], [1, 0.21]])])
    with pytest.raises(InputError, match="outside the frame"):
        scale().tracer.upright(box(0, 100, 120, 150), closed=True)
