"""Numbers, clock times and dates as people and spreadsheets write them."""

import re
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from neo_oscinfer._support.arrays import Floats

NO_VALUE = ("nan", "-nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", "–", "—")
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A$|#{3,}$")

_SPACERS = " \u00a0\u202f'’"
# Hours may be left out only before a fraction, since 12:30 could be hours and minutes.
_CLOCK = re.compile(
    r"(?:(?:(\d+)(?: days?,? |\.))?(\d+):(?=\d\d:)|(?=\d+:\d\d[.,]))(\d+):([0-5]\d(?:[.,]\d+)?)",
    re.ASCII,
)
_DATE = re.compile(
    r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/. ])(?:\d\d?|[a-z]{3})\2(?:\d\d){1,2})"
    r"(?:[ T]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?"
    r"|(?<! \d\d)(?<! \d{4}))",  # without a time, "1 2 30" is three numbers
    re.ASCII | re.IGNORECASE,
)


def _pattern(decimal_mark: str, group_marks: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group_marks}]\d{{3}})+)"
    fraction = r"\.\d*" if decimal_mark == "." else r",\d+"  # "3," is a cell and a separator
    digits = rf"(?:{whole}(?:{fraction})?|[{decimal_mark}]\d+)"
    return re.compile(rf"[-+−]?(?:{digits}(?:e[-+]?\d+)?|inf)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(".", "," + _SPACERS), ",": _pattern(",", "." + _SPACERS)}
_FORMS = (*_PATTERNS.values(), _CLOCK, _DATE)
_ANY_FORM = re.compile("|".join(form.pattern for form in _FORMS[:3]), re.IGNORECASE | re.ASCII)
_TRANSLATIONS = {
    ".": str.maketrans("−", "-", "," + _SPACERS),
    ",": str.maketrans("−,", "-.", "." + _SPACERS),
}


def is_blank(cell: str) -> bool:
    """Whether it is empty, or a word for no value."""
    return not cell or cell.lower() in NO_VALUE


def is_nan(cell: str) -> bool:
    """Whether it marks a result that went wrong. NA and its like are just empty entries."""
    return cell.lower() in ("nan", "-nan")


def is_number(cell: str) -> bool:
    return bool(_ANY_FORM.fullmatch(cell) or _DATE.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not is_blank(cell) and not is_number(cell)


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def are_serial(cells: Sequence[str]) -> bool:
    """Whether they go up by one from 0 or 1."""
    first = cells[0] if cells else ""
    return first in ("0", "1") and all(c == str(n) for n, c in enumerate(cells, int(first)))


def rough_value(cell: str) -> float:
    """A number's value without regard to its column, or NaN: enough to see a table's shape."""
    if clock := _CLOCK.fullmatch(cell):
        minutes = 60 * (24 * float(clock[1] or 0) + float(clock[2] or 0)) + float(clock[3])
        return 60 * minutes + float(clock[4].replace(",", "."))
    marks = ".," if cell.rfind(".") > cell.rfind(",") else ",."
    mark = next((mark for mark in marks if _PATTERNS[mark].fullmatch(cell)), None)
    return float(cell.translate(_TRANSLATIONS[mark])) if mark else np.nan


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that more of the cells need, or "" if they leave it open."""
    dot, comma = (pattern.fullmatch for pattern in _PATTERNS.values())
    lead = sum(bool(dot(cell)) - bool(comma(cell)) for cell in cells)
    return "." if lead > 0 else "," if lead else ""


def _dates(cells: list[str]) -> Floats:
    """Seconds since 1970. Of day first and month first, the order that spans less time wins."""
    import pandas as pd

    readings = []
    for day_first in [False] if cells[0][:4].isdigit() else [False, True]:
        form = "ISO8601" if re.match(r"\d{4}-\d\d-\d\d(?!.*[mMC])", cells[0]) else None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of an order that the cells rule out
            dates = pd.to_datetime(cells, "coerce", day_first, utc=True, format=form)
        readings.append(np.asarray((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta("1s")))
    return min(readings, key=lambda x: (np.isnan(x).sum(), np.nansum(np.abs(np.diff(x)))))


def parse(cells: Sequence[str], mark: str, *, is_stated: bool) -> tuple[Floats, str]:
    """One column's cells, with NaN for what is no number, and the form that most of them have.

    The form is "number", "clock", "date", or "unclear" if a comma could mark decimals or
    thousands. `mark` is the table's, and unless it `is_stated` the cells may show another.
    """
    sample = list(cells[:: len(cells) // 2000 + 1])
    dot, comma, clock, date = (sum(map(bool, map(form.fullmatch, sample))) for form in _FORMS)
    if date > max(dot, comma, clock):
        values, dated = np.full(len(cells), np.nan), [bool(_DATE.fullmatch(c)) for c in cells]
        values[dated] = _dates([cell.replace(",", ".") for cell in cells if _DATE.fullmatch(cell)])
        return values, "date" if np.isfinite(values).any() else "number"
    if clock > max(dot, comma):
        return np.array([rough_value(c) if _CLOCK.fullmatch(c) else np.nan for c in cells]), "clock"
    mark = mark if is_stated else decimal_mark(sample) or mark or decimal_mark(cells)
    fits, translation = _PATTERNS[mark or "."].fullmatch, _TRANSLATIONS[mark or "."]
    values = np.array([float(c.translate(translation)) if fits(c) else np.nan for c in cells])
    is_unclear = not mark and any("," in cell and fits(cell) for cell in cells)
    return values, "unclear" if is_unclear else "number"
