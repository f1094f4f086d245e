"""What a run would lose of the results that its folder holds: their frames, and settings changed for a report."""

import hashlib
import json
from pathlib import Path
from typing import Any

from plif._wording import listed, some
from plif.io import Frames
from plif.io.paths import places
from plif.pipeline.engine.digest import fingerprint
from plif.pipeline.inputs.conditions import Inputs
from plif.pipeline.inputs.reading import read_frame
from plif.pipeline.results.exclusions import EXCLUSIONS_FILE
from plif.pipeline.results.previous import PREVIOUS
from plif.settings import Settings


def frame_marks(inputs: Inputs) -> dict[str, dict[str, Any]]:
    """For ``run.json``: what tells each condition's frames from others, wherever they are copied to."""
    return {name: {"count": len(frames), "mark": _mark(frames, len(frames))} for name, frames in inputs.frames.items()}


def other_frames(old: dict[str, Any], inputs: Inputs, out: Path) -> list[str]:
    """A warning, if the results that ``old`` records rest on frames that ``inputs`` lack. More at the end are fine."""
    if not (before := old.get("inputs", {}).get("frames")):
        return []
    kept = f"They are kept in {out / PREVIOUS}."
    if inputs.path not in places(before, out):
        text = f"{out} held the results of {before['absolute']}, which these replace. {kept}"
        if (out / EXCLUSIONS_FILE).exists():
            text += (
                f" Its {EXCLUSIONS_FILE} was written for those, and applies to these too. Remove it if it should not."
            )
        return [text]
    # Version 1.0 stored no marks, and names the calibration of each condition that it could open.
    marks = old.get("frame_marks") or {one["name"]: None for one in old.get("conditions", ()) if "calibration" in one}
    gone = [name for name in marks if name not in inputs.frames]
    changed = [name for name, then in marks.items() if then and name not in gone and _lost(inputs.frames[name], then)]
    faults = [f"{listed(gone)}, which {inputs.path} no longer holds"] if gone else []
    faults += [f"other frames of {listed(changed)}"] if changed else []
    return [f"The earlier results in {out} had {', and '.join(faults)}. {kept}"] if faults else []


def changed_settings(old: dict[str, Any], settings: Settings) -> list[str]:
    """For ``run.json``: the keys that this report, or an earlier one of the same run, has changed."""
    before, now = _flat(old["settings"]), _flat(settings.model_dump(mode="json"))
    return sorted({*old.get("settings_reported", ()), *(key for key in before if before[key] != now.get(key))})


def dropped_settings(old: dict[str, Any], settings: Settings) -> list[str]:
    """A warning, if a run undoes what ``plif report --config`` had changed."""
    before, now = _flat(old.get("settings", {})), _flat(settings.model_dump(mode="json"))
    dropped = [
        "{1} = {2} under [{0}]".format(*key.split("."), json.dumps(before[key], ensure_ascii=False))
        for key in old.get("settings_reported", ())
        if key in before and before[key] != now.get(key)
    ]
    if not dropped:
        return []
    return [
        f"This run drops what `plif report --config` had set: {some(dropped)}. To keep that, add it to the run's "
        "--config, or make the report again with it."
    ]


def _lost(frames: Frames, then: dict[str, Any]) -> bool:
    return len(frames) < then["count"] or _mark(frames, then["count"]) != then["mark"]


def _mark(frames: Frames, count: int) -> str:
    """Of the first ``count`` names, and the pixels of the first, middle and last: a camera uses its names again."""
    images = (read_frame(frames, index).image for index in sorted({0, count // 2, count - 1}))
    parts = [*map(frames.source, range(count)), *(0 if image is None else fingerprint(image) for image in images)]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _flat(sections: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {f"{name}.{key}": value for name, keys in sections.items() for key, value in keys.items()}
