"""Find where a sheet's data begin, what heads its columns, and which way its times run."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from neo_oscinfer.errors import InputError
from neo_oscinfer.read.tables.headings import Heading, headings_of, unit_alone
from neo_oscinfer.read.tables.numbers import (
    SPREADSHEET_ERROR,
    are_serial,
    is_number,
    is_text,
    is_whole,
)
from neo_oscinfer.read.tables.rows import WIDEST, grid_of, n_leading_cells
from neo_oscinfer.read.tables.sheet import Row, Sheet
from neo_oscinfer.read.tables.text import EXPECTED
from neo_oscinfer.read.tables.values import rises, steps_of, times_along_rows

_UNLIKELY = 1e-3
_AMOUNT = re.compile(r"[-+]?\d*[.,]\d+ ?\D{0,6}|\d+ ?[mµu]?s")


class Layout(NamedTuple):
    """`above` are the rows before the data, `body` the first rows from there on, and `data`
    those of them that hold numbers.

    `headings` is empty without a header. `caption` is a title such as "Spike times (ms)".
    """

    above: list[Row]
    body: list[Row]
    headings: list[Heading]
    caption: Heading | None
    data: list[Row]


def _number_columns(rows: Sequence[Row]) -> list[int]:
    """The columns that hold numbers in at least a third of the lower rows that have any."""
    rows = [row for row in rows if any(map(is_number, row.cells[:WIDEST]))]
    rows = [row for row in rows if not row.is_comment] or rows
    lower = rows[len(rows) // 3 :]
    tally = Counter(n for row in lower for n, c in enumerate(row.cells[:WIDEST]) if is_number(c))
    return sorted(column for column, count in tally.items() if count >= len(lower) / 3)


def _has_numbers(row: Row, numeric: Sequence[int]) -> bool:
    return any(is_number(row.cell(column)) for column in numeric)


def _holds_data(row: Row, numeric: Sequence[int]) -> bool:
    return _has_numbers(row, numeric) and not any(is_text(row.cell(column)) for column in numeric)


def _could_head(row: Row, numeric: Sequence[int]) -> bool:
    """Whether it has words over the numbers, perhaps whole numbers too, and no damaged value."""
    cells = [row.cell(column) for column in numeric]
    if any(_AMOUNT.fullmatch(cell) or SPREADSHEET_ERROR.match(cell) for cell in cells):
        return False
    # Padding repeats one word for no value, where NA beside null are two names.
    are_words = any(map(is_text, cells)) or len(set(filter(str.isalpha, cells))) > 1
    return are_words and all(is_whole(cell) or not is_number(cell) for cell in cells)


def _first_sure_row(rows: Sequence[Row], numeric: Sequence[int]) -> int:
    """The first row of data that cannot be a setting, such as "Rate,20" or a count of columns."""
    leads = Counter(row.cells[0] for row in rows)
    for index, row in enumerate(rows):
        is_named = is_text(row.cells[0]) and leads[row.cells[0]] == 1
        is_early = index < min(3, len(rows) - 1) and len(rows[-1].cells) > 1
        is_count = is_early and all(map(is_whole, row.cells))
        is_count = is_count and all(map(is_text, rows[index + 1].cells))
        if _holds_data(row, numeric) and not is_named and not is_count:
            return index
    return len(rows)


def _names_all(row: Row, numeric: Sequence[int]) -> bool:
    """Whether it names most columns of numbers, as a title does not. Row numbers need no name."""
    needed = numeric[1:] if numeric[0] == 0 and not row.cells[0] else numeric
    n_named = sum(bool(row.cell(column)) for column in needed)
    return n_named == len(needed) > 0 or n_named >= max(2, len(needed) / 2)


def _lowest_header_row(
    rows: Sequence[Row], naming: list[int], numeric: Sequence[int], ids: set[str]
) -> int:
    """Of the rows that name all the columns, the last that is no comment and no damaged data."""
    plain = [n for n in naming if not rows[n].is_comment]
    settings = [n for n in naming if rows[n].cells[0].endswith("=")]
    top = (plain or sorted(settings, key=lambda n: len(set(rows[n].cells))) or naming)[-1]
    has_formulas = any(cell.startswith("=") for cell in rows[top].cells)
    has_values = has_formulas or _has_numbers(rows[top], numeric) or rows[top].cells[0] in ids
    while has_values and top - 1 in naming and not _has_numbers(rows[top - 1], numeric):
        top -= 1  # the lower one is data, with a bad cell or with formulas never calculated
        has_values = rows[top].cell(numeric[-1]).startswith("=")
    return top


def _header(sheet: Sheet, numeric: Sequence[int]) -> tuple[int, int]:
    """The span of the rows that head the columns. Names, kinds and units may each have one."""
    rows, first_data = sheet.head, _first_sure_row(sheet.head, numeric)
    data = [n for n, row in enumerate(rows) if _holds_data(row, numeric)]
    end = min([first_data, *data[-1:]])
    worded = [n for n in range(end) if _could_head(rows[n], numeric)]
    naming = [n for n in worded if _names_all(rows[n], numeric)]
    if sheet.separator == " ":  # which splits any sentence, so a header must fit the columns
        width = max(len(row.cells) for row in rows[end : end + 50] or rows[-1:])
        naming = [n for n in naming if width - 1 <= len(rows[n].cells) <= width]
    if not naming:
        # Settings such as "Rate,20" are no data, where the last line is a header without any rows.
        are_settings = all(row.is_comment or len(row.cells) == 2 for row in rows[:-1])
        is_bare = are_settings and first_data == len(rows) and _could_head(rows[-1], numeric)
        return (len(rows) - 1, len(rows)) if is_bare else (0, 0)
    ids = {rows[n].cells[0] for n in data if n >= first_data} - {""}
    top = _lowest_header_row(rows, naming, numeric, ids)
    stop = top + 1
    while stop < len(rows) and _are_units(rows[stop].cells):
        stop += 1
    while top - 1 in worded and stop - top < 3:
        above, texts = rows[top - 1], _merged_texts(rows[top:stop])
        tells_more = len(set(_merged_texts(rows[top - 1 : stop])[: len(texts)])) > len(set(texts))
        tells_more &= len(above.cells) > 1 and not above.is_comment
        is_upper = top - 1 in naming and (_are_units(rows[top].cells) or not above.cells[0])
        if not (tells_more or is_upper):
            break
        top -= 1
    return top, stop


def _are_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    is_letters = len(filled) > 1 and "".join(filled).lower() in ascii_lowercase  # d is no day here
    return any(map(unit_alone, filled)) and not is_letters and not any(map(is_number, filled))


def _merged_texts(header: Sequence[Row]) -> list[str]:
    """One text a column. A name in the upper row also stands for the empty cells after it."""
    texts, name = [], ""
    for first, *rest in zip_longest(*(row.cells for row in header), fillvalue=""):
        name = first or (name if any(rest) else "")
        stated = headings_of([name])[0].unit if rest else None
        rest = [cell for cell in rest if cell and not (stated and unit_alone(cell) == stated)]
        more = (f"({cell.strip('()[] ')})" if unit_alone(cell) else cell for cell in rest)
        texts.append(" ".join([name, *more]).strip())
    return texts


def _headings(header: Sequence[Row], body: Sequence[Row]) -> list[Heading]:
    """A heading for each column, and an empty one for row numbers that have none, as in R."""
    headings, names = headings_of(_merged_texts(header)), header[0].cells
    if len(header) == 2 and len(set(names)) == len(names) == len(headings):
        # The upper row tells the columns apart, so a lower word that is no hint is a status.
        for n, (upper, both) in enumerate(zip(headings_of(names), headings, strict=True)):
            if upper.text and (upper.unit, upper.hint) == (both.unit, both.hint):
                headings[n] = upper._replace(status=header[1].cell(n))
    is_shifted = all(len(row.cells) > len(headings) for row in body[:3]) and len(body) > 2
    if is_shifted and are_serial([row.cells[0] for row in body[:3]]):
        return headings_of([""]) + headings
    return headings


def _is_numbered_header(first: Row, rest: Sequence[Row], sheet: Sheet) -> bool:
    """Whether a first row of whole numbers holds ids, and not times or samples."""
    cells = [cell for cell in first.cells if cell]
    if not rest or not all(map(is_whole, cells)) or len(set(cells)) < len(cells):
        return False
    if not first.cells[0] and all(row.cells[0] for row in rest):
        return True
    grid = grid_of([row.cells for row in (first, *rest)])
    below = grid[1:][np.isfinite(grid[1:])]
    whole = float(np.mean(below == np.rint(below))) if below.size else 1.0
    if len(cells) < 2 or (not are_serial(cells) and times_along_rows(grid)):
        return False
    if not all(rises(steps_of(column)) for column in grid[1:].T):
        is_apart = (np.abs(grid[0] - grid[1]) > 2 * np.ptp(grid[1:6], axis=0)).all()
        return (are_serial(cells) and (whole < 0.4 or len(cells) > 4)) or (whole < 0.2 and is_apart)
    if are_serial(cells) or (grid[0] > grid[1]).any() or whole ** len(cells) < _UNLIKELY:
        return True
    if whole > 0.9:
        return False
    raise InputError(
        f"The whole numbers on {sheet.place(first.number)} could be ids or times. Give the "
        "columns a header with letters, such as 'cell 3'."
    )


def layout_of(sheet: Sheet) -> Layout:
    rows = sheet.head
    if not rows:
        raise InputError(f"{sheet.label} is empty. {EXPECTED}")
    numeric = _number_columns(rows) or list(range(len(rows[-1].cells)))
    top, start = _header(sheet, numeric)
    if top == start:
        plain = [n for n, row in enumerate(rows) if not row.is_comment]
        data = (n for n in plain if _has_numbers(rows[n], numeric))
        clean = (n for n in plain if _holds_data(rows[n], numeric))
        top = start = next(clean, next(data, -1))
        if start < 0:
            raise InputError(f"There are no times in the first rows of {sheet.label}. {EXPECTED}")
        if _is_numbered_header(rows[start], rows[start + 1 :], sheet):
            start += 1
    header = rows[top:start]
    while start < len(rows) and rows[start].is_comment and not _holds_data(rows[start], numeric):
        start += 1
    body = rows[start:]
    data_rows = [row for row in body if not row.is_comment and _has_numbers(row, numeric)]
    if len(data_rows) == 1 and len(body[0].cells) > 8 and n_leading_cells(data_rows) > 1:
        raise InputError(
            f"{sheet.label} has names and numbers in a single line, as if its line ends were lost. "
            "Export it again, or put a line end after the header and after each row."
        )
    title = headings_of(rows[top - 1].cells) if top and len(rows[top - 1].cells) == 1 else []
    caption = next((h for h in title if h.hint in ("time", "interval") and h.unit), None)
    headings = _headings(header, data_rows) if header else []
    return Layout(rows[:start], body, headings, caption, data_rows)
