"""A table from a pandas DataFrame."""

from itertools import islice
from typing import Any

import numpy as np

from neo_oscinfer.io.selection import Selection, as_text
from neo_oscinfer.io.tables.headings import headings_of
from neo_oscinfer.io.tables.rows import turned
from neo_oscinfer.io.tables.sheet import Lines, Sheet
from neo_oscinfer.io.tables.table import Table, column_of

_LABEL = "the data frame"


def _flat(frame: Any) -> Any:
    """With a row for each time in a column of arrays, as PyNWB's tables of units have."""
    firsts = frame.iloc[:1].items() if len(frame) else ()
    nested = [name for name, own in firsts if np.ndim(own.iloc[0]) > 0]
    if times := [name for name in nested if headings_of([str(name)])[0].hint == "time"] or nested:
        unread = dict.fromkeys(set(nested) - {times[0]}, "array")
        frame = frame.rename_axis(frame.index.name or "id").reset_index(allow_duplicates=True)
        frame = frame.assign(**{str(name): word for name, word in unread.items()})
        return frame.explode(times[0], ignore_index=True).infer_objects()
    # An index that is more than the rows' numbers may name the cells, or be the clock.
    is_telling = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    return frame.reset_index(allow_duplicates=True) if is_telling else frame


def table_of_frame(frame: Any, selection: Selection) -> Table:
    frame = _flat(frame)
    texts = [" ".join(map(as_text, x)) if isinstance(x, tuple) else as_text(x) for x in frame]
    headings, mark = headings_of(texts), selection.decimal or ""

    def lines(first: int) -> Lines:
        for number, row in enumerate(frame.iloc[first:].itertuples(index=False), first):
            yield number, ["" if cell is None else as_text(cell) for cell in row]

    sheet = Sheet(_LABEL, "0", lines)
    head = list(islice(sheet.rows(), 100))
    if head and (table := turned(sheet, head, headings, selection, mark)):
        return table
    columns = [
        column_of(place, heading, series.values, mark, bool(mark))
        for place, (heading, (_, series)) in enumerate(zip(headings, frame.items(), strict=True))
    ]

    def written(row: int, place: int) -> str:
        return next(lines(row))[1][place]

    return Table(_LABEL, "0", columns, range(len(frame)), sheet.place, written)
