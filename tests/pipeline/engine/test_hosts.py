"""A scheduler and two workers on three hosts, which are network namespaces that reach only each other."""

import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest
import tifffile

from plif import simulate

PATIENCE_S = 400
NET = "192.0.2"  # set aside for examples

# The first worker to open so many frames is past a survey. It gives its name, and waits to be cut off.
VOLUNTEER = """
import itertools, os, sys, time
count = itertools.count()
def volunteer(event, arguments):
    if event == "open" and str(arguments[0]).endswith((".bmp", ".tif")) and next(count) == {opened}:
        try:
            os.symlink({host!r}, "volunteer")
        except FileExistsError:
            return
        while not os.path.exists("cut"):
            time.sleep(0.05)
sys.addaudithook(volunteer)
"""
RUN = """
import sys
from pathlib import Path
from plif import Settings
from plif.api.progress import show_progress
from plif.pipeline.film.stages import FilmStages
from plif.pipeline.piv.stages import PivStages
from plif.pipeline.skeleton import Request, run_stages
kind, frames, out, *scheduler = sys.argv[1:]
settings = Settings(calibration={"pixel_size_mm": 0.005}, piv={"dt_s": 50e-6})
where = (None, scheduler[0]) if scheduler else (1, None)
with show_progress(True) as shown:
    stages = {"film": FilmStages, "piv": PivStages}[kind](lambda *_: None)
    run_stages(Request(None, Path(frames), Path(out), settings, *where, shown), stages)
"""


class Hosts:
    """Host 1 has the switch, the scheduler and the client."""

    def __init__(self, folder):
        self.folder, self.processes, self.made = folder, {}, []
        self.names = {number: f"plif-{secrets.token_hex(4)}-{number}" for number in (1, 2, 3)}

    def ip(self, number, words):
        subprocess.run(["ip", "-n", self.names[number], *words.split()], check=True, capture_output=True)

    def build(self):
        for number, name in self.names.items():
            subprocess.run(["ip", "netns", "add", name], check=True, capture_output=True)
            self.made.append(name)
            self.ip(number, "link set lo up")
            if number == 1:
                self.ip(1, "link add eth0 type bridge")
            else:
                self.ip(1, f"link add port{number} type veth peer name eth0 netns {name}")
                self.ip(1, f"link set port{number} master eth0 up")
            self.ip(number, f"address add {NET}.{number}/24 dev eth0")
            self.ip(number, "link set eth0 up")

    def start(self, name, number, *arguments):
        command = ["ip", "netns", "exec", self.names[number], sys.executable, *map(str, arguments)]
        variables = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(command, cwd=self.folder, env=variables, stdout=log, stderr=log)
        return self.processes[name]

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def wait(self, done, name):
        end = time.monotonic() + PATIENCE_S
        while not done():
            assert time.monotonic() < end, self.log(name)
            assert self.processes[name].poll() is None or done(), self.log(name)
            time.sleep(0.1)

    def close(self):
        for process in self.processes.values():
            process.kill()
            process.wait()
        for name in self.made:
            subprocess.run(["ip", "netns", "delete", name], check=True)


@pytest.fixture
def hosts(tmp_path):
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    hosts = Hosts(tmp_path)
    try:
        try:
            hosts.build()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made: {error.stderr.decode()}")
        yield hosts
    finally:
        hosts.close()


def seeded(folder):
    rig = simulate.Rig(shape=(96, 192), wall="bottom", pixel_size_mm=0.005, blur_px=0.6, refraction=False)
    scene = simulate.Scene(thickness_mm=0.25, variation=0.05, brightness=0.3)
    folder.mkdir()
    pairs = list(simulate.film_pairs(rig, scene, 8, dt_s=50e-6, interface_velocity_m_s=0.8))
    for number, pair in enumerate(5 * pairs):
        tifffile.imwrite(folder / f"{number}_a.tif", pair.a)
        tifffile.imwrite(folder / f"{number}_b.tif", pair.b)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "opened"), [("film", 90), ("piv", 50)])
def test_a_host_that_is_cut_off_changes_no_byte(hosts, original, tmp_path, monkeypatch, kind, opened):
    frames, address = original / "frames" if kind == "film" else seeded(tmp_path / "seeded"), f"tcp://{NET}.1:8786"
    monkeypatch.setattr(sys, "argv", ["", kind, str(frames), str(tmp_path / "alone")])
    exec(RUN, {})
    quiet = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    hosts.start("scheduler", 1, "-m", "distributed.cli.dask_scheduler", "--host", f"{NET}.1", *quiet)
    hosts.wait(lambda: "Scheduler at" in hosts.log("scheduler"), "scheduler")
    for name in "23":
        (tmp_path / f"host{name}.py").write_text(VOLUNTEER.format(opened=opened, host=name))
        flags = ("--host", f"{NET}.{name}", "--nthreads", 1, "--no-nanny", "--preload", f"host{name}.py", *quiet)
        hosts.start(name, int(name), "-m", "distributed.cli.dask_worker", address, *flags)
    hosts.wait(lambda: all("Registered to" in hosts.log(name) for name in "23"), "2")

    run = hosts.start("run", 1, "-c", RUN, kind, frames, tmp_path / "shared", address)
    hosts.wait((tmp_path / "volunteer").is_symlink, "run")
    lost = (tmp_path / "volunteer").readlink()
    hosts.ip(1, f"link set port{lost} nomaster")  # Its packets vanish, and nobody is told.
    (tmp_path / "cut").touch()
    hosts.wait(lambda: run.poll() == 0, "run")

    assert f"at tcp://{NET}.{lost}:" in hosts.log("run")
    alone, shared = ({p.name: p.read_bytes() for p in (tmp_path / out).glob("*.csv")} for out in ("alone", "shared"))
    assert alone["frames.csv" if kind == "film" else "pairs.csv"].count(b"\n") > 40
    assert shared == alone
