"""The order of frames and their places in time."""

import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from plif import simulate
from plif.io import open_frames
from plif.io.order import pairs_in_time
from plif.settings.input import InputSettings


@pytest.fixture
def series(write, tmp_path):
    """Opens files that each hold their position among the names."""

    def save(names, **settings):
        for index, name in enumerate(names.split()):
            write.bmp(tmp_path / f"{name}.bmp", np.full((4, 6), index, np.uint8))
        return open_frames(tmp_path, InputSettings(**settings))

    return save


def values(frames):
    return [int(image[0, 0]) for image in frames]


@pytest.mark.parametrize(
    "names",
    [
        "c1_-3 c1_-2 c1_-1",
        "-2 -1 0 1",
        "s-002 s-001 s+000 s+001",
        "shot-02 shot-01 shot00 shot01",
        "a--2 a--1 a-0 a-1",
        "a-9 a-10 a-11",
        "0.05 0.1 0.15 0.2",
        "t0.25 t0.5 t0.75 t1 t1.25",
        "t0,8 t0,9 t1,0 t1,1",
        "t0p05s t0p1s t0p15s",
        "t_-0.3 t_-0.2 t_-0.1",
        "t=-0.1 t=-0.05 t=0.0 t=0.05",
        "t_0.0 t_5e-05 t_0.0001 t_0.00015",
        "t0.1 t0.2 t0.30000000000000004 t0.4",
        "800us 900us 1ms 1.1ms",
        "t0.33 t0.67 t1.0 t1.33",
        "t0 t3 t7 t10 t13 t17 t20",
        "v1.8 v1.9 v1.10 v1.11",
        "2031-03-09_11-59-58 2031-03-09_11-59-59 2031-03-09_12-00-00 2031-03-09_12-00-01",
        "cam_085959.6 cam_085959.8 cam_090000.0 cam_090000.2",
        "air12.5_f9 air12.5_f10 air12.5_f11",
        "f98.T000.LA f98.T000.LB f99.T000.LA f99.T000.LB f100.T000.LA f100.T000.LB",
    ],
)
def test_names_give_the_order_of_time_without_a_word(names, series):
    frames = series(names)
    assert values(frames) == list(range(len(frames))) and frames.warnings == ()
    assert pairs_in_time(frames) == [(index, index + 1) for index in range(len(frames) - 1)]


def test_a_minus_that_may_be_a_dash_is_named_and_can_be_stated(series, tmp_path):
    names = "Run-12 Run-11 Run-10 Run-09 Run-08"
    series(names)
    for second, name in enumerate(names.split()):
        os.utime(tmp_path / f"{name}.bmp", (second, second))
    assert "reverse = true" in open_frames(tmp_path).warnings[0]
    stated = open_frames(tmp_path, InputSettings(reverse=True))
    assert values(stated) == [0, 1, 2, 3, 4] and stated.warnings == () and len(pairs_in_time(stated)) == 4


def test_reversed_double_frames_keep_their_exposures_in_order(tmp_path, noise):
    np.save(tmp_path / "a.npy", stack := noise(3, 2, 8, 8))
    assert_array_equal(open_frames(tmp_path / "a.npy", InputSettings(reverse=True)).pair(0), stack[2])


@pytest.mark.parametrize(
    ("names", "stride", "overlap", "pairs"),
    [
        ("f1 f2 f4 f5 f6", 1, True, [(0, 1), (2, 3), (3, 4)]),
        ("f1 f2 f4 f5 f6", 2, True, [(1, 2), (2, 4)]),
        ("f1 f2 f4 f5 f6", 1, False, [(0, 1), (3, 4)]),
        ("f-2 f-1 f1 f2", 1, True, [(0, 1), (2, 3)]),
        ("0.1ms 0.2ms 0.4ms 0.5ms", 1, True, [(0, 1), (2, 3)]),
        ("t1500 t1703 t2101 t2299", 1, True, [(0, 1), (2, 3)]),
        ("a1_1 a1_2 a1_3 a2_1 a2_2", 1, False, [(0, 1), (3, 4)]),
    ],
)
def test_no_pair_spans_a_gap(names, stride, overlap, pairs, series):
    frames = series(names)
    assert pairs_in_time(frames, stride, overlap=overlap) == pairs and len(frames.warnings) == 1


def test_times_that_come_in_twos_are_pairs_and_no_gaps(series):
    frames = series("0.0 0.05 200.0 200.05 400.0 400.05")
    assert pairs_in_time(frames, overlap=False) == pairs_in_time(frames) == [(0, 1), (2, 3), (4, 5)]
    assert frames.warnings == ()


def test_time_stamps_show_dropped_frames(write, noise, tmp_path):
    write.video(tmp_path / "a.mkv", noise(5, 16, 16), rate=750, times=[0, 1, 2, 6, 7])
    write.cine(tmp_path / "a.cine", noise(5, 16, 16), places=[0, 1, 2, 6, 7])
    for name in ("a.mkv", "a.cine"):
        frames = open_frames(tmp_path / name)
        assert pairs_in_time(frames) == [(0, 1), (1, 2), (3, 4)] and "lacks about 3" in frames.warnings[0]


@pytest.mark.parametrize("codec", ["ffv1", "libx264"])
@pytest.mark.parametrize("rate", [240, 750, 1000, 1500, 5000])
def test_matroska_keeps_rates_finer_than_its_milliseconds(rate, codec, write, tmp_path):
    stack = np.full((50, 32, 208), 30, np.uint8)
    for index, image in enumerate(stack):
        image[:, : 4 * index + 4] = 220
    write.video(tmp_path / "a.mkv", stack, codec, "gray", {"g": "8"}, rate=rate)
    frames = open_frames(tmp_path / "a.mkv")
    assert frames.frame_rate_hz == pytest.approx(rate, 1e-4) and [w for w in frames.warnings if "lossy" not in w] == []
    order = np.random.default_rng(0).permutation(50).tolist()
    assert [round((frames[index] > 125).mean() * 52) - 1 for index in order] == order


def scenes():
    field = simulate.particle_pair(lambda x, y: (0 * x, 0 * x), shape=(96, 256)).a
    yield np.array([np.roll(field, 2 * step, 1)[:, :128] for step in range(20)])
    rig = simulate.Rig(shape=(160, 128), pixel_size_mm=0.008)
    yield np.array([frame.image for frame in simulate.frames(rig, simulate.Scene(thickness_mm=0.2), 20)])


@pytest.mark.parametrize("codec", ["mpeg4", "libx264", "mjpeg"])
def test_repeats_in_lossy_video_are_found_and_nothing_else(codec, write, tmp_path):
    layout = "yuvj420p" if codec == "mjpeg" else "yuv420p"
    for stack in scenes():
        for shown in (np.arange(24) * 5 // 6, np.arange(30) // 6, np.sort([*range(20), 0, 7, 7, 19]), np.arange(20)):
            write.video(tmp_path / "a.avi", stack[shown], codec, layout, rate=30)
            frames = open_frames(tmp_path / "a.avi").for_measuring()
            copies = [np.array_equal(frames[index], frames[index + 1]) for index in range(len(shown) - 1)]
            assert copies == (np.diff(shown) == 0).tolist()
            assert [tuple(shown[list(pair)]) for pair in pairs_in_time(frames)] == [
                (k, k + 1) for k in range(shown[-1])
            ]


@pytest.mark.parametrize("codec", ["mpeg4", "libx264"])
def test_a_still_or_dry_film_is_no_repeat(codec, write, tmp_path):
    rng, wavy = np.random.default_rng(0), list(scenes())[1]
    still, dry = wavy[:1].repeat(30, 0).astype(float), wavy.astype(float)
    dry[6:10] = np.median(wavy[:, :, :8])
    for stack in (still, dry):
        stack = (stack + rng.normal(0, 1.5, stack.shape)).clip(0, 255).astype(np.uint8)
        write.video(tmp_path / "a.mp4", stack, codec, "yuv420p", {"g": "6"}, rate=30)
        assert not any("repeat" in warning for warning in open_frames(tmp_path / "a.mp4").warnings)
