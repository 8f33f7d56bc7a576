"""Rows of text cells, whatever held them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from neo_oscinfer.io.tables.numbers import SPREADSHEET_ERROR, is_number, is_text

HEAD_ROWS = 400
_HEAD_CELLS, _LEAST_HEAD_ROWS = 20_000, 24

Lines = Iterator[tuple[int, list[str]]]


class Row(NamedTuple):
    """Its number in the file, and its cells, trimmed, up to the last that is not empty."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """A remark after # or %, or a setting such as "Rate=,20"."""
        first = self.cells[0]
        is_marked = first.startswith(("#", "%")) and not SPREADSHEET_ERROR.match(first)
        return (is_marked and is_text(first)) or first.endswith("=")


@dataclass(frozen=True)
class Sheet:
    """`lines(first)` yields the cells of each line from that number on.

    `separator` is empty where cells were never joined. `bulk` parses as many lines as it can at
    once, given the first, the types of the columns that are text, and the decimal mark.
    """

    label: str
    name: str
    lines: Callable[[int], Lines]
    separator: str = ""
    row_word: str = "row"
    bulk: Callable[[int, Mapping[int, str], str], tuple[Any, int | None]] | None = None

    def rows(self, first: int = 0) -> Iterator[Row]:
        """Those that are not empty."""
        for number, cells in self.lines(first):
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells)

    @cached_property
    def head(self) -> list[Row]:
        """Enough rows to see the table's shape."""
        rows, n_cells = [], 0
        for row in islice(self.rows(), HEAD_ROWS):
            rows.append(row)
            if (n_cells := n_cells + len(row.cells)) > _HEAD_CELLS and len(rows) > _LEAST_HEAD_ROWS:
                break
        return rows

    def place(self, number: int) -> str:
        return f"{self.row_word} {number} of {self.label}"

    def holds_data(self) -> bool:
        """Whether it has a run of numbers, and not just a setting or two beside their names."""
        labels = [row.cells[0] for row in self.head if any(map(is_number, row.cells))]
        is_listed = len(set(labels)) == len(labels) < 20 and all(map(is_text, labels[-1:]))
        return len(labels) > 1 and not is_listed
