"""From a condition's checkpoints to its fields, its rows of the tables, and its warnings."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plif import _flags
from plif._wording import some
from plif.pipeline.engine.checkpoints import Arrays, Checkpoints
from plif.pipeline.piv.batches import OF_PAIRS, join, sum_pair, used_rows
from plif.pipeline.piv.graph import Correlated, Plan
from plif.pipeline.results.fields import with_rows, write_fields, write_text
from plif.pipeline.results.piv_folder import FORMAT_VERSION
from plif.piv._passes import Status
from plif.piv._profiles import SUMS, Profiles, describe_flow, summarise
from plif.piv._tracks import node_depths_px
from plif.piv._wall_shear import WallLayer
from plif.settings.piv import PivSettings

MIN_KEPT, MIN_COVERED = 0.8, 0.7  # below these, what was lost may differ from what is left
MAX_SHEAR_ERROR, MAX_OFFSET_PX = 0.1, 1.0
MAX_DT_S = 1.0  # no film is so slow: the unit was mistaken
MIN_DISPLACEMENT_PX = 1.0  # under it, the error of a vector is several per cent of the flow
NEAR_SEARCH = 0.9


@dataclass(frozen=True)
class Stored:
    """A condition's rows, by table."""

    tables: dict[str, pd.DataFrame]
    warnings: list[str]


@dataclass(frozen=True)
class Destination:
    """Where a condition's files go, and the run that they belong to."""

    folder: Path
    file: str
    measurement_id: str


def store_condition(
    to: Destination, plan: Plan, done: Correlated, checkpoints: Checkpoints, section: PivSettings, viscosity: float
) -> Stored:
    """Write ``fields/FILE.nc`` and the text files. ``viscosity`` is kinematic, in m2/s."""
    grid, ensemble, stage, file = done.grid, done.ensemble, to.folder, to.file
    small = ("thickness_mm", "optics_error_mm", "flags", "faults", *(("spots", "n_spots") if ensemble else OF_PAIRS))
    gathered, depth = [], used_rows(ensemble["status"]) if ensemble else 1
    for batch in map(checkpoints.load, done.batches):
        depth = depth if ensemble else max(depth, batch["status"].shape[1])
        gathered.append({name: batch[name] for name in small})
    pairs = join(gathered)
    used, heights = pairs["flags"] == "", pairs["thickness_mm"]
    if ensemble:
        spots = np.split(pairs["spots"], np.cumsum(pairs["n_spots"]))
        pairs |= join([sum_pair(ensemble, grid, height, spots[2 * k : 2 * k + 2]) for k, height in enumerate(heights)])

    def batches() -> Iterator[Arrays]:
        one = ensemble and [{name: values[None] for name, values in ensemble.items()}]
        return (with_rows(batch, depth) for batch in one or map(checkpoints.load, done.batches))

    mean, counts = _mean_field(batches())
    attributes: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "dt_s": section.dt_s,
        "ensemble": int(section.ensemble),
    }
    attributes["measurement_id"] = to.measurement_id
    thickness = _mean(heights, axis=0)[None] if ensemble else heights
    write_fields(stage / "fields" / f"{file}.nc", grid, mean, thickness, batches(), attributes)
    status = np.where(mean["n_vectors"] > 0, Status.MEASURED, Status.MASKED)
    write_text(stage / "text", f"{file}_mean.txt", grid, mean["mean_u_m_s"], mean["mean_v_m_s"], status)
    if section.text:
        fields = (
            one for batch in batches() for one in zip(batch["u_m_s"], batch["v_m_s"], batch["status"], strict=True)
        )
        for number, (u, v, status) in enumerate(fields):
            write_text(stage / "text", f"{file}/pair_{number:06d}.txt", grid, u, v, status)

    profiles = _profiles(pairs, used, done, viscosity)
    with np.errstate(invalid="ignore"):
        shares = counts.sum(axis=0) / counts.sum()
    summary: dict[str, Any] = {
        "n_pairs": len(used),
        "n_used": int(used.sum()),
        "dt_s": section.dt_s,
        **profiles.summary,
    }
    summary |= {"measured_fraction": shares[Status.MEASURED], "replaced_fraction": shares[Status.REPLACED]}
    sources = [plan.work.frames.source(index) for index in range(len(plan.work.frames))]
    rows: dict[str, Any] = {"pair": np.arange(len(used)), "source_a": sources[::2], "source_b": sources[1::2]}
    rows["thickness_mm"] = _mean(heights, axis=1).astype(float)
    rows |= {f"n_{kind.name.lower()}": np.nan if ensemble else counts[:, kind] for kind in list(Status)[:3]}
    tables = {
        "summary": pd.DataFrame([summary]),
        "pairs": pd.DataFrame(rows | {"flags": pairs["flags"]}),
        "profiles": profiles.by_distance,
        "scaled_profiles": profiles.by_height,
    }
    fastest_px = (
        np.nanmax(np.hypot(mean["mean_u_m_s"], mean["mean_v_m_s"]), initial=0) * 1000 * summary["dt_s"] / grid.pixel_mm
    )
    warnings = [*_pair_warnings(pairs), *_trust_warnings(summary, fastest_px, section)]
    if done.survey.calibration.wall_source and summary["measured_fraction"] > 0:
        warnings += _wall_warnings(summary, grid.pixel_mm)
    return Stored(tables, warnings)


def _profiles(pairs: Arrays, used: np.ndarray, done: Correlated, viscosity: float) -> Profiles:
    grid, heights = done.grid, pairs["thickness_mm"][used]
    nodes_px = node_depths_px(grid)
    layer = WallLayer.of(
        pairs["tracks"], pairs["n_tracks"][used], pairs["guide"][used], nodes_px, done.survey.unclear_px
    )
    sums, error_mm = {name: pairs[name][used] for name in SUMS}, _mean(pairs["optics_error_mm"][used], axis=0)
    wall = layer.fit(describe_flow(sums, grid, heights, viscosity))
    wall = replace(wall, error=np.hypot(wall.error, done.survey.squeeze * wall.shear))
    return summarise(sums, grid, wall, viscosity, float(error_mm), independent=not done.ensemble)


def _mean(values: np.ndarray, axis: int) -> np.ndarray:
    """Of what is not NaN; NaN, and no warning, where all is."""
    with np.errstate(invalid="ignore"):
        return (np.nansum(values, axis=axis) / np.isfinite(values).sum(axis=axis)).astype(np.float32)


def _mean_field(batches: Iterator[Arrays]) -> tuple[Arrays, np.ndarray]:
    """The mean of the vectors at each place, and how many of each field's are measured, replaced and rejected."""
    total, counts = np.zeros(()), []
    for batch in batches:
        parts = np.array([np.isfinite(batch["u_m_s"]), batch["u_m_s"], batch["v_m_s"]], float)
        total = total + np.nansum(parts, axis=1)
        counts += [np.bincount(status.ravel(), minlength=len(Status))[: Status.MASKED] for status in batch["status"]]
    with np.errstate(invalid="ignore"):
        u, v = (total[1:] / total[0]).astype(np.float32)
    return {"mean_u_m_s": u, "mean_v_m_s": v, "n_vectors": total[0].astype(np.int32)}, np.array(counts)


def _pair_warnings(pairs: Arrays) -> list[str]:
    flags = Counter(flag for text in pairs["flags"] for flag in _flags.split(text))
    if not flags:
        return []
    reasons = ", ".join(f"{n} {flag}" for flag, n in flags.items())
    lost, faults = np.count_nonzero(pairs["flags"]), list(dict.fromkeys(map(str, pairs["faults"])))
    return [f"{lost} of {len(pairs['flags'])} pairs are left out ({reasons}); see pairs.csv. {some(faults)}".strip()]


def _trust_warnings(summary: dict, fastest_px: float, section: PivSettings) -> list[str]:
    found = []
    kept = summary["measured_fraction"] + summary["replaced_fraction"]
    if summary["n_used"] and np.isnan(kept):
        found.append("Every vector is masked: the film is dry or only a few pixels thick, or the mask covers it.")
    if kept < MIN_KEPT:
        remedy = "" if section.ensemble else " If the seeding is sparse, try --ensemble."
        found.append(f"{1 - kept:.0%} of the vectors are rejected. Check the pairing, the mask and the search.{remedy}")
    if kept > 0 and fastest_px < MIN_DISPLACEMENT_PX:
        found.append(f"The particles move {fastest_px:.2g} px at most, which makes errors large. Use a longer dt.")
    if fastest_px > NEAR_SEARCH * section.max_displacement_px:
        found.append(
            f"The particles move up to {fastest_px:.0f} px, so faster ones may be missed. Raise max_displacement_px "
            "under [piv]."
        )
    if kept > 0 and summary["covered_fraction"] < MIN_COVERED:
        found.append(
            f"Vectors cover {summary['covered_fraction']:.0%} of the film, and the flow rate and the interface "
            "velocity take the rest to move alike. Magnify more, or seed more densely."
        )
    if summary["dt_s"] >= MAX_DT_S:
        found.append(f"dt, the time between the exposures, is {summary['dt_s']:g} s. Check its unit: 50 us is 50e-6 s.")
    if section.ensemble and kept > 0 and summary["thickness_mm"] > 0:
        found.append(
            "An ensemble gives all waves one field. In a wavy film its interface velocity and wall shear rate come out "
            "low (by up to 10 % in simulated ones); its flow rate holds."
        )
    return found


def _wall_warnings(summary: dict, pixel_mm: float) -> list[str]:
    shear, offset_px = summary["wall_shear_rate_per_s"], summary["wall_offset_mm"] / pixel_mm
    if np.isnan(shear):
        return [
            "Too few particles could be followed beside the wall, so there is no wall shear rate. Record more pairs, "
            "seed more densely, or check that no mask covers the wall."
        ]
    found = []
    if summary["wall_shear_rate_error_per_s"] > MAX_SHEAR_ERROR * abs(shear):
        found.append(
            f"The wall shear rate, and with it the wall units, are uncertain by over {MAX_SHEAR_ERROR:.0%}: see "
            "wall_shear_rate_error_per_s. Record more pairs, or magnify until a pixel is under one wall unit."
        )
    if abs(offset_px) > MAX_OFFSET_PX + 2 * summary["wall_offset_error_mm"] / pixel_mm:
        found.append(
            f"The liquid comes to rest {abs(offset_px):.1f} px {'in front of' if offset_px > 0 else 'behind'} the "
            "wall from which wall_distance_mm counts. The wall shear rate allows for that. To mend the distances, move "
            "the wall by wall_offset_mm, with wall_px under [calibration]."
        )
    return found
