"""Find the columns that tell a table's units apart, though their headings do not say so."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer._support.text import listing
from neo_oscinfer.data.labels import quoted, respellings
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.tables.roles import Roles, is_label, titles
from neo_oscinfer.io.tables.table import Column
from neo_oscinfer.io.tables.values import ENOUGH, REGULAR, irregularity, some, steps_of


def comes_in_runs(column: Column) -> bool:
    """Whether it is a label that stays the same over many rows."""
    if not is_label(column):
        return False
    n_changes = int(np.count_nonzero(np.diff(column.labels[0])))
    return n_changes < len(column.labels[1]) or 20 * n_changes < len(column.numbers)


def _is_needed(roles: Roles, label: Column, times: Column, known: Sequence[Column]) -> bool:
    """Whether the times go back without it, or keep a beat only with it."""
    pooled, apart = roles.steps(times, *known), roles.steps(times, *known, label)
    if 2 * len(apart) < len(pooled):
        return False
    if 2 * np.count_nonzero(apart < 0) < np.count_nonzero(pooled < 0):
        return True
    return len(apart) >= ENOUGH and irregularity(apart) < min(
        REGULAR, irregularity(pooled) / 2 - 0.1
    )


def _splits(roles: Roles, label: Column, times: Column) -> bool:
    """Whether its groups fire side by side, and are not just bits of one regular train."""
    pooled, apart = roles.steps(times), roles.steps(times, label)
    if _is_needed(roles, label, times, ()) or label == roles.table.blocks:
        return _is_needed(roles, label, times, ())
    if len(pooled) < ENOUGH and label.n_words:  # too few to judge by
        return True
    is_one_train = 1.5 * irregularity(pooled) < min(irregularity(apart), 1.5 * REGULAR)
    # Groups that follow one another are one train's parts, unless a long silence parts them.
    unshared = np.abs(pooled).sum() - np.abs(apart).sum()
    is_parted = unshared > 10 * (len(pooled) - len(apart)) * np.median(some(np.abs(apart)))
    return bool((unshared < 0 or is_parted) and not is_one_train)


def _refuse(roles: Roles, labels: Sequence[Column], times: Sequence[Column] = ()) -> NoReturn:
    several = f" If only one of {titles(times)} holds the times, name it with time_column."
    names = [c.heading.text or c.place for c in (*labels, *roles.ids) if c != roles.table.blocks]
    raise InputError(
        f"It is not clear whose times {roles.table.label} holds, since they also differ by "
        f"{titles(labels)}. Choose one value with where (--where), or name the columns that make "
        f"up a unit's id with unit_column (--unit-column): {listing(names)}."
        f"{several if len(times) > 1 else ''}"
    )


def _are_two_cells(roles: Roles, times: Column, rows: Sequence[Flags]) -> bool:
    """Whether these sets of rows fire side by side: together, their intervals are shorter."""

    def short_interval(is_taken: Flags) -> float:
        taken = (trial[is_taken[trial]] for trial in roles.groups(*roles.trials).rows())
        steps = np.concatenate([steps_of(np.sort(times.numbers[own])) for own in taken])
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
                reason = (
                    "they differ only in spelling, but fire side by side, so they are two cells"
                )
            else:
                reason = "they differ only in spelling, so they were taken as one"
                codes[np.any(rows, axis=0)] = texts.index(spellings[0])
                roles.groups.cache_clear()
            roles.notes.append(PassedOver(f"the labels {quoted(spellings)}", reason))


def further_ids(roles: Roles, times: Sequence[Column], *, are_intervals: bool) -> list[Column]:
    labels, first = roles.labels(), max(times, key=lambda column: column.n_numbers)
    if are_intervals:
        runs = [c for c in labels if comes_in_runs(c) or (c.n_words and len(c.numbers) < ENOUGH)]
        return [] if roles.ids or len(times) > 1 else runs
    if roles.ids or len(times) > 1:
        chosen = [label for label in labels if label in roles.asked]
        needed = [c for c in labels if c not in chosen and _is_needed(roles, c, first, chosen)]
        return needed if needed in ([], [roles.table.blocks]) else _refuse(roles, needed, times)
    # A unit's steps are periods, where those within one beat's number are only lags.
    splitting = [label for label in labels if _splits(roles, label, first)]
    splitting.sort(key=lambda label: -np.median(some(np.append(roles.steps(first, label), 0))))
    ids = splitting[:1]
    for label in (label for label in labels if ids and label not in ids):
        if _is_needed(roles, label, first, ids):
            ids.append(label)
            continue
        splits_further = len(roles.groups(*ids, label)) > len(roles.groups(*ids))
        is_regular = irregularity(roles.steps(first, *ids)) < REGULAR
        if label in splitting and splits_further and not is_regular:
            _refuse(roles, [*ids, label])
    return sorted(ids, key=lambda column: column.place)
