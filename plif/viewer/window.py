"""Opening napari, and saying why it cannot be opened."""

import os
import subprocess
import sys
from importlib.util import find_spec
from typing import TYPE_CHECKING

from plif.errors import InputError

if TYPE_CHECKING:
    from plif.api.viewing import AfterRun, BeforeRun
    from plif.viewer.panel import Panel

_QT_BINDINGS = ("PySide6", "PyQt6", "PyQt5")  # ours, or that of a napari which was there before
_INSTEAD = "or use `plif inspect`, which draws a frame into a file"
# In another process, as Qt ends one that cannot reach a screen.
_PROBE = """
import os
from qtpy import QtCore, QtGui
QtCore.qInstallMessageHandler(lambda kind, *_: kind == QtCore.QtMsgType.QtFatalMsg and os._exit(1))
application = QtGui.QGuiApplication([])
os._exit(0 if QtGui.QOpenGLContext().create() else 1)
"""


def check_viewer() -> None:
    if not (find_spec("napari") and any(map(find_spec, _QT_BINDINGS))):
        raise InputError("plif view needs the extra plif[viewer], so install it with: pip install napari PySide6")
    if sys.platform != "linux":
        return
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError(f"plif view needs a display, so run it on a desktop or through `ssh -X`, {_INSTEAD}.")
    if subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode:
        raise InputError(
            "Qt cannot open an OpenGL window on this display, so check DISPLAY and install Qt's libraries "
            f"(docs/viewer.md names them), {_INSTEAD}."
        )


def open_window(opened: "BeforeRun | AfterRun") -> "Panel":
    """The window, which answers once Qt's loop runs."""
    import napari

    from plif.viewer.panel import Panel

    viewer = napari.Viewer(title="plif")
    panel = Panel(viewer)
    viewer.window.add_dock_widget(panel, name="plif", area="right")
    panel.load(opened)
    return panel


def show(opened: "BeforeRun | AfterRun") -> None:
    """Returns when the window is closed."""
    import napari

    open_window(opened)
    napari.run()
