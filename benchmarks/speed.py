"""Time and memory of `plif run` on simulated entraining BMP frames, beside an OpenCV script in the same run.

    python benchmarks/speed.py SCRATCH [--only frame|optics|scale|start]

Each run is a new process and a new results folder, timed by the wall clock, reading and writing included.
Run it while the machine does nothing else. SCRATCH takes about 1.5 GB, and its frames are reused.
"""

import argparse
import shutil
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import psutil

import plif
from plif import simulate

DISTINCT = 300
SCENE = simulate.Scene(
    thickness_mm=0.17,
    max_thickness_mm=1.2,
    droplets=12,
    defocused=0.3,
    bubbles=8,
    ligaments=0.5,
    stripes=0.1,
    shadows=0.4,
    glow=0.08,
    mirror=0.3,
    stains=4,
)
# Traced frames take seconds each, so there are few. A repeat is measured like any other frame before it is flagged.
TRACED = 16
TRACED_SCENE = simulate.Scene(thickness_mm=0.17, max_thickness_mm=1.2, droplets=12, bubbles=8)
SAMPLE = Path(__file__).parents[1] / "sample_data"


@dataclass
class Cost:
    seconds: float
    peak_gb: float


def linked(source: Path, conditions: int, frames: int) -> Path:
    """A campaign of hard links to the distinct frames, with flow rates so that every stage has work."""
    folder = source.parent / f"{source.name}-{conditions}x{frames}"
    if not folder.exists():
        files = sorted((source / "frames/entraining").iterdir())
        for number in range(conditions):
            condition = folder / f"air{800 + 100 * (number // 6)}_water{12 + 4 * (number % 6)}"
            condition.mkdir(parents=True)
            for index in range(frames):
                (condition / f"{index:04}.bmp").hardlink_to(files[(index + 37 * number) % len(files)])
    return folder


def resident(process: psutil.Process) -> int:
    """Bytes of a process and its children."""
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0


def command(*arguments: object) -> Cost:
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen([sys.executable, "-m", "plif", *map(str, arguments)], stdout=log, stderr=log)
        while True:
            try:
                peak = max(peak, resident(process))
                process.wait(0.05)
                break
            except psutil.TimeoutExpired:
                continue
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    return Cost(time.perf_counter() - start, peak / 1e9)


def run(calib: Path, frames: Path, scratch: Path, *flags: object) -> Cost:
    shutil.rmtree(scratch / "results", ignore_errors=True)
    return command("run", calib, frames, "-o", scratch / "results", *flags)


def opencv_script(calib: Path, files: list[Path], out: Path) -> float:
    """Seconds a frame of what a lab would write: dewarp, blur, Otsu, label liquid and holes. The map is free."""
    calibration = plif.calibrate(calib)
    rows, columns = calibration.shape
    axial, distance = calibration.to_world([0, 0], [0, rows - 1])
    grid = np.meshgrid(np.linspace(*axial, rows), np.linspace(0, distance.min(), columns), indexing="ij")
    maps = cv2.convertMaps(*(px.astype(np.float32) for px in calibration.to_pixel(*grid)), cv2.CV_16SC2)
    cv2.setNumThreads(1)
    start, table = time.perf_counter(), []
    for path in files:
        flat = cv2.remap(cv2.imread(str(path), cv2.IMREAD_UNCHANGED), *maps, cv2.INTER_LINEAR)
        _, liquid = cv2.threshold(cv2.GaussianBlur(flat, (5, 5), 0), 0, 255, cv2.THRESH_OTSU)
        left, _, width, _, area = cv2.connectedComponentsWithStats(liquid)[2][1:].T
        film = left < 3
        holes = cv2.connectedComponentsWithStats(~liquid[:, : 1 + (left + width)[film].max(initial=0)])[0] - 2
        table.append((path.name, area[film].sum(), np.sum(~film), holes))
    pd.DataFrame(table).to_csv(out)
    return (time.perf_counter() - start) / len(files)


def per_frame(source: Path) -> None:
    """What a frame costs is the difference between conditions of 200 and of 2000 frames; the whole run stands too."""
    scratch, calib = source.parent, source / "calib"
    few, many, extra, total = linked(source, 6, 200), linked(source, 6, 2000), 6 * 1800, 6 * 2000
    peers, costs = [], {}
    for workers in (1, 2):
        seconds = []
        for frames in (few, many):  # the script takes turns with plif, as a shared host's speed drifts
            peers.append(opencv_script(calib, sorted(few.glob("*/*.bmp"))[:600], scratch / "peer.csv"))
            seconds.append(run(calib, frames, scratch, "--workers", workers).seconds)
        costs[workers] = np.array([(seconds[1] - seconds[0]) / extra, seconds[1] / total])
    peer = np.median(peers)
    print(f"OpenCV script: {1000 * peer:.2f} ms a frame ({1000 * min(peers):.1f} to {1000 * max(peers):.1f})")
    for workers, each in costs.items():
        for what, cost in zip(("a further frame", f"a frame of a whole run of {total}"), each, strict=True):
            print(f"{workers} worker(s), {what}: {1000 * cost:.2f} ms, {peer / cost:.1f} x the script's speed")
    print("Two workers against one: {:.2f} x for a further frame, {:.2f} x the whole run".format(*costs[1] / costs[2]))


def with_optics(source: Path) -> None:
    """The same on frames by light transport, whose target.toml holds ``[optics]``."""
    traced, rig = source.with_name("traced"), simulate.Rig(optics=simulate.Optics())
    if not (traced / "truth").exists():
        simulate.campaign(traced, rig, {"entraining": TRACED_SCENE}, n_frames=TRACED, file_format="bmp")
    run(traced / "calib", traced / "frames", traced.parent)  # compiles the kernels that only optics need
    print("With [optics]:")
    per_frame(traced)


def scale(source: Path) -> None:
    costs = {n: run(source / "calib", linked(source, 37, n), source.parent) for n in (100, 1000)}
    for n, cost in costs.items():
        print(f"{37 * n} frames: {cost.seconds:.1f} s, {cost.peak_gb:.2f} GB at most")
    print(f"Ten times the frames take {costs[1000].seconds / costs[100].seconds:.1f} times as long")


def start_up(source: Path) -> None:
    print(f"plif --help: {np.median([command('--help').seconds for _ in range(5)]):.2f} s")
    print(f"The sample, compiled: {run(SAMPLE / 'calib', SAMPLE / 'frames', source.parent).seconds:.1f} s")


def main() -> None:
    parts = {"start": start_up, "frame": per_frame, "optics": with_optics, "scale": scale}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    source = options.scratch / "simulated"
    if not (source / "truth").exists():
        simulate.campaign(source, simulate.Rig(), {"entraining": SCENE}, n_frames=DISTINCT, file_format="bmp")
    run(source / "calib", source / "frames", options.scratch)  # compiles the kernels and fills the file cache
    for name in [options.only] if options.only else parts:
        parts[name](source)


if __name__ == "__main__":
    main()
