"""A task as a cluster's worker runs it, with the checks that only the worker can make."""

import os
import pickle
import platform
import socket
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import cv2

from plif.errors import InputError, PlifError
from plif.pipeline.engine.digest import code_version, package_versions
from plif.pipeline.engine.threads import limit_threads

Versions = Mapping[str, str | None]


class Unread(NamedTuple):
    """A frame that a worker could not read. The client tries ``read``, to tell a bad worker from a bad file."""

    who: str
    read: Callable[[], object]


class Outcome(NamedTuple):
    value: Any
    unread: dict[str, Unread]
    """By the sentence of the fault, for this task and those that it rests on."""


_unread: ContextVar[dict[str, Callable[[], object]] | None] = ContextVar("unread", default=None)


def note_unread(fault: str, read: Callable[[], object]) -> None:
    """Within a cluster's task, tell the client of a frame that is about to be flagged."""
    if (noted := _unread.get()) is not None:
        noted[fault] = read


def own_versions() -> dict[str, str]:
    """Of all that can change a number. OpenCV is asked itself, as it comes under several names."""
    python = ".".join(platform.python_version_tuple()[:2])
    return {"Python": python, "plif": code_version(), "OpenCV": cv2.__version__, **package_versions()}


def check_versions(who: str, there: Versions, here: Versions) -> None:
    """An optional package that only one side has is no mismatch: it shows when a file needs it."""
    for name, version in here.items():
        if there.get(name) and version and there[name] != version:
            raise PlifError(
                f"{who} has another version of {name}: {there[name]} there, {version} here. Install the same "
                "versions on every machine of the cluster, and restart it."
            )


def worker_name(host: str, address: str) -> str:
    return f"A worker on {host} at {address}"


def this_process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def run_task(
    expected: Versions, client: tuple[str, int], reads: str | None, pickled: bytes, *needs: Outcome
) -> Outcome:
    """Checked in each task, as workers may join at any time."""
    from distributed import get_worker

    who = worker_name(socket.gethostname(), get_worker().address)
    check_versions(who, own_versions(), expected)
    if reads and not os.path.exists(reads):  # noqa: PTH110 (Path.exists raises for a folder that is closed to us)
        raise PlifError(f"{who} cannot see {Path(reads)}. Put the frames where every worker has them under that path.")
    if this_process() != client:  # The client's own process is limited already, and is restored afterwards.
        limit_threads()
    noted: dict[str, Callable[[], object]] = {}
    token = _unread.set(noted)
    try:
        value = pickle.loads(pickled)(*(need.value for need in needs))
    except ImportError as error:
        raise PlifError(f"{who} lacks a package ({error}). Install it on every machine of the cluster.") from error
    except MemoryError as error:
        raise PlifError(f"{who} ran out of memory. Give each worker more, or fewer threads.") from error
    except (PlifError, OSError) as error:
        raise (InputError if isinstance(error, InputError) else PlifError)(
            f"{who} stopped: {str(error).rstrip('.')}. If only that worker has this fault, give it the same files "
            "under the same paths."
        ) from error
    finally:
        _unread.reset(token)
    unread = {fault: one for need in needs for fault, one in need.unread.items()}
    return Outcome(value, unread | {fault: Unread(who, read) for fault, read in noted.items()})
