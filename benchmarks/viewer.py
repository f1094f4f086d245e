"""Time the viewer on simulated frames of 1376 x 1040 pixels: opening 37,000 of them, and the step to the next.

    xvfb-run -s "-screen 0 1280x800x24" python benchmarks/viewer.py [--long]

A step is the CPU time of all threads, from the key to the painted window. Without a graphics card, Mesa's threads do
that card's work, so their share is shown apart. The peer is napari alone, which steps through the same frames from
memory, with no outlines. The campaign is links to 32 frames. With --long, all of it is measured first, which takes
some minutes; else the results are those of the 32.
"""

import argparse
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import napari
import numpy as np
import psutil
from qtpy.QtCore import QEventLoop, QTimer
from qtpy.QtWidgets import QApplication

import plif
from plif import simulate
from plif.api.viewing import open_for_viewing
from plif.io.frames import Recipe
from plif.viewer.panel import Panel
from plif.viewer.window import open_window

STEPS, FRAMES, WINDOW = 25, 37_000, (1280, 800)


def link_campaign(files: list[Path], folder: Path, conditions: int) -> Path:
    for number in range(FRAMES):
        link = folder / f"run{number % conditions + 1}" / f"B{number // conditions:05}{files[0].suffix}"
        link.parent.mkdir(parents=True, exist_ok=True)
        link.hardlink_to(files[number // conditions % len(files)])
    return folder


def settle(panel: Panel | None = None) -> None:
    """Sleep in Qt's loop until the work is done, and then until the window is painted."""
    while panel and not panel.worker.idle:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    loop = QEventLoop()
    QTimer.singleShot(150, loop.quit)
    loop.exec()


def mesa_s() -> float:
    """From Linux's scheduler, in which Mesa's threads go by their name."""
    threads = [task for task in Path("/proc/self/task").glob("*") if "llvmpipe" in (task / "comm").read_text()]
    return sum(int((task / "schedstat").read_text().split()[0]) for task in threads) / 1e9


def time_steps(name: str, step: Callable[[], object], panel: Panel | None = None) -> float:
    times = []
    for _ in range(STEPS + 1):
        mesa, start = mesa_s(), time.process_time()
        step()
        settle(panel)
        times.append((time.process_time() - start, mesa_s() - mesa))
    whole, drawing = np.array(times[1:]).T
    print(
        f"{name:28} {np.median(whole):.3f} s (slowest {whole.max():.3f}); "
        f"without Mesa's threads {np.median(whole - drawing):.3f} s (slowest {(whole - drawing).max():.3f})"
    )
    return statistics.median(whole)


def time_opening(name: str, panel: Panel, calib: Path | None, path: Path) -> None:
    with mock.patch.object(Recipe, "counts", autospec=True, side_effect=Recipe.counts) as reads:
        memory, start = psutil.Process().memory_info().rss, time.process_time()
        opened = open_for_viewing(calib, path)
        panel.load(opened)
        settle(panel)
        assert panel.view and panel.view.picture and panel.view.picture.found
        print(
            f"{name:28} {sum(opened.lengths.values()):,} frames open in {time.process_time() - start:.1f} s, with "
            f"{reads.call_count} read and {(psutil.Process().memory_info().rss - memory) / 1e6:+.0f} MB"
        )


def main(folder: Path, long: bool) -> None:
    scene = simulate.sample_scenes()["air1000_water25"]
    simulate.campaign(folder, simulate.Rig(shape=(1040, 1376)), {"run": scene}, n_frames=32, file_format="bmp")
    files, calib = sorted((folder / "frames/run").iterdir()), folder / "calibration.json"
    plif.save_calibration(plif.calibrate(folder / "calib"), calib)
    many, one = (link_campaign(files, folder / name, count) for name, count in (("many", 37), ("one", 1)))
    results = plif.run(calib, many if long else folder / "frames", folder / "results", progress=False)

    panel = open_window(open_for_viewing(calib, folder / "frames"))
    panel.viewer.window.resize(*WINDOW)
    settle(panel)
    time_opening("One folder", panel, calib, one)
    time_opening("37 folders", panel, calib, many)
    before = time_steps("Next frame, before a run", lambda: panel.view.step(1), panel)
    time_opening("Results", panel, None, results.path)
    after = time_steps("Next frame, after a run", lambda: panel.view.step(1), panel)
    panel.viewer.close()

    viewer = napari.Viewer()
    viewer.add_image(np.stack(list(plif.open_frames(folder / "frames/run"))))
    viewer.window.resize(*WINDOW)
    viewer.dims.set_current_step(0, 0)
    settle()
    peer = time_steps("napari alone", lambda: viewer.dims.set_current_step(0, viewer.dims.current_step[0] + 1))
    print(f"Over napari alone: {before / peer:.2f} before a run, {after / peer:.2f} after it")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--long", action="store_true")
    warnings.simplefilter("ignore", plif.PlifWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), parser.parse_args().long)
