"""The trains to analyse, cut to the time that all of them were observed and asked for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from neo_oscinfer._arguments import TimeUnit, one_time, seconds_in
from neo_oscinfer._arrays import Floats, Integers
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.sources import trains_of
from neo_oscinfer.io.train import Selection, UnitIds
from neo_oscinfer.io.windows import (
    complement,
    intersection,
    tidied,
    window_numbers,
    windows_of_epochs,
)

# A file with more units than this is more likely a whole probe than one group of oscillators.
MOST_UNNAMED_UNITS = 8


@dataclass(frozen=True, eq=False)
class Spikes:
    """One train's times in seconds, and the number of the window that each lies in."""

    name: str
    times: Floats
    windows: Integers

    def intervals(self) -> tuple[Floats, Floats]:
        """The middle and the length of each interval that stays within a window."""
        lengths = np.diff(self.times)
        within = (self.windows[1:] == self.windows[:-1]) & (lengths > 0)
        return (self.times[:-1] + lengths / 2)[within], lengths[within]


@dataclass(frozen=True, eq=False)
class Recording:
    trains: tuple[Spikes, ...]
    n_outside: int


def recording_of(
    source: Any,
    *,
    unit_ids: UnitIds = None,
    time_unit: TimeUnit = None,
    t_start: Any = None,
    t_stop: Any = None,
    epochs: Any = None,
) -> Recording:
    unit = seconds_in(time_unit)
    trains = trains_of(source, Selection(unit_ids, MOST_UNNAMED_UNITS), unit)
    start = -np.inf if t_start is None else one_time(t_start, unit, "t_start")
    stop = np.inf if t_stop is None else one_time(t_stop, unit, "t_stop")
    if start >= stop:
        raise InputError(f"t_start ({start:g} s) must come before t_stop ({stop:g} s).")
    windows = np.array([[start, stop]])
    if epochs is not None:
        windows = intersection(windows, tidied(windows_of_epochs(epochs, source, unit), "epochs"))
    for train in trains:
        if train.observed is not None:
            windows = intersection(windows, tidied(train.observed, "obs_intervals"))
        if train.invalid.size:
            windows = intersection(windows, complement(tidied(train.invalid, "invalid_times")))
    kept = []
    for train in trains:
        numbers = window_numbers(train.times, windows)
        kept.append(Spikes(train.name, train.times[numbers >= 0], numbers[numbers >= 0]))
    n_outside = sum(len(train.times) for train in trains) - sum(len(train.times) for train in kept)
    return Recording(tuple(kept), n_outside)
