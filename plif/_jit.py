"""The one way in which plif compiles a kernel."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

from plif._source import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": NaN marks what was not measured.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use. It releases the GIL and starts no threads: dask owns those."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No cache folder is writable, as on some cluster nodes.
        compiled._cache = _SourceCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile ``function`` into the kernels that call it. It cannot allocate, and Python cannot call it.

    In return it counts no references to its arrays, which in an inner loop costs more than the arithmetic, and it
    compiles in half the time. ``_nrt`` is private to numba: tests/test_jit.py fails when it goes.
    """
    bare: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**_OPTIONS, **bare)(function))


class _SourceNames(CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{source_digest()}.{super().get_filename_base(fullname, abiflags)}"


class _SourceCache(FunctionCache):
    """numba stamps only a kernel's own file, but compiles in the constants and subroutines of others.

    So the files are named after all of our source. A cache that cannot be read or written only costs time.
    """

    _impl_class = _SourceNames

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
