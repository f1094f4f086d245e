"""The one way in which plif compiles a kernel."""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError

from plif._kernel_list import kind_of, listed_kernels
from plif._source import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": NaN marks what was not measured.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
# A caller that was just compiled runs its callee's own code, and one from the cache a copy that was optimised again.
# Their sums can be ordered differently, so a first run would differ from later ones. Inlining leaves only one copy.
_CALLED: dict[str, Any] = _OPTIONS | {"forceinline": True}
_PATIENCE_S = 60  # with another process that compiles a kernel; it may have been suspended
_claimed: list[str] = []  # by this process, under numba's lock


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use. It releases the GIL and starts no threads: dask owns those."""
    return _cached(function, _OPTIONS)


def shared_kernel(function: Function) -> Function:
    """A kernel that other kernels call too."""
    return _cached(function, _CALLED)


def _cached(function: Function, options: dict[str, Any]) -> Function:
    options = options | {"nogil": True, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # No cache folder is writable, as on some cluster nodes.
        compiled._cache = _SourceCache(function)
        compiled.compile = partial(_compile_once, compiled)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile ``function`` into the kernels that call it. It cannot allocate, and Python cannot call it.

    In return it counts no references to its arrays, which in an inner loop costs more than the arithmetic, and it
    compiles in half the time. ``_nrt`` is private to numba: tests/test_jit.py fails when it goes.
    """
    bare: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**_CALLED, **bare)(function))


def is_first_run(kind: str) -> bool:
    """Whether most kernels of this kind of run have yet to be compiled, and can be kept for other processes."""
    missing = [_is_missing(compiled, signature) for compiled, signature in listed_kernels(kind)]
    return 2 * sum(missing) > len(missing)


def compile_listed(kind: str) -> None:
    """Fill the cache with the kernels that no other process is at. For a process that does nothing else."""
    gc.disable()
    for _ in _compile_unclaimed(kind):
        gc.collect(0)


def _compile_unclaimed(kind: str) -> Iterator[bool]:
    """One kernel at each step."""
    for compiled, signature in listed_kernels(kind):
        if not _is_missing(compiled, signature):
            continue
        with global_compiler_lock, compiled._cache.claim() as ours:
            if not ours:
                continue
            with suppress(NumbaError, TypeError):  # The list is older than the kernel.
                type(compiled).compile(compiled, signature)
                if not compiled._cache.has(signature, compiled.targetctx):
                    return  # The disk is full, so no other process gains by it.
        yield True


def _compile_once(compiled: Any, signature: Any) -> Any:
    """Processes that share a cache share the work: while another is at this kernel, we compile others."""
    with global_compiler_lock:
        name = f"{compiled.__module__}:{compiled.__name__}"
        # Not for a kernel within a kernel: the others may call the outer one.
        others, end = _compile_unclaimed("" if _claimed else kind_of(name)), time.monotonic() + _PATIENCE_S
        while _is_missing(compiled, signature) and name not in _claimed and time.monotonic() < end:
            with compiled._cache.claim() as ours:
                if ours:
                    return type(compiled).compile(compiled, signature)
            if not next(others, False):
                time.sleep(0.05)
        return type(compiled).compile(compiled, signature)


def _is_missing(compiled: Any, signature: Any) -> bool:
    kept = getattr(compiled, "_cache", None)
    if not isinstance(kept, _SourceCache) or signature in compiled.overloads:
        return False
    return not kept.has(signature, compiled.targetctx)


class _SourceNames(CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{source_digest()}.{super().get_filename_base(fullname, abiflags)}"


class _SourceCache(FunctionCache):
    """numba stamps only a kernel's own file, but compiles in the constants and subroutines of others.

    So the files are named after all of our source. A cache that cannot be read or written only costs time.
    """

    _impl_class = _SourceNames

    def has(self, sig: Any, target_context: Any) -> bool:
        with suppress(OSError):
            return self._index_key(sig, target_context.codegen()) in self._cache_file._load_index()
        return False

    @contextmanager
    def claim(self) -> Iterator[bool]:
        """False if another process is compiling this kernel. Without locks, each compiles for itself."""
        import filelock

        function = self._py_func
        path = Path(self.cache_path, f"{function.__module__}.{function.__name__}.lock")
        lock = filelock.FileLock(path, timeout=0, fallback_to_soft=False)
        try:
            lock.acquire()
        except OSError as error:
            if isinstance(error, filelock.Timeout):
                yield False
                return
        _claimed.append(f"{function.__module__}:{function.__name__}")
        try:
            yield True
        finally:
            _claimed.pop()
            lock.release()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            _remove_outdated(self.cache_path)
        with suppress(OSError):
            super().save_overload(sig, data)


@cache
def _remove_outdated(folder: str) -> None:
    """numba gives each folder of our package a cache folder of its own."""
    for path in Path(folder).glob("*.nb[ic]"):
        if not path.name.startswith(source_digest()):
            path.unlink(missing_ok=True)
