import numpy as np
import pytest

import plif
from plif import film

PIXEL_MM = 0.004


def measure(labels, image, survey):
    return film.measure_frame(film.segment_mask(film.as_labels(labels, image.shape, "It"), image, survey), survey)


@pytest.mark.parametrize("wall", ["left", "right", "top", "bottom"])
def test_our_own_labels_measure_as_we_do(condition, wall):
    rig = {"wall": wall, "shape": (300, 300), "tilt_deg": 3}
    flow = condition(rig=rig, droplets=8, bubbles=8, touching=0.5, surface_bubbles=0.3, ligaments=1, overhangs=1)
    survey, errors = flow.survey(), []
    for image in flow.images:
        found = film.segment_frame(image, survey)
        ours, again = film.measure_frame(found, survey), measure(found.labels(), image, survey)
        errors.append((again.values["thickness_mm"] - ours.values["thickness_mm"]) / PIXEL_MM)
        for kind in ("droplets", "bubbles"):
            a, b = getattr(ours, kind), getattr(again, kind)
            assert len(a) == len(b)
            if whole := [row for row in a if not row[-1]]:
                nearest = [b[np.linalg.norm(b[:, :2] - row[:2], axis=1).argmin()] for row in whole]
                assert np.median(np.array(nearest)[:, 4] / np.array(whole)[:, 4]) == pytest.approx(1, abs=0.06)
    assert np.abs(errors).mean() < 0.1


@pytest.fixture(scope="module")
def plain(draw):
    """A film from x = 19.5 to 59.5, its survey at 1 mm a pixel, and its labels."""
    image = draw(lambda x, y: x < 59.5)
    labels = np.zeros(image.shape, np.uint8)
    labels[:, 20:60] = 1
    return image, film.survey_frames([image], plif.Calibration.from_scale(1.0, image.shape), plif.Settings()), labels


@pytest.mark.parametrize("kind", [bool, "u1", "i8", "f4", 255, 65535])
def test_black_and_white_is_gas_and_film(plain, kind):
    image, survey, labels = plain
    mask = labels.astype("u2") * kind if isinstance(kind, int) else labels.astype(kind)
    assert measure(mask, image, survey).values["thickness_mm"] == pytest.approx(40, abs=0.05)


@pytest.mark.parametrize(
    ("box", "label", "thickness"),
    [
        (np.s_[:, :20], 1, 40),  # painted past the wall
        (np.s_[:, 20], 0, 40),  # a pixel short of it
        (np.s_[50:70, 30:50], 0, 40),  # a hole
        (np.s_[50:70, 20:30], 0, 40),  # a hole on the wall
        (np.s_[50:70, 100:120], 1, 40),  # a loose blob
        (np.s_[:64, 20:60], 0, 30),  # dry
        (np.s_[:32, 60:100], 1, 45),
    ],
)
def test_the_film_is_what_stands_on_the_wall(plain, box, label, thickness):
    image, survey, labels = plain
    labels = labels.copy()
    labels[box] = label
    assert measure(labels, image, survey).values["thickness_mm"] == pytest.approx(thickness, abs=0.05)


def test_an_object_has_the_area_place_and_shape_of_its_pixels(plain):
    image, survey, labels = plain
    labels = labels.copy()
    labels[100:120, 120:130], labels[:6, 150:156], labels[30:38, 30:38] = 3, 3, 2
    result = measure(labels, image, survey)
    cut, whole = (dict(zip(film.OBJECT_COLUMNS, row, strict=True)) for row in result.droplets)
    assert [whole[key] for key in ("x_px", "y_px", "wall_distance_mm")] == pytest.approx([124.5, 109.5, 105], abs=0.05)
    assert (whole["diameter_mm"], whole["aspect_ratio"]) == pytest.approx((2 * (200 / np.pi) ** 0.5, 2), rel=1e-3)
    assert (cut["at_edge"], whole["at_edge"]) == (1, 0)
    assert result.values["bubble_fraction"] == pytest.approx(64 / (40 * 256), rel=0.01)


@pytest.mark.parametrize(("columns", "flag"), [(np.s_[20:], "film_leaves_view"), (np.s_[40:80], "wall_not_found")])
def test_a_film_that_cannot_be_right_is_flagged(plain, columns, flag):
    image, survey, _ = plain
    labels = np.zeros(image.shape, np.uint8)
    labels[:, columns] = 1
    result = measure(labels, image, survey)
    assert result.flags == (flag,)
    assert np.isnan(result.values["thickness_mm"])


def test_an_empty_mask_of_a_misfire_is_no_dry_wall(plain, draw):
    image, survey, labels = plain
    assert measure(0 * labels, image, survey).values["thickness_mm"] == 0
    assert measure(0 * labels, draw(lambda x, y: 0 * x), survey).flags == ("no_laser",)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda labels: labels[1:], r"is 200 x 255 px, but the frame is 200 x 256 px"),
        (lambda labels: 7 * labels, "unknown label 7"),
        (lambda labels: 0.5 * labels, "unknown label 0.5"),
        (lambda labels: -labels.astype(int), "unknown label -1"),
        (lambda labels: 257 * labels.astype(int), "unknown label 257"),
        (lambda labels: np.where(labels, np.nan, 0), "unknown label nan"),
        (lambda labels: labels + 1, "subtract 1"),
        (lambda labels: np.dstack([labels] * 3), "no label image"),
        (lambda labels: None, "is None"),
    ],
)
def test_what_is_no_label_image_is_named(plain, change, words):
    image, survey, labels = plain
    with pytest.raises(plif.InputError, match=words):
        measure(change(labels), image, survey)
