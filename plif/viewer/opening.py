"""The form that asks for what ``plif view`` takes as arguments."""

from functools import partial
from typing import Any

from qtpy.QtWidgets import QDoubleSpinBox, QFileDialog, QLabel, QLineEdit, QVBoxLayout, QWidget

from plif.viewer.controls import button, row

PLACES = {
    "path": "Frames, or a results folder",
    "calib": "Target or calibration.json",
    "settings": "Settings file",
    "frames": "Frames of the results, if they have moved",
}
LENGTHS = {"dot_spacing_mm": "Dot spacing (mm)", "pixel_size_mm": "Pixel size (mm)"}


class OpeningForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.places = {key: QLineEdit() for key in PLACES}
        for key, line in self.places.items():
            kinds = {"settings": ["File"]}.get(key, ["Folder", "File"])
            layout.addWidget(QLabel(PLACES[key]))
            layout.addWidget(row(line, *(button(kind, partial(self._browse, key, kind)) for kind in kinds)))
        self.lengths = {key: QDoubleSpinBox() for key in LENGTHS}
        for key, box in self.lengths.items():
            box.setDecimals(6)
            box.setSpecialValueText("not given")
            layout.addWidget(row(QLabel(LENGTHS[key]), box))

    def arguments(self) -> dict[str, Any]:
        """Those of ``open_for_viewing``; None where nothing is given."""
        places = {key: line.text().strip() or None for key, line in self.places.items()}
        return places | {key: box.value() or None for key, box in self.lengths.items()}

    def _browse(self, key: str, kind: str) -> None:
        if kind == "Folder":
            name = QFileDialog.getExistingDirectory(self, PLACES[key])
        else:
            name, _ = QFileDialog.getOpenFileName(self, PLACES[key])
        if name:
            self.places[key].setText(name)
