import shutil

import pytest
from distributed import Client, LocalCluster

import plif
from plif import simulate
from plif.pipeline.engine.progress import Progress
from plif.pipeline.film.stages import FilmStages
from plif.pipeline.inputs.settings_files import as_settings
from plif.pipeline.results.film_folder import ResultsFolder
from plif.pipeline.skeleton import Request, run_stages

RIG = simulate.Rig(shape=(192, 200), pixel_size_mm=0.005)
FLOW = {"thickness_mm": 0.12, "max_thickness_mm": 0.5, "bubbles": 1, "vsg_m_s": 30}
SCENES = {
    "calm": simulate.Scene(**FLOW, vsl_m_s=0.005),
    "spray": simulate.Scene(**FLOW, vsl_m_s=0.02, droplets=4),
}


class Tally(Progress):
    """Counts the frames that a run measured and reused; ``on_batch`` may do it harm."""

    def __init__(self, on_batch):
        self.batches, self.reused, self.on_batch = [], 0, on_batch

    def stage(self, name, *, total=None, done=0):
        self.reused += done

    def advance(self, frames):
        if frames:
            self.batches.append(frames)
            self.on_batch(len(self.batches))


def _measure(
    campaign,
    out=None,
    *,
    calib="saved.json",
    settings=None,
    workers=None,
    scheduler=None,
    segmenter=None,
    on_batch=lambda n: 0,
):
    out, tally = out or campaign / "results", Tally(on_batch)
    request = Request(
        calib and campaign / calib, campaign / "frames", out, as_settings(settings), workers, scheduler, tally
    )
    run_stages(request, FilmStages(lambda *given: None, segmenter))
    results = ResultsFolder(out)
    results.measured, results.reused = sum(tally.batches), tally.reused
    return results


@pytest.fixture(scope="session")
def measure():
    """A run without the drawing of the report, which takes longer than all the rest."""
    return _measure


@pytest.fixture(scope="session")
def rig():
    return RIG


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """Two conditions of three batches each. Not to be changed."""
    folder = simulate.campaign(tmp_path_factory.mktemp("original"), RIG, SCENES, n_frames=130, file_format="bmp")
    plif.save_calibration(plif.calibrate(folder / "calib"), folder / "saved.json")
    return folder


@pytest.fixture
def campaign(original, tmp_path):
    return shutil.copytree(original, tmp_path / "campaign")


@pytest.fixture(scope="session")
def tables():
    def read(folder):
        found = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
        assert found["droplets.csv"].count(b"\n") > 100
        return found

    return read


@pytest.fixture(scope="session")
def reference(original, tmp_path_factory):
    """The results of one worker."""
    return _measure(original, tmp_path_factory.mktemp("reference"), workers=1)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        yield client
