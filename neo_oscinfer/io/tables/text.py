"""Decode a text table, and find its separator."""

import codecs
import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io import limits
from neo_oscinfer.io.tables.headings import headings_of
from neo_oscinfer.io.tables.numbers import is_number, is_whole
from neo_oscinfer.io.tables.sheet import Sheet
from neo_oscinfer.io.tables.spaced import spaced_cells

EXPECTED = "Give an NWB file, or a table such as one with the header unit,time_s."

_SEPARATORS = ("\t", ";", "|", ",", " ")
_NONE = "\x1f"  # a separator that no text has
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 20
_NOISE = str.maketrans("", "", "\ufeff\u200b\x1a")
_TWO_HALVES = re.compile(r"\d+ +\d+")


def _encodings(start: bytes) -> list[str]:
    if marked := [name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)]:
        return marked[:1]
    if b"\0" in start[:2]:
        return ["utf-16-be" if start[0] == 0 else "utf-16-le"]
    return ["utf-8-sig", "cp1252", "latin-1"]


def looks_like_text(start: bytes) -> bool:
    text = start.decode(_encodings(start)[-1], errors="ignore")
    return not re.search("[\0-\x08\x0e-\x19]", text)


def _encoding_of(path: Path, label: str) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    for encoding in _encodings(start) if looks_like_text(start) else ():
        try:
            with path.open(encoding=encoding) as text:
                while text.read(_CHUNK):
                    pass
        except UnicodeError:
            continue
        return encoding
    raise InputError(f"{label} is neither NWB nor a text table. {EXPECTED}")


def _text_lines(path: Path, encoding: str, label: str) -> Iterator[str]:
    with path.open(encoding=encoding) as text:
        for line in iter(partial(text.readline, limits.LINE_LENGTH + 1), ""):
            if len(line) > limits.LINE_LENGTH:
                what = f"characters or more in a line of {label}"
                limits.require_within(len(line), limits.LINE_LENGTH, what, "Save a row a spike.")
            yield line if line.isascii() and "\x1a" not in line else line.translate(_NOISE)


def _split(
    path: Path, encoding: str, label: str, separator: str
) -> Iterator[tuple[int, list[str]]]:
    lines = _text_lines(path, encoding, label)
    if separator == " ":
        yield from enumerate(spaced_cells(lines), 1)
        return
    reader, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > start + 10:
                raise csv.Error("a cell runs on over many lines")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {start} of {label} cannot be read ({error}). Look for an open quote."
        ) from error


def _numeric_widths(sheet: Sheet) -> list[int]:
    """For each of the first rows, its number of cells if it shows a number, and else 0."""
    try:
        return [len(row.cells) * any(map(is_number, row.cells[:50])) for row in sheet.head]
    except InputError:
        return []


def _holds_throughout(widths: list[int]) -> bool:
    """Whether, once it splits rows, numbers go on showing. Ragged ends need no separator."""
    split = [index for index, width in enumerate(widths) if width > 1]
    return len(split) > 1 and sum(map(bool, widths[split[0] :])) >= 0.8 * len(widths[split[0] :])


def _shows_id_and_time(sheet: Sheet) -> bool:
    """Whether it splits a header into the two. Spaces would split any title so."""
    rows = sheet.head[:10] if sheet.separator != " " else []
    roles = ({heading.role for heading in headings_of(row.cells[:20])} for row in rows)
    return any("id" in own and own & {"time", "interval"} for own in roles)


def _cuts_numbers(sheet: Sheet) -> bool:
    """Whether commas leave such cells as the middle of "0,5 0,75"."""
    halves = [any(map(_TWO_HALVES.fullmatch, row.cells[1:-1])) for row in sheet.head]
    return sum(halves) > len(halves) / 4


def _has_only_decimal_commas(sheet: Sheet) -> bool:
    """Whether "1,25" is one number and not two, in a table that commas seem to separate."""
    rows = [row.cells for row in sheet.head]
    numeric = [cells for cells in rows if len(cells) < 3 and all(map(is_whole, cells))]
    if not numeric or any(
        any(map(is_number, c)) for c in rows[rows.index(numeric[0]) :] if c not in numeric
    ):
        return False
    header = rows[rows.index(numeric[0]) - 1] if rows[0] != numeric[0] else []
    if len(header) == 2:
        return False
    if len(header) == 1 and any(h.unit or h.role != "other" for h in headings_of(header)):
        return True
    fractions = [int(cells[1]) for cells in numeric if len(cells) == 2]
    return any(later <= earlier for earlier, later in pairwise(fractions))


def splittings_of(path: Path) -> dict[str, Sheet]:
    """The file as each separator splits it."""
    label = printable(path)
    limits.require_unpackable(path.stat().st_size, label)
    encoding = _encoding_of(path, label)
    return {
        separator: Sheet(
            label, path.stem, partial(_split, path, encoding, label, separator), separator, "line"
        )
        for separator in (*_SEPARATORS, _NONE)
    }


def readings_of(path: Path) -> list[Sheet]:
    """The file as each of the best separators splits it."""
    sheets = splittings_of(path)
    widths = {separator: _numeric_widths(sheets[separator]) for separator in _SEPARATORS}
    # Rows that show a number count, and twice if the separator was needed for that.
    fitness = {separator: sum(min(n, 2) for n in own) for separator, own in widths.items()}
    if keyed := [s for s in _SEPARATORS if widths[s] and _shows_id_and_time(sheets[s])]:
        return [sheets[separator] for separator in keyed]
    if not (most := max(fitness.values())):
        return [sheets[","]]
    best = [s for s in _SEPARATORS if fitness[s] == most or _holds_throughout(widths[s])]
    if best == [","] and _has_only_decimal_commas(sheets[","]):
        return [sheets[_NONE]]
    if "," in best and len(best) > 1 and (best[0] != "," or _cuts_numbers(sheets[","])):
        best.remove(",")  # it is part of the numbers
    start = next(index for index, width in enumerate(widths[best[0]]) if width)
    if start and len(sheets[best[0]].head[start - 1].cells) == widths[best[0]][start] > 1:
        return [sheets[best[0]]]  # it splits a header to match, so no other gets a try
    return [sheets[s] for s in best if s == best[0] or fitness[s] == most]
