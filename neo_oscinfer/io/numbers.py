"""A column of numbers as people and spreadsheets write them."""

import re
from collections.abc import Callable

import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError

_SPACERS = " \u00a0\u202f'’"


def _pattern(decimal_mark: str, group_marks: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group_marks}]\d{{3}})+|\d+)"
    digits = rf"(?:{whole}(?:[{decimal_mark}]\d*)?|[{decimal_mark}]\d+)"
    return re.compile(rf"[-+−]?(?:{digits}(?:e[-+]?\d+)?|nan|inf)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(".", "," + _SPACERS), ",": _pattern(",", "." + _SPACERS)}
_TRANSLATIONS = {
    ".": str.maketrans("−", "-", "," + _SPACERS),
    ",": str.maketrans("−,", "-.", "." + _SPACERS),
}


def parse_column(cells: list[str], separator: str, place: Callable[[int], str]) -> Floats:
    """Read the cells with the one decimal mark that suits them all; `place` locates a cell."""
    misfits = {
        mark: next((row for row, cell in enumerate(cells) if not pattern.fullmatch(cell)), None)
        for mark, pattern in _PATTERNS.items()
    }
    marks = [mark for mark, row in misfits.items() if row is None]
    if not marks:
        row = max(row or 0 for row in misfits.values())
        raise InputError(
            f"'{printable(cells[row], 40)}' on {place(row)} is not a number, or not written like "
            "those above it. Correct it or remove the row."
        )
    with_comma = next((row for row, cell in enumerate(cells) if "," in cell), None)
    if len(marks) > 1 and with_comma is not None:
        # Spreadsheets separate with semicolons because the comma is their decimal mark.
        if separator != ";":
            raise InputError(
                f"The comma in '{cells[with_comma]}' on {place(with_comma)} could mark decimals "
                "or thousands. Save the times with a decimal point and no thousands mark."
            )
        marks = [","]
    return np.array([float(cell.translate(_TRANSLATIONS[marks[0]])) for cell in cells])
