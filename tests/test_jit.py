import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import plif
from plif._jit import kernel, subroutine
from plif._kernel_list import FILE, listed_kernels

TRIAL = "from plif._jit import kernel\nfrom plif.limit import LIMIT\n@kernel\ndef limit():\n    return LIMIT\n"
CALL = "from plif.trial import limit; print(limit(), sum(limit.stats.cache_hits.values()))"


@pytest.fixture
def install(tmp_path):
    """A copy of the package, with a kernel that uses a constant of another file."""
    package = shutil.copytree(Path(plif.__file__).parent, tmp_path / "plif", ignore=shutil.ignore_patterns("__py*"))
    (package / "trial.py").write_text(TRIAL)

    def call(limit, before=""):
        (package / "limit.py").write_text(f"LIMIT = {limit}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        printed = subprocess.check_output([sys.executable, "-c", before + CALL], cwd=tmp_path, env=environment)
        return tuple(map(int, printed.split()))

    return call


def test_a_kernel_is_cached_until_any_source_changes(install, tmp_path):
    assert [install(1), install(1), install(2)] == [(1, 0), (1, 1), (2, 0)]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


@pytest.mark.parametrize("ending", [".nbi.tmp", ".nbc.tmp"])
def test_a_full_disk_costs_only_the_cache(install, ending):
    full = f"""
import sys
def refuse(event, arguments):
    if event == "open" and {ending!r} in str(arguments[0]):
        raise OSError({errno.ENOSPC}, "No space left")
sys.addaudithook(refuse)
"""
    assert [install(1), install(2, full), install(2)] == [(1, 0), (2, 0), (2, 0)]


def test_numba_still_compiles_subroutines_without_reference_counts():
    def first(values):
        view = values[1:]
        return view[0]

    bare, plain = subroutine(first), numba.njit(first)
    assert numba.njit(lambda values: bare(values) + plain(values))(np.arange(3.0)) == 2
    counting = [each.overloads[each.signatures[0]].target_context.enable_nrt for each in (bare, plain)]
    assert counting == [False, True], "numba's private option _nrt has changed: mend plif._jit.subroutine"


def test_a_kernel_without_a_file_runs_uncached():
    names = {}
    exec("def double(x):\n    return 2 * x", names)
    assert kernel(names["double"])(4) == 8


def test_the_list_of_kernels_is_that_of_the_sample(sample_results):
    entries = list(listed_kernels("film"))
    used = sum(signature in compiled.overloads for compiled, signature in entries)
    assert used >= 0.75 * len(json.loads(FILE.read_bytes())["film"]), "run benchmarks/first_run.py --list"


def test_processes_share_the_compiling(install, tmp_path):
    """While another process is at the kernel that we need, we compile the next, and then take ours from the cache."""
    (tmp_path / "plif/trial.py").write_text(TRIAL + "@kernel\ndef spare(x):\n    return x\n")
    listed = [["plif.trial:gone"], ["plif.trial:limit"], ["plif.trial:spare", "float32 2 C readonly"]]
    (tmp_path / "plif/kernels.json").write_text(json.dumps({"film": listed}))
    other = """
import pathlib, time
from plif.trial import limit
with limit._cache.claim():
    print(flush=True)
    end = time.monotonic() + 30
    while not list(pathlib.Path("cache").rglob("*spare*.nbc")) and time.monotonic() < end:
        time.sleep(0.05)
    limit()
"""
    before = f"""
import subprocess, sys
from plif._jit import is_first_run
from plif.trial import limit, spare
assert is_first_run("film")
subprocess.Popen([sys.executable, "-c", {other!r}], stdout=subprocess.PIPE).stdout.readline()
limit()
assert len(spare.signatures) == 1 and not is_first_run("film")
"""
    assert install(7, before) == (7, 1)


FIND = """
import hashlib, plif
from plif import film, simulate
scene = simulate.Scene(thickness_mm=0.2, droplets=8, bubbles=6)
images = [frame.image for frame in simulate.frames(simulate.Rig(shape=(300, 400)), scene, 6, seed=1)]
survey = film.survey_frames(images, plif.Calibration.from_scale(0.00273, (300, 400)), plif.Settings())
found = [film.segment_frame(image, survey)._shapes for image in images]
assert sum(len(shapes.droplets) for shapes in found)
print([hashlib.sha1(part).hexdigest() for s in found for part in (s.edge, s.droplets.copy(), s.bubbles.copy())])
"""


@pytest.mark.slow
def test_kernels_give_the_same_bits_when_just_compiled_and_from_the_cache(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, later = (subprocess.check_output([sys.executable, "-c", FIND], env=environment) for _ in range(2))
    assert first == later
