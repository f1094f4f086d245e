"""A frame and what was found in it, drawn on one pair of axes."""

from collections.abc import Iterable

import cv2
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from plif.report import style
from plif.report.views import marks
from plif.report.views.frame import MeasuredFrame
from plif.report.views.look import Look, to_grey
from plif.report.views.projection import Projection, size_in

FILM_ALPHA = 0.35
LINE_PT = 0.9
FULL_LINE_IN = 4.0  # on a smaller picture the lines are finer, or they would cover a thin film
RING_GAP_IN = 0.025  # between an object and its ring, which would else hide a small one
LEGEND_IN, KEY_IN, LETTER_IN = 0.4, 0.42, 0.055  # the legend's height, and the widths of its parts
DASHES = (0, (2, 1.5))
_DASHED_RING = Path.make_compound_path(*(Path.arc(start, start + 28) for start in range(0, 360, 60)))


def draw_frame(ax: Axes, inspection: MeasuredFrame, projection: Projection, look: Look, *, fit: bool) -> list[Artist]:
    """Add the image and the layers, bottom first. ``fit`` is for axes whose size in pixels is final."""
    picture = projection.picture(to_grey(inspection.image, look.contrast_counts or inspection._contrast))
    artists: list[Artist] = [draw_picture(ax, picture, projection.extent, fit=fit)]
    line_pt = LINE_PT * min(1.0, size_in(ax).max() / FULL_LINE_IN)
    for name in shown(marks.names(inspection), look):
        mark, lines = marks.MARKS[name], [projection.from_px(line) for line in marks.lines_px(name, inspection)]
        if not lines:
            continue
        if name == "film":
            layer: Collection = PolyCollection(lines, facecolors=mark.color, edgecolors="none", alpha=FILM_ALPHA)
        else:
            lines = _widened(np.array(lines), ax, projection) if mark.ring else lines
            layer = LineCollection(lines, colors=mark.color, linewidths=line_pt / 2 if name == "left out" else line_pt)
            layer.set_linestyle(DASHES if mark.dashed else "-")
        layer.set_label(name)
        artists.append(ax.add_collection(layer, autolim=False))
    return artists


def draw_picture(ax: Axes, picture: np.ndarray, extent: tuple[float, float, float, float], *, fit: bool) -> Artist:
    """Show 8-bit grey levels or RGBA. OpenCV shrinks a large frame many times faster than matplotlib."""
    if fit:
        size = np.minimum(picture.shape[1::-1], np.ceil(ax.bbox.size)).astype(int)
        picture = cv2.resize(picture, size.tolist(), interpolation=cv2.INTER_AREA)
    if picture.ndim == 2:
        picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2RGBA)
    interpolation = "nearest" if fit else None
    return ax.imshow(picture, extent=extent, origin="upper", aspect=ax.get_aspect(), interpolation=interpolation)


def shown(names: Iterable[str], look: Look) -> list[str]:
    """Those of these marks that ``look`` asks for, in their usual order."""
    names = set(names)
    return [name for name, mark in marks.MARKS.items() if name in names and mark.layer in look.layers]


def add_legend(figure: Figure, names: Iterable[str], look: Look) -> None:
    """Along the bottom of the figure, in one row or two."""
    keys: list[Artist] = []
    for name in shown(names, look):
        mark = marks.MARKS[name]
        if name == "film":
            keys.append(Patch(color=mark.color, alpha=FILM_ALPHA, label=mark.legend))
        elif name == "left out":
            keys.append(Patch(edgecolor=style.GREY, fill=False, hatch="\\" * 4, linewidth=0.5, label=mark.legend))
        elif mark.ring:
            ring = {"marker": _DASHED_RING if mark.dashed else "o", "fillstyle": "none", "linestyle": "none"}
            keys.append(Line2D([], [], color=mark.color, label=mark.legend, **ring))  # type: ignore[arg-type]
        else:
            keys.append(Line2D([], [], color=mark.color, linestyle=DASHES if mark.dashed else "-", label=mark.legend))
    if keys:
        rows = 1 if sum(KEY_IN + LETTER_IN * len(str(key.get_label())) for key in keys) <= figure.get_figwidth() else 2
        spacing = {"borderaxespad": 0.1, "columnspacing": 1.0, "handlelength": 1.4, "labelspacing": 0.2}
        figure.legend(handles=keys, loc="lower center", ncols=-(-len(keys) // rows), fontsize=9, **spacing)


def _widened(rings: np.ndarray, ax: Axes, projection: Projection) -> list[np.ndarray]:
    gap = RING_GAP_IN * (projection.stop - projection.start) / size_in(ax)
    centres = rings[:, 1:].mean(axis=1, keepdims=True)
    radii = np.abs(rings - centres).max(axis=1, keepdims=True).clip(min=1e-6)
    return list(centres + (rings - centres) * (1 + gap / radii))
