"""Recognise a table with a row for each cell, and turn it into one with a column for each."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile, zip_longest

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.tables.headings import Heading, headings_of
from neo_oscinfer.read.tables.numbers import (
    are_serial,
    is_blank,
    is_nan,
    is_number,
    is_text,
    is_whole,
    rough_value,
)
from neo_oscinfer.read.tables.sheet import Row
from neo_oscinfer.read.tables.table import Column, Table, column_of
from neo_oscinfer.read.tables.values import ENOUGH, samples_along_rows, times_along_rows

WIDEST = 200  # columns that are enough to see a row's kind
_FEWEST_SAMPLES = 50

Rows = Callable[[], Iterator[Row]]


def grid_of(rows: Sequence[Sequence[str]]) -> Floats:
    """The rough values of a table's corner, with NaN for what is missing."""
    values = (map(rough_value, cells[:WIDEST]) for cells in rows[:100])
    return np.array(list(zip_longest(*values, fillvalue=np.nan)), ndmin=2).T


def n_leading_cells(rows: Sequence[Row]) -> int:
    """How many cells stand before each row's series: its words or its number, and its length."""
    named = [row for row in rows if not is_blank(row.cells[0])] or rows  # a cell may be called NA
    n_words = min(len(list(takewhile(is_text, row.cells[:3]))) for row in named)
    firsts = [row.cells[0] for row in rows]
    is_apart = all(map(is_whole, firsts)) and not all(is_whole(row.cells[-1]) for row in rows)
    are_ids = is_apart and len(set(firsts)) == len(firsts) > 1 + (firsts[0] == "0")
    n_names = n_words or int(are_ids or (len(rows) > 2 and are_serial(firsts)))
    has_length = all(row.cell(n_names) == str(len(row.cells) - n_names - 1) for row in rows)
    return n_names + 1 if has_length else n_names


def _numbered_family(headings: Sequence[Heading]) -> list[int]:
    """The largest family of headings that differ only in a number, such as peak1, peak2."""
    outlines = [re.sub(r"\d+", "0", heading.text) for heading in headings]
    families = Counter(outline for outline in outlines if "0" in outline)
    family = max(families, key=families.__getitem__, default=None)
    return [place for place, outline in enumerate(outlines) if outline == family]


def _name_and_series_places(
    rows: Sequence[Row], table: Table, selection: Selection
) -> tuple[list[int], list[int]]:
    """The columns that would name each row, and those that would hold its series."""
    width, n_before = max(len(row.cells) for row in rows), n_leading_cells(rows)
    names, series = list(range(n_before)), list(range(n_before, width))
    if table.columns:
        series = _numbered_family([column.heading for column in table.columns])
        others = [table.columns[n] for n in sorted(set(range(len(table.columns))) - set(series))]
        labels = [c for c in others if c.place < n_before or c.hint == "id"]
        names = [column.place for column in labels or [c for c in others if not c.heading.text]]
    elif selection.names_columns:
        table = replace(table, columns=[Column(n, Heading(), np.empty(0)) for n in range(width)])
    if selection.unit_column is not None:
        names = [column.place for column in table.named_in(selection, "unit_column")]
    if selection.time_column is not None:
        series = [column.place for column in table.named_in(selection, "time_column")]
    return names, [place for place in series if place not in names]


def _has_clock(rows: Sequence[Row], headings: Sequence[Heading]) -> bool:
    """Whether one column is headed as times or frames, and rises as a signal's clock does."""
    places = [n for n, heading in enumerate(headings) if heading.hint in ("time", "counter")]
    steps = (np.diff([rough_value(row.cell(place)) for row in rows]) for place in places)
    return len(places) <= 2 and len(rows) > ENOUGH and any((step > 0).all() for step in steps)


def _runs_along_rows(
    head: list[Row], read: Rows, names: list[int], series: list[int], sampled: bool
) -> bool:
    """Whether each row has a name of its own, if any, and a train or a trace in `series`."""
    ids = {tuple(map(row.cell, names)) for row in head}
    cells = [list(map(row.cell, series[:WIDEST])) for row in head[:100]]
    if len(series) < 3 or (names and len(ids) < len(head)) or any(map(is_text, cells[0])):
        return False
    grid = grid_of(cells)
    are_trains = None if sampled else times_along_rows(grid)
    if are_trains:
        return len(series) > 3 or bool(names) or len({len(row.cells) for row in head}) > 1
    if (are_trains is False and len(head) > 3) or len(series) <= _FEWEST_SAMPLES:
        return False
    n_rows = sum(1 for _ in islice(read(), len(series)))  # a wide table's head has only a few
    return n_rows < len(series) and samples_along_rows(grid, is_wider=True)


def transposed(
    table: Table, head: list[Row], read: Rows, selection: Selection, mark: str
) -> Table | None:
    """The table with a column for each of its rows, or None unless each row is a cell.

    Of `table` only the headings are needed. `head` holds the first rows that `read` yields.
    """
    headings = [column.heading for column in table.columns]
    names, series = _name_and_series_places(head, table, selection)
    if selection.sampled and _has_clock(head, headings):
        return None
    if not _runs_along_rows(head, read, names, series, selection.sampled):
        return None
    rows = [row for row in read() if not row.is_comment]
    if not headings and selection.time_column is None:
        series = list(range(series[0], max(len(row.cells) for row in rows)))
    rows = [row for row in rows if names or any(map(is_number, row.cells[:WIDEST]))]
    ends_in_length = len(names) > 1 and all(is_whole(row.cell(names[-1])) for row in rows)
    labels = names[:1] if ends_in_length else names
    titles = headings_of(["_".join(map(row.cell, labels)) for row in rows])
    stated = selection.decimal is not None
    columns = [
        column_of(place, title, np.array(list(map(row.cell, series)), dtype=object), mark, stated)
        for place, (title, row) in enumerate(zip(titles, rows, strict=True))
    ]
    unused = [table.columns[n] for n in sorted(set(range(len(headings))) - {*names, *series})]
    return replace(
        table,
        columns=columns,
        lines=np.array(series) + 1,
        row_word="column",
        lines_with_nan=lambda place: [n + 1 for n in series if is_nan(rows[place].cell(n))],
        notes=[PassedOver(f"column {c.title}", "it describes a row's cell") for c in unused],
        caption=headings[series[0]] if headings and headings[series[0]].unit else table.caption,
        is_transposed=True,
    )
