"""Several frames of a condition: a contact sheet, or an animation."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import overload

import numpy as np
from matplotlib.figure import Figure

from plif._wording import counted
from plif.errors import InputError
from plif.io.paths import PathLike
from plif.report import style
from plif.report.views import saving
from plif.report.views.canvas import SCREEN_DPI
from plif.report.views.inspection import Inspection, Screen
from plif.report.views.inspector import Inspector
from plif.report.views.look import Look
from plif.report.views.sheets import Unshown, contact_sheet

MOST_ON_SHEET = 60  # more are too small to judge
MOST_ANIMATED = 1000  # a GIF is put together in memory, at half a megabyte a frame
CONTRAST_FRAMES = 8


class Inspections(Sequence[Inspection]):
    """Frames of one condition, each measured when it is asked for. They draw themselves as a contact sheet."""

    def __init__(
        self,
        inspector: Inspector,
        condition: str,
        frames: Sequence[int],
        look: Look,
        warn: Callable[[Iterable[str]], None],
    ) -> None:
        if look.view == "steps":
            raise InputError("The steps are shown for one frame at a time. Give one frame, or another view.")
        if not len(frames):
            raise InputError(f"No frames of {condition} were chosen. Give at least one.")
        known = range((inspector.results.frames["condition"] == condition).sum())
        for frame in frames:
            if not isinstance(frame, int | np.integer) or frame not in known:
                inspector.results._row(condition, frame)  # for its clear error
        inspector.check_frames(condition)
        self._inspector, self._condition, self._frames, self._look = inspector, condition, frames, look
        self._warn = warn

    def __len__(self) -> int:
        return len(self._frames)

    @overload
    def __getitem__(self, index: int) -> Inspection: ...
    @overload
    def __getitem__(self, index: slice) -> "Inspections": ...
    def __getitem__(self, index: int | slice) -> "Inspection | Inspections":
        if isinstance(index, slice):
            return Inspections(self._inspector, self._condition, self._frames[index], self._look, self._warn)
        found = self._inspector.inspect(self._condition, self._frames[index], self._look)
        self._warn(found.warnings)
        return found

    def save(self, path: PathLike) -> Path:
        """Write a contact sheet as PNG, JPEG, TIFF, PDF or SVG, or an animation as GIF, by the ending of ``path``."""
        path = saving.destination(path, (*saving.STILLS, saving.ANIMATION), self._inspector.inputs)
        animated = path.suffix.lower() == saving.ANIMATION
        kind, most = ("An animation", MOST_ANIMATED) if animated else ("A contact sheet", MOST_ON_SHEET)
        if len(self) > most:
            remedy = "Choose fewer" if animated else "Choose fewer, or save an animation as .gif"
            raise InputError(f"{kind} holds up to {most} frames, and these are {len(self)}. {remedy}.")
        if animated:
            return saving.save_animation(self._pictures(), path)
        return saving.save_still(self._sheet(style.DPI), path)

    def _items(self) -> Iterator[Inspection | Unshown]:
        """Every frame, then one warning for each kind of fault."""
        differing, unshown = [], []
        for frame in self._frames:
            yield (item := self._inspector.attempt(self._condition, frame, self._even_look))
            if isinstance(item, Unshown):
                unshown.append(f"{item.title}: {item.reason}")
            elif item.warnings:
                differing.append(f"{item._short_title}: {item.warnings[0]}")
        if len(unshown) == len(self):
            raise InputError(f"None of the frames can be shown. {unshown[0]}")
        kinds = {"cannot be shown": unshown, "differ from the table": differing}
        self._warn(f"{len(some)} of {len(self)} frames {kind}. {some[0]}" for kind, some in kinds.items() if some)

    @cached_property
    def _even_look(self) -> Look:
        """With one contrast for all frames, so that a dim one looks dim."""
        some = self._frames[:: math.ceil(len(self) / CONTRAST_FRAMES)]
        counts = self._look.contrast_counts or self._inspector.contrast(self._condition, some)
        return replace(self._look, contrast_counts=counts)

    def _pictures(self) -> Iterator[np.ndarray]:
        screen = Screen()
        return (screen.render(item) for item in self._items() if isinstance(item, Inspection))

    def _sheet(self, dpi: float) -> Figure:
        calibration = self._inspector.results.calibration_for(self._condition)
        columns = max(3, math.ceil(math.sqrt(len(self))))
        return contact_sheet(self._items(), len(self), calibration, self._even_look, columns=columns, dpi=dpi)

    def __repr__(self) -> str:
        return f"<Inspections of {self._condition}: {counted(len(self), 'frame')}>"

    def _repr_png_(self) -> bytes | None:
        return saving.to_png(saving.to_pixels(self._sheet(SCREEN_DPI))) if len(self) <= MOST_ON_SHEET else None
