"""A table with a row for each cell, and columns for its coordinates."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.selection import as_text
from neo_oscinfer.io.tables.numbers import decimal_mark, is_number, parse
from neo_oscinfer.io.tables.separators import readings_of
from neo_oscinfer.io.tables.workbook import WORKBOOKS, sheets_of

_WORDS = "pos|position|coord|coordinate|loc|location|centroid|center|centre|rel"
_UNITS = "[uµμmcn]m|px|pixels?|microns?"
_AXIS = re.compile(rf"(?:{_WORDS})?([xyz])(?:{_WORDS}|m)?(?:{_UNITS})?")
_ID = re.compile(
    r"(unit|cell|roi|region|channel|electrode|neuron|cluster)?(id|name|label|number|no)?"
)
_NEEDED = "Head the columns unit, x and y; z may follow."


class Places(NamedTuple):
    """`ids` is None where the rows are in the order of the trains."""

    label: str
    ids: list[str] | None
    coordinates: Floats


def _bare(heading: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", heading.lower())


def axes_among(headings: Sequence[str]) -> list[int]:
    """The columns of x, y and z. Of several for one axis, that with the shortest heading."""
    bare, found = list(map(_bare, headings)), {}
    for place in sorted(range(len(bare)), key=lambda n: -len(bare[n])):
        if match := _AXIS.fullmatch(bare[place]):
            found[match[1]] = place
    if not found and "row" in bare and (across := {"col", "column"} & set(bare)):
        return [bare.index(across.pop()), bare.index("row")]
    if not found:  # scikit-image's, with the last axis across the image
        return [bare.index(own) for own in ("centroid2", "centroid1", "centroid0") if own in bare]
    return [found[axis] for axis in "xyz" if axis in found]


def _ids(
    headings: Sequence[str], columns: list[list[str]], names: Sequence[str]
) -> list[str] | None:
    """Of the columns that could name the cells, the one that holds most of their names."""
    axes, wanted = axes_among(headings), set(names)
    candidates = [
        [re.sub(r"^(\d+)[.,]0+$", r"\1", cell) for cell in column]
        for place, column in enumerate(columns)
        if place not in axes
        and any(column)
        and (_ID.fullmatch(_bare(headings[place])) or wanted <= set(column))
    ]
    return max(candidates, key=lambda own: (len(wanted & set(own)), len(set(own))), default=None)


def _of_rows(
    label: str, rows: list[list[str]], names: Sequence[str], decimal: str | None
) -> Places:
    top = next(
        (n for n, row in enumerate(rows) if axes_among(row) and not any(map(is_number, row))), None
    )
    if top is None and not all(is_number(cell) for row in rows[:1] for cell in row):
        raise InputError(
            f"There is no column x in {label}, which begins: {listing(rows[0], 8)}. {_NEEDED}"
        )
    body = rows if top is None else rows[top + 1 :]
    if not body:
        raise InputError(f"There are no positions in {label}. {_NEEDED}")
    width = max(map(len, rows[top or 0 :]))
    headings = [] if top is None else rows[top] + [""] * (width - len(rows[top]))
    columns = [[row[n] if n < len(row) else "" for row in body] for n in range(width)]
    axes = axes_among(headings) or list(range(width))
    if top is not None and width > len(rows[top]):
        raise InputError(
            f"Some rows of {label} have more entries than its header. If its numbers have decimal "
            "commas, separate the columns with semicolons."
        )
    mark = decimal or decimal_mark(cell for n in axes for cell in columns[n])
    numbers, forms = zip(
        *(parse(columns[n], mark, is_stated=bool(decimal)) for n in axes), strict=True
    )
    if "unclear" in forms:
        raise InputError(
            f"A comma in {label} could mark decimals or thousands. Say which with decimal."
        )
    if top is None and (width > 3 or (width > 1 and (np.diff(np.sort(numbers[0])) == 1).all())):
        raise InputError(f"{label} has no header, and its first column may be ids. {_NEEDED}")
    ids = None if top is None else _ids(headings, columns, names)
    return Places(label, ids, np.column_stack(numbers))


def positions_in_table(path: Path, names: Sequence[str], decimal: str | None) -> Places:
    try:
        is_workbook = path.suffix.lower() in WORKBOOKS
        sheets = (
            list(sheets_of(path).values()) if is_workbook else readings_of(path, in_frames=True)
        )
        tables = {
            s.label: [
                row.cells for row in s.rows() if not row.is_comment or axes_among(row.cells[1:])
            ]
            for s in sheets[::-1]
        }
    except OSError as error:
        raise InputError(f"{printable(path)} cannot be read. Check its permissions.") from error
    headed = [label for label, rows in tables.items() if any(map(axes_among, rows))]
    if len(headed) > 1:
        raise InputError(f"Several sheets of {printable(path)} hold positions. Save one by itself.")
    label = headed[0] if headed else sheets[0].label
    return _of_rows(label, tables[label], names, decimal)


def positions_in_frame(frame: Any, names: Sequence[str]) -> Places:
    is_plain = not any(frame.index.names) and frame.index.tolist() == list(range(len(frame)))
    frame = frame if is_plain else frame.rename_axis("unit").reset_index(allow_duplicates=True)
    rows = [list(map(as_text, row)) for row in frame.itertuples(index=False)]
    header = [] if frame.columns.dtype.kind == "i" else [list(map(as_text, frame.columns))]
    return _of_rows("the table of positions", header + rows, names, ".")
