"""Find where a table's data begin, and what heads its columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

from neo_oscinfer.errors import InputError
from neo_oscinfer.io.tables.headings import Heading, headings_of, unit_alone
from neo_oscinfer.io.tables.numbers import is_number, is_text, is_whole, roughly
from neo_oscinfer.io.tables.sheet import HEAD_ROWS, Row, Sheet
from neo_oscinfer.io.tables.text import EXPECTED

_UNLIKELY = 1e-3
_UNIT_BEHIND = re.compile(r"(?<=\d) ?[mµu]?s$")


class Layout(NamedTuple):
    """`header` holds the rows that head the columns, and `body` the first rows below them.

    `caption` is a title right above them, such as "Spike times (ms)".
    """

    sheet: Sheet
    headings: list[Heading]
    header: list[Row]
    body: list[Row]
    caption: Heading | None = None

    def timing(self, column: int) -> Heading:
        """The heading that says what a column's numbers are: its own, or else the caption."""
        own = self.headings[column]
        return self.caption if self.caption and not (own.unit or own.is_interval) else own

    def with_role(self, *roles: str) -> list[int]:
        return [column for column, heading in enumerate(self.headings) if heading.role in roles]

    def sample(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.body if row.cell(column)]


def ascends(cells: Sequence[str]) -> bool:
    values = [roughly(cell) for cell in cells if is_number(cell)]
    return all(earlier <= later for earlier, later in pairwise(values))


def counts_rows(cells: Sequence[str]) -> bool:
    if not cells or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def _numeric_columns(rows: Sequence[Row]) -> set[int]:
    """Those that, from their first number on, hold mostly numbers, down to the last rows."""
    balance: dict[int, int] = {}
    for row in rows:
        for column, cell in enumerate(row.cells):
            if is_number(cell):
                balance[column] = balance.get(column, 0) + 1
            elif column in balance and is_text(cell):
                balance[column] -= 1
    return {column for column, excess in balance.items() if excess > 0}


def _holds_data(row: Row, numeric: set[int]) -> bool:
    cells = [cell for column, cell in enumerate(row.cells) if column in numeric]
    cells = [_UNIT_BEHIND.sub("", cell) for cell in cells]  # to be refused as such, not as titles
    is_comment = row.cells[0].startswith(("#", "%"))
    return any(map(is_number, cells)) and not any(map(is_text, cells)) and not is_comment


def _keyed_header(rows: Sequence[Row]) -> int | None:
    """The row that names a column of times, with such numbers or a unit right below it."""
    found = None
    for index, row in enumerate(rows):
        if any(map(is_number, row.cells)) and len(row.cells) < 3:
            continue  # a setting, such as "Time,12:30:00"
        if index and len(row.cells) > 1 and all(map(unit_alone, filter(None, row.cells))):
            continue  # the units of the names above
        headings = headings_of(row.cells) if any(map(is_text, row.cells)) else []
        timed = [n for n, heading in enumerate(headings) if heading.role in ("time", "interval")]
        below = [later.cell(n) for later in rows[index + 1 : index + 4] for n in timed]
        if timed and any(heading.role == "id" for heading in headings):
            if not any(below) or any(is_number(c) or c[:1].isdigit() for c in below):
                return index
        elif timed and (not below or any(map(is_number, below))):
            is_title = len(row.cells) == 1 and _spans_columns(rows[index + 1 : index + 4])
            found = index if found is None and not is_title else found
    return found


def _spans_columns(below: Sequence[Row]) -> bool:
    """Whether one cell above these rows stands over several columns, and not just row numbers."""
    is_wide = bool(below) and all(len(row.cells) > 1 for row in below)
    return is_wide and not counts_rows([row.cells[0] for row in below])


def _caption(rows: Sequence[Row], first: Row) -> Heading | None:
    above = [row.cells for row in rows if row.number < first.number][-1:]
    headings = headings_of(above[0]) if above and len(above[0]) == 1 else []
    return next((h for h in headings if h.role in ("time", "interval") and h.unit), None)


def _is_numbered_header(first: Row, rest: Sequence[Row], sheet: Sheet) -> bool:
    """Whether a first row of whole numbers holds ids, and not times."""
    cells = [cell for cell in first.cells if cell]
    if len(cells) < 2 or not rest or not all(map(is_whole, cells)) or len(set(cells)) < len(cells):
        return False
    columns = [[row.cell(n) for row in rest if row.cell(n)] for n in range(len(first.cells))]
    if not first.cells[0] and counts_rows(columns[0]):
        return True
    if not all(ascends(column) and len(set(column)) > len(column) / 2 for column in columns):
        return counts_rows(cells) and not any(all(map(is_whole, column)) for column in columns)
    if counts_rows(cells) or not all(
        ascends([first.cell(n), *c[:1]]) for n, c in enumerate(columns)
    ):
        return True
    others = [cell for column in columns for cell in column]
    share = sum(map(is_whole, others)) / max(len(others), 1)
    if share ** len(cells) < _UNLIKELY or share > 0.9:
        return share <= 0.9
    raise InputError(
        f"The whole numbers on {sheet.place(first.number)} could be ids or times. Give the "
        "columns a header with letters, such as 'cell 3'."
    )


def _merged(header: Sequence[Row]) -> list[str]:
    """Names, kinds and units may each have a row."""
    texts = []
    for first, *rest in zip_longest(*(row.cells for row in header), fillvalue=""):
        stated = headings_of([first])[0].unit
        rest = [cell for cell in rest if not stated or unit_alone(cell) != stated]
        more = (f"({cell.strip('()[] ')})" if unit_alone(cell) else cell for cell in rest)
        texts.append(" ".join([first, *more]).strip())
    return texts


def _with_damaged_rows(rows: Sequence[Row], start: int, numeric: set[int]) -> int:
    """Rows between a header and the first clean row are data, however bad, and not a title."""
    for top in range(start - 1, max(start - 6, 0), -1):
        if not any(is_number(c) and not is_whole(c) for c in map(rows[top].cell, numeric)):
            break
        if all(is_text(rows[top - 1].cell(column)) for column in numeric):
            return top
    return start


def _header_above(rows: Sequence[Row], start: int, numeric: set[int]) -> list[Row]:
    """The rows above `start` that name every column of numbers; a title does not."""
    body = rows[start:]
    needed = {n for n in numeric if any(is_number(row.cell(n)) for row in body)}
    if len(needed) > 1 and counts_rows([row.cell(0) for row in body if row.cell(0)]):
        needed.discard(0)
    header: list[Row] = []
    for row in reversed(rows[max(start - 3, 0) : start]):
        shift = len(row.cells) == max(needed, default=0) and 0 not in needed  # R's write.table
        cells = [row.cell(n - shift) for n in needed]
        if not all(cells) or any(is_number(c) and not is_whole(c) for c in cells):
            break
        header.insert(0, Row(row.number, [""] * shift + row.cells))
        bare = [unit_alone(h.text) or (len(cells) > 1 and not h.name) for h in headings_of(cells)]
        if not all(bare):
            break
    return header


def _transposed(sheet: Sheet, body: Sequence[Row]) -> Sheet | None:
    """A table with a row a cell, turned into one with a column a cell."""
    if len(body[-1].cells) < 4 and len(body[0].cells) < 4:
        return None
    named = all(is_text(row.cells[0]) for row in body)
    rows = [row.cells[named:] for row in body]
    if not all(ascends(cells) and not any(map(is_text, cells)) for cells in rows):
        return None
    if not named and max(map(len, rows)) <= len(rows):
        return None

    def lines() -> list[tuple[int, list[str]]]:
        every = [row.cells for row in sheet.rows() if row.number >= body[0].number]
        return list(enumerate(map(list, zip_longest(*every, fillvalue="")), 1))

    turned = lines()
    return replace(sheet, lines=lambda: iter(turned), row_word="column", has_header=named)


def layout_of(sheet: Sheet) -> Layout:
    rows = sheet.head
    if not rows:
        raise InputError(f"{sheet.label} is empty. {EXPECTED}")
    keyed = 0 if sheet.has_header else _keyed_header(rows)
    if keyed is not None and (
        sheet.has_header or len(rows[keyed].cells) == len(set(rows[keyed].cells))
    ):
        header, body = [rows[keyed]], rows[keyed + 1 :]
        if body and any(map(unit_alone, body[0].cells)) and not any(map(is_number, body[0].cells)):
            units = [cell if unit_alone(cell) else "" for cell in body[0].cells]
            header, body = [*header, Row(body[0].number, units)], body[1:]
        wider = all(len(row.cells) == len(header[0].cells) + 1 for row in body)
        if wider and len(body) > 2 and counts_rows([row.cells[0] for row in body]):
            header = [Row(row.number, ["", *row.cells]) for row in header]
        return Layout(sheet, headings_of(_merged(header)), header, body, _caption(rows, header[0]))
    numeric = _numeric_columns(rows)
    start = next((n for n, row in enumerate(rows) if _holds_data(row, numeric)), None)
    if start is None:
        raise InputError(
            f"There are no times in the first {HEAD_ROWS} rows of {sheet.label}. {EXPECTED}"
        )
    start = _with_damaged_rows(rows, start, numeric)
    header = _header_above(rows, start, numeric)
    numbered = counts_rows([cell for cell in rows[start].cells if cell]) and len(rows) > start + 1
    if not header and sheet.row_word != "column":
        if turned := _transposed(sheet, rows[start + numbered :]):
            return layout_of(turned)
        if _is_numbered_header(rows[start], rows[start + 1 :], sheet):
            header, start = [rows[start]], start + 1
    body = rows[start:]
    texts = _merged(header) if header else [""] * max(len(row.cells) for row in body)
    return Layout(sheet, headings_of(texts), header, body, _caption(rows, (header or body)[0]))
