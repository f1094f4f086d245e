"""Nothing that a user wrote is lost."""

import json
import shutil

import openpyxl
import pandas as pd
import pytest

import plif
from plif.pipeline.film.report_again import report_again
from plif.pipeline.results.exclusions import add_exclusions, follow_exclusions, remove_exclusion, resolve_exclusions

FRAMES = pd.DataFrame({"condition": ["a"] * 4 + ["=b"], "source": ["0.png", "1.png", "2.png", "3.png", "0.png"]})


@pytest.fixture
def few(original, tmp_path):
    """Two conditions of twelve frames."""
    for condition in ("calm", "spray"):
        (tmp_path / "frames" / condition).mkdir(parents=True)
        for path in sorted((original / "frames" / condition).iterdir())[:12]:
            shutil.copy(path, tmp_path / "frames" / condition)
    shutil.copy(original / "saved.json", tmp_path)
    return tmp_path


def aside(out):
    return sorted(out.glob("previous/*"))


def said(results, words):
    return any(words in warning for warning in results.warnings)


def report(out, **sections):
    report_again(out, plif.Settings(**sections), None, lambda results: None)
    return plif.open_results(out)


def test_the_same_frames_and_more_of_them_leave_no_copies(few, original, measure):
    out = measure(few).path
    measure(few, settings={"rig": {"temperature_c": 25}})
    report(out)
    shutil.copy(sorted((original / "frames/calm").iterdir())[12], few / "frames/calm")
    for path in (few / "frames/spray").iterdir():
        path.touch()
    assert not said(measure(few), "previous")
    assert not aside(out)


def test_the_results_of_a_lost_condition_are_kept_whole_and_once(few, measure):
    first = plif.open_results(measure(few).path)
    first.exclude("spray", 1, reason="a smear")
    (few / "results/corrections/spray").mkdir(parents=True)
    (few / "results/corrections/notes.txt").write_text("mine")
    summary = report(first.path).summary
    for _ in range(2):
        (few / "frames/spray").rename(few / "spray")
        assert said(measure(few), '"spray", which')
        assert said(report(first.path), "there is no condition 'spray'")
        (few / "spray").rename(few / "frames/spray")
        assert len(measure(few).exclusions) == 1
    (kept,) = aside(first.path)
    pd.testing.assert_frame_equal(plif.open_results(kept).summary, summary)
    for folder in (kept, first.path):
        assert (folder / "corrections/notes.txt").read_text() == "mine"
        assert "a smear" in (folder / "exclusions.csv").read_text()


def test_a_new_recording_under_the_old_names_is_noticed(few, measure):
    before = measure(few).frames
    for path in (few / "frames/calm").iterdir():
        shutil.copy(few / "frames/spray" / path.name, path)
    assert said(measure(few), 'other frames of "calm"')
    pd.testing.assert_frame_equal(plif.open_results(*aside(few / "results")).frames, before)


def test_edited_files_are_kept_when_they_are_replaced(few, measure):
    out = measure(few).path
    for name in ("summary.csv", "frames.csv"):
        pd.read_csv(out / name).assign(mine="look again").to_csv(out / name, index=False)
    assert said(report(out), ": summary.csv.")  # A report leaves frames.csv as it is.
    record = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(record | {"mine": "look again"}))
    assert said(measure(few), ": frames.csv, run.json.")
    measure(few)
    kept = [path.name for folder in aside(out) for path in sorted(folder.iterdir()) if "look again" in path.read_text()]
    assert kept == ["summary.csv", "frames.csv", "run.json"]


def test_results_without_digests_are_kept_once(root, tmp_path):
    out = shutil.copytree(root / "tests/fixtures/v1/results", tmp_path / "results")
    summary = (out / "summary.csv").read_bytes()
    report(out), report(out)
    (kept,) = aside(out)
    assert (kept / "summary.csv").read_bytes() == summary
    assert len(plif.open_results(kept).frames)


def test_a_run_names_the_settings_of_a_report_that_it_drops(few, measure):
    out = measure(few).path
    report(out, rig={"temperature_c": 31}), report(out)
    assert said(measure(few), "had set: temperature_c = 31.0 under [rig].")
    report(out, rig={"temperature_c": 31})
    assert not said(measure(few, settings={"rig": {"temperature_c": 31}}), "drops")
    assert not said(measure(few), "drops")


def exclude(folder, condition, frame, reason=""):
    row = {"condition": condition, "frame": frame, "source": f"{frame}.png", "reason": reason}
    add_exclusions(folder, pd.DataFrame([row]), FRAMES)


def listed(folder):
    return resolve_exclusions(folder / "exclusions.csv", FRAMES)[["condition", "frame", "reason"]].values.tolist()


@pytest.mark.parametrize(
    "text",
    [
        '# pass 2\ncondition,frame,source,reason,seen by\na,1,,smear,"Ann,\nthen Bo"\n\n# to do: a 3\n',
        "\ufeffsep=;\r\nNotes;Reason;Source;Frame;Condition\r\n1,5 mm;smear;;1;a\r\n",
        "condition\tframe\tsource\treason\tn°\na\t1\t\tsmear\t7\n",
    ],
)
def test_exclude_and_include_leave_the_rest_of_the_file_as_it_is(tmp_path, text):
    (tmp_path / "exclusions.csv").write_bytes(text.encode())
    exclude(tmp_path, "=b", 0, '-a "blot"; wet, too')
    exclude(tmp_path, "a", 1)
    assert listed(tmp_path) == [["a", 1, "smear"], ["=b", 0, '-a "blot"; wet, too']]
    remove_exclusion(tmp_path, "=b", 0, FRAMES)
    assert (tmp_path / "exclusions.csv").read_bytes() == text.encode()
    assert not aside(tmp_path)
    remove_exclusion(tmp_path, "a", 1, FRAMES)  # with a cell of the user's own
    assert listed(tmp_path) == []
    assert (aside(tmp_path)[0] / "exclusions.csv").read_bytes() == text.encode()


@pytest.mark.parametrize("form", ["cp1252", "utf-16", "xlsx"])
def test_a_list_that_cannot_be_written_as_it_was_is_kept(tmp_path, form):
    path, rows = tmp_path / "exclusions.csv", [["condition", "frame", "note"], ["a", "1", "é"]]
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        path.write_text("\n".join(map(",".join, rows)), form)
    before = path.read_bytes()
    exclude(tmp_path, "a", 2, "dry")
    assert listed(tmp_path) == [["a", 1, ""], ["a", 2, "dry"]]
    assert (aside(tmp_path)[0] / path.name).read_bytes() == before


@pytest.mark.parametrize(("lost", "expected"), [(0, [[1, "2.png"]]), (2, []), (3, [[2, "2.png"]])])
def test_a_bare_number_stays_with_its_file(tmp_path, lost, expected):
    FRAMES.to_csv(tmp_path / "frames.csv")
    (tmp_path / "exclusions.csv").write_text("condition,frame,mine\na,2,x\n")
    for again in (False, True):
        table, warnings = follow_exclusions(tmp_path, FRAMES.drop(lost))
        assert table[["frame", "source"]].values.tolist() == expected
        assert any("shifted" in text and "2.png of a" in text for text in warnings) == (lost < 3 and not again)
        FRAMES.drop(lost).to_csv(tmp_path / "frames.csv")
    assert "a,2,x" in (tmp_path / "exclusions.csv").read_text()


def test_a_condition_with_a_hash_in_its_name_can_be_excluded(tmp_path):
    frames = FRAMES.replace("a", "# 3")
    (tmp_path / "exclusions.csv").write_text("condition,frame\n# a comment\n# 3,1\n")
    assert resolve_exclusions(tmp_path / "exclusions.csv", frames).source.tolist() == ["1.png"]


def test_a_choice_is_the_same_in_any_letter_case():
    settings = plif.Settings(calibration={"wall": "Right"}, piv={"pairing": "AB"}, input={"pattern": "B*.TIF"})
    assert (settings.calibration.wall, settings.piv.pairing, settings.input.pattern) == ("right", "ab", "B*.TIF")
