"""The one way in which functions are compiled."""

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

from neo_oscinfer._support.numba_api import FunctionCache, njit

Function = TypeVar("Function", bound=Callable[..., object])

# Threads over nogil kernels survive a fork, which parallel=True does not.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


class _ForgivingCache(FunctionCache):
    """A full disk, or a cache that cannot be read, costs a compilation and not the result."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(OSError, EOFError, UnpicklingError):
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(*arguments)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, cached on disk where some folder is writable."""
    compiled = njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def inlined(function: Function, **options: bool) -> Function:
    """Compile a helper into the kernels that call it."""
    options |= {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Inline a helper that makes no array, without counting the references to those it is given."""
    return inlined(function, _nrt=False)
