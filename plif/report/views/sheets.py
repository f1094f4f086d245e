"""Several pictures on one figure: a contact sheet of frames, or the steps of one."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from plif.calibration import Calibration
from plif.report import style
from plif.report.views import captions, marks
from plif.report.views.frame import MeasuredFrame
from plif.report.views.layers import LEGEND_IN, add_legend, draw_frame, draw_picture
from plif.report.views.look import Look, contrast, to_grey
from plif.report.views.projection import Projection, project

# In inches: the room round each picture, for its axes and its title.
LEFT_IN, RIGHT_IN, BOTTOM_IN, TOP_IN, HEADING_IN = 0.55, 0.1, 0.45, 0.45, 0.2
STEP_IN = 3.2
MIN_WIDTH_IN = 6.0  # that of the legend
TALL = 1.2  # the greatest height of a picture, over its greatest width
CHARACTERS_PER_IN = 17
LABEL_COLORS = ("black", style.GREEN, style.BLUE, style.ORANGE, style.PURPLE, style.GREY)


@dataclass(frozen=True)
class Unshown:
    """Stands in for a frame that cannot be drawn."""

    title: str
    reason: str


class _Grid:
    """Equal cells, filled row by row."""

    def __init__(self, count: int, columns: int, box_in: tuple[float, float], dpi: float, *, bare: bool) -> None:
        self.columns, self.box_in = columns, np.array(box_in)
        self._margin_in = np.array([RIGHT_IN, RIGHT_IN] if bare else [LEFT_IN, BOTTOM_IN])
        self._cell_in = self.box_in + self._margin_in + (RIGHT_IN, TOP_IN)
        self.characters = round(CHARACTERS_PER_IN * (self.box_in[0] + self._margin_in[0]))
        """As many as fit in a line of a title."""
        self._rows = math.ceil(count / columns)
        size_in = self._cell_in * (columns, self._rows) + (0, LEGEND_IN + HEADING_IN)
        self._spare_in = max(0.0, MIN_WIDTH_IN - size_in[0])
        size_in[0] += self._spare_in
        self.figure = Figure(tuple(size_in), dpi=dpi, facecolor="white")

    def axes(self, index: int, box_in: tuple[float, float] | None = None) -> Axes:
        box = self.box_in if box_in is None else np.array(box_in)
        cell = np.array([index % self.columns, self._rows - 1 - index // self.columns])
        corner = cell * self._cell_in + self._margin_in + (self._spare_in / 2, LEGEND_IN + self.box_in[1] - box[1])
        return self.figure.add_axes(tuple(np.append(corner, box) / np.tile(self.figure.get_size_inches(), 2)))

    def title(self, ax: Axes, *lines: str, color: str = style.BLACK) -> None:
        text = "\n".join(style.literal(line, limit=self.characters) for line in lines)
        ax.set_title(
            text, y=1, pad=4, fontsize=9, color=color, loc="right" if self._margin_in[0] > RIGHT_IN else "left"
        )

    def finish(self, names: Iterable[str], look: Look, simulated: bool) -> Figure:
        add_legend(self.figure, names, look)
        if simulated:
            style.mark_simulated(self.figure)
        return self.figure


def contact_sheet(
    items: Iterable[MeasuredFrame | Unshown],
    count: int,
    calibration: Calibration,
    look: Look,
    *,
    columns: int,
    dpi: float,
    tile_in: float = 2.6,
) -> Figure:
    """Frames in rows, in cells shaped for ``calibration``. They are taken one at a time, as each is large."""
    projection, names, simulated = project(calibration, look), set(), False
    with style.look():
        grid = _Grid(count, min(columns, count), projection.box_in(tile_in, TALL * tile_in), dpi, bare=False)
        for index, item in enumerate(items):
            if isinstance(item, Unshown):
                _draw_unshown(grid, grid.axes(index), item)
                continue
            if item.calibration is not projection.calibration:
                projection = project(item.calibration, look)
            ax = grid.axes(index, projection.box_in(*grid.box_in))
            projection.frame_axes(ax)
            draw_frame(ax, item, projection, look, fit=True)
            grid.title(ax, item._short_title, captions.findings(item))
            _mark(ax, captions.cautions(item))
            names.update(marks.names(item))
            simulated |= item._simulated
        return grid.finish(names, look, simulated)


def steps_sheet(inspection: MeasuredFrame, look: Look, dpi: float) -> Figure:
    """The raw frame, each step of the measurement, and the result."""
    steps, projection = inspection.steps, Projection(inspection.calibration, look.depth_mm)
    columns = min(3, len(steps) + 2)
    with style.look():
        grid = _Grid(len(steps) + 2, columns, projection.box_in(STEP_IN, TALL * STEP_IN), dpi, bare=True)
        for index, title in enumerate(["Raw frame", *steps]):
            ax = grid.axes(index)
            if index:
                _draw_step(ax, steps[title], projection)
            else:
                draw_frame(ax, inspection, projection, replace(look, layers=frozenset()), fit=True)
            ax.set_axis_off()
            grid.title(ax, *textwrap.wrap(f"{index + 1}. {title}", grid.characters, max_lines=2))
        ax = grid.axes(len(steps) + 1)
        projection.frame_axes(ax, labelled=(False, False))
        draw_frame(ax, inspection, projection, look, fit=True)
        grid.title(ax, f"{len(steps) + 2}. Result", captions.findings(inspection))
        _mark(ax, captions.cautions(inspection))
        grid.figure.text(0.005, 0.995, inspection._title, va="top", fontsize=10, parse_math=False)
        return grid.finish(marks.names(inspection), look, inspection._simulated)


def _draw_step(ax: Axes, step: np.ndarray, projection: Projection) -> None:
    """Light in grey; labels, which are small whole numbers, in colours with a key."""
    if step.dtype.kind in "iub" and 0 <= step.min() <= step.max() < len(LABEL_COLORS):
        picture = (255 * to_rgba_array(LABEL_COLORS)).astype(np.uint8).take(step, axis=0)
        for label in range(1, int(step.max()) + 1):
            box = {"facecolor": LABEL_COLORS[label], "edgecolor": "none", "pad": 2}
            ax.text(0.33 + 0.07 * label, 0.03, str(label), size=7, c="w", bbox=box, transform=ax.transAxes)
    else:
        picture = to_grey(step, contrast(step))
    draw_picture(ax, projection.picture(picture), projection.extent, fit=True)


def _mark(ax: Axes, cautions: list[str]) -> None:
    if cautions:
        box = {"facecolor": style.VERMILION, "edgecolor": "none", "pad": 2}
        ax.text(0.5, 0.96, "\n".join(cautions), ha="center", va="top", transform=ax.transAxes, size=8, c="w", bbox=box)


def _draw_unshown(grid: _Grid, ax: Axes, item: Unshown) -> None:
    ax.set_axis_off()
    grid.title(ax, item.title, "not shown")
    lines = textwrap.wrap(item.reason, max(20, round(CHARACTERS_PER_IN * grid.box_in[0])), max_lines=10)
    ax.text(0.5, 0.5, "\n".join(lines), ha="center", va="center", size=7, color=style.VERMILION, parse_math=False)
