"""A table as text: its first rows, to find the header in, and its body, which pandas parses."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from neo_oscinfer.data import limits
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.tables.numbers import NO_VALUE, SPREADSHEET_ERROR, is_number, is_text
from neo_oscinfer.io.tables.spaced import spaced_cells

_HEAD_ROWS, _HEAD_CELLS, _LEAST_HEAD_ROWS = 400, 20_000, 24
_LONGEST_ENTRY = 10  # lines
_NO_VALUE = ["", "NaN", *NO_VALUE, *map(str.upper, NO_VALUE), *map(str.title, NO_VALUE)]
_SMALL = 1 << 23  # bytes, up to which the last digit is worth a slower parser


class Row(NamedTuple):
    """Its number in the file, and its cells, trimmed, up to the last that is not empty."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """A remark after # or %, or a setting such as "Rate=,20". In "#4,0.5", #4 is a label."""
        first = self.cells[0]
        if first.endswith("="):
            return True
        if not first.startswith(("#", "%")) or SPREADSHEET_ERROR.match(first):
            return False
        return is_text(first) and (" " in first or not any(map(is_number, self.cells[1:50])))


def row_of(number: int, cells: Iterable[str]) -> Row | None:
    """None if all the cells are empty."""
    trimmed = [cell.strip() for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(number, trimmed) if trimmed else None


@dataclass(frozen=True)
class Sheet:
    """`content` is UTF-8. Its lines are numbered from 1, and messages call them `row_word`."""

    label: str
    name: str
    content: bytes
    separator: str
    row_word: str = "line"

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the cells of each line."""
        text = io.TextIOWrapper(io.BytesIO(self.content), "utf-8")
        if self.separator == " ":
            yield from enumerate(spaced_cells(text), 1)
            return
        reader, number = csv.reader(text, delimiter=self.separator, skipinitialspace=True), 1
        try:
            for cells in reader:
                if reader.line_num > number + _LONGEST_ENTRY:
                    raise csv.Error("an entry runs on over many lines")
                yield number, cells
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"The {self.place(number)} cannot be read ({error}). Look for an open quote."
            ) from error

    def rows(self, first: int = 1) -> Iterator[Row]:
        """The lines from number `first` on that are not empty."""
        return filter(None, (row_of(*line) for line in self.lines() if line[0] >= first))

    @cached_property
    def head(self) -> list[Row]:
        """Enough rows to see the table's shape."""
        rows, n_cells = [], 0
        for row in islice(self.rows(), _HEAD_ROWS):
            rows.append(row)
            n_cells += len(row.cells)
            if n_cells > _HEAD_CELLS and len(rows) > _LEAST_HEAD_ROWS:
                break
        return rows

    def place(self, number: int) -> str:
        return f"{self.row_word} {number} of {self.label}"

    def frame(self, first: int, texts: Collection[int], mark: str) -> Any:
        """The lines from number `first` on, with the columns in `texts` kept as text."""
        import pandas as pd

        lines = (cells for number, cells in self.lines() if number >= first)
        width = max(map(len, islice(lines, 20)))
        with suppress(pd.errors.ParserError, pd.errors.ParserWarning):  # a later line is wider
            frame = self._parsed(first, width, texts, mark)
            # Between spaces, pandas moves a short line's cells to the left.
            are_moved = self.separator == " " and frame[width - 1].count() < frame[0].count()
            are_joined = b'"' in self.content and first + len(frame) <= self.content.count(b"\n")
            if not (are_moved or are_joined):
                return frame
        rows = [cells for number, cells in self.lines() if number >= first]
        width = max(map(len, rows))
        limits.require_unpackable(8 * width * len(rows), self.label)
        return sheet_of_rows(self.label, self.name, rows)._parsed(1, width, texts, mark)

    def _parsed(self, first: int, width: int, texts: Collection[int], mark: str) -> Any:
        import pandas as pd

        body = io.BytesIO(self.content)
        for line_end in islice(re.finditer(rb"\r\n?|\n", self.content), first - 1):
            body.seek(line_end.end())
        is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
        options = (
            {} if is_exact or len(self.content) > _SMALL else {"float_precision": "round_trip"}
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # of words among numbers
            warnings.simplefilter("error", pd.errors.ParserWarning)  # of cells that it would drop
            return pd.read_csv(
                body,
                sep=r"\s+" if self.separator == " " else self.separator,
                decimal=mark if mark and mark != self.separator else ".",
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(texts, object),
                na_values={n: [""] if n in texts else _NO_VALUE for n in range(width)},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                **options,
            )


def sheet_of_rows(label: str, name: str, rows: Iterable[Sequence[str]]) -> Sheet:
    """A sheet with a line for each row, whatever its cells hold."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t")
    writer.writerows([re.sub(r"[\r\n]+", " ", cell) for cell in cells] for cells in rows)
    return Sheet(label, name, text.getvalue().encode(errors="replace"), "\t", "row")
