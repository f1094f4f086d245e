import io
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
import tifffile
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

import plif
from plif import simulate
from plif.report.views.canvas import Canvas
from plif.report.views.inspection import Screen
from plif.report.views.look import contrast, to_grey

CONDITION, ROUGH = "air1000_water25", "b $x$"


def pixels(drawable):
    return np.asarray(Image.open(io.BytesIO(drawable._repr_png_())).convert("RGB"))


def test_inspected_numbers_equal_the_table_for_every_sample_condition(sample):
    assert len(sample.summary) == 15
    for number, condition in enumerate(sample.summary.condition):
        found = sample.inspect(condition, number)
        chosen = "condition == @condition and frame == @number"
        row = sample.frames.query(chosen).iloc[0]
        assert found.thickness_mm == row.thickness_mm > 0
        assert found.values == {name: row[name] for name in found.values}
        assert found.source == row.source
        assert found.warnings == ()
        for kind in ("droplets", "bubbles"):
            stored = getattr(sample, kind).query(chosen).drop(columns=["condition", "frame"]).reset_index(drop=True)
            pd.testing.assert_frame_equal(getattr(found, kind), stored)
        np.testing.assert_allclose(found.profile.thickness_mm, sample.profile(condition)[1][number], atol=1e-4)


def test_a_changed_frame_is_not_drawn_as_if_it_agreed(rough):
    files = sorted((rough.path.parent / "frames/a").iterdir())
    files[0].write_bytes(files[1].read_bytes())
    with pytest.warns(plif.PlifWarning, match="not what the table holds: thickness_mm is .* here and .* there"):
        found = rough.inspect("a", 0)
    assert "unlike the table" in repr(found)
    assert any("This is not what the table" in text for text in texts(found))


def texts(found):
    canvas = Canvas(found, found._look, 50)
    canvas.add(found)
    return [text.get_text() for text in canvas.figure.texts]


def test_the_picture_states_numbers_and_flags(rough):
    found = rough.inspect(ROUGH, 5)
    assert found.flags == ("duplicate",)
    assert not found.warnings
    assert {f"{found.thickness_mm:.4f}", "Flags: duplicate.\nLeft out of the statistics."} <= set(texts(found))
    misfire = rough.inspect(ROUGH, 2)
    assert np.isnan(misfire.thickness_mm)
    assert "not measured; " + misfire.flags[0] in repr(misfire)
    assert pixels(misfire).shape == pixels(found).shape


def test_the_default_frame_is_the_median_one(sample):
    thickness_mm = sample.frames.query("condition == @CONDITION").thickness_mm
    assert (thickness_mm < sample.inspect(CONDITION).thickness_mm).sum() in (9, 10)


@pytest.fixture(scope="module", params=["left", "right", "top", "bottom"])
def turned(request):
    """A frame measured on a plain scale, with the wall on each side."""
    rig = simulate.sample_rig(wall=request.param, refraction=False)
    scene = simulate.Scene(thickness_mm=0.2, variation=0, roughness=0.05, droplets=6)
    image = next(iter(simulate.frames(rig, scene, 1, seed=1))).image
    with warnings.catch_warnings(action="ignore", category=plif.PlifWarning):
        return plif.measure(image, settings=plif.Settings().replace(calibration={"pixel_size_mm": rig.pixel_size_mm}))


@pytest.mark.parametrize("look", [{}, {"view": "dewarped"}, {"view": "dewarped", "depth_mm": 0.5}, {"depth_mm": 0.5}])
def test_layers_and_ticks_lie_on_what_they_mark(turned, look):
    ax = turned.with_view(**look).draw(ax=Figure().add_subplot())
    grey, (left, _, _, top) = ax.images[0].get_array()[..., 0], ax.images[0].get_extent()
    layers = {layer.get_label(): layer.get_segments() for layer in ax.collections}
    across = int(turned.calibration.wall_side in ("top", "bottom"))

    def level(point):
        return int(grey[int(point[1] - top), int(point[0] - left)])

    wall, interface = layers["wall"][0][16], max(layers["interface"], key=len)
    edge = interface[np.abs(interface - wall)[:, 1 - across].argmin()]
    wall[1 - across] = edge[1 - across]
    assert level((wall + edge) / 2) > 200
    assert level(wall + 0.8 * (edge - wall)) > level(wall + 1.2 * (edge - wall)) + 100
    assert level(wall - 0.2 * (edge - wall)) < 100
    if "depth_mm" not in look:
        assert len(layers["droplets"]) == len(turned.droplets) > 0
        assert all(level(ring[1:].mean(axis=0)) > np.ma.median(grey) + 30 for ring in layers["droplets"])
    axis = (ax.xaxis, ax.yaxis)[across]
    places, labels = axis.get_majorticklocs(), np.array([float(text.get_text()) for text in axis.get_ticklabels()])
    assert abs(np.polyfit(places, labels, 1)[0] * (edge - wall)[across] - 0.2) < 0.03
    assert abs(np.polyval(np.polyfit(places, labels, 1), wall[across])) < 0.015


def test_dewarping_agrees_with_the_calibration(sample):
    """Through refraction: a droplet's centre is bright where its millimetres put it."""
    found = sample.inspect(CONDITION, 3, view="dewarped")
    ax = found.draw(ax=Figure().add_subplot())
    grey = ax.images[0].get_array()[..., 0]
    rings = next(layer for layer in ax.collections if layer.get_label() == "droplets").get_segments()
    raw = to_grey(found.image, contrast(found.image))
    assert rings
    for ring, droplet in zip(rings, found.droplets.itertuples(), strict=True):
        x, y = ring[1:].mean(axis=0).round().astype(int)
        assert abs(int(grey[y, x]) - int(raw[round(droplet.y_px), round(droplet.x_px)])) < 25
        # The interface is a lens, so the ring is stretched as the droplet looks, but for the droplet's own shape.
        patches, _ = ndimage.label(grey > 0.6 * grey[y, x])
        rows, columns = np.nonzero(patches == patches[y, x])
        stretch = columns.std() / rows.std() / droplet.aspect_ratio
        assert ring[:, 0].std() / ring[:, 1].std() == pytest.approx(stretch, rel=0.2)


@pytest.mark.parametrize(("dtype", "scale"), [(np.uint8, 1), (np.uint16, 16), (np.uint16, 256), (np.float32, 1e-3)])
def test_contrast_suits_any_bit_depth(dtype, scale):
    noise = np.random.default_rng(0).normal(20, 2, (300, 400))
    film = noise + 150 * (np.arange(400) < 4)
    film[0, 100] = 255  # a hot pixel
    lit, dark = ((image * scale).astype(dtype) for image in (film, noise))
    grey = to_grey(lit, contrast(lit))
    assert grey[:, :4].mean() > 240
    assert grey[:, 4:].mean() < 50
    assert to_grey(dark, contrast(dark)).mean() < 64


@pytest.mark.parametrize("value", [0, 7, np.nan, np.inf])
def test_a_blank_frame_has_a_contrast(value):
    black, white = contrast(np.full((4, 4), value, np.float32))
    assert -np.inf < black < white < np.inf


def test_a_reused_screen_draws_what_a_new_one_does(sample):
    screen = Screen()
    for condition, frame, view in [(CONDITION, 3, "raw"), (CONDITION, 4, "raw"), ("air800_water12", 4, "dewarped")]:
        found = sample.inspect(condition, frame, view=view)
        np.testing.assert_array_equal(screen.render(found), pixels(found))


def test_each_option_changes_the_picture_and_no_number(sample):
    found, before = sample.inspect(CONDITION, 3), dict(matplotlib.rcParams)
    options = [{}, {"view": "steps"}, {"layers": []}, {"layers": "film"}, {"contrast_counts": (0, 50)}]
    views = [found.with_view(**option) for option in options]
    assert len({view._repr_png_() for view in views}) == len(options)
    assert all(view.values == found.values for view in views)
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("air1000_water26", 3), {}, "no condition 'air1000_water26'.*nearest"),
        ((CONDITION, 20), {}, "no frame 20.*0 to 19"),
        ((CONDITION, "3"), {}, "no frame"),
        ((CONDITION, [1, 2.5, 3]), {}, "no frame 2.5"),
        ((CONDITION, range(21)), {}, "no frame 20"),
        ((CONDITION, []), {}, "No frames"),
        ((), {}, "Name one"),
        ((CONDITION, 3), {"view": "flat"}, "raw, dewarped, steps"),
        ((CONDITION, 3), {"layers": ["drops"]}, "no layer 'drops'"),
        ((CONDITION, 3), {"contrast_counts": (9, 2)}, "black, then of white"),
        ((CONDITION, 3), {"depth_mm": 0}, "above 0"),
        ((CONDITION, [1, 2]), {"view": "steps"}, "one frame at a time"),
    ],
)
def test_wrong_calls(sample, arguments, options, message):
    with pytest.raises(plif.InputError, match=message):
        sample.inspect(*arguments, **options)


def test_results_without_their_frames_say_where_they_looked(stranded):
    folder, frames = stranded
    results = plif.open_results(folder)
    assert "24 frames" in repr(results)
    assert "median_thickness_mm" in results._repr_html_()
    for chosen in (3, range(3)):
        with pytest.raises(plif.InputError, match=r"not at .*copy.frames.a or .*scratch.frames.a.*frames=PATH"):
            results.inspect("a", chosen)
    assert plif.open_results(folder, frames=frames).inspect("a", 3).thickness_mm == results.frames.thickness_mm[3]


def test_a_range_is_a_sequence_and_a_sheet_that_owns_up_to_gaps(rough):
    some = rough.inspect(ROUGH, slice(6, None))
    assert [len(some), some[0].frame, some[-1].frame, len(some[1:3])] == [6, 6, 11, 2]
    with pytest.warns(plif.PlifWarning, match="2 of 6 frames cannot be shown.*frame 7"):
        assert pixels(some).shape[1] > 800
    with pytest.raises(plif.InputError, match="None of the frames"):
        some[1:3].save(rough.path / "none.gif")
    assert not (rough.path / "none.gif").exists()


def test_an_animation_holds_each_frame_in_one_contrast(rough, tmp_path):
    with Image.open(rough.inspect(ROUGH, range(1, 4), layers=[]).save(tmp_path / "film.gif")) as movie:
        assert movie.n_frames == 3
        movie.seek(1)
        misfire = np.asarray(movie.convert("L"))
    alone = pixels(rough.inspect(ROUGH, 2, layers=[]))[..., 0]
    assert misfire[100:300, 100:400].mean() < alone[100:300, 100:400].mean() < 80


def test_pictures_never_land_among_the_inputs(rough):
    folder = rough.path.parent
    frame = min((folder / "frames/a").iterdir())
    before = tifffile.imread(frame)
    for path in (frame, folder / "frames/b $x$/new.png", folder / "calib/new.png"):
        with pytest.raises(plif.InputError, match="among the images that the run reads"):
            rough.inspect("a", 0).save(path)
    np.testing.assert_array_equal(tifffile.imread(frame), before)


def test_no_picture_is_saved_among_the_shots_of_any_target(sample, tmp_path):
    (tmp_path / "target.toml").write_text("dot_spacing_mm = 0.125")
    (tmp_path / "target.png").write_bytes(b"mine")
    with pytest.raises(plif.InputError, match="images of a target"):
        sample.inspect("air1000_water25", 3).save(tmp_path / "target.png")
    assert (tmp_path / "target.png").read_bytes() == b"mine"
