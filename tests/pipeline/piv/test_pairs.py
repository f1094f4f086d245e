import math

import numpy as np
import pytest
import tifffile

from plif import InputError, Settings
from plif.io import open_frames
from plif.pipeline.piv.pairs import pair_frames
from plif.settings.piv import PivSettings

NUMBERED = ["1", "2", "3", "4", "10"]


def pairs(folder, names, rate_hz=math.nan, **settings):
    for name in names:
        tifffile.imwrite(folder / f"{name}.tif", np.zeros((16, 16), np.uint8))
    frames = open_frames(folder)
    found = pair_frames(frames, PivSettings(dt_s=1e-3, **settings), rate_hz)
    return " ".join("-".join(frames.source(i)[:-4] for i in pair) for pair in found.indices), " ".join(found.warnings)


@pytest.mark.parametrize(
    ("names", "options", "expected", "warning"),
    [
        (["Jet_1A", "Jet_1B", "Jet_2A", "Jet_3A", "Jet_3B"], {}, "Jet_1A-Jet_1B Jet_3A-Jet_3B", "Jet_2A"),
        (["a_1", "a_2", "b_1", "b_2"], {}, "a_1-b_1 a_2-b_2", ""),
        (["frame1", "frame2"], {}, "frame1-frame2", ""),
        (NUMBERED, {}, "1-2 3-4", "--pairing"),
        (NUMBERED, {"pairing": "pairs"}, "1-2 3-4", "10.tif"),
        (NUMBERED, {"pairing": "sequence"}, "1-2 2-3 3-4", "10.tif"),
        (NUMBERED, {"rate_hz": 1000}, "1-2 2-3 3-4", "10.tif"),
        (NUMBERED, {"stride": 2}, "1-3 2-4", "10.tif"),
        (["8", "9", "10", "11"], {"stride": 2}, "8-10 9-11", ""),
        (NUMBERED, {"stride": 2, "rate_hz": 1000}, "1-3 2-4", "0.002 s apart"),
    ],
)
def test_pairings(tmp_path, names, options, expected, warning):
    found, said = pairs(tmp_path, names, **options)
    assert found == expected
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("names", "options", "words"),
    [
        (["1"], {}, "make no pair"),
        (NUMBERED, {"pairing": "ab"}, "only in A and B"),
        (NUMBERED, {"pairing": "double"}, "no double frames"),
        (["1a", "1b", "2a", "2b"], {"stride": 2}, "ready-made"),
    ],
)
def test_impossible_pairings_are_refused(tmp_path, names, options, words):
    with pytest.raises(InputError, match=words):
        pairs(tmp_path, names, **options)


def test_double_frames_pair_within_their_file(shared):
    pytest.importorskip("readim7")
    frames = open_frames(shared / "real/formats/1camera.im7")
    found = pair_frames(frames, PivSettings(dt_s=1e-3), math.nan)
    assert (found.pairing, found.indices) == ("double", [(0, 1)])


def test_a_stride_needs_a_sequence():
    with pytest.raises(InputError, match="stride needs"):
        Settings().replace(piv={"pairing": "ab", "stride": 2})
