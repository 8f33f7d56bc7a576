"""Read a sheet to its end, and set aside the rows that hold no data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice, pairwise, repeat, zip_longest
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer._support.text import counted, printable
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.selection import Selection
from neo_oscinfer.io.tables.headings import Heading
from neo_oscinfer.io.tables.layout import Layout, layout_of
from neo_oscinfer.io.tables.numbers import decimal_mark, is_number, is_text
from neo_oscinfer.io.tables.rows import turned
from neo_oscinfer.io.tables.sheet import Row, Sheet
from neo_oscinfer.io.tables.table import Column, Table, column_of
from neo_oscinfer.io.tables.values import are_whole

_SUMMARY = re.compile(
    r"(grand )?(total|sum|mean|average|median|count|sd|std|stdev|sem|min|max)s?\b.{0,20}|n", re.I
)
_AXION_FOOTER = "Well Information"
_LONGEST_FOOTER = 50
_WIDEST_IN_BULK = 20_000  # columns; beyond, pandas spends its time on them and not on the cells
_PLAIN_ID = re.compile(r"0|[1-9]\d{0,13}")
_HOURS = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?")
_ZERO_LED = re.compile(r"0\d+")


def _text_type(cells: Sequence[str], hint: str) -> str | None:
    """For words, and for ids that would run together as numbers: 007 and 7, or 1.1 and 1.10."""
    if is_text(max(cells)) and not is_number(cells[0]):
        return "category"
    is_id = hint in ("id", "trial") and not all(map(_PLAIN_ID.fullmatch, cells))
    return "object" if is_id or any(map(_ZERO_LED.fullmatch, cells)) else None


def _cells(sheet: Sheet, layout: Layout, mark: str) -> tuple[list[Any], Any]:
    """Each column's cells, and each row's number. Python splits only what pandas cannot."""
    frame, rest = None, layout.body[0].number if layout.body else None
    width = max((len(row.cells) for row in layout.body), default=0)
    if sheet.bulk and rest is not None and width < _WIDEST_IN_BULK:
        heads = zip_longest(*(row.cells for row in layout.body[:60]), fillvalue="")
        hints = chain((heading.hint for heading in layout.headings), repeat(""))
        texts = {n: kind for n, own in enumerate(heads) if (kind := _text_type(own, next(hints)))}
        frame, rest = sheet.bulk(rest, texts, mark)
    columns = [] if frame is None else [own.values for _, own in frame.items()]
    lines = range(0) if frame is None else range(frame.index.start, frame.index.stop)
    if rest is None or not (later := list(sheet.lines(rest))):
        return columns, lines
    more = zip_longest(*(cells for _, cells in later))
    above, below = [None] * len(lines), [None] * len(later)
    columns = [
        np.concatenate([np.asarray(part, dtype=object) for part in (first, second)])
        for pair in zip_longest(columns, more)
        for first, second in [(above if pair[0] is None else pair[0], pair[1] or below)]
    ]
    return columns, np.append(lines, [number for number, _ in later]).astype(int)


def _row(columns: Sequence[Column], index: int) -> Row:
    cells = [column.text(index) for column in columns[:200]]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return Row(index, cells)


def _outline(row: Row) -> str:
    """What stays the same in a header that is repeated for another cell."""
    return re.sub(r"(?<=\w) [A-Z]$|[\d\s]", "", "".join(row.cells[:200]))


def _footer_start(columns: Sequence[Column], has_number: Flags) -> int:
    """Sums and remarks at the end. A row that begins with a known id is data, however bad."""
    if _AXION_FOOTER in columns[0].texts:
        return int(np.argmax(columns[0].codes == columns[0].texts.index(_AXION_FOOTER)))
    stop = len(has_number)
    for index in range(stop - 1, -1, -1):
        first, *others = [cell for cell in _row(columns, index).cells if cell] or [""]
        earlier = (c.text(n) for c in columns[:5] for n in range(max(index - 1000, 0), index))
        is_remark = not has_number[index] and not any(c[:1].isdigit() for c in [first, *others])
        if first and (not (is_remark or _SUMMARY.fullmatch(first)) or first in earlier):
            return index + 1
        if stop - index > _LONGEST_FOOTER and first:
            return stop
    return 0


def _blocks(titles: dict[int, Row], above: Sequence[Row], n_rows: int) -> Column:
    """A label for the rows under each repeated header: what differs in it, or else its number."""
    runs, starts = [list(above)], [0]
    for index, row in titles.items():
        if index - 1 in titles and starts[1:]:
            runs[-1].append(row)
        else:
            runs, starts = [*runs, [row]], [*starts, index]
    cells = [[cell for row in run for cell in row.cells] for run in runs]
    shared = set(cells[0]).intersection(*cells)
    later = set(map(_outline, titles.values()))
    cells[0] = [cell for row in above if _outline(row) in later for cell in row.cells]
    names = [" ".join(cell.lstrip("#% ") for cell in own if cell not in shared) for own in cells]
    if len(set(names)) < len(names) or not all(names):
        names = list(map(str, range(len(runs))))
    codes = np.searchsorted(starts, np.arange(n_rows), side="right") - 1
    heading = Heading("block", "block")
    return Column(-1, heading, np.full(n_rows, np.nan), codes, names)


def _data_rows(table: Table, sheet: Sheet, layout: Layout) -> Table:
    columns, n_rows = table.columns, len(table)
    has_number, has_word, is_odd = (np.zeros(n_rows, dtype=bool) for _ in range(3))
    for column in columns:
        is_numeric = column.n_numbers >= max(column.n_words, 1)
        if is_numeric:
            has_number |= ~np.isnan(column.numbers)
        if column.n_words:
            has_word |= column.words
            is_odd |= column.words if is_numeric else False
    keep, stop = np.ones(n_rows, dtype=bool), _footer_start(columns, has_number)
    keep[stop:] = False
    outlines, titles = set(map(_outline, layout.above)) - {"", "."}, {}
    for index in np.flatnonzero(keep & (is_odd | (has_word & ~has_number))).tolist():
        row = _row(columns, index)
        is_repeat = _outline(row) in outlines
        keep[index] = not (is_repeat or (row.is_comment and not columns[0].n_words > n_rows / 2))
        keep[index] &= not row.is_comment or has_number[index]
        if is_repeat:
            titles[index] = row
    n_remarks = int(np.count_nonzero(~keep & (has_word | has_number))) - len(titles)
    if (empty := np.flatnonzero(keep & ~has_word & ~has_number)).size:
        # An empty line is no row, where a row of empty cells may be a lost sample.
        absent = [n for n, cells in sheet.lines(table.lines[empty[0]]) if not cells]
        keep[empty] = ~np.isin(np.asarray(table.lines)[empty], absent)
    notes = [PassedOver(counted(n_remarks, sheet.row_word), "comments, remarks or sums")]
    blocks = _blocks(titles, layout.above, n_rows) if titles else None
    rows = slice(stop) if keep[:stop].all() else np.flatnonzero(keep)
    return replace(
        table,
        columns=columns if keep.all() else [column.at(rows) for column in columns],
        lines=table.lines[rows] if isinstance(rows, slice) else np.asarray(table.lines)[rows],
        notes=notes if n_remarks else (),
        blocks=blocks and blocks.at(rows),
    )


def _require_headed(table: Table, sheet: Sheet, width: int) -> None:
    """Digits beyond the header are likely to be the decimals of the number before them."""
    for column in table.columns[width:] if sheet.separator == "," else ():
        if column.n_numbers and not column.n_words and are_whole(column.numbers):
            row = int(np.argmax(~np.isnan(column.numbers)))
            raise InputError(
                f"There are more entries on {sheet.place(table.lines[row])} than in the header: "
                f"'{printable(' | '.join(_row(table.columns, row).cells), 80)}'. "
                "Name every column, and do not use the separator as a decimal mark."
            )


def _with_dates_joined(columns: list[Column]) -> list[Column]:
    """A column of days and one of the time of day beside it are one moment."""
    for place, (day, time) in enumerate(pairwise(columns)):
        is_time = time.form == "clock" or all(map(_HOURS.fullmatch, time.texts or [""]))
        if day.form == "date" and is_time and are_whole(day.numbers / 86400):
            heading = Heading(f"{day.heading.text} {time.heading.text}".strip(), hint="time")
            cells = [f"{day.text(row)} {time.text(row)}" for row in range(len(day.numbers))]
            moments = column_of(time.place, heading, np.array(cells, dtype=object))
            return [*columns[:place], moments, *columns[place + 2 :]]
    return columns


def table_of_sheet(sheet: Sheet, selection: Selection) -> Table:
    layout = layout_of(sheet)
    mark = selection.decimal or decimal_mark(c for row in layout.body for c in row.cells[:50])
    stated = selection.decimal is not None
    own_mark = mark or "," * (sheet.separator == ";")
    if layout.data and (table := turned(sheet, layout.data, layout.headings, selection, own_mark)):
        return replace(table, caption=table.caption or layout.caption)
    cells, lines = _cells(sheet, layout, mark)
    # Spreadsheets separate with semicolons because the comma is their decimal mark.
    if not mark and sheet.separator == ";" and any("," in "".join(r.cells) for r in layout.body):
        mark = ","
    empty = np.broadcast_to(np.nan, len(lines))
    columns = [
        column_of(n, heading or Heading(), empty if own is None else own, mark, stated)
        for n, (heading, own) in enumerate(zip_longest(layout.headings, cells))
    ]

    def written(line: int, place: int) -> str:
        return Row(*next(sheet.lines(line))).cell(place).strip()

    table = Table(
        sheet.label, sheet.name, columns, lines, sheet.place, written, (), None, layout.caption
    )
    table = _data_rows(table, sheet, layout)
    if layout.headings:
        written_widths = (
            len(cells) for _, cells in islice(sheet.lines(0), layout.above[-1].number)
        )
        _require_headed(table, sheet, max(len(layout.headings), *written_widths))
    filled = [c for c in table.columns if c.heading.text or c.n_numbers or c.n_words]
    return replace(table, columns=_with_dates_joined(filled))
