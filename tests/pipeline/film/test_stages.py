import shutil
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import plif
from plif import simulate
from plif.pipeline.film.remeasure import Remeasurer


def write(folder, frames):
    folder.mkdir(parents=True)
    frames = list(frames)
    for number, frame in enumerate(frames):
        cv2.imwrite(str(folder / f"{number}.png"), frame.image)
    return np.array([frame.thickness_mm for frame in frames])


def test_each_row_is_its_own_frame(original, reference):
    truth = pd.read_csv(original / "truth/frames.csv")
    assert reference.frames[["condition", "frame"]].values.tolist() == truth[["condition", "frame"]].values.tolist()
    assert (reference.frames.thickness_mm - truth.thickness_mm).abs().max() < 0.01
    counts = reference.bubbles.groupby(["condition", "frame"]).size()
    assert reference.frames.set_index(["condition", "frame"]).bubble_count.sub(counts, fill_value=0).abs().max() == 0


def test_the_profiles_open_in_xarray_with_units(reference):
    with xr.open_dataset(reference.path / "profiles.nc") as profiles:
        assert profiles.thickness_mm.units == profiles.axial_mm.units == "mm"
        means = profiles.thickness_mm.sel(condition="spray").mean("axial")
    np.testing.assert_allclose(means, reference.frames.thickness_mm[130:], atol=0.001)
    axial_mm, thickness_mm = reference.profile("spray")
    assert thickness_mm.shape == (130, len(axial_mm))
    assert reference.profiles.condition.values.tolist() == ["calm", "spray"]


def test_bad_frames_are_flagged_and_the_run_goes_on(campaign, measure):
    paths = sorted((campaign / "frames/calm").iterdir())
    paths[0].write_bytes(paths[0].read_bytes()[:3000])
    cv2.imwrite(str(paths[60]), np.zeros((50, 50), np.uint8))
    shutil.copy(paths[5], paths[120])
    (campaign / "frames/lost").mkdir()
    (campaign / "frames/lost/0.tif").write_bytes(b"II*\0 and no more")
    results = measure(campaign)
    rows = results.frames.set_index(["condition", "frame"])
    assert rows["flags"]["calm"][[0, 60, 5, 120]].tolist() == ["unreadable", "wrong_size", "", "duplicate"]
    assert rows.thickness_mm["calm"].isna().sum() == 2
    assert rows["flags"]["lost"].tolist() == ["unreadable"]
    assert results.summary.set_index("condition").n_used.to_dict() == {"calm": 127, "lost": 0, "spray": 130}
    assert any("calm: 2 of 130 frames could not be used" in text for text in results.warnings)


def test_a_dry_condition_takes_the_wall_of_the_others(campaign, measure, rig):
    write(campaign / "frames/dry", simulate.frames(rig, simulate.Scene(thickness_mm=0), 12))
    results = measure(campaign)
    assert results.frames.query("condition == 'dry'").thickness_mm.fillna(0).tolist() == [0] * 12
    assert results.calibration_for("dry").to_dict() == results.calibration.to_dict()
    assert any(text.startswith("dry: The frames show no wall") for text in results.warnings)
    assert Remeasurer(results).survey("dry").calibration.to_dict() == results.calibration.to_dict()


def test_a_wall_that_moves_is_followed_and_reported(campaign, measure, rig, reference):
    scene = simulate.Scene(thickness_mm=0.1, max_thickness_mm=0.4, wall_shift_px=5)
    truth = write(campaign / "frames/nudged", simulate.frames(rig, scene, 12))
    results = measure(campaign)
    np.testing.assert_allclose(results.frames.query("condition == 'nudged'").thickness_mm, truth, atol=0.006)
    assert any("The wall moves between conditions: in nudged" in text for text in results.warnings)
    assert not any("wall moves" in text for text in reference.warnings)


@pytest.fixture
def two_setups(tmp_path, rig):
    truth = {}
    for name, its_rig in {"near": rig, "far": replace(rig, pixel_size_mm=0.006, wall="left")}.items():
        (tmp_path / "calib" / name).mkdir(parents=True)
        cv2.imwrite(str(tmp_path / "calib" / name / "t.png"), simulate.target(its_rig, dot_spacing_mm=0.125))
        scene = simulate.Scene(thickness_mm=0.12, max_thickness_mm=0.4)
        truth[f"at_{name}"] = write(tmp_path / "frames" / f"at_{name}", simulate.frames(its_rig, scene, 12))
    (tmp_path / "calib/target.toml").write_text("dot_spacing_mm = 0.125")
    return truth


def test_each_condition_gets_the_setup_that_it_names(two_setups, tmp_path, measure):
    (tmp_path / "frames/conditions.csv").write_text("condition,calibration\nat_near,near\nat_far,Far\n")
    results = measure(tmp_path, calib="calib")
    for name, truth in two_setups.items():
        np.testing.assert_allclose(results.frames[results.frames.condition == name].thickness_mm, truth, atol=0.006)
    assert {name: c.wall_side for name, c in results.calibrations.items()} == {"near": "right", "far": "left"}


@pytest.mark.parametrize(
    ("table", "calib", "message"),
    [
        ("condition\nat_near\nat_far\n", "calib", "nothing says which"),
        ("condition,calibration\nat_near,near\nat_far,away\n", "calib", "names the calibration away"),
        ("condition,calibration\nat_near,near\nat_far,far\n", "calib/near", "names the calibration far"),
    ],
)
def test_a_setup_is_never_guessed(two_setups, tmp_path, measure, table, calib, message):
    (tmp_path / "frames/conditions.csv").write_text(table)
    with pytest.raises(plif.InputError, match=message):
        measure(tmp_path, calib=calib)


def test_a_saved_calibration_gives_the_same_tables(campaign, measure, reference, tables):
    plif.calibrate(campaign / "calib", out=campaign / "calib/calibration.json")
    assert tables(measure(campaign, calib="calib/calibration.json").path) == tables(reference.path)
    assert measure(campaign, calib="calib").measured == 0  # so its picture was not taken for a shot of the target


def test_a_flag_wins_over_target_toml_with_a_warning(original):
    with pytest.warns(plif.PlifWarning, match=r"0\.25 was given and is used, but .*target\.toml says 0\.125"):
        assert plif.calibrate(original / "calib", dot_spacing_mm=0.25).dot_spacing_mm == 0.25


def test_a_calibration_overwrites_no_other_file(original, tmp_path):
    (tmp_path / "mine.json").write_text('{"a": 1}')
    with pytest.raises(plif.InputError, match="is not a calibration"):
        plif.calibrate(original / "calib", out=tmp_path / "mine.json")


def test_results_that_were_replaced_are_not_mixed_with_the_new(campaign, measure):
    first = measure(campaign)
    assert len(first.frames) == 260
    next((campaign / "frames/calm").iterdir()).unlink()
    measure(campaign)
    with pytest.raises(plif.InputError, match="Open it again"):
        first.table("droplets")


def test_exclusions_follow_their_file_through_a_new_run(campaign, measure):
    results = plif.open_results(measure(campaign).path)
    results.exclude("calm", 7, reason="a smear")
    source = results.frames.source[7]
    sorted((campaign / "frames/calm").iterdir())[0].unlink()
    again = measure(campaign)
    assert again.exclusions.values.tolist() == [["calm", 6, source, "a smear"]]
    assert again.summary.n_used.tolist() == [128, 130]


def test_frames_are_found_when_they_move_with_the_results(campaign, measure, tmp_path):
    measure(campaign)
    results = plif.open_results(campaign.rename(tmp_path / "moved") / "results")
    again = Remeasurer(results).measure("spray", 77).measurement
    assert again.values["thickness_mm"] == pytest.approx(results.frames.thickness_mm[207], abs=1e-6)
    (tmp_path / "moved/frames").rename(tmp_path / "away")
    with pytest.raises(plif.InputError, match=r"are not at .*moved.* or .*campaign"):
        Remeasurer(results).image("spray", 0)
    assert Remeasurer(results, frames=tmp_path / "away").image("spray", 0).shape == (192, 200)


def test_dark_frames_among_the_conditions_are_no_condition(campaign, measure, rig):
    write(campaign / "frames/laser_off", simulate.frames(rig, simulate.Scene(misfires=1), 4))
    results = measure(campaign, settings={"film": {"dark": campaign / "frames/laser_off"}})
    assert results.summary.condition.tolist() == ["calm", "spray"]


def test_the_mirror_correction_takes_the_bore_of_the_condition(campaign, measure):
    mirror = {"film": {"mirror_correction": True}}
    (campaign / "frames/conditions.csv").write_text("condition,pipe_diameter_mm\ncalm,4\nspray,\n")
    results = measure(campaign, settings=mirror)
    by_table = results.frames.thickness_corrected_mm
    assert Remeasurer(results).measure("calm", 0).measurement.values["thickness_corrected_mm"] == pytest.approx(
        by_table[0], abs=1e-6
    )
    (campaign / "frames/conditions.csv").unlink()
    by_setting = measure(campaign, settings=mirror | {"rig": {"pipe_diameter_mm": 4}}).frames.thickness_corrected_mm
    assert by_table[:130].equals(by_setting[:130])
    assert not by_table[130:].equals(by_setting[130:])
