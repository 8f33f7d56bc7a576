"""The variables of .mat files, alike for every version: structs as dicts, and cells as lists.

What is not a plain array of numbers becomes a string that says what it is.
"""

import warnings
from contextlib import suppress
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.read.arrays.numpy_files import reading_arrays

_NUMERIC = ("double", "single", "int", "uint", "cell", "struct", "unknown")
_KINDS = {"char": "text", "logical": "an array of flags", "sparse": "a sparse matrix"}
_OBJECT = "a MATLAB object, such as a table or a string; save its numbers as a plain array"


def _tidied(value: Any) -> Any:
    """The value with its fields in the order of their names, and its cells row by row."""
    if isinstance(value, dict):
        return {name: _tidied(value[name]) for name in sorted(value) if name[0] not in "_#"}
    if isinstance(value, list):
        cells = (cell if isinstance(cell, list) else [cell] for cell in map(_tidied, value))
        return [cell for row in cells for cell in row]
    if isinstance(value, np.ndarray | np.number | int | float):
        return value
    return _KINDS["char"] if isinstance(value, str) else _OBJECT


def _listed(path: Path) -> list[tuple[str, tuple[int, ...], str]]:
    from pymatreader import whosmat

    with suppress(TypeError):  # SciPy cannot list a file with an object in it
        return list(whosmat(path))
    return []


def matlab_variables(path: Path) -> dict[str, Any]:
    import h5py
    from pymatreader import read_mat
    from scipy.io.matlab import MatReadError

    with reading_arrays(path, MatReadError, RecursionError), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of objects, which are passed over
        listed = _listed(path)
        limits.require_unpackable(sum(8 * prod(shape) for _, shape, _ in listed), printable(path))
        loaded = _tidied(read_mat(path))
    for name, shape, _ in listed if h5py.is_hdf5(path) else ():
        cells = loaded.get(name)
        if isinstance(cells, list) and len(cells) == prod(shape):
            # Only from version 7.3 do they come column by column.
            loaded[name] = [cells[n] for n in np.arange(len(cells)).reshape(shape, order="F").flat]
    variables = {name: loaded[name] for name, _, _ in listed if name in loaded} | loaded
    unread = {name: kind for name, _, kind in listed if not kind.startswith(_NUMERIC)}
    unread.pop("iscell", None)  # flags that say which traces count
    return variables | {name: _KINDS.get(kind, _OBJECT) for name, kind in unread.items()}


def is_neo_matlab(path: Path) -> bool:
    from scipy.io import whosmat

    try:
        return [(name, kind) for name, _, kind in whosmat(path)] == [("block", "struct")]
    except Exception:  # the reader proper says what is wrong
        return False
