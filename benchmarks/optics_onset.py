"""The onset of entrainment in sweeps of the water rate, simulated by light transport.

    python benchmarks/optics_onset.py [RIG ...] [--cache FOLDER] [--frames N]

Each rig of optics_rigs.py gets a sweep in which droplets, large waves and bubbles set in together, and one in which the
film only thickens and slowly gains bubbles. Exits with 1 if an onset is missed, misplaced or made up.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
from optics import run
from optics_rigs import draw, exposed

from plif import simulate

UNTUNED = [129, 132, 136, 140, 307]
WATER_M_S = (0.006, 0.008, 0.011, 0.014)
ONSET_M_S = 0.01
GAS_M_S = {"entraining": 30.0, "calm": 40.0}


def sweeps(number: int) -> tuple[simulate.Rig, dict[str, simulate.Scene]]:
    rig, scenes = draw(number)
    calm, wild = (exposed(rig, scene) for scene in list(scenes.values())[-2:])
    made = {}
    for kind, gas in GAS_M_S.items():
        for water in WATER_M_S:
            load = water / ONSET_M_S
            scene = replace(calm, bubbles=calm.bubbles * load / 4, thickness_mm=calm.thickness_mm * load**0.4 * 0.8)
            if kind == "entraining" and load > 1:
                scene = replace(wild, bubbles=wild.bubbles * load, droplets=wild.droplets * load)
            made[f"{kind}_{water}"] = replace(scene, vsg_m_s=gas, vsl_m_s=water, brightness=calm.brightness)
    return rig, made


def benchmark(number: int, cache: Path, n_frames: int) -> pd.DataFrame:
    folder = cache / f"sweeps{number}_{n_frames}"
    rig, scenes = sweeps(number)
    if not (folder / "truth/points.csv").exists():
        simulate.campaign(folder, rig, scenes, n_frames=n_frames, seed=number)
    results = run(folder, with_optics=True)
    summary, (onset, calm) = results.summary, results.onset.to_dict("records")
    dry = summary.condition.map(lambda name: not scenes[name].droplets)
    right = onset["status"] == "bracketed" and onset["vsl_below_m_s"] < ONSET_M_S < onset["vsl_above_m_s"]
    table = results.onset[["basis", "status", "vsl_below_m_s", "vsl_above_m_s"]].assign(
        right=[right, calm["status"] != "bracketed" and not summary.entrained[dry].any()]
    )
    return table.set_axis([f"{number} at {rig.optics.view_angle_deg:g} degrees, {kind}" for kind in GAS_M_S])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rigs", nargs="*", metavar="RIG", type=int, default=UNTUNED)
    parser.add_argument("--cache", type=Path, help="keep the scenes and the latest results in this folder")
    parser.add_argument("--frames", type=int, default=24, help="for each condition")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.concat(benchmark(number, args.cache or Path(scratch), args.frames) for number in args.rigs)
    print(table.to_string(na_rep=""))
    return int(not table.right.all())


if __name__ == "__main__":
    sys.exit(main())
