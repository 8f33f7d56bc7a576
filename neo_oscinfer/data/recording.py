"""The trains to analyse, cut to the time that all of them were observed and asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.origin import NOWHERE, Origin, merged
from neo_oscinfer.data.train import Train
from neo_oscinfer.data.windows import (
    ALWAYS,
    intersection,
    shared_by,
    window_numbers,
)
from neo_oscinfer.errors import InputError

_MOST_CELLS = 0.7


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
    """`steps` says how each train was made from its source. `drive` is none of the `trains`.

    If it `is_paired`, the k-th spikes of all the trains belong together.
    """

    trains: tuple[Spikes, ...]
    n_outside: int
    sources: tuple[str, ...] = ()
    steps: tuple[dict[str, Any], ...] = ()
    asked: dict[str, Any] = field(default_factory=dict)
    origin: Origin = NOWHERE
    drive: Spikes | None = None
    is_paired: bool = False

    def driven_by(self, name: str) -> "Recording":
        """With the train of this name set apart as the drive."""
        names = [train.name for train in self.trains]
        if names.count(name) != 1:
            raise InputError(
                f"There {'are several units' if name in names else 'is no unit'} {printable(name)} "
                f"to take for the drive. Name one of these, by an id of its own: {listing(names)}."
            )
        if len(names) == 1:
            raise InputError(
                f"The drive {printable(name)} is the only unit. Pass the cells that follow it too."
            )
        followers = tuple(train for train in self.trains if train.name != name)
        return replace(self, trains=followers, drive=self.trains[names.index(name)])

    def step_of(self, index: int, kind: str) -> dict[str, Any]:
        """The settings of one of the steps that made a train; empty if it was not taken."""
        return self._steps_by_unit.get((self.with_drive[index].name, kind), {})

    @cached_property
    def _steps_by_unit(self) -> dict[tuple[str, str], dict[str, Any]]:
        return {(step["unit"], step["step"]): step for step in reversed(self.steps)}

    def fullest(self, count: int) -> list[int]:
        """The indices of so many of the trains: those with the most spikes, in their order."""
        sizes = np.array([len(train.times) for train in self.trains])
        return sorted(np.argsort(-sizes, kind="stable")[:count].tolist())

    @cached_property
    def with_drive(self) -> tuple[Spikes, ...]:
        """The trains, and last the drive if there is one."""
        return self.trains if self.drive is None else (*self.trains, self.drive)


def _windows_of_pairs(trains: list[Train], windows: Floats) -> Integers:
    """Each cycle's window, or −1 unless all its events lie in the same one."""
    fewest, *_, most = sorted([trains[0], *trains], key=lambda train: len(train.times))
    if len(fewest.times) != len(most.times):
        raise InputError(
            f"With paired, every train needs one event for each cycle, but unit "
            f"{printable(fewest.name, 60)} has {len(fewest.times):,} and unit "
            f"{printable(most.name, 60)} has {len(most.times):,}. Remove the events that have no "
            "partner, or leave paired out to have them matched."
        )
    numbers = np.array([window_numbers(train.times, windows) for train in trains])
    return np.where((numbers == numbers[0]).all(axis=0), numbers[0], -1)


@dataclass(frozen=True, eq=False)
class Cut:
    """The time asked for, in seconds, and the reading's options in plain JSON types.

    Where each trial has epochs of its own, `trial_windows` holds them.
    """

    windows: Floats
    asked: dict[str, Any]
    origin: Origin = NOWHERE
    trial_windows: Sequence[Floats] = ()
    is_in_users_order: bool = True  # the trains are, as in a list or a table's columns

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
        """The trains in the time that all of them were observed and asked for.

        In a population, a gap in a few cells costs only their own spikes.
        """
        remedy = "Choose those that beat together, or find them with scan."
        limits.require_within(len(trains), limits.TRAINS_TOGETHER, "trains to analyse", remedy)
        n_spikes = sum(len(train.times) for train in trains)
        remedy = "Choose fewer units, or split it."
        limits.require_within(n_spikes, limits.SPIKES_TOGETHER, "spikes to analyse", remedy)
        windows = self._windows_for(trains[0])
        observed = [train.watched(ALWAYS) for train in trains]
        is_population = len(trains) > limits.HANDFUL
        for spans in (
            [shared_by(observed, _MOST_CELLS * len(trains))] if is_population else observed
        ):
            windows = intersection(windows, spans)
        kept, origins = [], list(dict.fromkeys(train.origin for train in trains))
        shared = _windows_of_pairs(trains, windows) if self.asked.get("paired") else None
        for train, spans in zip(trains, observed, strict=True):
            numbers = window_numbers(train.times, windows) if shared is None else shared
            if is_population and shared is None:
                numbers[window_numbers(train.times, spans) < 0] = -1
            kept.append(Spikes(train.name, train.times[numbers >= 0], numbers[numbers >= 0]))
        return Recording(
            tuple(kept),
            sum(len(train.times) for train in trains) - sum(len(train.times) for train in kept),
            tuple(dict.fromkeys(origin.source for origin in origins if origin.source)),
            tuple({"unit": train.name} | step for train in trains for step in train.steps),
            self.asked,
            merged([self.origin, *origins]),
            is_paired=shared is not None,
        )


EVERYTHING = Cut(ALWAYS, {})
