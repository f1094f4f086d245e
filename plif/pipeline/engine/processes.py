"""Processes that take work off this one's threads.

A frame passes the GIL on some eighty times, and on a virtual machine each wait for it takes up to half a millisecond,
so two threads in one process gain as little as a fifth. Another process only saves time: work that fails in one is done
here.
"""

import gc
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, TypeVar

from plif._process import CallFailedError, Process, ProcessDiedError
from plif.pipeline.engine.digest import code_version
from plif.pipeline.engine.threads import limit_threads

Result = TypeVar("Result")


class WorkerProcesses:
    """Empty until ``start``. A process takes a worker's place from its start, so that no CPU is used twice."""

    def __init__(self, workers: int = 1) -> None:
        self._all: list[Process] = []
        self._starting: list[threading.Thread] = []
        self._free: SimpleQueue[Process | None] = SimpleQueue()  # None is a place for a thread of this process.
        for _ in range(workers):
            self._free.put(None)

    def start(self, count: int, modules: Sequence[str] = ()) -> None:
        """Have so many, fewer than the workers, each importing ``modules``. Call it while no work is running."""
        with suppress(OSError):  # No more processes are allowed.
            while len(self._all) < count:
                self._all.append(Process())
                while (place := self._free.get()) is not None:
                    self._free.put(place)
                self._starting.append(threading.Thread(target=self._admit, args=(self._all[-1], modules), daemon=True))
                self._starting[-1].start()

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """In the first place that is free."""
        place = self._free.get()
        try:
            if place:
                try:
                    return place.call(function, *arguments)
                except (ProcessDiedError, CallFailedError):
                    place = None
            return function(*arguments)
        finally:
            self._free.put(place)

    def share(self, jobs: Sequence[Callable[[], Result]]) -> Callable[[], list[Result]]:
        """One process starts on jobs that cannot run on threads. The function returned does the rest, and gives all."""
        waiting, done = deque(range(len(jobs))), {}

        def assist() -> None:
            for thread in self._starting[:1]:
                while waiting and thread.is_alive():
                    thread.join(0.05)
            places = [self._free.get() for _ in range(self._free.qsize())]
            with suppress(ProcessDiedError, CallFailedError):
                process = next(filter(None, places), None)
                while process and (index := _take(waiting)) is not None:
                    done[index] = process.call(jobs[index])
            for place in places:
                self._free.put(place)

        def finish() -> list[Result]:
            while (index := _take(waiting)) is not None:
                done[index] = jobs[index]()
            assistant.join()
            return [done[index] if index in done else job() for index, job in enumerate(jobs)]

        assistant = threading.Thread(target=assist, daemon=True)
        assistant.start()
        return finish

    def close(self) -> None:
        for process in self._all:
            process.stop()

    def _admit(self, process: Process, modules: Sequence[str]) -> None:
        ready = False
        try:
            with suppress(ProcessDiedError, CallFailedError):
                ready = process.call(_prepare, modules) == code_version()  # The files may have changed since import.
        finally:
            self._free.put(process if ready else None)


def _take(waiting: deque[int]) -> int | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


def _prepare(modules: Sequence[str]) -> str:
    gc.set_threshold(100_000)  # as in the command, for the same reason
    for module in modules:
        import_module(module)
    limit_threads()
    return code_version()
