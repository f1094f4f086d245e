"""Our layers in napari. They hold one frame, so a campaign of any length opens at once."""

from collections.abc import Callable, Collection
from typing import Any

import napari
import numpy as np
from matplotlib.colors import to_rgba
from napari.utils.colormaps import DirectLabelColormap
from qtpy.QtCore import QObject, QTimer

from plif.report.views.look import GAMMA, contrast
from plif.report.views.marks import MARKS
from plif.viewer.picture import Picture

LINE_SCREEN_PX = 1.6
BRUSH_SCREEN_PX = 16
PAUSE_MS = 250  # after the last stroke or turn of the wheel
# Layers are changed in place: given new data, napari lays out the whole viewer again, which doubles a step's cost.
_PIXELS_ONLY = {"thumbnail": False, "extent": False, "highlight": False}


def after_pause(parent: QObject, action: Callable[[], object]) -> QTimer:
    """A timer to start at each change: it acts once they have stopped."""
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.setInterval(PAUSE_MS)
    timer.timeout.connect(action)
    return timer


class Layers(QObject):
    """The frame and its outlines. All outlines are one layer, as napari takes long over each."""

    def __init__(self, viewer: napari.Viewer, parent: QObject) -> None:
        super().__init__(parent)
        self.viewer = viewer
        self.image: napari.layers.Image | None = None
        self.outlines = napari.layers.Vectors(np.empty((0, 2, 2)), name="outlines", vector_style="line", opacity=1)
        self._condition: str | None = None
        self._room: dict[str, int] = {}
        self._rescale = after_pause(self, self._keep_line_width)
        viewer.scene.camera.events.zoom.connect(self._zoomed)

    def show(self, picture: Picture, hidden: Collection[str]) -> None:
        if picture.image is not None:
            self._show_image(picture.image, picture.key[0])
        if self.image is not None and self.image.visible != (picture.image is not None):
            self.image.visible = picture.image is not None
        first = self.outlines not in self.viewer.layers
        self.show_lines(picture, hidden)
        if first and self.image in self.viewer.layers:  # for its contrast slider
            self.viewer.layers.selection.active = self.image

    def show_lines(self, picture: Picture, hidden: Collection[str]) -> None:
        """Each mark has its own part of the layer, filled up with strokes of no length."""
        shown = {name: strokes for name, strokes in picture.strokes.items() if name not in hidden}
        if grown := {name: 2 * len(one) for name, one in shown.items() if len(one) > self._room.get(name, 0)}:
            self._room = {name: (self._room | grown).get(name, 0) for name in MARKS}
            self.outlines.data = np.zeros((sum(self._room.values()), 2, 2))
            colors = [to_rgba(mark.color) for mark in MARKS.values()]
            self.outlines.edge_color = np.repeat(colors, list(self._room.values()), axis=0)
        parts = np.split(self.outlines.data, np.cumsum(list(self._room.values()), dtype=int))
        for name, part in zip(self._room, parts, strict=False):
            strokes = shown.get(name, part[:0])
            part[: len(strokes)], part[len(strokes) :] = strokes, 0
        self.outlines.refresh(**_PIXELS_ONLY)
        if self.image is not None:
            self.add(self.outlines)

    def add(self, layer: napari.layers.Layer) -> None:
        """Unless it is there: the user may have deleted it. Paint goes under the outlines."""
        layers = self.viewer.layers
        if layer not in layers:
            under = isinstance(layer, napari.layers.Labels) and self.outlines in layers
            layers.insert(layers.index(self.outlines) if under else len(layers), layer)

    def remove(self, *layers: napari.layers.Layer | None) -> None:
        for layer in layers:
            if layer is not None and layer in self.viewer.layers:
                self.viewer.layers.remove(layer)

    def hand(self, layer: napari.layers.Layer, mode: str) -> None:
        """Give the mouse to one of the layer's tools."""
        self.add(layer)
        layer.visible = True
        self.viewer.layers.selection.active = layer
        layer.mode = mode

    def paintable(self, labels: np.ndarray, name: str, colors: dict[int, str], changed: Callable[[], object]) -> Any:
        """A layer of labels. ``changed`` is called after each stroke, and when one is undone."""
        unpainted: dict[int | None, str] = {None: "transparent", 0: "transparent"}
        colormap = DirectLabelColormap(color_dict=unpainted | colors)
        layer = napari.layers.Labels(labels, name=name, colormap=colormap, opacity=0.4)
        layer.brush_size = max(round(BRUSH_SCREEN_PX / self.viewer.scene.camera.zoom), 1)
        for event in (layer.events.paint, layer.events.set_data):
            event.connect(lambda _: changed())
        return layer

    def clear(self) -> None:
        self.remove(self.outlines, self.image)
        self.image = self._condition = None

    def _show_image(self, image: np.ndarray, condition: str) -> None:
        old = self.image
        if old is None or (old.data.shape, old.data.dtype) != (image.shape, image.dtype):
            self.remove(old)
            self.image = napari.layers.Image(image.copy(), name="frame", gamma=GAMMA, rgb=False)
            self.viewer.layers.insert(0, self.image)
            self.viewer.reset_view()
            self._condition = None
            self._keep_line_width()
        else:
            old.data[:] = image
            old.refresh(**_PIXELS_ONLY)
            if old not in self.viewer.layers:
                self.viewer.layers.insert(0, old)
        if condition != self._condition and self.image is not None:  # Within one, a weak pulse should look dark.
            self._condition = condition
            self.image.contrast_limits = contrast(image)

    def _zoomed(self) -> None:
        self._rescale.start()

    def _keep_line_width(self) -> None:
        """napari counts it in the frame's pixels, so a line would hide the edge that one zooms in on."""
        self.outlines.edge_width = LINE_SCREEN_PX / self.viewer.scene.camera.zoom
