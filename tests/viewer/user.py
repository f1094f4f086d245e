"""A user at the real viewer, with mouse and keys. test_viewer.py starts it on a display of its own.

python user.py SAMPLE_DATA FOLDER
"""

import shutil
import sys
import time
import warnings
from pathlib import Path

import napari
import npe2
import numpy as np
import pandas as pd
from PIL import Image
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QFileDialog, QMessageBox, QPushButton

import plif
import plif.viewer
from plif.cli import main
from plif.viewer.after_run import AfterRunTools
from plif.viewer.layers import PAUSE_MS
from plif.viewer.panel import Panel

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, viewer, panel):
        self.viewer, self.panel, self.canvas = viewer, panel, viewer.window._qt_viewer.canvas.native

    def wait(self, until=lambda: True, pause_ms=50):
        """Until the viewer has been idle for a moment."""
        give_up, last = time.monotonic() + 600, time.monotonic()
        while time.monotonic() < last + pause_ms / 1000:
            assert time.monotonic() < give_up, self.panel.message.text()
            QApplication.processEvents()
            time.sleep(0.01)
            if not (self.panel.worker.idle and until()):
                last = time.monotonic()

    def button(self, text):
        (found,) = [one for one in self.panel.findChildren(QPushButton) if one.text() == text and one.isVisible()]
        return found

    def press(self, text):
        assert self.button(text).isEnabled(), text
        QTest.mouseClick(self.button(text), LEFT)
        self.wait()

    def place(self, x_px, y_px):
        camera = self.viewer.scene.camera
        y, x = (np.array([y_px, x_px]) - camera.center[1:]) * camera.zoom
        return QPoint(round(x + self.canvas.width() / 2), round(y + self.canvas.height() / 2))

    def drag(self, first, *others):
        places = [self.place(*point) for point in (first, *others)]
        QTest.mousePress(self.canvas, LEFT, pos=places[0])
        for place in places[1:]:
            QTest.qWait(50)  # napari drops moves that follow each other faster
            QTest.mouseMove(self.canvas, place)
        QTest.qWait(50)
        QTest.mouseRelease(self.canvas, LEFT, pos=places[-1])
        self.wait(pause_ms=2 * PAUSE_MS)

    @property
    def found(self):
        return self.panel.view.picture.found


def set_up(user):
    """Returns a frame as it was shown with the settings that were saved."""
    first = user.found
    QTest.keyClick(user.canvas, Qt.Key.Key_Right)
    user.wait()
    assert (first.frame, user.found.frame) == (0, 1)
    np.testing.assert_array_equal(user.viewer.layers["frame"].data, plif.open_frames(FRAMES)[1])
    assert f"{user.found.thickness_mm:.4f}" in user.panel.view.numbers.text()
    screen = user.viewer.screenshot(flash=False)[..., :3]
    assert (abs(screen - np.array([0xD5, 0x5E, 0])).max(axis=2) < 8).sum() > 200, "no interface is drawn"

    wall = user.panel.view.picture.strokes["wall"][[3, 28], 0, ::-1]
    user.press("Click the wall")
    for point in wall:
        user.drag(point)
    assert user.found.calibration.wall_source == "user"
    user.press("Paint the region")
    user.drag((100, 200))
    user.press("Clear the region")
    user.press("Paint the region")
    user.drag((20, 20), (20, 60))
    assert len(user.panel.view.picture.strokes["left out"])
    user.panel.tools.limits["min_bubble_diameter_mm"].setValue(5)
    user.wait(pause_ms=2 * PAUSE_MS)
    assert user.found.bubbles.empty
    assert not user.viewer.window._qt_window.close(), "unsaved settings were dropped"

    shown = user.found
    QFileDialog.getSaveFileName = lambda *_: (str(FOLDER / "settings.toml"), "")
    QFileDialog.getExistingDirectory = lambda *_: str(RESULTS)
    user.press("Save and run...")
    user.wait(lambda: isinstance(user.panel.tools, AfterRunTools) or "stopped" in user.panel.message.text())
    settings = plif.load_settings(FOLDER / "settings.toml")
    np.testing.assert_allclose(settings.calibration.wall_px, wall, atol=1)
    region = np.array(Image.open(settings.film.ignore_mask))
    assert region[40, 20] and not region[100:].any()
    return shown


def correct(user):
    before, frames = (RESULTS / "summary.csv").read_text(), pd.read_csv(RESULTS / "frames.csv")
    mean_mm = plif.open_results(RESULTS).summary.mean_thickness_mm[0]
    user.press("Thickest")
    found = user.found
    assert found.frame == frames.thickness_mm.idxmax()
    user.press("Paint a correction")
    edge = max(found.segmentation.interface_px, key=len)
    user.drag(*edge[len(edge) // 4 : len(edge) // 2 : max(len(edge) // 20, 1)])
    painted_mm = user.found.thickness_mm
    assert painted_mm > found.thickness_mm
    QTest.keyClick(user.canvas, Qt.Key.Key_Right)
    assert user.panel.view.key[1] == found.frame, "the painting was left"
    assert not (RESULTS / "corrections").exists()
    user.press("Save correction")
    assert (RESULTS / "summary.csv").read_text() == before

    QTest.mouseClick(user.button("Make the report again"), LEFT)
    turns = 0
    while not user.panel.worker.idle:
        QApplication.processEvents()
        time.sleep(0.01)
        turns += 1
    assert turns > 10, "the report froze the window"
    after = plif.open_results(RESULTS)
    assert after.frames.query("corrected")[["frame", "thickness_mm"]].to_numpy().tolist() == [[found.frame, painted_mm]]
    gain_mm = (painted_mm - found.thickness_mm) / after.summary.n_used[0]
    assert abs(after.summary.mean_thickness_mm[0] - mean_mm - gain_mm) < 0.1 * gain_mm
    assert user.found.corrected and not user.found.warnings

    user.press("Undo correction")
    assert user.found.thickness_mm == found.thickness_mm
    user.press("Exclude frame")
    assert pd.read_csv(RESULTS / "exclusions.csv").source.tolist() == [found.source]
    assert user.button("Include frame")


def from_the_menu(viewer):
    """napari hands a plug-in a guarded viewer, and no paths."""
    manager = npe2.PluginManager.instance()
    if "plif" not in manager:  # as in a checkout that is not installed
        manager.register(npe2.PluginManifest.from_file(Path(plif.viewer.__file__).with_name("napari.yaml")))
    user = User(viewer, viewer.window.add_plugin_dock_widget("plif")[1])
    user.wait()
    user.panel.form.places["path"].setText(str(FRAMES))
    user.press("Open")
    assert "have no scale" in user.panel.message.text()
    user.panel.form.places["path"].setText(str(RESULTS))
    user.press("Open")
    user.press("Paint a correction")
    assert [layer.name for layer in viewer.layers] == ["frame", "correction", "outlines"]


def work():
    viewer = napari.current_viewer()
    viewer.window.resize(1100, 800)
    user = User(viewer, viewer.window._qt_window.findChild(Panel))
    user.wait()
    viewer.reset_view()
    shown = set_up(user)
    row = plif.open_results(RESULTS).frames.iloc[shown.frame]
    assert shown.thickness_mm == row.thickness_mm and row.bubble_count == 0
    correct(user)
    viewer.window.remove_dock_widget(user.panel)
    viewer.layers.clear()
    from_the_menu(viewer)
    assert viewer.window._qt_window.close()
    print("All done")


if __name__ == "__main__":
    SAMPLE, FOLDER = map(Path, sys.argv[1:])
    FRAMES, RESULTS = FOLDER / "frames", FOLDER / "results"
    FRAMES.mkdir()
    for path in sorted((SAMPLE / "frames/air1000_water25").iterdir())[:10]:
        shutil.copy(path, FRAMES)
    (FOLDER / "rig.toml").write_text("[rig]\npipe_diameter_mm = 26.15\n")
    warnings.simplefilter("error", FutureWarning)  # as napari announces what a plug-in must give up
    QMessageBox.question = lambda *_: QMessageBox.StandardButton.No
    napari.run = work
    sys.argv = ["plif", "--debug", "view", str(SAMPLE / "calib"), str(FRAMES), "--config", str(FOLDER / "rig.toml")]
    main()
