"""Make docs/pictures/viewer.png from the simulated sample. It needs the extra ``viewer`` and a display:

xvfb-run -s "-screen 0 1280x900x24" python docs/make_viewer_picture.py
"""

import tempfile
import time
import warnings
from pathlib import Path

from qtpy.QtWidgets import QApplication

import plif
from plif.api.viewing import AfterRun
from plif.viewer.panel import Panel
from plif.viewer.window import open_window

DOCS = Path(__file__).parent
SAMPLE = DOCS.parent / "sample_data"


def settle(panel: Panel) -> None:
    idle_turns = 0
    while idle_turns < 50:
        QApplication.processEvents()
        time.sleep(0.01)
        idle_turns = (idle_turns + 1) * panel.worker.idle


if __name__ == "__main__":
    warnings.simplefilter("ignore", plif.PlifWarning)
    with tempfile.TemporaryDirectory() as folder:
        results = plif.run(SAMPLE / "calib", SAMPLE / "frames", Path(folder) / "results")
        panel = open_window(AfterRun(results))
        panel.viewer.window.resize(1200, 800)
        row = results.frames.loc[results.frames.query("condition == 'air1000_water25'").droplet_count.idxmax()]
        panel.view.go((row.condition, int(row.frame)))
        settle(panel)
        panel.viewer.reset_view()
        settle(panel)
        (DOCS / "pictures").mkdir(exist_ok=True)
        panel.window().grab().save(str(DOCS / "pictures/viewer.png"))
