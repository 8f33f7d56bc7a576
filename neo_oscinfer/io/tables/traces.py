"""Signals from a table of samples, with a column a cell or with a row for each cell and sample."""

from collections import Counter
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arguments import is_frame_length
from neo_oscinfer._support.arrays import AnyIntegers, Floats
from neo_oscinfer._support.text import counted, printable
from neo_oscinfer.data.origin import Origin, PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.contents import Contents
from neo_oscinfer.io.signal import Signal, frame_length
from neo_oscinfer.io.tables.clock_columns import clocks_of_channels
from neo_oscinfer.io.tables.id_columns import unite_spellings
from neo_oscinfer.io.tables.roles import CONSTANT, Roles
from neo_oscinfer.io.tables.table import Column
from neo_oscinfer.io.tables.values import are_whole, is_even


class _Channel(NamedTuple):
    name: str
    column: Column
    rows: AnyIntegers


def _seconds(roles: Roles, clock: Column | None, ticks: Floats) -> Floats:
    table, given = roles.table, roles.selection.time_unit
    is_unheaded = clock and not clock.heading.text and table.columns[-1].heading.text
    if clock is None or (is_unheaded and roles.counts(clock) and not roles.named_times):
        return ticks * frame_length(given, table.label)
    table.require_numbers(clock)
    ticks = ticks - np.nanmin(clock.numbers) if clock.form == "date" else ticks
    if not (isinstance(given, str) and is_frame_length(given)):
        return ticks * table.seconds_in(clock, roles.selection.unit)
    is_count = clock.heading.hint == "counter" or np.median(np.diff(ticks)) == 1
    if not clock.unit and are_whole(ticks) and (is_count or roles.named_times):
        return ticks * frame_length(given, table.label)
    # The clock holds times, so a rate can only confirm them, or give them their unit.
    unit = frame_length(given, table.label) / np.median(np.diff(ticks))
    if (
        clock.unit
        and np.isclose([unit, roles.selection.unit or 0], clock.unit, rtol=0.02, atol=0).any()
    ):
        return ticks * clock.unit
    is_timed = clock.heading.hint == "time" or not are_whole(ticks)
    if not clock.unit and is_timed and is_even(np.diff(ticks)):
        return ticks * unit
    raise InputError(
        f"Column {clock.title} of {table.label} seems to hold times and not the numbers of "
        "frames, but time_unit says otherwise. Leave time_unit out, or give the column's unit, "
        "such as 's'. If it does number the frames, name it with time_column (--time-column)."
    )


@np.errstate(invalid="ignore")
def _ticks(roles: Roles, clock: Column | None, channel: _Channel) -> Floats:
    if clock is None:
        return np.arange(len(channel.rows), dtype=np.float64)
    if (back := np.flatnonzero(np.diff(ticks := clock.numbers[channel.rows]) <= 0)).size:
        raise InputError(
            f"The times of {printable(channel.name)} do not rise on "
            f"{roles.table.place(roles.table.lines[channel.rows[back[0] + 1]])}. Give each sample "
            "a later time than the last, with enough digits. If the rows are of several cells or "
            "sweeps, name their column with unit_column (--unit-column), or head it 'trial'. If "
            "they are in no order, sort the rows, or name both time_column and unit_column."
        )
    return ticks


def _piece(roles: Roles, clock: Column | None, channels: list[_Channel]) -> Signal:
    """In long form, a channel is NaN at the times for which it has no row."""
    table, places = roles.table, None
    if clock is not None and clock.n_numbers < len(table):
        is_timed = ~np.isnan(clock.numbers) | clock.words
        channels = [own._replace(rows=own.rows[is_timed[own.rows]]) for own in channels]
    own_ticks = [_ticks(roles, clock, own) for own in (channels if roles.ids else channels[:1])]
    ticks = own_ticks[0]
    if not all(np.array_equal(own, ticks) for own in own_ticks[1:]):
        ticks = np.unique(np.concatenate(own_ticks))
        places = [np.searchsorted(ticks, own) for own in own_ticks]
    seconds = cache(partial(_seconds, roles, clock, ticks))

    def samples(start: int, stop: int, chosen: list[int]) -> Floats:
        block = np.full((len(ticks[start:stop]), len(chosen)), np.nan)
        for own, number in zip(block.T, chosen, strict=True):
            _, column, rows = channels[number]
            span = slice(start, stop)
            targets: Any = slice(None)
            if places:
                span = slice(*np.searchsorted(places[number], [start, stop]))
                targets = places[number][span] - start
            table.require_numbers(column, rows[span])
            own[targets] = column.numbers[rows[span]]
        return block

    labels = [*roles.ids, *roles.asked, *(roles.reasons if roles.ids else ())]
    columns = dict(table.describing(labels, [own.rows[:1].sum() for own in channels]))
    if any(own.column.heading.status for own in channels):
        columns["status"] = lambda: [own.column.heading.status for own in channels]
    names = [own.name for own in channels]
    return Signal(names, len(ticks), samples, lambda a, b: seconds()[a:b], columns=columns)


def _pieces(roles: Roles, clock: Column | None, channels: list[_Channel]) -> list[Signal]:
    if not roles.trials:
        return [_piece(roles, clock, channels)]
    return [
        _piece(roles, clock, [c._replace(rows=np.intersect1d(c.rows, rows)) for c in channels])
        for rows in roles.table.rows_of(roles.groups(*roles.trials), roles.selection)
    ]


def _share_frames(clock: Column | None, groups: list[AnyIntegers]) -> bool:
    """Whether the units were sampled together, and not each at moments of its own."""
    if clock is None or not groups:
        return True
    ticks = np.unique(clock.numbers[np.concatenate(groups)])
    steps = np.concatenate([np.diff(np.searchsorted(ticks, clock.numbers[own])) for own in groups])
    return bool(np.count_nonzero(steps > 1) <= 0.2 * len(steps))


def _in_order_of_time(roles: Roles, groups: list[AnyIntegers]) -> list[AnyIntegers]:
    """Where the user named a row's cell and its time, the order of the rows says nothing more."""
    ticks = roles.named_times[0].numbers
    if any((np.diff(ticks[rows]) < 0).any() for rows in groups):
        roles.notes.append(PassedOver("the order of the rows", "each was placed by its time"))
    return [rows[np.argsort(ticks[rows], kind="stable")] for rows in groups]


def trace_contents(roles: Roles) -> Contents:
    table, clocks = roles.table, clocks_of_channels(roles)
    unite_spellings(roles, next(iter(clocks.values()), None))
    groups = table.rows_of(roles.groups(*roles.ids), roles.selection)
    groups = [rows for rows in groups if not roles.ids or any(c.label(rows[0]) for c in roles.ids)]
    if roles.named_times and roles.selection.unit_column and not roles.trials:
        groups = _in_order_of_time(roles, groups)
    ids = table.names_of(roles.ids, [rows[0] for rows in groups]) if roles.ids else []
    numbered = [c for c in table.columns if c in clocks or roles.reasons.get(c) == CONSTANT]
    repeats = Counter(column.heading.text for column in numbered)
    names = {
        column: text if text and repeats[text] == 1 else f"{text} #{number}".removeprefix(" #")
        for number, column in enumerate(numbered)
        for text in [column.heading.text]
    }
    signals: dict[str, list[_Channel]] = {}
    firsts: dict[Column | None, str] = {}
    for column, clock in clocks.items():
        if not roles.ids:
            key = firsts.setdefault(clock, names[column])
            signals.setdefault(key, []).append(_Channel(names[column], column, groups[0]))
            continue
        is_shared = _share_frames(clock, groups)
        for name, rows in zip(ids, groups, strict=True):
            key = names[column] if is_shared else f"{names[column]}/{name}"
            signals.setdefault(key, []).append(_Channel(name, column, rows))
    used, notes = roles.closed("it holds no samples")
    for clock in (own := set(clocks.values())):
        if clock and len(own) == 1 and (n_untimed := len(table) - clock.n_filled):
            notes.append(PassedOver(counted(n_untimed, "row"), f"no time in column {clock.title}"))
    dates = [float(np.nanmin(c.numbers)) for c in set(clocks.values()) if c and c.form == "date"]
    return Contents(
        table.label,
        signals={
            key if len(signals) > 1 else table.name: partial(
                _pieces, roles, clocks[own[0].column], own
            )
            for key, own in signals.items()
        },
        origin=Origin(clock_zero=min(dates, default=None)).passing_over(notes),
        used=used,
        is_in_users_order=not roles.ids,
        are_signals_chosen=not roles.ids or len(clocks) == 1,
    )
