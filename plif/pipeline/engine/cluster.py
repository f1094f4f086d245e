"""Tasks on dask.distributed, with checks that each worker has our code and sees our files."""

import asyncio
import json
import operator
import os
import pickle
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, cast

import cloudpickle
from dask.delayed import Delayed
from dask.graph_manipulation import clone
from dask.highlevelgraph import HighLevelGraph
from distributed import Client, KilledWorker, Security, rpc
from distributed.versions import VersionMismatchWarning

from plif.errors import FrameError, InputError, PlifError
from plif.io.paths import PathLike
from plif.pipeline.engine.executor import Consumer
from plif.pipeline.engine.processes import WorkerProcesses
from plif.pipeline.engine.progress import Progress
from plif.pipeline.engine.remote import Outcome, own_versions, run_task, this_process
from plif.pipeline.engine.watch import RESUME, Watch, check_dask, in_thread

CONNECT_TIMEOUT_S = 10
PARTING_S = 3.0  # for a last question, to a scheduler that may have gone
POLL_S = 0.02
MAX_FETCHES = 4  # at one time, so that a worker which is cut off holds up no other's results


class Cluster:
    """Workers get paths and indices and return numbers. Only the client writes to the results folder."""

    remote = True

    def __init__(self, client: Client, progress: Progress, max_wait_s: float) -> None:
        self.client, self.processes = client, WorkerProcesses()
        self._watch = Watch(client, progress, max_wait_s)
        self._damaged: set[str] = set()
        self._watch.look()
        if not self._watch.manned:
            progress.stage("Waiting for the cluster's first worker")
        while not self._watch.manned:
            time.sleep(POLL_S)
            self._watch.look()

    def task(self, function: "partial[Any]", *needs: Delayed, reads: Path | None = None) -> Delayed:
        # The path goes as text: a Windows path cannot be unpickled on Linux.
        path = str(reads) if reads else None
        checked = partial(run_task, own_versions(), this_process(), path, cloudpickle.dumps(function))
        # Unpickled within the task. A worker that cannot unpickle what the scheduler sends dies without a word.
        call = (operator.call, (pickle.loads, pickle.dumps(checked)), *(need.key for need in needs))
        key = f"{function.func.__name__}-{uuid.uuid4().hex}"
        return Delayed(key, HighLevelGraph.from_collections(key, {key: call}, cast(Any, needs)))

    def compute(self, tasks: Mapping[str, Delayed], consume: Consumer, n_frames: int) -> None:
        names = dict(zip(self.client.compute(list(tasks.values())), tasks, strict=True))
        fetches: dict[Any, Future[Outcome]] = {}
        self._watch.advance()
        try:
            while names:
                if self._watch.look() and self._watch.stranded:
                    # Under new keys, as the answer to the cancelling would reach the new futures too.
                    self.client.cancel(list(names))
                    seed = uuid.uuid4().hex  # One for all, so that they still share their surveys.
                    again = [clone(tasks[name], seed=seed) for name in names.values()]
                    names, fetches = dict(zip(self.client.compute(again), names.values(), strict=True)), {}
                done = (future for future in names if future.done() and future not in fetches)
                fetches |= {future: in_thread(future.result) for future in islice(done, MAX_FETCHES - len(fetches))}
                if not fetches:
                    time.sleep(POLL_S)
                fetched = wait(fetches.values(), POLL_S, FIRST_COMPLETED).done
                for future in [future for future, fetch in fetches.items() if fetch in fetched]:
                    consume(names[future], self._value(fetches.pop(future)))
                    del names[future]  # Lets the cluster forget it.
                    self._watch.advance()
        finally:
            if names and self.client.status == "running":
                wait([in_thread(partial(self.client.cancel, list(names)))], PARTING_S)

    def _value(self, fetch: "Future[Outcome]") -> Any:
        try:
            outcome = fetch.result()
        except PlifError:
            raise
        except (CancelledError, asyncio.CancelledError, OSError) as error:
            raise self._watch.scheduler_gone() from error
        except Exception as error:
            self._watch.look(now=True)  # A worker that joined just now, with other versions, would be the cause.
            if isinstance(error, KilledWorker):
                raise PlifError(
                    f"{self._watch.name(error.last_worker.address)} died on one task, as others had before it. They "
                    f"may lack memory: give each worker more. {RESUME}"
                ) from error
            raise
        for fault, unread in outcome.unread.items():
            if fault not in self._damaged:
                with suppress(FrameError):
                    unread.read()
                    raise PlifError(
                        f"{unread.who} cannot read a frame that this machine can: {fault} Every worker needs the same "
                        f"access. {RESUME}"
                    )
                self._damaged.add(fault)
        return outcome.value


@contextmanager
def open_cluster(scheduler: PathLike | Client, progress: Progress, max_wait_s: float) -> Iterator[Cluster]:
    """Connect by address or scheduler file. A ``Client`` stays open afterwards: it is the caller's."""
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError(f"The dask Client is {scheduler.status}. Give one that is connected.")
        yield Cluster(scheduler, progress, max_wait_s)
        return
    client = _connect(scheduler)
    try:
        yield Cluster(client, progress, max_wait_s)
    finally:
        with suppress(OSError):  # The error that ended the run matters more.
            client.close(CONNECT_TIMEOUT_S)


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
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):  # We name those that matter.
            return Client(**where, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except Exception as error:  # A scheduler of another dask may answer with any error.
        check_dask(f"The scheduler at {scheduler}", _scheduler_versions(where))
        raise InputError(
            f"No dask scheduler answers at {scheduler} ({error}). Start it, or leave it out to run on this machine."
        ) from error


def _scheduler_versions(where: dict[str, Any]) -> dict[str, Any]:
    """By the plainest call that dask has, which its versions share; empty if there is no answer."""

    async def ask() -> dict[str, Any]:
        address = where.get("address") or json.loads(Path(where["scheduler_file"]).read_bytes())["address"]
        async with rpc(address, timeout=PARTING_S, connection_args=Security().get_connection_args("client")) as remote:
            return await remote.versions()

    with suppress(Exception):
        return in_thread(lambda: asyncio.run(ask())).result(PARTING_S)
    return {}


def _is_address(text: str) -> bool:
    return "://" in text or (":" in text and text.rpartition(":")[2].isdecimal())
