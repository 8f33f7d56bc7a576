"""A table as columns of values, whatever held them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

from neo_oscinfer._support.arrays import AnyIntegers, Flags, Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.data.train import FaultyTrain, Train, train_of_numbers
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.selection import Selection, as_text, is_among, matching_names, require_any
from neo_oscinfer.read.tables.headings import Heading
from neo_oscinfer.read.tables.numbers import is_blank, parse
from neo_oscinfer.read.tables.values import are_whole, finite_sample

_WHOLE = re.compile(r"(-?\d+)[.,]0+")


class Groups:
    """Rows sorted by some labels, and within each group in their own order."""

    def __init__(self, n_rows: int, labels: Sequence[AnyIntegers] = ()) -> None:
        """Each of `labels` gives the rows codes from −1 up."""
        self.order: slice | AnyIntegers = slice(None)
        self.starts = np.array([0, n_rows])
        if labels and n_rows:
            self.order = np.lexsort(labels) if labels[1:] else np.argsort(labels[0], kind="stable")
            self.order = self.order.astype(np.min_scalar_type(-n_rows - 1))
            is_new = np.zeros(n_rows - 1, dtype=bool)
            for codes in (codes[self.order] for codes in labels):
                is_new |= codes[1:] != codes[:-1]
            self.starts = np.concatenate([[0], np.flatnonzero(is_new) + 1, [n_rows]])

    def __len__(self) -> int:
        return len(self.starts) - 1

    def rows(self) -> list[AnyIntegers]:
        """The rows of each group, with the groups in the order in which they first appear."""
        order = self.order
        if isinstance(order, slice):
            order = np.arange(self.starts[-1], dtype=np.min_scalar_type(-self.starts[-1] - 1))
        return sorted(np.split(order, self.starts[1:-1]), key=lambda rows: rows[:1].tolist())

    def steps(self, values: Floats, most: int | None = None) -> Floats:
        """The changes from each known value to the next of its group, in the first `most` rows."""
        values = values[:most] if isinstance(self.order, slice) else values[self.order[:most]]
        starts = self.starts[1:-1][self.starts[1:-1] < len(values)]
        known = np.isfinite(values)
        if not known.all():
            values, starts = values[known], np.cumsum(known)[starts - 1]
            starts = starts[(starts > 0) & (starts < len(values))]
        values = np.diff(values)
        return np.delete(values, starts - 1) if len(starts) else values


@dataclass(frozen=True, eq=False)
class Column:
    """`numbers` has NaN where there is none, and `form` is one of those that `parse` knows.

    Where cells came as text, `codes` gives their places in `texts`, and −1 for the other rows.
    """

    place: int
    heading: Heading
    numbers: Floats
    codes: AnyIntegers | None = None
    texts: Sequence[str] = ()
    form: str = "number"

    @property
    def title(self) -> str:
        text = self.heading.text
        return f"'{printable(text, 40)}'" if text else f"number {self.place}"

    @property
    def unit(self) -> float | None:
        return 1.0 if self.form in ("clock", "date") else self.heading.unit

    @property
    def hint(self) -> str:
        return self.heading.hint

    @property
    def is_timed(self) -> bool:
        """Whether it has a unit of time, or is headed as times."""
        return bool(self.unit) or self.hint == "time"

    @property
    def sample(self) -> Floats:
        return finite_sample(self.numbers)

    @cached_property
    def is_whole(self) -> bool:
        return are_whole(self.numbers)

    @cached_property
    def words(self) -> Flags:
        """Where a cell is neither a number nor blank."""
        if self.codes is None:
            return np.broadcast_to(False, len(self.numbers))
        is_filled = np.array([*(not is_blank(text) for text in self.texts), False])
        return is_filled.take(self.codes) & np.isnan(self.numbers)

    @cached_property
    def n_numbers(self) -> int:
        return len(self.numbers) - int(np.count_nonzero(np.isnan(self.numbers)))

    @cached_property
    def n_words(self) -> int:
        return 0 if self.codes is None else int(np.count_nonzero(self.words))

    @property
    def is_numeric(self) -> bool:
        return self.n_numbers >= max(self.n_words, 1)

    @property
    def n_filled(self) -> int:
        """The number of cells with a value. Among words or ids, even "NA" is one."""
        if self.codes is not None and (self.n_words > self.n_numbers or self.hint == "id"):
            return int(np.count_nonzero(self.codes >= 0))
        return self.n_numbers + self.n_words

    @cached_property
    def labels(self) -> tuple[AnyIntegers, list[str]]:
        """Each row's place among the distinct values, or −1, and those values as text."""
        import pandas as pd

        codes, texts = self.codes, list(self.texts)
        if codes is None or (np.isfinite(self.numbers) & (codes < 0)).any():
            places, values = pd.factorize(self.numbers)
            if codes is not None:
                places = np.where(self.words, codes + np.int64(len(values)), places)
            codes, texts = places, [*map(as_text, values), *texts]
        elif all(map(_WHOLE.fullmatch, texts)):
            texts = [_WHOLE.sub(r"\1", text) for text in texts]  # a spreadsheet's 3.0 is the id 3
        narrowest = np.min_scalar_type(-len(texts) - 1)  # narrow codes sort in linear time
        return codes.astype(narrowest), texts

    def text(self, row: int) -> str:
        if self.codes is not None and self.codes[row] >= 0:
            return self.texts[self.codes[row]]
        return "" if np.isnan(self.numbers[row]) else as_text(self.numbers[row])

    def label(self, row: int) -> str:
        codes, texts = self.labels
        return texts[codes[row]] if codes[row] >= 0 else ""

    def at(self, rows: Any) -> "Column":
        codes = None if self.codes is None else self.codes[rows]
        return replace(self, numbers=self.numbers[rows], codes=codes)


def _numbers_and_texts(cells: Any) -> tuple[Floats | None, AnyIntegers, Any]:
    """The cells that are numbers already, if any; and codes for the rest, with their texts."""
    import pandas as pd

    if isinstance(cells, pd.Categorical):
        return None, cells.codes, cells.categories
    cells = np.asarray(cells, dtype=object)
    if pd.api.types.infer_dtype(cells) == "string":
        codes, distinct = pd.factorize(cells)
        return None, codes, distinct
    is_parsed = np.array([isinstance(cell, float) or type(cell) is int for cell in cells], bool)
    texts = [None if cell is None or cell is pd.NA else as_text(cell) for cell in cells[~is_parsed]]
    codes = np.full(len(cells), -1)
    codes[~is_parsed], distinct = pd.factorize(np.array(texts, object))
    return np.where(is_parsed, cells, np.nan).astype(np.float64), codes, distinct


def column_of(
    place: int, heading: Heading, cells: Any, mark: str = "", stated: bool = False
) -> Column:
    """A column of numbers, dates or any objects, with a decimal mark that may be `stated`."""
    import pandas as pd

    if cells.dtype.kind in "iuf":
        is_numpy = isinstance(cells, np.ndarray)
        numbers = cells if is_numpy else cells.to_numpy(np.float64, na_value=np.nan)
        return Column(place, heading, np.asarray(numbers, dtype=np.float64))
    if cells.dtype.kind in "mM":
        zero, form = (0, "clock") if cells.dtype.kind == "m" else (np.datetime64(0, "s"), "date")
        return Column(place, heading, (cells - zero) / np.timedelta64(1, "s"), form=form)
    numbers, codes, distinct = _numbers_and_texts(cells)
    stripped = [as_text(cell).strip() or None for cell in distinct.tolist()]
    places, texts = pd.factorize(np.array(stripped, dtype=object))
    codes = np.append(places, -1).astype(np.min_scalar_type(-len(texts) - 1))[codes]
    values, form = parse(texts.tolist(), mark, is_stated=stated)
    parsed = np.append(values, np.nan)[codes]
    numbers = parsed if numbers is None else np.where(codes < 0, numbers, parsed)
    return Column(place, heading, numbers, codes, texts.tolist(), form)


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` numbers the rows as their source does, and messages call them `row_word`.

    `lines_with_nan` tells a column's NaN from its empty entries, where the source has both.
    `blocks` labels the rows of a file that repeats its header, and `caption` is a title that says
    what all the numbers are.
    """

    label: str
    name: str
    columns: list[Column]
    lines: Any
    row_word: str = "row"
    lines_with_nan: Callable[[int], Sequence[int]] | None = None
    notes: Sequence[PassedOver] = ()
    blocks: Column | None = None
    caption: Heading | None = None
    is_transposed: bool = False  # its columns were rows, which the user's options have chosen

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]} of {self.label}"

    def groups(self, labels: Sequence[Column]) -> Groups:
        return Groups(len(self), [column.labels[0] for column in labels])

    def named_in(self, selection: Selection, option: str) -> list[Column]:
        """The columns that an option names: by their headings, or else by their numbers from 0."""
        texts, found = [column.heading.text for column in self.columns], []
        for given in () if self.is_transposed else getattr(selection, option) or ():
            name = str(given)
            is_place = isinstance(given, int) and given <= self.columns[-1].place
            matches = matching_names(texts, name) if name and not is_place else []
            columns = (
                [c for c in self.columns if c.heading.text in matches]
                or [c for c in self.columns if given == c.heading.name or name == str(c.place)][:1]
                or [c for c in self.columns if c.form == "date" and name in c.heading.text.split()]
            )
            if not columns:
                raise InputError(
                    f"There is no column {printable(name)} in {self.label}. For {option}, choose a "
                    f"heading, or a number from 0 to {len(texts) - 1}: {listing(texts)}."
                )
            found += columns
        return list(dict.fromkeys(found))

    def asked_for(self, selection: Selection) -> dict[Column, Any]:
        """The columns that `where` names, with the values that it wants."""
        titles = {column.heading.text: column for column in self.columns if column.heading.text}
        where = (selection.where or {}).items()
        return {
            titles[title]: values
            for key, values in where
            for title in matching_names(titles, key)[:1]
        }

    def rows_of(self, groups: Groups, selection: Selection) -> list[AnyIntegers]:
        """Each group's rows, of those that `where` asks for."""
        asked = self.asked_for(selection)
        if not asked:
            return groups.rows()
        keep = np.ones(len(self), dtype=bool)
        for column, wanted in asked.items():
            codes, texts = column.labels
            used = np.unique(codes)
            values = [texts[code] if code >= 0 else "" for code in used]
            keep &= np.isin(codes, used[is_among(values, wanted, column.heading.text, self.label)])
        require_any(keep, self.label)
        return [rows[keep[rows]] for rows in groups.rows() if keep[rows].any()]

    def names_of(self, ids: Sequence[Column], firsts: Sequence[int]) -> list[str]:
        """The ids of the units that begin in these rows, from one column if one tells them all."""
        if len(ids) > 1:
            n_units = len(self.groups(ids))
            ranked = sorted(ids, key=lambda c: not c.heading.name.lower().startswith("unit"))
            ids = [column for column in ranked if len(self.groups([column])) == n_units][:1] or ids
        return ["_".join(column.label(row) for column in ids) or self.name for row in firsts]

    def where_columns(self, columns: Sequence[Column], firsts: Sequence[int]) -> dict[str, Any]:
        """Each column's value in these rows, for `where`."""

        def labels(column: Column) -> list[str]:
            return list(map(column.label, firsts))

        return {c.heading.text: partial(labels, c) for c in columns if c.heading.text}

    def require_numbers(
        self, column: Column, rows: Any = slice(None), *, of_times: bool = True
    ) -> None:
        if column.n_words and column.words[rows].any():
            row = np.arange(len(self))[rows][column.words[rows].argmax()]
            otherwise = "times, name those that do with time_column (--time-column)"
            if not of_times:
                otherwise = "samples, name those that do with unit_ids (--unit-ids)"
            raise FaultyTrain(
                f"'{printable(column.text(row), 40)}' on {self.place(row)} is not a "
                "number, or not written like the others. Correct it or remove the row. If "
                f"column {column.title} holds no {otherwise}."
            )
        unclear = range(len(self)) if column.form == "unclear" else ()
        for row in (row for row in unclear if "," in column.text(row)):
            raise InputError(
                f"The comma in '{column.text(row)}' on {self.place(row)} could mark "
                "decimals or thousands. Say which is the decimal mark with decimal=',' or '.' "
                "(--decimal)."
            )

    def refuse_without_id(self, times: Column, rows: AnyIntegers) -> NoReturn:
        first = rows[np.isnan(times.numbers[rows]).argmin()]
        raise InputError(f"The time on {self.place(first)} has no id. Give it one.")

    def event_rows(
        self, column: Column, rows: AnyIntegers, *, has_ids: bool, are_intervals: bool = False
    ) -> AnyIntegers:
        """A unit's rows without padding, and without the empty cells of missed beats."""
        if column.n_numbers == len(self):
            return rows
        known = np.flatnonzero(~np.isnan(column.numbers[rows]))
        if not len(known):
            return rows[:0]
        between = rows[0 if has_ids and not are_intervals else known[0] : known[-1] + 1]
        if are_intervals or len(between) == len(known) or self.lines_with_nan is None:
            return between
        # A written NaN is a time that went wrong, which the train's own check points out.
        is_written = np.isin(np.asarray(self.lines)[between], self.lines_with_nan(column.place))
        return between[is_written | ~np.isnan(column.numbers[between])]

    def train(self, name: str, seconds: Floats, rows: AnyIntegers, are_intervals: bool) -> Train:
        """The train of the numbers in these rows. A fault is reported with its line."""
        return train_of_numbers(
            name, seconds, intervals=are_intervals, place=lambda index: self.place(rows[index])
        )

    def seconds_in(self, column: Column, given: float | None) -> float:
        """The length of a column's unit, from its own heading, the caption or the user."""
        if column.form in ("clock", "date"):
            return 1.0
        stated = column.unit or (self.caption and self.caption.unit)
        if stated and given and not np.isclose(stated, given, rtol=1e-9, atol=0):
            raise InputError(
                f"Column {column.title} of {self.label} states its unit of time, but time_unit "
                "says otherwise. Leave time_unit out, or correct the header."
            )
        if unit := stated or given:
            return unit
        raise InputError(
            f"Column {column.title} of {self.label} gives no unit of time, and none is guessed. "
            "Put one in the header, as in time_s or 'cell 1 (ms)', or pass time_unit (--time-unit "
            "on the command line): a unit such as 'ms', or for frames a rate such as '25Hz'. If it "
            "holds no times, name the columns that do with time_column (--time-column)."
        )


def table_of_arrays(
    label: str,
    name: str,
    headings: Sequence[Heading],
    arrays: Iterable[Any],
    decimal: str | None = None,
) -> Table:
    """A table with a column for each heading, and with its rows numbered from 0."""
    columns = [
        column_of(place, heading, cells, decimal or "", bool(decimal))
        for place, (heading, cells) in enumerate(zip(headings, arrays, strict=False))
    ]
    return Table(label, name, columns, range(len(columns[0].numbers) if columns else 0))
