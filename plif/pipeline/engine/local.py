"""Tasks on this machine."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.local
import dask.threaded
from dask.delayed import Delayed, delayed

from plif.pipeline.engine.executor import Consumer
from plif.pipeline.engine.processes import WorkerProcesses

MIN_PROCESS_FRAMES = 300  # fewer are done before another process has started


class Threads:
    """dask's local scheduler. With one worker it runs in the calling thread, which suits a debugger."""

    remote = False

    def __init__(self, workers: int, *, threads_only: bool = False) -> None:
        self.workers, self._threads_only = workers, threads_only
        self.processes = WorkerProcesses(workers)
        self._modules: set[str] = set()

    def task(self, function: "partial[Any]", *needs: Delayed, reads: Path | None = None) -> Delayed:
        self._modules.add(function.func.__module__)
        return delayed(partial(self.processes.call, function), name=function.func.__name__, pure=False)(*needs)

    def compute(self, tasks: Mapping[str, Delayed], consume: Consumer, n_frames: int) -> None:
        # Consumed within the graph, so that no result outlives its task.
        ends = [delayed(partial(consume, name), name="store", pure=False)(task) for name, task in tasks.items()]
        # The schedulers go as functions: for a name, dask imports distributed, which is slow.
        if self.workers == 1:
            dask.compute(*ends, scheduler=dask.local.get_sync)
            return
        if n_frames >= MIN_PROCESS_FRAMES and not self._threads_only:
            self.processes.start(self.workers - 1, sorted(self._modules))
        with ThreadPoolExecutor(self.workers, "plif") as pool:
            dask.compute(*ends, scheduler=dask.threaded.get, pool=pool)
