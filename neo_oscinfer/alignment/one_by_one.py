"""Trains that share no cycles: each one's own periods, and its phase at times common to all."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.assemble import DRIVE_STEP, Alignment, cycles_of
from neo_oscinfer.alignment.chain import chain_of
from neo_oscinfer.alignment.resolution import resolution_of
from neo_oscinfer.alignment.tempo import follow_tempo
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.recording import Recording, Spikes

# In periods. A cell that slips, or settles from its start, takes steps far larger than its noise.
LEAST_STEP = 0.06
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

    @property
    def rate(self) -> float:
        """The mean number of cycles a second."""
        is_counted = np.isfinite(self.steps)
        return float(self.steps[is_counted].sum() / np.diff(self.times)[is_counted].sum())

    @property
    def counts(self) -> Floats:
        """The cycles up to each spike. Only their differences within a run have a meaning."""
        return np.append(0, np.cumsum(np.nan_to_num(self.steps)))

    @property
    def runs(self) -> Integers:
        """For each spike, the number of the unbroken count of cycles that it is in."""
        return np.append(0, np.cumsum(np.isnan(self.steps)))

    def counts_at(self, probes: Floats) -> tuple[Floats, Integers]:
        """The count of cycles at these times, NaN where it is unknown, and the run of each."""
        if len(self.times) < 2:
            return np.full(len(probes), np.nan), np.zeros(len(probes), dtype=np.int64)
        last = np.clip(np.searchsorted(self.times, probes, "right") - 1, 0, len(self.steps) - 1)
        shares = (probes - self.times[last]) / np.diff(self.times)[last]
        since = np.where((shares >= 0) & (shares <= 1), shares * self.steps[last], np.nan)
        return self.counts[last] + since, self.runs[last]


def as_fired(train: Spikes) -> OwnRhythm:
    """Every interval counts as a cycle, for a train that has no rhythm to count by."""
    is_new = np.diff(train.times, prepend=-np.inf) > 0
    steps = np.where(np.diff(train.windows[is_new]) == 0, 1.0, np.nan)
    return OwnRhythm(train.times[is_new], steps)


def in_grid(grid: Grid, index: int) -> OwnRhythm:
    cycles = np.flatnonzero(grid.present[index])
    is_within = np.diff(np.cumsum(grid.restarts)[cycles]) == 0
    return OwnRhythm(grid.times[index, cycles], np.where(is_within, np.diff(cycles), np.nan))


def _counted(train: Spikes, least_step: float) -> OwnRhythm:
    """The spikes that keep the train's own rhythm."""
    tick()
    tempo = follow_tempo([train])
    if tempo is None:
        return as_fired(train)
    period = float(np.median(tempo.periods))
    chain = chain_of(train, tempo, max(least_step * period, resolution_of(train.times, period)))
    return OwnRhythm(chain.times, np.where(chain.steps > 0, chain.steps, np.nan)[1:])


def own_rhythms(recording: Recording, *, are_rhythmic: bool = True) -> list[OwnRhythm]:
    """Of each train, and last of the drive."""
    if not are_rhythmic:
        return list(map(as_fired, recording.with_drive))
    return [
        _counted(train, DRIVE_STEP if train is recording.drive else LEAST_STEP)
        for train in recording.with_drive
    ]


def side_by_side(recording: Recording, rhythms: list[OwnRhythm]) -> Alignment:
    """A row for each train's own cycles, in which a break takes one. A window is a stretch."""
    windows, places = [], []
    for train, rhythm in zip(recording.with_drive, rhythms, strict=True):
        windows.append(train.windows[np.searchsorted(train.times, rhythm.times)])
        counts = (rhythm.counts + 2 * rhythm.runs).astype(np.int64)[: len(rhythm.times)]
        places.append(counts - counts[np.searchsorted(windows[-1], windows[-1])])
    lengths = np.zeros(np.concatenate(windows).max(initial=0) + 1, dtype=np.int64)
    np.maximum.at(lengths, np.concatenate(windows), np.concatenate(places) + 1)
    starts, times = np.cumsum(lengths) - lengths, np.full((len(rhythms), lengths.sum()), np.nan)
    for row, rhythm, window, place in zip(times, rhythms, windows, places, strict=True):
        row[starts[window] + place] = rhythm.times
    n_cells, stretches = len(recording.trains), np.column_stack([starts, starts + lengths])
    inputs = None if recording.drive is None else times[-1]
    grid = Grid(times[:n_cells], stretches[lengths > 0], inputs)
    cycles = cycles_of(recording, grid, [rhythm.times for rhythm in rhythms], np.empty(0))
    n_missing = sum(int(np.nansum(rhythm.steps - 1)) for rhythm in rhythms[:n_cells])
    return Alignment(replace(cycles, n_missing=n_missing), grid, 0.0)


def common_phases(rhythms: list[OwnRhythm]) -> Floats:
    """Trains × times, about one a cycle. They fall anywhere in it, or 2:1 would look like 1:1."""
    typical = sorted(rhythms, key=lambda rhythm: len(rhythm.times))[len(rhythms) // 2].times
    places = np.arange(len(typical) - 1)[:: len(typical) // _MOST_PROBES + 1]
    probes = typical[places] + np.diff(typical)[places] * (_GOLDEN * np.arange(len(places)) % 1)
    return np.array([rhythm.counts_at(probes)[0] for rhythm in rhythms])
