"""A table with columns for coordinates, and a row for each cell or for each cell and frame."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.labels import quoted
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.positions.places import Places, match_by_id
from neo_oscinfer.read.selection import Selection, as_text, as_texts, is_among, matching_names
from neo_oscinfer.read.tables.headings import hint_of
from neo_oscinfer.read.tables.numbers import are_serial, decimal_mark, is_number, is_text, parse
from neo_oscinfer.read.tables.records import Records, records_in, sheets_in
from neo_oscinfer.read.tables.sheet import sheet_of_rows

_WORDS = "pos|position|coord|coordinate|loc|location|centroid|center|centre|rel"
_UNITS = "[uµμmcn]m|px|pixels?|microns?|micromet(?:er|re)s?"
_AXIS = re.compile(rf"(?:{_WORDS})?([xyz])(?:{_WORDS}|m)?(?:{_UNITS})?")
_STATED_UNIT = re.compile(rf"(?<![a-z])({_UNITS}|(?<=[(\[])m)\W*$")
_FRAME = re.compile(r"frames?|(?:position)?t|time.*")
_UNNAMED = ("", "index", "unnamed0")  # as pandas heads its row numbers
_NEEDED = "Head the columns unit, x and y; z may follow."


def _bare(heading: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", heading.lower())


def _axes_among(headings: Sequence[str]) -> list[int]:
    """The columns of x, y and z. Of several for one axis, that with the shortest heading."""
    bare, found = list(map(_bare, headings)), {}
    for place in sorted(range(len(bare)), key=lambda n: -len(bare[n])):
        if match := _AXIS.fullmatch(bare[place]):
            found[match[1]] = place
    across = {"col", "column"} & set(bare)
    if not found and "row" in bare and across:
        return [bare.index(across.pop()), bare.index("row")]
    if not found:  # scikit-image's, with the last axis across the image
        return [bare.index(f"centroid{n}") for n in (2, 1, 0) if f"centroid{n}" in bare]
    return [found[axis] for axis in "xyz" if axis in found]


def _is_header(cells: list[str]) -> bool:
    return bool(_axes_among(cells)) and not any(map(is_number, cells))


def _coordinates(columns: Sequence[list[str]], decimal: str | None, label: str) -> Floats:
    mark = decimal or decimal_mark(cell for column in columns for cell in column[:2000])
    parsed = [parse(column, mark, is_stated=bool(decimal)) for column in columns]
    if any(form == "unclear" for _, form in parsed):
        raise InputError(
            f"A comma in {label} could mark decimals or thousands. Say which with decimal."
        )
    return np.column_stack([numbers for numbers, _ in parsed])


def _unit_in(headings: Sequence[str], label: str) -> str:
    """The one unit of length that these headings state, if they state any."""
    stated = [unit for heading in headings for unit in _STATED_UNIT.findall(heading.lower())]
    units = {re.sub("^p.*", "pixel", re.sub("[µμ]m|micro.*", "um", unit)) for unit in stated}
    if len(units) > 1:
        raise InputError(f"{quoted(headings)} in {label} differ in their units. Give them one.")
    return min(units, default="")


def _id_column(table: Records, places: Sequence[int], names: Sequence[str]) -> int | None:
    """Of these columns, the one whose values name the cells, or else one that seems meant to."""
    least = min(len(names), len(table.rows)) / 2
    ids = {n: list(dict.fromkeys(table.column(n))) for n in places}
    ids = {n: labels for n, labels in ids.items() if len(labels) > least}
    headed = [n for n in ids if hint_of(table.header[n]) == "id"]
    counters = [n for n in ids if are_serial(ids[n]) and n not in headed]
    meant = headed + [n for n in ids if n not in counters and _look_like_ids(ids[n])]
    # A row's number names a cell only where nothing else could.
    matches = {n: match_by_id(ids[n], names) for n in ids if not (meant and n in counters)}
    rows = {n: tuple(match.rows) for n, match in matches.items() if match}
    ranks = {n: (len(ids[n]), n not in headed) for n in rows}
    best = [n for n in rows if ranks[n] == min(ranks.values())]
    if len({rows[n] for n in best}) > 1:
        raise InputError(
            f"The columns {quoted(table.header[n] for n in best)} of {table.sheet.label} could "
            "each hold the ids of the cells. Keep one of them."
        )
    return next(iter(best + meant), None)


def _look_like_ids(labels: list[str]) -> bool:
    """Whether there are words among them, or they count in any order."""
    in_order = sorted(labels, key=lambda text: (len(text), text))
    return any(map(is_text, labels)) or are_serial(in_order)


def _asked_for(table: Records, selection: Selection) -> Records:
    """The rows that `where` asks for, by those of its columns that the positions have too."""
    for name, wanted in (selection.where or {}).items():
        for heading in matching_names(dict.fromkeys(table.header), name):
            values = table.column(table.header.index(heading))
            hits = is_among(values, wanted, name, table.sheet.label)
            table = table._replace(rows=list(compress(table.rows, hits)))
    return table


def _require_no_row_numbers(ids: list[str], names: Sequence[str], label: str) -> None:
    """Refuse pandas' row numbers, which would move cells that count from 1 by a row each."""
    match = match_by_id(ids, names)
    if match and set(ids) == set(map(str, range(len(ids)))) and ids.index("0") not in match.rows:
        raise InputError(
            f"The unnamed column of {label} counts from 0, and no cell has the number 0, so it may "
            "only number the rows. Give each cell's id in a column headed 'unit'."
        )


def _places(table: Records, names: Sequence[str], selection: Selection) -> Places:
    label, axes = table.sheet.label, _axes_among(table.header)
    # Further rows of the header, such as one of units, and remarks have no coordinate.
    rows = [row for row in table.rows if not row.is_comment or is_number(row.cell(axes[0]))]
    headings = [table.header[axis] for axis in axes]
    while rows and all(is_text(rows[0].cell(axis)) for axis in axes):
        headings += map(rows.pop(0).cell, axes)
    if not rows:
        raise InputError(f"There are no positions in {label}. {_NEEDED}")
    table = _asked_for(table._replace(rows=rows), selection)
    unit = _unit_in(headings, label)
    coordinates = _coordinates(list(map(table.column, axes)), selection.decimal, label)
    frames = [n for n, heading in enumerate(table.header) if _FRAME.fullmatch(_bare(heading))]
    others = [n for n in range(len(table.header)) if n not in axes]
    chosen = [n for n in others if table.header[n] in as_texts(selection.unit_column or [])]
    untimed = [n for n in others if n not in frames]
    id_column = chosen[0] if len(chosen) == 1 else _id_column(table, untimed, names)
    notes = [
        PassedOver(f"column {quoted([table.header[n]])} of the positions", "it is no id or axis")
        for n in others
        if n != id_column and (table.header[n] or any(table.column(n)))
    ]
    if id_column is None:
        return Places(label, None, coordinates, notes, unit)
    ids = table.column(id_column)
    if _bare(table.header[id_column]) in _UNNAMED:
        _require_no_row_numbers(ids, names, label)
    is_tracked = any(len(set(zip(ids, table.column(n), strict=True))) == len(ids) for n in frames)
    if is_tracked and len(set(ids)) < len(ids):
        tracks, codes, n_frames = np.unique(ids, return_inverse=True, return_counts=True)
        means = [np.bincount(codes, axis) / n_frames for axis in coordinates.T]
        ids, coordinates = tracks.tolist(), np.column_stack(means)
        notes.append(PassedOver("the cells' movements", "each lies at its mean over the frames"))
    label = f"column {quoted([table.header[id_column]])} of {label}"
    return Places(label, ids, coordinates, notes, unit)


def positions_in_table(path: Path, names: Sequence[str], selection: Selection) -> Places:
    sheets = sheets_in(path, selection.encoding)
    if table := records_in(sheets, _is_header):
        return _places(table, names, selection)
    for sheet in sheets:
        rows = [row.cells for row in sheet.rows() if not row.is_comment]
        is_even = len(set(map(len, rows))) == 1
        if is_even and all(is_number(cell) for cells in rows for cell in cells):
            columns = [list(column) for column in zip(*rows, strict=True)]
            coordinates = _coordinates(columns, selection.decimal, sheet.label)
            is_counted = (np.diff(np.sort(coordinates[:, 0])) == 1).all()
            if len(columns) > 3 or (columns[1:] and is_counted):
                raise InputError(
                    f"{sheet.label} has no header, and its first column may be ids. {_NEEDED}"
                )
            return Places(sheet.label, None, coordinates)
    start = listing(sheets[0].head[0].cells, 8) if sheets else "nothing"
    raise InputError(f"There is no column x in {printable(path)}, which begins: {start}. {_NEEDED}")


def positions_in_frame(frame: Any, names: Sequence[str], selection: Selection) -> Places:
    """The frame's positions. An index that is more than the rows' numbers is one more column."""
    label = "the table of positions"
    if frame.columns.dtype.kind == "i" and len(frame.columns) <= 3:
        frame = frame.set_axis(list("xyz")[: len(frame.columns)], axis=1)
    if any(frame.index.names) or frame.index.tolist() != list(range(len(frame))):
        frame = frame.reset_index(allow_duplicates=True)
    rows = [list(map(as_text, row)) for row in (frame.columns, *frame.itertuples(index=False))]
    if table := records_in([sheet_of_rows(label, "", rows)], _is_header):
        return _places(table, names, replace(selection, decimal="."))
    raise InputError(f"There is no column x in {label}: {listing(rows[0], 8)}. {_NEEDED}")
