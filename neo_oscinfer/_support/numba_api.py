"""All that the package takes from numba and llvmlite, so that a mismatch is reported in one place.

Some of these names are numba's internals, which any of its releases may move.
"""

from importlib import metadata

from neo_oscinfer._support.text import printable
from neo_oscinfer._version import __version__
from neo_oscinfer.errors import OscinferError

__all__ = [
    "Compiler",
    "FunctionCache",
    "JITCodeLibrary",
    "cgutils",
    "intrinsic",
    "ir",
    "lower_builtin",
    "models",
    "njit",
    "register_jitable",
    "register_model",
    "trailing_zeros",
    "type_callable",
    "types",
]

# The newest release on which the tests are known to pass.
_TESTED_NUMBA = "0.68"


def _installed(package: str) -> str:
    """The installed version, from the metadata, since the package itself may not import."""
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"no {package}"


def _mismatch(error: Exception) -> OscinferError:
    cause = printable(" ".join(str(error).split()), 300).rstrip(".")
    return OscinferError(
        f"neo-oscinfer {__version__} cannot use the numba that is installed "
        f"({_installed('numba')}, {_installed('llvmlite')}, {_installed('numpy')}): {cause}. "
        "Install a numba that is known to work, which brings the llvmlite and NumPy that suit it: "
        f'pip install "numba=={_TESTED_NUMBA}.*"'
    )


try:
    from llvmlite import ir
    from numba import njit, types
    from numba.core import cgutils
    from numba.core.caching import FunctionCache
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler
    from numba.cpython.unsafe.numbers import trailing_zeros
    from numba.extending import (
        intrinsic,
        lower_builtin,
        models,
        register_jitable,
        register_model,
        type_callable,
    )

    # Their absence would otherwise show only later, deep in a compilation.
    for _owner, _names in [
        (FunctionCache, ["load_overload", "save_overload"]),
        (cgutils, ["alloca_once", "get_item_pointer", "get_or_insert_function", "unpack_tuple"]),
        (ir, ["IRBuilder", "Undefined", "VectorType"]),
        (models, ["PrimitiveModel"]),
        (types, ["BaseTuple", "Float", "Number", "Type"]),
    ]:
        for _name in _names:
            getattr(_owner, _name)
except Exception as error:  # a binary that does not suit NumPy or LLVM fails in many ways
    raise _mismatch(error) from error
