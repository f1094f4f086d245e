import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from skimage.measure import grid_points_in_poly

from plif import film, simulate
from plif.calibration import Calibration, calibrate_images
from plif.film.measure.mirror import without_mirror_mm
from plif.settings import Settings
from plif.settings.calibration import CalibrationSettings


def measure_image(image, survey):
    return film.measure_frame(film.segment_frame(image, survey), survey)


@pytest.mark.parametrize(
    "rig",
    [
        {"wall": "left", "shape": (321, 254)},
        {"wall": "right", "shape": (322, 255), "bit_depth": 12, "tilt_deg": 5},
        {"wall": "top", "shape": (253, 322), "bit_depth": 12, "high_bits": True, "blur_px": 0.7},
        {"wall": "bottom", "shape": (255, 321), "bit_depth": 16, "blur_px": 2.5, "hot_pixels": 60},
    ],
)
def test_every_side_and_camera(condition, rig):
    flow = condition(rig=rig)
    assert flow.survey().calibration.wall_side == rig["wall"]
    assert np.abs(flow.errors_px()).max() < 0.4


@pytest.mark.parametrize(
    ("scene", "limit_px"),
    [
        ({"pulse_jitter": 0.5, "brightness": 0.3, "unevenness": 0.7}, 0.2),
        ({"stripes": 0.15, "bubbles": 4, "shadows": 0.6, "stripe_angle_deg": 25}, 0.4),
        ({"mirror": 0.6, "glow": 0.1}, 0.3),
        ({"mirror": 0.7, "glow": 0.1}, 0.6),
        ({"echo": 0.4, "glow": 0.2}, 0.2),
        ({"brightness": 3.0}, 0.25),
        ({"absorption_per_mm": 3.0, "thickness_mm": 0.3}, 0.3),
        ({"overhangs": 1, "ligaments": 1}, 0.5),
        ({"bubbles": 4, "wall_bubbles": 0.5, "surface_bubbles": 0.5}, 0.6),
        ({"thickness_mm": 0.01}, 0.25),
        ({"thickness_mm": 0.04, "dry_fraction": 0.4, "brightness": 0.25, "stains": 2, "wall_glow": 0.05}, 0.25),
    ],
)
def test_artefacts_do_not_move_the_interface(condition, scene, limit_px):
    assert np.abs(condition(**scene).errors_px()).mean() < limit_px


@pytest.mark.parametrize(
    "convert", [lambda a: a / 255, lambda a: a.astype(">u2"), lambda a: a.astype("i4") - 20, np.asfortranarray]
)
def test_other_arrays_give_the_same(condition, convert):
    flow = condition(3)
    assert flow.errors_px([convert(image) for image in flow.images]) == pytest.approx(flow.errors_px(), abs=0.02)


def test_refraction_and_a_target_off_the_wall():
    rig = simulate.Rig(shape=(384, 400), pixel_size_mm=0.004)
    target = simulate.target(rig, dot_spacing_mm=0.125, plate=simulate.Plate(gap_mm=0.05))
    calibration = calibrate_images([target], CalibrationSettings(dot_spacing_mm=0.125))
    frames = list(simulate.frames(rig, simulate.Scene(), 4))
    survey = film.survey_frames([frame.image for frame in frames], calibration, Settings())
    assert survey.calibration.wall_source == "frames"
    for frame in frames:
        assert measure_image(frame.image, survey).values["thickness_mm"] == pytest.approx(frame.thickness_mm, abs=0.002)


def test_profile_and_its_columns(condition):
    flow = condition(8, thickness_mm=0.06, dry_fraction=0.3, stains=2)
    survey = flow.survey()
    assert any(0 < frame.wetted_fraction < 1 for frame in flow.frames)
    for frame in flow.frames:
        result = measure_image(frame.image, survey)
        assert tuple(result.values) == film.frame_columns(Settings())
        assert np.abs(result.profile_mm - np.interp(survey.axial_mm, frame.axial_mm, frame.profile_mm)).mean() < 0.002
        assert result.values["wetted_fraction"] == pytest.approx(frame.wetted_fraction, abs=0.04)
        assert result.values["roughness_mm"] == pytest.approx(frame.profile_mm.std(), abs=0.001)
        assert result.values["max_thickness_mm"] == pytest.approx(frame.profile_mm.max(), abs=0.004)
        assert result.values["film_area_mm2"] == pytest.approx(frame.thickness_mm * 1.28, abs=0.002)
        assert result.values["core_area_mm2"] == pytest.approx(1.28 * (0.85 * 1.024 - frame.thickness_mm), rel=0.01)


def test_mirror_correction_adds_a_column(condition):
    flow = condition(3, mirror=1.0, absorption_per_mm=0, glow=0)
    plain, corrected = flow.measure(), flow.measure(settings=Settings().replace(film={"mirror_correction": True}))
    for frame, before, after in zip(flow.frames, plain, corrected, strict=True):
        assert after.values["thickness_mm"] == before.values["thickness_mm"] > 1.3 * frame.thickness_mm
        assert after.values["thickness_corrected_mm"] == pytest.approx(frame.thickness_mm, rel=0.01)


def test_mirror_formula_against_a_traced_ray():
    inner, angle = 10.0, 0.3
    outer, seen = inner * np.cos(angle) / np.cos(2 * angle), inner * np.cos(angle)
    assert without_mirror_mm(np.array(outer - seen), 2 * outer) == pytest.approx(outer - inner)


@pytest.mark.parametrize("rig", [{"wall": "right"}, {"wall": "top", "shape": (256, 320)}])
def test_outlines_enclose_what_was_measured(condition, rig):
    flow = condition(2, rig=rig, overhangs=2, droplets=3)
    survey = flow.survey()
    for image in flow.images:
        result, found = measure_image(image, survey), film.segment_frame(image, survey)
        inside = sum(grid_points_in_poly(image.shape, outline[:, ::-1]) for outline in found.outlines_px) % 2 == 1
        assert inside.sum() * 0.004**2 == pytest.approx(result.values["film_area_mm2"], rel=0.02)
        assert image[inside].mean() > 5 * image[~inside].mean()
        assert found.interface_px
        assert {step.shape for step in film.step_pictures(image, survey, found).values()} == {image.shape}


def test_threads_and_a_pickled_survey_give_the_same_bits(condition):
    flow = condition(droplets=5, bubbles=4, ligaments=1, stripes=0.1)
    survey, buffers = flow.survey(), []
    stream = pickle.dumps(survey, 5, buffer_callback=buffers.append)
    copy = pickle.loads(stream, buffers=[bytes(buffer) for buffer in buffers])
    assert copy.layout.geometry.wall.flags.writeable  # or every kernel would be compiled again

    def numbers(image, survey):
        result = measure_image(image, survey)
        return repr(result.values), result.profile_mm.tobytes(), result.droplets.tobytes(), result.bubbles.tobytes()

    with ThreadPoolExecutor(3) as pool:
        threaded = list(pool.map(numbers, flow.images * 3, [copy] * 18))
    assert threaded == [numbers(image, survey) for image in flow.images] * 3
    assert all(image.flags.writeable for image in flow.images)


def test_real_frame(shared):
    image = tifffile.imread(shared / "real/film/still_water_0001.tif")
    given = CalibrationSettings(wall="bottom")
    survey = film.survey_frames([image], Calibration.from_scale(1.0, image.shape, given), Settings(calibration=given))
    values = measure_image(image, survey).values
    assert values["thickness_mm"] == pytest.approx(42.5, abs=1.5)
    assert values["droplet_count"] == values["bubble_count"] == 0
