"""How much a grid of cycles holds, and how much the fits need."""

import numpy as np

from neo_oscinfer.data.grid import Grid

# With 30 cycles a variance is known to a quarter. Coverage is validated from 100.
MIN_CYCLES, FEW_CYCLES = 30, 100
# Many cells make up for few cycles. A cell's delay, its pace and its start each cost one spike.
SPENT_SPIKES, FEWEST_CYCLES = 3, 5
LEAST_INFORMATION, ENOUGH_INFORMATION = 60, 500


def usable_cycles(grid: Grid) -> int:
    """The number of cycles, or less if some train has periods in under half of them."""
    periods = np.count_nonzero(~np.isnan(grid.periods), axis=1)
    return min(grid.n_cycles, 2 * int(periods.min()))


def information(grid: Grid) -> int:
    """The number of spikes that can show a pull."""
    if not grid.n_cycles:
        return 0
    counts = np.add.reduceat(grid.present, grid.stretches[:, 0], axis=1)
    return int(np.maximum(counts - SPENT_SPIKES, 0).sum() * (1 - 1 / grid.n_trains))


def longest_stretch(grid: Grid) -> int:
    return int(np.diff(grid.stretches).max(initial=0))


def has_enough_spikes(grid: Grid) -> bool:
    """Whether the cells together have enough for a fit that takes them as many series."""
    return longest_stretch(grid) >= FEWEST_CYCLES and information(grid) >= LEAST_INFORMATION
