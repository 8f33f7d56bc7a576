"""Which of a file's named arrays are read, and which of them belong together."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.arrays import series
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.joining import chosen_contents, joined
from neo_oscinfer.read.movies.arrays import FRAMES, is_movie, movie_contents
from neo_oscinfer.read.selection import Selection, as_texts, matching_names
from neo_oscinfer.read.tables.values import ENOUGH, FEW, are_whole, rises

_VECTORS = "vectors"  # all of them, as one reading beside those of the other arrays


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The variables, with the fields of structs as variables of their own."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, list) and value and all(isinstance(x, dict) for x in value):
            value = {field: [item.get(field) for item in value] for field in value[0]}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}/")
        else:
            yield prefix + name, value


def _squeezed(value: Any) -> Any:
    is_array = isinstance(value, np.ndarray) and value.ndim
    return np.atleast_1d(np.squeeze(value)) if is_array else value


def _why_unread(value: Any) -> str | None:
    """Why it is no vector, matrix or cell array to read; None if it is one."""
    if isinstance(value, str):
        return f"it is {value}"
    if isinstance(value, list):
        is_series = all(series.is_numeric(cell) and np.ndim(cell) < 2 for cell in value)
        is_long = is_series and any(np.size(cell) > 1 for cell in value)
        return None if is_long else "its entries are not series of numbers"
    if np.ndim(value) in (1, 2):
        is_read = series.is_numeric(value) or (value.ndim == 1 and value.dtype.kind in "USmM")
        return None if is_read else "it holds no plain numbers"
    if is_movie(value):
        return "it has over two dimensions; if it is a movie, name it with table (--table)"
    if np.ndim(value):
        return "it has over two dimensions, and is no movie of one colour and one plane"
    return "it is a single value"


def _is_whole(value: Any) -> bool:
    return isinstance(value, np.ndarray) and series.is_numeric(value) and are_whole(value.ravel())


def _struct_of(name: str) -> str:
    return name.rpartition("/")[0]


def _pieces_end_to_end(arrays: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """The pieces of a vector that another array cuts up, and a sentence that says so."""
    small = {
        n: array for n, array in arrays.items() if _is_whole(array) and array.size <= series.GLIMPSE
    }
    for name, vector in arrays.items():
        is_long = isinstance(vector, np.ndarray) and vector.ndim == 1 and len(vector) > ENOUGH
        for index, ends in small.items() if is_long else ():
            cuts = np.unique(ends[ends > 0]).astype(int)
            is_index = len(cuts) > 1 and cuts[-1] == len(vector) and ENOUGH * len(cuts) < cuts[-1]
            if is_index and cuts[0] > 1 and not (np.diff(vector) >= 0).all():
                pieces = {f"{name}/{n}": part for n, part in enumerate(np.split(vector, cuts[:-1]))}
                indices = [key for key in small if small[key].shape == ends.shape]
                indices = [key for key in indices if 0 < small[key].max() <= len(vector)] or [index]
                return pieces, f"'{name}' is several series laid end to end ({listing(indices, 4)})"
    return {}, ""


class _Arrays:
    """The vectors, matrices and cell arrays of one source."""

    def __init__(self, arrays: Mapping[str, Any], selection: Selection, label: str) -> None:
        self.arrays, self.selection, self.label = arrays, selection, label
        self.vectors = {name: x for name, x in arrays.items() if getattr(x, "ndim", 0) == 1}
        self.timed = [name for name in self.vectors if series.hint(name) == "time"]
        columns = as_texts(selection.time_column or []) + as_texts(selection.unit_column or [])
        self.asked = [name for key in columns for name in matching_names(self.vectors, key)]

    def _codes_beside(self, name: str) -> dict[str, Any]:
        """The narrow arrays of whole numbers in a vector's struct, with a row for each entry."""
        return {
            other: array.reshape(len(array), -1)[:, 0]
            for other, array in self.arrays.items()
            if other != name and _struct_of(other) == _struct_of(name) != "" and _is_whole(array)
            if len(array) == len(self.arrays[name]) and array[0].size <= FEW
            if not rises(series.first_steps(array))
        }

    def read(self, name: str) -> Contents:
        """One array, with what belongs to it: a trace has its clock, and times have their codes."""
        array, vectors, selection = self.arrays[name], self.vectors, self.selection
        if isinstance(array, list):
            return series.cells_contents(name, array, selection, self.label)
        if name not in vectors:
            return series.matrix_contents(name, array, vectors, selection, self.label)
        beside = {other: vectors[other] for other in self.asked}
        if not selection.sampled:
            beside = self._codes_beside(name) | beside
        elif not beside:
            clocks = (clock for clock in self.timed if _struct_of(clock) == _struct_of(name))
            beside = {
                clock: vectors[clock] for clock in clocks if len(vectors[clock]) == len(array)
            }
        return series.vectors_contents({name: array} | beside, selection, self.label)

    def read_all(self, unread: dict[str, str]) -> Contents:
        """What they hold, where `table` names none. `unread` has the reasons for the others."""
        vectors, selection, label = self.vectors, self.selection, self.label
        if len(set(map(_struct_of, self.timed))) > 1 and not selection.sampled:
            for codes in filter(None, map(self._codes_beside, self.timed)):
                problem = f"{listing(list(codes))} may mark some times as another kind"
                raise series.unclear(problem, self.timed, label)
        readers = {name: partial(self.read, name) for name in self.arrays if name not in vectors}
        if self.asked and not selection.sampled:
            unread = unread | dict.fromkeys(readers, "time_column (--time-column) does not name it")
            readers = {}
        if readers and all(map(series.is_clock_or_count, vectors.values())):
            unread = unread | dict.fromkeys(vectors.keys() - self.timed, "it is a clock or a count")
        elif vectors:
            readers[_VECTORS] = partial(series.vectors_contents, vectors, selection, label)
        contents = readers.popitem()[1]() if len(readers) == 1 else self._best_of(readers)
        return series.noting_unread(contents, unread)

    def _best_of(self, readers: Mapping[str, Callable[[], Contents]]) -> Contents:
        """The trains of the only reading that has any, and the signals of all."""
        parts, errors = {}, {}
        for name, read in readers.items():
            try:
                parts[name] = read()
            except InputError as error:
                errors[name] = error

        def has_trains(name: str) -> bool:
            return any(parts[name].n_spikes(row) > 2 for row in range(len(parts[name].names)))

        chosen = [] if self.selection.sampled else list(filter(has_trains, parts))
        chosen = [name for name in chosen if series.hint(name) in ("time", "interval")] or chosen
        traces = {name: replace(part, names=()) for name, part in parts.items() if part.signals}
        if errors and not (chosen or traces):
            raise errors.get(_VECTORS) or errors.popitem()[1]
        if len(chosen) > 1:
            names = [x for key in chosen for x in (self.vectors if key == _VECTORS else [key])]
            raise series.unclear("several arrays could hold the times", names, self.label)
        if not (chosen or traces):
            problem = "no array clearly holds times or traces"
            raise series.unclear(problem, list(self.arrays), self.label)
        if len(traces) == 1:
            (contents,) = traces.values()
        else:
            contents = replace(joined(self.label, traces, self.selection), are_signals_chosen=False)
        contents = replace(parts[chosen[0]], signals=contents.signals) if chosen else contents
        contents = replace(contents, advice=str(errors.get(_VECTORS, contents.advice)))
        rest = readers.keys() - {*(chosen or traces), _VECTORS}
        return series.noting_unread(
            contents, dict.fromkeys(rest, "table (--table) does not name it")
        )


def variables_contents(
    given: Mapping[str, Any], selection: Selection, label: str, is_matlab: bool = False
) -> Contents:
    """The movie, the arrays that `table` names, or else whatever the arrays clearly hold."""
    variables = dict(_flattened(given))
    squeezed = {name: _squeezed(value) for name, value in variables.items()}
    unread = {name: why for name, value in squeezed.items() if (why := _why_unread(value))}
    arrays = {name: value for name, value in squeezed.items() if name not in unread}
    wants_movie = selection.wants_movie or FRAMES in (selection.where or {})
    movies = {
        name: partial(movie_contents, name, value.view, selection, label, is_matlab=is_matlab)
        for name, value in variables.items()
        if is_movie(value, is_wanted=wants_movie)
    }
    if not (arrays or movies):
        whys = "; ".join(f"{printable(name, 40)}: {why}" for name, why in list(unread.items())[:8])
        raise InputError(f"There is no array of numbers to read in {label} ({whys or 'empty'}).")
    if movies and selection.table is None and (wants_movie or not arrays):
        others = dict.fromkeys(variables.keys() - movies.keys(), "it is no movie")
        return series.noting_unread(chosen_contents(movies, selection, "movies", label), others)
    reader = _Arrays(arrays, selection, label)
    pieces, why_pieces = _pieces_end_to_end(arrays)
    if selection.table is not None:
        readers = {name: partial(reader.read, name) for name in arrays}
        for name, piece in pieces.items():
            readers[name] = partial(series.vectors_contents, {name: piece}, selection, label)
        return chosen_contents(readers | movies, selection, "arrays", label)
    if pieces:
        raise series.unclear(why_pieces, list(pieces), label)
    return reader.read_all(unread)
