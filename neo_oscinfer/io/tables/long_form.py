"""Spike trains from a table with a row a spike, such as ``unit,time_s``."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from neo_oscinfer._arrays import Integers
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.contents import Contents, Selection, matching, named, require_few_units
from neo_oscinfer.io.tables.columns import read_columns
from neo_oscinfer.io.tables.headings import time_unit_of
from neo_oscinfer.io.tables.layout import Layout
from neo_oscinfer.io.tables.numbers import are_clock_times, parse_numbers
from neo_oscinfer.io.train import Train, train_of_numbers
from neo_oscinfer.io.trials import pooled

_WHOLE = re.compile(r"(-?\d+)[.,]0+")


def _tidied(cells: list[str]) -> list[str]:
    """A spreadsheet may have turned the ids 3 and 7 into 3.0 and 7.0."""
    wholes = {cell: _WHOLE.fullmatch(cell) for cell in set(cells)}
    if not all(wholes.values()):
        return cells
    short = {cell: match[1] for cell, match in wholes.items() if match}
    return [short[cell] for cell in cells]


def _names(layout: Layout, cells: dict[int, list[str]], ids: Sequence[int]) -> list[str]:
    """The ids, joined from as many columns as it takes to tell the units apart."""
    ranked = sorted(ids, key=lambda n: not layout.headings[n].name.lower().startswith("unit"))
    if not ranked:
        return []
    combinations = set(zip(*(cells[column] for column in ranked), strict=True))
    for place, column in enumerate(ranked):
        if len({combination[place] for combination in combinations}) == len(combinations):
            return cells[column]
    return list(map("_".join, zip(*(cells[column] for column in ids), strict=True)))


def _rows_by(labels: Sequence[str], rows: Sequence[int]) -> dict[str, Integers]:
    groups: dict[str, list[int]] = {}
    for row in rows:
        groups.setdefault(labels[row], []).append(row)
    return {label: np.array(members) for label, members in groups.items()}


def long_contents(layout: Layout, timed: int, ids: Sequence[int], selection: Selection) -> Contents:
    sheet, heading = layout.sheet, layout.timing(timed)
    titles = {own.text: column for column, own in enumerate(layout.headings) if own.text}
    asked = {key: titles[title] for key in selection.where or () for title in named(titles, key)}
    trials = layout.with_role("trial")[:1]
    labels = list(dict.fromkeys([*ids, *trials, *asked.values()]))
    cells, lines = read_columns(layout, [timed], [n for n in labels if n != timed])
    values = parse_numbers(
        cells[timed], sheet.separator, selection.decimal, lambda row: sheet.place(lines[row])
    )
    is_clock = are_clock_times(cells[timed])
    cells = {column: _tidied(cells[column]) for column in labels}
    names = _names(layout, cells, ids) or [sheet.name] * len(lines)
    rows = [row for row, name in enumerate(names) if name or not np.isnan(values[row])]
    if nameless := [row for row in rows if not names[row]]:
        raise InputError(f"The time on {sheet.place(lines[nameless[0]])} has no id. Give it one.")
    if asked and rows:
        where = {key: (selection.where or {})[key] for key in asked}
        keep = matching(
            {k: partial(cells.__getitem__, n) for k, n in asked.items()}, where, sheet.label
        )
        rows = [row for row in rows if keep[row]]
    rows_of = _rows_by(names, rows)
    require_few_units(len(rows_of), sheet.label)
    units, intervals = list(rows_of), selection.intervals or heading.is_interval
    if units and not is_clock:
        values = values * time_unit_of(heading, selection.unit, sheet.label)

    def train(name: str, own: Integers) -> Train:
        own = own[: np.flatnonzero(~np.isnan(values[own])).max(initial=-1) + 1]  # NaN padding
        own = own[int(intervals and np.isnan(values[own[:1]]).any()) :]  # none before beat one
        return train_of_numbers(
            name, values[own], intervals=intervals, place=lambda n: sheet.place(lines[own[n]])
        )

    by_trial = _rows_by(cells[trials[0]], rows) if trials else {}
    known = [values[own][np.isfinite(values[own])] for own in by_trial.values()]
    spans = np.array(
        [[0, x.sum()] if intervals or not len(x) else [x.min(), x.max()] for x in known]
    )

    def load(row: int) -> Train:
        name, own = units[row], rows_of[units[row]]
        if not by_trial:
            return train(name, own)
        parts = _rows_by(cells[trials[0]], own.tolist())
        return pooled([train(name, parts.get(trial, own[:0])) for trial in by_trial], spans)

    def describe(column: int) -> list[str]:
        return [cells[column][own[0]] for own in rows_of.values()] if column in cells else []

    columns = {title: partial(describe, column) for title, column in titles.items()}
    return Contents(sheet.label, units, load, columns)
