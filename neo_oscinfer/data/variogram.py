"""What a take knows of its coupling and noise, as a few means of squares that can be pooled.

Each is unbiased however short the take is, because it needs no mean to be taken out.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid, centred, mean_of_finite

ORDERS = np.arange(1, 17)
LATER_PERIODS = np.array([2, 3, 4])  # cycles apart, at which timing error no longer links periods
_SETTLING_ORDERS, _LONGEST_START = (2, 4, 8), 40  # cycles
_BY_CHANCE = 1e-3


class Variogram(NamedTuple):
    """`lags` has the variance of the change in a cell's lag over each of `ORDERS` cycles, in s².

    `periods` has that of the change in the cells' mean period over one cycle, and the mean of
    those over `LATER_PERIODS`. It is
    NaN under a drive. `weight` counts the independent steps of the lags.
    """

    weight: float
    periods: Floats
    lags: Floats

    def as_text(self) -> str:
        return " ".join(f"{x:.6g}" for x in (self.weight, *self.periods, *self.lags))

    @classmethod
    def from_text(cls, text: str) -> "Variogram | None":
        """None for an empty text, or one that is not ours."""
        try:
            values = np.array(text.split(), dtype=float)
        except ValueError:
            return None
        return cls(values[0], values[1:3], values[3:]) if len(values) == 3 + len(ORDERS) else None


def _among_cells(changes: Floats) -> tuple[Floats, Floats, Floats]:
    """For each cycle that two cells have: their number, their mean and their variance."""
    counts = np.isfinite(changes).sum(axis=0)
    changes, counts = changes[:, counts > 1], counts[counts > 1]
    means = np.nansum(changes, axis=0) / counts
    return counts, means, np.nansum((changes - means) ** 2, axis=0) / (counts - 1)


def _of_lags(grid: Grid, order: int) -> tuple[float, float]:
    """The variance, and its degrees of freedom."""
    if grid.inputs is not None:
        changes = grid.changes(grid.times - grid.inputs, order)
        return mean_of_finite(changes**2), np.isfinite(changes).sum()
    counts, _, variances = _among_cells(grid.changes(grid.times, order))
    freedom = (counts - 1).sum()
    return (variances @ (counts - 1) / freedom if freedom else np.nan), freedom


def _of_mean_period(grid: Grid, order: int) -> float:
    """As if no spike were missing."""
    counts, means, variances = _among_cells(grid.changes(grid.periods, order))
    return mean_of_finite(means**2 + variances * (1 / grid.n_trains - 1 / counts))


def _settled(grid: Grid) -> Grid:
    """The cycles without those at the start of a stretch in which the cells still fall into step.

    There the lags move much further than later on. They would outweigh all the rest, and being
    large, they are pulled back more weakly than small ones.
    """
    lags = centred(grid.times) if grid.inputs is None else grid.times - grid.inputs
    lengths, n_lags = np.diff(grid.stretches)[:, 0], max(grid.n_trains - 1, 1)
    ages = grid.ages
    is_late = ages >= np.repeat(np.minimum(lengths / 2, _LONGEST_START), lengths)
    is_unsettled = np.zeros(grid.n_cycles, bool)
    for order in _SETTLING_ORDERS:
        changes = grid.changes(lags, order)
        squares = np.nansum(changes**2, axis=0) / np.isfinite(changes).sum(axis=0).clip(1)
        late = squares[is_late & (squares > 0)]
        if len(late) > order:
            limit = fdtri(n_lags, n_lags * len(late) / order**0.5, 1 - _BY_CHANCE)
            is_unsettled |= ~is_late & (squares > limit * late.mean())
    last = np.maximum.reduceat(np.where(is_unsettled, ages, 0), grid.stretches[:, 0])
    times = np.where(ages < np.repeat(last, lengths), np.nan, grid.times)
    return Grid(times, grid.stretches, grid.inputs, grid.cuts)


def variogram_of(grid: Grid) -> Variogram | None:
    """That of several cells, or of one and its drive. None for others, or under four cycles."""
    is_driven = grid.inputs is not None
    if (grid.n_trains == 1) != is_driven or not grid.n_cycles:
        return None
    grid = _settled(grid)
    lags, freedoms = np.transpose([_of_lags(grid, int(order)) for order in ORDERS])
    periods = [np.nan, np.nan]
    if not is_driven:
        later = np.array([_of_mean_period(grid, order) for order in LATER_PERIODS])
        periods = [_of_mean_period(grid, 1), mean_of_finite(later)]
    if not (lags[:3] > 0).all() or not (is_driven or np.isfinite(periods).all()):
        return None
    return Variogram(freedoms[0], np.array(periods), lags)
