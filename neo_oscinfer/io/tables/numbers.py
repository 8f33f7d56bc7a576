"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError

_SPACERS = " \u00a0\u202f'’"
_NOT_A_NUMBER = frozenset(
    ["nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "–", "—"]
)
# Hours may be left out only before a fraction, since 12:30 could be hours and minutes.
_CLOCK = re.compile(r"(?:(\d+):(?=\d\d:)|(?=\d+:\d\d[.,]))(\d+):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_PLAIN = re.compile(r"[-+.\deE\n]*", re.ASCII)


def _pattern(decimal_mark: str, group_marks: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group_marks}]\d{{3}})+|\d+)"
    fraction = r"\.\d*" if decimal_mark == "." else r",\d+"  # "3," is a cell and a separator
    digits = rf"(?:{whole}(?:{fraction})?|[{decimal_mark}]\d+)"
    return re.compile(rf"[-+−]?(?:{digits}(?:e[-+]?\d+)?|inf)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(".", "," + _SPACERS), ",": _pattern(",", "." + _SPACERS)}
_TRANSLATIONS = {
    ".": str.maketrans("−", "-", "," + _SPACERS),
    ",": str.maketrans("−,", "-.", "." + _SPACERS),
}


def is_blank(cell: str) -> bool:
    """Empty, or a word for no value."""
    return not cell or cell.lower() in _NOT_A_NUMBER


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (*_PATTERNS.values(), _CLOCK))


def is_text(cell: str) -> bool:
    return not is_blank(cell) and not is_number(cell)


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def roughly(cell: str) -> float:
    """A number's value without regard to its column: good enough to see a table's shape."""
    if clock := _CLOCK.fullmatch(cell):
        minutes = 60 * float(clock[1] or 0) + float(clock[2])
        return 60 * minutes + float(clock[3].replace(",", "."))
    mark = "." if cell.rfind(".") > cell.rfind(",") and _PATTERNS["."].fullmatch(cell) else ","
    mark = mark if _PATTERNS[mark].fullmatch(cell) else "."
    return float(cell.translate(_TRANSLATIONS[mark]))


def are_clock_times(cells: Sequence[str]) -> bool:
    """Hours, minutes and seconds, which state their own unit."""
    return any(cells) and all(_CLOCK.fullmatch(cell) or is_blank(cell) for cell in cells)


def _decimal_mark(
    cells: Sequence[str], marks: str, separator: str, place: Callable[[int], str]
) -> str:
    misfits = {
        mark: next((n for n, c in enumerate(cells) if c and not _PATTERNS[mark].fullmatch(c)), None)
        for mark in marks
    }
    fitting = [mark for mark, index in misfits.items() if index is None]
    if not fitting:
        index = max(index or 0 for index in misfits.values())
        raise InputError(
            f"'{printable(cells[index], 40)}' on {place(index)} is not a number, or not written "
            "like those above it. Correct it or remove the row."
        )
    with_comma = next((index for index, cell in enumerate(cells) if "," in cell), None)
    if len(fitting) == 1 or with_comma is None:
        return fitting[0]
    if separator == ";":  # spreadsheets separate so because the comma is their decimal mark
        return ","
    raise InputError(
        f"The comma in '{cells[with_comma]}' on {place(with_comma)} could mark decimals or "
        "thousands. Say which is the decimal mark with decimal=',' or '.' (--decimal)."
    )


def parse_numbers(
    cells: Sequence[str], separator: str, decimal: str | None, place: Callable[[int], str]
) -> Floats:
    """Read the cells with the one decimal mark that suits them all; blanks become NaN."""
    if decimal != "," and _PLAIN.fullmatch("\n".join(cells)):
        try:
            return np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            pass  # the slow way finds the place
    cells = ["" if is_blank(cell) else cell for cell in cells]
    if are_clock_times(cells):
        return np.array([roughly(cell) if cell else np.nan for cell in cells])
    translation = _TRANSLATIONS[_decimal_mark(cells, decimal or ".,", separator, place)]
    return np.array([float(cell.translate(translation) or "nan") for cell in cells])
