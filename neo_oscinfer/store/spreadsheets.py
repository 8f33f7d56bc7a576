"""A table's record as CSV or xlsx, in which users' text never becomes a formula."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.guarding import guarded, unguarded
from neo_oscinfer.read.selection import as_text
from neo_oscinfer.read.tables.numbers import is_blank, is_number, is_text, roughly
from neo_oscinfer.read.tables.sheet import Sheet
from neo_oscinfer.read.tables.text import splittings_of
from neo_oscinfer.read.tables.workbook import sheets_of
from neo_oscinfer.results.base import FORMAT_VERSION
from neo_oscinfer.results.tables import (
    EFFECTS,
    INCOMPLETE,
    LEADING,
    SHARED,
    TABLE_KINDS,
    Findings,
    blank_row,
    required_columns,
)
from neo_oscinfer.store.atomic import replacing, writing
from neo_oscinfer.store.migrations import generations_of_columns
from neo_oscinfer.store.records import Fields, Record, require_known_version

# Each row says how it was made, so that rows may be sorted, deleted or appended.
VERSION, PROVENANCE, FINGERPRINT = "format_version", "provenance", "fingerprint"
_RECORDING = "recording"  # in a batch's provenance, what holds for that row alone

BYTE_ORDER_MARK = b"\xef\xbb\xbf"  # without which Excel does not read UTF-8
_LONGEST_CELL = 32_000  # that spreadsheets hold


def _cell(value: Any, *, is_label: bool = False) -> Any:
    """A label that would read back as another, as 01 and 1.10 would, is marked as text."""
    if (
        is_label
        and isinstance(value, str)
        and is_number(value)
        and as_text(roughly(value)) != value
    ):
        return f"'{value}"
    if value is None or isinstance(value, int | float):
        return value
    return json.dumps(value) if isinstance(value, list | dict) else guarded(str(value))


def _brief(provenance: Fields) -> str:
    """Without the lists that would not fit in a cell, which JSON and NWB keep."""
    if len(text := json.dumps(provenance)) < _LONGEST_CELL:
        return text
    parts = {name: json.dumps(value) for name, value in provenance.items()}
    return _brief(provenance | {max(parts, key=lambda name: len(parts[name])): "too long"})


def cells_of(fields: Fields) -> list[list[Any]]:
    """The header, then the rows."""
    rows, attrs = fields["rows"], fields["attrs"]
    blank = blank_row(fields["kind"])
    columns = list(rows[0] if rows else blank)
    made, recordings = attrs.get(PROVENANCE, {}), attrs.get("recordings", {})
    lines: list[list[Any]] = [[*map(guarded, columns), VERSION, PROVENANCE]]
    shared = _brief(made)
    for row in rows:
        own = recordings.get(str(row.get("name")))
        text = _brief(made | {_RECORDING: own}) if own else shared
        cells = (_cell(row[name], is_label=blank.get(name) is None) for name in columns)
        lines.append([*cells, FORMAT_VERSION, text])
    if (prints := attrs.get("fingerprints")) is not None:
        for line, value in zip(
            lines, [FINGERPRINT, *(prints.get(r["name"]) for r in rows)], strict=True
        ):
            line.append(_cell(value))
    return lines


def csv_bytes(lines: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return text.getvalue().encode()


def _xlsx_bytes(lines: Iterable[Sequence[Any]]) -> bytes:
    import openpyxl

    book, image = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append(line)
    for cell in (cell for row in book.active for cell in row if isinstance(cell.value, str)):
        cell.data_type = "s"  # not even "#REF!" is anything but text
    book.save(image)
    return image.getvalue()


def write(record: Record, path: Path, *, overwrite: bool) -> None:
    if record.fields["kind"] not in TABLE_KINDS:
        raise InputError(f"A {record.fields['kind']} is no table. Save it as .json or .nwb.")
    lines = cells_of(record.fields)
    with writing(path):  # openpyxl goes through a temporary file
        content = BYTE_ORDER_MARK + csv_bytes(lines) if _is_csv(path) else _xlsx_bytes(lines)
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content)


def _is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def _value(cell: str, blank: Any) -> Any:
    """`blank` shows the column's type. A column that the user added has none."""
    if isinstance(blank, tuple):
        return json.loads(cell)
    if isinstance(blank, str) or (blank is None and cell and not is_number(cell)):
        return unguarded(cell)
    if is_text(cell):
        raise ValueError(f"'{cell}' is not a number")
    return None if is_blank(cell) else roughly(cell)


def _columns(cells: list[str]) -> list[str]:
    """Ours are known again in any letter case, and with spaces for their underscores."""
    ours = {VERSION, PROVENANCE, FINGERPRINT}.union(SHARED, *LEADING.values())
    names = [cell.lower().replace(" ", "_") for cell in cells]
    for group in (*generations_of_columns(), EFFECTS):
        if set(group) <= set(names):  # or else a column "Gain" is the user's
            ours |= set(group)
    return [name if name in ours else cell for name, cell in zip(names, cells, strict=True)]


def record_of_lines(lines: Iterable[list[str]], label: str) -> Record:
    filled = iter(line for line in lines if any(line))
    header = next((line for line in map(_columns, filled) if VERSION in line), None)
    if header is None:
        raise InputError(f"{label} has no column {VERSION}, so it is no result of neo-oscinfer.")
    kind = next((kind for kind, own in LEADING.items() if set(own) <= set(header)), "batch")
    kind = "effects" if set(EFFECTS) <= set(header) else kind
    blank, attrs, rows = required_columns(kind), dict[str, Any](), list[Findings]()
    groups = [group for group in generations_of_columns() if set(group) <= set(header)]
    later = {n: x for group in groups for n, x in group.items() if n not in SHARED}
    # A column of text that holds a number is a user's own, from an older table.
    is_ours = {str: lambda cell: not is_number(cell), float: lambda cell: not is_text(cell)}
    for line in filled:
        cells = dict(zip(header, line + [""] * (len(header) - len(line)), strict=True))
        require_known_version(int(roughly(cells.pop(VERSION))), label)
        attrs[PROVENANCE], fingerprint = (
            json.loads(cells.pop(PROVENANCE)),
            cells.pop(FINGERPRINT, None),
        )
        types = blank | {n: x for n, x in later.items() if is_ours[type(x)](cells[n])}
        # These hold only our own words, so an "NA" there is how R saves an empty cell.
        cells |= {
            n: "" for n in ("regime", "objections", "wiring") if n in later and cells[n] == "NA"
        }
        rows.append({unguarded(n): _value(cell, types.get(n)) for n, cell in cells.items() if n})
        if isinstance(own := attrs[PROVENANCE].pop(_RECORDING, None), dict):
            attrs.setdefault("recordings", {})[rows[-1]["name"]] = own
        if fingerprint is not None:
            attrs.setdefault("fingerprints", {})[rows[-1]["name"]] = fingerprint
    if FINGERPRINT in header and not rows:  # a batch that was stopped before its first row
        attrs[PROVENANCE] = {INCOMPLETE: None}
    return Record({VERSION: FORMAT_VERSION, "kind": kind, "attrs": attrs, "rows": rows})


def own_sheet(path: Path) -> Sheet | None:
    """Also as a spreadsheet program saved it again, with its own separator."""
    sheets = splittings_of(path) if _is_csv(path) else sheets_of(path)
    return next(filter(_has_header, sheets.values()), None)


def is_own_workbook(path: Path) -> bool:
    """A glance at its first strings saves reading a large recording."""
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [
                name for name in archive.namelist() if re.search("sharedStr|sheet1.xml$", name)
            ]
            starts = b"".join(archive.open(name).read(1 << 14) for name in parts)
    except zipfile.BadZipFile:
        return False
    return PROVENANCE.encode() in starts.lower() and bool(own_sheet(path))


def read(path: Path) -> Record:
    sheet = own_sheet(path)
    lines = [row.cells for row in sheet.rows()] if sheet else []
    if lines[1:] and lines[0][-1] == FINGERPRINT and _is_csv(path) and _is_torn(path, lines):
        record = record_of_lines(lines[:-1], printable(path))
        record.fields["attrs"][PROVENANCE].setdefault(INCOMPLETE, None)
        return record
    return record_of_lines(lines, printable(path))


def _is_torn(path: Path, lines: list[list[str]]) -> bool:
    """Whether a kill or a full disk cut a batch's last row short."""
    return len(lines[-1]) < len(lines[0]) and not path.read_bytes().endswith(b"\n")


def _has_header(sheet: Sheet) -> bool:
    try:
        return any(VERSION in _columns(row.cells) for row in islice(sheet.rows(), 10))
    except InputError:
        return False
