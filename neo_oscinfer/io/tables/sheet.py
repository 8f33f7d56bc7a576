"""Rows of text cells, whatever held them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from neo_oscinfer.io.tables.numbers import is_number, is_text

HEAD_ROWS = 400
_HEAD_CELLS = 2_000_000


class Row(NamedTuple):
    """Its number in the file, and its cells, trimmed, up to the last that is not empty."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """`lines` starts again at each call. `separator` is empty where cells were never joined."""

    label: str
    name: str
    lines: Callable[[], Iterator[tuple[int, list[str]]]]
    separator: str = ""
    row_word: str = "row"
    has_header: bool = False  # known to be the first row

    def rows(self) -> Iterator[Row]:
        """Those that are not empty."""
        for number, cells in self.lines():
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
            if (n_cells := n_cells + len(row.cells)) > _HEAD_CELLS and len(rows) > 5:
                break
        return rows

    def place(self, number: int) -> str:
        return f"{self.row_word} {number} of {self.label}"

    def holds_data(self) -> bool:
        """Whether it has a run of numbers, and not just a setting or two beside their names."""
        if sum(any(map(is_number, row.cells)) for row in self.head) >= 20:
            return True
        numeric = [any(map(is_number, row.cells)) for row in self.head]
        labels = [row.cells[0] for row, holds in zip(self.head, numeric, strict=True) if holds]
        return len(labels) > 1 and (len(set(labels)) < len(labels) or not is_text(labels[-1]))
