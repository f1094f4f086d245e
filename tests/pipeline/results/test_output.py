import errno
import json
from pathlib import Path

import pytest

import plif
from plif.io.records import write_json
from plif.pipeline.results.output import check_whole, claim
from plif.pipeline.results.record import new_record


def publish(folder, *names, kind="film"):
    with claim(folder, kind, 1) as output, output.publish() as stage:
        for name in names:
            (stage / name).write_text(name)
        write_json(new_record(kind, 1), stage / "run.json")


def names(folder):
    return sorted(path.name for path in folder.iterdir() if path.name != ".plif")


@pytest.mark.parametrize(("name", "text"), [("thesis.tex", "mine"), ("run.json", '{"format_version": 1}')])
def test_another_folder_is_never_touched(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(plif.InputError, match="holds no results of plif"):
        publish(tmp_path, "frames.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_results_of_another_kind_or_a_later_plif_are_kept(tmp_path):
    publish(tmp_path, kind="piv")
    with pytest.raises(plif.InputError, match="holds piv results"):
        publish(tmp_path)
    write_json(new_record("film", 2), tmp_path / "run.json")
    with pytest.raises(plif.InputError, match="Upgrade plif"):
        publish(tmp_path)


def test_our_stale_files_go_and_the_users_stay(tmp_path):
    (tmp_path / ".DS_Store").touch()
    publish(tmp_path, "a.csv", "b.csv")
    (tmp_path / "notes.txt").touch()
    publish(tmp_path, "a.csv")
    assert names(tmp_path) == [".DS_Store", "a.csv", "notes.txt", "run.json"]


def test_the_list_of_files_cannot_reach_outside(tmp_path):
    (tmp_path / "mine.txt").touch()
    publish(tmp_path / "out")
    record = json.loads((tmp_path / "out/run.json").read_text())
    write_json(record | {"files": ["../mine.txt"]}, tmp_path / "out/run.json")
    publish(tmp_path / "out")
    assert (tmp_path / "mine.txt").exists()


def test_two_runs_cannot_write_at_once(tmp_path):
    with claim(tmp_path, "film", 1), pytest.raises(plif.PlifError, match="Another run is writing"):
        publish(tmp_path)
    publish(tmp_path, "a.csv")
    assert names(tmp_path) == ["a.csv", "run.json"]


@pytest.fixture
def flock(monkeypatch):
    """Makes the file system answer every lock with an error number, or grant it as if to another machine."""
    fcntl = pytest.importorskip("fcntl")

    def answer(number):
        def call(*_):
            if number:
                raise OSError(number, "Not here")

        monkeypatch.setattr(fcntl, "flock", call)

    return answer


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524])
def test_without_locks_a_dead_run_is_not_waited_for(tmp_path, flock, number):
    flock(number)
    (tmp_path / ".plif/staging-dead").mkdir(parents=True)
    (tmp_path / ".plif/lock").write_text("4321\nanother-node\n")
    with claim(tmp_path, "film", 1) as output:
        assert "has no locks" in output.warnings[0]
    assert not list(tmp_path.glob(".plif/staging*"))


@pytest.mark.parametrize("moment", ["writing", "publishing", "a.csv", "b.csv", "run.json"])
def test_with_locks_for_each_machine_the_later_run_is_published_whole(tmp_path, flock, monkeypatch, moment):
    flock(0)
    publish(tmp_path, "stale.csv")
    move = Path.replace

    def overtake(source, target):
        if Path(target).name == moment and Path(target).parent in (tmp_path, tmp_path / ".plif"):
            monkeypatch.setattr(Path, "replace", move)
            publish(tmp_path, "a.csv", "b.csv", "stale.csv")
        return move(source, target)

    def earlier():
        with claim(tmp_path, "film", 1) as output, output.publish() as stage:
            if moment == "writing":
                publish(tmp_path, "a.csv", "b.csv", "stale.csv")
                stage.mkdir(parents=True)
            for name in ("a.csv", "b.csv"):
                (stage / name).write_text("of the earlier run")
            write_json(new_record("film", 1), stage / "run.json")

    monkeypatch.setattr(Path, "replace", overtake)
    with pytest.raises(plif.PlifError, match="Another run has taken over"):
        earlier()
    check_whole(tmp_path)
    assert names(tmp_path) == ["a.csv", "b.csv", "run.json", "stale.csv"]
    assert all(path.read_text() == path.name for path in tmp_path.glob("*.csv"))


def test_a_file_of_the_users_under_one_of_our_names_is_kept(tmp_path):
    publish(tmp_path)
    (tmp_path / "a.csv").write_text("mine")
    publish(tmp_path, "a.csv")
    assert [path.read_text() for path in tmp_path.glob("previous/*/*")] == ["mine"]


def test_a_half_replaced_folder_does_not_open(tmp_path, monkeypatch):
    publish(tmp_path, "a.csv", "b.csv")
    move = Path.replace

    def die_at_b(source, target):
        if Path(target).name == "b.csv":
            raise KeyboardInterrupt
        return move(source, target)

    monkeypatch.setattr(Path, "replace", die_at_b)
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, "a.csv", "b.csv")
    with pytest.raises(plif.InputError, match="stopped while it replaced"):
        plif.open_results(tmp_path)


@pytest.mark.parametrize("held", ["a.csv", "stale.csv", "kept.csv"])
def test_a_file_that_windows_holds_stops_the_work_before_anything_moves(tmp_path, monkeypatch, held):
    publish(tmp_path, "a.csv", "kept.csv", "stale.csv")

    def refusing(move):
        def refuse(source, target):
            if Path(target) == tmp_path / held:
                raise PermissionError(errno.EACCES, "Used by another process")
            return move(source, target)

        return refuse

    def renew():
        with claim(tmp_path, "film", 1) as output, output.publish(keep=["kept.csv"]) as stage:
            (stage / "a.csv").write_text("new")
            write_json(new_record("film", 1), stage / "run.json")

    monkeypatch.setattr("plif.pipeline.results.output._WINDOWS", True)
    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    if held == "kept.csv":  # It need not move, so it may stay open.
        renew()
        assert names(tmp_path) == ["a.csv", "kept.csv", "run.json"]
    else:
        with pytest.raises(plif.PlifError, match=f"{held} is open in another program"):
            renew()
        assert [(tmp_path / name).read_text() for name in ("a.csv", "stale.csv")] == ["a.csv", "stale.csv"]
