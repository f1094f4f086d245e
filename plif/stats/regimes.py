"""The sub-regime of a condition, with the labels of Nichol (2017), section 5.3."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plif._wording import counted
from plif.errors import InputError
from plif.settings.statistics import StatisticsSettings
from plif.stats.evidence import RISEN

REGIMES = {
    "CH": "churn",
    "CH-RING": "churn-ring",
    "ARING": "annular ring",
    "ARIV": "rivulet",
    "APW": "partial wetting",
    "AR": "ripple",
    "AR-b": "ripple with bubbles",
    "AP": "pulse",
    "dry": "dry wall",
}
MEANINGS = {
    "CH": "the gas is too slow to carry the film steadily upward",
    "CH-RING": "churn flow with rings of liquid",
    "ARING": "rings of liquid travel along the wall",
    "ARIV": "less than half of the wall is wet",
    "APW": "most of the wall is wet, with dry patches",
    "AR": "the wall is wet, with no sign of disturbance waves",
    "AR-b": "the same, in a film that holds bubbles",
    "AP": "large disturbance waves run over the film",
    "dry": "no film is seen",
}

MIN_FRAMES = 3  # one frame shows a few millimetres at one instant
DRY_BELOW = 0.005  # wetted fraction: no more than specks
RIVULET_BELOW = 0.5  # Nichol's own rule
WETTED_FROM = 0.95  # allows for troughs too thin to see
MIN_INTERMITTENCY = 0.01
PULSE_HEIGHT = 3.0  # times the median frame; ripples, which are shorter than the view, never lift a whole frame so far
NO_PULSES = f"no sign of entrainment; hardly a frame over {PULSE_HEIGHT:g} times the median"
MIN_PULSES = 2
MIN_PULSE_SHARE = 0.02


def _key(label: str) -> str:
    return re.sub(r"[\W_]|^annular|waves?$", "", label.strip().casefold())


_SPELLINGS = {_key(text): code for code, name in REGIMES.items() for text in (code, name)}


def observed_regimes(conditions: pd.DataFrame) -> list[str]:
    """The user's ``regime`` column as Nichol's codes; empty where it is silent."""
    codes = []
    for name, cell in zip(conditions["condition"], conditions.get("regime", [""] * len(conditions)), strict=True):
        label = "" if pd.isna(cell) else str(cell).strip()
        if label and _key(label) not in _SPELLINGS:
            known = ", ".join(f"{code} ({words})" for code, words in REGIMES.items())
            raise InputError(
                f'In conditions.csv, "{name}" has the regime "{label}", which is not known. '
                f"Leave the cell empty, or give one of {known}."
            )
        codes.append(_SPELLINGS[_key(label)] if label else "")
    return codes


def label_regime(
    row: Mapping[str, Any], thickness_mm: NDArray[np.float64], observed: str, settings: StatisticsSettings
) -> dict[str, str]:
    """The label, its source and its evidence, from a condition's row of the summary and its frames."""
    code, evidence = _from_frames(row, thickness_mm, settings)
    source = "frames" if code else ""
    if row["vsg_m_s"] == 0 and code != "dry":
        code, source, evidence = "", "", "no gas flows"
    elif row["vsg_m_s"] < row["wallis_vsg_m_s"] and code != "dry":
        code, source = "CH", "gas velocity"
        evidence = (
            f"the gas is below Wallis's {row['wallis_vsg_m_s']:.1f} m/s; one sheet cannot tell CH, CH-RING and ARING "
            "apart"
        )
    if observed:
        evidence = f"given in conditions.csv; the rules give {code or 'none'} ({evidence})"
        code, source = observed, "user"
    return {"regime": code, "regime_source": source, "regime_evidence": evidence}


def _from_frames(
    row: Mapping[str, Any], thickness_mm: NDArray[np.float64], settings: StatisticsSettings
) -> tuple[str, str]:
    n, wetted = len(thickness_mm), row["wetted_fraction"]
    if n < MIN_FRAMES or np.isnan(wetted):
        return "", f"{counted(n, 'usable frame')}; a label needs {MIN_FRAMES}"
    if wetted < DRY_BELOW:
        return "dry", "no film where the sheet meets the wall; the rest of the wall is not seen"
    if wetted < WETTED_FROM:
        code, limit = ("ARIV", RIVULET_BELOW) if wetted < RIVULET_BELOW else ("APW", WETTED_FROM)
        return code, f"{100 * wetted:.1f} % of the wall is wet, which is under {100 * limit:g} %"
    waves, signs = row["wave_intermittency"], ""
    if row["entrained"]:
        signs = f"{row['droplets_per_frame']:.1f} droplets per frame"
    elif row.get("spot_evidence") == RISEN:
        signs = "spots and bubbles have risen"
    if signs and waves >= MIN_INTERMITTENCY:
        return "AP", f"waves cover {100 * waves:.0f} % of the wall; {signs}"
    pulses = int((thickness_mm > PULSE_HEIGHT * np.median(thickness_mm)).sum())
    if pulses >= max(MIN_PULSES, MIN_PULSE_SHARE * n):
        return "AP", f"{pulses} of {n} frames are over {PULSE_HEIGHT:g} times the median thickness"
    bubbly = row["bubbles_per_mm"] >= settings.bubbly_per_mm
    calm = f"{signs}, but waves cover under {100 * MIN_INTERMITTENCY:g} % of the wall" if signs else NO_PULSES
    bubbles = f"{row['bubbles_per_mm']:.2f} bubbles per mm, {'at least' if bubbly else 'under'} the limit"
    return "AR-b" if bubbly else "AR", f"wet wall; {calm}; {bubbles} of {settings.bubbly_per_mm:g}"
