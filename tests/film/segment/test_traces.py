import numpy as np
import pandas as pd
import pytest
from scipy import stats

from plif.calibration import Calibration
from plif.errors import InputError
from plif.film.compare import Tracer
from plif.settings.calibration import CalibrationSettings
from plif.stats.agreement import compare_profiles, summarise

AXIAL_MM = np.linspace(-0.99, 0.99, 100)  # a wall of 2 mm


def tracer(wall_px=((0, 79.5), (199, 79.5))):
    calibration = Calibration.from_scale(0.01, (100, 200), CalibrationSettings(wall_px=wall_px))
    return Tracer(calibration, AXIAL_MM, 0.01)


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
    film = tracer().measure(areas, [np.array(line, float) for line in lines])
    assert np.nanmean(film.profile_mm) == pytest.approx(thickness_mm)
    assert np.isfinite(film.profile_mm).mean() == fraction
    assert film.area_mm2 == pytest.approx(2 * fraction * thickness_mm)


def test_an_area_shows_where_its_wall_lies():
    assert tracer().measure([box(-1, 1, 0.015, 0.2)], []).wall_offset_mm == pytest.approx(0.015)


def test_the_slanted_ends_of_a_tilted_film_do_not_thin_it():
    tilted = tracer(((0, 60), (199, 80)))
    ring = tilted.to_world(np.array([[-10, 59], [209, 81], [209, 41], [-10, 19.0]]), closed=True)
    profile = tilted.measure([ring], []).profile_mm
    assert np.isfinite(profile).mean() > 0.9
    np.testing.assert_allclose(profile[np.isfinite(profile)], 0.4 * np.cos(np.arctan(20 / 199)), rtol=3e-3)


def test_droplets_and_rulers_are_not_film():
    assert tracer().is_film(box(0, 0.1, 0.02, 0.05), closed=True)
    assert tracer().is_film(box(-1, 1, 0.2, 0.3), closed=True)
    assert not tracer().is_film(box(0, 0.1, 0.3, 0.4), closed=True)
    assert not tracer().is_film(np.array([[0, 0], [0.01, 0.2]]), closed=False)


def test_two_traces_of_one_film_and_traces_off_the_frame_are_refused():
    with pytest.raises(InputError, match="more than once"):
        tracer().measure([box(-1, 1, 0, 0.2)], [np.array([[-1, 0.21], [1, 0.21]])])
    with pytest.raises(InputError, match="outside the frame"):
        tracer().to_world(box(0, 100, 120, 150), closed=True)


def test_profiles_are_compared_where_both_exist():
    found = compare_profiles(np.array([9, 3, 5, np.nan]), np.array([np.nan, 2, 2, 7]))
    assert list(found.values()) == pytest.approx([4, 2, 2, 5**0.5, 0.5])
    unmeasured = compare_profiles(np.full(2, np.nan), np.array([1.0, 3]))
    assert (unmeasured["traced_mm"], np.isnan(unmeasured["plif_mm"])) == (2, True)


@pytest.mark.filterwarnings("error")
def test_the_summary_is_a_paired_t_interval_on_the_frames_used():
    frames = pd.DataFrame(
        {"condition": list("aaabc"), "plif_mm": [1.1, 2.3, 3.2, 4.0, 50], "traced_mm": [1, 2, 3, 4, 5]}
    )
    frames = frames.assign(difference_mm=frames.plif_mm - frames.traced_mm, left_out=[""] * 4 + ["no_laser"])
    summary = summarise(frames).set_index("condition")
    assert summary.n_used.to_dict() == {"a": 3, "b": 1, "c": 0, "(all)": 4}
    assert list(summary.loc["a", ["bias_mm", "scatter_mm", "bias_percent"]]) == pytest.approx([0.2, 0.1, 10])
    interval = stats.ttest_rel(frames.plif_mm[:4], frames.traced_mm[:4]).confidence_interval()
    assert list(summary.loc["(all)", ["bias_low_mm", "bias_high_mm"]]) == pytest.approx(list(interval))
