"""Tell a table's form: a row a spike, a column a cell, or a sampled signal."""

import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import listing
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.contents import Contents, Selection
from neo_oscinfer.io.signal import Signal, sliced
from neo_oscinfer.io.tables.columns import read_columns
from neo_oscinfer.io.tables.headings import time_unit_of
from neo_oscinfer.io.tables.layout import Layout, counts_rows, layout_of
from neo_oscinfer.io.tables.long_form import long_contents
from neo_oscinfer.io.tables.numbers import (
    are_clock_times,
    is_blank,
    is_number,
    parse_numbers,
    roughly,
)
from neo_oscinfer.io.tables.sheet import Sheet
from neo_oscinfer.io.train import Train, train_of_numbers

_FEW_LABELS = 0.5  # of the rows


def _is_counter(layout: Layout, column: int) -> bool:
    heading = layout.headings[column]
    if not layout.header or heading.role != "counter":
        return False
    return bool(heading.text) or counts_rows(layout.sample(column))


def _holds_numbers(layout: Layout, column: int) -> bool:
    """Or should hold them: one with a unit does, so that a bad cell in it is pointed out."""
    cells = [cell for cell in layout.sample(column) if not is_blank(cell)]
    return bool(layout.headings[column].unit) or 2 * sum(map(is_number, cells)) >= len(cells)


def _holds_labels(layout: Layout, column: int) -> bool:
    """Words in every row, or whole numbers that repeat as no times do."""
    cells = layout.sample(column)
    if len(cells) < 0.9 * len(layout.body) - 1 or not cells or layout.headings[column].unit:
        return False
    if not _holds_numbers(layout, column):
        return True
    values = [roughly(cell) for cell in cells if is_number(cell)]
    return all(v.is_integer() for v in values) and len(set(values)) <= _FEW_LABELS * len(values)


@np.errstate(invalid="ignore")
def _is_evenly_sampled(layout: Layout, column: int) -> bool:
    steps = np.diff([roughly(cell) for cell in layout.sample(column) if is_number(cell)])
    return len(steps) >= 20 and np.ptp(steps) <= 0.02 * np.median(steps)


def _numbers(
    layout: Layout, timed: list[int], selection: Selection
) -> tuple[dict[int, Floats], dict[int, list[str]], list[int]]:
    cells, lines = read_columns(layout, timed, [])
    clocks = [column for column in timed if are_clock_times(cells[column])]
    values: dict[int, Floats] = {}
    for group in (clocks, [column for column in timed if column not in clocks]):
        numbers = parse_numbers(
            [cell for column in group for cell in cells[column]],
            layout.sheet.separator,
            selection.decimal,
            lambda index: layout.sheet.place(lines[index % len(lines)]),
        )
        values |= dict(zip(group, numbers.reshape(len(group), len(lines)), strict=True))
    return values, cells, lines


def _wide_contents(layout: Layout, timed: list[int], selection: Selection) -> Contents:
    sheet = layout.sheet
    values, cells, lines = _numbers(layout, timed, selection)
    names = [layout.headings[column].name or str(row) for row, column in enumerate(timed)]
    if len(timed) == 1 and not layout.headings[timed[0]].name:
        names = [sheet.name]

    def load(row: int) -> Train:
        column, heading = timed[row], layout.timing(timed[row])
        intervals = selection.intervals or heading.is_interval
        kept = np.arange(np.flatnonzero(~np.isnan(values[column])).max(initial=-1) + 1)
        kept = kept[np.cumsum(~np.isnan(values[column][kept])) > 0]
        if not intervals:  # an empty cell among times is a missed beat, and loses nothing
            kept = kept[[bool(cells[column][index]) for index in kept]]
        is_clock = are_clock_times(cells[column])
        unit = 1.0 if is_clock else time_unit_of(heading, selection.unit, sheet.label)
        return train_of_numbers(
            names[row],
            values[column][kept] * unit,
            intervals=intervals,
            place=lambda index: sheet.place(lines[kept[index]]),
        )

    return Contents(sheet.label, names, load)


def _signal_contents(layout: Layout, selection: Selection) -> Contents:
    sheet, columns = layout.sheet, range(len(layout.headings))
    numeric = [n for n in columns if layout.sample(n) and _holds_numbers(layout, n)]
    # Frame numbers are times too, given their rate.
    clocks = [n for n in (*layout.with_role("time"), *layout.with_role("counter")) if n in numeric]
    channels = [n for n in numeric if n not in clocks]
    if not layout.header or not clocks or not channels:
        raise InputError(
            f"To be read as a signal, {sheet.label} needs a header, a column of times such as "
            "time_s, and a column of values for each cell."
        )

    def signal() -> list[Signal]:
        values, cells, _ = _numbers(layout, [clocks[0], *channels], selection)
        times = values[clocks[0]]
        if not are_clock_times(cells[clocks[0]]):
            times = times * time_unit_of(layout.headings[clocks[0]], selection.unit, sheet.label)
        names = [layout.headings[n].text or str(row) for row, n in enumerate(channels)]
        samples = np.column_stack([values[n] for n in channels])
        return [Signal(names, len(times), sliced(samples), lambda a, b: times[a:b])]

    return Contents(sheet.label, signals={sheet.name: signal})


def _around_times(layout: Layout, timed: list[int], selection: Selection) -> Contents:
    """The header names a column of times or intervals. The others say whose they are."""
    timed = layout.with_role("time") or timed  # intervals beside times add nothing
    ids = layout.with_role("id")
    if len(timed) > 1:
        names = listing([layout.headings[column].text for column in timed])
        raise InputError(
            f"Several columns of {layout.sheet.label} could hold the times ({names}). Keep one, "
            "or name each for its cell."
        )
    others = [n for n in layout.with_role("other") if layout.sample(n)]
    ids = ids or [column for column in others if _holds_labels(layout, column)]
    measured = [column for column in others if _holds_numbers(layout, column)]
    if measured and _is_evenly_sampled(layout, timed[0]) and not layout.with_role("id"):
        return _signal_contents(layout, selection)
    if not ids and measured and not layout.headings[timed[0]].is_interval:
        return _signal_contents(layout, selection)
    return long_contents(layout, timed[0], ids, selection)


def _id_columns(layout: Layout, columns: list[int], selection: Selection) -> list[int]:
    """Intervals in whole numbers repeat as ids do, so there only words or a heading count."""
    return [
        column
        for column in columns
        for heading in [layout.headings[column]]
        for intervals in [selection.intervals or heading.is_interval]
        if heading.role == "id"
        or (_holds_labels(layout, column) and not (intervals and _holds_numbers(layout, column)))
    ]


def sheet_contents(sheet: Sheet, selection: Selection) -> Contents:
    layout = layout_of(sheet)
    if selection.sampled:
        return _signal_contents(layout, selection)
    timed = layout.with_role("time", "interval")
    is_repeated = len(timed) > 1 and len({layout.headings[column].text for column in timed}) == 1
    if timed and not (is_repeated and not layout.with_role("id")):
        return _around_times(layout, timed, selection)
    columns = [n for n in range(len(layout.headings)) if not _is_counter(layout, n)]
    columns = [n for n in columns if layout.sample(n) or layout.headings[n].text]
    ids = _id_columns(layout, columns, selection)
    timed = [n for n in columns if n not in ids and _holds_numbers(layout, n)]
    if len(timed) > 1:
        timed = [n for n in timed if layout.headings[n].role not in ("measure", "trial")]
    if ids and len(timed) == 1:
        return long_contents(layout, timed[0], ids, selection)
    timed = sorted([*timed, *(n for n in ids if _holds_numbers(layout, n))])
    repeated = [n for n in ids if n not in timed and len(set(layout.sample(n))) < len(layout.body)]
    if all(layout.headings[n].unit for n in timed):  # beside such columns, words are remarks
        repeated = [n for n in repeated if layout.headings[n].role == "id"]
    if not timed or repeated:
        raise InputError(
            f"It is not clear which column of {layout.sheet.label} holds the times. Give it the "
            "header time_s or time_ms, and the column of ids the header unit."
        )
    return _wide_contents(layout, timed, selection)
