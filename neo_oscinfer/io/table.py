"""Spike trains from a text table with a row a spike, such as ``unit,time_s``."""

import codecs
import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neo_oscinfer._arguments import seconds_in_word
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.numbers import parse_column
from neo_oscinfer.io.train import Selection, Train, require_valid_times

_SEPARATORS = (",", ";", "\t", "|", " ")
_MAX_TITLE_ROWS = 200
_UNIT_HEADER = re.compile(r"(unit|cell|neuron|cluster|electrode|channel)s?( ?(id|name))?|id")
_TIME_HEADER = re.compile(r"(?:(?:spike|event) ?)?(?:time ?stamp|time|t)s?(?: (?:in )?(\S+))?")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXPECTED = "Give an NWB file, or a table with the header unit,time_s and a row for each spike."


class _Header(NamedTuple):
    separator: str
    row: int
    n_columns: int
    unit_column: int
    time_column: int
    time_unit: str | None


def read_table(path: Path, selection: Selection, unit: float | None) -> list[Train]:
    source = printable(path)
    text = _decode(path.read_bytes(), source)
    header = _find_header(text, source)
    unit = _time_unit(header, unit, source)
    names, cells, lines = _columns(text, header, source)
    times = parse_column(cells, header.separator, lambda row: f"line {lines[row]} of {source}")
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_of.setdefault(name, []).append(row)

    def train(name: str) -> Train:
        rows = rows_of[name]
        seconds = times[rows] * unit
        require_valid_times(seconds, name, lambda index: f"line {lines[rows[index]]} of {source}")
        return Train(name, seconds)

    ids = list(rows_of)
    return [train(ids[place]) for place in selection.rows(ids, source)]


def _decode(raw: bytes, source: str) -> str:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)][:1]
    if not encodings and b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.rstrip("\x1a")
    raise InputError(f"{source} is neither NWB nor a text table. {_EXPECTED}")


def _reader(text: str, separator: str) -> "csv._reader":  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _words(cell: str) -> str:
    return " ".join(re.sub(r"[_()\[\]/#-]", " ", cell.lower()).split())


def _find_header(text: str, source: str) -> _Header:
    for separator in _SEPARATORS:
        try:
            rows = list(islice(_reader(text[:100_000], separator), _MAX_TITLE_ROWS))
        except csv.Error:
            continue
        for index, row in enumerate(rows):
            words = [_words(cell) for cell in row]
            units = [i for i, word in enumerate(words) if _UNIT_HEADER.fullmatch(word)]
            times = {i: m for i, word in enumerate(words) if (m := _TIME_HEADER.fullmatch(word))}
            if not units or not times:
                continue
            units = [i for i in units if words[i].startswith("unit")] or units
            if len(units) > 1 or len(times) > 1:
                raise InputError(
                    f"Several columns of {source} could hold the {'ids' if units[1:] else 'times'}"
                    f" ({printable(separator.join(row))}). Keep one, or rename the others."
                )
            ((column, match),) = times.items()
            return _Header(separator, index, len(row), units[0], column, match[1])
    problem = "is empty" if not text.strip() else "has no header with a unit and a time column"
    raise InputError(f"{source} {problem}. {_EXPECTED}")


def _time_unit(header: _Header, given: float | None, source: str) -> float:
    stated = seconds_in_word(header.time_unit or "")
    if stated and given and not np.isclose(stated, given, rtol=1e-9, atol=0):
        raise InputError(
            f"The header of {source} gives its times in {header.time_unit}, but time_unit "
            "says otherwise. Leave time_unit out, or correct the header."
        )
    if unit := stated or given:
        return unit
    raise InputError(
        f"The header of {source} gives no unit of time, and none is guessed. Name the column "
        "time_s or time_ms, or pass time_unit (--time-unit on the command line)."
    )


def _columns(text: str, header: _Header, source: str) -> tuple[list[str], list[str], list[int]]:
    """The id, the time's text and the line number of each spike."""
    names, cells, lines = [], [], []
    reader = _reader(text, header.separator)
    try:
        header_row = next(islice(reader, header.row, None))
        for row in reader:
            row += [""] * (header.n_columns - len(row))
            name, cell = row[header.unit_column].strip(), row[header.time_column].strip()
            if not (name or cell) or row == header_row or (row[0].startswith("#") and not cell):
                continue
            if not (name and cell) or "".join(row[header.n_columns :]).strip():
                raise InputError(
                    f"Line {reader.line_num} of {source} does not match the header: "
                    f"'{printable(header.separator.join(row), 80)}'. Give each row one id and "
                    "one time. The file may be truncated, or use its separator as a decimal mark."
                )
            names.append(name)
            cells.append(cell)
            lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} of {source} cannot be read ({error}). Look for an open quote."
        ) from error
    return names, cells, lines
