"""Spike trains from a table whose columns have their roles."""

from functools import cache

import numpy as np

from neo_oscinfer._support.arguments import is_frame_length
from neo_oscinfer._support.arrays import AnyIntegers, Floats
from neo_oscinfer.data import limits
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.tables.id_columns import further_ids, unite_spellings
from neo_oscinfer.read.tables.roles import Roles, is_labelled
from neo_oscinfer.read.tables.table import Column
from neo_oscinfer.read.tables.time_columns import Times, explain_the_rest
from neo_oscinfer.read.tables.values import FEW
from neo_oscinfer.read.trials import pooled, span_of


def _unit_rows(roles: Roles, times: Column) -> list[AnyIntegers]:
    limits.require_few_units(len(roles.groups(*roles.ids)), roles.table.label)
    groups = roles.rows_by(roles.ids, [times])
    for rows in groups:
        if not is_labelled(rows, roles.ids):
            roles.table.refuse_without_id(times, rows)
    return groups


def _unit_names(roles: Roles, times: list[Column], firsts: list[int]) -> list[str]:
    ids = roles.table.names_of(roles.ids, firsts)
    if len(times) == 1:
        return ids if roles.ids else [times[0].heading.name or roles.table.name]
    names = [column.heading.name for column in times]
    texts = [column.heading.text for column in times]
    if len(set(texts)) == len(texts):  # a cell may be called RR, or t
        names = texts if len(set(names)) == 1 else [c.heading.name or c.heading.text for c in times]
    names = [name or str(place) for place, name in enumerate(names)]
    return [f"{unit}/{name}" if roles.ids else name for unit in ids for name in names]


def _require_frames(roles: Roles, column: Column) -> None:
    """Refuse a rate for times that are no frames: events do not come every frame or two."""
    given = roles.selection.time_unit
    if not (isinstance(given, str) and is_frame_length(given)) or column.is_whole:
        return
    steps = roles.first_steps(column)
    if len(steps) > FEW and np.median(steps) < 3 and not column.unit:
        raise InputError(
            f"The values in column {column.title} of {roles.table.label} are too close to be the "
            "numbers of frames. Give their unit with time_unit, such as 's', in place of a rate."
        )


def train_contents(roles: Roles, times: Times) -> Contents:
    table, selection, (columns, are_intervals, _) = roles.table, roles.selection, times
    roles.use(columns, "intervals" if are_intervals else "times")
    if selection.unit_column is None:
        roles.ids += roles.use(further_ids(roles, columns, are_intervals=are_intervals), "ids")
    unite_spellings(roles, None if are_intervals else columns[0])
    groups = _unit_rows(roles, columns[0])
    units = [(rows, column) for rows in groups for column in columns]
    names = _unit_names(roles, columns, [rows[0] for rows in groups])
    trials = roles.rows_by(roles.trials, columns) if roles.trials else []
    if not are_intervals:
        _require_frames(roles, columns[0])
    explain_the_rest(roles, times)
    used, origin = roles.account("it does not rise as times do", columns)

    def seconds(column: Column, rows: AnyIntegers) -> Floats:
        values = column.numbers[rows] if len(rows) < len(table) else column.numbers
        if column.form == "date":
            return values - (origin.clock_zero or 0)
        return values * (table.seconds_in(column, selection.unit) if column.n_numbers else 1)

    @cache
    def spans() -> Floats:
        parts = (np.concatenate([seconds(column, rows) for column in columns]) for rows in trials)
        known = (part[np.isfinite(part)] for part in parts)
        return np.array([[0, part.sum()] if are_intervals else span_of([part]) for part in known])

    def train(name: str, column: Column, rows: AnyIntegers) -> Train:
        rows = table.event_rows(column, rows, has_ids=bool(roles.ids), are_intervals=are_intervals)
        return table.train(name, seconds(column, rows), rows, are_intervals)

    def load(row: int) -> Train:
        rows, column = units[row]
        table.require_numbers(column, rows)
        if len(trials) < 2:
            return train(names[row], column, rows)
        shared = (np.intersect1d(rows, trial, assume_unique=True) for trial in trials)
        parts = shared if roles.ids else trials
        return pooled([train(names[row], column, part) for part in parts], spans())

    described = [c for c in table.columns if roles.uses.get(c) not in ("times", "intervals")]
    return Contents(
        table.label,
        names,
        load,
        table.where_columns(described, [rows[0] for rows, _ in units]),
        n_spikes=lambda row: min(len(units[row][0]), units[row][1].n_numbers),
        origin=origin,
        used=used,
        is_in_users_order=not roles.ids,
    )
