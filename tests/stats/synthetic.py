"""The tables that the measuring stage would give, drawn at random without any image."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plif.settings import Settings
from plif.stats import aggregate

WALL_MM, VIEW_MM2 = 2.8, 10.0
AXIAL_MM = np.linspace(-WALL_MM / 2, WALL_MM / 2, 64)


@dataclass
class Tables:
    conditions: pd.DataFrame
    frames: pd.DataFrame
    droplets: pd.DataFrame
    bubbles: pd.DataFrame
    profiles: dict

    def aggregate(self, excluded=frozenset(), **sections):
        settings = Settings().replace(**sections)
        tables = (self.conditions, self.frames, self.droplets, self.bubbles)
        return aggregate(*tables, lambda name: (AXIAL_MM, self.profiles[name]), settings, excluded=excluded)

    def summary(self, **options):
        return self.aggregate(**options).tables["summary"]


def tables(*conditions, seed=0):
    """Each condition is a dict of the columns of conditions.csv and of the options of ``_frames``."""
    rng = np.random.default_rng(seed)
    facts = {"wall_length_mm": WALL_MM, "scale_uncertainty": 0.004, "min_droplet_diameter_mm": 0.012}
    rows, frames, profiles = [], [], {}
    for number, given in enumerate(conditions):
        row = {"condition": f"c{number}", **facts, **given}
        options = {key: row.pop(key) for key in _frames.__kwdefaults__ if key in row}
        table, profiles[row["condition"]] = _frames(rng, **options)
        frames.append(table.assign(condition=row["condition"]))
        rows.append(row)
    frames = pd.concat(frames, ignore_index=True)
    objects = (_objects(rng, frames, kind) for kind in ("droplet", "bubble"))
    return Tables(pd.DataFrame(rows), frames, *objects, profiles)


def _frames(rng, *, n=20, thickness=0.15, spread=0.3, wetted=1.0, droplets=0.0, bubbles=0.0, spots=None, flags=None):
    """A number is a median or a mean; a list gives each frame's value. ``flags`` maps frames to their flags."""
    n = next((len(value) for value in (thickness, droplets) if np.ndim(value)), n)
    if not np.ndim(thickness):
        thickness = thickness * np.exp(spread * rng.standard_normal(n))
    shape = 1 + 0.25 * np.sin(2 * np.pi * (np.arange(64) / 16 + rng.random((n, 1))))
    shape[:, round(64 * wetted) :] = 0
    profile = np.asarray(thickness, dtype=float)[:, None] * shape
    mean = profile.mean(axis=1)
    table = pd.DataFrame(
        {
            "frame": np.arange(n),
            "thickness_mm": mean,
            "film_area_mm2": mean * WALL_MM,
            "core_area_mm2": VIEW_MM2 - mean * WALL_MM,
            "roughness_mm": profile.std(axis=1),
            "wetted_fraction": (profile > 0).mean(axis=1),
            "droplet_count": droplets if np.ndim(droplets) or np.isnan(droplets) else rng.poisson(droplets, n),
            "bubble_count": rng.poisson(bubbles, n),
            "bubble_fraction": 0.01 * bubbles,
            "flags": [(flags or {}).get(frame, "") for frame in range(n)],
        }
    )
    if spots is not None:  # a rig with optics, which is blind where droplets is NaN
        table["spot_count"] = rng.poisson(spots, n)
    table.loc[np.isnan(mean), table.columns.drop(["frame", "flags"])] = np.nan
    return table, profile.astype(np.float32)


def _objects(rng, frames, kind):
    rows = frames.loc[frames.index.repeat(frames[f"{kind}_count"].fillna(0).astype(int)), ["condition", "frame"]]
    return rows.assign(diameter_mm=0.05 * np.exp(0.4 * rng.standard_normal(len(rows))), at_edge=0.0).reset_index(
        drop=True
    )
