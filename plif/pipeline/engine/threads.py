"""Keeping BLAS and OpenCV from starting threads: dask does not, and their sums would vary with the count."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache

import cv2
from threadpoolctl import ThreadpoolController, threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """For a while, in the user's process."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        with _controller(len(sys.modules)).limit(limits=1):
            yield
    finally:
        cv2.setNumThreads(before)


@cache
def limit_threads() -> None:
    """For good, in a process that only works for us."""
    cv2.setNumThreads(1)
    threadpool_limits(1)


@lru_cache(maxsize=1)
def _controller(n_modules: int) -> ThreadpoolController:
    """Its search of the loaded libraries takes milliseconds, and only an import brings a new one."""
    return ThreadpoolController()
