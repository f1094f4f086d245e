"""Accuracy of film thickness, droplets and bubbles on simulated rigs, beside an Otsu threshold.

    python benchmarks/film_accuracy.py [RIG ...] [--cache FOLDER] [--seed N] [--details]

plif runs with default settings and finds its own calibration and wall. The baseline is given the true ones.
Exits with 1 if plif misses a limit. --details lists each condition and the worst frames.
"""

import argparse
import hashlib
import shutil
import sys
import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

import plif
from plif import _flags, simulate
from plif.errors import PlifError
from plif.simulate import Plate, Rig, Scene

KEY = ["condition", "frame"]
KINDS = ("droplet", "bubble")
REFERENCE_PIXEL_MM = 0.00273  # the limits in um hold at this pixel size, and grow with it
LIMITS_UM = {"mean_um": 2.5, "worst_condition_um": 4, "worst_frame_um": 12}
AT_MOST = {"unmeasured": 0, "missed_flags": 0, "droplet_size_pct": 5, "bubble_size_pct": 10, "invented_droplets": 1}
AT_LEAST = {"droplet_f1": 0.95, "bubble_f1": 0.90}
WITHOUT_DROPLETS = ["smooth", "thin_dry"]
MATCH_PX = 6  # a find matches a true object within this distance or its radius, whichever is greater
OTSU_MIN_AREA_PX = 25
SEED_STEP = 6

Tables = dict[str, pd.DataFrame]  # "frame", "droplet" and "bubble"


@dataclass(frozen=True)
class Case:
    rig: Rig
    plate: Plate
    dot_spacing_mm: float
    film_mm: float
    n_frames: int = 12
    brightness: float = 0.65
    file_format: str = "png"


# fmt: off
CASES = {
    "macro": Case(
        Rig(shape=(1024, 900), pixel_size_mm=0.002, wall="left", bit_depth=12, refraction=False, pipe_diameter_mm=19,
            blur_px=2, tilt_deg=-1.5, hot_pixels=40, seed=1),
        Plate(gap_mm=0.03, dirt=3), 0.125, film_mm=0.14, file_format="tif"),
    "nichol": Case(Rig(hot_pixels=30, seed=2), Plate(dirt=2, bubbles=2), 0.125, film_mm=0.15, n_frames=16),
    "noisy": Case(
        Rig(shape=(560, 1000), pixel_size_mm=0.005, wall="top", bit_depth=10, index_ratio=1.47 / 1.333, barrel=0.03,
            pipe_diameter_mm=32, offset=0.06, read_noise=0.01, shot_noise=0.045, hot_pixels=100, seed=3),
        Plate(bright=True, dot_size=0.3), 0.25, film_mm=0.22, brightness=0.45),
    "askew": Case(
        Rig(shape=(900, 640), pixel_size_mm=0.007, bit_depth=14, high_bits=True, pipe_diameter_mm=40, tilt_deg=-4,
            barrel=-0.02, perspective=0.04, wall_position=0.8, blur_px=1.6, hot_pixels=10, seed=4),
        Plate(gap_mm=0.05, rotation_deg=3, mark="square"), 0.25, film_mm=0.3, n_frames=14, file_format="tif"),
    "dim": Case(
        Rig(shape=(480, 1280), pixel_size_mm=0.011, wall="bottom", bit_depth=16, refraction=False, pipe_diameter_mm=50,
            tilt_deg=2, wall_position=0.85, blur_px=1.1, offset=0.002, read_noise=0.0002, shot_noise=0.006,
            hot_pixels=20, seed=5),
        Plate(missing=0.05), 0.5, film_mm=0.35, brightness=0.05),
    "coarse": Case(
        Rig(shape=(768, 400), pixel_size_mm=0.02, wall="left", pipe_diameter_mm=50.8, tilt_deg=1, blur_px=0.8,
            hot_pixels=10, seed=6),
        Plate(dot_size=0.5), 0.5, film_mm=0.55, file_format="bmp"),
    "deep": Case(
        Rig(shape=(640, 1000), pixel_size_mm=0.004, wall="left", bit_depth=12, pipe_diameter_mm=25, tilt_deg=0.7,
            blur_px=1.4, hot_pixels=10, seed=101),
        Plate(), 0.2, film_mm=0.3, file_format="tif"),
    "slug": Case(
        Rig(shape=(800, 720), pixel_size_mm=0.0065, wall="bottom", refraction=False, pipe_diameter_mm=34, seed=202),
        Plate(), 0.25, film_mm=0.45),
}
# fmt: on


def scenes(case: Case) -> dict[str, Scene]:
    """Five conditions, in proportion to the rig's film and light."""
    film, light = case.film_mm, case.brightness
    depth_mm = case.rig.shape[case.rig.wall in ("left", "right")] * case.rig.pixel_size_mm
    smooth = Scene(
        thickness_mm=film, max_thickness_mm=0.5 * depth_mm, brightness=light, bubbles=2, speckle=0.02, stains=3
    )
    wavy = replace(smooth, thickness_mm=1.6 * film, variation=0.45, droplets=14, defocused=0.2, bubbles=14)
    return {
        "smooth": replace(smooth, stripes=0.03, stains=0),
        "entraining": replace(wavy, stripes=0.15, shadows=0.6, mirror=0.38, glow=0.15, ligaments=0.7, unevenness=0.4),
        "thin_dry": replace(smooth, thickness_mm=0.3 * film, dry_fraction=0.35, brightness=0.4 * light, bubbles=0),
        "saturated": replace(wavy, thickness_mm=film, brightness=1.5, droplets=6, bubbles=5, stripes=0.08, mirror=0.2),
        "awkward": replace(
            wavy,
            overhangs=0.7,
            ligaments=0.4,
            wall_bubbles=0.12,
            surface_bubbles=0.12,
            touching=0.12,
            stripes=0.12,
            shadows=0.5,
            stripe_angle_deg=20,
            pulse_jitter=0.2,
            glow=0.08,
            echo=0.25,
            wall_glow=0.05,
            dark_stains=2,
            misfires=0.06,
            duplicates=0.1,
        ),
    }


def campaign(name: str, cache: Path, seed: int) -> Path:
    """The rig's folder in the cache, made if the case or the simulator has changed."""
    case = CASES[name]
    case = replace(case, rig=replace(case.rig, seed=case.rig.seed + SEED_STEP * seed))
    sources = sorted(path for path in Path(simulate.__file__).parent.glob("_[a-z]*") if "particles" not in path.name)
    digest = hashlib.sha256(repr((case, scenes(case), [path.read_bytes() for path in sources])).encode())
    folder = cache / f"{name}-{digest.hexdigest()[:8]}"
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            options = {key: getattr(case, key) for key in ("n_frames", "dot_spacing_mm", "plate", "file_format")}
            simulate.campaign(Path(scratch, name), case.rig, scenes(case), seed=case.rig.seed, **options).rename(folder)
    return folder


def run_plif(folder: Path) -> Tables:
    shutil.rmtree(folder / "results", ignore_errors=True)  # its checkpoints would hide a change to the code
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", plif.PlifWarning)
        results = plif.run(folder / "calib", folder / "frames", out=folder / "results", progress=False)
    return {"frame": results.frames, "droplet": results.droplets, "bubble": results.bubbles}


def run_otsu(folder: Path, rig: Rig) -> Tables:
    """Smooth, threshold, take what touches the wall, fill its holes, and label the rest."""
    axial, depth = rig.to_world(*np.indices(rig.shape)[::-1])
    (axial_y, axial_x), (depth_y, depth_x) = np.gradient(axial), np.gradient(depth)
    area_mm2 = abs(axial_y * depth_x - axial_x * depth_y)
    at_wall = (depth > 0) & (depth < 4 * rig.pixel_size_mm)
    rows: dict[str, list[tuple]] = {"frame": [], "droplet": [], "bubble": []}
    for condition in sorted(path for path in (folder / "frames").iterdir() if path.is_dir()):
        for frame, path in enumerate(sorted(condition.iterdir())):
            image = cv2.GaussianBlur(cv2.imdecode(np.fromfile(path, "u1"), cv2.IMREAD_UNCHANGED), (5, 5), 0)
            bright = (image > cv2.threshold(image, 0, 1, cv2.THRESH_OTSU)[0]) & (depth > 0)
            labels = ndimage.label(bright)[0]
            liquid = np.isin(labels, labels[at_wall]) & bright
            film = ndimage.binary_fill_holes(liquid)
            rows["frame"].append((condition.name, frame, area_mm2[film].sum() / np.ptp(axial[at_wall]), ""))
            for kind, mask in zip(KINDS, (bright & ~film, film & ~liquid), strict=True):
                _, labels, boxes, centres = cv2.connectedComponentsWithStats(mask.astype("u1"))
                diameters = 2 * np.sqrt(np.bincount(labels.ravel(), area_mm2.ravel()) / np.pi)
                kept = 1 + np.flatnonzero(boxes[1:, cv2.CC_STAT_AREA] >= OTSU_MIN_AREA_PX)
                rows[kind] += [(condition.name, frame, *centres[i], diameters[i]) for i in kept]
    objects = {kind: pd.DataFrame(rows[kind], columns=[*KEY, "x_px", "y_px", "diameter_mm"]) for kind in KINDS}
    return {"frame": pd.DataFrame(rows["frame"], columns=[*KEY, "thickness_mm", "flags"]), **objects}


def match(true: pd.DataFrame, found: pd.DataFrame) -> dict[str, object]:
    """Pair one frame's objects, one to one. A true object that is not scored is neither missed nor false."""
    places = [table[["x_px", "y_px"]].to_numpy(float) for table in (true, found)]
    distance = np.linalg.norm(places[0][:, None] - places[1], axis=2)
    near = distance <= np.maximum(true.radius_px.to_numpy(), MATCH_PX)[:, None]
    pairs = [(i, j) for i, j in zip(*linear_sum_assignment(np.where(near, distance, 1e9)), strict=True) if near[i, j]]
    errors = [found.diameter_mm.iloc[j] / true.diameter_mm.iloc[i] - 1 for i, j in pairs if true.scored.iloc[i]]
    return {"false": len(found) - len(pairs), "missed": true.scored.sum() - len(errors), "errors": errors}


def judge_frames(folder: Path, measured: Tables) -> pd.DataFrame:
    """One row a frame. Where the truth has a flag, all that counts is that the frame was left out."""
    truth = pd.read_csv(folder / "truth/frames.csv", keep_default_na=False)
    frames = truth.merge(measured["frame"][[*KEY, "thickness_mm", "flags"]], "left", KEY, suffixes=("_true", ""))
    untrusted = frames["flags"].fillna("").map(lambda text: not _flags.UNTRUSTED.isdisjoint(_flags.split(text)))
    left_out, sound = untrusted | frames.thickness_mm.isna(), frames.flags_true == ""
    frames["unmeasured"], frames["missed_flags"] = sound & left_out, ~sound & ~left_out
    frames["error_um"] = 1000 * (frames.thickness_mm - frames.thickness_mm_true).where(sound)
    objects = pd.read_csv(folder / "truth/objects.csv")
    for kind in KINDS:
        tables = objects[objects.kind == kind], measured[kind]
        matches = [
            match(*(table[(table.condition == row.condition) & (table.frame == row.frame) & use] for table in tables))
            for row, use in zip(frames.itertuples(), sound, strict=True)
        ]
        frames = frames.join(pd.DataFrame(matches).add_prefix(f"{kind}_"))
    return frames


def score(frames: pd.DataFrame) -> dict[str, float]:
    errors = frames.error_um.abs()
    scores = {
        "unmeasured": frames.unmeasured.sum(),
        "missed_flags": frames.missed_flags.sum(),
        "bias_um": frames.error_um.mean(),
        "mean_um": errors.mean(),
        "worst_condition_um": errors.groupby(frames.condition).mean().max(),
        "worst_frame_um": errors.max(),
    }
    for kind in KINDS:
        sizes = np.abs(np.concatenate(frames[f"{kind}_errors"].tolist()))
        false, missed = frames[f"{kind}_false"].sum(), frames[f"{kind}_missed"].sum()
        scores[f"{kind}_f1"] = 2 * len(sizes) / (2 * len(sizes) + false + missed) if len(sizes) + missed else np.nan
        scores[f"{kind}_size_pct"] = 100 * np.median(sizes) if len(sizes) else np.nan
    return scores | {"invented_droplets": frames.droplet_false[frames.condition.isin(WITHOUT_DROPLETS)].sum()}


def limits(rig: Rig) -> dict[str, float]:
    return {key: um * rig.pixel_size_mm / REFERENCE_PIXEL_MM for key, um in LIMITS_UM.items()} | AT_MOST | AT_LEAST


def misses(scores: dict[str, float], rig: Rig) -> list[str]:
    """The limits that are not met; a score of NaN meets none."""
    return [
        f"{key} is {scores[key]:.3g}, limit {limit:.3g}"
        for key, limit in limits(rig).items()
        if not (scores[key] >= limit if key in AT_LEAST else scores[key] <= limit)
    ]


def show(rows: dict[str, dict[str, float]]) -> None:
    print(pd.DataFrame(rows).to_string(float_format="{:.3g}".format, na_rep=""))


def show_details(frames: pd.DataFrame) -> None:
    counts = [f"{kind}_{fault}" for kind in KINDS for fault in ("false", "missed")]
    show({name: score(part) | part[counts].sum().to_dict() for name, part in frames.groupby("condition", sort=False)})
    worst = frames.error_um.abs().nlargest(4).index.union(frames.index[frames.unmeasured | frames.missed_flags][:6])
    print(frames.loc[worst, [*KEY, "thickness_mm_true", "error_um", "flags_true", "flags"]].to_string(index=False))


def benchmark(name: str, cache: Path, seed: int, details: bool) -> list[str]:
    folder, rig = campaign(name, cache, seed), CASES[name].rig
    print(f"\n{name}: {1000 * rig.pixel_size_mm:g} um, {rig.bit_depth} bit, wall {rig.wall}, in {folder}", flush=True)
    if not (folder / "otsu.csv").exists():
        pd.Series(score(judge_frames(folder, run_otsu(folder, rig)))).to_csv(folder / "otsu.csv")
    otsu = pd.read_csv(folder / "otsu.csv", index_col=0).iloc[:, 0].to_dict()
    try:
        frames = judge_frames(folder, run_plif(folder))
    except PlifError as error:
        return [f"{name}: {error}"]
    show({"plif": score(frames), "limit": limits(rig), "Otsu": otsu})
    if details:
        show_details(frames)
    return [f"{name}: {miss}" for miss in misses(score(frames), rig)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rigs", nargs="*", metavar="RIG", help=f"{', '.join(CASES)}; all by default")
    parser.add_argument("--cache", type=Path, help="keep the scenes and the latest results in this folder")
    parser.add_argument("--seed", type=int, default=0, help="other frames, stains and hot pixels")
    parser.add_argument("--details", action="store_true")
    args = parser.parse_args()
    if unknown := set(args.rigs) - set(CASES):
        parser.error(f"no rig is called {', '.join(unknown)}; choose from {', '.join(CASES)}")
    with tempfile.TemporaryDirectory() as scratch:
        cache = args.cache or Path(scratch)
        cache.mkdir(parents=True, exist_ok=True)
        missed = [miss for name in args.rigs or CASES for miss in benchmark(name, cache, args.seed, args.details)]
    print("\n" + ("\n".join(["Missed:", *missed]) if missed else "Every limit is met."))
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
