"""The account of a table's columns: each ends up used, or passed over with a reason."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from neo_oscinfer._support.arrays import AnyIntegers, Floats
from neo_oscinfer._support.text import listing
from neo_oscinfer.data.origin import Origin, PassedOver
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.tables.table import Column, Groups, Table
from neo_oscinfer.read.tables.values import (
    ENOUGH,
    are_whole,
    counts_up,
    finite_sample,
    is_smooth,
    rises,
    share_falling,
)

COUNTS, CONSTANT, EMPTY = "it counts rows or beats", "it never changes", "it is empty"
_GLIMPSE = 50_000  # rows
MOST_COMPARED = 100  # columns; pairs of more would take longer than reading them


def titles(columns: Iterable[Column]) -> str:
    return listing([column.title for column in columns], 12)


def is_constant(column: Column) -> bool:
    if column.n_words:
        return len(column.labels[1]) == 1 < column.n_words
    is_flat = column.n_numbers > 1 and len(set(finite_sample(column.numbers[:100]))) < 2
    return is_flat and np.nanmin(column.numbers) == np.nanmax(column.numbers)


def is_label(column: Column) -> bool:
    """Whether it has words or whole numbers that recur, in nearly every row."""
    n_filled = column.n_filled
    if column.unit or column.heading.has_other_unit or n_filled < 0.9 * len(column.numbers) - 1:
        return False
    if column.n_words > column.n_numbers:
        return len(column.labels[1]) < n_filled
    return column.is_whole and 2 * len(column.labels[1]) <= n_filled


def is_labelled(rows: AnyIntegers, labels: Sequence[Column]) -> bool:
    """Whether a group of rows has a value in one of these columns, or needs none."""
    return not labels or any(column.label(rows[0]) for column in labels)


def _is_trace(column: Column) -> bool:
    """Whether it is smooth, and neither comes in runs nor counts, as ids do."""
    sample = finite_sample(column.numbers[:10_000])
    steps = np.diff(sample)
    return share_falling(steps) > 0.1 and not counts_up(steps) and is_smooth(sample)


def _could_label(column: Column) -> bool:
    """Whether a column that is headed as ids or trials has such values, and not a cell's."""
    if column.n_words >= column.n_numbers:
        return is_label(column) or 0 < column.n_words < ENOUGH or column.labels[0].min() < 0
    sample = finite_sample(column.numbers[:10_000])
    steps, n_distinct = np.diff(sample), len(np.unique(sample))
    if not are_whole(sample):
        is_steady = np.mean(finite_sample(steps) == 0) > 0.9 or not is_smooth(sample)
        return bool(2 * n_distinct <= len(sample) and is_steady)
    return not (_is_trace(column) or (rises(steps) and n_distinct > 0.9 * len(sample) > 4))


def _has_units_in_cells(column: Column) -> bool:
    """Whether it is like "1.5 s" under "cell 1 (s)": a fault to point out, and not a remark."""
    return bool(column.unit) and column.n_words > column.n_numbers and column.texts[0][0].isdigit()


class Roles:
    """Starts with what the user named, and with the ids and trials that are headed as such.

    `undecided` holds the columns that have no role yet, and `in_where` those that `where` names.
    """

    def __init__(self, table: Table, selection: Selection) -> None:
        self.table, self.selection = table, selection
        self.undecided = dict.fromkeys(table.columns)
        self.uses: dict[Column, str] = {}
        self.reasons: dict[Column, str] = {}
        self.notes = list(table.notes)
        self.groups = cache(lambda *labels: table.groups(labels))
        self.named_times = self.use(table.named_in(selection, "time_column"), "times")
        self.ids = self.use(table.named_in(selection, "unit_column"), "ids")
        self.in_where = list(table.asked_for(selection))
        for column in table.columns:
            is_unheaded = not column.heading.text and table.columns[0].heading.text
            if not column.n_filled:
                self.pass_over([column], EMPTY)
            elif is_unheaded and 2 * column.n_filled < len(table):
                self.pass_over([column], "it is a note beside the table")
            elif _has_units_in_cells(column) and not self.named_times:
                table.require_numbers(column)
        self.trials = self.use(self._headed_as("trial")[:1], "trials")
        if selection.unit_column is None:
            self.ids = self.use(self._headed_as("id"), "ids")

    def _headed_as(self, hint: str) -> list[Column]:
        headed = [column for column in self.undecided if column.hint == hint]
        return list(filter(_could_label, headed)) if len(self.table.columns) > 1 else []

    def use(self, columns: Sequence[Column], use: str) -> list[Column]:
        for column in columns:
            self.undecided.pop(column, None)
            self.reasons.pop(column, None)
            self.uses[column] = use
        return list(columns)

    def pass_over(self, columns: Iterable[Column], reason: str) -> None:
        for column in [column for column in columns if column in self.undecided]:
            del self.undecided[column]
            self.reasons[column] = reason

    def pass_over_means(self, columns: Sequence[Column]) -> None:
        """Pass over the columns that are headed as the mean of the others, and are."""
        others = [column.numbers[:200] for column in columns if column.hint != "summary"]
        for column in columns:
            if column.hint == "summary" and len(others) > 1:
                errors = finite_sample(np.abs(column.numbers[:200] - np.mean(others, axis=0)))
                if errors.mean() < 0.1 * finite_sample(np.std(others, axis=0)).mean():
                    self.pass_over([column], "it is the mean of the others")

    def account(self, otherwise: str, times: Iterable[Column]) -> tuple[tuple[str, ...], Origin]:
        """What the columns were used for, and an origin that says why the rest were not."""
        self.use([column for column in self.in_where if column not in self.uses], "where")
        self.pass_over(filter(is_constant, self.undecided), CONSTANT)
        self.pass_over(filter(self.is_count, self.undecided), COUNTS)
        self.pass_over(filter(is_label, self.undecided), "it does not tell units apart")
        self.pass_over([c for c in self.undecided if not c.is_numeric], "it holds words")
        self.pass_over(self.undecided, otherwise)
        by_use: dict[str, list[Column]] = {}
        for column in sorted(self.uses, key=lambda column: column.place):
            by_use.setdefault(self.uses[column], []).append(column)
        used = tuple(f"{titles(columns)} for {use}" for use, columns in by_use.items())
        rest = (column for column in self.table.columns if column in self.reasons)
        notes = [PassedOver(f"column {column.title}", self.reasons[column]) for column in rest]
        dates = [float(np.nanmin(column.numbers)) for column in times if column.form == "date"]
        return used, Origin(clock_zero=min(dates, default=None)).passing_over(self.notes + notes)

    def rows_by(self, labels: Sequence[Column], data: Iterable[Column]) -> list[AnyIntegers]:
        """The rows of each unit or trial that `where` asks for, less those that are just empty."""
        return [
            rows
            for rows in self.table.rows_of(self.groups(*labels), self.selection)
            if is_labelled(rows, labels) or any(column.at(rows).n_numbers for column in data)
        ]

    def within(self, *labels: Column) -> Groups:
        """The rows grouped by the ids, the trials, and any further labels."""
        return self.groups(*self.ids, *self.trials, *labels)

    def steps(self, column: Column, *labels: Column) -> Floats:
        """The column's changes from row to row, within those groups."""
        return self.within(*labels).steps(column.numbers)

    def first_steps(self, column: Column, *labels: Column) -> Floats:
        """Enough of the column's steps to judge it by: all of them, if it begins late."""
        steps = self.within(*labels).steps(column.numbers, _GLIMPSE)
        is_enough = 2 * len(steps) > _GLIMPSE or len(self.table) <= _GLIMPSE
        return steps if is_enough else self.steps(column, *labels)

    def numeric(self) -> list[Column]:
        return [column for column in self.undecided if column.is_numeric]

    def labels(self) -> list[Column]:
        """The undecided columns that could tell units apart, and the blocks of the file."""
        labels = filter(is_label, list(self.undecided)[:MOST_COMPARED])
        varying = [c for c in labels if c.hint != "measure" and not is_constant(c)]
        varying = [column for column in varying if not _is_trace(column)]
        return [*varying, self.table.blocks] if self.table.blocks else varying

    def possible_ids(self) -> Iterator[tuple[Column, ...]]:
        """The sets of labels within which times might rise, from none up to pairs."""
        yield ()
        labels = sorted(self.labels()[-10:], key=lambda label: len(label.labels[1]))
        yield from combinations(labels, 1)
        yield from combinations(labels, 2)

    def is_count(self, column: Column, *labels: Column) -> bool:
        """Whether it numbers the rows, in the whole table or within the groups."""
        if column.unit or column.n_words or not column.is_whole:
            return False
        in_file = np.diff(column.numbers[:10_000])
        if len(in_file) < 2:
            return column.hint == "counter" and column.numbers[0] <= 1
        return counts_up(in_file) or counts_up(self.first_steps(column, *labels))
