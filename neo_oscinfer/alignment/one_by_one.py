"""Trains that share no cycles: each one's own periods, and its phase at times common to all."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.recording import Recording, Spikes

_MOST_PROBES = 20_000
_GOLDEN = (5**0.5 - 1) / 2


class OwnRhythm(NamedTuple):
    """Times, and the cycles from each to the next; NaN where that is not known."""

    times: Floats
    steps: Floats

    @property
    def periods(self) -> Floats:
        """NaN for an interval that is not one cycle."""
        return np.where(self.steps == 1, np.diff(self.times), np.nan)

    def phases_at(self, probes: Floats) -> Floats:
        """In cycles since the last spike."""
        if len(self.times) < 2:
            return np.full(len(probes), np.nan)
        last = np.clip(np.searchsorted(self.times, probes, "right") - 1, 0, len(self.steps) - 1)
        shares = (probes - self.times[last]) / np.diff(self.times)[last]
        return np.where((shares >= 0) & (shares <= 1), shares * self.steps[last], np.nan)


def as_fired(train: Spikes) -> OwnRhythm:
    """Every interval counts as a cycle, for a train that has no rhythm to count by."""
    is_new = np.diff(train.times, prepend=-np.inf) > 0
    steps = np.where(np.diff(train.windows[is_new]) == 0, 1.0, np.nan)
    return OwnRhythm(train.times[is_new], steps)


def in_grid(grid: Grid, index: int) -> OwnRhythm:
    cycles = np.flatnonzero(grid.present[index])
    is_within = np.diff(np.cumsum(grid.restarts)[cycles]) == 0
    return OwnRhythm(grid.times[index, cycles], np.where(is_within, np.diff(cycles), np.nan))


def own_rhythms(recording: Recording, *, are_rhythmic: bool) -> list[OwnRhythm]:
    """Of each train, and last of the drive."""
    rhythms = []
    for train in recording.with_drive:
        tick()
        alone = replace(recording, trains=(train,), drive=None)
        rhythms.append(in_grid(align(alone).grid, 0) if are_rhythmic else as_fired(train))
    return rhythms


def common_phases(rhythms: list[OwnRhythm]) -> Floats:
    """Trains × times, about one a cycle. They fall anywhere in it, or 2:1 would look like 1:1."""
    typical = sorted(rhythms, key=lambda rhythm: len(rhythm.times))[len(rhythms) // 2].times
    places = np.arange(len(typical) - 1)[:: len(typical) // _MOST_PROBES + 1]
    probes = typical[places] + np.diff(typical)[places] * (_GOLDEN * np.arange(len(places)) % 1)
    return np.array([rhythm.phases_at(probes) for rhythm in rhythms])
