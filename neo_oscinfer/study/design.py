"""A study's design: which recording belongs to which condition and subject."""

from collections.abc import Hashable, Iterator
from numbers import Real
from typing import Any, NamedTuple

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.labels import quoted, spelling_key
from neo_oscinfer.data.variogram import Variogram
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.sources import is_instance
from neo_oscinfer.results.base import plain
from neo_oscinfer.results.tables import (
    SHARED,
    Findings,
    blank_row,
    incompleteness,
    kind_of,
    labels_of,
    rows_of,
)
from neo_oscinfer.study.readings import Reading, readings_of, with_one_unit_of_speed

_REFERENCES = ("control", "ctrl", "vehicle", "baseline", "untreated", "before")


class Recorded(NamedTuple):
    """One recording of a study, with its row and what that says of each measure."""

    name: str
    condition: Any
    subject: Hashable
    row: Findings
    readings: dict[str, Reading]
    level: Any = None  # of the second factor

    @property
    def variogram(self) -> Any:
        """The `Variogram` by which it can be pooled, or None."""
        return Variogram.from_text(self.row["variogram"])


class Study(NamedTuple):
    """The recordings, their conditions in the order in which to show them, and what is amiss."""

    recordings: list[Recorded]
    conditions: list[Any]
    reference: Any
    cautions: list[str]
    levels: list[Any]

    @property
    def rows(self) -> list[Findings]:
        return [recording.row for recording in self.recordings]

    @property
    def has_trend(self) -> bool:
        return len(self.conditions) > 2 and all(map(_is_number, self.conditions))

    def under(self, condition: Any, level: Any) -> list[Recorded]:
        return [one for one in self.recordings if (one.condition, one.level) == (condition, level)]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_label(value: Any) -> Any:
    label = plain(value)
    return label if isinstance(label, str | int | float) else str(value)


def _values_in(table: Any, column: Any) -> Any:
    """A level of the index comes first, since only there can a user's name be one of ours."""
    return table.index.get_level_values(column) if column in table.index.names else table[column]


def _column(table: Any, column: Any, role: str, names: list[str]) -> list[Any]:
    """Each recording's label in a column, or in a level of the index."""
    if not isinstance(column, Hashable) or column not in [*table.columns, *table.index.names]:
        added = [name for name in table.columns if name not in blank_row(kind_of(table))]
        choice = f", or name one of these: {listing(added, 12)}" if added else ""
        raise InputError(
            f"The table has no column {printable(column)} for the {role}. Add one with a value "
            f"for each recording{choice}."
        )
    values = _values_in(table, column)
    if values.ndim > 1:
        raise InputError(f"The table has several columns {printable(column)}. Keep one.")
    cells = zip(names, values, values.isna(), strict=True)
    if empty := [name for name, value, is_missing in cells if is_missing or not str(value).strip()]:
        raise InputError(
            f"The column {printable(column)} is empty for {listing(empty, 5)}. Give each recording "
            f"its {role}, or leave those rows out. pandas reads a label such as NA as empty, "
            "unless you pass keep_default_na=False."
        )
    return list(map(_as_label, values))


def _united(labels: list[Any], column: Any) -> tuple[list[Any], list[str]]:
    """The labels with one spelling each, and a sentence on each that had several."""
    spellings: dict[str, dict[Any, None]] = {}
    for label in labels:
        spellings.setdefault(spelling_key(label), {})[label] = None
    cautions = [
        f"{quoted(alike)} in the column {printable(column)} differ only in spelling, and "
        "were taken as one. If they are not one, rename either."
        for alike in spellings.values()
        if len(alike) > 1
    ]
    return [next(iter(spellings[spelling_key(label)])) for label in labels], cautions


def _ordered(labels: list[Any], dtype: Any) -> list[Any]:
    """The conditions, with the default reference first."""
    conditions, categories = list(dict.fromkeys(labels)), list(getattr(dtype, "categories", ()))
    # pandas sorts categories by the alphabet unless it is told otherwise, which says nothing.
    if categories and (dtype.ordered or not dtype.categories.is_monotonic_increasing):
        keys = [spelling_key(_as_label(category)) for category in categories]
        return sorted(conditions, key=lambda label: keys.index(spelling_key(label)))
    if not any(isinstance(label, str) for label in conditions):
        return sorted(conditions)
    return sorted(conditions, key=lambda label: str(label).strip().casefold() not in _REFERENCES)


def reference_among(conditions: list[Any], asked: Any) -> Any:
    """The condition that was asked for, however it was spelled, or else the first."""
    if asked is None:
        return conditions[0]
    for condition in conditions:
        spellings = (condition, f"{condition:g}" if _is_number(condition) else condition)
        if condition == asked or spelling_key(asked) in map(spelling_key, spellings):
            return condition
    raise InputError(
        f"There is no condition {printable(asked)} to take for the reference. Name one of these: "
        f"{listing(conditions, 12)}."
    )


def is_table_of_recordings(given: Any) -> bool:
    return is_instance(given, "pandas", "DataFrame") and set(SHARED) <= set(given.columns)


def _require_recordings(table: Any, subject: Any) -> None:
    if not is_table_of_recordings(table):
        raise InputError("Pass the table of infer_many, with all its columns and your own added.")
    for name, blank in SHARED.items():
        if isinstance(blank, float) and table[name].dtype.kind not in "fi":
            raise InputError(
                f"The column {name} holds something other than the numbers of infer_many. Give "
                "your own column another name."
            )
    if subject is None and kind_of(table) != "batch":
        raise InputError(
            "These rows are windows or groups of one recording, and no replicates. Add a column "
            "that says which dish or animal each is from, and name it as the subject."
        )


def _faults(table: Any, recordings: list[Recorded]) -> Iterator[str]:
    """A sentence each on recordings that are missing, could not be read, or stand twice."""
    if incomplete := incompleteness(table):
        yield incomplete
    if errors := [each.name for each in recordings if each.row["verdict"] == "error"]:
        yield f"These recordings could not be read, and are left out: {listing(errors, 5)}."
    first_with: dict[tuple[float, ...], str] = {}
    copies = []
    for recording in recordings:  # two recordings never agree to the last digit
        numbers = tuple(recording.row[column] for column in ("period", "lag_sd", "noise"))
        if all(value > 0 for value in numbers) and numbers in first_with:
            copies.append(f"{recording.name} and {first_with[numbers]}")
        first_with.setdefault(numbers, recording.name)
    if copies:
        yield (
            f"These rows have the very same numbers: {listing(copies, 3)}. If one recording is "
            "listed twice, remove the copy, or it counts as a replicate."
        )


def study_of(table: Any, condition: Any, subject: Any, reference: Any, by: Any = None) -> Study:
    """The study that a table holds, given the names of its columns."""
    _require_recordings(table, subject)
    names, rows = labels_of(table), with_one_unit_of_speed(rows_of(table))
    cautions: list[str] = []

    def factor(column: Any, role: str) -> tuple[list[Any], list[Any]]:
        """Each recording's label in the column, and the labels in their order."""
        labels, respelled = _united(_column(table, column, role, names), column)
        cautions.extend(respelled)
        return labels, _ordered(labels, _values_in(table, column).dtype)

    labels, conditions = factor(condition, "condition")
    subjects = range(len(rows)) if subject is None else factor(subject, "subject")[0]
    if by is not None and by in (condition, subject):
        raise InputError(
            "by is a second factor. Name another column than the condition or subject."
        )
    in_levels, levels = ([None] * len(rows), [None]) if by is None else factor(by, "second factor")
    if len(conditions) < 2:
        raise InputError(
            f"The column {printable(condition)} holds fewer than two conditions, so there is "
            f"nothing to compare. Check its values. {' '.join(cautions)}".strip()
        )
    recordings = list(map(Recorded, names, labels, subjects, rows, readings_of(rows), in_levels))
    cautions += _faults(table, recordings)
    return Study(recordings, conditions, reference_among(conditions, reference), cautions, levels)
