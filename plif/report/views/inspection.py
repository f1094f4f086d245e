"""One measured frame as users hold it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from matplotlib.axes import Axes

from plif.errors import InputError
from plif.io.paths import PathLike
from plif.report import style
from plif.report.views import captions, saving
from plif.report.views.canvas import SCREEN_DPI, Canvas
from plif.report.views.frame import MeasuredFrame
from plif.report.views.layers import draw_frame
from plif.report.views.look import View
from plif.report.views.projection import project
from plif.report.views.sheets import steps_sheet


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(MeasuredFrame):
    """A frame and what was measured in it, from ``Results.inspect`` or ``measure``. It draws itself."""

    def with_view(
        self,
        view: View | None = None,
        *,
        layers: Iterable[str] | None = None,
        contrast_counts: tuple[float, float] | None = None,
        depth_mm: float | None = None,
    ) -> Self:
        """The same measurement, drawn another way. What is not given stays.

        Parameters
        ----------
        view
            ``"raw"``, ``"dewarped"``, or ``"steps"`` for the images between raw frame and result.
        layers
            Some of ``"wall"``, ``"interface"``, ``"true_interface"``, ``"film"``, ``"droplets"``, ``"spots"``,
            ``"bubbles"`` and ``"left_out"``. At first, all but film.
        contrast_counts
            The counts of black and of white. At first they follow the frame.
        depth_mm
            Show only this far from the wall, stretched across it, as a thin film needs.
        """
        return replace(self, _look=self._look.changed(view, layers, contrast_counts, depth_mm))

    def draw(self, *, ax: Axes | None = None) -> Axes:
        """Draw the image and its layers alone, on ``ax`` or on a new pyplot figure."""
        if self._look.view == "steps":
            raise InputError("The steps do not fit on one pair of axes. Use save(), or draw the images of .steps.")
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(layout="constrained").add_subplot()
        projection = project(self.calibration, self._look)
        projection.frame_axes(ax)
        ax.set_aspect("auto" if projection.zoomed else "equal")
        ax.apply_aspect()
        draw_frame(ax, self, projection, self._look, fit=False)
        return ax

    def save(self, path: PathLike) -> Path:
        """Write the picture as PNG, JPEG, TIFF, PDF or SVG, by the ending of ``path``."""
        path = saving.destination(path, saving.STILLS, self._inputs)
        if self._look.view == "steps":
            return saving.save_still(steps_sheet(self, self._look, style.DPI), path)
        canvas = Canvas(self, self._look, style.DPI)
        canvas.add(self)
        return saving.save_still(canvas.figure, path)

    def __repr__(self) -> str:
        parts = [captions.findings(self), *captions.cautions(self)]
        return f"<Inspection{self._title and ' of '}{self._title}: {'; '.join(parts)}>"

    def _repr_png_(self) -> bytes:
        return saving.to_png(Screen().render(self))


class Screen:
    """Draws frame after frame at the size of a screen, and keeps its axes while they suit."""

    def __init__(self) -> None:
        self._canvas: Canvas | None = None

    def render(self, inspection: Inspection) -> np.ndarray:
        """The picture as RGB."""
        look = inspection._look
        if look.view == "steps":
            return saving.to_pixels(steps_sheet(inspection, look, SCREEN_DPI))
        if self._canvas is None or not self._canvas.suits(inspection, look):
            self._canvas = Canvas(inspection, look, SCREEN_DPI)
        return self._canvas.render(inspection)
