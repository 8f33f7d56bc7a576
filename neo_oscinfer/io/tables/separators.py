"""Find which separator a text table has."""

import re
from functools import cache
from itertools import islice, pairwise
from pathlib import Path

from neo_oscinfer.errors import InputError
from neo_oscinfer.io.tables.headings import headings_of
from neo_oscinfer.io.tables.numbers import is_number, is_whole
from neo_oscinfer.io.tables.sheet import HEAD_ROWS, Sheet
from neo_oscinfer.io.tables.text import NO_SEPARATOR, SEPARATORS, splittings_of

_TWO_HALVES = re.compile(r"\d+ +\d+")


def _start_of(sheet: Sheet) -> list[str]:
    """The cells of its first rows; none if they cannot be split."""
    try:
        return [cell for _, cells in islice(sheet.lines(0), 2 * HEAD_ROWS) for cell in cells]
    except InputError:
        return []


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
    hints = ({heading.hint for heading in headings_of(row.cells[:20])} for row in rows)
    return any("id" in own and own & {"time", "interval"} for own in hints)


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
    if len(header) == 1 and any(h.unit or h.hint != "other" for h in headings_of(header)):
        return True
    pairs = [tuple(map(int, cells)) for cells in numeric if len(cells) == 2]
    by_id = sorted(pairs, key=lambda pair: pair[0])
    steps = [b[1] - a[1] for a, b in pairwise(by_id) if a[0] == b[0]]
    if len(steps) > 20 and min(steps) > 0 and len(steps) > 0.9 * len(pairs):  # an id, then a sample
        return False
    return any(later[1] <= earlier[1] for earlier, later in pairwise(pairs))


def readings_of(path: Path, *, in_frames: bool) -> list[Sheet]:
    """The file as each of the best separators splits it."""
    sheets = splittings_of(path)
    widths, unsplit = {}, cache(lambda: _numeric_widths(sheets[NO_SEPARATOR]))
    start = "".join(_start_of(sheets[NO_SEPARATOR]))
    for separator in SEPARATORS:
        is_there = not start or separator in start or (separator == " " and "\t" in start)
        widths[separator] = _numeric_widths(sheets[separator]) if is_there else unsplit()
    # Rows that show a number count, and twice if the separator was needed for that.
    fitness = {separator: sum(min(n, 2) for n in own) for separator, own in widths.items()}
    if keyed := [s for s in SEPARATORS if widths[s] and _shows_id_and_time(sheets[s])]:
        return [sheets[separator] for separator in keyed]
    if not (most := max(fitness.values())):
        return [sheets[","]]
    best = [s for s in SEPARATORS if fitness[s] == most or _holds_throughout(widths[s])]
    if best == [","] and not in_frames and _has_only_decimal_commas(sheets[","]):
        return [sheets[NO_SEPARATOR]]
    if "," in best and len(best) > 1 and (best[0] != "," or _cuts_numbers(sheets[","])):
        best.remove(",")  # it is part of the numbers
    top = next(index for index, width in enumerate(widths[best[0]]) if width)
    if top and len(sheets[best[0]].head[top - 1].cells) == widths[best[0]][top] > 1:
        return [sheets[best[0]]]  # it splits a header to match, so no other gets a try
    return [sheets[s] for s in best if s == best[0] or fitness[s] == most]
