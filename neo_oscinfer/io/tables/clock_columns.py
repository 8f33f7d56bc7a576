"""Find the clock of a table of traces, and the columns that are its channels."""

from itertools import combinations, pairwise

import numpy as np

from neo_oscinfer._support.arguments import is_frame_length
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.selection import as_texts
from neo_oscinfer.io.tables.roles import CONSTANT, Roles, is_constant, is_label, is_mean, titles
from neo_oscinfer.io.tables.table import Column
from neo_oscinfer.io.tables.values import are_whole, is_even, is_multiple, some


def _is_stated(column: Column) -> bool:
    return bool(column.unit) or column.heading.hint == "time"


def _seldom_falls(column: Column) -> bool:
    steps = some(np.diff(column.numbers[:2000]))
    return not column.heading.has_other_unit and bool(np.mean(steps < 0) <= 0.2)


def _is_clock(roles: Roles, column: Column, *within: Column) -> bool:
    steps = roles.steps(column, *within)
    return 2 * len(steps) >= column.n_numbers and bool((steps > 0).all())


def _numbers_rows(column: Column) -> bool:
    """In long form that is no clock, since the cells share their frames."""
    if not are_whole(head := column.numbers[:2000]) or _is_stated(column):
        return False
    is_index = column.place == 0 and not column.heading.text and len(np.unique(head)) == len(head)
    return is_index or bool((np.diff(column.numbers) == 1).all())


def _is_marker(column: Column) -> bool:
    """Such as a flag for the time under a drug."""
    is_flag = len(set(column.numbers[:100])) < 3 and set(some(column.numbers)) == {0, 1}
    return is_flag and int(np.count_nonzero(np.diff(column.numbers))) < 5


def _find_long_form(roles: Roles, candidates: list[Column]) -> None:
    """A clock that repeats or starts again rises within some labels, which are then the ids."""
    stuck = [c for c in candidates if not _is_clock(roles, c) and not is_constant(c)][:10]
    labels = roles.labels()[-10:] if stuck else []
    for options in (combinations(labels, 1), combinations(labels, 2)):
        found = [
            (not _is_stated(clock), len(roles.groups(*within)), place, within)
            for place, within in enumerate(options)
            for clock in stuck
            if clock not in within and _is_clock(roles, clock, *within)
        ]
        if found:
            within = min(found)[-1]
            if within == (roles.table.blocks,) and len(roles.numeric()) > 2:
                roles.trials += roles.use(within, "trials")
            elif roles.selection.unit_column is None:
                roles.ids += roles.use(within, "ids")
            return


def _best(roles: Roles, clocks: list[Column]) -> list[Column]:
    """The clock that says most of itself; or several, if each has channels to its right."""

    def rank(column: Column) -> tuple[bool, ...]:
        is_whole, is_headed = are_whole(column.numbers), bool(column.heading.text)
        skips = not (is_whole and (roles.steps(column) == 1).all())
        if is_frame_length(roles.selection.time_unit):
            return is_whole and not column.unit, skips, is_headed
        return bool(column.unit), column.heading.hint == "time", not is_whole, skips, is_headed

    top = max(map(rank, clocks), default=None)
    best = [column for column in clocks if rank(column) == top]
    places = [*(column.place for column in best), roles.table.columns[-1].place + 1]
    if len(best) < 2 or all(later - earlier > 1 for earlier, later in pairwise(places)):
        return best
    spans = [np.ptp(some(column.numbers)) * (column.unit or 1) for column in best]
    agree = all(is_multiple(column.numbers, best[0].numbers, scatter=0.01) for column in best)
    if not agree or np.ptp(spans) > 0.01 * spans[0]:
        raise InputError(
            f"Several columns of {roles.table.label} could be the clock ({titles(best)}). Name "
            "one with time_column (--time-column)."
        )
    return [max(best, key=lambda column: is_even(roles.steps(column)))]


def clocks_of_channels(roles: Roles) -> dict[Column, Column | None]:
    """Each column of samples with its clock, or with None where the rows are the frames."""
    candidates = [column for column in roles.numeric() if _seldom_falls(column)]
    strict = [c for c in roles.named_times or candidates if _is_clock(roles, c)]
    if all(map(roles.counts, strict)) and not any(map(_is_stated, strict)):
        _find_long_form(roles, roles.named_times or candidates)
    if roles.ids:
        roles.pass_over(filter(_numbers_rows, roles.numeric()), "it counts rows")
    # One that is headed as times is the clock even with faults, which detection points out.
    clocks = [c for c in candidates if c in roles.open and (_is_stated(c) or _is_clock(roles, c))]
    clocks = [c for c in clocks if np.mean(some(roles.steps(c)) < 0) < 0.05]
    if is_frame_length(roles.selection.time_unit):
        coarse = [c for c in clocks if np.mean(some(roles.steps(c)) == 0) > 0.3]
        roles.pass_over(coarse, "it is coarser than the frames, which are counted instead")
        clocks = [column for column in clocks if column not in coarse]
    chosen = roles.use(roles.named_times or _best(roles, clocks), "the clock")
    roles.pass_over(filter(roles.counts, clocks), "it counts rows or frames")
    roles.pass_over(clocks, "it rises throughout, as a clock does")
    numeric = [c for c in roles.numeric() if c not in roles.asked and c.form != "date"]
    if roles.ids:
        numeric = [c for c in numeric if not is_label(c) or roles.steps(c).any()]
    wanted = as_texts(roles.selection.unit_ids or [])
    unasked = [column for column in numeric if column.heading.text not in wanted]
    roles.pass_over(filter(is_constant, unasked), CONSTANT)
    roles.pass_over(filter(_is_marker, unasked), "it marks parts of the recording")
    others = [c for c in numeric if c in roles.open and c.heading.hint != "summary"]
    roles.pass_over([c for c in unasked if is_mean(c, others)], "it is the mean of the others")
    return {
        column: next((c for c in chosen[::-1] if c.place < column.place), [*chosen, None][0])
        for column in roles.use([column for column in numeric if column in roles.open], "samples")
    }
