"""From stored counts to light, and masks as people paint them."""

import cv2
import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from plif import simulate
from plif.io import open_frames, open_mask
from plif.io.labels import read_labels
from plif.settings.input import InputSettings


@pytest.fixture(scope="module")
def film():
    rig = simulate.Rig(shape=(128, 160), wall="bottom", pixel_size_mm=0.006)
    return np.array([frame.image for frame in simulate.frames(rig, simulate.Scene(thickness_mm=0.2), 3)])


@pytest.fixture
def measured(tmp_path):
    def read(stack, **settings):
        np.save(tmp_path / "a.npy", stack)
        frames = open_frames(tmp_path / "a.npy", InputSettings(**settings)).for_measuring()
        assert frames[0].dtype == frames.dtype and frames[0].shape == frames.shape
        return frames

    return read


@pytest.mark.parametrize(("top", "dtype"), [(255, "u1"), (4095, "u2"), (65535, "u2"), (1, "f4")])
def test_gamma_and_inversion_give_light_again(top, dtype, measured):
    light = np.linspace(0, 1, 400).reshape(20, 20)

    def stored(values):
        return (top * values if top == 1 else np.rint(top * values)).astype(dtype)

    for values, settings in [
        (light ** (1 / 1.8), {"gamma": 1.8}),
        (1 - light, {"invert": True}),
        ((1 - light) ** (1 / 2.2), {"invert": True, "gamma": 2.2}),
    ]:
        image = measured(stored(values), **settings)[0]
        assert_allclose(image / image.max(), light, atol=0.005)
    assert measured(stored(light), gamma=2).stamp(0).split()[2:] != measured(stored(light)).stamp(0).split()[2:]


def test_a_cameras_way_to_state_gamma_is_questioned(measured, film):
    assert "give 2.22" in measured(film, gamma=0.45).warnings[0]


@pytest.mark.parametrize(("field", "spoilt"), [("even", 1), ("odd", 0)])
@pytest.mark.parametrize("rows", [9, 10])
def test_one_field_stands_for_an_interlaced_frame(field, spoilt, rows, measured):
    ramp = np.add.outer(10 * np.arange(rows), np.arange(8)).astype(np.uint8)
    image = ramp.copy()
    image[spoilt::2] = 255
    found = measured(image, field=field)[0]
    assert_array_equal(found[1:-1], ramp[1:-1])
    assert found.max() < 255


@pytest.mark.parametrize("shift", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_mosaic_gives_its_strongest_colour(shift, measured, tmp_path):
    light = np.add.outer(40 * np.arange(20), 60 * np.arange(24))
    mosaic = (light * np.roll(np.tile([[1, 0.4], [0.4, 0.1]], (10, 12)), shift, (0, 1))).astype(np.uint16)
    assert_array_equal(measured(mosaic, mosaic=True)[0][1:-1, 1:-1], light[1:-1, 1:-1])
    tifffile.imwrite(tmp_path / "a.tif", mosaic, photometric="cfa")
    declared = open_frames(tmp_path / "a.tif")
    assert_array_equal(declared.for_measuring()[0][1:-1, 1:-1], light[1:-1, 1:-1])
    assert "mosaic" in declared.warnings[0]


def test_tall_images_are_split_into_double_frames(measured, film):
    tall = np.concatenate([film, film[::-1]], axis=1)
    assert_array_equal(measured(tall, split_exposures=True).pair(2), film[[2, 0]])
    assert_array_equal(list(measured(tall, split_exposures=True, exposure="first")), film)


@pytest.mark.parametrize("name", ["jet", "viridis", "turbo", "inferno", "hot", "nipy_spectral", cv2.COLORMAP_PARULA])
def test_false_colour_is_undone(name, measured, film):
    ramp = np.arange(256, dtype=np.uint8)
    colours = (
        colormaps[name](ramp, bytes=True) if isinstance(name, str) else cv2.applyColorMap(ramp[None], name)[0, :, ::-1]
    )
    frames = measured(colours[film])
    # A few neighbours in a map share their colour.
    assert_array_equal(colours[np.array(list(frames))], colours[film])
    assert "false colour" in frames.warnings[0]


def test_false_colour_that_cannot_be_undone_is_named(measured, film, tmp_path):
    knots = [[0, 0, 0], [0, 0, 200], [200, 0, 100], [255, 150, 0], [255, 255, 255]]
    own = np.column_stack([np.interp(np.arange(256), np.linspace(0, 255, 5), part) for part in np.transpose(knots)])
    assert "cannot undo" in measured(own.astype(np.uint8)[film]).warnings[0]
    for code in (cv2.COLORMAP_JET, cv2.COLORMAP_VIRIDIS):
        cv2.imwrite(str(tmp_path / "a.jpg"), cv2.applyColorMap(film[0], code), [cv2.IMWRITE_JPEG_QUALITY, 70])
        assert "false colour" in " ".join(open_frames(tmp_path / "a.jpg").warnings)


@pytest.mark.parametrize("gains", [(1, 0, 0), (1, 0.5, 0.05), (1, 0.1, 0), (3, 1.2, 0.1), (3, 0.2, 0), (0.2, 1, 0.1)])
@pytest.mark.parametrize("glare", [0, 60])
def test_a_cameras_own_colours_are_no_false_colour(gains, glare, measured, film):
    colour = film[..., None] * np.array(gains) + np.random.default_rng(0).normal(0, 1.5, (*film.shape, 3))
    colour[:, 110:, :, 1] += glare
    frames = measured(colour.clip(0, 255).astype(np.uint8))
    assert "false colour" not in " ".join(frames.warnings) and frames.channel


def test_dark_counts_in_the_top_bits_are_shifted_like_bright_ones(write, noise, tmp_path):
    dark = noise(3, 8, 8, bits=5).astype(np.uint16)
    write.mraw(tmp_path / "a.mraw", dark << 4)
    write.png(tmp_path / "a.png", dark[0] << 6)
    write.mraw(tmp_path / "even.mraw", np.full_like(dark, 160), side="Higher", xml=True)
    write.mraw(tmp_path / "low.mraw", np.full_like(dark, 160), side="Lower")
    assert_array_equal(list(open_frames(tmp_path / "a.mraw")), dark)
    assert_array_equal(open_frames(tmp_path / "a.png", InputSettings(bit_depth=10))[0], dark[0])
    assert [open_frames(tmp_path / name)[0].max() for name in ("even.mraw", "low.mraw")] == [10, 160]


PAINTED = np.hypot(*(np.indices((32, 40)) - 15)) < 9
FULL, NONE = np.full(PAINTED.shape, 255, np.uint8), np.zeros(PAINTED.shape, np.uint8)
WHITE = FULL * PAINTED


def with_palette(path, indices, palette, **options):
    image = Image.fromarray(indices)
    image.putpalette(np.asarray(palette, np.uint8).tobytes())
    image.save(path, **options)


def layers(*planes):
    return lambda path: Image.fromarray(np.dstack(planes)).save(path)


MASKS = {
    "black on clear.png": layers(NONE, NONE, NONE, WHITE),
    "white on clear.png": layers(FULL, FULL, FULL, WHITE),
    "black on clear white.tif": layers(~WHITE, ~WHITE, ~WHITE, WHITE),
    "faint blue on clear.png": layers(NONE, NONE, WHITE, WHITE // 3),
    "grey and alpha.png": layers(NONE, WHITE),
    "opaque.png": layers(WHITE, WHITE, WHITE, FULL),
    "blue.bmp": layers(NONE, NONE, WHITE // 255),
    "clear index.png": lambda path: with_palette(path, WHITE // 255, [255] * 3 + [0] * 3, transparency=0),
    "inverting.png": lambda path: with_palette(path, WHITE, np.arange(255, -1, -1).repeat(3)),
    "inverting.bmp": lambda path: with_palette(path, WHITE, np.arange(255, -1, -1).repeat(3)),
    "inverting.tif": lambda path: tifffile.imwrite(
        path, WHITE, photometric="miniswhite", description="ImageJ=1.53t\n", metadata=None
    ),
    "ringing.jpg": lambda path: Image.fromarray(WHITE).save(path),
}


@pytest.mark.parametrize("name", MASKS)
def test_masks_are_read_as_painted(name, tmp_path):
    MASKS[name](tmp_path / name)
    mask = open_mask(tmp_path / name)
    assert_array_equal(mask[0], PAINTED)
    assert mask.warnings == ()


def test_an_empty_mask_is_named(tmp_path):
    layers(FULL, FULL, FULL, NONE)(tmp_path / "a.png")
    assert "is empty" in open_mask(tmp_path / "a.png").warnings[0]


@pytest.mark.parametrize("name", ["black on clear.png", "white on clear.png", "grey and alpha.png"])
def test_a_film_painted_on_a_transparent_layer_is_a_label(name, tmp_path):
    MASKS[name](tmp_path / name)
    assert_array_equal(read_labels(tmp_path / name) != 0, PAINTED)
