"""Slips of users that would otherwise give a wrong number that looks right."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

import plif
from plif import simulate
from plif.pipeline.film.report_again import report_again
from plif.pipeline.results.exclusions import resolve_exclusions


@pytest.fixture
def short(original, tmp_path):
    """The target and the first ten frames of one condition."""
    shutil.copytree(original / "calib", tmp_path / "calib")
    shutil.copy(original / "saved.json", tmp_path)
    (tmp_path / "frames/spray").mkdir(parents=True)
    for path in sorted((original / "frames/spray").iterdir())[:10]:
        shutil.copy(path, tmp_path / "frames/spray")
    return tmp_path


def said(results, words):
    return any(words in text for text in results.warnings)


def again(results):
    report_again(results.path, plif.Settings(), None, lambda results: None)
    return plif.open_results(results.path)


def test_sound_input_without_optics_gets_only_the_warning_of_that(reference):
    (warning,) = reference.record["warnings"]["measurement"]
    assert warning.startswith("Without [optics]")


@pytest.mark.parametrize(("pixel_size_mm", "words"), [(5, "too coarse"), (0.000005, "too fine"), (0.005, "too thin")])
def test_a_plain_scale_and_its_unit_are_doubted(short, measure, pixel_size_mm, words):
    results = measure(short, calib=None, settings={"calibration": {"pixel_size_mm": pixel_size_mm}})
    assert said(results, words)
    assert said(results, "Check the unit of the pixel size") == (pixel_size_mm != 0.005)


def test_a_spacing_in_the_wrong_unit_is_doubted(short):
    (short / "calib/target.toml").write_text("dot_spacing_mm = 125")
    with pytest.warns(plif.PlifWarning, match="Check the unit of the dot spacing"):
        plif.calibrate(short / "calib")


def test_the_target_of_a_mirrored_setup_is_noticed(short, measure, rig):
    target = simulate.target(replace(rig, wall="left"), dot_spacing_mm=0.125)
    plif.save_calibration(plif.calibrate(target, dot_spacing_mm=0.125), short / "left.json")
    assert said(measure(short, calib="left.json"), "wall on the left gives a wrong scale in a film on the right")


@pytest.mark.parametrize("wall", ["left", "top", "right"])
def test_a_wrong_side_is_named(short, measure, wall):
    results = measure(short, calib=None, settings={"calibration": {"pixel_size_mm": 0.005, "wall": wall}})
    assert said(results, f"The wall was given on the {wall}") == (wall != "right")


def test_a_bore_for_the_calibration_alone_is_pointed_out(short, measure):
    bore = {"pipe_diameter_mm": 50}
    assert said(measure(short, settings={"calibration": bore}), "Give it under [rig] too")
    assert not said(measure(short, settings={"calibration": bore, "rig": bore}), "[rig] too")


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("frames", lambda table: table.drop(3)),
        ("frames", lambda table: table.sort_values("thickness_mm")),
        ("frames", lambda table: table.drop(columns="droplet_count")),
        ("droplets", lambda table: table[1:]),
        ("bubbles", lambda table: table.assign(condition="other")),
    ],
)
def test_a_report_refuses_tables_that_were_edited(reference, tmp_path, name, edit):
    copy = shutil.copytree(reference.path, tmp_path / "copy")
    edit(pd.read_csv(copy / f"{name}.csv")).to_csv(copy / f"{name}.csv", index=False)
    with pytest.raises(plif.InputError, match=f"{name}.csv no longer has the rows"):
        again(plif.open_results(copy))


def test_a_report_says_that_it_keeps_the_old_flow_rates(short, measure):
    table = short / "frames/conditions.csv"
    table.write_text("condition,vsg_m_s,vsl_m_s,regime,dpdl_pa_m\nspray,30,0.02,,\n")
    results = measure(short)
    assert not said(again(results), "has changed")
    table.write_text("condition,vsg_m_s,vsl_m_s\nspray,33,0.02\n")
    assert said(again(results), "conditions.csv has changed for spray")
    assert not said(again(measure(short)), "has changed")


def test_a_calibration_does_not_replace_that_of_a_run(reference, original):
    with pytest.raises(plif.InputError, match="belongs to the results"):
        plif.calibrate(original / "calib", dot_spacing_mm=0.25, out=reference.path / "calibration.json")


def test_what_is_no_path_or_no_file_is_named(original, tmp_path):
    with pytest.raises(plif.InputError, match="A path was expected, and Frames was given"):
        plif.run(original / "calib", plif.open_frames(original / "frames/calm"), tmp_path)
    with pytest.raises(plif.InputError, match=r"fit a target with plif\.calibrate"):
        plif.load_calibration(original / "calib")


FRAMES = pd.DataFrame({"condition": [" a ", " a ", "=b", "é"], "source": ["1.png", "2.png", "1.png", "1.png"]})


def test_exclusions_find_names_as_people_and_spreadsheets_write_them(tmp_path):
    (tmp_path / "x.csv").write_text("condition,frame,source\nA,1,\n'=b,,1.PNG\ne\N{COMBINING ACUTE ACCENT},0,", "utf-8")
    found = resolve_exclusions(tmp_path / "x.csv", FRAMES)
    assert found[["condition", "frame"]].values.tolist() == [[" a ", 1], ["=b", 0], ["é", 0]]


def test_a_copied_row_of_exclusions_is_not_lost(tmp_path):
    (tmp_path / "x.csv").write_text("condition,frame,source\na,0,1.png\na,1,1.png\n")
    with pytest.raises(plif.InputError, match=r"row 3: 1\.png is listed under another frame"):
        resolve_exclusions(tmp_path / "x.csv", FRAMES)


def test_exclusions_of_other_frames_are_pointed_out(short, measure, tmp_path_factory):
    results = plif.open_results(measure(short).path)
    results.exclude("spray", 1)
    other = shutil.copytree(short, tmp_path_factory.mktemp("other") / "day2")
    assert said(measure(other, results.path), "exclusions.csv was written for those, and applies to these too")


def test_new_packages_reuse_nothing(short, measure, monkeypatch):
    measure(short)
    monkeypatch.setattr("plif.pipeline.engine.digest.package_versions", lambda: {"numba": "99"})
    assert measure(short).reused == 0
