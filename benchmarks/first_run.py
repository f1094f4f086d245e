"""How much longer the first run of the sample takes than a later one, by the wall clock.

    python benchmarks/first_run.py            on a machine that does nothing else
    python benchmarks/first_run.py --list     write plif/kernels.json anew, after a kernel's arguments have changed

Each run is a new process and a new results folder. The first has an empty cache of compiled kernels.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

SAMPLE = Path(__file__).resolve().parents[1] / "sample_data"


def timed(out: Path) -> tuple[float, float]:
    """Seconds by the clock, and of CPU."""
    command = [sys.executable, "-m", "plif", "run", SAMPLE / "calib", SAMPLE / "frames", "-o", out]
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - start, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(scratch: Path) -> None:
    first, *later = (timed(scratch / f"results{number}") for number in range(4))
    usual = statistics.median_low(later)
    for name, (clock_s, cpu_s) in (("The first run", first), ("A later run", usual)):
        print(f"{name}: {clock_s:.1f} s, and {cpu_s:.1f} s of CPU")
    print(f"The first takes {first[0] / usual[0]:.2f} times as long")


def write_list(scratch: Path) -> None:
    """Run each kind, and note what it compiles. The sample's kernels come first, the slowest at their head."""
    import numpy as np
    from numba.core import event

    import plif
    from plif import _kernel_list, simulate

    rig = simulate.Rig(shape=(128, 256), wall="bottom", pixel_size_mm=0.005, blur_px=0.6, refraction=False)
    scene = simulate.Scene(thickness_mm=0.3, variation=0.05, brightness=0.3)
    (seeded := scratch / "seeded").mkdir()
    for number, pair in enumerate(simulate.film_pairs(rig, scene, 2, dt_s=50e-6, interface_velocity_m_s=0.8)):
        np.save(seeded / f"{number}_a.npy", pair.a)
        np.save(seeded / f"{number}_b.npy", pair.b)
    options = {"workers": 1, "progress": False}
    runs = [
        ("film", lambda: plif.run(SAMPLE / "calib", SAMPLE / "frames", scratch / "sample", **options)),
        ("film", lambda: plif.run(None, SAMPLE / "frames", scratch / "plain", pixel_size_mm=0.005, **options)),
        ("piv", lambda: plif.run_piv(None, seeded, scratch / "piv", dt_s=50e-6, pixel_size_mm=0.005, **options)),
    ]

    class Timer(event.Listener):
        """Notes the kernels that Python calls, and not those within them."""

        def __init__(self) -> None:
            self.starts: list[float] = []
            self.costs: dict[str, float] = {}

        def on_start(self, _: event.Event) -> None:
            self.starts.append(time.process_time())

        def on_end(self, ended: event.Event) -> None:
            cost, function = time.process_time() - self.starts.pop(), ended.data["dispatcher"].py_func
            if not self.starts and function.__module__.startswith("plif."):
                entry = [f"{function.__module__}:{function.__name__}", *map(_kernel_list.encode, ended.data["args"])]
                self.costs[json.dumps(entry)] = cost

    lines: dict[str, list[str]] = {}
    warnings.simplefilter("ignore", plif.PlifWarning)
    for kind, run in runs:
        with event.install_listener("numba:compile", timer := Timer()):
            run()
        lines[kind] = lines.get(kind, []) + sorted(timer.costs, key=timer.costs.__getitem__, reverse=True)
    parts = (f'"{kind}": [\n' + ",\n".join(entries) + "\n]" for kind, entries in lines.items())
    _kernel_list.FILE.write_text("{\n" + ",\n".join(parts) + "\n}\n", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--list", action="store_true")
    work = write_list if parser.parse_args().list else compare
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(scratch, "kernels"))
        work(Path(scratch))


if __name__ == "__main__":
    main()
