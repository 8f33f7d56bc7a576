"""The steps of the alignment in order."""

from typing import NamedTuple

import numpy as np
import quantities as pq

from neo_oscinfer._arrays import Floats
from neo_oscinfer._grid import Grid
from neo_oscinfer._recording import Recording, Spikes
from neo_oscinfer.alignment.chain import chain_of
from neo_oscinfer.alignment.merge import Numbered, number_cycles
from neo_oscinfer.alignment.resolution import resolution_of
from neo_oscinfer.alignment.stretches import usable_part
from neo_oscinfer.alignment.tempo import Tempo, follow_tempo
from neo_oscinfer.cycles import Cycles


class Alignment(NamedTuple):
    cycles: Cycles
    grid: Grid
    tempo: Tempo | None
    resolution: float


def _rank(train: Spikes) -> tuple[float, ...]:
    """An order of the trains that their values decide, so that the user's order does not."""
    return (-len(train.times), *train.times[:1], train.times.sum())


def _laid_out(numbered: Numbered, n_trains: int) -> Grid:
    first_spikes = np.flatnonzero(np.diff(numbered.stretches, prepend=-1))
    lowest = np.minimum.reduceat(numbered.cycles, first_spikes)
    lengths = np.maximum.reduceat(numbered.cycles, first_spikes) - lowest + 1
    stops = np.cumsum(lengths)
    times = np.full((n_trains, stops[-1]), np.nan)
    columns = numbered.cycles + (stops - lengths - lowest)[numbered.stretches]
    times[numbered.trains, columns] = numbered.times
    return Grid(times, np.column_stack([stops - lengths, stops]))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _without(times: Floats, kept: Floats) -> pq.Quantity:
    """`kept` is a part of `times`, in the same order."""
    left = np.full(len(times), len(kept) < len(times))
    if left.any():
        left[np.searchsorted(times, kept)] = False
    return pq.Quantity(times[left], pq.s)


def align(recording: Recording) -> Alignment:
    n_trains = len(recording.trains)
    order = sorted(range(n_trains), key=lambda index: _rank(recording.trains[index]))
    trains = [recording.trains[index] for index in order]
    chained = [train.times for train in recording.trains]
    grid = Grid(np.empty((n_trains, 0)), np.empty((0, 2), dtype=np.int64))
    resolutions, slips = np.zeros(n_trains), np.empty(0)
    if tempo := follow_tempo(trains):
        period = float(np.median(tempo.periods[:: len(tempo.periods) // 1000 + 1]))
        resolutions = np.array([resolution_of(train.times, period) for train in trains])
        chains = [chain_of(t, tempo, step) for t, step in zip(trains, resolutions, strict=True)]
        numbered = number_cycles(chains)
        numbered = numbered._replace(trains=np.array(order)[numbered.trains])
        grid = usable_part(_laid_out(numbered, n_trains), numbered.slipped, resolutions.max())
        chained = [chains[place].times for place in np.argsort(order)]
        slips = numbered.times[
            np.searchsorted(numbered.stretches, np.flatnonzero(numbered.slipped))
        ]
    used = [row[present] for row, present in zip(grid.times, grid.present, strict=True)]
    extra = tuple(map(_without, (train.times for train in recording.trains), chained))
    unused = tuple(map(_without, chained, used))
    cycles = Cycles(
        times=pq.Quantity(grid.times, pq.s),
        period=grid.period * pq.s,
        stretches=grid.stretches.copy(),
        names=tuple(train.name for train in recording.trains),
        n_missing=grid.times.size - sum(map(len, used)),
        n_extra=sum(map(len, extra)),
        n_slips=len(slips),
        n_unused=sum(map(len, unused)),
        n_outside=recording.n_outside,
        extra_times=extra,
        unused_times=unused,
        slip_times=slips * pq.s,
    )
    return Alignment(cycles, grid, tempo, _rms(resolutions))
