"""Find the clock and the channels of a table of samples, and make signals of them."""

from collections import Counter
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arguments import is_frame_length
from neo_oscinfer._support.arrays import AnyIntegers, Floats
from neo_oscinfer._support.text import counted, printable
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.selection import as_texts
from neo_oscinfer.read.signal import Signal, frame_length
from neo_oscinfer.read.tables.id_columns import unite_spellings
from neo_oscinfer.read.tables.roles import (
    CONSTANT,
    Roles,
    is_constant,
    is_label,
    is_labelled,
    titles,
)
from neo_oscinfer.read.tables.table import Column
from neo_oscinfer.read.tables.values import (
    are_whole,
    finite_sample,
    is_even,
    is_multiple,
    share_falling,
)

_Clocks = dict[Column, Column | None]  # for each column of samples


class _Channel(NamedTuple):
    name: str
    column: Column
    rows: AnyIntegers


def _is_clock(roles: Roles, column: Column, *within: Column) -> bool:
    steps = roles.steps(column, *within)
    return 2 * len(steps) >= column.n_numbers and bool((steps > 0).all())


def _numbers_rows(column: Column) -> bool:
    """Whether it numbers the rows of a long table, whose cells would share a clock's frames."""
    head = column.numbers[:2000]
    if not are_whole(head) or column.is_timed:
        return False
    is_index = column.place == 0 and not column.heading.text and len(np.unique(head)) == len(head)
    return is_index or bool((np.diff(column.numbers) == 1).all())


def _is_marker(column: Column) -> bool:
    """Whether it is a flag that seldom changes, such as one for the time under a drug."""
    is_flag = len(set(column.numbers[:100])) < 3 and set(column.sample) == {0, 1}
    return is_flag and int(np.count_nonzero(np.diff(column.numbers))) < 5


def _find_long_form(roles: Roles, candidates: list[Column]) -> None:
    """Take for ids the labels within which a clock rises that otherwise repeats or starts again."""
    repeating = [c for c in candidates if not _is_clock(roles, c) and not is_constant(c)][:10]
    # Where every cell has every frame, either column rises within the other.
    counters = [column for column in repeating if column.hint == "counter"]
    for clocks in filter(None, ([c for c in repeating if c.is_timed], counters, repeating)):
        for within in roles.possible_ids():
            if any(clock not in within and _is_clock(roles, clock, *within) for clock in clocks):
                if within == (roles.table.blocks,) and len(roles.numeric()) > 2:
                    roles.trials += roles.use(within, "trials")
                elif roles.selection.unit_column is None:
                    roles.ids += roles.use(sorted(within, key=lambda label: label.place), "ids")
                return


def _best_clocks(roles: Roles, clocks: list[Column]) -> list[Column]:
    """The clock that says most of itself; or several, if each has channels to its right."""

    def rank(column: Column) -> tuple[bool, ...]:
        is_whole, is_headed = column.is_whole, bool(column.heading.text)
        skips = not (is_whole and (roles.steps(column) == 1).all())
        if is_frame_length(roles.selection.time_unit):
            return is_whole and not column.unit, skips, is_headed
        return bool(column.unit), column.hint == "time", not is_whole, skips, is_headed

    top = max(map(rank, clocks), default=None)
    best = [column for column in clocks if rank(column) == top]
    places = [*(column.place for column in best), roles.table.columns[-1].place + 1]
    if len(best) < 2 or all(later - earlier > 1 for earlier, later in pairwise(places)):
        return best
    spans = [np.ptp(column.sample) * (column.unit or 1) for column in best]
    agree = all(is_multiple(column.numbers, best[0].numbers, scatter=0.01) for column in best)
    if not agree or np.ptp(spans) > 0.01 * spans[0]:
        raise InputError(
            f"Several columns of {roles.table.label} could be the clock ({titles(best)}). Name "
            "one with time_column (--time-column)."
        )
    return [max(best, key=lambda column: is_even(roles.steps(column)))]


def _clocks(roles: Roles) -> list[Column]:
    """The columns that give the samples their times; none where the rows are the frames."""
    candidates = [c for c in roles.numeric() if not c.heading.has_other_unit]
    candidates = [c for c in candidates if share_falling(np.diff(c.numbers[:2000])) <= 0.2]
    rising = (c for c in roles.named_times or candidates if _is_clock(roles, c))
    if all(roles.is_count(column) and not column.is_timed for column in rising):
        _find_long_form(roles, roles.named_times or candidates)
    if roles.ids:
        roles.pass_over(filter(_numbers_rows, roles.numeric()), "it counts rows")
    # One that is headed as times is the clock even with faults, which detection points out.
    clocks = [c for c in candidates if c in roles.undecided and (c.is_timed or _is_clock(roles, c))]
    clocks = [column for column in clocks if share_falling(roles.steps(column)) < 0.05]
    if is_frame_length(roles.selection.time_unit):
        coarse = [c for c in clocks if np.mean(finite_sample(roles.steps(c)) == 0) > 0.3]
        roles.pass_over(coarse, "it is coarser than the frames, which are counted instead")
        clocks = [column for column in clocks if column not in coarse]
    chosen = roles.use(roles.named_times or _best_clocks(roles, clocks), "the clock")
    roles.pass_over(filter(roles.is_count, clocks), "it counts rows or frames")
    roles.pass_over(clocks, "it rises throughout, as a clock does")
    return chosen


def _sample_columns(roles: Roles, clocks: list[Column]) -> _Clocks:
    """Each column of samples, with the clock to its left or else the first, if there is any."""
    numeric = [c for c in roles.numeric() if c not in roles.in_where and c.form != "date"]
    if roles.ids:
        numeric = [c for c in numeric if not is_label(c) or roles.steps(c).any()]
    wanted = as_texts(roles.selection.unit_ids or [])
    unasked = [column for column in numeric if column.heading.text not in wanted]
    roles.pass_over(filter(is_constant, unasked), CONSTANT)
    roles.pass_over(filter(_is_marker, unasked), "it marks parts of the recording")
    roles.pass_over_means([c for c in numeric if c in roles.undecided])
    kept = [c for c in numeric if c in roles.undecided or c.heading.text in wanted]
    return {
        column: next((c for c in clocks[::-1] if c.place < column.place), [*clocks, None][0])
        for column in roles.use(kept, "samples")
    }


def _in_seconds(roles: Roles, clock: Column | None, ticks: Floats) -> Floats:
    """A clock's values, or the numbers of the rows, in seconds."""
    table, given = roles.table, roles.selection.time_unit
    is_unheaded = clock and not clock.heading.text and table.columns[-1].heading.text
    if clock is None or (is_unheaded and roles.is_count(clock) and not roles.named_times):
        return ticks * frame_length(given, table.label)
    table.require_numbers(clock)
    ticks = ticks - np.nanmin(clock.numbers) if clock.form == "date" else ticks
    if given is None and clock.hint == "counter" and not table.caption and roles.is_count(clock):
        raise InputError(
            f"Column {clock.title} of {table.label} only numbers the samples. Give their rate or "
            "the time between two with time_unit (--time-unit), such as '25Hz' or '10min'."
        )
    if not (isinstance(given, str) and is_frame_length(given)):
        return ticks * table.seconds_in(clock, roles.selection.unit)
    is_count = clock.hint == "counter" or np.median(np.diff(ticks)) == 1
    if not clock.unit and are_whole(ticks) and (is_count or roles.named_times):
        return ticks * frame_length(given, table.label)
    # The clock holds times, so a rate can only confirm them, or give them their unit.
    unit = frame_length(given, table.label) / np.median(np.diff(ticks))
    implied = [unit, roles.selection.unit or 0]
    if clock.unit and np.isclose(implied, clock.unit, rtol=0.02, atol=0).any():
        return ticks * clock.unit
    is_timed = clock.hint == "time" or not are_whole(ticks)
    if not clock.unit and is_timed and is_even(np.diff(ticks)):
        return ticks * unit
    raise InputError(
        f"Column {clock.title} of {table.label} seems to hold times and not the numbers of "
        "frames, but time_unit says otherwise. Leave time_unit out, or give the column's unit, "
        "such as 's'. If it does number the frames, name it with time_column (--time-column)."
    )


@np.errstate(invalid="ignore")
def _rising_ticks(roles: Roles, clock: Column | None, channel: _Channel) -> Floats:
    if clock is None:
        return np.arange(len(channel.rows), dtype=np.float64)
    ticks = clock.numbers[channel.rows]
    back = np.flatnonzero(np.diff(ticks) <= 0)
    if back.size:
        raise InputError(
            f"The times of {printable(channel.name)} do not rise on "
            f"{roles.table.place(channel.rows[back[0] + 1])}. Give each sample "
            "a later time than the last, with enough digits. If the rows are of several cells or "
            "sweeps, name their column with unit_column (--unit-column), or head it 'trial'. If "
            "they are in no order, sort the rows, or name both time_column and unit_column."
        )
    return ticks


def _trial_signal(roles: Roles, clock: Column | None, channels: list[_Channel]) -> Signal:
    """One trial's signal. In long form, a channel is NaN at the times for which it has no row."""
    table, places = roles.table, None
    if clock is not None and clock.n_numbers < len(table):
        is_timed = ~np.isnan(clock.numbers) | clock.words
        channels = [c._replace(rows=c.rows[is_timed[c.rows]]) for c in channels]
    clocked = channels if roles.ids else channels[:1]  # side by side, they share their rows
    ticks, *others = (_rising_ticks(roles, clock, channel) for channel in clocked)
    if not all(np.array_equal(other, ticks) for other in others):
        first, ticks = ticks, np.unique(np.concatenate([ticks, *others]))
        places = [np.searchsorted(ticks, times) for times in (first, *others)]
    seconds = cache(partial(_in_seconds, roles, clock, ticks))

    def samples(start: int, stop: int, chosen: list[int]) -> Floats:
        block = np.full((len(chosen), len(ticks[start:stop])), np.nan)
        for trace, number in zip(block, chosen, strict=True):
            _, column, rows = channels[number]
            span = slice(start, stop)
            targets: Any = slice(None)
            if places:
                span = slice(*np.searchsorted(places[number], [start, stop]))
                targets = places[number][span] - start
            table.require_numbers(column, rows[span], of_times=False)
            trace[targets] = column.numbers[rows[span]]
        return block.T

    labels = [*roles.ids, *roles.in_where, *(roles.reasons if roles.ids else ())]
    columns = table.where_columns(labels, [next(iter(channel.rows), 0) for channel in channels])
    statuses = [channel.column.heading.status for channel in channels]
    if any(statuses):
        columns["status"] = lambda: statuses
    names = [channel.name for channel in channels]
    return Signal(names, len(ticks), samples, lambda a, b: seconds()[a:b], columns=columns)


def _trial_signals(roles: Roles, clock_of: _Clocks, channels: list[_Channel]) -> list[Signal]:
    clock = clock_of[channels[0].column]
    if not roles.trials:
        return [_trial_signal(roles, clock, channels)]
    signals = []
    for rows in roles.rows_by(roles.trials, {channel.column for channel in channels}):
        in_trial = [c._replace(rows=np.intersect1d(c.rows, rows)) for c in channels]
        signals.append(_trial_signal(roles, clock, in_trial))
    return signals


def _share_frames(clock: Column | None, groups: list[AnyIntegers]) -> bool:
    """Whether the units were sampled together, and not each at moments of its own."""
    if clock is None or not groups:
        return True
    ticks = np.unique(clock.numbers[np.concatenate(groups)])
    steps = np.hstack([np.diff(np.searchsorted(ticks, clock.numbers[rows])) for rows in groups])
    return bool(np.count_nonzero(steps > 1) <= 0.2 * len(steps))


def _unit_rows(roles: Roles, sampled: list[Column]) -> list[AnyIntegers]:
    """The rows of each unit: in order of time, if the user named both a row's cell and its time."""
    groups = roles.rows_by(roles.ids, sampled)
    if n_unnamed := sum(len(rows) for rows in groups if not is_labelled(rows, roles.ids)):
        roles.notes.append(PassedOver(counted(n_unnamed, "row"), f"no id in {titles(roles.ids)}"))
    groups = [rows for rows in groups if is_labelled(rows, roles.ids)]
    if not (roles.named_times and roles.selection.unit_column) or roles.trials:
        return groups
    ticks = roles.named_times[0].numbers
    if any((np.diff(ticks[rows]) < 0).any() for rows in groups):
        roles.notes.append(PassedOver("the order of the rows", "each was placed by its time"))
    return [rows[np.argsort(ticks[rows], kind="stable")] for rows in groups]


def _channel_names(columns: list[Column]) -> dict[Column, str]:
    """Each column's heading, with its number where that is needed to tell it from the others."""
    repeats, names = Counter(column.heading.text for column in columns), {}
    for number, column in enumerate(columns):
        text = column.heading.text
        names[column] = f"{text} #{number}" if text and repeats[text] > 1 else text or str(number)
    return names


def trace_contents(roles: Roles) -> Contents:
    """A signal for each clock; in long form, one for each column of samples."""
    table, clock_of = roles.table, _sample_columns(roles, _clocks(roles))
    clocks = [clock for clock in dict.fromkeys(clock_of.values()) if clock]
    unite_spellings(roles, clocks[0] if clocks else None)
    groups = _unit_rows(roles, list(clock_of))
    ids = table.names_of(roles.ids, [rows[0] for rows in groups]) if roles.ids else []
    numbered = [c for c in table.columns if c in clock_of or roles.reasons.get(c) == CONSTANT]
    names = _channel_names(numbered)
    signals: dict[str, list[_Channel]] = {}
    firsts: dict[Column | None, str] = {}
    for column, clock in clock_of.items():
        if not roles.ids:
            key = firsts.setdefault(clock, names[column])
            signals.setdefault(key, []).append(_Channel(names[column], column, groups[0]))
            continue
        is_shared = _share_frames(clock, groups)
        for name, rows in zip(ids, groups, strict=True):
            key = names[column] if is_shared else f"{names[column]}/{name}"
            signals.setdefault(key, []).append(_Channel(name, column, rows))
    n_untimed = len(table) - clocks[0].n_filled if len(clocks) == 1 else 0
    if n_untimed:
        reason = f"no time in column {clocks[0].title}"
        roles.notes.append(PassedOver(counted(n_untimed, "row"), reason))
    used, origin = roles.account("it holds no samples", clocks)
    readers = {
        key if len(signals) > 1 else table.name: partial(_trial_signals, roles, clock_of, channels)
        for key, channels in signals.items()
    }
    return Contents(
        table.label,
        signals=readers,
        origin=origin,
        used=used,
        is_in_users_order=not roles.ids,
        are_signals_chosen=not roles.ids or len(clock_of) == 1,
    )
