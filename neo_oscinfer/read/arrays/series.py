"""Trains or traces from vectors, a matrix or a cell array. A table's reader does what it can."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.data.train import Train, train_of_numbers
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.joining import joined
from neo_oscinfer.read.neo_objects import INPUT
from neo_oscinfer.read.selection import Selection, as_texts, matching_names
from neo_oscinfer.read.signal import Signal, counted_times, sliced
from neo_oscinfer.read.tables import table_contents
from neo_oscinfer.read.tables.headings import Heading, headings_of
from neo_oscinfer.read.tables.table import Column, Table, table_of_arrays
from neo_oscinfer.read.tables.values import (
    ENOUGH,
    FEW,
    counts_up,
    grows,
    is_even,
    is_smooth,
    rises,
    samples_along_rows,
    steps_of,
    times_along_rows,
)

GLIMPSE = 5000  # values that show what an array holds


def is_numeric(value: Any) -> bool:
    return not isinstance(value, list | dict) and np.asarray(value).dtype.kind in "iuf"


def first_steps(values: Any) -> Floats:
    """The changes between its first values. Text does not change."""
    head = np.ravel(values)[:GLIMPSE].astype(np.float64) if is_numeric(values) else np.zeros(3)
    return steps_of(head)


def is_clock_or_count(vector: Any) -> bool:
    steps = first_steps(vector)
    return counts_up(steps) or is_even(steps)


def _headings(names: Iterable[str]) -> list[Heading]:
    return headings_of([name.rpartition("/")[2] for name in names])


def hint(name: str) -> str:
    return _headings([name])[0].hint


def unclear(problem: str, names: Sequence[str], label: str) -> InputError:
    """The error for a file that leaves open which of these arrays belong together."""
    return InputError(
        f"In {label}, {printable(problem)}. Choose one with table (--table), or several that were "
        f"recorded at the same time: {listing(names)}."
    )


def noting_unread(contents: Contents, reasons: Mapping[str, str]) -> Contents:
    """The contents with a note of why each of these arrays was not read."""
    return contents.passing_over(
        PassedOver(f"array '{printable(name, 40)}'", reasons[name]) for name in sorted(reasons)
    )


def _table(series: Sequence[Any], headings: Sequence[Heading], name: str, label: str) -> Table:
    limits.require_few_units(len(series), label)
    return replace(table_of_arrays(label, name, headings, series), row_word="index")


def _trains(
    series: Mapping[str, Any], headings: Sequence[Heading], selection: Selection, label: str
) -> Contents:
    """A train each, for series of different lengths. NaN at the end is padding."""
    names, arrays = list(series), list(series.values())

    def load(row: int) -> Train:
        values = np.array(arrays[row], dtype=np.float64).ravel()
        values = values[: np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1]
        column = Column(row, headings[row], values)
        unit = Table(label, "", [column], values).seconds_in(column, selection.unit)
        intervals = selection.intervals or (
            column.heading.hint == "interval" and not grows(values, first_steps(values))
        )
        return train_of_numbers(names[row], values * unit, intervals=intervals)

    return Contents(label, names, load, n_spikes=lambda row: np.size(arrays[row]))


def _traces(name: str, samples: Any, selection: Selection, label: str) -> Contents:
    """The signal of samples × channels, which stay on disk."""
    names = [name] if samples.shape[1] == 1 else as_texts(range(samples.shape[1]))
    signal = Signal(names, len(samples), sliced(samples), counted_times(selection.time_unit, label))
    return Contents(label, signals={name: lambda: [signal]})


def cells_contents(name: str, cells: list[Any], selection: Selection, label: str) -> Contents:
    """A train for each entry of a cell array, or a trace if they go smoothly up and down."""
    series = {str(row): np.ravel(cell) for row, cell in enumerate(cells)}
    are_intervals = selection.intervals or hint(name) == "interval"
    are_wavy = all(is_smooth(x) and not rises(first_steps(x)) for x in list(series.values())[:20])
    if not selection.sampled and (are_intervals or not are_wavy):
        return _trains(series, _headings([name]) * len(cells), selection, label)
    parts = {key: _traces(key, values[:, None], selection, label) for key, values in series.items()}
    return joined(label, parts, replace(selection, signal=True))


def _is_row_a_cell(matrix: Any, clocks: Sequence[Any], selection: Selection) -> bool:
    """Whether time runs along the rows: as the times rise, as a clock fits, or as traces do."""
    corner, (n_rows, n_columns) = np.array(matrix[:500, :500], dtype=np.float64), matrix.shape
    could_be_times = min(matrix.shape) > 2 and not selection.sampled
    if could_be_times and (along_rows := times_along_rows(corner)) is not None:
        return along_rows
    if clocks and n_rows != n_columns:
        return len(clocks[0]) == n_columns
    return samples_along_rows(corner, is_wider=n_columns > n_rows)


def matrix_contents(
    name: str, matrix: Any, vectors: Mapping[str, Any], selection: Selection, label: str
) -> Contents:
    """A matrix's trains or traces. A rising vector as long as one side is the traces' clock."""
    clocks = {
        key: vector
        for key, vector in vectors.items()
        if len(vector) in matrix.shape and len(vector) > 2 and (first_steps(vector) > 0).all()
        if key in as_texts(selection.time_column or []) or hint(key) == "time"
    }
    series = matrix if _is_row_a_cell(matrix, list(clocks.values()), selection) else matrix.T
    (caption,), unnamed = _headings([name]), [Heading()] * len(series)
    has_times = any(rises(first_steps(x)) or rises(first_steps(x[::2])) for x in series[:3])
    if not has_times and clocks:
        table = _table([*clocks.values(), *series], _headings(clocks) + unnamed, name, label)
        return table_contents(table, selection)
    is_listed = selection.intervals or caption.hint == "interval" or selection.names_columns
    if not (has_times or is_listed or len(series) < 4):
        return _traces(name, series.T, selection, label)
    if not selection.sampled and selection.unit_ids is None:
        limits.require_few_spikes(series.size if len(series) > 3 else series.shape[1], label)
    return table_contents(replace(_table(series, unnamed, name, label), caption=caption), selection)


def _likely_times(
    vectors: Mapping[str, Any], timed: list[str], rising: list[str], selection: Selection
) -> list[str]:
    """The vectors that hold events: as the user says, as their names do, or as their values do."""
    chosen = [
        name
        for key in as_texts(selection.time_column or [])
        for name in matching_names(vectors, key)
    ]
    if chosen or selection.sampled:
        return chosen
    clocks = [name for name in vectors if is_even(first_steps(vectors[name]))]
    timed = [name for name in timed if name not in clocks or not rising]
    if timed or rising:
        return timed if len(timed) == 1 else [*rising, *timed]
    return list(vectors) if selection.intervals or not clocks else []


def _outline(name: str) -> str:
    """What the names of one kind of array share: cell1 and cell2, or a and b."""
    return re.sub(r"\d+|(?<![a-z])[a-s](?![a-z])", "", name.lower())


def _trains_among(vectors: Mapping[str, Any], times: list[str]) -> list[str]:
    """The vectors less clocks, and less settings: a few numbers under another kind of name."""
    sure = {x for x in times if len(vectors[x]) > FEW and not is_even(first_steps(vectors[x]))}
    outlines = set(map(_outline, sure))
    return [
        name
        for name, vector in vectors.items()
        if name in (sure or times)
        or (rises(first_steps(vector)) and (_outline(name) in outlines or not sure))
        or not len(vector)
    ]


def vectors_contents(vectors: Mapping[str, Any], selection: Selection, label: str) -> Contents:
    """The contents of vectors: a table if they have one length, and else a train each."""
    headings = dict(zip(vectors, _headings(vectors), strict=True))
    timed = [name for name in vectors if headings[name].hint in ("time", "interval")]
    level = [name for name in vectors if not rises(first_steps(vectors[name]))]
    rising = [name for name in vectors if not (name in level or is_clock_or_count(vectors[name]))]
    rising = [name for name in rising if len(vectors[name]) != 1] or rising
    times = _likely_times(vectors, timed, rising, selection)
    lengths = {len(vectors[name]) for name in times} or {max(map(len, vectors.values()))}
    if len(lengths) > 1:
        kept = _trains_among(vectors, times)
        series = {headings[name].name or name: vectors[name] for name in kept}
        series = series if len(series) == len(kept) else {name: vectors[name] for name in kept}
        contents = _trains(series, [headings[name] for name in kept], selection, label)
    else:
        kept = [name for name in vectors if len(vectors[name]) in lengths]
        traces = [x for x in level if is_numeric(vectors[x]) and len(vectors[x]) > 2 * ENOUGH]
        traces = [name for name in traces if name not in timed]
        if selection.sampled and not times and not set(traces) <= set(kept):
            problem = "the traces differ in length, so their rates or their starts may too"
            raise unclear(problem, traces, label)
        if not selection.sampled and rising:
            limits.require_few_spikes(sum(lengths), label)
        columns = [vectors[name] for name in kept], [headings[name] for name in kept]
        contents = table_contents(_table(*columns, (times or kept)[0], label), selection)
    contents = replace(contents, is_in_users_order=label == INPUT and contents.is_in_users_order)
    others = dict.fromkeys(vectors.keys() - kept, "it does not match the others")
    return noting_unread(contents, others)
