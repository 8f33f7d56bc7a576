"""From what users pass to the trains to analyse: read, reduced to events, and cut in time."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import neo
import numpy as np
from neo.core.objectlist import ObjectList

from neo_oscinfer._arguments import TimeUnit, one_of, one_time, require_known, to_seconds
from neo_oscinfer._arrays import Floats, Integers
from neo_oscinfer._text import duration, listing, printable
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.events.bursts import onsets_of
from neo_oscinfer.events.detection import POLARITIES, detected
from neo_oscinfer.io import limits
from neo_oscinfer.io.contents import Contents
from neo_oscinfer.io.neo_objects import windows_of_epoch
from neo_oscinfer.io.nwb.columns import bounds_of
from neo_oscinfer.io.origin import NOWHERE, Origin, merged
from neo_oscinfer.io.selection import ColumnNames, Selection, UnitIds, named
from neo_oscinfer.io.sources import gathered, is_instance, opened
from neo_oscinfer.io.train import Train
from neo_oscinfer.io.windows import complement, intersection, tidied, window_numbers

# A file with more units than this is more likely a whole probe than one group of oscillators.
MOST_UNNAMED_UNITS = 8


@dataclass(frozen=True)
class Reading:
    """The options of `infer` that say which times to take."""

    unit_ids: UnitIds = None
    time_unit: TimeUnit = None
    t_start: Any = None
    t_stop: Any = None
    epochs: Any = None
    where: Mapping[str, Any] | None = None
    table: str | Sequence[str] | None = None
    intervals: bool = False
    decimal: str | None = None
    signal: Any = None
    threshold: Any = None
    polarity: str = "auto"
    bursts: Any = None
    time_column: ColumnNames = None
    unit_column: ColumnNames = None

    def selection(self) -> Selection:
        is_steered = one_of(self.polarity, POLARITIES, "polarity") != "auto"
        sampled = is_steered or self.threshold is not None
        sampled |= self.signal is not None and self.signal is not False
        own = self.unit_ids, self.time_unit, self.where, self.table, self.intervals, self.decimal
        return Selection(*own, self.time_column, self.unit_column, sampled)


@dataclass(frozen=True, eq=False)
class Spikes:
    """One train's times in seconds, and the number of the window that each lies in."""

    name: str
    times: Floats
    windows: Integers

    def intervals(self) -> tuple[Floats, Floats]:
        """The middle and the length of each interval that stays within a window."""
        lengths = np.diff(self.times)
        middles = self.times[:-1] + lengths / 2
        within = (self.windows[1:] == self.windows[:-1]) & (lengths > 0)
        return (middles, lengths) if within.all() else (middles[within], lengths[within])


@dataclass(frozen=True, eq=False)
class Recording:
    """`steps` says how each train was made from its source."""

    trains: tuple[Spikes, ...]
    n_outside: int
    sources: tuple[str, ...] = ()
    steps: tuple[dict[str, Any], ...] = ()
    asked: dict[str, Any] = field(default_factory=dict)
    origin: Origin = NOWHERE


@dataclass(frozen=True, eq=False)
class Cut:
    """The time asked for, in seconds, and the reading's options in plain JSON types.

    Where each trial has epochs of its own, `trial_windows` holds them.
    """

    windows: Floats
    asked: dict[str, Any]
    origin: Origin = NOWHERE
    trial_windows: Sequence[Floats] = ()

    def _windows_for(self, train: Train) -> Floats:
        if train.shifts is None or train.observed is None or train.trials is None:
            return self.windows
        # Trials with clocks of their own are each cut by their own clock.
        parts = [
            intersection(
                span[None], (self.trial_windows[n] if self.trial_windows else self.windows) + shift
            )
            for span, shift, n in zip(train.observed, train.shifts, train.trials, strict=True)
        ]
        return np.concatenate(parts)

    def of(self, trains: list[Train]) -> Recording:
        """The trains in the time that all of them were observed and asked for."""
        remedy = "Choose those that beat together, or find them with scan."
        limits.require_within(len(trains), limits.TRAINS_TOGETHER, "trains to analyse", remedy)
        windows = self._windows_for(trains[0])
        for train in trains:
            if train.observed is not None:
                windows = intersection(windows, tidied(train.observed, "obs_intervals"))
            if train.invalid.size:
                windows = intersection(windows, complement(tidied(train.invalid, "invalid_times")))
        kept, origins = [], list(dict.fromkeys(train.origin for train in trains))
        for train in trains:
            numbers = window_numbers(train.times, windows)
            kept.append(Spikes(train.name, train.times[numbers >= 0], numbers[numbers >= 0]))
        return Recording(
            tuple(kept),
            sum(len(train.times) for train in trains) - sum(len(train.times) for train in kept),
            tuple(dict.fromkeys(own.source for own in origins if own.source)),
            tuple({"unit": train.name} | step for train in trains for step in train.steps),
            self.asked,
            merged([self.origin, *origins]),
        )


EVERYTHING = Cut(np.array([[-np.inf, np.inf]]), {})


def _epoch_windows(epochs: Any, contents: Contents, unit: float | None) -> Floats:
    if isinstance(epochs, str):
        if len(found := named(contents.epochs, epochs)) != 1:
            raise InputError(
                f"There are no epochs named '{printable(epochs)}' in {contents.label} (it has: "
                f"{listing(list(contents.epochs)) or 'none'}). Pass a neo.Epoch or pairs of start "
                "and stop."
            )
        return contents.epochs[found[0]]()
    if isinstance(epochs, neo.Epoch):
        return windows_of_epoch(epochs)
    if is_instance(epochs, "pynapple", "IntervalSet"):
        return np.array(epochs.values, dtype=np.float64)
    if hasattr(epochs, "start_time"):
        return bounds_of(epochs)
    is_several = isinstance(epochs, list | tuple | ObjectList)
    if is_several and any(isinstance(epoch, neo.Epoch) for epoch in epochs):
        return np.vstack([_epoch_windows(epoch, contents, unit) for epoch in epochs])
    return to_seconds(epochs, unit, "epochs")


def _cut(reading: Reading, selection: Selection, contents: Contents) -> Cut:
    unit = selection.unit
    asked: dict[str, Any] = {"time_unit_s": unit}
    for name in ("table", "time_column", "unit_column"):
        names = getattr(selection, name)
        asked[name] = names[0] if names and len(names) == 1 else names
    for name in ("t_start", "t_stop"):
        time = getattr(reading, name)
        asked[name] = None if time is None else one_time(time, unit, name)
    start = -np.inf if asked["t_start"] is None else asked["t_start"]
    stop = np.inf if asked["t_stop"] is None else asked["t_stop"]
    if start >= stop:
        raise InputError(f"t_start ({start:g} s) must come before t_stop ({stop:g} s).")
    windows, trial_windows = np.array([[start, stop]]), []
    if reading.epochs is not None:
        epochs = tidied(_epoch_windows(reading.epochs, contents, unit), "epochs")
        asked["epochs"] = reading.epochs if isinstance(reading.epochs, str) else epochs.tolist()
        for name in (
            named(contents.trial_epochs, reading.epochs) if isinstance(reading.epochs, str) else ()
        ):
            trials = contents.trial_epochs[name]()
            trial_windows = [intersection(windows, tidied(own, "epochs")) for own in trials]
        windows = intersection(windows, epochs)
    if reading.where:
        asked["where"] = [f"{column}={values}" for column, values in reading.where.items()]
    asked = {name: value for name, value in asked.items() if value is not None}
    return Cut(windows, asked, contents.origin, trial_windows)


@contextmanager
def streamed(
    source: Any,
    reading: Reading,
    most_unnamed: int | None = None,
    on_fault: Callable[[str, InputError], None] | None = None,
) -> Iterator[tuple[Iterable[Train], Cut]]:
    """The chosen trains, each read when its turn comes, and the time asked for."""
    selection = reading.selection()
    with opened(source, selection) as contents:
        cut, trains = _cut(reading, selection, contents), None
        if selection.sampled:
            how = reading.signal, reading.threshold, reading.polarity
            trains = iter(detected(contents, selection, *how, most_unnamed)[0])
        trains = trains or contents.trains(contents.rows(selection, most_unnamed), on_fault)
        if reading.bursts is not None and reading.bursts is not False:
            gap = None if reading.bursts is True else reading.bursts
            trains = (onsets_of(train, gap, selection.unit) for train in trains)
        yield trains, cut


def load(source: Any, reading: Reading) -> tuple[list[Train], Cut]:
    with streamed(source, reading, MOST_UNNAMED_UNITS) as (trains, cut):
        kept = gathered(trains)
    if len(zeros := {train.origin.clock_zero for train in kept} - {None}) > 1:
        warnings.warn(
            f"These trains were read from files whose clocks start {duration(np.ptp(list(zeros)))} "
            "apart, and are taken as they are. To put them on one clock, pass the files together.",
            OscinferWarning,
            stacklevel=3,
        )
    return kept, cut


def recording_of(source: Any, **options: Any) -> Recording:
    require_known(options, Reading)
    trains, cut = load(source, Reading(**options))
    return cut.of(trains)
