"""Small pieces of wording, and users' text made safe to print."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from math import floor, inf, isfinite, log10, nan
from pathlib import Path
from statistics import median

# Where a batch was started, for its workers, whose own working folder may be another.
callers_folder: ContextVar[Path | None] = ContextVar("callers_folder", default=None)


def _with_short_folder(text: str, folder: Path, short: str) -> str:
    start_of_path = rf"(?<![\w.~/\\:-]){re.escape(f'{folder}{os.sep}')}"
    return re.sub(start_of_path, lambda _: short, text)


def as_typed(text: str) -> str:
    """The text without the working and the home folder, which libraries put before a path."""
    if os.sep not in text:
        return text
    with suppress(OSError, RuntimeError):  # where either folder is gone or unknown
        text = _with_short_folder(text, callers_folder.get() or Path.cwd(), "")
        text = _with_short_folder(text, Path.home(), f"~{os.sep}")
    return text


def printable(text: object, limit: int = 200) -> str:
    """Users' text with control characters spelled out, so that a terminal only shows it."""
    whole = as_typed(str(text))
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in whole[:limit])
    return shown if len(whole) <= limit else shown + "…"


def listing(items: Sequence[object], limit: int = 100) -> str:
    shown = ", ".join(printable(item, 60) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def number(value: float, digits: int = 3) -> str:
    """A number to some significant digits, with an exponent only where it is needed."""
    if not isfinite(value) or value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits - 1 - floor(log10(abs(rounded))), 0)}f}"


def digits_to_part(first: float, second: float) -> int:
    """The significant digits with which the two ends of a range read as different numbers."""
    size = max(abs(first), abs(second)) / (abs(second - first) or inf)
    return int(min(max(2 + log10(size + 1), 3), 9))


def handy_unit(seconds: float) -> tuple[float, str]:
    """The unit in which a duration reads best: its length in seconds, and its symbol."""
    for length, symbol in ((3600.0, "h"), (1.0, "s"), (1e-3, "ms")):
        if abs(seconds) >= length / 2:
            return length, symbol
    return (1e-6, "µs") if abs(seconds) > 0 else (1.0, "s")


def fine_unit(period: float) -> tuple[float, str]:
    """The one unit for what is small beside a period: lags, timing errors and, squared, noise."""
    if not isfinite(period):
        return 1.0, "s"
    return (60.0, "min") if 1200 <= period < 36_000 else handy_unit(period / 20)


def usual_fine_unit(periods: Iterable[float]) -> tuple[float, str]:
    return fine_unit(median([period for period in periods if isfinite(period)] or [nan]))


def duration(seconds: float, unit: tuple[float, str] | None = None) -> str:
    length, symbol = unit or handy_unit(seconds)
    return f"{number(seconds / length)} {symbol}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells as lines of left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
