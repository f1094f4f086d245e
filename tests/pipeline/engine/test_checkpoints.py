import errno
import shutil

import cv2
import numpy as np
import pytest

import plif
from plif.io.frames import Frames
from plif.pipeline.engine import checkpoints
from plif.pipeline.engine.digest import fingerprint
from plif.pipeline.film import store
from plif.pipeline.inputs.reading import candidates


def files(campaign, condition="spray"):
    return sorted((campaign / "frames" / condition).iterdir())


@pytest.fixture
def same_as_fresh(campaign, measure, tables, tmp_path):
    return lambda results, **options: (
        tables(results.path) == tables(measure(campaign, tmp_path / "new", **options).path)
    )


def test_a_second_run_measures_nothing(campaign, measure, reference, tables):
    assert measure(campaign).measured == 260
    again = measure(campaign, settings={"statistics": {"wave_threshold": 1.5}, "report": {"title": "Other"}})
    assert again.measured == 0
    assert tables(again.path) == tables(reference.path)


def test_new_frames_and_conditions_cost_only_themselves(campaign, measure, same_as_fresh):
    measure(campaign)
    for number, path in enumerate(files(campaign, "calm")[:7]):
        shutil.copy(path, campaign / "frames/spray" / f"frame_{9000 + number}.bmp")
    shutil.copytree(campaign / "frames/calm", campaign / "frames/extra")
    results = measure(campaign)
    assert results.measured == 130 + 37  # the last batch of spray had room
    assert same_as_fresh(results)


@pytest.mark.parametrize("surveyed", [False, True])
def test_a_changed_frame_is_measured_again_even_with_its_old_size_and_time(campaign, measure, same_as_fresh, surveyed):
    before = measure(campaign).frames.thickness_mm
    index = next(index for index in range(50, 100) if (index in candidates(130)) == surveyed)
    shutil.copy2(files(campaign, "calm")[3], files(campaign)[index])
    results = measure(campaign)
    assert results.measured == (130 if surveyed else 50)
    assert results.frames.thickness_mm[130 + index] != before[130 + index]
    assert same_as_fresh(results)


def test_a_changed_calibration_redoes_all(campaign, measure):
    before = measure(campaign).frames.thickness_mm
    (campaign / "calib/target.toml").write_text("dot_spacing_mm = 0.25")
    results = measure(campaign, calib="calib")
    assert results.measured == 260
    assert (results.frames.thickness_mm / before).median() == pytest.approx(2, rel=0.02)


def test_a_changed_mask_file_redoes_all(campaign, measure, rig):
    mask, settings = np.zeros(rig.shape, np.uint8), {"film": {"ignore_mask": campaign / "mask.png"}}
    cv2.imwrite(str(campaign / "mask.png"), mask)
    assert (measure(campaign, settings=settings).droplets.x_px < 40).any()
    mask[:, :50] = 255
    cv2.imwrite(str(campaign / "mask.png"), mask)
    assert not (measure(campaign, settings=settings).droplets.x_px < 40).any()


def test_another_plif_reuses_nothing_and_leaves_nothing(campaign, measure, monkeypatch):
    folder = measure(campaign).path / ".plif/checkpoints"
    before = set(folder.iterdir())
    monkeypatch.setattr("plif._version.__version__", "99")
    assert measure(campaign).measured == 260
    assert not before & set(folder.iterdir())


@pytest.mark.parametrize(
    "harm", [lambda data: b"", lambda data: data[:-30], lambda data: data[:500] + b"x" + data[501:]]
)
def test_a_damaged_checkpoint_is_worked_out_again(campaign, measure, reference, tables, harm):
    largest = max((measure(campaign).path / ".plif/checkpoints").iterdir(), key=lambda path: path.stat().st_size)
    largest.write_bytes(harm(largest.read_bytes()))
    results = measure(campaign)
    assert results.measured == 50
    assert tables(results.path) == tables(reference.path)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_the_finished_batches(campaign, measure, reference, tables, workers):
    def interrupt(n):
        if n == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        measure(campaign, workers=workers, on_batch=interrupt)
    results = measure(campaign)
    assert results.reused >= 60
    assert tables(results.path) == tables(reference.path)


@pytest.mark.parametrize(("module", "name"), [(checkpoints.np, "savez"), (store, "write_profiles")])
def test_a_full_disk_leaves_the_old_results_whole(campaign, measure, tables, same_as_fresh, monkeypatch, module, name):
    def full(*args, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = tables(measure(campaign).path)
    files(campaign)[-1].unlink()
    with monkeypatch.context() as patch, pytest.raises(plif.PlifError, match=r"No space left.*carries on"):
        patch.setattr(module, name, full)
        measure(campaign)
    assert tables(plif.open_results(campaign / "results").path) == before
    assert same_as_fresh(measure(campaign))


def test_a_passing_read_error_is_not_kept(campaign, measure, reference, tables, monkeypatch):
    read, lost = Frames.__getitem__, files(campaign)[129].name

    def flaky(frames, index):
        if frames.source(index) == lost:
            raise plif.FrameError("The drive is gone.") from OSError(errno.EIO, "Input/output error")
        return read(frames, index)

    with monkeypatch.context() as patch:
        patch.setattr(Frames, "__getitem__", flaky)
        assert measure(campaign).frames["flags"].iloc[-1] == "unreadable"
    assert tables(measure(campaign).path) == tables(reference.path)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_the_fingerprint_sees_every_pixel_and_their_order(dtype):
    image = np.random.default_rng(0).integers(0, 200, (7, 9)).astype(dtype)
    marks = {fingerprint(image), fingerprint(image[::-1])}
    for place in np.ndindex(image.shape):
        other = image.copy()
        other[place] += 1
        marks.add(fingerprint(other))
    assert len(marks) == image.size + 2
    assert fingerprint(image.copy()) == fingerprint(image)
    assert fingerprint(np.full_like(image, 5)) == 0
