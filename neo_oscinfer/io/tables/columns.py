"""Read some columns of a table to its end."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.tables.layout import Layout
from neo_oscinfer.io.tables.numbers import is_blank, is_number
from neo_oscinfer.io.tables.sheet import Row

_SUMMARY = re.compile(
    r"(grand )?(total|sum|mean|average|median|count|sd|std|stdev|sem|min|max)s?\b.{0,20}", re.I
)
_AXION_FOOTER = "Well Information"
_LONGEST_FOOTER = 50


class Columns(NamedTuple):
    """The cells of each column asked for, and the number of each row."""

    cells: dict[int, list[str]]
    numbers: list[int]


def _is_footer(row: Row, timed: Sequence[int], known_ids: set[str]) -> bool:
    first = next(cell for cell in row.cells if cell)
    if first in known_ids:
        return False
    if _SUMMARY.fullmatch(first):
        return True
    cells = [row.cell(column) for column in timed]
    return not any(map(is_number, cells)) and not any(cell[:1].isdigit() for cell in cells)


def read_columns(layout: Layout, timed: Sequence[int], labels: Sequence[int]) -> Columns:
    """Comments, repeats of the header, and sums and remarks at the end are not data."""
    sheet, width = layout.sheet, len(layout.headings)
    first = layout.body[0].number if layout.body else float("inf")
    repeats = [row.cells for row in layout.header if not all(map(is_number, row.cells))]
    columns = Columns({column: [] for column in (*timed, *labels)}, [])
    appenders = [(column, cells.append) for column, cells in columns.cells.items()]
    last_rows: list[Row] = []
    too_wide = None
    for row in sheet.rows():
        number, cells = row
        if number < first or cells in repeats:
            continue
        if cells[0] == _AXION_FOOTER:
            break
        if cells[0][:1] in ("#", "%") and not any(is_number(row.cell(n)) for n in timed):
            continue
        if len(cells) != width:
            if not all(map(is_blank, cells[width:])):
                too_wide = too_wide or row
            cells = cells + [""] * (width - len(cells))
        for column, append in appenders:
            append(cells[column])
        columns.numbers.append(number)
        last_rows.append(row)
        if len(last_rows) > 2 * _LONGEST_FOOTER:
            del last_rows[:_LONGEST_FOOTER]
    for row in reversed(last_rows):
        known = {cell for column in labels for cell in columns.cells[column][-1000:-1]}
        if not _is_footer(row, timed, known):
            break
        columns.numbers.pop()
        for values in columns.cells.values():
            values.pop()
    if too_wide and columns.numbers and too_wide.number <= columns.numbers[-1]:
        raise InputError(
            f"There are more cells on {sheet.place(too_wide.number)} than in the header: "
            f"'{printable(' | '.join(too_wide.cells), 80)}'. "
            "Name every column, and do not use the separator as a decimal mark."
        )
    return columns
