"""A frame made ready to show, off the window's thread: its image, its lines and its numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from plif._wording import counted
from plif.api.viewing import AfterRun, BeforeRun
from plif.errors import PlifError
from plif.report.views import captions, marks
from plif.report.views.choice import Key
from plif.report.views.inspection import Inspection
from plif.viewer.worker import sentence

RING_GAP_PX = 2.0  # between an object and its ring, which would else hide a small one


@dataclass(frozen=True, eq=False)
class Picture:
    key: Key
    image: np.ndarray | None
    found: Inspection | None = None
    strokes: dict[str, np.ndarray] = field(default_factory=dict)
    """By mark, as napari's vectors: (n, 2, 2) of start and step, in rows and columns."""
    numbers: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"Frame {self.key[1]}" + (f": {self.found.source}" if self.found else "")


def bare(opened: BeforeRun | AfterRun, key: Key, fault: str = "") -> Picture:
    """The image alone, if it can be read."""
    try:
        return Picture(key, opened.image(*key), cautions=(fault,) if fault else ())
    except (PlifError, OSError) as error:
        return Picture(key, None, cautions=(fault or sentence(error),))


def measured(opened: BeforeRun | AfterRun, key: Key, inspect: Callable[[], Inspection]) -> Picture:
    """A frame that cannot be measured says why, as the last one's picture must not pass for it."""
    try:
        found = inspect()
        strokes = {name: _strokes(name, found) for name in marks.names(found) if name != "film"}
    except Exception as error:
        return bare(opened, key, sentence(error))
    return Picture(key, found.image, found, strokes, _numbers(found), tuple(captions.status(found)))


def _strokes(name: str, found: Inspection) -> np.ndarray:
    lines, mark = marks.lines_px(name, found), marks.MARKS[name]
    if not lines:
        return np.empty((0, 2, 2))
    if mark.ring:
        rings = np.array(lines)
        spokes = rings - rings[:, 1:].mean(axis=1, keepdims=True)
        lines = list(rings + RING_GAP_PX * spokes / np.linalg.norm(spokes, axis=2, keepdims=True).clip(min=1e-6))
    strokes = np.concatenate([np.stack([line[:-1], np.diff(line, axis=0)], axis=1) for line in lines])[..., ::-1]
    return strokes[np.arange(len(strokes)) // 2 % 2 == 0] if mark.dashed else strokes


def _numbers(found: Inspection) -> tuple[str, ...]:
    values = {name: value for name, value in found.values.items() if math.isfinite(value)}
    if "thickness_mm" not in values:
        return ("Not measured",)
    interval = f" ± {values['thickness_uncertainty_mm']:.4f}" if "thickness_uncertainty_mm" in values else ""
    lines = [f"Thickness {found.thickness_mm:.4f}{interval} mm"]
    others = {"thickness_apparent_mm": "Bright band", "far_thickness_mm": "Far film"}
    lines += [f"{words} {values[name]:.4f} mm" for name, words in others.items() if name in values]
    kinds = [kind for kind in ("droplet", "spot", "bubble") if f"{kind}_count" in values]
    lines.append(", ".join(counted(int(values[f"{kind}_count"]), kind) for kind in kinds))
    return (*lines, *([f"Misfit {values['misfit']:.3f}"] if "misfit" in values else []))
