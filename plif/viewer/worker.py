"""The thread on which all reading, measuring and writing is done, so that the window stays awake."""

import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qtpy.QtCore import QObject, Qt, Signal

from plif.errors import PlifError


class Worker(QObject):
    """One job at a time, in the order given. A job that has begun is finished even if the window closes."""

    failed = Signal(str)
    busy = Signal(str)
    """With what the first of the jobs does; empty when none is left."""
    _ended = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="plif-viewer")
        self._jobs: dict[Future[Any], tuple[str, str, Callable[[Any], object]]] = {}
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def idle(self) -> bool:
        return not self._jobs

    def submit(self, doing: str, job: Callable[[], Any], then: Callable[[Any], object], *, kind: str = "") -> None:
        """``then`` gets the result on the window's thread. Waiting jobs of the same ``kind`` are dropped."""
        for future, (_, other, _) in self._jobs.items():
            if kind and other == kind:
                future.cancel()
        future = self._pool.submit(job)
        self._jobs[future] = doing, kind, then
        future.add_done_callback(self._ended.emit)
        self._announce()

    def forget(self) -> None:
        """Nobody waits for the jobs any more. Those of no ``kind``, such as saving, are still done."""
        for future, (_, kind, _) in self._jobs.items():
            if kind:
                future.cancel()
        self._jobs.clear()

    def _deliver(self, future: Future[Any]) -> None:
        if future not in self._jobs:
            return
        *_, then = self._jobs.pop(future)
        try:
            if future.cancelled():
                return
            if error := future.exception():
                self.failed.emit(sentence(error))
            else:
                then(future.result())
        finally:
            self._announce()

    def _announce(self) -> None:
        self.busy.emit(next((doing for doing, _, _ in self._jobs.values()), ""))


def sentence(error: BaseException) -> str:
    if isinstance(error, PlifError | OSError):
        return str(error)
    traceback.print_exception(error)
    return f"plif met a fault of its own ({type(error).__name__}: {error}). The terminal shows where."
