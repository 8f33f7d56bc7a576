"""A study's design: which recording belongs to which condition and subject."""

import warnings
from collections.abc import Hashable
from numbers import Real
from typing import Any, NamedTuple

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.labels import quoted, spelling_key
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.read.sources import is_instance
from neo_oscinfer.results.base import plain
from neo_oscinfer.results.tables import (
    SHARED,
    Findings,
    blank_row,
    incompleteness,
    kind_of,
    rows_of,
)
from neo_oscinfer.study.summaries import labels_of

_REFERENCES = ("control", "ctrl", "vehicle", "baseline", "untreated", "before")


class Recorded(NamedTuple):
    name: str
    condition: Any
    subject: Hashable
    row: Findings


class Design(NamedTuple):
    """`conditions` are in the order in which to show them. `notes` are on labels taken as one."""

    recordings: list[Recorded]
    conditions: list[Any]
    reference: Any
    notes: list[str]

    @property
    def has_trend(self) -> bool:
        return len(self.conditions) > 2 and all(map(is_quantity, self.conditions))


def is_quantity(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_label(value: Any) -> Any:
    return own if isinstance(own := plain(value), str | int | float) else str(value)


def _column(table: Any, name: Any, role: str, labels: list[str]) -> list[Any]:
    if not isinstance(name, Hashable) or name not in [*table.columns, *table.index.names]:
        own = [column for column in table.columns if column not in blank_row(kind_of(table))]
        raise InputError(
            f"The table has no column {printable(name)} for the {role}. Add one with a value for "
            "each recording" + f", or name one of these: {listing(own, 12)}" * bool(own) + "."
        )
    values = table[name] if name in table.columns else table.index.get_level_values(name)
    if values.ndim > 1:
        raise InputError(f"The table has several columns {printable(name)}. Keep one.")
    is_empty = (gap or not str(x).strip() for x, gap in zip(values, values.isna(), strict=True))
    if empty := [label for label, lacks in zip(labels, is_empty, strict=True) if lacks]:
        raise InputError(
            f"The column {printable(name)} is empty for {listing(empty, 5)}. Give each recording "
            f"its {role}, or leave those rows out. pandas reads a label such as NA as empty, "
            "unless you pass keep_default_na=False."
        )
    return list(map(_as_label, values))


def _united(labels: list[Any], column: Any) -> tuple[list[Any], list[str]]:
    """The labels with one spelling each, and a sentence on each that had several."""
    spellings: dict[str, dict[Any, None]] = {}
    for label in labels:
        spellings.setdefault(spelling_key(label), {})[label] = None
    notes = [
        f"{quoted(alike)} in the column {printable(column).strip()} differ only in spelling, and "
        "were taken as one. If they are not one, rename either."
        for alike in spellings.values()
        if len(alike) > 1
    ]
    return [next(iter(spellings[spelling_key(label)])) for label in labels], notes


def _ordered(table: Any, column: Any, values: list[Any]) -> list[Any]:
    """Categories count only if they are ordered, or not in the order of the alphabet."""
    found, kind = list(dict.fromkeys(values)), table.dtypes.get(column)
    categories = list(getattr(kind, "categories", ()))
    if categories and (kind.ordered or not kind.categories.is_monotonic_increasing):
        keys = [spelling_key(_as_label(category)) for category in categories]
        return sorted(found, key=lambda label: keys.index(spelling_key(label)))
    if not any(isinstance(own, str) for own in found):
        return sorted(found)
    return sorted(found, key=lambda own: str(own).strip().casefold() not in _REFERENCES)


def reference_among(conditions: list[Any], asked: Any) -> Any:
    if asked is None:
        return conditions[0]
    for own in conditions:
        spellings = (own, f"{own:g}" if is_quantity(own) else own)
        if own == asked or spelling_key(asked) in map(spelling_key, spellings):
            return own
    raise InputError(
        f"There is no condition {printable(asked)} to take for the reference. Name one of these: "
        f"{listing(conditions, 12)}."
    )


def _require_recordings(table: Any, subject: Any) -> None:
    if not is_instance(table, "pandas", "DataFrame") or not set(SHARED) <= set(table.columns):
        raise InputError("Pass the table of infer_many, with all its columns and your own added.")
    for name in (name for name, blank in SHARED.items() if isinstance(blank, float)):
        if table[name].dtype.kind not in "fi":
            raise InputError(
                f"The column {name} holds something other than the numbers of infer_many. Give "
                "your own column another name."
            )
    if subject is None and kind_of(table) != "batch":
        raise InputError(
            "These rows are windows or groups of one recording, and no replicates. Add a column "
            "that says which dish or animal each is from, and name it as the subject."
        )
    if message := incompleteness(table):
        warnings.warn(message, OscinferWarning, stacklevel=4)


def _warn_of_copies(recordings: list[Recorded]) -> None:
    """Two recordings never agree to the last digit."""
    seen: dict[tuple[float, ...], str] = {}
    copies = []
    for own in recordings:
        key = tuple(own.row[name] for name in ("period", "lag_sd", "noise"))
        if all(value > 0 for value in key) and key in seen:
            copies.append(f"{own.name} and {seen[key]}")
        seen.setdefault(key, own.name)
    if copies:
        warnings.warn(
            f"These rows have the very same numbers: {listing(copies, 3)}. If one recording is "
            "listed twice, remove the copy, or it counts as a replicate.",
            OscinferWarning,
            stacklevel=4,
        )


def design_of(table: Any, condition: Any, subject: Any, reference: Any) -> Design:
    _require_recordings(table, subject)
    labels, rows = labels_of(table), rows_of(table)
    conditions, notes = _united(_column(table, condition, "condition", labels), condition)
    subjects = list(range(len(rows)))
    if subject is not None:
        subjects, more = _united(_column(table, subject, "subject", labels), subject)
        notes += more
    if len(ordered := _ordered(table, condition, conditions)) < 2:
        raise InputError(
            f"The column {printable(condition)} holds fewer than two conditions, so there is "
            f"nothing to compare. Check its values. {' '.join(notes)}".strip()
        )
    recordings = [Recorded(*own) for own in zip(labels, conditions, subjects, rows, strict=True)]
    _warn_of_copies(recordings)
    return Design(recordings, ordered, reference_among(ordered, reference), notes)
