"""The steps of the alignment in order."""

from typing import NamedTuple

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer.alignment.as_given import paired_grid
from neo_oscinfer.alignment.chain import Chain, chain_of
from neo_oscinfer.alignment.merge import Numbered, number_cycles
from neo_oscinfer.alignment.resolution import resolution_of
from neo_oscinfer.alignment.stretches import once_settled, usable_part
from neo_oscinfer.alignment.tempo import follow_tempo
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.recording import Recording, Spikes
from neo_oscinfer.results.cycles import Cycles

# A drive keeps whatever rhythm it was given, so its intervals are judged as loosely as any can be.
DRIVE_STEP = 0.4  # in periods, as a resolution
# Trains share their frames. In a smaller share of them, a run of long periods feigned the step.
_LEAST_ROUNDED = 0.2


class Alignment(NamedTuple):
    cycles: Cycles
    grid: Grid
    resolution: float


class _Draft(NamedTuple):
    """All cycles, usable or not. `slipped` flags stretches; `chained` has each train's times."""

    grid: Grid
    slipped: Flags
    slip_times: Floats
    chained: list[Floats]
    resolutions: Floats


def _rank(train: Spikes) -> tuple[float, ...]:
    """An order of the trains that their values decide, so that the user's order does not."""
    return (-len(train.times), *train.times[:1], train.times.sum())


def _laid_out(numbered: Numbered, rows: Integers) -> tuple[Grid, Flags]:
    """`rows` gives each numbered train its row. The flags are for stretches that a slip began."""
    first_spikes = np.flatnonzero(np.diff(numbered.stretches, prepend=-1))
    lowest = np.minimum.reduceat(numbered.cycles, first_spikes)
    lengths = np.maximum.reduceat(numbered.cycles, first_spikes) - lowest + 1
    stops = np.cumsum(lengths)
    times = np.full((len(rows), stops[-1]), np.nan)
    columns = numbered.cycles + (stops - lengths - lowest)[numbered.stretches]
    times[rows[numbered.trains], columns] = numbered.times
    if not numbered.jumped.any():
        return Grid(times, np.column_stack([stops - lengths, stops])), numbered.slips[first_spikes]
    # The rhythm of a crowd breaks where a good part of it jumps together.
    together = np.flatnonzero(np.bincount(columns[numbered.jumped]) > len(rows) / 4)
    edges = np.unique([0, *stops, *together])
    return Grid(times, np.column_stack([edges[:-1], edges[1:]])), np.zeros(len(edges) - 1, bool)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _without(times: Floats, kept: Floats) -> pq.Quantity:
    """`kept` is a part of `times`, in the same order."""
    left = np.full(len(times), len(kept) < len(times))
    if left.any():
        left[np.searchsorted(times, kept)] = False
    return pq.Quantity(times[left], pq.s)


def _chains(trains: list[Spikes], drive: Spikes | None) -> tuple[list[Chain], Floats]:
    """Each train's chain and resolution. There are no chains if no train has an interval."""
    if (tempo := follow_tempo(trains)) is None:
        return [], np.zeros(len(trains))
    period = float(np.median(tempo.periods[:: len(tempo.periods) // 1000 + 1]))
    steps = {train: resolution_of(train.times, period) for train in trains if train is not drive}
    if np.count_nonzero(list(steps.values())) < _LEAST_ROUNDED * len(steps):
        steps = dict.fromkeys(steps, 0.0)
    chains = [chain_of(train, tempo, steps.get(train, DRIVE_STEP * period)) for train in trains]
    return chains, np.array(list(steps.values()))


def _as_paired(trains: tuple[Spikes, ...], n_cells: int) -> _Draft:
    grid, times = paired_grid(trains), [train.times for train in trains]
    steps = [
        resolution_of(spikes, grid.period) if grid.period > 0 else 0.0 for spikes in times[:n_cells]
    ]
    return _Draft(grid, np.empty(0, dtype=bool), np.empty(0), times, np.array(steps))


def _every_cycle(recording: Recording) -> _Draft:
    """A step of its own, so that its long working arrays are let go before the next."""
    trains = recording.with_drive
    if recording.is_paired:
        return _as_paired(trains, len(recording.trains))
    order = np.array(sorted(range(len(trains)), key=lambda index: _rank(trains[index])))
    chains, resolutions = _chains([trains[index] for index in order], recording.drive)
    if not chains:
        nothing = Grid(np.empty((len(trains), 0)), np.empty((0, 2), dtype=np.int64))
        unchained = [train.times for train in trains]
        return _Draft(nothing, np.empty(0, dtype=bool), np.empty(0), unchained, resolutions)
    numbered = number_cycles(chains)
    slips = numbered.times[numbered.slips]
    chained = [chains[place].times for place in np.argsort(order)]
    del chains
    return _Draft(*_laid_out(numbered, order), slips, chained, resolutions)


def _cuts(grid: Grid, trains: tuple[Spikes, ...]) -> Flags:
    """Which stretches lie in the same window as the one before."""
    windows = np.full(len(grid.stretches), -1)
    for row, train in zip(grid.times, trains, strict=True):
        firsts = np.fmin.reduceat(row, grid.stretches[:, 0])
        known = ~np.isnan(firsts)
        windows[known] = train.windows[np.searchsorted(train.times, firsts[known])]
    return np.append(False, windows[1:] == windows[:-1])


def cycles_of(recording: Recording, grid: Grid, chained: list[Floats], slips: Floats) -> Cycles:
    """`chained` has the spikes of each train that keep its rhythm, in the grid or not."""
    used = [row[present] for row, present in zip(grid.times, grid.present, strict=True)]
    extra = tuple(map(_without, (train.times for train in recording.trains), chained))
    unused = tuple(map(_without, chained, used))
    return Cycles(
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
        drive_times=None if grid.inputs is None else grid.inputs * pq.s,
    )


def align(recording: Recording, *, is_population: bool = False) -> Alignment:
    grid, slipped, slips, chained, resolutions = _every_cycle(recording)
    n_trains, is_driven = len(recording.trains), recording.drive is not None
    if grid.n_cycles and not recording.is_paired:
        grid = usable_part(grid, slipped, resolutions.max(), is_driven=is_driven)
        grid = once_settled(grid) if grid.n_cycles and is_population else grid
    cuts = _cuts(grid, recording.with_drive) if grid.n_cycles else None
    grid = Grid(grid.times[:n_trains], grid.stretches, grid.times[-1] if is_driven else None, cuts)
    return Alignment(cycles_of(recording, grid, chained, slips), grid, _rms(resolutions))
