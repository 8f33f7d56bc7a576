"""The one way in which functions are compiled."""

import gc
from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

from neo_oscinfer._support.numba_api import Compiler, FunctionCache, JITCodeLibrary, njit
from neo_oscinfer._support.progress import tick

Function = TypeVar("Function", bound=Callable[..., object])

# Threads over nogil kernels survive a fork, which parallel=True does not.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


class _ForgivingCache(FunctionCache):
    """A full disk, or a cache that cannot be read, costs a compilation and not the result."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(OSError, EOFError, UnpicklingError):
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(*arguments)


class _KernelCompiler(Compiler):
    """Says why the first run is slow. The garbage collector would make it slower still."""

    def compile_extra(self, function: Any) -> Any:
        tick("compiling, only on the first run")
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _BareLibrary(JITCodeLibrary):
    """Code that counts no references needs no early pass to prune the counting."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout


class _BareCompiler(_KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _BareLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _HelperLibrary(_BareLibrary):
    """A helper is optimised only within its kernels, and gets no machine code of its own.

    That saves time, and leaves its loops as written until their lengths are known.
    """

    def _optimize_final_module(self) -> None:
        defined = [code for code in self._final_module.functions if not code.is_declaration]
        for code in defined:
            if code.linkage.name == "external":
                code.linkage = "linkonce_odr"
        self._shared_module = self._final_module.clone()  # what the kernels link
        for code in defined:
            code.linkage = "available_externally"


class _HelperCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls, cached on disk where some folder is writable."""
    compiled = njit(**{"pipeline_class": _KernelCompiler} | _OPTIONS | options)(function)
    with suppress(RuntimeError):  # no folder is
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array, and fills those it is given. It compiles in half the time."""
    return kernel(function, _nrt=False, pipeline_class=_BareCompiler)


def inlined(function: Function, **options: Any) -> Function:
    """Compile a helper into the kernels that call it."""
    options |= {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, njit(**options, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Inline a helper that makes no array, without counting the references to those it is given."""
    return inlined(function, _nrt=False, pipeline_class=_HelperCompiler)
