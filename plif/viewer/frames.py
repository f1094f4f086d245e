"""Choosing a frame, and showing it with its numbers and its legend."""

from functools import partial

import numpy as np
from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from plif.api.viewing import AfterRun, BeforeRun
from plif.report.views.choice import Key
from plif.report.views.marks import MARKS, Mark
from plif.viewer import picture
from plif.viewer.controls import Text, button, column, row
from plif.viewer.layers import Layers
from plif.viewer.picture import Picture
from plif.viewer.worker import Worker

NUMBER_LINES = 6  # room for all, so that the buttons below stay where they are


class FrameView(QWidget):
    """``key`` is the frame that is wanted. Tools act on ``picture``, which is the one on the screen."""

    shown = Signal()

    def __init__(self, opened: BeforeRun | AfterRun, layers: Layers, worker: Worker) -> None:
        super().__init__()
        self.opened, self.layers, self.worker = opened, layers, worker
        self.picture: Picture | None = None
        self.condition, self.slider, self.number = QComboBox(), QSlider(Qt.Orientation.Horizontal), QSpinBox()
        self.condition.addItems(list(opened.lengths))
        self.number.setKeyboardTracking(False)
        steps = [button(text, partial(self.step, by), tip) for text, by, tip in (("<", -1, "Left"), (">", 1, "Right"))]
        self.chooser = column(self.condition, row(steps[0], self.slider, steps[1], self.number))
        self.numbers, self.cautions, self._legend = QLabel(), Text(), QGridLayout()
        # Plain and unwrapped: else each frame's text would lay the dock out and paint it several times.
        self.numbers.setTextFormat(Qt.TextFormat.PlainText)
        self.numbers.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.numbers.setFixedHeight(NUMBER_LINES * self.numbers.fontMetrics().lineSpacing())
        self.numbers.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.keys: dict[str, QCheckBox] = {}
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.chooser)
        layout.addLayout(self._legend)
        layout.addWidget(self.numbers)
        self.condition.activated.connect(lambda _: self.go((self.condition.currentText(), self.key[1])))
        for control in (self.slider, self.number):
            control.valueChanged.connect(lambda frame: self.go((self.key[0], frame)))
        self.key: Key = self.condition.currentText(), 0
        self._surveyed: str | None = None

    def step(self, by: int) -> None:
        if self.chooser.isEnabled() and 0 <= self.key[1] + by < self.opened.lengths[self.key[0]]:
            self.go((self.key[0], self.key[1] + by))

    def go(self, key: Key) -> None:
        self.key = key[0], min(key[1], self.opened.lengths[key[0]] - 1)
        if key[0] != self._surveyed:  # A survey takes a second, and the first one a minute to compile.
            self._set_controls()
            self.worker.submit("Reading", partial(picture.bare, self.opened, self.key), self._show, kind="bare")
        self.refresh()

    def refresh(self, trial: np.ndarray | None = None) -> None:
        """Measure the frame, with a correction that is being painted if there is one."""
        inspect = partial(self.opened.inspect, *self.key, *([] if trial is None else [trial]))
        job = partial(picture.measured, self.opened, self.key, inspect)
        self.worker.submit("Measuring", job, self._show, kind="frame")

    def _show(self, new: Picture) -> None:
        self.picture = new
        if new.key == self.key:  # Only now, so that the window is painted once.
            self._set_controls()
        if new.found:
            self._surveyed = new.key[0]
            self._fit_legend(list(new.strokes))
        self.layers.show(new, self._hidden())
        self.numbers.setText("\n".join([new.title, *new.numbers]))
        self.cautions.say(*new.cautions, caution=True)
        self.shown.emit()

    def _set_controls(self) -> None:
        self.condition.setCurrentText(self.key[0])
        for control in (self.slider, self.number):
            control.blockSignals(True)
            control.setMaximum(self.opened.lengths[self.key[0]] - 1)
            control.setValue(self.key[1])
            control.blockSignals(False)

    def _show_lines(self) -> None:
        if self.picture:
            self.layers.show_lines(self.picture, self._hidden())

    def _hidden(self) -> set[str]:
        return {name for name, box in self.keys.items() if not box.isChecked()}

    def _fit_legend(self, names: list[str]) -> None:
        for name in names:
            if name not in self.keys:
                box = QCheckBox(MARKS[name].legend)
                box.setChecked(True)
                box.setIcon(_sign(MARKS[name]))
                box.toggled.connect(lambda _: self._show_lines())
                self._legend.addWidget(box, *divmod(len(self.keys), 2))
                self.keys[name] = box
        for name, box in self.keys.items():
            box.setVisible(name in names)


def _sign(mark: Mark) -> QIcon:
    pixmap = QPixmap(32, 32)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(mark.color), 4, Qt.PenStyle.DotLine if mark.dashed else Qt.PenStyle.SolidLine))
        if mark.ring:
            painter.drawEllipse(4, 4, 24, 24)
        else:
            painter.drawLine(0, 16, 32, 16)
    return QIcon(pixmap)
