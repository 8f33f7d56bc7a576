"""Small pieces of wording, and users' text made safe to print."""

from collections.abc import Sequence
from math import floor, isfinite, log10


def printable(text: object, limit: int = 200) -> str:
    """Users' text with control characters spelled out, so that a terminal only shows it."""
    whole = str(text)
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


def handy_unit(seconds: float) -> tuple[float, str]:
    """The unit in which a duration reads best: its length in seconds, and its symbol."""
    for length, symbol in ((3600.0, "h"), (1.0, "s"), (1e-3, "ms")):
        if abs(seconds) >= length / 2:
            return length, symbol
    return (1e-6, "µs") if abs(seconds) > 0 else (1.0, "s")


def duration(seconds: float) -> str:
    length, symbol = handy_unit(seconds)
    return f"{number(seconds / length)} {symbol}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells as lines of left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
