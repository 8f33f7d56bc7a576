"""Recognise a table with a row for each cell, and turn it into one with a column for each."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile, zip_longest
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.io.selection import Selection
from neo_oscinfer.io.tables.headings import Heading, headings_of
from neo_oscinfer.io.tables.numbers import is_nan, is_number, is_text, is_whole, roughly
from neo_oscinfer.io.tables.sheet import Row
from neo_oscinfer.io.tables.table import Column, Table, column_of
from neo_oscinfer.io.tables.values import ENOUGH, samples_along_rows, times_along_rows

WIDEST = 200  # columns that are enough to see a row's kind
_FEWEST_SAMPLES = 50


class RowSource(NamedTuple):
    """`rows` yields a table's rows from its first one of data."""

    label: str
    name: str
    rows: Callable[[], Iterator[Row]]


def counts(cells: Sequence[str]) -> bool:
    first = cells[0] if cells else ""
    return first in ("0", "1") and all(c == str(n) for n, c in enumerate(cells, int(first)))


def grid_of(rows: Sequence[Sequence[str]]) -> Floats:
    """The rough values of a table's corner, with NaN for what is missing."""
    values = (map(roughly, cells[:WIDEST]) for cells in rows[:100])
    return np.array(list(zip_longest(*values, fillvalue=np.nan)), ndmin=2).T


def n_leading(rows: Sequence[Row]) -> int:
    """How many cells stand before each row's series: its words or its number, and its length."""
    named = [row for row in rows if row.cells[0]] or rows
    n_words = min(len(list(takewhile(is_text, row.cells[:3]))) for row in named)
    firsts = [row.cells[0] for row in rows]
    is_number = all(map(is_whole, firsts)) and not all(is_whole(row.cells[-1]) for row in rows)
    are_ids = is_number and len(set(firsts)) == len(firsts) > 1 + (firsts[0] == "0")
    n_names = n_words or int(are_ids or (len(rows) > 2 and counts(firsts)))
    return n_names + all(row.cell(n_names) == str(len(row.cells) - n_names - 1) for row in rows)


def _numbered(headings: Sequence[Heading]) -> list[int]:
    """The largest family of headings that differ only in a number, such as peak1, peak2."""
    outlines = [re.sub(r"\d+", "0", heading.text) for heading in headings]
    families = Counter(outline for outline in outlines if "0" in outline)
    family = max(families, key=families.__getitem__, default=None)
    return [place for place, outline in enumerate(outlines) if outline == family]


def _places(rows: Sequence[Row], table: Table, selection: Selection) -> tuple[list[int], list[int]]:
    """The columns that would name each row, and those that would hold its series."""
    width, n_before = max(len(row.cells) for row in rows), n_leading(rows)
    names, series = list(range(n_before)), list(range(n_before, width))
    if table.columns:
        series = _numbered([column.heading for column in table.columns])
        others = [table.columns[n] for n in sorted(set(range(len(table.columns))) - set(series))]
        labels = [c for c in others if c.place < n_before or c.heading.hint == "id"]
        names = [column.place for column in labels or [c for c in others if not c.heading.text]]
    if selection.names_columns and not table.columns:
        table = replace(table, columns=[Column(n, Heading(), np.empty(0)) for n in range(width)])
    if selection.unit_column is not None:
        names = [column.place for column in table.named(selection.unit_column, "unit_column")]
    if selection.time_column is not None:
        series = [column.place for column in table.named(selection.time_column, "time_column")]
    return names, [place for place in series if place not in names]


def _runs_along_rows(
    source: RowSource, rows: Sequence[Row], names: list[int], series: list[int], sampled: bool
) -> bool:
    ids = {tuple(map(row.cell, names)) for row in rows}
    cells = [list(map(row.cell, series[:WIDEST])) for row in rows[:100]]
    if len(series) < 3 or (names and len(ids) < len(rows)) or any(map(is_text, cells[0])):
        return False
    grid, is_long = grid_of(cells), len(series) > max(len(rows), _FEWEST_SAMPLES)
    are_trains = None if sampled else times_along_rows(grid)
    if are_trains or (are_trains is False and len(rows) > 3):
        is_ragged = len({len(row.cells) for row in rows}) > 1
        return are_trains and (len(series) > 3 or bool(names) or is_ragged)
    if not is_long:
        return False
    # Of a wide table, `rows` holds only the first few.
    n_rows = sum(1 for _ in islice(source.rows(), len(series)))
    return n_rows < len(series) and samples_along_rows(grid, is_wider=True)


def _has_clock(rows: Sequence[Row], headings: Sequence[Heading]) -> bool:
    """Whether one column is headed as times or frames, and rises as a signal's clock does."""
    places = [n for n, own in enumerate(headings) if own.hint in ("time", "counter")]
    ticks = (np.array([roughly(row.cell(place)) for row in rows]) for place in places[:2])
    is_timed = any(len(own) > ENOUGH and (np.diff(own) > 0).all() for own in ticks)
    return is_timed and len(places) <= 2


def turned(
    source: RowSource, head: Sequence[Row], headings: list[Heading], selection: Selection, mark: str
) -> Table | None:
    """`head` holds the first rows of data. None unless each of them is a cell."""
    headed = [Column(place, heading, np.empty(0)) for place, heading in enumerate(headings)]
    table = Table(source.label, source.name, headed, (), str)
    names, series = _places(head, table, selection)
    if selection.sampled and _has_clock(head, headings):
        return None
    if not _runs_along_rows(source, head, names, series, selection.sampled):
        return None
    rows = [row for row in source.rows() if not row.is_comment]
    if not headings and selection.time_column is None:
        series = list(range(series[0], max(len(row.cells) for row in rows)))
    rows = [row for row in rows if names or any(map(is_number, row.cells[:WIDEST]))]
    labels = names[:1] if names[1:] and all(is_whole(r.cell(names[-1])) for r in rows) else names
    titles = headings_of(["_".join(map(row.cell, labels)) for row in rows])
    stated = selection.decimal is not None
    columns = [
        column_of(place, title, np.array(list(map(row.cell, series)), dtype=object), mark, stated)
        for place, (title, row) in enumerate(zip(titles, rows, strict=True))
    ]
    unused = [headed[n] for n in sorted(set(range(len(headed))) - set(names) - set(series))]
    return replace(
        table,
        columns=columns,
        lines=np.array(series) + 1,
        place=lambda number: f"column {number} of {source.label}",
        lines_with_nan=lambda place: [n + 1 for n in series if is_nan(rows[place].cell(n))],
        notes=[PassedOver(f"column {c.title}", "it describes a row's cell") for c in unused],
        caption=headings[series[0]] if headings and headings[series[0]].unit else None,
        is_turned=True,
    )
