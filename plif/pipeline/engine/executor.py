"""What runs a dask graph, on this machine or on a cluster."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from dask.delayed import Delayed

from plif.pipeline.engine.processes import WorkerProcesses

Consumer = Callable[[str, Any], None]


class Executor(Protocol):
    """Runs tasks. The graph is the same for every kind."""

    processes: WorkerProcesses
    remote: bool
    """Whether tasks are sent to a cluster."""

    def task(self, function: "partial[Any]", *needs: Delayed, reads: Path | None = None) -> Delayed:
        """A task that calls ``function`` with the results of ``needs``, on a machine that sees ``reads``."""

    def compute(self, tasks: Mapping[str, Delayed], consume: Consumer, n_frames: int) -> None:
        """Run tasks of ``n_frames`` in all, and hand each name and result to ``consume``, here and from any thread."""
