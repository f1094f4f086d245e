"""Flat laminar films of known flow, with what real frames show at the wall and beyond the interface."""

import numpy as np
import pytest
import tifffile
from scipy.special import ndtr

import plif
from plif import simulate
from plif.piv import Status

pytestmark = pytest.mark.filterwarnings("ignore::plif.PlifWarning")

SHAPE, DT_S, PIXEL_MM = (144, 320), 50e-6, 0.005  # 1 px is 0.1 m/s
TURNS = {"top": 0, "left": 1, "bottom": 2, "right": 3}
MATCHED = {"view_angle_deg": 90, "sheet_width_mm": 0.2, "wall_thickness_mm": 1.5, "bath_refractive_index": 1.333}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("plif.api.piv.write_piv_report", lambda results: None)

    def run(wall="top", *, h=60, shift=8, row=20.0, slope=0.0, glare=0.0, mirror=0.0, pairs=4, **settings):
        """Returns the results, and the wall shear rate, interface velocity and flow rate over the true ones."""

        def depth(x, y):
            return (y - row - slope * x) / np.hypot(1, slope)

        def flow(x, y):
            eta = np.maximum(depth(x, y) / h, 0)  # a parabola is its own mirror image
            u = shift * eta * np.maximum(2 - eta, 0) / np.hypot(1, slope)
            return u, slope * u

        rng, d, frames = np.random.default_rng(0), depth(*np.indices(SHAPE)[::-1]), []
        band, line = (
            ndtr(d / 0.7) * ndtr((h * (1 + mirror) - d) / 0.7),
            rng.lognormal(0, 0.3, SHAPE[1]) * np.exp(-d * d / 2),
        )
        for seed in range(pairs):
            pair = simulate.particle_pair(
                flow, shape=SHAPE, particles=simulate.Particles(density_per_px2=0.035), noise=0, seed=seed
            )
            for image in (pair.a, pair.b):
                light = band * (400 + 6.0 * image) + 400 * glare * rng.normal(1, 0.05) * line
                frames.append(np.rot90(rng.poisson(light + 80), TURNS[wall]).astype(np.uint16))
        tifffile.imwrite(tmp_path / "c.tif", np.array(frames), photometric="minisblack")
        options = {"dt_s": DT_S, "pixel_size_mm": PIXEL_MM, "pairing": "pairs", "workers": 1, "progress": False}
        results = plif.run_piv(tmp_path / "c.tif", out=tmp_path / "out", wall=wall, settings=settings, **options)
        found, speed = results.summary.iloc[0], 0.1 * shift * (1 if wall in ("top", "right") else -1)
        ratios = {}
        for name, unit, true in (
            ("wall_shear_rate", "per_s", 2000 * speed / (h * PIXEL_MM)),
            ("interface_velocity", "m_s", speed),
            ("flow_rate", "m2_s", 2 / 3 * speed * h * PIXEL_MM / 1000),
        ):
            ratios[name] = found[f"{name}_{unit}"] / true, abs(found[f"{name}_error_{unit}"] / true)
        return results, ratios

    return run


def assert_right(ratios, within=0.05):
    for name, (ratio, error) in ratios.items():
        assert abs(ratio - 1) < min(within, 2.5 * error), name
        assert error < 2 * within, name


@pytest.mark.parametrize(
    ("wall", "row", "slope", "glare"),
    [("top", 17.3, 0, 4), ("left", 19.6, 0.08, 4), ("bottom", 28.1, -0.01, 1.5), ("right", 22.8, 0, 0)],
)
def test_the_wall_under_glare_and_anywhere_in_a_cell(run, wall, row, slope, glare):
    results, ratios = run(wall, row=row, slope=slope, glare=glare)
    assert_right(ratios)
    assert results.summary.thickness_mm[0] == pytest.approx(60 * PIXEL_MM, abs=PIXEL_MM / 2)
    with results.fields("c") as fields:
        assert (fields.status[:, 0, 2:-2] == Status.MEASURED).mean() > 0.85


def test_a_wall_that_was_given_wrongly_is_measured_and_named(run):
    results, ratios = run(calibration={"wall_px": [[0, 18], [319, 18]]})
    assert_right(ratios)
    assert results.summary.wall_offset_mm[0] == pytest.approx(2 * PIXEL_MM, abs=PIXEL_MM / 4)
    assert any("px in front of the wall" in text for text in results.warnings)


@pytest.mark.parametrize(("wall", "shift"), [("top", 28), ("left", -24)])
def test_a_shear_of_over_a_pixel_per_pixel(run, wall, shift):
    results, ratios = run(wall, h=42, shift=shift, slope=0.02, pairs=3)
    assert_right(ratios)
    with results.fields("c") as fields:
        inner = fields.isel(axial_mm=slice(2, -2)).load()
    eta, measured = inner.wall_distance_mm / (42 * PIXEL_MM), inner.status == Status.MEASURED
    assert measured.sum() > 0.9 * (inner.status != Status.MASKED).sum()
    wrong = abs(abs(10 * inner.u_m_s) - abs(shift) * eta * (2 - eta)) > 1
    assert (wrong & measured).sum() < 0.005 * measured.sum()


def test_the_mirror_image_is_masked_with_optics_and_named_without(run):
    results, ratios = run(mirror=1 / 3, pairs=3)
    assert ratios["flow_rate"][0] > 1.4
    assert any("Without [optics]" in text for text in results.warnings)
    rig = {"pipe_diameter_mm": 25}
    results, ratios = run(mirror=1 / 3, pairs=3, optics=MATCHED | {"wall_refractive_index": 1.333}, rig=rig)
    assert_right(ratios)
    assert not results.warnings
    assert results.profiles.wall_distance_mm.max() < 61 * PIXEL_MM
    results, _ = run(mirror=1 / 3, pairs=3, optics=MATCHED | {"wall_refractive_index": 1.344}, rig=rig)
    assert any("distances at the wall are 1.2" in text for text in results.warnings)


def test_a_mask_over_the_wall_leaves_no_shear_rate(run, tmp_path):
    tifffile.imwrite(tmp_path / "mask.tif", np.uint8(255) * (np.indices(SHAPE)[0] < 34))
    results, ratios = run(pairs=1, piv={"mask": "film", "mask_file": tmp_path / "mask.tif"})
    assert np.isnan(ratios["wall_shear_rate"][0])
    assert any("no wall shear rate" in text for text in results.warnings)
