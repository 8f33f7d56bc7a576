"""What a source holds, unread."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing
from neo_oscinfer.data import limits
from neo_oscinfer.data.origin import NOWHERE, Origin, PassedOver, merged
from neo_oscinfer.data.train import FaultyTrain, Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.selection import (
    Columns,
    Selection,
    as_text,
    require_choice,
    rows_matching,
    rows_named,
)
from neo_oscinfer.read.signal import Signal

_AXION_ELECTRODE = re.compile(r"([A-P]\d{1,2})_\d\d")
_WELL_COLUMNS = ("well", "welllabel", "wellname", "wellid")  # the best first


def _no_train(row: int) -> Train:
    raise IndexError(row)


@dataclass(frozen=True)
class Contents:
    """The units, signals and epochs of a source, each with a function that reads it.

    `load` reads the train of a row of `names`. A signal comes as one piece for each trial.
    `n_spikes` tells a row's length without reading it, or 0 where the format cannot. `columns`
    describe the units, a value a row. `why_empty` says why there is nothing to read, if known.
    `used` says which of a table's columns were read, and as what, and `tables` lists those that
    could be chosen. `trial_epochs` has the epochs of each trial, on that trial's own clock.
    """

    label: str
    names: Sequence[str] = ()
    load: Callable[[int], Train] = _no_train
    columns: Columns = field(default_factory=dict)
    signals: Mapping[str, Callable[[], list[Signal]]] = field(default_factory=dict)
    epochs: Mapping[str, Callable[[], Floats]] = field(default_factory=dict)
    n_spikes: Callable[[int], int] = lambda row: 0
    origin: Origin = NOWHERE
    used: tuple[str, ...] = ()
    tables: Collection[str] = ()
    trial_epochs: Mapping[str, Callable[[], list[Floats]]] = field(default_factory=dict)
    is_file: bool = False
    are_signals_chosen: bool = False  # the user passed just these
    is_in_users_order: bool = True  # and not as a folder lists them, or as they first fire
    why_empty: str | None = None
    advice: str = ""  # for signals that might be events after all

    def __post_init__(self) -> None:
        limits.require_few_units(len(self.names), self.label)

    def passing_over(self, parts: Iterable[PassedOver]) -> "Contents":
        """The contents with a note of these parts, which were not read."""
        return replace(self, origin=self.origin.passing_over(parts))

    def wells(self) -> list[str | None]:
        """Each unit's well, on a plate."""
        titles = {re.sub(r"[\W_]", "", name).lower(): name for name in self.columns}
        for title in (titles[word] for word in _WELL_COLUMNS if word in titles):
            return [None if well is None else as_text(well) for well in self.columns[title]()]
        matches = [_AXION_ELECTRODE.fullmatch(name) for name in self.names]
        return [match[1] if match else None for match in matches]

    def rows(self, selection: Selection, most_unnamed: int | None = None) -> list[int]:
        """The chosen units. From a file, more than `most_unnamed` must be asked for."""
        if not self.names:
            raise InputError(self._why_no_trains())
        rows = rows_named(self.names, selection.unit_ids, self.label)
        if selection.where:
            columns = {"well": self.wells} if any(self.wells()) else {}
            rows = rows_matching(
                rows, {**columns, **self.columns}, selection.where, self.label, "units"
            )
        elif selection.unit_ids is None and self.is_file:
            require_choice(self.names, most_unnamed, self.label)
        limits.require_few_spikes(sum(map(self.n_spikes, rows)), self.label)
        return rows

    def trains(
        self, rows: Sequence[int], on_fault: Callable[[str, InputError], None] | None = None
    ) -> Iterator[Train]:
        """The trains of these rows. A faulty one goes to `on_fault`, if given, and is left out."""
        wells, origin_of = self.wells(), cache(lambda origin: merged([self.origin, origin]))
        for row in rows:
            try:
                train = self.load(row)
            except FaultyTrain as error:
                if on_fault is None:
                    raise
                on_fault(self.names[row], error)
            else:
                yield replace(train, well=train.well or wells[row], origin=origin_of(train.origin))

    def _why_no_trains(self) -> str:
        if self.signals:
            return (
                f"There are no spike trains in {self.label}, but signals: "
                f"{listing(list(self.signals))}. Find their events with detect_events, or with "
                f"--detect on the command line. {self.advice}"
            ).strip()
        return self.why_empty or f"There are no spike trains in {self.label}. Give at least one."
