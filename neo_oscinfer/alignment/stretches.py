"""Choose the cycles in which the trains beat together."""

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.alignment.spread import ordinary_spread
from neo_oscinfer.alignment.tempo import LONGEST_COUNT
from neo_oscinfer.data.grid import CROWD, Grid, mean_of_finite, runs_of

MIN_STRETCH = 3
# A train that is silent for longer has paused; its spikes are not counted as missing.
_LONGEST_SILENCE = 2 * LONGEST_COUNT
# In SDs. Gaussian lags never get this far, so leaving such cycles out biases nothing.
_FAR = 6.5
# A stretch that begins this far off begins with a beat that broke the rhythm, and such a lag may
# relax at another rate than ordinary ones.
_FAR_AT_A_START = 4.0
_JUMP = 5.0  # SDs of a step
_UNSETTLED = 0.2  # the logarithm of a population's spread, over its usual one


def _accompanied(grid: Grid) -> Flags:
    """The cycles in which at least two trains are beating, if there are two."""
    changes = np.zeros(grid.n_cycles + 1, dtype=np.int64)
    stretch_numbers = np.cumsum(grid.restarts)
    for present in grid.present:
        cycles = np.flatnonzero(present)
        apart = (np.diff(cycles) > _LONGEST_SILENCE) | (np.diff(stretch_numbers[cycles]) > 0)
        changes[cycles[np.append(True, apart)[: len(cycles)]]] += 1
        changes[cycles[np.append(apart, True)[: len(cycles)]] + 1] -= 1
    return np.cumsum(changes[:-1]) >= min(grid.n_trains, 2)


def _far_off(grid: Grid, resolution: float) -> Flags:
    """Trains × cycles."""
    flags = np.zeros(grid.times.shape, dtype=bool)
    limits = np.where(grid.restarts & (grid.n_trains <= CROWD), _FAR_AT_A_START, _FAR)
    for far, distances in zip(flags, np.abs(grid.deviations), strict=True):
        # The mean distance is 0.8 SD, and outliers inflate it less than they do the SD.
        if (distances > limits * mean_of_finite(distances)).any():
            known = ~np.isnan(distances)
            spreads = ordinary_spread(distances[known], max(resolution / 2, 1e-6 * grid.period))
            far[known] |= distances[known] > limits[known] * spreads
    return flags


def _trips(seeds: Flags, distances: Floats, grid: Grid, resolution: float) -> Flags:
    """The cycles around the seeds, for as long as the distances stay large."""
    if not seeds.any() or np.isnan(distances).all():
        return seeds
    away = seeds | ~(distances <= max(1.5 * np.nanmedian(distances), resolution))
    trips = np.cumsum(~away | grid.restarts)
    return away & np.isin(trips, trips[seeds])


def _without_strays(grid: Grid, resolution: float) -> Grid:
    """In a crowd, an excursion costs only its own train some spikes."""
    times = grid.times.copy()
    for row, seeds, lags in zip(times, _far_off(grid, resolution), grid.deviations, strict=True):
        row[_trips(seeds, np.abs(lags), grid, resolution)] = np.nan
    return Grid(times, grid.stretches)


def without_jumps(grid: Grid, links: Flags, resolution: float) -> Grid:
    """Without a cell's spikes from where it jumps until it is back beside its neighbours."""
    # A jump counts also where it hides behind a missed spike.
    latest = np.maximum.accumulate(
        np.arange(grid.n_cycles) * (grid.present | grid.restarts), axis=1
    )
    steps = np.abs(
        grid.deviations - grid.earlier(np.take_along_axis(grid.deviations, latest, 1), 1)
    )
    if not mean_of_finite(steps) > 0:
        return grid
    # A step is judged against the cell's own, and against the others' in the same cycle.
    sizes = np.ma.masked_invalid(steps)
    of_cell, usual = np.ma.median(sizes, axis=1, keepdims=True), np.ma.median(sizes)
    typical = np.ma.maximum(np.ma.maximum(of_cell, usual), np.ma.median(sizes, axis=0))
    seeds = steps > _JUMP * np.maximum(1.4826 * typical.filled(np.inf), resolution / 2)
    times, lags = grid.times.copy(), grid.deviations
    for cell in np.flatnonzero(seeds.any(axis=1)):
        around = lags[links[cell]]
        mean = np.nansum(around, axis=0) / np.maximum(np.isfinite(around).sum(axis=0), 1)
        times[cell, _trips(seeds[cell], np.abs(lags[cell] - mean), grid, resolution)] = np.nan
    return Grid(times, grid.stretches)


def _excursions(grid: Grid, slipped: Flags, resolution: float) -> Flags:
    """The cycles from where the lag sets out for a slip or far off, until it is back."""
    seeds = np.logical_or.reduce(_far_off(grid, resolution))
    slips = grid.stretches[slipped, 0]
    seeds[slips] = seeds[slips - 1] = True
    return _trips(seeds, np.fmax.reduce(np.abs(grid.deviations)), grid, resolution)


def once_settled(grid: Grid) -> Grid:
    """Without the first cycles of a population, if it begins far from its steady state."""
    sizes = np.ma.filled(np.ma.masked_invalid(np.abs(grid.deviations)).mean(axis=0), np.nan)
    if not (usual := np.nanmedian(sizes) if np.isfinite(sizes).any() else 0) > 0:
        return grid
    departures = np.abs(np.log(np.maximum(sizes / usual, 1e-3)))
    chance = 1.4826 * np.nanmedian(departures)
    if not departures[0] > max(_FAR_AT_A_START * chance, _UNSETTLED):
        return grid
    first = min(int(np.argmax(departures < chance)), grid.n_cycles // 4, grid.stretches[0, 1])
    return grid.within(np.maximum(grid.stretches, first), MIN_STRETCH)[0]


def usable_part(grid: Grid, slipped: Flags, resolution: float, *, is_driven: bool) -> Grid:
    """The stretches worth keeping. `slipped` flags those of `grid` that a slip began.

    If `is_driven`, the last train is the drive, without which a cycle has no lag.
    """
    usable = _accompanied(grid)
    if grid.n_trains > CROWD:
        grid = _without_strays(grid, resolution)
    elif grid.n_trains > 1:
        usable &= ~_excursions(grid, slipped, resolution)
    if is_driven:
        usable &= grid.present[-1]
    return grid.within(runs_of(usable, grid.restarts), MIN_STRETCH)[0]
