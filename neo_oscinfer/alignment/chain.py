"""Within one train, find the spikes that keep the rhythm and count the cycles between them."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.compiled import bare_kernel, inner
from neo_oscinfer.alignment.spread import ordinary_spread
from neo_oscinfer.alignment.tempo import LONGEST_COUNT, Tempo
from neo_oscinfer.data.recording import Spikes

# Steps that are no count of cycles: after a silence or at a start, and after a break of rhythm.
UNCOUNTED, JUMP = 0, -1

# Costs, as −log likelihood. A jump is an interval 6 SD off. Leaving out a lone spike costs an
# extra and a miss, so it takes a spike over 5 SD from its place: Gaussian tails stay whole.
_JUMP_COST, _MISS_COST, _EXTRA_COST = 18.0, 4.0, 14.0
_LOOKBACK = 8
_LOOSEST = 0.2  # in periods; with a wider spread, any spike at all would fit


class Chain(NamedTuple):
    """The spikes that keep the rhythm. `steps` holds the cycles since the spike before."""

    times: Floats
    windows: Integers
    periods: Floats
    steps: Integers


def _local_spread(times: Floats, periods: Floats, resolution: float) -> Floats:
    """The SD of an interval around each spike, in periods, with outliers left aside."""
    ratios = np.diff(times) / periods[1:]
    counts = np.maximum(np.rint(ratios), 1)
    misfits = np.abs(ratios - counts) / np.sqrt(counts)
    spreads = ordinary_spread(misfits, max(0.5 * resolution / periods.mean(), 1e-6))
    return np.minimum(np.append(spreads[0], spreads), _LOOSEST)


@inner
def _step(ratio: float, spread: float) -> tuple[int, float]:
    """The step that an interval of `ratio` periods is, and its cost."""
    if ratio > LONGEST_COUNT + 0.5:
        return UNCOUNTED, _JUMP_COST
    if ratio < 0.4:
        return JUMP, 10 * _JUMP_COST
    count = max(int(ratio + 0.5), 1)
    misfit = (ratio - count) ** 2 / (2 * count * spread**2)
    misses = _MISS_COST * min(count - 1, 3)
    if misfit > _JUMP_COST:
        return JUMP, _JUMP_COST + min(misses, _MISS_COST)
    return (UNCOUNTED if count > 1 and abs(ratio - count) > 0.35 else count), misfit + misses


@bare_kernel
def _find_cheapest(
    every: Chain, spreads: Floats, savings: Floats, parents: Integers, is_kept: Flags
) -> None:
    """Flag the spikes to keep, and fill in their steps, by dynamic programming."""
    times, windows, periods, steps = every
    size, last = len(times), 0
    for k in range(size):
        # Keeping a spike saves the cost of calling it an extra. In a loose rhythm that is less.
        saved = min(max(0.1 / spreads[k] ** 2, _MISS_COST), _EXTRA_COST)
        best, parents[k], steps[k] = 0.0 if k < _LOOKBACK else -np.inf, -1, UNCOUNTED
        for before in range(k - 1, max(k - _LOOKBACK, 0) - 1, -1):
            if savings[before] <= best:
                continue
            step, cost = UNCOUNTED, 0.0
            if windows[before] == windows[k]:
                step, cost = _step((times[k] - times[before]) / periods[k], spreads[k])
            if savings[before] - cost > best:
                best, parents[k], steps[k] = savings[before] - cost, before, step
        savings[k] = best + saved
        if k <= size - _LOOKBACK or savings[k] > savings[last]:
            last = k
    while last >= 0:
        is_kept[last], last = True, parents[last]


def chain_of(train: Spikes, tempo: Tempo, resolution: float) -> Chain:
    size = len(train.times)
    every = Chain(train.times, train.windows, tempo.at(train.times), np.full(size, UNCOUNTED))
    if size < 2:
        return every
    spreads, is_kept = _local_spread(train.times, every.periods, resolution), np.zeros(size, bool)
    _find_cheapest(every, spreads, np.empty(size), np.empty(size, np.int64), is_kept)
    return Chain._make(column[is_kept] for column in every)
