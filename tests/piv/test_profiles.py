from types import SimpleNamespace

import numpy as np
import pytest

from plif.piv import Status
from plif.piv._profiles import SUMS, describe_flow, pair_sums, summarise
from plif.piv._wall_shear import WallShear

GRID = SimpleNamespace(wall_distance_mm=0.02 * np.arange(1, 30), pixel_mm=0.005, dt_s=5e-5)
HEIGHTS_MM = np.array([0.25, 0.3, 0.41, 0.5])
EXACT_WALL = WallShear(0.2, 0.002, 0.0, 0.0, 20.0)


def parabola(speed_m_s, heights_mm=HEIGHTS_MM):
    eta = GRID.wall_distance_mm[:, None] / np.maximum(heights_mm, 1e-9)
    return np.where(eta < 0.96, speed_m_s * eta * (2 - eta), np.nan)


def stacked(fields, heights_mm=HEIGHTS_MM, status=Status.MEASURED):
    sums = [pair_sums({"u_m_s": u, "v_m_s": 0 * u, "status": status}, GRID, heights_mm) for u in fields]
    return {name: np.stack([one[name] for one in sums]) for name in SUMS}


def summary(fields, heights_mm=HEIGHTS_MM, wall=EXACT_WALL, optics_mm=0.0, **more):
    return summarise(stacked(fields, heights_mm, **more), GRID, wall, 1e-6, optics_mm, independent=True)


@pytest.mark.parametrize("speed", [0.6, -0.6])
def test_an_exact_profile_gives_its_own_figures(speed):
    shear = 2 * speed * np.mean(1000 / HEIGHTS_MM)
    found = summary([parabola(speed)], wall=WallShear(shear * GRID.dt_s, 0.0, 0.0, 0.0, 20.0))
    assert found.summary["interface_velocity_m_s"] == pytest.approx(speed)
    assert found.summary["flow_rate_m2_s"] == pytest.approx(2 / 3 * speed * HEIGHTS_MM.mean() / 1000, rel=0.003)
    assert found.summary["wall_shear_rate_per_s"] == pytest.approx(shear)
    first = found.by_distance.iloc[0]
    assert first.y_plus == pytest.approx(2e-5 * np.sqrt(abs(shear) / 1e-6))
    assert first.u_plus == pytest.approx(first.y_plus, rel=0.04)


def test_the_error_is_the_standard_error_over_pairs():
    speeds = [0.5, 0.6, 0.9, 0.7, 0.55]
    found = summary(map(parabola, speeds)).summary
    assert found["interface_velocity_error_m_s"] == pytest.approx(np.std(speeds, ddof=1) / np.sqrt(5), rel=0.01)


def test_the_errors_take_in_the_places_of_the_wall_and_the_interface():
    fields = [parabola(0.6)] * 3
    moved = summary(fields, wall=WallShear(0.2, 0.002, 2.0, 0.0, 20.0))
    slope = np.mean(2 * 0.6 * (1 - 0.02 / HEIGHTS_MM) / HEIGHTS_MM)
    assert moved.by_distance.u_error_m_s.iloc[0] == pytest.approx(slope * 0.01, rel=0.02)
    assert moved.by_distance.y_plus.iloc[0] == pytest.approx(summary(fields).by_distance.y_plus.iloc[0] / 2)
    assert summary(fields, optics_mm=0.03).summary["flow_rate_error_m2_s"] == pytest.approx(0.6 * 3e-5, rel=0.01)


def test_replaced_vectors_stay_out_of_the_profiles():
    u, status = parabola(0.6), np.zeros((29, 4), int)
    u[0, :2], status[0, :2] = 5.0, Status.REPLACED
    assert summary([u], status=status).by_distance.u_m_s.iloc[0] == pytest.approx(u[0, 2:].mean())


def test_only_a_parabola_is_laminar():
    assert describe_flow(stacked([parabola(0.6)]), GRID, HEIGHTS_MM, 1e-6).laminar_fall == pytest.approx(1, abs=0.02)
    fuller = np.tanh(2.5 * GRID.wall_distance_mm[:, None] / HEIGHTS_MM)
    assert describe_flow(stacked([fuller]), GRID, HEIGHTS_MM, 1e-6).laminar_fall is None


def test_a_dry_stretch_carries_nothing():
    heights = np.array([0.3, 0.3, 0, 0])
    assert summary([parabola(0.6, heights)], heights).summary["flow_rate_m2_s"] == pytest.approx(6e-5, rel=0.003)


def test_a_profile_is_not_drawn_through_a_bubble():
    u = parabola(0.6)
    u[5:11, 1] = np.nan
    counts = summary([u]).by_height.set_index("y_over_h").n_columns
    assert (counts[0.2], counts[0.55], counts[0.9]) == (4, 3, 4)
