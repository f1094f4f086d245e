"""What files say of themselves: axes, series, rates and the shape of a pixel."""

import struct
import zlib

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_array_equal
from PIL import Image

from plif import simulate
from plif.errors import FrameError
from plif.io import open_frames
from plif.settings.input import InputSettings


@pytest.mark.parametrize(
    "description",
    ['{"truncated": true, "shape": [4, 16, 20]}', '{ "axes":"TYX","shape":[4,16,20] }', "shape=(4, 16, 20)"],
)
def test_tifffiles_description_is_parsed(description, noise, tmp_path):
    stack = noise(4, 16, 20)
    tifffile.imwrite(tmp_path / "a.tif", stack[0], description=description, metadata=None)
    with (tmp_path / "a.tif").open("ab") as file:
        file.write(stack[1:].tobytes())
    assert_array_equal(list(open_frames(tmp_path / "a.tif")), stack)


@pytest.mark.parametrize("description", ['{"camera": 1}', "{not json", "shape=round", "<OME><a></OME>", '{"shape": 3}'])
def test_other_descriptions_do_no_harm(description, noise, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise(16, 20), description=description, metadata=None)
    assert_array_equal(list(open_frames(tmp_path / "a.tif")), [noise(16, 20)])


@pytest.mark.parametrize(
    ("unit", "rate_hz"),
    [
        ("\\u00B5s", 250e3),
        ("\\u03bcsec", 250e3),
        ("microseconds", 250e3),
        ("ns", 250e6),
        ("msec", 250),
        ("frame", None),
    ],
)
def test_imagejs_units_of_time(unit, rate_hz, write, noise, tmp_path):
    write.tiff(tmp_path / "a.tif", noise(5, 8, 8), imagej=True, metadata={"axes": "TYX", "finterval": 4, "tunit": unit})
    assert open_frames(tmp_path / "a.tif").frame_rate_hz == pytest.approx(rate_hz)


def test_ome_series_are_kept_apart(noise, tmp_path):
    first, second = noise(5, 16, 20, bits=12), noise(6, 16, 20, bits=12)
    facts = {"axes": "TYX", "TimeIncrement": 2, "TimeIncrementUnit": "ms", "SignificantBits": 12}
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        file.write(first, metadata=facts)
        file.write(second, metadata=facts)
    frames = open_frames(tmp_path / "a.ome.tif")
    assert_array_equal(list(frames), first)
    assert (frames.frame_rate_hz, frames.bit_depth) == (500, 12) and "2 series" in frames.warnings[0]
    chosen = open_frames(tmp_path / "a.ome.tif", InputSettings(dataset="2"))
    assert_array_equal(list(chosen), second)
    assert chosen.warnings == ()


@pytest.mark.parametrize("kind", [{"ome": True}, {"imagej": True}, {}])
def test_channels_and_further_axes_are_never_taken_for_time_in_silence(kind, write, noise, tmp_path):
    def opened(axes, *leading):
        write.tiff(tmp_path / f"{axes}.tif", noise(*leading, 16, 20), metadata={"axes": axes}, **kind)
        return open_frames(tmp_path / f"{axes}.tif")

    assert "3 channels" in opened("CYX", 3).warnings[0] and "2 axes" in opened("TZYX", 5, 3).warnings[0]
    with pytest.raises(FrameError, match="channels"):
        opened("TCYX", 5, 2)


@pytest.mark.parametrize("options", [{}, {"rowsperstrip": 4}, {"compression": "lzw"}, {"compression": "zlib"}])
def test_a_bit_depth_under_the_tag_of_image_depth(options, noise, tmp_path):
    path, stack = tmp_path / "a.tif", noise(2, 16, 20, bits=10)
    for images in (stack[:1], stack):
        tifffile.imwrite(path, images, metadata=None, extratags=[(32990, "I", 1, 10, False)], **options)
        path.write_bytes(path.read_bytes().replace(struct.pack("<HH", 32990, 4), struct.pack("<HH", 32997, 4)))
        assert_array_equal(list(open_frames(path)), images)
    assert open_frames(path).bit_depth == 10


def test_pgm_as_its_manual_allows(noise, tmp_path):
    path, stack = tmp_path / "a.pgm", noise(3, 5, 6, bits=12)
    images = [b"P5 # a camera\n6\t5\n#\n4095\n" + image.astype(">u2").tobytes() for image in stack]
    path.write_bytes(b"".join(images))
    assert_array_equal(list(open_frames(path)), stack)
    assert open_frames(path).bit_depth == 12
    path.write_bytes(b"P2\n6 5\n4095\n" + " ".join(map(str, stack[0].ravel())).encode())
    assert_array_equal(open_frames(path)[0], stack[0])
    path.write_bytes(b"P5\n2 1\n255\n\n ")  # Pixels that look like blanks.
    assert open_frames(path)[0].tolist() == [[10, 32]]


@pytest.mark.parametrize("packed", [False, True])
def test_im7_of_8_bits(packed, noise, tmp_path):
    pytest.importorskip("readim7")
    pair = noise(2, 15, 21)
    pixels = struct.pack("<I", len(data := zlib.compress(pair.tobytes()))) + data if packed else pair.tobytes()
    header = struct.pack("<4h4i", 0, 2 * packed, -2, 0, 21, 15, 1, 2).ljust(256, b"\0")
    (tmp_path / "a.im7").write_bytes(header + pixels + bytes(8))
    assert_array_equal(open_frames(tmp_path / "a.im7").pair(0), pair)


@pytest.mark.parametrize("count", [3, 7])
@pytest.mark.parametrize("labels", ["y x t", "Row Column Frame", "y time x"])
def test_labelled_axes_are_followed(labels, count, noise, tmp_path):
    stack, labels = noise(count, 16, 20), labels.split()
    stored = np.moveaxis(stack, 0, 2 if labels[2] != "x" else 1)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for axis, label in zip(file.create_dataset("a", data=stored, compression="gzip").dims, labels, strict=True):
            axis.label = label
    xr.DataArray(stored, dims=labels, name="a").to_netcdf(tmp_path / "b.h5", engine="h5netcdf")
    for name in ("a.h5", "b.h5"):
        assert_array_equal(list(open_frames(tmp_path / name)), stack)


@pytest.mark.parametrize("wall", ["left", "bottom"])
def test_frames_on_an_unlabelled_last_axis_are_named(wall, tmp_path):
    rig = simulate.Rig(shape=(96, 128), wall=wall, pixel_size_mm=0.008)
    stack = np.array([frame.image for frame in simulate.frames(rig, simulate.Scene(thickness_mm=0.2), 40)])
    np.save(tmp_path / "first.npy", stack)
    np.save(tmp_path / "last.npy", np.moveaxis(stack, 0, 2))
    assert open_frames(tmp_path / "first.npy").warnings == ()
    assert "last axis" in open_frames(tmp_path / "last.npy").warnings[0]


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp", ".jpg"])
def test_densities_give_the_shape_of_a_pixel(suffix, noise, tmp_path):
    for dpi, aspect in [((300, 600), 2), ((96, 96), 1)]:
        Image.fromarray(noise(8, 8)).save(tmp_path / f"a{suffix}", dpi=dpi)
        assert open_frames(tmp_path / f"a{suffix}")._sample.pixel_aspect == pytest.approx(aspect, 1e-3)
