"""Small pieces that the panels share."""

from collections.abc import Callable
from html import escape

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGroupBox, QHBoxLayout, QLabel, QLayout, QPushButton, QSizePolicy, QVBoxLayout, QWidget

CAUTION = "#E8833A"  # legible in napari's dark theme and in its light one


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.clicked.connect(lambda *_: action())
    return made


def row(*widgets: QWidget) -> QWidget:
    return _filled(QWidget(), QHBoxLayout, widgets, 0)


def column(*widgets: QWidget) -> QWidget:
    return _filled(QWidget(), QVBoxLayout, widgets, 0)


def group(title: str, *widgets: QWidget) -> QWidget:
    return _filled(QGroupBox(title), QVBoxLayout, widgets, 6)


class Text(QLabel):
    """Lines that wrap, can be copied, and take no room while there are none."""

    def __init__(self, *lines: str) -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # A path must not widen the dock.
        self.setText("<br>".join(map(escape, lines)))

    def say(self, *lines: str, caution: bool = False) -> None:
        text = "<br>".join(escape(line) for line in lines if line)
        self.setText(f'<span style="color: {CAUTION}">{text}</span>' if caution and text else text)
        self.setHidden(not text)


def _filled(parent: QWidget, kind: type[QLayout], widgets: tuple[QWidget, ...], margin_px: int) -> QWidget:
    layout = kind(parent)
    layout.setContentsMargins(margin_px, 2 * margin_px, margin_px, margin_px)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget)
    return parent
