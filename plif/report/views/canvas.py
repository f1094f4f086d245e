"""The picture of one frame: image, thickness profile, numbers and flags."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from plif.report import style
from plif.report.views import captions, marks
from plif.report.views.frame import MeasuredFrame
from plif.report.views.layers import LEGEND_IN, add_legend, draw_frame
from plif.report.views.look import Look
from plif.report.views.projection import project

# In inches. The margins are fixed, as a layout engine would cost more than all the rest.
IMAGE_IN, WIDE_IMAGE_IN = (5.2, 4.4), (6.6, 3.6)  # the room beside the profile, and above it
PROFILE_IN, NUMBERS_IN, MIN_HEIGHT_IN = 0.95, 2.5, 5.6
LEFT_IN, BOTTOM_IN, TOP_IN, GAP_IN, LINE_IN = 0.65, 0.45 + LEGEND_IN, 0.6, 0.6, 0.165
NOTE_CHARACTERS = 40
MIN_PROFILE_MM = 0.01  # the profile's axis for a dry wall
SCREEN_DPI = 100


class Canvas:
    """The figure for frames of one condition. Its axes are drawn once, so that the next frame is quick."""

    def __init__(self, inspection: MeasuredFrame, look: Look, dpi: float) -> None:
        self.look, self._key = look, _key(inspection, look)
        self._projection = project(inspection.calibration, look)
        self._background: object = None
        with style.look():
            self.figure = Figure(dpi=dpi, facecolor="white")
            self._lay_out()
            add_legend(self.figure, marks.names(inspection), look)
            if inspection._simulated:
                style.mark_simulated(self.figure)
            self._column(self._numbers_in, [*inspection.values, "counts, black to white"], "left")

    def suits(self, inspection: MeasuredFrame, look: Look) -> bool:
        return _key(inspection, look) == self._key

    def render(self, inspection: MeasuredFrame) -> np.ndarray:
        """The picture as RGB. The figure is left empty for the next."""
        with style.look():
            if self._background is None:
                self._agg = FigureCanvasAgg(self.figure)
                self._agg.draw()
                self._background = self._agg.copy_from_bbox(self.figure.bbox)
            self._agg.restore_region(self._background)
            for artist in self.add(inspection):
                self.figure.draw_artist(artist)
                artist.remove()
            self.figure.draw_artist(self._thickness_axis)
        return np.asarray(self._agg.buffer_rgba())[..., :3].copy()

    def add(self, inspection: MeasuredFrame) -> list[Artist]:
        """Put a frame on the figure."""
        with style.look():
            frame = draw_frame(self._image_ax, inspection, self._projection, self.look, fit=True)
            return [*frame, *self._add_profile(inspection), *self._add_text(inspection)]

    def _lay_out(self) -> None:
        figure, upright = self.figure, self._projection.along == 1
        width, height = self._projection.box_in(*(IMAGE_IN if upright else WIDE_IMAGE_IN))
        self._numbers_in = LEFT_IN + width + GAP_IN + (PROFILE_IN + 0.25 if upright else 0)
        total = max(MIN_HEIGHT_IN, BOTTOM_IN + height + TOP_IN + (0 if upright else GAP_IN + PROFILE_IN - 0.3))
        figure.set_size_inches(round(self._numbers_in + NUMBERS_IN, 1), round(total, 1))
        self._top_in = figure.get_figheight() - TOP_IN
        bottom = self._top_in - height
        profile = (
            (LEFT_IN + width + GAP_IN, bottom, PROFILE_IN, height)
            if upright
            else (LEFT_IN, bottom - GAP_IN - PROFILE_IN, width, PROFILE_IN)
        )
        scale = np.tile(figure.get_size_inches(), 2)
        self._image_ax = figure.add_axes(tuple(np.array([LEFT_IN, bottom, width, height]) / scale))
        self._projection.frame_axes(self._image_ax, pixels=self.look.view == "raw")
        ax = self._profile_ax = figure.add_axes(tuple(np.array(profile) / scale))
        along, across = ("y", "x") if upright else ("x", "y")
        ax.set(**{f"{along}lim": getattr(self._image_ax, f"get_{along}lim")(), f"{along}ticks": []})
        self._thickness_axis = getattr(ax, f"{across}axis")
        self._thickness_axis.set_label_text("Thickness (mm)")
        self._thickness_axis.set_animated(True)  # Its range follows the frame, so it stays off the background.
        ax.locator_params("x" if upright else "y", nbins=3, steps=[1, 2, 5, 10])

    def _add_profile(self, inspection: MeasuredFrame) -> list[Artist]:
        """Level with the image, and dashed at the frame's thickness."""
        projection, thickness_mm = self._projection, inspection.profile["thickness_mm"].to_numpy()
        places = projection.from_mm(inspection.profile["axial_mm"].to_numpy(), 0.0)[:, projection.along]
        limit_mm = 1.05 * max(MIN_PROFILE_MM, inspection._usual_peak_mm, np.nanmax(thickness_mm, initial=0))
        (self._profile_ax.set_xlim if projection.along else self._profile_ax.set_ylim)(0, limit_mm)
        color = marks.MARKS["true interface" if inspection._survey.response else "interface"].color
        order = -1 if projection.along else 1
        return [
            *self._profile_ax.plot(*(places, thickness_mm)[::order], color=color, linewidth=1),
            *self._profile_ax.plot(
                *(places, np.full(len(places), inspection.thickness_mm))[::order], "--", color=style.GREY, linewidth=0.8
            ),
        ]

    def _add_text(self, inspection: MeasuredFrame) -> list[Artist]:
        black, white = self.look.contrast_counts or inspection._contrast
        cells = [*(captions.value_text(*pair) for pair in inspection.values.items()), f"{black:.5g} to {white:.5g}"]
        status = captions.status(inspection)
        notes = [line for text in status or ["No flags."] for line in textwrap.wrap(text, NOTE_CHARACTERS)]
        color, below_in = style.VERMILION if status else style.GREY, self._top_in - (len(cells) + 0.6) * LINE_IN
        if len(notes) > (room := int((below_in - LEGEND_IN) / LINE_IN)):
            notes[room - 1 :] = ["... (all of it is in the warnings)"]
        return [
            self._text(LEFT_IN, self._top_in + TOP_IN - 0.22, inspection._title, size=11),
            *self._column(self._numbers_in + NUMBERS_IN - 0.15, cells, "right"),
            self._text(self._numbers_in, below_in, "\n".join(notes), va="top", color=color),
        ]

    def _column(self, x_in: float, cells: list[str], side: str) -> list[Artist]:
        """A text for each cell: in a block, a line's height follows its letters and the columns drift apart."""
        return [self._text(x_in, self._top_in - (n + 0.6) * LINE_IN, cell, ha=side) for n, cell in enumerate(cells)]

    def _text(self, x_in: float, y_in: float, text: str, *, size: float = 9, **options: Any) -> Artist:
        inches = self.figure.dpi_scale_trans
        return self.figure.text(x_in, y_in, text, transform=inches, size=size, parse_math=False, **options)


def _key(inspection: MeasuredFrame, look: Look) -> tuple[object, ...]:
    return inspection.calibration, list(inspection.values), marks.names(inspection), inspection._simulated, look
