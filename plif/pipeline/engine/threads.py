"""Keeping BLAS and OpenCV from starting threads: dask does not, and their sums would vary with the count."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import cv2
from threadpoolctl import threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """For a while, in the user's process."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        cv2.setNumThreads(before)


@cache
def limit_threads() -> None:
    """For good, in a process that only works for us."""
    cv2.setNumThreads(1)
    threadpool_limits(1)
