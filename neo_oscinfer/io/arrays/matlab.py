"""The variables of .mat files, alike for every version: structs as dicts, and cells as lists.

What is not a plain array of numbers becomes a string that says what it is.
"""

from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.io.arrays.numpy_files import reading_arrays
from neo_oscinfer.io.nwb.stores import open_hdf5
from neo_oscinfer.io.selection import as_text

_DEEPEST = 8
_PLAIN = ("double", "single", "int", "uint", "cell", "struct", "canonical empty")
_KINDS = {"char": "text", "logical": "an array of flags", "sparse": "a sparse matrix"}
_OBJECT = "a MATLAB object, such as a table or a string; save its numbers as a plain array"


def _of_hdf5(item: Any, label: str, depth: int = 0) -> Any:
    """Version 7.3 keeps structs as groups, cells as references, and every array transposed."""
    import h5py

    if depth > _DEEPEST:
        raise ValueError("its arrays nest too deeply")
    kind = as_text(item.attrs.get("MATLAB_class", "double"))
    kind = "sparse" if "MATLAB_sparse" in item.attrs else kind
    if "MATLAB_object_decode" in item.attrs or not kind.startswith(_PLAIN):
        return _KINDS.get(kind, _OBJECT)
    if isinstance(item, h5py.Group):
        return {key: _of_hdf5(item[key], label, depth + 1) for key in item if key[0] != "#"}
    limits.require_unpackable(item.nbytes, label)
    if item.attrs.get("MATLAB_empty"):
        return np.empty(0)
    if h5py.check_ref_dtype(item.dtype):
        return [_of_hdf5(item.file[ref], label, depth + 1) for ref in np.ravel(item[()].T)]
    return item[()].T.squeeze() if item.dtype.names is None else "an array of complex numbers"


def _of_scipy(value: Any) -> Any:
    from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque, mat_struct
    from scipy.sparse import issparse

    if isinstance(value, MatlabFunction | MatlabObject | MatlabOpaque):
        return _OBJECT
    if issparse(value) or isinstance(value, str):
        return _KINDS["char" if isinstance(value, str) else "sparse"]
    if isinstance(value, mat_struct):
        return {name: _of_scipy(getattr(value, name)) for name in value._fieldnames}
    is_cell = isinstance(value, np.ndarray) and value.dtype == object
    return list(map(_of_scipy, value.ravel())) if is_cell else value


def matlab_variables(path: Path) -> dict[str, Any]:
    import h5py
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    label = printable(path)
    with reading_arrays(path, MatReadError, NotImplementedError):
        if h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                return dict(_of_hdf5(file, label))
        try:
            listed = whosmat(path)
        except TypeError:  # SciPy cannot list a file with an object in it
            listed = []
        limits.require_unpackable(sum(8 * prod(shape) for _, shape, _ in listed), label)
        loaded = loadmat(path, squeeze_me=True, struct_as_record=False)
    variables = {name: _of_scipy(own) for name, own in loaded.items() if not name.startswith("__")}
    return variables | {name: _KINDS[kind] for name, _, kind in listed if kind in _KINDS}


def is_neo_matlab(path: Path) -> bool:
    from scipy.io import whosmat

    try:
        return [(name, kind) for name, _, kind in whosmat(path)] == [("block", "struct")]
    except Exception:  # the reader proper says what is wrong
        return False
