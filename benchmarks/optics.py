"""True film thickness and objects on rigs simulated by light transport, beside the plain band and Haeber's formula.

    python benchmarks/optics.py [RIG ...] [--cache FOLDER] [--frames N] [--details]

A rig is a number, from which optics_rigs.py draws it. plif was developed on 0 to 124, 200 to 207 and 300 to 303, so
the default is others. Simulating takes about a minute a rig. Exits with 1 if plif misses a limit.
"""

import argparse
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from film_accuracy import KEY, match
from optics_rigs import INDICES, campaign, draw

import plif
from plif import optics, simulate

UNTUNED = [*range(144, 160), *range(304, 307), *range(409, 412)]
BIAS_PCT = {"smooth": 3, "disturbance": 12}  # 8 for the others, and 2 more for the far film
MEAN_BIAS_PCT, SHARE = 4, 0.85
FALSE_DROPLETS, DROPLET_F1, BUBBLE_F1 = 0.25, 0.7, 0.5
FEWEST_SCORED = 20
TUBES = {index: name for name, index in INDICES.items()}


def run(folder: Path, *, with_optics: bool) -> plif.Results:
    shutil.rmtree(out := folder / "results", ignore_errors=True)
    calib = folder / "calib"
    if not with_optics:
        calib = shutil.copytree(calib, folder / "plain", dirs_exist_ok=True)
        (calib / "target.toml").write_text(
            (calib / "target.toml").read_text().partition("[optics]")[0].partition("pipe_")[0]
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", plif.PlifWarning)
        return plif.run(calib, folder / "frames", out=out, progress=False, workers=1)


def plain_band(folder: Path) -> pd.DataFrame:
    """What plif gives without [optics]; NaN if it finds no wall or no target."""
    if not (stored := folder / "band.csv").exists():
        try:
            run(folder, with_optics=False).frames[[*KEY, "thickness_mm"]].to_csv(stored, index=False)
        except plif.PlifError:
            return pd.DataFrame(columns=[*KEY, "band_mm"]).astype({"band_mm": float})
    return pd.read_csv(stored).rename(columns={"thickness_mm": "band_mm"})


def by_haeber(band_mm: pd.Series, rig: simulate.Rig) -> np.ndarray:
    """The smooth film that would show this band, where the interface reflects all light."""
    radius, angle = rig.pipe_diameter_mm / 2, rig.optics.view_angle_deg
    films = np.linspace(0, 0.3 * radius, 500)
    return np.interp(band_mm, optics.haeber_apparent(films, radius, angle), films) if angle > 48.6 else band_mm


def judge(folder: Path, rig: simulate.Rig, tables: dict[str, pd.DataFrame], band: pd.DataFrame) -> pd.DataFrame:
    """One row a frame."""
    truth = pd.read_csv(folder / "truth/frames.csv").reindex(columns=[*KEY, "thickness_mm", "far_thickness_mm"])
    found = tables["frames"].reindex(columns=[*KEY, "thickness_mm", "thickness_uncertainty_mm", "far_thickness_mm"])
    frames = truth.merge(found, "left", KEY, suffixes=("_true", "")).merge(band, "left", KEY)
    frames["haeber_mm"] = by_haeber(frames.band_mm, rig)
    objects, bubbles = pd.read_csv(folder / "truth/objects.csv"), tables["bubbles"]
    for kind, table in (("droplet", tables["droplets"]), ("bubble", bubbles[bubbles.get("in_sheet", False) & True])):
        pairs = objects[objects.kind == kind], table
        matches = pd.DataFrame(
            match(*(each[(each.condition == row.condition) & (each.frame == row.frame)] for each in pairs))
            for row in frames.itertuples()
        )
        frames = frames.join(matches.assign(hits=matches.errors.map(len)).add_prefix(f"{kind}_"))
    return frames


def score(frames: pd.DataFrame) -> dict[str, float]:
    def bias(column: str, true: str = "thickness_mm_true") -> float:
        return 100 * (frames[column].mean() / frames[true][frames[column].notna()].mean() - 1)

    done = frames.dropna(subset="thickness_mm")
    error = done.thickness_mm - done.thickness_mm_true
    scores = {
        "measured": len(done) / len(frames),
        "band_pct": bias("band_mm"),
        "haeber_pct": bias("haeber_mm"),
        "bias_pct": bias("thickness_mm"),
        "rms_pct": 100 * np.sqrt(np.mean((error / done.thickness_mm_true) ** 2)),
        "stated_pct": 100 * (done.thickness_uncertainty_mm / done.thickness_mm_true).median(),
        "covered": (error.abs() <= done.thickness_uncertainty_mm).mean(),
        "far_measured": frames.far_thickness_mm.notna().mean() if frames.far_thickness_mm_true.any() else np.nan,
        "far_pct": bias("far_thickness_mm", "far_thickness_mm_true"),
        "false_droplets": frames.droplet_false.mean(),
    }
    for kind in ("droplet", "bubble"):
        hits, false, missed = (frames[f"{kind}_{count}"].sum() for count in ("hits", "false", "missed"))
        scores[f"{kind}_f1"] = 2 * hits / (2 * hits + false + missed) if hits + missed >= FEWEST_SCORED else np.nan
    return scores


def misses(table: pd.DataFrame, scenes: dict[str, simulate.Scene], entrained: list[str], hidden: bool) -> list[str]:
    """A rig that hides its film is held only to its interval."""
    every, each = table.loc["all"], table.drop("all")
    limit, quiet = each.index.map(lambda name: BIAS_PCT.get(name, 8)), [k for k, v in scenes.items() if not v.droplets]
    missed = {
        "frames measured": every.measured < SHARE,
        "errors covered": not every.covered >= SHARE,
        **{f"bias of {name}": off and not hidden for name, off in (~(each.bias_pct.abs() <= limit)).items()},
        "mean bias": each.bias_pct.abs().mean() > MEAN_BIAS_PCT and not hidden,
        "padding": every.stated_pct > 2.5 * every.rms_pct + 2 and not hidden,
        "far film": every.far_measured < SHARE or (each.far_pct.abs() > limit + 2).any(),
        "false droplets": each.false_droplets[quiet].max() > FALSE_DROPLETS,
        "entrained without droplets": bool(set(entrained) & set(quiet)),
        "droplet F1": every.droplet_f1 < DROPLET_F1,
        "bubble F1": every.bubble_f1 < BUBBLE_F1,
    }
    return [name for name, holds in missed.items() if holds]


def by_condition(frames: pd.DataFrame) -> pd.DataFrame:
    parts = [*frames.groupby("condition", sort=False), ("all", frames)]
    return pd.DataFrame.from_dict({name: score(part) for name, part in parts}, orient="index")


def kind_of(rig: simulate.Rig, hidden: bool, whole_pipe: bool) -> str:
    if (angle := rig.optics.view_angle_deg) < 90:
        return "30 to 45" if angle <= 45 else "50 to 80"
    return "hidden" if hidden else "90, whole pipe" if whole_pipe else "90, close"


def in_short(table: pd.DataFrame) -> pd.DataFrame:
    """The median over the rigs of each kind, and the worst."""
    medians = dict.fromkeys(["band_pct", "haeber_pct", "bias_pct", "rms_pct", "covered"], "median")
    kinds = pd.concat([table, table[table.kind != "hidden"].assign(kind="all but hidden")]).groupby("kind")
    return kinds.agg(medians).assign(worst_pct=kinds.worst_pct.max(), least=kinds.covered.min(), rigs=kinds.size())


def benchmark(number: int, cache: Path, n_frames: int, details: bool) -> dict[str, object]:
    folder, (rig, scenes) = campaign(cache, number, n_frames), draw(number)
    band, results = plain_band(folder), run(folder, with_optics=True)
    tables = {name: results.table(name) for name in ("frames", "droplets", "bubbles")}
    table = by_condition(judge(folder, rig, tables, band))
    if details:
        print(f"\n{number}: {rig}\n{table.round(2).to_string(na_rep='')}", flush=True)
    entrained, hidden = list(results.summary.condition[results.summary.entrained]), results.conditions.hidden_below_mm
    biases = table.drop("all")[["band_pct", "haeber_pct", "bias_pct"]].abs()
    return {
        "view": f"{rig.optics.view_angle_deg:g} {TUBES[rig.optics.wall_refractive_index]}",
        "kind": kind_of(rig, bool(hidden.any()), "far_thickness_mm" in tables["frames"]),
        "bore_mm": rig.pipe_diameter_mm,
        **table.loc["all"],
        **biases.mean(),
        "worst_pct": biases.bias_pct.max(),
        "missed": ", ".join(misses(table, scenes, entrained, bool(hidden.any()))),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rigs", nargs="*", metavar="RIG", type=int, default=UNTUNED)
    parser.add_argument("--cache", type=Path, help="keep the scenes and the latest results in this folder")
    parser.add_argument("--frames", type=int, default=16, help="for each condition")
    parser.add_argument("--details", action="store_true", help="list each condition")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cache = args.cache or Path(scratch)
        rows = {number: benchmark(number, cache, args.frames, args.details) for number in args.rigs}
    table = pd.DataFrame.from_dict(rows, orient="index")
    print("\nThe biases are the mean size over a rig's conditions, and worst_pct is the largest of plif's.")
    print(table.drop(columns="kind").round(2).to_string(na_rep=""))
    print(f"\n{in_short(table).round(2).to_string(na_rep='')}")
    return int(table.missed.any())


if __name__ == "__main__":
    sys.exit(main())
