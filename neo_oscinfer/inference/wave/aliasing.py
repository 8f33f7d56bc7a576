"""Does the wave take so long from one cell to the next that their beats were paired wrongly?

The delays cannot tell, since they are known only up to whole periods. But a wave passes each long
or short period on to the next cell, so the lag of two neighbours is steadiest in the true pairing.
"""

import numpy as np
from scipy.special import stdtrit

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.alignment.groups import centred
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.inference.wave.delay_map import DelayMap

_MOST_CELLS = 400
_PARALLEL = 0.9  # a cosine
_ROUNDING = 1e-6  # periods
# The share of the lags' variance that another pairing must save, and how seldom chance does that.
_STEADIER, _CHANCE = 0.2, 1e-3
_SHIFTS = (1, 2)  # cycles; a step towards the true pairing is already a gain


def _gains_by_a_shift(first: Floats, second: Floats, shift: int, grid: Grid) -> bool:
    """Whether these rows of times keep their lags better with the second's earlier beats."""
    # The other pairing adds to each lag the span that the second takes for so many cycles.
    both = np.array([first - second, grid.changes(second, shift)])
    is_known = np.isfinite(both).all(axis=0)
    lags, spans = (centred(np.where(is_known, x, np.nan), grid)[is_known] for x in both)
    rounding = len(lags) * (_ROUNDING * grid.period) ** 2
    if not np.sum((lags + spans) ** 2) + rounding < (1 - _STEADIER) * np.sum(lags**2):
        return False
    # It gains where a lag falls by over half of what the span rises.
    slope = -(lags @ spans) / (spans @ spans)
    n_means = np.logical_or.reduceat(is_known, grid.stretches[:, 0], axis=1).sum()
    freedom = (len(lags) - n_means - 1) / 2  # each cell is in two links
    variance = np.sum((lags + slope * spans) ** 2) / (spans @ spans) / max(freedom, 1)
    return bool(slope - 1 / 2 > stdtrit(freedom, 1 - _CHANCE) * np.sqrt(variance))


def is_aliased(delay_map: DelayMap, grid: Grid) -> bool:
    """Whether the neighbours in some direction are paired better with other beats."""
    places, fitted, neighbours = delay_map.places, delay_map.fitted, delay_map.neighbours
    some = np.arange(0, len(places), len(places) // _MOST_CELLS + 1)
    ends = np.column_stack([np.repeat(some, neighbours.shape[1]), neighbours[some].ravel()])
    # Each pair once, with the cell first that seems to fire first.
    ends = np.take_along_axis(ends, np.argsort(fitted[ends], axis=1), axis=1)
    early, late = np.unique(ends, axis=0).T
    ways = places[late] - places[early]
    ways /= np.linalg.norm(ways, axis=1, keepdims=True).clip(1e-12)
    is_left = ways.any(axis=1)
    while is_left.any():
        is_parallel = np.abs(ways @ ways[is_left.argmax()]) > _PARALLEL
        times = [grid.times[delay_map.cells[cells[is_parallel]]] for cells in (early, late)]
        if any(_gains_by_a_shift(a, b, n, grid) for a, b in (times, times[::-1]) for n in _SHIFTS):
            return True
        is_left &= ~is_parallel
    return False
