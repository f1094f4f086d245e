"""Compiling the kernels of a first run on the CPUs that it would leave idle."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from plif._jit import compile_listed, is_first_run
from plif._process import CallFailedError, Process, ProcessDiedError

MAX_COMPILERS = 3  # More would only wait for the slowest kernel.


@contextmanager
def compile_ahead(kind: str, workers: int) -> Iterator[None]:
    """Processes fill the cache while the run goes on. It compiles for itself whatever they have not begun."""
    processes: list[Process] = []
    try:
        if workers > 1 and is_first_run(kind):
            with suppress(OSError):  # No more processes are allowed.
                for _ in range(min(workers - 1, MAX_COMPILERS)):
                    processes.append(Process())
                    threading.Thread(target=_compile, args=(processes[-1], kind), daemon=True).start()
        yield
    finally:
        for process in processes:
            process.stop()


def _compile(process: Process, kind: str) -> None:
    with suppress(ProcessDiedError, CallFailedError):
        process.call(compile_listed, kind)
    process.stop()
