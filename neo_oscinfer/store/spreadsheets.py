"""A table's record as CSV or xlsx, in which users' text never becomes a formula."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.result_files import PROVENANCE, VERSION, folded, result_sheet
from neo_oscinfer.read.selection import as_text
from neo_oscinfer.read.tables.guarding import guarded, unguarded
from neo_oscinfer.read.tables.numbers import is_blank, is_number, is_text, rough_value
from neo_oscinfer.results.base import FORMAT_VERSION
from neo_oscinfer.results.tables import (
    INCOMPLETE,
    TABLE_KINDS,
    blank_row,
    kind_with,
    required_columns,
)
from neo_oscinfer.store.migrations import Fields, findings_among
from neo_oscinfer.store.records import Record, require_known_version

FINGERPRINT = "fingerprint"
_RECORDING = "recording"  # in a batch's provenance, what holds for that row alone

BYTE_ORDER_MARK = b"\xef\xbb\xbf"  # without which Excel does not read UTF-8
_LONGEST_CELL = 32_000  # that spreadsheets hold


def _cell(value: Any, *, is_label: bool = False) -> Any:
    """A value's cell. A label that would read back as another, as 01 would, is marked as text."""
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, list | dict):
        return json.dumps(value)
    looks_numeric = is_label and isinstance(value, str) and is_number(value)
    if looks_numeric and as_text(rough_value(value)) != value:
        return f"'{value}"
    return guarded(str(value))


def _provenance_cell(provenance: Fields) -> str:
    """The provenance as JSON, without lists too long for a cell. JSON and NWB files keep those."""
    text = json.dumps(provenance)
    if len(text) < _LONGEST_CELL:
        return text
    longest = max(provenance, key=lambda name: len(json.dumps(provenance[name])))
    return _provenance_cell(provenance | {longest: "too long"})


def cells_of(fields: Fields) -> list[list[Any]]:
    """The header, then the rows. Each says how it was made, so rows may be sorted or deleted."""
    kind = fields["kind"]
    if kind not in TABLE_KINDS:
        raise InputError(f"A {kind} is no table. Save it as .json or .nwb.")
    rows, attrs = fields["rows"], fields["attrs"]
    columns, required = list(rows[0] if rows else blank_row(kind)), required_columns(kind)
    provenance, fingerprints = attrs.get(PROVENANCE, {}), attrs.get("fingerprints")
    shared = _provenance_cell(provenance)
    lines: list[list[Any]] = [[*map(guarded, columns), VERSION, PROVENANCE]]
    if fingerprints is not None:
        lines[0].append(FINGERPRINT)
    for row in rows:
        line = [_cell(row[column], is_label=required.get(column) is None) for column in columns]
        origin = attrs.get("recordings", {}).get(str(row.get("name")))
        of_row = _provenance_cell(provenance | {_RECORDING: origin}) if origin else shared
        line += [FORMAT_VERSION, of_row]
        if fingerprints is not None:
            line.append(_cell(fingerprints.get(row["name"])))
        lines.append(line)
    return lines


def csv_bytes(lines: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return text.getvalue().encode()


def as_csv(record: Record) -> bytes:
    return BYTE_ORDER_MARK + csv_bytes(cells_of(record.fields))


def as_xlsx(record: Record) -> bytes:
    import openpyxl

    book, image = openpyxl.Workbook(), io.BytesIO()
    for line in cells_of(record.fields):
        book.active.append(line)
    for cell in (cell for row in book.active for cell in row if isinstance(cell.value, str)):
        cell.data_type = "s"  # not even "#REF!" is anything but text
    book.save(image)
    return image.getvalue()


def _value(cell: str, blank: Any, *, is_required: bool) -> Any:
    """A cell's value. `blank` shows the column's type, and is None for one that the user added.

    A column that is not required may hold the user's own values, of any type.
    """
    if isinstance(blank, tuple):
        return json.loads(cell)
    if isinstance(blank, str):
        if is_required:
            return unguarded(cell)
        if cell in ("", "NA"):  # R saves an empty cell so
            return ""
    elif blank is not None:
        if is_blank(cell):
            return None
        if is_required and is_text(cell):
            raise ValueError(f"'{cell}' is not a number")
    return rough_value(cell) if is_number(cell) else unguarded(cell) or None


def record_of_lines(lines: Iterable[list[str]], label: str) -> Record:
    """The record of a table's cells, which a spreadsheet program may have saved again."""
    filled = (line for line in lines if any(line))
    header = next((line for line in filled if VERSION in map(folded, line)), None)
    if header is None:
        raise InputError(f"{label} has no column {VERSION}, so it is no result of neo-oscinfer.")
    kind = kind_with(map(folded, header))
    required = required_columns(kind)
    blanks = required if kind == "effects" else findings_among(map(folded, header)) | required
    # Ours are known again in any letter case. Beside our "gain", a "Gain" is the user's.
    respelled = {VERSION, PROVENANCE, FINGERPRINT, *blanks}.difference(header)
    header = [folded(name) if folded(name) in respelled else name for name in header]
    attrs: Fields = {}
    rows = []
    for line in filled:
        cells = dict(zip(header, line + [""] * (len(header) - len(line)), strict=True))
        require_known_version(int(rough_value(cells.pop(VERSION))), label)
        attrs[PROVENANCE] = json.loads(cells.pop(PROVENANCE))
        fingerprint = cells.pop(FINGERPRINT, None)
        row = {
            unguarded(column): _value(cell, blanks.get(column), is_required=column in required)
            for column, cell in cells.items()
            if column
        }
        origin = attrs[PROVENANCE].pop(_RECORDING, None)
        if isinstance(origin, dict):
            attrs.setdefault("recordings", {})[row["name"]] = origin
        if fingerprint is not None:
            attrs.setdefault("fingerprints", {})[row["name"]] = fingerprint
        rows.append(row)
    if FINGERPRINT in header and not rows:  # a batch that was stopped before its first row
        attrs[PROVENANCE] = {INCOMPLETE: None}
    return Record({VERSION: FORMAT_VERSION, "kind": kind, "attrs": attrs, "rows": rows})


def _is_torn(path: Path, lines: list[list[str]]) -> bool:
    """Whether a kill or a full disk cut the last row of a batch's CSV file short."""
    if len(lines) < 2 or lines[0][-1] != FINGERPRINT or path.suffix.lower() != ".csv":
        return False
    return len(lines[-1]) < len(lines[0]) and not path.read_bytes().endswith(b"\n")


def read(path: Path) -> Record:
    sheet = result_sheet(path)
    lines = [row.cells for row in sheet.rows()] if sheet else []
    if not _is_torn(path, lines):
        return record_of_lines(lines, printable(path))
    record = record_of_lines(lines[:-1], printable(path))
    record.fields["attrs"][PROVENANCE].setdefault(INCOMPLETE, None)
    return record
