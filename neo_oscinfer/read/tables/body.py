"""Read a sheet or a data frame to its end, and set aside the rows that hold no data."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice, pairwise, repeat, zip_longest
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer._support.text import counted, printable
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.selection import Selection, as_text, as_texts
from neo_oscinfer.read.tables.headings import Heading, headings_of, hint_of
from neo_oscinfer.read.tables.layout import Layout, layout_of
from neo_oscinfer.read.tables.numbers import decimal_mark, is_number, is_text
from neo_oscinfer.read.tables.rows import transposed
from neo_oscinfer.read.tables.sheet import Row, Sheet, row_of
from neo_oscinfer.read.tables.table import Column, Table, column_of, table_of_arrays
from neo_oscinfer.read.tables.values import are_whole

_SUMMARY = re.compile(
    r"(grand )?(total|sum|mean|average|median|count|sd|std|stdev|sem|min|max)s?\b.{0,20}|n", re.I
)
_AXION_FOOTER = re.compile(rb'[\r\n]"?Well Information')
_LONGEST_FOOTER = 50
_HOURS = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?")
_ZERO_LED = re.compile(r"0\d+")
FRAME = "the data frame"


def _text_columns(layout: Layout, selection: Selection) -> set[int]:
    """The columns of words or of ids, in which NA is a label and 1.10 is not 1.1."""
    named = as_texts(selection.unit_column or []) + as_texts(list(selection.where or {}))
    heads = zip_longest(*(row.cells for row in layout.body[:60]), fillvalue="")
    found = set()
    for place, (cells, heading) in enumerate(zip_longest(heads, layout.headings)):
        cells, heading = cells or [""], heading or Heading()
        is_id = heading.hint in ("id", "trial") or heading.text in named or str(place) in named
        has_words = is_text(max(cells)) and not is_number(cells[0])
        if is_id or has_words or any(map(_ZERO_LED.fullmatch, cells)):
            found.add(place)
    return found


def _row(columns: Sequence[Column], index: int) -> Row:
    return row_of(index, (column.text(index) for column in columns[:200])) or Row(index, [""])


def _header_outline(row: Row) -> str:
    """What stays the same in a header that is repeated for another cell."""
    return re.sub(r"(?<=\w) [A-Z]$|[\d\s]", "", "".join(row.cells[:200]))


def _footer_start(columns: Sequence[Column], has_number: Flags) -> int:
    """The first of the sums and remarks at the end. A row with a known id is data, however bad."""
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


def _block_labels(repeats: dict[int, Row], above: Sequence[Row], n_rows: int) -> Column:
    """A label for the rows under each repeated header: what differs in it, or else its number."""
    runs, starts = [list(above)], [0]
    for index, row in repeats.items():
        if index - 1 in repeats and starts[1:]:
            runs[-1].append(row)
        else:
            runs, starts = [*runs, [row]], [*starts, index]
    cells = [[cell for row in run for cell in row.cells] for run in runs]
    shared = set(cells[0]).intersection(*cells)
    later = set(map(_header_outline, repeats.values()))
    cells[0] = [cell for row in above if _header_outline(row) in later for cell in row.cells]
    names = [" ".join(cell.lstrip("#% ") for cell in run if cell not in shared) for run in cells]
    if len(set(names)) < len(names) or not all(names):
        names = list(map(str, range(len(runs))))
    codes = np.searchsorted(starts, np.arange(n_rows), side="right") - 1
    return Column(-1, Heading("block", "block"), np.full(n_rows, np.nan), codes, names)


def _data_rows(table: Table, sheet: Sheet, layout: Layout) -> Table:
    """The table less its comments, empty lines, repeated headers and footer."""
    columns, n_rows = table.columns, len(table)
    has_number, has_word, has_stray_word = (np.zeros(n_rows, dtype=bool) for _ in range(3))
    for column in columns:
        if column.is_numeric:
            has_number |= ~np.isnan(column.numbers)
        if column.n_words:
            has_word |= column.words
            has_stray_word |= column.words if column.is_numeric else False
    keep, stop = np.ones(n_rows, dtype=bool), _footer_start(columns, has_number)
    keep[stop:] = False
    outlines, repeats = set(map(_header_outline, layout.above)) - {"", "."}, {}
    for index in np.flatnonzero(keep & (has_stray_word | (has_word & ~has_number))).tolist():
        row = _row(columns, index)
        is_repeat = _header_outline(row) in outlines
        keep[index] = not is_repeat and (has_number[index] or not row.is_comment)
        if is_repeat:
            repeats[index] = row
    n_remarks = int(np.count_nonzero(~keep & (has_word | has_number))) - len(repeats)
    empty = np.flatnonzero(keep & ~has_word & ~has_number)
    if empty.size:
        # An empty line is no row, where a row of empty cells may be a lost sample.
        absent = [number for number, cells in sheet.lines() if not cells]
        keep[empty] = ~np.isin(table.lines.start + empty, absent)
    remarks = PassedOver(counted(n_remarks, sheet.row_word), "comments, remarks or sums")
    blocks = _block_labels(repeats, layout.above, n_rows) if repeats else None
    rows = slice(stop) if keep[:stop].all() else np.flatnonzero(keep)
    return replace(
        table,
        columns=columns if keep.all() else [column.at(rows) for column in columns],
        lines=table.lines[rows] if isinstance(rows, slice) else np.asarray(table.lines)[rows],
        notes=[*table.notes, remarks] if n_remarks else table.notes,
        blocks=blocks and blocks.at(rows),
    )


def _require_headed(table: Table, sheet: Sheet, width: int) -> None:
    """Refuse digits beyond the header, which may be the decimals of the number before them."""
    for column in table.columns[width:] if sheet.separator == "," else ():
        rows = np.flatnonzero(~np.isnan(column.numbers))
        if len(rows) and not column.n_words and are_whole(column.numbers[rows]):
            raise InputError(
                f"There are more entries on {table.place(rows[0])} than in the "
                f"header: '{printable(' | '.join(_row(table.columns, rows[0]).cells), 80)}'. "
                "Name every column, and do not use the separator as a decimal mark."
            )


def _with_dates_joined(columns: list[Column]) -> list[Column]:
    """The columns, with one of days and one of the time of day beside it made into one."""
    for place, (day, time) in enumerate(pairwise(columns)):
        is_time = time.form == "clock" or all(map(_HOURS.fullmatch, time.texts or [""]))
        if day.form == "date" and is_time and are_whole(day.numbers / 86400):
            heading = Heading(f"{day.heading.text} {time.heading.text}".strip(), hint="time")
            cells = [f"{day.text(row)} {time.text(row)}" for row in range(len(day.numbers))]
            moments = column_of(time.place, heading, np.array(cells, dtype=object))
            return [*columns[:place], moments, *columns[place + 2 :]]
    return columns


def table_of_sheet(sheet: Sheet, selection: Selection) -> Table:
    notes = []
    # Axion ends its list of spikes with a table of the wells, which is many times as wide.
    last = sheet.content.rfind(b"Well Information", -1_000_000)
    if last > 1 and (footer := _AXION_FOOTER.search(sheet.content, last - 2)):
        sheet = replace(sheet, content=sheet.content[: footer.start()], path=None)
        notes.append(PassedOver("the Well Information", "it describes the plate"))
    layout = layout_of(sheet)
    table = table_of_arrays(sheet.label, sheet.name, layout.headings, repeat(np.empty(0)))
    table = replace(table, row_word=sheet.row_word, notes=notes, caption=layout.caption)
    if not layout.body:
        return table
    first, stated = layout.body[0].number, selection.decimal is not None
    mark = selection.decimal or decimal_mark(c for row in layout.body for c in row.cells[:50])
    # Spreadsheets separate with semicolons because the comma is their decimal mark.
    if sheet.separator == ";" and any("," in "".join(row.cells) for row in layout.body):
        mark = mark or ","
    if layout.data:
        read = partial(sheet.rows, layout.data[0].number)
        if by_row := transposed(table, layout.data, read, selection, mark):
            return by_row
    frame = sheet.frame(first, _text_columns(layout, selection), mark)
    empty = np.broadcast_to(np.nan, len(frame))
    columns = [
        column_of(n, heading or Heading(), frame[n].values if n in frame else empty, mark, stated)
        for n, (heading, _) in enumerate(zip_longest(layout.headings, frame))
    ]
    lines = range(first, first + len(frame))
    lines_with_nan = cache(partial(sheet.lines_with_nan, first))
    table = replace(table, columns=columns, lines=lines, lines_with_nan=lines_with_nan)
    table = _data_rows(table, sheet, layout)
    if layout.headings:
        widths = (len(cells) for _, cells in islice(sheet.lines(), layout.above[-1].number))
        _require_headed(table, sheet, max(len(layout.headings), *widths))
    filled = [c for c in table.columns if c.heading.text or c.n_numbers or c.n_words]
    return replace(table, columns=_with_dates_joined(filled))


def _flat_frame(frame: Any) -> Any:
    """The frame with its index as a column, and a row for each time in a column of arrays."""
    firsts = frame.iloc[:1].items() if len(frame) else ()
    nested = [name for name, series in firsts if np.ndim(series.iloc[0]) > 0]
    if nested:
        times = [name for name in nested if hint_of(str(name)) == "time"] or nested
        unread = dict.fromkeys(set(nested) - {times[0]}, "array")
        frame = frame.rename_axis(frame.index.name or "id").reset_index(allow_duplicates=True)
        frame = frame.assign(**{str(name): word for name, word in unread.items()})
        return frame.explode(times[0], ignore_index=True).infer_objects()
    # An index that is more than the rows' numbers may name the cells, or be the clock.
    is_telling = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    return frame.reset_index(allow_duplicates=True) if is_telling else frame


def arrays_of(frame: Any) -> list[Any]:
    return [series.values for _, series in frame.items()]


def table_of_frame(frame: Any, selection: Selection) -> Table:
    frame = _flat_frame(frame)
    texts = [" ".join(map(as_text, x)) if isinstance(x, tuple) else as_text(x) for x in frame]
    headings, mark = headings_of(texts), selection.decimal or ""

    def rows() -> Iterator[Row]:
        for number, values in enumerate(frame.itertuples(index=False)):
            if row := row_of(number, ["" if cell is None else as_text(cell) for cell in values]):
                yield row

    head = list(islice(rows(), 100))
    table = table_of_arrays(FRAME, "0", headings, repeat(np.empty(0)))
    if head and (by_row := transposed(table, head, rows, selection, mark)):
        return by_row
    table = table_of_arrays(FRAME, "0", headings, arrays_of(frame), mark)
    # pandas has one NaN for an empty entry, for R's NA and for NaN, so it is a missed beat.
    return replace(table, lines_with_nan=lambda _: [])
