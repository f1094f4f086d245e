"""Tasks on dask.distributed, with checks that each worker has our code and sees our files."""

import os
import socket
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from dask.delayed import Delayed, delayed
from distributed import Client, KilledWorker, as_completed

from plif.errors import InputError, PlifError
from plif.io.paths import PathLike
from plif.pipeline.engine.digest import code_version
from plif.pipeline.engine.executor import Consumer
from plif.pipeline.engine.processes import WorkerProcesses
from plif.pipeline.engine.progress import Progress
from plif.pipeline.engine.threads import limit_threads

CONNECT_TIMEOUT_S = 10
RESUME = "Finished batches are kept: the same command carries on."


class Cluster:
    """Workers get paths and indices and return numbers. Only the client writes to the results folder."""

    remote = True

    def __init__(self, client: Client, progress: Progress) -> None:
        self.client, self.processes = client, WorkerProcesses()
        expected, probe = code_version(), _version_probe()
        found = {f"The worker {address}": version for address, version in client.run(probe).items()}
        for who, version in {"The scheduler": client.run_on_scheduler(probe), **found}.items():
            _check_version(who, version, expected)
        if not found:
            progress.stage("Waiting for the cluster's first worker")
            client.wait_for_workers(1)

    def task(self, function: "partial[Any]", *needs: Delayed, reads: Path | None = None) -> Delayed:
        # The path goes as text: a Windows path cannot be unpickled on Linux.
        checked = partial(_on_worker, code_version(), os.getpid(), str(reads) if reads else None, function)
        return delayed(checked, name=function.func.__name__, pure=False)(*needs)

    def compute(self, tasks: Mapping[str, Delayed], consume: Consumer, n_frames: int) -> None:
        names = dict(zip(self.client.compute(list(tasks.values())), tasks, strict=True))
        try:
            for future in as_completed(names, loop=self.client.loop):
                consume(names[future], future.result())
                del names[future]  # Lets the cluster forget it.
        except KilledWorker as error:
            raise PlifError(f"Workers died again and again on one task; they may lack memory. {RESUME}") from error
        except CancelledError as error:
            raise PlifError(f"The scheduler went away or cancelled the work. {RESUME}") from error
        finally:
            if names and self.client.status == "running":
                self.client.cancel(list(names))


@contextmanager
def open_cluster(scheduler: PathLike | Client, progress: Progress) -> Iterator[Cluster]:
    """Connect by address or scheduler file. A ``Client`` stays open afterwards: it is the caller's."""
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError(f"The dask Client is {scheduler.status}. Give one that is connected.")
        yield Cluster(scheduler, progress)
        return
    with _connect(scheduler) as client:
        yield Cluster(client, progress)


def _connect(scheduler: Any) -> Client:
    where: dict[str, Any] = {"address": scheduler}
    if isinstance(scheduler, os.PathLike) or (isinstance(scheduler, str) and not _is_address(scheduler)):
        if not Path(scheduler).is_file():  # dask would wait for it for ever.
            raise InputError(
                f"The scheduler {scheduler} is neither an address, such as tcp://127.0.0.1:8786, nor a scheduler "
                "file. Start the scheduler first, or leave it out to run on this machine."
            )
        where = {"scheduler_file": os.fspath(scheduler)}
    try:
        return Client(**where, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No dask scheduler answers at {scheduler} ({error}). Start it, or leave it out to run on this machine."
        ) from error


def _is_address(text: str) -> bool:
    return "://" in text or (":" in text and text.rpartition(":")[2].isdecimal())


def _version_probe() -> Callable[[], str]:
    def probe() -> str:  # Nested, so that it is pickled whole and runs where plif is missing.
        try:
            from plif.pipeline.engine.digest import code_version
        except ImportError as error:
            return f"missing ({error})"
        return code_version()

    return probe


def _check_version(who: str, version: str, expected: str) -> None:
    if version != expected:
        raise PlifError(
            f"{who} has another version of plif: {version} there, {expected} here. Install the same plif on every "
            "machine of the cluster, and restart it."
        )


def _on_worker(expected: str, client_pid: int, reads: str | None, function: Callable[..., Any], *needs: Any) -> Any:
    """Checked in each task, as workers may join at any time."""
    who = f"A worker on {socket.gethostname()}"
    _check_version(who, code_version(), expected)
    if reads and not Path(reads).exists():
        raise PlifError(f"{who} cannot see {reads}. Put the frames where every worker has them under that path.")
    if os.getpid() != client_pid:  # The client's own process is limited already, and is restored afterwards.
        limit_threads()
    return function(*needs)
