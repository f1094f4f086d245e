"""A frame and what was found in it, drawn on one pair of axes."""

import cv2
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from plif.report import style
from plif.report.views.frame import MeasuredFrame
from plif.report.views.look import Look, to_grey
from plif.report.views.projection import Projection, size_in

COLORS = {
    "film": style.GREEN,
    "wall": style.SKY,
    "interface": style.VERMILION,
    "droplets": style.ORANGE,
    "bubbles": style.BLUE,
}
FILM_ALPHA = 0.35
LINE_PT = 0.9
FULL_LINE_IN = 4.0  # on a smaller picture the lines are finer, or they would cover a thin film
RING_GAP_IN = 0.025  # between an object and its ring, which would else hide a small one
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 25))


def draw_frame(ax: Axes, inspection: MeasuredFrame, projection: Projection, look: Look, *, fit: bool) -> list[Artist]:
    """Add the image and the layers, bottom first. ``fit`` is for axes whose size in pixels is final."""
    picture = projection.picture(to_grey(inspection.image, look.contrast_counts or inspection._contrast))
    artists: list[Artist] = [draw_picture(ax, picture, projection.extent, fit=fit)]
    line_pt = LINE_PT * min(1.0, size_in(ax).max() / FULL_LINE_IN)
    for name, color in COLORS.items():
        if name in look.layers and len(shapes := _shapes(name, ax, inspection, projection)):
            layer: Collection = LineCollection(shapes, colors=color, linewidths=line_pt, label=name)
            if name == "film":
                layer = PolyCollection(shapes, facecolors=color, edgecolors="none", alpha=FILM_ALPHA, label=name)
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


def legend_keys(look: Look) -> list[Artist]:
    keys: list[Artist] = []
    for name, color in COLORS.items():
        if name == "film":
            keys.append(Patch(color=color, alpha=FILM_ALPHA, label=name))
        elif name in ("droplets", "bubbles"):
            keys.append(Line2D([], [], color=color, marker="o", fillstyle="none", linestyle="none", label=name))
        else:
            keys.append(Line2D([], [], color=color, label=name))
    return [key for key in keys if key.get_label() in look.layers]


def _shapes(name: str, ax: Axes, inspection: MeasuredFrame, projection: Projection) -> list[np.ndarray]:
    if name == "wall":
        return [projection.from_mm(projection.axial_mm, 0.0)] if inspection.calibration.wall_source else []
    if name in ("film", "interface"):
        lines = inspection.segmentation.outlines_px if name == "film" else inspection.segmentation.interface_px
        return [projection.from_px(np.asarray(line)) for line in lines]
    return _rings(getattr(inspection, name), ax, projection)


def _rings(objects: pd.DataFrame, ax: Axes, projection: Projection) -> list[np.ndarray]:
    """Each object's circle of equal area, as the camera sees it, and a little wider."""
    if objects.empty:
        return []
    axial, distance, diameter = objects[["axial_mm", "wall_distance_mm", "diameter_mm"]].to_numpy().T[..., None]
    circles = projection.from_mm(axial + diameter / 2 * _CIRCLE.real, distance + diameter / 2 * _CIRCLE.imag)
    gap = RING_GAP_IN * (projection.stop - projection.start) / size_in(ax)
    centres = circles[:, 1:].mean(axis=1, keepdims=True)
    radii = np.abs(circles - centres).max(axis=1, keepdims=True).clip(min=1e-6)
    return list(centres + (circles - centres) * (1 + gap / radii))
