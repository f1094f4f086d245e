"""Accuracy and speed of the calibration.

    python benchmarks/calibration.py [bench] [real] [rigs] [marks] [--shared ../shared] [--rigs 60]

``bench`` and ``real`` need the shared folder, and ``real`` the ``bench`` extra. Exit status 1 if a limit is missed.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import calibration_rigs
import cv2
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from plif.calibration import Calibration, calibrate_images
from plif.errors import InputError
from plif.settings.calibration import CalibrationSettings

DEPTHS_MM = np.array([0.05, 0.1, 0.2])
BENCH_LIMIT, RIG_LIMIT = 0.01, 0.015


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the CPU time that it took."""
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def calibrate(image: np.ndarray, spacing_mm: float = 1.0) -> Calibration:
    return calibrate_images([image], CalibrationSettings(dot_spacing_mm=spacing_mm))


def read(path: Path) -> np.ndarray:
    image = cv2.imread(str(path), cv2.IMREAD_ANYDEPTH)
    if image is None:
        sys.exit(f"Cannot read {path}; give the shared folder with --shared.")
    return image


def bench(shared: Path) -> bool:
    """Wall distances on the simulated bench target, with the wall taken from the target's edge."""
    calibration, seconds = timed(calibrate, read(shared / "bench/film/calib/target.png"), 0.125)
    truth = pd.read_csv(shared / "bench/film/truth/points.csv")
    error_mm = calibration.to_world(truth.x_px, truth.y_px)[1] - truth.wall_distance_mm
    worst = (error_mm / truth.wall_distance_mm)[truth.wall_distance_mm.between(0.03, 0.22)].abs().max()
    print(f"{calibration} in {seconds:.2f} s")
    print(f"Largest error: {100 * worst:.2f} % from 0.05 to 0.2 mm; {1000 * error_mm.abs().max():.2f} um anywhere")
    return bool(worst <= BENCH_LIMIT)


def discorpy_fit(image: np.ndarray, tuned: bool) -> tuple[list, tuple]:
    """Discorpy's rows and columns of (y, x) dots, and its model. ``tuned`` takes its demo's values for pattern 06."""
    from discorpy.prep import preprocessing as prep
    from discorpy.proc import processing as proc

    grey = image.astype(np.float32)
    if tuned:
        grey = prep.normalization_fft(grey, sigma=20)
    marks = prep.binarization(grey, thres=prep.calculate_threshold(grey, snr=1.5) if tuned else None)
    size, distance = prep.calc_size_distance(marks)
    if not tuned:
        marks = prep.select_dots_based_ratio(prep.select_dots_based_size(marks, size))
    options = {"num_dot_miss": 2, "accepted_ratio": 0.6} if tuned else {}
    lines = []
    for find_slope, group, clean in (
        (prep.calc_hor_slope, prep.group_dots_hor_lines, prep.remove_residual_dots_hor),
        (prep.calc_ver_slope, prep.group_dots_ver_lines, prep.remove_residual_dots_ver),
    ):
        slope = find_slope(marks)
        found = group(marks, slope, distance, **options)
        lines.append(found if tuned else clean(found, slope))
    grid = proc.regenerate_grid_points_parabola(*lines, perspective=True) if tuned else lines
    centre = proc.find_cod_coarse(*grid)
    return lines, (*centre, proc.calc_coef_backward(*grid, *centre, 4 if tuned else 5))


def crookedness_px(families: list) -> np.ndarray:
    """RMS distance of rows, and of columns, from straight lines by discorpy's own measure."""
    from discorpy.post import postprocessing as post

    measures = zip((post.calc_residual_hor, post.calc_residual_ver), families, strict=True)
    return np.array([np.sqrt(np.mean(measure(lines, 0.0, 0.0)[:, 1] ** 2)) for measure, lines in measures])


def unwarped(calibration: Calibration, lines: list) -> list:
    """Lines of (y, x) pixels after plif's map, at the scale of the frame's middle, as discorpy's are."""
    y, x = np.array(calibration.shape) / 2
    here = np.array(calibration.to_world([x, x + 1, x], [y, y, y + 1]))
    pixel_mm = np.sqrt(abs(np.linalg.det(here[:, 1:] - here[:, :1])))
    return [np.column_stack(calibration.to_world(line[:, 1], line[:, 0])) / pixel_mm for line in lines]


def own_lines(calibration: Calibration) -> list:
    """The rows and columns of plif's dots, for a target of unit spacing that is nearly upright."""
    px = calibration.dots.dropna()[["y_px", "x_px"]].to_numpy()
    index = np.rint(calibration._plane.to_plane(px[:, ::-1])).T
    if abs(np.corrcoef(index[0], px[:, 0])[0, 1]) < 0.5:
        index = index[::-1]
    return [[px[way == k] for k in np.unique(way) if np.sum(way == k) > 2] for way in index]


def real(shared: Path) -> bool:
    """Other people's photographs of targets, beside discorpy on its own three."""
    from discorpy.post import postprocessing as post

    warnings.filterwarnings("ignore", module="discorpy")
    passed = True
    for path in sorted((shared / "real/targets").iterdir()):
        image = read(path)
        calibration, seconds = timed(calibrate, image)
        print(f"{path.name}: {calibration} in {seconds:.2f} s")
        if not path.name.startswith("dot_pattern"):
            continue
        (raw, model), peer_seconds = timed(discorpy_fit, image, path.stem.endswith("06"))
        straightened = [post.unwarp_line_backward(family, *model) for family in raw]
        peer_dots, peer = max(sum(map(len, family)) for family in raw), crookedness_px(straightened)
        own, crossed = (
            crookedness_px([unwarped(calibration, family) for family in lines])
            for lines in (own_lines(calibration), raw)
        )
        print(
            f"  dots {calibration.n_dots} against {peer_dots}; rows and columns off straight {own.round(3)} px against "
            f"{peer.round(3)} (plif's map on discorpy's dots: {crossed.round(3)}); "
            f"time {seconds / peer_seconds:.2f} of discorpy's {peer_seconds:.1f} s"
        )
        passed &= calibration.n_dots >= 0.95 * peer_dots and all(own <= peer) and seconds <= peer_seconds / 3
    return passed


def true_pixels(case: calibration_rigs.Case) -> np.ndarray:
    """x and y (2, 9, 4) of the wall and of DEPTHS_MM, at nine places along the wall."""
    order = 1 if case.side in ("left", "right") else -1
    length, width = case.image.shape[::order]
    across = np.arange(0, width - 1, 0.25)[:: -1 if case.side in ("right", "bottom") else 1]
    found = []
    for along in np.linspace(0.05, 0.95, 9) * length:
        depth = case.to_world(*(across, np.full_like(across, along))[::order])[1]
        seen = np.isfinite(depth)
        found.append((np.interp([0, *DEPTHS_MM], depth[seen], across[seen]), np.full(4, along))[::order])
    return np.array(found).transpose(1, 0, 2)


def score(case: calibration_rigs.Case) -> dict[str, Any]:
    """Errors on one rig. The true wall stands in for the one that the frames would show."""
    try:
        calibration = calibrate(case.image, case.spacing_mm)
    except InputError as error:
        print(f"Refused: {error}\n  {case.label}")
        return {"refused": True}
    x, y = true_pixels(case)
    walled = calibration.with_wall(x[:, 0], y[:, 0], case.side)
    distance = walled.to_world(x, y)[1]
    errors = (distance[:, 1:] - distance[:, :1]) / DEPTHS_MM - 1
    return {
        "refused": False,
        "worst": np.abs(errors).max(),
        "warned": any("uncertain" in warning for warning in walled.warnings),
        "sigmas": abs(errors[4, 1]) / walled.scale_uncertainty,
        "right_model": ("refraction" in calibration.model) == case.refraction,
        "edge_found": calibration.wall_source == "target" and calibration.wall_side == case.side,
    }


def rigs(count: int) -> bool:
    """Random simulated rigs: each one's largest error in distances of 0.05, 0.1 and 0.2 mm from the wall."""
    rows = []
    for make in (calibration_rigs.simulated, calibration_rigs.traced):
        for seed in range(count):
            case = make(seed)
            rows.append({"kind": make.__name__, "seed": seed, "spacing_mm": case.spacing_mm, **score(case)})
    table = pd.DataFrame(rows)
    summary = table.groupby(["kind", "spacing_mm"]).agg(
        rigs=("refused", "size"),
        refused=("refused", "sum"),
        right_model=("right_model", "sum"),
        edge_found=("edge_found", "sum"),
        median_percent=("worst", lambda worst: 100 * worst.median()),
        worst_percent=("worst", lambda worst: 100 * worst.max()),
    )
    print(summary.round(2).to_string())
    for kind, sigmas in table.dropna().groupby("kind").sigmas:
        shares = ", ".join(f"{np.mean(sigmas <= k):.0%}" for k in (1, 2, 3))
        print(f"{kind}: within 1, 2, 3 stated uncertainties: {shares}; at most {sigmas.max():.1f}")
    over = table[table.worst > RIG_LIMIT]
    print(f"{table.warned.sum()} rigs warn of an uncertain scale. Over {RIG_LIMIT:.1%}:\n{over.round(4).to_string()}")
    return bool(not table.refused.any() and table.worst.max() <= RIG_LIMIT)


def marks(count: int) -> bool:
    """The rigs of ``plif.simulate`` again, with rings and with a chessboard in place of the dots."""
    passed = True
    for mark in ("ring", "chessboard"):
        table = pd.DataFrame([score(calibration_rigs.simulated(seed, mark)) for seed in range(count)])
        over = table[table.worst > RIG_LIMIT]
        print(
            f"{mark}: {table.refused.sum()} of {count} refused, edge found in {table.edge_found.sum()}, median "
            f"{table.worst.median():.2%}, worst {table.worst.max():.2%}. Over {RIG_LIMIT:.1%}:\n{over.to_string()}"
        )
        passed &= not table.refused.any() and over.empty
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="bench, real, rigs or marks; all by default")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--rigs", type=int, default=60, help="of each kind")
    options = parser.parse_args()
    parts = {"bench": (bench, options.shared), "real": (real, options.shared), "rigs": (rigs, options.rigs)}
    parts["marks"] = (marks, options.rigs)
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        missed = [name for name in options.parts or parts if not parts[name][0](parts[name][1])]
    sys.exit(f"A limit is missed in: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
