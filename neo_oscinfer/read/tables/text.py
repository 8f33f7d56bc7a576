"""Decode a text table, and find which separator it has."""

import codecs
import re
from itertools import pairwise
from pathlib import Path

from neo_oscinfer._support.arguments import is_frame_length
from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.tables.headings import headings_of
from neo_oscinfer.read.tables.numbers import is_number, is_whole
from neo_oscinfer.read.tables.sheet import Sheet

EXPECTED = "Give an NWB file, or a table such as one with the header unit,time_s."
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NO_SEPARATOR = "\x1f"  # which no text has
_LARGE = 1 << 22  # bytes
_PADDING = "\0\x1a"
_INVISIBLE = re.compile("[\ufeff\u200b]")
_TWO_HALVES = re.compile(r"\d+ +\d+")


def looks_like_text(start: bytes) -> bool:
    is_marked = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return is_marked or not re.search(b"[\0-\x08\x0e-\x19]", start)


def _decoded(raw: bytes, encoding: str | None) -> str | None:
    """The text without padding at its end, or None if the bytes do not fit the encoding."""
    from charset_normalizer import from_bytes

    if encoding:
        try:
            return raw.decode(encoding).rstrip(_PADDING)
        except UnicodeError:
            return None
    # With more code pages to choose from, the µ of a unit is misread. Unicode ranks first.
    matches = from_bytes(raw, cp_isolation=["utf_8", "utf_16", "cp1252"], threshold=1)
    return str(max(matches, key=lambda match: match.encoding)).rstrip(_PADDING) if matches else None


def splittings_of(path: Path, encoding: str | None = None) -> dict[str, Sheet]:
    """The file as each separator splits it."""
    label = printable(path)
    limits.require_unpackable(path.stat().st_size, label)
    raw = path.read_bytes()
    text = _decoded(raw, encoding)
    if text is None or "\0" in text:
        raise InputError(
            f"{label} is neither NWB nor a text table in {encoding or 'a usual encoding'}. If it "
            "is text, name its encoding with encoding (--encoding), such as 'cp1252', 'shift_jis' "
            f"or 'utf-16-le'. {EXPECTED}"
        )
    limits.require_short_lines(text, label)
    is_unchanged = text.isascii() and len(text) == len(raw) and not encoding  # saves a copy
    content = raw if is_unchanged else _INVISIBLE.sub("", text).encode(errors="replace")
    file = path.absolute() if len(raw) > _LARGE and content == raw and path.is_file() else None
    marks = (*_SEPARATORS, _NO_SEPARATOR)
    return {mark: Sheet(label, path.stem, content, mark, path=file) for mark in marks}


def can_split(sheet: Sheet) -> bool:
    """Whether it has rows, and its separator leaves no quote open in the first of them."""
    try:
        return bool(sheet.head)
    except InputError:
        return False


def _widths(sheet: Sheet) -> list[int]:
    """The number of cells in each of the first rows, or 0 where none of them is a number."""
    return [len(row.cells) if any(map(is_number, row.cells[:50])) else 0 for row in sheet.head]


def _holds_throughout(widths: list[int]) -> bool:
    """Whether most rows show a number, from the first that the separator splits."""
    split = [index for index, width in enumerate(widths) if width > 1]
    return len(split) > 1 and sum(map(bool, widths[split[0] :])) >= 0.8 * len(widths[split[0] :])


def _shows_id_and_time(sheet: Sheet) -> bool:
    """Whether it splits a header into the two. Spaces would split any title so."""
    rows = sheet.head[:10] if sheet.separator != " " else []
    headers = ({heading.hint for heading in headings_of(row.cells[:20])} for row in rows)
    return any("id" in hints and hints & {"time", "interval"} for hints in headers)


def _cuts_numbers(sheet: Sheet) -> bool:
    """Whether commas leave such cells as the middle of "0,5 0,75"."""
    halves = [any(map(_TWO_HALVES.fullmatch, row.cells[1:-1])) for row in sheet.head]
    return sum(halves) > len(halves) / 4


def _has_only_decimal_commas(sheet: Sheet) -> bool:
    """Whether "1,25" is one number and not two, in a table that commas seem to separate."""
    rows = [row.cells for row in sheet.head]
    numeric = [cells for cells in rows if len(cells) < 3 and all(map(is_whole, cells))]
    top = rows.index(numeric[0]) if numeric else len(rows)
    header = rows[top - 1] if top else []
    n_with_numbers = sum(any(map(is_number, cells)) for cells in rows[top:])
    if not numeric or n_with_numbers > len(numeric) or len(header) == 2:
        return False
    if len(header) == 1 and any(h.unit or h.hint != "other" for h in headings_of(header)):
        return True
    pairs = [tuple(map(int, cells)) for cells in numeric if len(cells) == 2]
    by_id = sorted(pairs, key=lambda pair: pair[0])
    steps = [b[1] - a[1] for a, b in pairwise(by_id) if a[0] == b[0]]
    if len(steps) > 20 and min(steps) > 0 and len(steps) > 0.9 * len(pairs):  # an id, then a sample
        return False
    return any(later[1] <= earlier[1] for earlier, later in pairwise(pairs))


def sheet_of_text(path: Path, selection: Selection) -> Sheet:
    """The file, split by the first separator that leaves numbers in most of its rows."""
    sheets = splittings_of(path, selection.encoding)
    start = sheets[","].content[: 1 << 20]
    marks = [mark for mark in _SEPARATORS if mark in ", " or mark.encode() in start]
    marks = [mark for mark in marks if can_split(sheets[mark])]
    for mark in marks:
        if _shows_id_and_time(sheets[mark]):
            return sheets[mark]
    widths = {mark: _widths(sheets[mark]) for mark in marks}
    # Rows that show a number count, and twice if the separator was needed for that.
    fitness = {mark: sum(min(width, 2) for width in widths[mark]) for mark in marks}
    most = max(fitness.values(), default=0)
    if not most:
        return sheets[","]
    best = [mark for mark in marks if fitness[mark] == most or _holds_throughout(widths[mark])]
    if best[0] == ",":
        in_frames = is_frame_length(selection.time_unit)  # which have no decimals
        is_in_numbers = " " in best and _cuts_numbers(sheets[","])
        if is_in_numbers or (not in_frames and _has_only_decimal_commas(sheets[","])):
            return sheets[best[1] if len(best) > 1 else _NO_SEPARATOR]
    return sheets[best[0]]
