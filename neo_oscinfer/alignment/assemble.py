"""The steps of the alignment in order."""

from typing import NamedTuple

import numpy as np
import quantities as pq

from neo_oscinfer._arrays import Floats
from neo_oscinfer._grid import Grid
from neo_oscinfer.alignment.chain import chain_of
from neo_oscinfer.alignment.merge import Numbered, number_cycles
from neo_oscinfer.alignment.resolution import resolution_of
from neo_oscinfer.alignment.stretches import usable_part
from neo_oscinfer.alignment.tempo import Tempo, follow_tempo
from neo_oscinfer.cycles import Cycles
from neo_oscinfer.io.recording import Recording, Spikes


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


def align(recording: Recording) -> Alignment:
    n_trains = len(recording.trains)
    order = sorted(range(n_trains), key=lambda index: _rank(recording.trains[index]))
    trains = [recording.trains[index] for index in order]
    n_spikes = n_chained = sum(len(train.times) for train in trains)
    grid = Grid(np.empty((n_trains, 0)), np.empty((0, 2), dtype=np.int64))
    resolutions, n_slips = np.zeros(n_trains), 0
    if tempo := follow_tempo(trains):
        period = float(np.median(tempo.periods[:: len(tempo.periods) // 1000 + 1]))
        resolutions = np.array([resolution_of(train.times, period) for train in trains])
        chains = [chain_of(t, tempo, step) for t, step in zip(trains, resolutions, strict=True)]
        numbered = number_cycles(chains)
        numbered = numbered._replace(trains=np.array(order)[numbered.trains])
        grid = usable_part(_laid_out(numbered, n_trains), numbered.slipped, resolutions.max())
        n_chained, n_slips = len(numbered.times), int(numbered.slipped.sum())
    n_used = int(np.count_nonzero(grid.present))
    cycles = Cycles(
        times=pq.Quantity(grid.times, pq.s),
        period=grid.period * pq.s,
        stretches=grid.stretches.copy(),
        names=tuple(train.name for train in recording.trains),
        n_missing=grid.times.size - n_used,
        n_extra=n_spikes - n_chained,
        n_slips=n_slips,
        n_unused=n_chained - n_used,
        n_outside=recording.n_outside,
    )
    return Alignment(cycles, grid, tempo, _rms(resolutions))
