"""A table from a pandas DataFrame."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from neo_oscinfer.io.selection import Selection, as_text
from neo_oscinfer.io.tables.headings import headings_of
from neo_oscinfer.io.tables.rows import RowSource, turned
from neo_oscinfer.io.tables.sheet import Row, row_of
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

    def rows() -> Iterator[Row]:
        for number, values in enumerate(frame.itertuples(index=False)):
            if row := row_of(number, ["" if cell is None else as_text(cell) for cell in values]):
                yield row

    head = list(islice(rows(), 100))
    if head and (table := turned(RowSource(_LABEL, "0", rows), head, headings, selection, mark)):
        return table
    columns = [
        column_of(place, heading, series.values, mark, bool(mark))
        for place, (heading, (_, series)) in enumerate(zip(headings, frame.items(), strict=True))
    ]
    # pandas has one NaN for an empty entry, for R's NA and for NaN, so it is a missed beat.
    return Table(
        _LABEL, "0", columns, range(len(frame)), f"row {{}} of {_LABEL}".format, lambda _: []
    )
