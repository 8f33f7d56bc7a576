"""Within one train, find the spikes that keep the rhythm and count the cycles between them."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import inlined, kernel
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


@inlined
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


@kernel
def _cheapest_chain(
    times: Floats, windows: Integers, periods: Floats, spreads: Floats
) -> tuple[Integers, Integers]:
    """The indices of the spikes to keep and their steps, by dynamic programming."""
    size = len(times)
    savings = np.empty(size)
    parents, steps = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    last = 0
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
    kept, count = np.empty(size, dtype=np.int64), 0
    while last >= 0:
        count += 1
        kept[size - count], last = last, parents[last]
    return kept[size - count :], steps


def chain_of(train: Spikes, tempo: Tempo, resolution: float) -> Chain:
    periods = tempo.at(train.times)
    if len(train.times) < 2:
        return Chain(train.times, train.windows, periods, np.full(len(periods), UNCOUNTED))
    spreads = _local_spread(train.times, periods, resolution)
    kept, steps = _cheapest_chain(train.times, train.windows, periods, spreads)
    return Chain(train.times[kept], train.windows[kept], periods[kept], steps[kept])
