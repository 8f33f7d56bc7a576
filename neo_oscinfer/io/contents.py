"""What a source holds, unread, and the user's choice among it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from neo_oscinfer._arguments import TimeUnit, one_of, seconds_in
from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io import limits
from neo_oscinfer.io.signal import Signal
from neo_oscinfer.io.train import Train

UnitIds: TypeAlias = Iterable[int | str] | int | str | None
Item = TypeVar("Item")

_HOW_TO_CHOOSE = "with unit_ids=[...], or --unit-ids on the command line"
_AXION_ELECTRODE = re.compile(r"([A-P]\d{1,2})_\d\d")


@dataclass(frozen=True)
class Selection:
    """The options of `read_spiketrains`, and whether a table is to be read as a signal."""

    unit_ids: UnitIds = None
    time_unit: TimeUnit = None
    where: Mapping[str, Any] | None = None
    table: str | None = None
    intervals: bool = False
    decimal: str | None = None
    sampled: bool = False

    def __post_init__(self) -> None:
        seconds_in(self.time_unit)
        if self.decimal is not None:
            one_of(self.decimal, (".", ","), "decimal mark")
        if self.where is not None and not isinstance(self.where, Mapping):
            raise InputError("where must map columns to values, such as {'quality': 'good'}.")
        if self.unit_ids is not None and not isinstance(self.unit_ids, str):
            object.__setattr__(self, "unit_ids", as_texts(self.unit_ids))

    @property
    def unit(self) -> float | None:
        """The seconds in a plain number."""
        return seconds_in(self.time_unit)

    def refuse_other_than_seconds(self, label: str) -> None:
        if self.unit not in (None, 1.0) or self.intervals:
            raise InputError(
                f"{label} states its own times and their unit. Leave out time_unit and intervals."
            )

    def chosen_table(self, tables: Mapping[str, Item], kind: str, label: str) -> Item:
        """The table that was asked for, or else the only one."""
        if self.table is None and len(tables) == 1:
            return next(iter(tables.values()))
        matches = named(tables, self.table) if self.table is not None else []
        if len(matches) == 1:
            return tables[matches[0]]
        problem = f"no {printable(self.table)} among the" if self.table else "several"
        raise InputError(
            f"There {'is' if self.table else 'are'} {problem} {kind} in {label}. Choose one with "
            f"table=..., or --table on the command line: {listing(list(tables))}."
        )


def _no_train(row: int) -> Train:
    raise IndexError(row)


@dataclass(frozen=True)
class Contents:
    """`load` reads the train of a row of `names`. A signal comes as one piece for each trial.

    `columns` describe the units, a value a row. `lack` says why there are no trains, if known.
    `source` is the file or address, if there is one.
    """

    label: str
    names: Sequence[str] = ()
    load: Callable[[int], Train] = _no_train
    columns: Mapping[str, Callable[[], Sequence[Any]]] = field(default_factory=dict)
    signals: Mapping[str, Callable[[], list[Signal]]] = field(default_factory=dict)
    epochs: Mapping[str, Callable[[], Floats]] = field(default_factory=dict)
    source: str | None = None
    is_file: bool = False
    are_signals_chosen: bool = False  # the user passed just these
    lack: str | None = None

    def __post_init__(self) -> None:
        require_few_units(len(self.names), self.label)

    def wells(self) -> list[str | None]:
        """Each unit's well, on a plate."""
        for column in named(self.columns, "well"):
            return [None if well is None else as_text(well) for well in self.columns[column]()]
        matches = [_AXION_ELECTRODE.fullmatch(name) for name in self.names]
        return [match[1] if match else None for match in matches]

    def rows(self, selection: Selection, most_unnamed: int | None = None) -> list[int]:
        """The chosen units. From a file, more than `most_unnamed` must be asked for."""
        if not self.names:
            raise InputError(self._why_empty())
        rows = rows_named(self.names, selection.unit_ids, self.label)
        if selection.where:
            columns = {"well": self.wells} if any(self.wells()) else {}
            keep = matching(columns | dict(self.columns), selection.where, self.label)
            if not (rows := [row for row in rows if keep[row]]):
                raise InputError("None of the units in unit_ids meets where. Loosen one of them.")
        elif selection.unit_ids is None and self.is_file:
            require_choice(self.names, most_unnamed, self.label)
        return rows

    def trains(self, rows: Iterable[int]) -> Iterator[Train]:
        wells = self.wells()
        for row in rows:
            train = self.load(row)
            yield replace(train, well=train.well or wells[row], source=train.source or self.source)

    def _why_empty(self) -> str:
        if self.signals:
            return (
                f"There are no spike trains in {self.label}, but signals: "
                f"{listing(list(self.signals))}. Find their events with detect_events, or with "
                "--detect on the command line."
            )
        return self.lack or f"There are no spike trains in {self.label}. Give at least one."


def require_few_units(count: int, label: str) -> None:
    remedy = "Check that the ids and the times were not swapped, or split it."
    limits.require_within(count, limits.UNITS, f"units in {label}", remedy)


def require_choice(names: Sequence[str], most_unnamed: int | None, label: str) -> None:
    if len(names) > (most_unnamed or len(names)):
        raise InputError(
            f"There are {len(names):,} units in {label}. Choose those that beat together "
            f"{_HOW_TO_CHOOSE}; 'all' takes every one, and scan finds them. The ids are: "
            f"{listing(names)}."
        )


def rows_named(names: Sequence[str], unit_ids: UnitIds, label: str) -> list[int]:
    """The places in `names` of the chosen units, in the order of their ids."""
    if unit_ids is None or (isinstance(unit_ids, str) and unit_ids == "all" and "all" not in names):
        return list(range(len(names)))
    wanted = as_texts(unit_ids)
    if not wanted:
        raise InputError("unit_ids is empty. Name at least one unit.")
    if len(set(wanted)) < len(wanted):
        raise InputError(f"unit_ids names a unit twice ({listing(wanted)}). Name each once.")
    places: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        places.setdefault(name, []).append(row)
    for name in wanted:
        if name not in places:
            raise InputError(
                f"There is no unit {printable(name)} in {label}. Choose among its ids "
                f"{_HOW_TO_CHOOSE}: {listing(names)}."
            )
        if len(places[name]) > 1:
            raise InputError(
                f"Several units in {label} have the id {printable(name)}. Give them ids of "
                "their own, or pass the trains that you mean as a list."
            )
    return [places[name][0] for name in wanted]


def named(options: Iterable[str], wanted: str) -> list[str]:
    """The options with this name; failing that, in any letter case or as the end of a path."""
    options, loose = list(options), str(wanted).casefold()
    return [option for option in options if option == wanted] or [
        option for option in options if f"/{option}".casefold().endswith(f"/{loose}")
    ]


def as_text(value: Any) -> str:
    """An id or a column's value, with 3.0 the same as 3."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value)) if whole else str(value)


def as_texts(values: Any) -> list[str]:
    single = isinstance(values, str | bytes) or not isinstance(values, Iterable)
    return [as_text(value) for value in ([values] if single else values)]


def matching(
    columns: Mapping[str, Callable[[], Sequence[Any]]], where: Mapping[str, Any], label: str
) -> list[bool]:
    """For each row, whether every column named in `where` has one of the values given there."""
    hits = []
    for name, wanted in where.items():
        if len(found := named(columns, name)) != 1:
            raise InputError(
                f"There is no column {printable(name)} in {label}. Choose among: "
                f"{listing(list(columns)) or 'none'}."
            )
        values, allowed = as_texts(columns[found[0]]()), set(as_texts(wanted))
        hits.append([value in allowed for value in values])
        if not any(hits[-1]):
            raise InputError(
                f"The column {printable(name)} of {label} is never {listing(sorted(allowed))}. "
                f"Choose among its values: {listing(list(dict.fromkeys(values)), 30)}."
            )
    if not any(keep := [all(row) for row in zip(*hits, strict=True)]):
        raise InputError(f"Nothing in {label} meets all of where at once. Loosen it.")
    return keep
