"""Finished batches on disk, named by all that they depend on."""

import json
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from dask.delayed import Delayed

from plif.io import atomic_path
from plif.pipeline.engine.executor import Executor
from plif.pipeline.engine.progress import Progress

Arrays = dict[str, np.ndarray]

RETRY = "retry"  # A result that holds this name serves this run only: a passing fault, such as a lost drive, shaped it.


def to_retry(retry: bool) -> Arrays:
    """What to add to a result, if it serves this run only."""
    return {RETRY: np.array(True)} if retry else {}


def pack(record: dict[str, Any]) -> Arrays:
    """Plain data as a result."""
    return {"record": np.array(json.dumps(record).encode())}


def unpack(arrays: Arrays) -> dict[str, Any]:
    return json.loads(arrays["record"].item())


@dataclass(frozen=True)
class Job:
    """A task that returns ``Arrays``. ``key`` is a ``digest`` of all that they depend on."""

    key: str
    task: Delayed
    n_frames: int = 0


class Checkpoints:
    """A cache, not a stored format: what is missing or damaged is worked out again."""

    def __init__(self, folder: Path, check: Callable[[], None] = lambda: None) -> None:
        """``check`` raises if the folder is no longer this run's to write."""
        self._folder, self._check = folder, check
        self._wanted: set[Path] = set()

    def complete(self, jobs: Iterable[Job], executor: Executor, progress: Progress, stage: str) -> None:
        """Run the jobs that have no checkpoint, and store each as it finishes."""
        self._folder.mkdir(parents=True, exist_ok=True)
        by_key = {job.key: job for job in jobs}
        self._wanted.update(map(self._path, by_key))
        tasks = {key: job.task for key, job in by_key.items() if not self._is_final(key)}
        total = sum(job.n_frames for job in by_key.values())
        left = sum(by_key[key].n_frames for key in tasks)
        progress.stage(stage, total=total, done=total - left)

        def store(key: str, arrays: Arrays) -> None:
            self._check()
            with atomic_path(self._path(key)) as temporary, temporary.open("wb") as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
            progress.advance(by_key[key].n_frames)

        if tasks:
            executor.compute(tasks, store, left)

    def load(self, key: str) -> Arrays:
        with np.load(self._path(key), allow_pickle=False) as stored:
            return dict(stored)

    def prune(self) -> None:
        """Delete what this run did not ask for."""
        for path in self._folder.iterdir():
            if path not in self._wanted and path.is_file():
                path.unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.npz"

    def _is_final(self, key: str) -> bool:
        try:
            with zipfile.ZipFile(self._path(key)) as stored:
                return f"{RETRY}.npy" not in stored.namelist() and stored.testzip() is None
        except Exception:  # Damage shows as any of a dozen errors, and the remedy for each is to redo the batch.
            return False
