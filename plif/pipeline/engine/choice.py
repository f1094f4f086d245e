"""Which executor a run gets."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from numbers import Real
from typing import TYPE_CHECKING

from dask.system import CPU_COUNT

from plif.errors import InputError
from plif.io.paths import PathLike
from plif.pipeline.engine.executor import Executor
from plif.pipeline.engine.local import Threads
from plif.pipeline.engine.progress import Progress
from plif.pipeline.engine.threads import one_thread

if TYPE_CHECKING:
    from distributed import Client

MAX_DEFAULT_WORKERS = 8  # they read some 2 GB a second, and each takes memory
MAX_WAIT_S = 3600.0  # for a cluster without a worker that can work


@contextmanager
def open_executor(
    workers: int | None,
    scheduler: "PathLike | Client | None",
    progress: Progress,
    *,
    threads_only: bool = False,
    max_wait_s: float = MAX_WAIT_S,
) -> Iterator[Executor]:
    """The cluster of ``scheduler``; or, with neither argument, that of an active ``Client``; or local threads."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers is {workers!r}. Give a whole number from 1.")
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts local workers, and a cluster has its own. Give it or --scheduler, not both.")
    if not isinstance(max_wait_s, Real) or not max_wait_s >= 0:
        raise InputError(f"max_wait_s is {max_wait_s!r}. Give a number of seconds from 0, or math.inf.")
    if scheduler is None and workers is None:
        scheduler = _active_client()
    with one_thread():
        if scheduler is None:
            local = Threads(workers or granted_cpus(), threads_only=threads_only)
            with closing(local.processes):
                yield local
            return
        from plif.pipeline.engine.cluster import open_cluster

        with open_cluster(scheduler, progress, max_wait_s) as cluster:
            yield cluster


def local_workers(workers: int | None, scheduler: "PathLike | Client | None") -> int:
    """How many workers ``open_executor`` will have on this machine."""
    if scheduler is not None or (workers is None and _active_client()):
        return 0
    return workers if isinstance(workers, int) else granted_cpus()


def granted_cpus() -> int:
    """dask knows affinity and cgroups; Slurm may grant CPUs without enforcing either."""
    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(1, min(CPU_COUNT, MAX_DEFAULT_WORKERS, int(granted) if granted.isdecimal() else CPU_COUNT))


def _active_client() -> "Client | None":
    distributed = sys.modules.get("distributed")  # Slow to import, and without it there is no client.
    try:
        return distributed.default_client() if distributed else None
    except ValueError:
        return None
