import numpy as np
import pandas as pd
import pytest

from plif import film
from plif.calibration import Calibration
from plif.settings import Settings


def measure_image(image, survey):
    return film.measure_frame(film.segment_frame(image, survey), survey)


def disc(x, y, centre_x, centre_y, radius, aspect=1.0):
    return (x - centre_x) ** 2 * aspect + (y - centre_y) ** 2 / aspect < radius**2


def wavy(x, y):
    return x < 75 + 5 * np.sin(y / 30)


def spots_of(image, kind, **options):
    survey = film.survey_frames([image], Calibration.from_scale(1.0, image.shape), Settings(), **options)
    result = measure_image(image, survey)
    return pd.DataFrame(getattr(result, kind), columns=film.OBJECT_COLUMNS).sort_values("y_px"), result.values


@pytest.mark.parametrize(("kind", "f1", "size"), [("droplet", 0.95, 0.03), ("bubble", 0.92, 0.05)])
def test_found_among_stripes_shadows_glow_and_stains(condition, kind, f1, size):
    hard = {"stripes": 0.15, "shadows": 0.6, "mirror": 0.38, "glow": 0.15, "stains": 3, "dark_stains": 1}
    flow = condition(12, rig={"hot_pixels": 20}, thickness_mm=0.2, droplets=6, bubbles=6, **hard)
    errors, missed, false = [], 0, 0
    for frame, result in zip(flow.frames, flow.measure(), strict=True):
        true, found = frame.objects[frame.objects.kind == kind], getattr(result, f"{kind}s")
        near = np.linalg.norm(true[["x_px", "y_px"]].to_numpy()[:, None] - found[:, :2], axis=2) < 4
        false += np.sum(~near.any(axis=0))
        missed += np.sum(~near.any(axis=1) & (true.scored == 1))
        errors += [found[j, 4] / true.diameter_mm.iloc[i] - 1 for i, j in np.argwhere(near) if true.scored.iloc[i]]
    assert len(errors) > 30
    assert 2 * len(errors) / (2 * len(errors) + missed + false) > f1
    assert np.median(np.abs(errors)) < size


def test_nothing_is_made_of_noise_stains_or_hot_pixels(condition):
    flow = condition(12, rig={"hot_pixels": 80}, thickness_mm=0.04, dry_fraction=0.5, stains=4, stripes=0.15, glow=0.1)
    assert [result.values["droplet_count"] + result.values["bubble_count"] for result in flow.measure()] == [0] * 12


def test_position_size_shape_and_edge(draw):
    image = draw(lambda x, y: wavy(x, y) + disc(x, y, 130.3, 60.6, 10, 1.5) + 0.5 * disc(x, y, 150, 250, 9))
    droplets, values = spots_of(image, "droplets")
    whole, cut = droplets.to_numpy()
    assert whole == pytest.approx([130.3, 60.6, 60.6 - 127.5, 110.8, 20, 1.5, 1, 0], abs=0.15)
    assert (cut[4], cut[7]) == (pytest.approx(18, abs=1), 1)
    assert values["droplet_density_per_mm2"] == 2 / values["core_area_mm2"]


def test_a_soft_droplet_has_a_low_focus(draw):
    image = draw(lambda x, y: wavy(x, y) + 0.6 / (1 + np.exp((np.hypot(x - 140, y - 120) - 12) / 2)))
    assert spots_of(image, "droplets")[0].focus.tolist() == [pytest.approx(0.4, abs=0.12)]


def test_touching_ones_are_split(draw):
    def light(x, y):
        bubbles = disc(x, y, 45, 100, 9) | disc(x, y, 47, 116, 7)
        return wavy(x, y) - 0.7 * bubbles + (disc(x, y, 130, 100, 10) | disc(x, y, 140, 114, 7.5))

    image = draw(light)
    assert spots_of(image, "droplets")[0].diameter_mm.tolist() == pytest.approx([20, 15], rel=0.05)
    bubbles, values = spots_of(image, "bubbles")
    assert bubbles.diameter_mm.tolist() == pytest.approx([18, 14], rel=0.05)
    assert values["bubble_fraction"] == pytest.approx(np.pi * (81 + 49) / values["film_area_mm2"], rel=0.08)


def test_the_stated_smallest_sizes_are_found(draw):
    plain = draw(wavy)
    facts = film.survey_frames([plain], Calibration.from_scale(1.0, plain.shape), Settings()).facts
    places = [(0.7 * k, 14 + 25.3 * k) for k in range(10)]

    def light(x, y):
        droplets = sum(disc(x, y, 130 + dx, at, facts["min_droplet_diameter_mm"] / 2) for dx, at in places)
        bubbles = sum(disc(x, y, 42 + dx, at, facts["min_bubble_diameter_mm"] / 2) for dx, at in places)
        return wavy(x, y) + 0.7 * droplets - 0.7 * bubbles

    values = spots_of(draw(light), "droplets")[1]
    assert values["droplet_count"] in (9, 10)
    assert values["bubble_count"] in (9, 10)


def test_a_repeated_frame_makes_no_stains(condition):
    flow = condition(1, droplets=6)
    survey = flow.survey(flow.images * 5)
    assert measure_image(flow.images[0], survey).values["droplet_count"] > 0
    assert "stains cannot be told" in survey.warnings[0]


def test_ignored_droplets_and_area_do_not_count(draw):
    image = draw(lambda x, y: wavy(x, y) + disc(x, y, 130, 60, 8) + disc(x, y, 150, 200, 8))
    ignore = np.zeros(image.shape, bool)
    ignore[170:230, 120:180] = True
    droplets, values = spots_of(image, "droplets", ignore=ignore)
    assert droplets.y_px.round().tolist() == [60]
    assert spots_of(image, "droplets")[1]["core_area_mm2"] - values["core_area_mm2"] == pytest.approx(3600, rel=0.01)


def test_the_user_sets_the_smallest_and_the_faintest_object(draw):
    def disc(x, y, at, radius):
        return np.hypot(x - at[0], y - at[1]) < radius

    def light(x, y):
        bubbles = 0.7 * (disc(x, y, (50, 40), 5) + disc(x, y, (50, 100), 9)) + 0.18 * disc(x, y, (50, 180), 8)
        droplets = 0.8 * (disc(x, y, (140, 40), 5) + disc(x, y, (140, 100), 9)) + 0.07 * disc(x, y, (140, 180), 8)
        return (x < 80) - bubbles + droplets

    def rows(**section):
        image = draw(light)
        survey = film.survey_frames([image], Calibration.from_scale(1.0, image.shape), Settings(film=section))
        result = measure_image(image, survey)
        assert survey.facts["min_droplet_diameter_mm"] >= section.get("min_droplet_diameter_mm", 0)
        return [sorted(np.rint(objects[:, 1])) for objects in (result.droplets, result.bubbles)]

    assert rows() == [[40, 100], [40, 100]]
    assert rows(min_droplet_diameter_mm=14) == [[100], [40, 100]]
    assert rows(min_bubble_diameter_mm=14) == [[40, 100], [100]]
    assert rows(min_droplet_contrast=0.04) == [[40, 100, 180], [40, 100]]
    assert rows(min_bubble_contrast=0.1) == [[40, 100], [40, 100, 180]]
