"""Time and peak memory of a whole campaign with [optics] on two workers, beside a tenth of it.

    python benchmarks/scale.py SCRATCH [--conditions 37] [--frames 1000]

The frames are simulated by light transport: 1376 x 1040 px, 8-bit BMP, with bubbles and droplets. Each run is a new
process and a new results folder, with the kernels compiled. Memory is the sum of the resident sizes of all its
processes. Run it while the machine does nothing else. SCRATCH takes 1.4 MB for each frame of one condition, and is
reused, as rendering takes some minutes.
"""

import argparse
from pathlib import Path

import cv2
from speed import linked, run

import plif
from plif import simulate

RENDERED = 20
RIG = simulate.Rig(optics=simulate.Optics(view_angle_deg=40, sheet_width_mm=0.06))
SCENE = simulate.Scene(thickness_mm=0.17, max_thickness_mm=1.2, droplets=12, bubbles=8)


def prepare(source: Path, frames: int) -> None:
    """Few are rendered. The rest differ from those in their last bits, so that none is left out as a duplicate."""
    if not (source / "truth").exists():
        simulate.campaign(source, RIG, {"entraining": SCENE}, n_frames=RENDERED, file_format="bmp")
    files = sorted((source / "frames/entraining").iterdir())
    for number in range(len(files), frames):
        image = cv2.imread(str(files[number % RENDERED]), cv2.IMREAD_UNCHANGED)
        image.flat[number] ^= 1
        cv2.imwrite(str(files[0].with_name(f"copy{number:05}.bmp")), image)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--conditions", type=int, default=37)
    parser.add_argument("--frames", type=int, default=1000, help="of each condition")
    options = parser.parse_args()
    scratch = options.scratch / "with_optics"
    source = scratch / "simulated"
    prepare(source, options.frames)
    run(source / "calib", source / "frames", scratch)  # compiles the kernels and fills the file cache
    seconds = []
    for frames in (options.frames // 10, options.frames):
        cost = run(source / "calib", linked(source, options.conditions, frames), scratch, "--workers", 2)
        used = plif.open_results(scratch / "results").summary.n_used.sum()
        print(f"{options.conditions * frames} frames, {used} used: {cost.seconds:.1f} s, {cost.peak_gb:.2f} GB at most")
        seconds.append(cost.seconds)
    print(f"Ten times the frames take {seconds[1] / seconds[0]:.1f} times as long")


if __name__ == "__main__":
    main()
