"""Find the columns that tell a table's units apart, though their headings do not say so."""

from collections.abc import Sequence

import numpy as np

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer._support.text import listing
from neo_oscinfer.data.labels import quoted, respellings
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.tables.roles import Roles, is_label, titles
from neo_oscinfer.read.tables.table import Column
from neo_oscinfer.read.tables.values import ENOUGH, REGULAR, finite_sample, irregularity, steps_of


def comes_in_runs(column: Column) -> bool:
    """Whether it is a label that stays the same over many rows."""
    if not is_label(column):
        return False
    n_changes = int(np.count_nonzero(np.diff(column.labels[0])))
    return n_changes < len(column.labels[1]) or 20 * n_changes < len(column.numbers)


def _is_needed(roles: Roles, label: Column, times: Column, known: Sequence[Column] = ()) -> bool:
    """Whether the times go back without it, or keep a beat only with it."""
    pooled, apart = roles.steps(times, *known), roles.steps(times, *known, label)
    if 2 * len(apart) < len(pooled):
        return False
    if 2 * np.count_nonzero(apart < 0) < np.count_nonzero(pooled < 0):
        return True
    most_irregular = min(REGULAR, irregularity(pooled) / 2 - 0.1)
    return len(apart) >= ENOUGH and irregularity(apart) < most_irregular


def _splits(roles: Roles, label: Column, times: Column) -> bool:
    """Whether its groups fire side by side, and are not just bits of one regular train."""
    pooled, apart = roles.steps(times), roles.steps(times, label)
    if len(pooled) < ENOUGH and label.n_words:  # too few to judge by
        return True
    is_one_train = 1.5 * irregularity(pooled) < min(irregularity(apart), 1.5 * REGULAR)
    # Groups that follow one another are one train's parts, unless a long silence parts them.
    unshared = np.abs(pooled).sum() - np.abs(apart).sum()
    period = np.median(finite_sample(np.abs(apart)))
    is_parted = unshared > 10 * (len(pooled) - len(apart)) * period
    return bool((unshared < 0 or is_parted) and not is_one_train and label != roles.table.blocks)


def _are_two_cells(roles: Roles, times: Column, rows: Sequence[Flags]) -> bool:
    """Whether these sets of rows fire side by side: together, their intervals are shorter."""

    def short_interval(is_taken: Flags) -> float:
        taken = (trial[is_taken[trial]] for trial in roles.groups(*roles.trials).rows())
        steps = np.concatenate([steps_of(np.sort(times.numbers[trial])) for trial in taken])
        return float(np.quantile(steps, 0.25)) if len(steps) else np.inf

    return short_interval(np.any(rows, axis=0)) < 0.75 * min(map(short_interval, rows)) < np.inf


def unite_spellings(roles: Roles, times: Column | None) -> None:
    """Give one label to ids or trials that differ only in spelling, unless they are two cells."""
    for column in [*roles.ids, *roles.trials]:
        codes, texts = column.labels
        if not respellings(texts):
            continue
        firsts = np.unique(codes, return_index=True)[1]
        for spellings in respellings(column.label(row) for row in sorted(firsts)):
            rows = [codes == texts.index(spelling) for spelling in spellings]
            if times and roles.ids == [column] and _are_two_cells(roles, times, rows):
                outcome = "but fire side by side, so they are two cells"
            else:
                outcome = "so they were taken as one"
                codes[np.any(rows, axis=0)] = texts.index(spellings[0])
                roles.groups.cache_clear()
            reason = f"they differ only in spelling, {outcome}"
            roles.notes.append(PassedOver(f"the labels {quoted(spellings)}", reason))


def _rival_ids(
    roles: Roles, times: Column, labels: list[Column], splitting: list[Column]
) -> list[Column]:
    """The labels by which the times still differ, within the best of those that split them."""
    known = [*splitting[:1], *(label for label in labels if label in roles.in_where)]
    needed = [c for c in labels if c not in known and _is_needed(roles, c, times, known)]
    if needed or len(splitting) < 2 or irregularity(roles.steps(times, *known)) < REGULAR:
        return needed
    return [c for c in splitting if len(roles.groups(*known, c)) > len(roles.groups(*known))]


def further_ids(roles: Roles, times: Sequence[Column], *, are_intervals: bool) -> list[Column]:
    """The column that names the units where no heading does. A need for more is refused."""
    labels, fullest = roles.labels(), max(times, key=lambda column: column.n_numbers)
    candidates = [] if roles.ids or len(times) > 1 else labels
    if are_intervals:
        is_short = len(roles.table) < ENOUGH
        return [
            label for label in candidates if comes_in_runs(label) or (is_short and label.n_words)
        ]
    splitting = [
        c for c in candidates if _is_needed(roles, c, fullest) or _splits(roles, c, fullest)
    ]
    # A unit's steps are periods, where those within one beat's number are only lags.
    splitting.sort(key=lambda c: -np.median(finite_sample(np.append(roles.steps(fullest, c), 0))))
    ids, rivals = splitting[:1], _rival_ids(roles, fullest, labels, splitting)
    if rivals in ([], [roles.table.blocks]):
        return [*rivals, *ids]
    choices = sorted({*rivals, *roles.ids, *ids} - {roles.table.blocks}, key=lambda c: c.place)
    several = f" If only one of {titles(times)} holds the times, name it with time_column."
    raise InputError(
        f"It is not clear whose times {roles.table.label} holds, since they also differ by "
        f"{titles(ids + rivals)}. Choose one value with where (--where), or name the columns that "
        "make up a unit's id with unit_column (--unit-column): "
        f"{listing([column.heading.text or column.place for column in choices])}."
        f"{several if len(times) > 1 else ''}"
    )
