"""Progress on stderr: a bar on a terminal, and plain lines in a log or a notebook."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console

from plif.errors import PlifWarning
from plif.pipeline.engine.progress import Progress

LINE_INTERVAL_S = 5.0
COMPILING = "Compiling the kernels. This can take a minute, and later runs reuse them."


class _Bar(Progress):
    def __init__(self, bar: rich.progress.Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("Starting", total=None)

    def stage(self, name: str, *, total: int | None = None, done: int = 0) -> None:
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(name, total=total, completed=done)
        if done:
            self._bar.console.print(_reused(done, total))

    def advance(self, frames: int) -> None:
        self._bar.advance(self._task, frames)

    def note(self, text: str) -> None:
        self._bar.console.print(text, markup=False)

    trouble = note


class _Lines(Progress):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._name, self._total, self._done, self._shown = "", 0, 0, 0.0

    def stage(self, name: str, *, total: int | None = None, done: int = 0) -> None:
        self._name, self._total, self._done = name, total or 0, done
        self.note(f"{name}: {total} frames" if total else name)
        if done:
            self.note(_reused(done, total))

    def advance(self, frames: int) -> None:
        with self._lock:
            self._done += frames
            if frames and (self._done == self._total or time.monotonic() - self._shown > LINE_INTERVAL_S):
                self.note(f"{self._name}: {self._done} of {self._total} ({self._done / self._total:.0%})")

    def note(self, text: str) -> None:
        self._shown = time.monotonic()
        print(text, file=sys.stderr, flush=True)

    trouble = note


class _Quiet(Progress):
    def trouble(self, text: str) -> None:
        warn([text])


def _reused(done: int, total: int | None) -> str:
    return f"Reusing {done} of {total} frames from an earlier run"


@contextmanager
def _announce_compiling(say: Callable[[str], None]) -> Iterator[None]:
    """A first run would otherwise seem to hang. numba sends this event only for what its cache lacks."""
    from numba.core import event  # Reading results should not wait for numba.

    class Listener(event.Listener):
        def __init__(self) -> None:
            self._first = threading.Lock()

        def on_start(self, _: event.Event) -> None:
            if self._first.acquire(blocking=False):
                say(COMPILING)

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@contextmanager
def show_progress(show: bool) -> Iterator[Progress]:
    if not show or sys.stderr is None:
        yield _Quiet()
    elif not sys.stderr.isatty():
        lines = _Lines()
        with _announce_compiling(lines.note):
            yield lines
    else:
        columns = (
            rich.progress.TextColumn("{task.description}"),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn("{task.completed} of {task.total} frames"),
            rich.progress.TimeRemainingColumn(),
        )
        bar = rich.progress.Progress(*columns, console=Console(stderr=True), transient=True)
        with bar, _announce_compiling(bar.console.print):
            yield _Bar(bar)


def warn(messages: Iterable[str]) -> None:
    """Pass messages on to whoever called the public function that calls this."""
    for message in messages:
        warnings.warn(message, PlifWarning, stacklevel=3)
