import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from plif.viewer import window


@pytest.fixture
def display():
    """An X server of our own."""
    if not (find_spec("napari") and find_spec("PySide6") and shutil.which("Xvfb")):
        (pytest.fail if os.environ.get("PLIF_NEEDS_VIEWER") else pytest.skip)("needs the extra viewer, and Xvfb")
    call = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x900x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


@pytest.mark.slow
def test_from_opening_the_sample_to_a_correction_in_the_summary(display, root, tmp_path):
    """In another process, as Qt cannot leave a display again."""
    own = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "XDG_CONFIG_HOME": str(tmp_path / "config")}
    call = [sys.executable, Path(__file__).with_name("user.py"), root / "sample_data", tmp_path]
    ended = subprocess.run(call, env=os.environ | own, capture_output=True, text=True, timeout=1200)
    assert (ended.returncode, ended.stdout) == (0, "All done\n"), ended.stderr
    assert "Traceback" not in ended.stderr


def test_without_the_extra_one_sentence_says_what_to_do(command, monkeypatch):
    monkeypatch.setattr(window, "find_spec", lambda name: None)
    ended = command("view", "frames")
    assert (ended.status, ended.err.count("\n")) == (2, 1)
    assert "pip install napari PySide6" in ended.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(("display", "remedy"), [("", "ssh -X"), ("no display", "check DISPLAY")])
def test_without_a_display_one_sentence_says_what_to_do(command, monkeypatch, display, remedy):
    monkeypatch.setattr(window, "find_spec", lambda name: True)
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    ended = command("view", "frames")
    assert (ended.status, ended.err.count("\n")) == (2, 1)
    assert remedy in ended.err
