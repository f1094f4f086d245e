import json
import shutil
import signal
import subprocess
import sys

import cv2
import numba
import numpy as np
import pandas as pd
import pytest

import plif
from plif.api.progress import show_progress


@pytest.fixture
def here(root, tmp_path, monkeypatch):
    """A working folder with the sample's target and two frames."""
    shutil.copytree(root / "sample_data/calib", tmp_path / "calib")
    (tmp_path / "frames").mkdir()
    for path in sorted((root / "sample_data/frames/air1000_water25").iterdir())[:2]:
        shutil.copy(path, tmp_path / "frames")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_sample_gives_its_truth(root, sample_results):
    results = plif.open_results(sample_results)
    truth = pd.read_csv(root / "sample_data/truth/frames.csv")
    both = results.frames.merge(truth, on=["condition", "frame"], suffixes=("", "_true"))
    assert len(both) == 300
    assert (both.thickness_mm - both.thickness_mm_true).abs().mean(skipna=False) < 0.003
    assert results.onset.status.tolist() == ["bracketed"] * 3
    assert (results.onset.vsl_below_m_s < 0.01).all()
    assert (results.onset.vsl_above_m_s > 0.01).all()


def test_a_run_writes_every_file_and_ends_with_a_table(here, command):
    ended = command("run", "calib", "frames")
    assert ended.status == 0
    assert ended.out.splitlines()[1].startswith("frames     2 of 2")
    assert ended.out.splitlines()[-1] == f"Report: {here / 'results/report.html'}"
    assert "flow rates" in ended.out
    assert "Measuring" in ended.err
    names = "frames.csv droplets.csv bubbles.csv summary.csv onset.csv profiles.nc calibration.json report.html"
    record = json.loads((here / "results/run.json").read_text())
    assert set(names.split()) < set(record["files"])
    assert all((here / "results" / name).stat().st_size for name in record["files"])
    assert record["format_version"] == 2
    assert (here / "results/onset.csv").read_text().startswith("vsg_m_s,")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("calib nowhere", "nowhere"),
        ("calib empty", "empty"),
        ("nowhere frames", "does not exist"),
        ("empty frames", "holds no image of a target"),
        ("bare.png frames", "--dot-spacing"),
        ("noise.png frames --dot-spacing 0.125mm", "noise.png"),
        ("calib small", "are 60 x 50 px"),
        ("frames calib", "Give the target first"),
        ("frames calib/target.png", "Give the target first"),
        ("calib/target.toml frames", "Give its folder"),
        (".", "holds a whole experiment"),
        ("calib frames --config calib", "is a folder"),
        ("frames", "--pixel-size"),
        ("calib frames --pixel-size 2um", "Leave one out"),
        ("calib frames --dot-spacing 0.125", "with its unit"),
        ("calib frames --config none.toml", "none.toml does not exist"),
        ("calib frames more", "3 paths"),
        ("calib frames -o frames", "holds no results of plif"),
    ],
)
def test_wrong_input_ends_with_2_and_writes_nothing(here, command, arguments, message):
    for name in ("empty", "small"):
        (here / name).mkdir()
    shutil.copy(here / "calib/target.png", here / "bare.png")
    noise = np.random.default_rng(0).integers(0, 255, plif.open_frames("frames").shape, np.uint8)
    cv2.imwrite("noise.png", noise)
    cv2.imwrite("small/0.png", noise[:50, :60])
    before = set(here.rglob("*"))
    ended = command("run", *arguments.split())
    assert ended.status == 2
    assert message in ended.err
    assert set(here.rglob("*")) == before


def test_results_are_not_taken_for_frames(here, command, sample_results):
    assert "holds results of plif" in command("run", sample_results, "--pixel-size", "4um").err
    assert "is a file" in command("report", sample_results / "report.html").err


def test_ctrl_c_is_answered(here, command, monkeypatch):
    written = []
    monkeypatch.setattr("os.write", lambda stream, data: written.append(data))
    monkeypatch.setattr(plif, "run", lambda *paths, **options: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    assert command("run", "calib", "frames").status == 130
    assert b"finished batches" in written[0]
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_compiling_is_announced_once(capsys):
    with show_progress(True):
        assert capsys.readouterr().err == ""
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    assert capsys.readouterr().err.count("Compiling") == 1


def test_a_fault_of_ours_is_a_sentence_unless_asked(here, command, monkeypatch):
    monkeypatch.setattr("plif.film.measure_frame", lambda image, survey: 1 / 0)
    monkeypatch.setenv("PLIF_DEBUG", "")
    ended = command("run", "calib", "frames")
    assert ended.status == 1
    assert "ZeroDivisionError" in ended.err
    assert "While measuring" in ended.err
    with pytest.raises(ZeroDivisionError):
        command("--debug", "run", "calib", "frames")


def test_calibrate_saves_a_file_and_a_picture(here, command):
    ended = command("calibrate", "calib")
    assert ended.status == 0
    assert f"Dots: {plif.load_calibration('calibration.json').n_dots}" in ended.out
    assert cv2.imread("calibration_check.png").std() > 10


def test_report_needs_no_frames_and_gives_the_same_tables(sample_results, tmp_path, command):
    copy = shutil.copytree(sample_results, tmp_path / "copy", ignore=shutil.ignore_patterns(".plif", "summary.csv"))
    assert command("report", copy).status == 0
    for path in sample_results.glob("*.csv"):
        assert (copy / path.name).read_bytes() == path.read_bytes()
    assert {path.name for path in copy.glob("figures/*")} == {path.name for path in sample_results.glob("figures/*")}


def test_report_takes_exclusions_and_new_settings(here, command):
    command("run", "calib", "frames")
    (here / "drop.csv").write_text("Condition;Frame\nframes;1\n")
    (here / "s.toml").write_text("[statistics]\ntolerance = 0.2")
    assert command("report", "results", "--exclude", "drop.csv", "--config", "s.toml").status == 0
    results = plif.open_results("results")
    assert results.summary.median_thickness_mm[0] == results.frames.thickness_mm[0]
    assert results.settings.statistics.tolerance == 0.2
    results.include("frames", 1)
    assert results.report().summary.n_used[0] == 2
    (here / "drop.csv").write_text("condition,frame\nframes,2\n")
    assert "row 2: frames has no frame 2" in command("report", "results", "--exclude", "drop.csv").err
    (here / "s.toml").write_text("[calibration]\nwall = 'top'")
    assert "run `plif run` again" in command("report", "results", "--config", "s.toml").err


def test_help_imports_nothing_heavy():
    script = "import sys, plif.cli; print(sorted({'numpy', 'pandas', 'pydantic', 'rich.console'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_the_real_frame(shared, tmp_path, command):
    assert command("run", shared / "real/film", "--pixel-size", "1mm", "--wall", "bottom", "-o", tmp_path).status == 0
    results = plif.open_results(tmp_path)
    assert results.frames.thickness_mm[0] == pytest.approx(42.5, abs=1.5)
    assert results.droplets.empty
    assert results.bubbles.empty
