"""Keeping an eye on a cluster, so that a run never waits without saying for what, or for ever."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client
from distributed.versions import get_versions

from plif._wording import some
from plif.errors import PlifError
from plif.pipeline.engine.progress import Progress
from plif.pipeline.engine.remote import check_versions, own_versions, worker_name

LOOK_S = 1.0  # between looks
ANSWER_S = 15.0  # for the scheduler or a worker to answer a question
SCHEDULER_S = 90.0  # A scheduler that is silent this long is not merely busy.
PAUSED_S = 10.0  # Shorter pauses end by themselves, as dask spills or frees memory.
SILENT_S = 20.0  # Workers report every few seconds at least.
STALLED_S = 50.0  # without a finished task; then said again at twice the time, and so on
RESUME = "Finished batches are kept: the same command carries on."


@dataclass(frozen=True)
class Worker:
    """What the scheduler knows of one."""

    host: str
    status: str
    silent_s: float
    busy: bool
    limit_gb: float
    versions: dict[str, Any]


def span(seconds: float) -> str:
    """A time, roughly.

    >>> span(0.5), span(50.2), span(3600)
    ('0.5 s', '50 s', '60 min')
    """
    return f"{seconds:.2g} s" if seconds < 99 else f"{seconds / 60:.0f} min"


def in_thread(call: Callable[[], Any]) -> "Future[Any]":
    """A call to a machine that is cut off may never return, so it gets a thread that cannot hold up our exit."""
    answer: Future[Any] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:  # asyncio's CancelledError is no Exception.
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer


def check_dask(who: str, versions: dict[str, Any]) -> None:
    """Compare Python and dask as dask reports them: with others, not even a probe can be sent."""

    def chosen(reported: dict[str, Any]) -> dict[str, str | None]:
        packages = reported.get("packages", {})
        python = ".".join(packages.get("python", "").split(".")[:2])
        return {"Python": python, "dask": packages.get("dask"), "distributed": packages.get("distributed")}

    check_versions(who, chosen(versions), chosen(get_versions()))


class Watch:
    """Raises where nothing can help, and otherwise says what the run waits for."""

    def __init__(self, client: Client, progress: Progress, max_wait_s: float) -> None:
        self._client, self._progress, self._max_wait_s = client, progress, max_wait_s
        self._scheduler = f"The scheduler at {client.scheduler.address}"
        self._workers: dict[str, Worker] = {}
        self._hosts: dict[str, str] = {}  # of the workers whose versions were compared
        self._paused: dict[str, float] = {}  # since when
        self._faults: dict[str, str] = {}  # the last that was said of each worker
        self._looked = -LOOK_S
        self._unanswered: float | None = None  # since when the scheduler is silent
        self._unmanned: float | None = None  # since when no worker can work
        self.advance()
        while (versions := self._ask(lambda: client.sync(client.scheduler.versions))) is None:
            time.sleep(LOOK_S)
        check_dask(self._scheduler, versions)

    @property
    def manned(self) -> bool:
        """Whether a worker has passed the checks and can work."""
        return any(self._is_sound(address) and address in self._hosts for address in self._workers)

    @property
    def stranded(self) -> bool:
        """Whether tasks wait on a paused worker while all sound ones are idle. dask would leave them there."""
        sound = [worker for address, worker in self._workers.items() if self._is_sound(address)]
        held = any(self._workers[address].busy for address in self._paused if address in self._faults)
        return held and bool(sound) and not any(worker.busy for worker in sound)

    def name(self, address: str) -> str:
        known = self._workers.get(address)
        return worker_name(self._hosts.get(address) or (known.host if known else "a machine"), address)

    def advance(self) -> None:
        """The work has moved on."""
        self._moved, self._patience_s = time.monotonic(), STALLED_S

    def scheduler_gone(self) -> PlifError:
        return PlifError(f"{self._scheduler} went away, does not answer, or cancelled the work. {RESUME}")

    def look(self, *, now: bool = False) -> bool:
        """Call it often. Returns whether there is news."""
        if not now and time.monotonic() < self._looked + LOOK_S:
            return False
        found = self._ask(lambda: self._client.run_on_scheduler(_worker_lister()))
        if found is not None:
            for address in self._workers.keys() - found.keys():
                self._progress.note(f"{self.name(address)} has left the cluster, or was killed or cut off.")
            self._workers = {address: Worker(*facts) for address, facts in found.items()}
            self._check_newcomers()
            self._note_faults()
            self._check_waiting()
        self._looked = time.monotonic()
        return found is not None

    def _ask(self, question: Callable[[], Any]) -> Any:
        """The scheduler's answer; or None, while it may yet give one."""
        if self._client.status not in ("running", "connecting"):
            raise self.scheduler_gone()
        asked = time.monotonic()
        with suppress(OSError, CancelledError, RuntimeError):  # A timeout is an OSError.
            answer = in_thread(question).result(ANSWER_S)
            self._unanswered = None
            return answer
        if self._unanswered is None:
            self._unanswered = asked
            self._progress.trouble(f"{self._scheduler} does not answer. Waiting up to {span(SCHEDULER_S)} for it.")
        if time.monotonic() - self._unanswered > SCHEDULER_S:
            raise self.scheduler_gone()
        return None

    def _check_newcomers(self) -> None:
        new = [address for address in self._workers if address not in self._hosts]
        for address in new:
            check_dask(self.name(address), self._workers[address].versions)
        asked, answers = [address for address in new if self._workers[address].silent_s < SILENT_S], {}
        with suppress(OSError):  # Those that do not answer are asked again at the next look.
            if asked:
                probe = _version_probe()
                answers = in_thread(lambda: self._client.run(probe, workers=asked, on_error="ignore")).result(ANSWER_S)
        for address, (host, versions) in answers.items():
            self._hosts[address] = host
            if isinstance(versions, str):
                raise PlifError(
                    f"{self.name(address)} has another version of plif, or none ({versions}). Install the same plif "
                    "on every machine of the cluster, and restart it."
                )
            check_versions(self.name(address), versions, own_versions())

    def _note_faults(self) -> None:
        now, faults = time.monotonic(), {}
        paused = (address for address, worker in self._workers.items() if worker.status == "paused")
        self._paused = {address: self._paused.get(address, now) for address in paused}
        for address, worker in self._workers.items():
            if worker.silent_s >= SILENT_S:
                fault = "does not answer. dask hands its work to others when it gives that worker up."
            elif now - self._paused.get(address, now) >= PAUSED_S:
                fault = f"is paused for lack of memory. Its limit is {worker.limit_gb:.2g} GB: give workers more."
            else:
                continue
            faults[address] = f"{self.name(address)} {fault}"
            if faults[address] != self._faults.get(address):
                self._progress.trouble(faults[address])
        self._faults = faults

    def _check_waiting(self) -> None:
        now, manned = time.monotonic(), self.manned
        if manned != (self._unmanned is None):
            self._unmanned = None if manned else now
            self._moved, self._patience_s = now, STALLED_S if manned else PAUSED_S
        idle_s = now - self._moved
        if self._unmanned is not None and now - self._unmanned >= self._max_wait_s:
            raise PlifError(
                f"No worker could work for {span(self._max_wait_s)}. {self._lack()} Start workers, or allow more "
                f"time with --max-wait. {RESUME}"
            )
        if idle_s < self._patience_s:
            return
        self._patience_s = 2 * max(self._patience_s, STALLED_S)
        if manned:
            busy = [self._hosts.get(address, worker.host) for address, worker in self._workers.items() if worker.busy]
            self._progress.note(
                f"No batch has finished for {span(idle_s)}. At work: {some(sorted(set(busy))) or 'none'}."
            )
        else:
            limit = f"up to {span(self._max_wait_s)} in all" if math.isfinite(self._max_wait_s) else "without a limit"
            self._progress.trouble(f"{self._lack()} Waiting for one that can work, {limit} (--max-wait).")

    def _lack(self) -> str:
        """Why no worker can work."""
        if self._workers:
            address = next(iter(self._faults or self._workers))
            unable = "is paused for lack of memory" if address in self._paused else "is not ready, or cannot be reached"
            return self._faults.get(address) or f"{self.name(address)} {unable}."
        if self._hosts:
            return f"The cluster has lost all its workers, which were on {some(dict.fromkeys(self._hosts.values()))}."
        return f"{self._scheduler} has no worker yet."

    def _is_sound(self, address: str) -> bool:
        return self._workers[address].status == "running" and address not in self._faults


def _worker_lister() -> Callable[[Any], dict[str, tuple[Any, ...]]]:
    def list_workers(dask_scheduler: Any) -> dict[str, tuple[Any, ...]]:  # Nested, so that it needs no plif there.
        return {
            address: (
                worker.host,
                worker.status.name,
                time.time() - worker.last_seen,
                bool(worker.processing),
                (worker.memory_limit or 0) / 1e9,
                worker.versions,
            )
            for address, worker in dask_scheduler.workers.items()
        }

    return list_workers


def _version_probe() -> Callable[[], tuple[str, dict[str, str] | str]]:
    def probe() -> tuple[str, dict[str, str] | str]:  # Nested, so that it runs where plif is missing.
        import socket

        try:
            from plif.pipeline.engine.remote import own_versions

            return socket.gethostname(), own_versions()
        except Exception as error:
            return socket.gethostname(), str(error)

    return probe
