from dataclasses import replace

import numpy as np
import pytest

from plif import optics
from plif.optics.plan import Plan

MATCHED = optics.Rig(view_angle_deg=90, sheet_width_mm=1e-4, radius=10, outer=11, bath=1.333, wall=1.333, liquid=1.333)
ACRYLIC = replace(MATCHED, radius=13.075, outer=16.0, bath=1.474, wall=1.49)
# Apparent over true thickness by view angle, for films of 0.01 and 0.05 radii.
RATIOS = {90: (1.33, 1.31), 80: (1.81, 1.60), 70: (1.92, 1.75), 60: (1.95, 1.82)}
FILMS = np.array([0.1, 0.5])


@pytest.mark.parametrize("angle", RATIOS)
def test_the_formula_gives_the_known_ratios(angle):
    assert optics.haeber_apparent(FILMS, 10, angle) / FILMS == pytest.approx(RATIOS[angle], abs=0.006)


@pytest.mark.parametrize("angle", [*RATIOS, 45, 30])
def test_the_rays_give_them_too(angle):
    rig, wanted = replace(MATCHED, view_angle_deg=angle), RATIOS.get(angle, (1, 1))
    assert optics.apparent_thickness(rig, FILMS) / FILMS == pytest.approx(wanted, abs=0.006)
    for film, ratio in zip(FILMS, wanted, strict=True):  # and the light that they gather ends there
        depths = np.linspace(0.02, 2.5, 1200) * film
        light = optics.film_light(rig, optics.offset_at(rig, depths), film, rig.sheet_sigma)
        assert depths[np.argmax(light < light[0] / 2)] / film == pytest.approx(ratio, abs=0.01)


def test_acrylic_hides_a_thin_film_and_a_matched_tube_none():
    assert optics.hidden_below(ACRYLIC) == pytest.approx(0.44, abs=0.03)
    assert optics.hidden_below(MATCHED) < 0.001


def test_the_outer_quarter_is_blind_and_the_rest_is_shrunk_by_the_index():
    seen = np.array([0.5, 2.4, 3.2, 6.0, 10.0])
    true = optics.seen_position(MATCHED, optics.offset_at(MATCHED, seen), 0.1)
    assert np.isnan(true).tolist() == [True, True, False, False, False]
    assert true[-1] == pytest.approx(10, abs=1e-3)
    assert (10 - true[3]) / (10 - seen[3]) == pytest.approx(1.333, rel=0.03)


def test_a_flat_wall_doubles_the_film_beyond_the_critical_angle():
    flat = replace(MATCHED, radius=1e5, outer=1e5 + 1)
    ratios = [
        float(optics.apparent_thickness(replace(flat, view_angle_deg=angle), 0.2)) / 0.2 for angle in (90, 70, 40)
    ]
    assert ratios == pytest.approx([1, 2, 1], abs=0.01)


def test_the_best_view_is_the_steepest_without_a_mirror_image():
    best = Plan.of(replace(MATCHED, sheet_width_mm=0.2), 0.2).best()
    assert best.rig.view_angle_deg in (40, 45) and best.apparent == pytest.approx(0.2)
