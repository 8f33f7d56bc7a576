"""Choose the cycles in which the trains beat together."""

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.alignment.spread import ordinary_spread
from neo_oscinfer.alignment.tempo import LONGEST_COUNT
from neo_oscinfer.data.grid import CROWD, Grid, mean_of_finite, runs_of

_MIN_STRETCH = 3
# A train that is silent for longer has paused; its spikes are not counted as missing.
_LONGEST_SILENCE = 2 * LONGEST_COUNT
# In SDs. Gaussian lags never get this far, so leaving such cycles out biases nothing.
_FAR = 6.5
# A stretch that begins this far off begins with a beat that broke the rhythm, and such a lag may
# relax at another rate than ordinary ones.
_FAR_AT_A_START = 4.0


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
    for row, seeds, own in zip(times, _far_off(grid, resolution), grid.deviations, strict=True):
        row[_trips(seeds, np.abs(own), grid, resolution)] = np.nan
    return Grid(times, grid.stretches)


def _excursions(grid: Grid, slipped: Flags, resolution: float) -> Flags:
    """The cycles from where the lag sets out for a slip or far off, until it is back."""
    seeds = np.logical_or.reduce(_far_off(grid, resolution))
    slips = grid.stretches[slipped, 0]
    seeds[slips] = seeds[slips - 1] = True
    return _trips(seeds, np.fmax.reduce(np.abs(grid.deviations)), grid, resolution)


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
    runs = runs_of(usable, grid.restarts)
    runs = runs[runs[:, 1] - runs[:, 0] >= _MIN_STRETCH]
    lengths = runs[:, 1] - runs[:, 0]
    stops = np.cumsum(lengths)
    columns = np.arange(lengths.sum()) + np.repeat(runs[:, 1] - stops, lengths)
    return Grid(grid.times.take(columns, axis=1), np.column_stack([stops - lengths, stops]))
