"""The tools before a run: the wall, the region to ignore, a few settings, and saving them."""

import shlex
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_args

import napari
import numpy as np
from qtpy.QtCore import QProcess, Signal
from qtpy.QtWidgets import QComboBox, QDoubleSpinBox, QFileDialog, QLabel, QVBoxLayout, QWidget

from plif.api.viewing import BeforeRun
from plif.report import style
from plif.settings import Settings
from plif.settings.base import WallSide
from plif.settings.film import FilmSettings
from plif.viewer.controls import Text, button, group, row
from plif.viewer.frames import FrameView
from plif.viewer.layers import after_pause

FOUND = "found by plif"
POINT_SCREEN_PX = 10
# By key under [film]: the label, the least and the greatest value, and a step.
LIMITS = {
    "min_droplet_contrast": ("Droplet contrast", 0.001, 2.0, 0.02),
    "min_bubble_contrast": ("Bubble contrast", 0.001, 0.999, 0.05),
    "min_droplet_diameter_mm": ("Droplet diameter (mm)", 0.0, 100.0, 0.01),
    "min_bubble_diameter_mm": ("Bubble diameter (mm)", 0.0, 100.0, 0.01),
}


class BeforeRunTools(QWidget):
    finished = Signal(object)
    """With the folder of a run that was started here."""

    def __init__(self, opened: BeforeRun, view: FrameView, message: Text) -> None:
        super().__init__()
        self.opened, self.view, self.message = opened, view, message
        self._given = self._tried = self._saved = opened.trial.settings
        self._tried_region = self._saved_region = opened.trial.references.get("ignore")
        self._pause = after_pause(self, self._try)
        self.region: napari.layers.Labels | None = None
        points = np.reshape(self._given.calibration.wall_px or (), (-1, 2))[:, ::-1]
        self.points = napari.layers.Points(
            points, ndim=2, name="wall points", symbol="cross", face_color=style.SKY, border_width=0
        )
        self.points.events.data.connect(lambda _: self._pause.start())
        self.process = QProcess(self)
        self.process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
        self.process.readyRead.connect(self._show_progress)
        self.process.finished.connect(self._run_ended)
        self._build()

    def _build(self) -> None:
        self.side = QComboBox()
        self.side.addItems([FOUND, *get_args(WallSide)])
        self.side.setCurrentText(self._given.calibration.wall or FOUND)
        self.side.currentTextChanged.connect(lambda _: self._pause.start())
        self.limits = {key: self._limit(key) for key in LIMITS}
        self._first_limits = {key: box.value() for key, box in self.limits.items()}
        wall = row(button("Click the wall", self._click_wall), button("Clear the points", self._clear_wall))
        region = row(button("Paint the region", self._paint_region), button("Clear the region", self._clear_region))
        limits = [row(QLabel(LIMITS[key][0]), box) for key, box in self.limits.items()]
        self._run_button = button("Save and run...", self._run)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(group("Wall", row(QLabel("Side"), self.side), wall))
        layout.addWidget(group("Region to ignore", region))
        layout.addWidget(group("The least that counts", *limits))
        layout.addWidget(row(button("Save settings...", self._save), self._run_button))

    def _limit(self, key: str) -> QDoubleSpinBox:
        box, (_, low, high, step) = QDoubleSpinBox(), LIMITS[key]
        box.setDecimals(3)
        box.setRange(low, high)
        box.setSingleStep(step)
        box.setValue(getattr(self._given.film, key))
        box.setToolTip(f"{key}: {FilmSettings.model_fields[key].description}")
        box.valueChanged.connect(lambda _: self._pause.start())
        return box

    @property
    def unsaved(self) -> str:
        """What would be lost if this were closed."""
        if self.process.state() != QProcess.ProcessState.NotRunning:
            return "A run is under way, and would stop."
        same = self._settings() == self._saved and _alike(self._region(), self._saved_region)
        return "" if same else "The changed settings are not saved."

    def leave(self) -> None:
        self._pause.stop()
        self.process.blockSignals(True)
        self.process.kill()  # Safe: a run carries on from its checkpoints.
        self.process.waitForFinished()
        self.view.layers.remove(self.points, self.region)

    def _settings(self) -> Settings:
        """Those that were given, with only the keys that were changed here."""
        points = tuple(dict.fromkeys((round(float(x), 2), round(float(y), 2)) for y, x in self.points.data))
        side = self.side.currentText()
        wall = {"wall": None if side == FOUND else side, "wall_px": points if len(points) > 1 else None}
        sections: dict[str, dict[str, Any]] = {
            "calibration": {key: v for key, v in wall.items() if v != getattr(self._given.calibration, key)},
            "film": {key: box.value() for key, box in self.limits.items() if box.value() != self._first_limits[key]},
        }
        return self._given.replace(**{name: keys for name, keys in sections.items() if keys})

    def _region(self) -> np.ndarray | None:
        return self._saved_region if self.region is None else self.region.data > 0

    def _try(self) -> None:
        settings, region = self._settings(), self._region()
        if settings != self._tried or not _alike(region, self._tried_region):
            self._tried, self._tried_region = settings, region
            job = partial(self.opened.change, settings, region)
            self.view.worker.submit("Trying the settings", job, self._tried_out, kind="settings")

    def _tried_out(self, _: None) -> None:
        self.message.say()
        self.view.refresh()

    def _click_wall(self) -> None:
        self.points.size = self.points.current_size = POINT_SCREEN_PX / self.view.layers.viewer.scene.camera.zoom
        self.view.layers.hand(self.points, "add")
        self.message.say("Zoom in, and click two or more points on the wall, far apart.")

    def _clear_wall(self) -> None:
        self.points.data = np.empty((0, 2))

    def _paint_region(self) -> None:
        self.view.layers.hand(self._region_layer(), "paint")
        self.message.say("Paint over what is to be ignored in every frame.")

    def _clear_region(self) -> None:
        layer = self._region_layer()
        layer.data = np.zeros_like(layer.data)
        self._pause.start()

    def _region_layer(self) -> napari.layers.Labels:
        if self.region is None:
            shape = self.opened.trial.inputs.frames[self.view.key[0]].shape
            labels = np.zeros(shape, np.uint8) if self._saved_region is None else self._saved_region.astype(np.uint8)
            self.region = self.view.layers.paintable(labels, "ignore", {1: style.PURPLE}, self._pause.start)
        return self.region

    def _save(self, then: Callable[[list[str]], object] | None = None) -> None:
        start = str(self.opened.path.parent / "settings.toml")
        name, _ = QFileDialog.getSaveFileName(self, "Save the settings", start, "Settings (*.toml)")
        if not name:
            return
        path, settings, region = Path(name), self._settings(), self._region()

        def save() -> list[str]:
            self.opened.change(settings, region)
            return self.opened.save(path)

        def saved(arguments: list[str]) -> None:
            self._saved, self._saved_region = settings, region
            join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
            self.message.say("Saved. To run with these settings:", join(["plif", *arguments]))
            if then:
                then(arguments)

        self.view.worker.submit("Saving", save, saved)

    def _run(self) -> None:
        self._save(self._start)

    def _start(self, arguments: list[str]) -> None:
        """In a process of its own, which uses every core and can be stopped."""
        title = "A new or empty folder for the results"
        if name := QFileDialog.getExistingDirectory(self, title, str(self.opened.path.parent)):
            self._out, self._log = Path(name), b""
            self._run_button.setEnabled(False)
            self.process.start(sys.executable, ["-X", "utf8", "-m", "plif", *arguments, "-o", name])

    def _show_progress(self) -> None:
        self._log += self.process.readAll().data()
        self.message.say(self._last_line())

    def _run_ended(self, status: int, how: QProcess.ExitStatus) -> None:
        self._run_button.setEnabled(True)
        if status == 0 and how == QProcess.ExitStatus.NormalExit:
            self.finished.emit(self._out)
        else:
            self.message.say("The run has stopped.", self._last_line(), caution=True)

    def _last_line(self) -> str:
        return self._log.decode(errors="replace").strip().rpartition("\n")[2]


def _alike(a: np.ndarray | None, b: np.ndarray | None) -> bool:
    """No region is the same as an empty one."""
    return not np.any(np.not_equal(False if a is None else a, False if b is None else b))
