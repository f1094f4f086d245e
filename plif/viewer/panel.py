"""The dock widget: it opens frames or results, and holds the controls for them."""

from functools import partial
from pathlib import Path

import napari
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import (
    QListView,
    QMainWindow,
    QMessageBox,
    QOpenGLWidget,
    QProgressBar,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from plif._wording import counted
from plif.api.viewing import AfterRun, BeforeRun, open_for_viewing
from plif.viewer.after_run import AfterRunTools
from plif.viewer.before_run import BeforeRunTools
from plif.viewer.controls import Text, button, column, row
from plif.viewer.frames import FrameView
from plif.viewer.layers import Layers, after_pause
from plif.viewer.opening import OpeningForm
from plif.viewer.worker import Worker

WIDTH_PX = 380
PATIENCE_MS = 400  # shorter work shows no bar, which would flicker at every frame


class Panel(QWidget):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__()
        self.viewer, self.worker, self.layers = napari_viewer, Worker(self), Layers(napari_viewer, self)
        self.view: FrameView | None = None
        self.tools: BeforeRunTools | AfterRunTools | None = None
        self._canvas: QOpenGLWidget | None = None
        self._lists: list[QListView] = []
        self.form, self.message, self._doing, self._bar = OpeningForm(), Text(), Text(), QProgressBar()
        self._opening = column(self.form, button("Open", self._open_form))
        self._warnings = button("", self._show_warnings)
        self._header = row(button("Open other...", self._toggle_form), self._warnings)
        self._body, self._busy = QVBoxLayout(), row(self._doing, self._bar)
        self._bar.setRange(0, 0)
        content, scroll = QWidget(), QScrollArea()
        parts = QVBoxLayout(content)
        parts.setContentsMargins(0, 0, 0, 0)
        for part in (self._header, self._opening):
            parts.addWidget(part)
        parts.addLayout(self._body)
        parts.addWidget(self.message)
        parts.addStretch()
        scroll.setWidget(content)
        scroll.setWidgetResizable(True)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        layout = QVBoxLayout(self)
        layout.addWidget(scroll)
        layout.addWidget(self._busy)
        self.setMinimumWidth(WIDTH_PX)
        self._header.hide()
        self._busy.hide()
        self._patience = QTimer(self)
        self._patience.setSingleShot(True)
        self._patience.timeout.connect(self._busy.show)
        self._reveal = after_pause(self, lambda: scroll.ensureWidgetVisible(self.message))
        self.worker.busy.connect(self._show_work)
        self.worker.failed.connect(self._show_fault)

    def load(self, opened: BeforeRun | AfterRun) -> None:
        if self.tools and self.view:
            self.worker.forget()
            self.tools.leave()
            for old in (self.view, self.tools, self.view.cautions):
                old.hide()
                old.deleteLater()
        self.layers.clear()
        self.message.say()
        self.view = view = FrameView(opened, self.layers, self.worker)
        view.shown.connect(self._paint_once)
        if isinstance(opened, AfterRun):
            self.tools = AfterRunTools(opened, view, self.message)
        else:
            self.tools = BeforeRunTools(opened, view, self.message)
            self.tools.finished.connect(self._open_results)
        for part in (view, self.tools, view.cautions):
            self._body.addWidget(part)
        self._opening.hide()
        self._header.show()
        self.viewer.title = f"plif: {opened.path}"
        for key, by in (("Left", -1), ("Right", 1)):
            self.viewer.bind_key(key, lambda _, by=by: self._step(by), overwrite=True)
        view.go((next(iter(opened.lengths)), 0))
        self._count_warnings()

    def showEvent(self, event: QShowEvent) -> None:
        window = self.parent()
        while window is not None and not isinstance(window, QMainWindow):
            window = window.parent()
        if window is not None and self._canvas is None:
            window.installEventFilter(self)
            self._lists = [one for one in window.findChildren(QListView) if type(one).__name__ == "QtLayerList"]
            self._canvas = window.findChild(QOpenGLWidget)
            self.viewer.layers.events.removing.connect(self._enter_canvas)
        super().showEvent(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close:
            if not self._may_leave():
                event.ignore()
                return True
            self.worker.forget()
            if self.tools:
                self.tools.leave()
        return False

    def _enter_canvas(self) -> None:
        """napari 0.9 frees a layer in whatever OpenGL context is current. In Qt's own, the next paint may crash."""
        if self._canvas is not None:
            self._canvas.makeCurrent()

    def _paint_once(self) -> None:
        """napari's list of layers would follow a moment later, and have the whole window drawn again."""
        for one in self._lists:
            if one.isVisible():
                one.doItemsLayout()

    def _may_leave(self) -> bool:
        if not (self.tools and self.tools.unsaved):
            return True
        choices = QMessageBox.StandardButton
        question = f"{self.tools.unsaved} Go on all the same?"
        return QMessageBox.question(self, "plif", question, choices.Yes | choices.No, choices.No) == choices.Yes

    def _step(self, by: int) -> None:
        if self.view and self.isVisible():
            self.view.step(by)

    def _toggle_form(self) -> None:
        self._opening.setVisible(self._opening.isHidden())

    def _open_form(self) -> None:
        arguments = self.form.arguments()
        if not arguments["path"]:
            self._show_fault("Give the frames, or a results folder.")
        elif self._may_leave():
            self.worker.submit("Opening", partial(open_for_viewing, **arguments), self.load)

    def _open_results(self, path: Path) -> None:
        if self._may_leave():
            self.worker.submit("Opening", partial(open_for_viewing, None, path), self.load)

    def _count_warnings(self) -> None:
        count = len(self.view.opened.warnings) if self.view else 0
        self._warnings.setText(counted(count, "warning"))
        self._warnings.setEnabled(count > 0)

    def _show_warnings(self) -> None:
        if self.view:
            self._show_fault(*self.view.opened.warnings)

    def _show_fault(self, *lines: str) -> None:
        self.message.say(*lines, caution=True)
        self._reveal.start()  # On a small screen it lies below the dock's end.

    def _show_work(self, doing: str) -> None:
        if doing:
            self._doing.setText(doing)
            if not self._patience.isActive():
                self._patience.start(PATIENCE_MS)
        else:
            self._patience.stop()
            self._busy.hide()
            self._count_warnings()
