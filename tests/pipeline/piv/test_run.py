import json
import shutil

import numpy as np
import pytest
import tifffile
import xarray as xr

import plif
from plif import simulate
from plif.pipeline.piv import batches
from plif.piv import Status

pytestmark = pytest.mark.filterwarnings("ignore::plif.PlifWarning")

SCALE = {"dt_s": 50e-6, "pixel_size_mm": 0.005, "workers": 1, "progress": False}  # 1 px is 0.1 m/s


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Without the report, which takes longer than the rest."""
    monkeypatch.setattr("plif.api.piv.write_piv_report", lambda results: None)
    return lambda frames, calib=None, **options: plif.run_piv(calib, frames, tmp_path / "out", **SCALE | options)


def save(folder, pairs):
    folder.mkdir(parents=True)
    for number, (a, b) in enumerate(pairs):
        tifffile.imwrite(folder / f"{number}a.tif", a)
        tifffile.imwrite(folder / f"{number}b.tif", b)
    return folder


def film(folder, n=3, wall="bottom", speed=0.8, density=0.03, **scene):
    shape = (128, 256) if wall in ("top", "bottom") else (256, 128)
    rig = simulate.Rig(shape=shape, wall=wall, pixel_size_mm=0.005, blur_px=0.6, refraction=False)
    scene = simulate.Scene(**{"thickness_mm": 0.3, "variation": 0.05, "roughness": 0.12, "brightness": 0.3} | scene)
    particles = simulate.Particles(density_per_px2=density, brightness=0.6)
    pairs = list(simulate.film_pairs(rig, scene, n, dt_s=50e-6, interface_velocity_m_s=speed, particles=particles))
    save(folder, [(pair.a, pair.b) for pair in pairs])
    return pairs


def plain(folder, n=1, u=3.0, v=-2.0):
    pairs = [simulate.particle_pair(lambda x, y: (u, v), shape=(96, 96), seed=seed) for seed in range(n)]
    return save(folder, [(pair.a, pair.b) for pair in pairs])


@pytest.mark.parametrize(
    ("wall", "u", "v"), [("left", -0.2, 0.3), ("right", -0.2, -0.3), ("top", 0.3, -0.2), ("bottom", 0.3, 0.2)]
)
def test_the_signs_for_every_wall_side(tmp_path, run, wall, u, v):
    """The particles move 3 px to the right and 2 px up the frame."""
    with run(plain(tmp_path / "c"), wall=wall, mask="none").fields("c") as fields:
        assert float(fields.u_m_s.median()) == pytest.approx(u, abs=0.002)
        assert float(fields.v_m_s.median()) == pytest.approx(v, abs=0.002)
        assert 0 < fields.u_uncertainty_m_s.median() < 0.005


@pytest.mark.parametrize(("wall", "speed"), [("left", 0.8), ("right", -0.8), ("top", -1.5), ("bottom", 0.4)])
def test_a_wavy_film_60_px_thick(tmp_path, run, wall, speed):
    pairs = film(tmp_path / "c", wall=wall, speed=speed)
    results = run(tmp_path / "c")
    found, scaled, truth = results.summary.iloc[0], results.scaled_profiles, pairs[0]
    assert (found["mask"], results.calibration_for("c").wall_side) == ("film", wall)
    assert ["Without [optics]" in text for text in results.warnings] == [True]
    np.testing.assert_allclose(
        scaled.u_m_s, np.interp(scaled.y_over_h, truth.y_over_h, truth.u_m_s), atol=0.03 * abs(speed)
    )
    assert found.interface_velocity_m_s == pytest.approx(speed, rel=0.02)
    assert found.flow_rate_m2_s == pytest.approx(np.mean([pair.flow_rate_m2_s for pair in pairs]), rel=0.02)
    assert found.wall_shear_rate_per_s == pytest.approx(np.mean([2000 * speed / p.profile_mm for p in pairs]), rel=0.05)
    assert found.viscosity_m2_s == pytest.approx(1.003e-6, rel=0.002)
    with results.fields("c") as fields:  # the surface is a streamline, seen from the waves
        rise = fields.thickness_mm.differentiate("axial_mm") * speed / 3
        top = fields.v_m_s.where(fields.wall_distance_mm > 0.8 * fields.thickness_mm)
        assert xr.corr(top, rise.broadcast_like(top)) > 0.6
        assert not (fields.u_m_s.notnull() & (fields.wall_distance_mm > fields.thickness_mm)).any()


def test_bubbles_get_no_vector(tmp_path, run):
    pairs = film(tmp_path / "c", bubbles=3, bubble_diameter_mm=0.12)
    with run(tmp_path / "c").fields("c") as fields:
        rows, columns = (np.rint(fields[name].values).astype(int) for name in ("y_px", "x_px"))
        within = (fields.wall_distance_mm < fields.thickness_mm - 0.02).transpose("pair", ...).values
        dark = np.array([pair.a[rows.clip(0, 127), columns.clip(0, 255)] < 45 for pair in pairs]) & within
        assert dark.sum() > 10
        assert (fields.status.values[dark] == Status.MASKED).all()


def test_an_ensemble_of_a_sparse_film(tmp_path, run):
    pairs = film(tmp_path / "c", n=12, density=0.004, roughness=0.03, variation=0.02)
    results = run(tmp_path / "c", ensemble=True, workers=2)
    found = results.summary.iloc[0]
    assert found.flow_rate_m2_s == pytest.approx(np.mean([pair.flow_rate_m2_s for pair in pairs]), rel=0.03)
    assert found.interface_velocity_m_s == pytest.approx(0.8, rel=0.03)
    assert np.isnan(found.flow_rate_error_m2_s)
    with results.fields("c") as fields:
        assert fields.sizes["pair"] == 1


def test_frames_without_dye_are_not_masked_and_say_so(tmp_path, run):
    with pytest.warns(plif.PlifWarning, match="no dyed film"):
        found = run(plain(tmp_path / "c")).summary.iloc[0]
    assert found["mask"] == "none"
    assert found.measured_fraction > 0.9
    assert found[["flow_rate_m2_s", "wall_shear_rate_per_s"]].isna().all()
    assert "wall_not_found" in run(tmp_path / "c", mask="film").pairs["flags"][0]


def test_the_users_mask_for_all_pairs_or_for_each(tmp_path, run):
    frames, masks = plain(tmp_path / "c", n=2), np.zeros((2, 96, 96), np.uint8)
    masks[0, :, :40] = masks[1, 50:] = 255
    for given, expected in ((masks[0], masks[[0, 0]]), (masks, masks)):
        tifffile.imwrite(tmp_path / "mask.tif", given, photometric="minisblack")
        with run(frames, mask=tmp_path / "mask.tif").fields("c") as fields:
            at = tuple(np.rint(fields[name].values).astype(int) for name in ("y_px", "x_px"))
            np.testing.assert_array_equal(fields.status == Status.MASKED, [mask[at] > 0 for mask in expected])


def test_seconds_for_microseconds_and_an_empty_mask_are_named(tmp_path, run):
    tifffile.imwrite(tmp_path / "mask.tif", np.zeros((96, 96), np.uint8))
    said = " ".join(run(plain(tmp_path / "c"), dt_s=50, mask=tmp_path / "mask.tif").warnings)
    assert "Check its unit" in said
    assert "hides nothing" in said


def test_stuck_particles_are_removed(tmp_path, run):
    stuck = simulate.particle_pair(lambda x, y: (0, 0), shape=(96, 96), noise=0, seed=99).a.astype(np.uint16)
    faint = simulate.Particles(brightness=0.3, density_per_px2=0.03)
    pairs = [simulate.particle_pair(lambda x, y: (0, 3), shape=(96, 96), particles=faint, seed=k) for k in range(5)]
    frames = save(tmp_path / "c", [(pair.a + stuck, pair.b + stuck) for pair in pairs])
    assert run(frames, mask="none").profiles.u_m_s.median() == pytest.approx(0.3, abs=0.005)
    kept = run(frames, mask="none", settings={"piv": {"subtract_background": False}})
    assert abs(kept.profiles.u_m_s.median()) < 0.05


@pytest.mark.parametrize("ensemble", [False, True])
def test_bad_pairs_are_flagged_and_left_out(tmp_path, run, ensemble):
    frames = plain(tmp_path / "c", n=4)
    (frames / "1b.tif").write_bytes(b"II*\0")
    shutil.copy(frames / "2a.tif", frames / "2b.tif")
    tifffile.imwrite(frames / "3a.tif", np.zeros((50, 50), np.uint8))
    results = run(frames, mask="none", ensemble=ensemble)
    assert list(results.pairs["flags"]) == ["", "unreadable", "duplicate", "wrong_size"]
    assert any("3 of 4 pairs" in text for text in results.warnings)
    assert results.profiles.u_m_s.median() == pytest.approx(-0.2, abs=0.002)


def test_a_second_run_redoes_only_what_changed(tmp_path, run, monkeypatch):
    plain(tmp_path / "all/one"), plain(tmp_path / "all/two")
    first = run(tmp_path / "all", mask="none")
    prepared, prepare = [], batches.prepare
    monkeypatch.setattr(batches, "prepare", lambda *given: prepared.append(1) or prepare(*given))
    assert run(tmp_path / "all", mask="none", text=True).summary.equals(first.summary)
    assert not prepared
    shutil.rmtree(tmp_path / "all/two")
    plain(tmp_path / "all/two", v=1)
    means = run(tmp_path / "all", mask="none").profiles.groupby("condition").u_m_s.median()
    assert len(prepared) == 1
    np.testing.assert_allclose(means, [-0.2, 0.1], atol=0.002)
    with pytest.raises(plif.InputError, match="Another run"):
        first.fields("one")


def test_the_command_writes_fields_text_and_a_report(tmp_path, command, monkeypatch):
    film(tmp_path / "air 1")
    monkeypatch.chdir(tmp_path)
    ended = command("piv", "air 1", "--dt", "50us", "--pixel-size", "5um", "--text")
    assert ended.status == 0
    assert "3 of 3" in ended.out
    out = tmp_path / "results_piv"
    page = (out / "report.html").read_text("utf-8")
    assert page.count("data:image/png") == len(list(out.glob("figures/*.pdf"))) == 4
    fields = xr.load_dataset(out / "fields/air_1.nc").isel(pair=2)
    assert fields.u_m_s.units == "m s-1"
    x, y, u, _, flags, mask = np.loadtxt(out / "text/openpiv/air_1/pair_000002.txt").T.reshape(6, *fields.u_m_s.shape)
    np.testing.assert_allclose(u, fields.u_m_s, rtol=1e-5)
    np.testing.assert_allclose(x[0], fields.axial_mm, atol=1e-5)
    np.testing.assert_allclose(y[:, 0], fields.wall_distance_mm, atol=1e-5)
    np.testing.assert_array_equal(flags + mask == 0, fields.status == Status.MEASURED)
    _, _, u, _, valid = np.loadtxt(out / "text/pivpy/air_1_mean.txt").T
    np.testing.assert_array_equal(valid, np.isfinite(u))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--pixel-size", "5um"], "--dt 50us"),
        (["--dt", "50us"], "no scale"),
        (["--dt", "50", "--pixel-size", "5um"], "with its unit"),
        (["--dt", "50us", "--pixel-size", "5um", "--mask", "flim"], "flim"),
        (["--dt", "50us", "--pixel-size", "5um", "--mask", "small.tif"], "frames' size"),
    ],
)
def test_wrong_calls_end_with_status_2_and_write_nothing(tmp_path, command, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("small.tif", np.zeros((20, 20), np.uint8))
    ended = command("piv", plain(tmp_path / "c"), *arguments)
    assert ended.status == 2
    assert words in ended.err
    assert not (tmp_path / "results_piv").exists()


def test_version_1_opens_and_a_newer_one_is_refused(root, tmp_path):
    folder = shutil.copytree(root / "tests/fixtures/v1/results_piv", tmp_path / "old")
    results = plif.open_piv_results(folder)
    assert list(results.summary.condition) == ["007"]
    assert results.summary.interface_velocity_m_s[0] == pytest.approx(0.5, rel=0.05)
    assert (results.settings.piv.dt_s, len(results.pairs), len(results.scaled_profiles)) == (50e-6, 2, 21)
    assert results.calibration_for("007").wall_side == "bottom"
    with results.fields("007") as fields:
        assert fields.u_m_s.dims == ("pair", "wall_distance_mm", "axial_mm")
        assert float(fields.u_m_s.isel(wall_distance_mm=2).mean()) == pytest.approx(results.profiles.u_m_s[2], rel=1e-4)
    with pytest.raises(plif.InputError, match="piv results"):
        plif.open_results(folder)
    (folder / "run.json").write_text(json.dumps(results.record | {"format_version": 3}))
    with pytest.raises(plif.InputError, match="Upgrade plif"):
        plif.open_piv_results(folder)


def test_the_glow_of_real_dense_seeding_is_no_film(shared, tmp_path, run):
    (tmp_path / "c").mkdir()
    for name in ("B00010.tif", "B00011.tif"):
        (tmp_path / "c" / name).write_bytes((shared / "real/piv" / name).read_bytes())
    assert run(tmp_path / "c").summary["mask"][0] == "none"
