"""Spike trains from .npy, .npz and .mat files. Nothing is unpickled."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io import limits
from neo_oscinfer.io.contents import Contents, Selection, as_texts, require_few_units
from neo_oscinfer.io.tables.headings import Heading, headings_of, time_unit_of
from neo_oscinfer.io.train import Train, train_of_numbers

_DEEPEST = 8
_DAMAGE = (OSError, EOFError, ValueError, TypeError, KeyError, zipfile.BadZipFile, zlib.error)


def _numpy_arrays(path: Path, label: str) -> dict[str, Any]:
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
    if is_archive:
        with zipfile.ZipFile(path) as archive:
            limits.require_unpackable(sum(item.file_size for item in archive.infolist()), label)
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    return {path.stem: np.load(path, allow_pickle=False, mmap_mode="r")}


def _hdf5_matlab(item: Any, label: str, depth: int = 0) -> Any:
    """MATLAB 7.3 keeps structs as groups, cells as references, and matrices transposed."""
    import h5py

    if depth > _DEEPEST:
        raise ValueError("its cells nest too deeply")
    if isinstance(item, h5py.Group):
        return {key: _hdf5_matlab(item[key], label, depth + 1) for key in item if key[0] != "#"}
    limits.require_unpackable(item.nbytes, label)
    if item.attrs.get("MATLAB_empty"):
        return np.empty(0)
    if item.attrs.get("MATLAB_class") in (b"char", b"logical"):
        return None
    if h5py.check_ref_dtype(item.dtype):
        return [_hdf5_matlab(item.file[ref], label, depth + 1) for ref in item[()].ravel()]
    return item[()].T.squeeze()


def _matlab_arrays(path: Path, label: str) -> dict[str, Any]:
    import h5py
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            return dict(_hdf5_matlab(file, label))
    try:
        limits.require_unpackable(sum(8 * prod(shape) for _, shape, _ in whosmat(path)), label)
        variables = loadmat(path, simplify_cells=True)
    except (MatReadError, IndexError, NotImplementedError) as error:
        raise ValueError(error) from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def is_neo_matlab(path: Path) -> bool:
    from scipy.io import whosmat

    try:
        return [(name, kind) for name, _, kind in whosmat(path)] == [("block", "struct")]
    except Exception:  # the reader proper says what is wrong
        return False


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Arrays and cell arrays, with the fields of structs. Lone numbers are settings."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, list) and value and all(isinstance(x, dict) for x in value):
            value = {field: [item[field] for item in value] for field in value[0]}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}/")
        elif isinstance(value, list) or np.ndim(value) > 0:
            yield prefix + name, value


def _is_numeric(value: Any) -> bool:
    return not isinstance(value, list) and np.asarray(value).dtype.kind in "iuf"


def _by_id(ids: Any, times: Any, label: str) -> dict[str, Any]:
    if np.shape(ids) != np.shape(times):
        raise InputError(f"The ids and the times in {label} differ in number. Save an id a spike.")
    distinct, codes = np.unique(np.ravel(ids), return_inverse=True)
    require_few_units(len(distinct), label)
    ordered = np.ravel(times)[np.argsort(codes, kind="stable")]
    return dict(
        zip(as_texts(distinct), np.split(ordered, np.bincount(codes).cumsum()), strict=False)
    )


def _series(name: str, value: Any, label: str) -> dict[str, Any]:
    """The trains of one variable. Those in a matrix run along its longer side."""
    if not _is_numeric(value):
        cells = list(value) if isinstance(value, list) else list(np.ravel(value))
        is_trains = all(_is_numeric(cell) and np.ndim(cell) < 2 for cell in cells)
        return {str(row): np.ravel(cell) for row, cell in enumerate(cells)} if is_trains else {}
    matrix = np.atleast_1d(np.squeeze(value))
    if matrix.ndim == 1:
        return {name: matrix}
    if matrix.ndim > 2:
        return {}
    matrix = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    require_few_units(len(matrix), label)
    for ids, times in (matrix, matrix[::-1]) if len(matrix) == 2 else ():
        if (ids == np.rint(ids)).all() and len(np.unique(ids)) <= len(ids) / 3:
            return _by_id(ids, times, label)
    return {str(row): series for row, series in enumerate(matrix)}


def _chosen(
    variables: dict[str, Any], selection: Selection, label: str
) -> list[tuple[str, Heading, Any]]:
    """Each train's name, the heading that may state its unit, and its numbers."""
    if selection.table is not None:
        name = selection.chosen_table({name: name for name in variables}, "arrays", label)
        variables = {name: variables[name]}
    headings = dict(zip(variables, headings_of([n.split("/")[-1] for n in variables]), strict=True))
    ids = [name for name in variables if headings[name].role == "id"]
    timed = [name for name in variables if headings[name].role in ("time", "interval")]
    if len(ids) == len(timed) == 1 and _is_numeric(variables[timed[0]]):
        trains = _by_id(variables[ids[0]], variables[timed[0]], label)
        return [(name, headings[timed[0]], times) for name, times in trains.items()]
    held = {name: _series(name, value, label) for name, value in variables.items()}
    held = {name: series for name, series in held.items() if series}
    if all(list(series) == [name] for name, series in held.items()) and len(timed) != 1:
        return [(headings[name].name or name, headings[name], held[name][name]) for name in held]
    if len(timed) == 1 and timed[0] in held:
        held = {timed[0]: held[timed[0]]}
    name = selection.chosen_table({name: name for name in held}, "arrays", label)
    return [(key, headings[name], numbers) for key, numbers in held[name].items()]


def _unpadded(numbers: Any) -> Floats:
    values = np.array(numbers, dtype=np.float64)
    return values[: np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1]


def array_contents(path: Path, selection: Selection) -> Contents:
    label = printable(path)
    read = _matlab_arrays if path.suffix.lower() == ".mat" else _numpy_arrays
    try:
        variables = dict(_flattened(read(path, label)))
    except InputError:
        raise
    except _DAMAGE as error:
        if "pickle" in str(error) or "Python objects" in str(error):
            raise InputError(
                f"{label} holds pickled objects, or no array at all. Pickles can run code, and "
                "are never read. Save an array for each train with numpy.savez."
            ) from None
        raise InputError(
            f"{label} is truncated, damaged or of another kind ({printable(error)}). Save it again."
        ) from error
    trains = _chosen(variables, selection, label)

    def load(row: int) -> Train:
        name, heading, numbers = trains[row]
        seconds = _unpadded(numbers) * time_unit_of(heading, selection.unit, label)
        return train_of_numbers(name, seconds, intervals=selection.intervals or heading.is_interval)

    return Contents(label, [name for name, _, _ in trains], load)
