"""Find the columns of a table that hold event times, or else intervals."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arguments import is_frame_length
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.labels import outline
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.tables.id_columns import comes_in_runs
from neo_oscinfer.read.tables.roles import (
    COUNTS,
    EMPTY,
    MOST_COMPARED,
    Roles,
    is_constant,
    is_label,
    titles,
)
from neo_oscinfer.read.tables.table import Column
from neo_oscinfer.read.tables.values import (
    FEW,
    REGULAR,
    finite_sample,
    grows,
    irregularity,
    is_even,
    is_multiple,
    is_smooth,
    rises,
)

_MOMENT = re.compile(
    r"start|begin|onset|thresh|rise|peak|max|trough|end|stop|offset|contract|relax|stol|^t\d0"
    r"|\brel"
)

Labels = Sequence[Column]


class Times(NamedTuple):
    """`columns` is empty if the table holds no events. One of events may also fit traces."""

    columns: list[Column]
    are_intervals: bool = False
    could_be_traces: bool = False


def _holds_intervals(roles: Roles, column: Column) -> bool:
    """Whether it is headed as intervals, and does not keep growing as only times do."""
    caption = None if column.unit else roles.table.caption
    is_headed = "interval" in (column.hint, caption and caption.hint)
    return is_headed and not grows(column.numbers, roles.first_steps(column))


def _times_behind(
    roles: Roles, column: Column, times: Labels, within: Labels = ()
) -> Column | None:
    """The column of times whose differences, or their inverses, this one holds."""
    order = roles.within(*within).order
    rows = slice(2000) if isinstance(order, slice) else order[:2000]
    values = column.numbers[rows]
    for other in sorted(times, key=lambda c: abs(c.place - column.place))[:12]:
        steps = np.diff(other.numbers[rows])
        steps[~(steps > 0)] = np.nan
        pairs = ((x, y) for x in (values[1:], values[:-1]) for y in (steps, 1 / steps))
        if any(is_multiple(*pair, scatter=0.5) for pair in pairs):
            return other
    return None


def _rises(roles: Roles, column: Column, within: Labels) -> bool:
    """Whether it rises as times do, within the ids and these further labels."""
    if column in within or column.heading.has_other_unit or _holds_intervals(roles, column):
        return False
    steps = roles.steps(column, *within) if within else roles.first_steps(column)
    if within and (2 * len(steps) < column.n_numbers or roles.is_count(column, *within)):
        return False
    is_chance = column.hint == "measure" and len(steps) < FEW and roles.numeric()[1:]
    return rises(steps) and not is_chance


def _moments_in(column: Column) -> tuple[str, ...]:
    """The words in its heading for a moment of an event, such as its start."""
    return tuple(_MOMENT.findall(column.heading.text.lower()))


def _describes_events(column: Column) -> bool:
    return bool(column.unit) or column.hint == "measure"


def _shows_traces(roles: Roles, rising: Labels, numeric: Labels, within: Labels) -> bool:
    """Whether an even clock has wavy values beside it, or a fairly even one has smooth ones."""
    rest = [column for column in numeric[:MOST_COMPARED] if column not in within]
    wavy = [c for c in rest if np.count_nonzero(roles.first_steps(c, *within) < 0) > 2]
    if not wavy:
        return False
    even = [c for c in rising[:MOST_COMPARED] if is_even(roles.first_steps(c, *within))]
    uneven = [c for c in rising[:MOST_COMPARED] if c not in even and c not in wavy]
    if even and not uneven:
        order = roles.within(*within).order  # cells may take turns
        wavy = [c for c in wavy if not _describes_events(c) or is_smooth(c.numbers[order])]
        return any(not _times_behind(roles, column, even, within) for column in wavy)
    wavy = [c for c in wavy if not _describes_events(c) and c.hint != "interval"]
    smooth = [c for c in wavy if is_smooth(c.numbers) and not _moments_in(c)]
    has_clock = any(c.is_timed for c in even) and not any(c.is_timed for c in uneven)
    if has_clock and len(smooth) > len(uneven):  # some traces only rise, as a walker's place does
        return True
    if len(uneven) != 1 or len(roles.groups(*roles.ids, *within)) > 1:
        return False
    return irregularity(roles.first_steps(uneven[0])) < REGULAR and any(
        not (_times_behind(roles, c, uneven) or comes_in_runs(c) or _spanning_alike(uneven, [c]))
        for c in smooth
    )


def _span(column: Column) -> Floats:
    return np.percentile(column.sample, [10, 90]) * (column.unit or 1)


def _spanning_alike(times: Labels, others: Labels) -> list[Column]:
    """The others that cover the same time as a train, however they are headed or disordered."""
    spans = [_span(column) for column in times[:20] if others]

    def overlaps(low: float, high: float) -> bool:
        return any(min(high, b) - max(low, a) > 0.6 * max(high - low, b - a) for a, b in spans)

    timelike = (c for c in others if c.n_numbers > 4 and not c.heading.has_other_unit)
    return [column for column in timelike if not is_label(column) and overlaps(*_span(column))]


def _is_rescaled_copy(column: Column, other: Column) -> bool:
    """Whether it has the other's times on another scale. Two cells are never so alike."""
    ratio = np.ptp(column.sample) / (np.ptp(other.sample) or np.inf)
    if 0.5 < ratio < 2 or column.n_numbers != other.n_numbers:
        return False
    steps = np.diff(column.numbers[:5000]), np.diff(other.numbers[:5000])
    rounding = 0.5 / np.std(column.sample) if column.is_whole else 0
    is_rounded = is_multiple(column.numbers, other.numbers, scatter=min(rounding, 0.01))
    return is_rounded or is_multiple(*steps, scatter=0.7)


def _without_derived(roles: Roles, times: list[Column]) -> list[Column]:
    """The columns less row numbers, means, and the same times in a second unit."""
    in_frames, kept = is_frame_length(roles.selection.time_unit), list[Column]()
    has_fractions = not in_frames and not all(column.is_whole for column in times)
    roles.pass_over_means(times)
    for column in sorted(
        times, key=lambda c: (in_frames and not c.is_whole, not c.unit, c.is_whole)
    ):
        compared = kept[:12] if len(times) < MOST_COMPARED else []
        is_index = column.is_whole and column.hint == "counter" and has_fractions
        if originals := [other for other in compared if _is_rescaled_copy(column, other)]:
            roles.pass_over([column], f"it repeats {originals[0].title} on another scale")
        elif is_index or (not column.heading.name and len(times) > 1 and roles.is_count(column)):
            roles.pass_over([column], COUNTS)
        elif column in roles.undecided:
            kept.append(column)
    return kept


def _are_moments(times: Labels) -> bool:
    """Whether they are headed as, and follow one another as, an event's start and end do."""
    if len(set(map(_moments_in, times))) < 2:
        return False
    ordered = sorted(times[:MOST_COMPARED], key=lambda column: _span(column).sum())
    gaps = (b.numbers * (b.unit or 1) - a.numbers * (a.unit or 1) for a, b in pairwise(ordered))
    return any(np.mean(finite_sample(gap) >= 0) > 0.98 for gap in gaps)


def _heading_kind(column: Column) -> tuple[str, float | str]:
    """What the headings of cells share."""
    return column.hint, column.unit or outline(column.heading.text)


def _are_alike(roles: Roles, times: Labels) -> bool:
    """Whether each is headed like the fullest, or keeps its pace, or covers the same time."""

    def pace(column: Column) -> float:
        return float(np.median(finite_sample(roles.first_steps(column)))) * (column.unit or 1)

    fullest = max(times, key=lambda column: column.n_numbers)
    return all(
        0.4 * pace(fullest) < pace(column) < 2.5 * pace(fullest)
        or _spanning_alike([fullest], [column])
        for column in times
        if _heading_kind(column) != _heading_kind(fullest) and not (column.unit and fullest.unit)
    )


def _times_where_none_rises(roles: Roles, numeric: list[Column]) -> Times:
    """The columns of intervals; or else those headed as times, whose fault is pointed out later."""
    numeric = [column for column in numeric if not column.heading.has_other_unit]
    if intervals := [column for column in numeric if _holds_intervals(roles, column)]:
        return Times(intervals, are_intervals=True)
    if not roles.selection.intervals:
        timed = [column for column in numeric if column.hint == "time"]
        is_coarse_clock = len(timed) == 1 and (roles.first_steps(timed[0]) >= 0).all()
        if is_coarse_clock and any(is_smooth(c.numbers) for c in numeric[:20] if c not in timed):
            return Times([], could_be_traces=True)
        return Times(timed or [c for c in numeric if c.unit and c.hint != "measure"])
    plain = [c for c in numeric if not comes_in_runs(c) and c.hint != "measure"]
    numeric = plain or numeric
    level = [c for c in numeric if c.n_numbers <= FEW or not rises(roles.first_steps(c))]
    return Times(level or numeric, are_intervals=True)


def _times_by_values(roles: Roles) -> Times:
    numeric = roles.numeric()
    counters = {c for c in numeric if c.hint != "time" and roles.is_count(c)}
    if len(counters) < len(roles.table.columns):
        numeric = [column for column in numeric if column not in counters]
    varying = [column for column in numeric if not is_constant(column)]
    for within in () if roles.selection.intervals else roles.possible_ids():
        if rising := [column for column in varying if _rises(roles, column, within)]:
            break
    else:
        return _times_where_none_rises(roles, varying or numeric)
    if len(varying) > 1 and _shows_traces(roles, rising, varying, within):
        return Times([], could_be_traces=True)
    if not roles.ids and not within:
        known = set(rising)
        rising += _spanning_alike(rising, [c for c in varying if c not in known])
    return Times(_without_derived(roles, rising))


def time_columns(roles: Roles) -> Times:
    """The columns that the user named, or else those that the values point to."""
    if columns := roles.named_times:
        are_intervals = all(_holds_intervals(roles, column) for column in columns)
        could_be_traces = _shows_traces(roles, columns, roles.numeric(), ())
        return Times(columns, roles.selection.intervals or are_intervals, could_be_traces)
    columns, are_intervals, could_be_traces = _times_by_values(roles)
    # Several columns are taken for several cells only where nothing speaks against it.
    if len(columns) > 1 and (roles.ids or _are_moments(columns) or not _are_alike(roles, columns)):
        raise InputError(
            f"Several columns of {roles.table.label} could hold the times ({titles(columns)}). "
            "Name the one to use, or one for each cell, with time_column (--time-column)."
        )
    kinds = set() if roles.ids else set(map(_heading_kind, columns))
    empty = [column for column, reason in roles.reasons.items() if reason == EMPTY]
    silent_cells = [c for c in empty if c.heading.name and _heading_kind(c) in kinds]
    columns += silent_cells
    return Times(sorted(columns, key=lambda column: column.place), are_intervals, could_be_traces)


def explain_the_rest(roles: Roles, times: Times) -> None:
    """Pass over the other columns of numbers, where there is a particular reason to give."""
    for column in roles.numeric()[:MOST_COMPARED]:
        if column.heading.has_other_unit:
            roles.pass_over([column], "its unit is not one of time")
        elif not times.are_intervals and (source := _times_behind(roles, column, times.columns)):
            roles.pass_over([column], f"it holds the intervals or rates of {source.title}")
        elif rises(roles.first_steps(column)) and not roles.is_count(column):
            roles.pass_over([column], "it rises, but time_column does not name it")
