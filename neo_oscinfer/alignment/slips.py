"""Slips, in which a train gains or loses a whole cycle on the others, and how loose that is."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.data.grid import Grid, centred, row_means
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.results.cycles import Cycles

# In periods. It is beyond a half, so that a lag that hovers there is not a slip every cycle.
SLIP_LAG = 0.65


class Looseness(NamedTuple):
    """The lag's SD in periods, and how many times the lag can relax from one slip to the next."""

    lag_sd: float
    relaxations: float

    @property
    def roams(self) -> bool:
        return self.lag_sd > 0.2  # unrelated phases give 0.29

    @property
    def never_settles(self) -> bool:
        """A lag that drifts freely seems to relax a few times between slips; a held one, many."""
        return self.relaxations < 20

    @property
    def is_unlocked(self) -> bool:
        return self.roams or self.never_settles


def slips_a_cycle(cycles: Cycles) -> float:
    """The rate of slips. More cells slip more often, so it is given for a handful of them."""
    return cycles.n_slips * min(1, HANDFUL / cycles.n_trains) / max(cycles.n_cycles, 1)


def looseness_of(cycles: Cycles, lag_sd: float, rate: float) -> Looseness:
    """`lag_sd` is in seconds, and `rate` is that at which a lag dies away, per cycle."""
    slips = slips_a_cycle(cycles)
    return Looseness(lag_sd / float(cycles.period), min(rate, 1) / slips if slips else np.inf)


def slips_in(grid: Grid, fresh: Flags) -> Floats:
    """The times of the slips, where each cell counts its own cycles, anew where it is `fresh`."""
    if not grid.n_cycles:
        return np.empty(0)
    lags = centred(grid.times) / grid.period
    lags -= np.angle(row_means(np.exp(2j * np.pi * lags))) / (2 * np.pi)
    cells = np.flatnonzero((np.abs(lags) > 0.5).any(axis=1))
    levels, slips = np.full(len(cells), np.nan), [np.empty(0)]
    for cycle in range(grid.n_cycles if len(cells) else 0):
        lag = lags[cells, cycle]
        levels[fresh[cells, cycle]] = np.nan
        has_slipped = np.abs(lag - levels) > SLIP_LAG
        levels = np.where(has_slipped | np.isnan(levels), np.rint(lag), levels)
        slips.append(grid.times[cells[has_slipped], cycle])
    return np.sort(np.concatenate(slips))
