"""Follow the period through a recording, in spite of missed and extra spikes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import AnyIntegers, Floats, Integers
from neo_oscinfer._support.compiled import bare_kernel
from neo_oscinfer.data.grid import CROWD
from neo_oscinfer.data.recording import Spikes

# Across a longer silence, one train cannot count the cycles.
LONGEST_COUNT = 8

# Candidate periods lie 4% apart, up to a factor of 16 from the median interval.
_STEP, _REACH = 0.04, 70
_BLOCK = 8
# In units of log likelihood, for each step: some 60 doubled intervals in a row halve the tempo.
_CHANGE_COST = 1.5
_SMOOTHING = 16


class Tempo(NamedTuple):
    """The period at some times."""

    times: Floats
    periods: Floats

    def at(self, times: Floats) -> Floats:
        return np.interp(times, self.times, self.periods)


def _interval_costs() -> Floats:
    """−log density of log(interval / period): whole periods, ever rarer, or anything at all."""
    ratios = np.exp(_STEP * np.arange(-3 * _REACH, 3 * _REACH + 1))[:, None]
    counts = np.arange(1, LONGEST_COUNT + 1)
    widths = 0.13 * np.sqrt(counts)
    bumps = np.exp(-0.5 * ((ratios - counts) / widths) ** 2) * ratios / widths
    return -np.log(bumps @ 0.3 ** (counts - 1.0) + 0.05)


_COSTS = _interval_costs()[::-1].copy()  # by rising period, so that their sum is vectorised


@bare_kernel
def _trace_path(
    levels: Integers, costs: Floats, totals: Floats, origins: AnyIntegers, path: Integers
) -> None:
    n_blocks, n_states = origins.shape
    for block in range(n_blocks):
        origin = origins[block]
        for state in range(n_states):
            origin[state] = state
        for state in range(1, n_states):
            if totals[state - 1] + _CHANGE_COST < totals[state]:
                totals[state], origin[state] = totals[state - 1] + _CHANGE_COST, origin[state - 1]
        for state in range(n_states - 2, -1, -1):
            if totals[state + 1] + _CHANGE_COST < totals[state]:
                totals[state], origin[state] = totals[state + 1] + _CHANGE_COST, origin[state + 1]
        for level in levels[block * _BLOCK : (block + 1) * _BLOCK]:
            of_states = costs[3 * _REACH - level :]
            for state in range(n_states):
                totals[state] += of_states[state]
    state = 0
    for other in range(n_states):
        state = other if totals[other] < totals[state] else state
    for block in range(n_blocks - 1, -1, -1):
        path[block] = state
        state = origins[block, state]


def _best_path(levels: Integers) -> Integers:
    """The cheapest course of the period's level, a block of intervals at a time (Viterbi)."""
    lowest, highest = (min(max(end, -_REACH), _REACH) for end in (levels.min(), levels.max()))
    n_blocks, n_states = -(-len(levels) // _BLOCK), highest - lowest + 1
    origins, path = np.empty((n_blocks, n_states), np.int16), np.empty(n_blocks, np.int64)
    _trace_path(levels - lowest, _COSTS, np.zeros(n_states), origins, path)
    return lowest + path


@bare_kernel
def _refine(lengths: Floats, rough: Floats, reach: int, periods: Floats) -> None:
    """A moving average of the intervals that fit the rough period, not taken across its leaps."""
    size, start = len(lengths), 0
    for stop in range(1, size + 1):
        if stop < size and 0.85 < rough[stop] / rough[stop - 1] < 1 / 0.85:
            continue
        span = cycles = 0.0
        for k in range(start - reach, stop):
            for edge, sign in ((k + reach, 1.0), (k - reach - 1, -1.0)):
                if start <= edge < stop:
                    ratio = lengths[edge] / rough[edge]
                    count = np.rint(ratio)
                    if 1 <= count <= 3 and abs(ratio - count) < 0.4:
                        span, cycles = span + sign * lengths[edge], cycles + sign * count
            if k >= start:
                periods[k] = span / cycles if cycles else rough[k]
        start = stop


def follow_tempo(trains: Sequence[Spikes]) -> Tempo | None:
    """The period that the trains share; None if they hold no interval."""
    # In a crowd, the intervals across one cycle's missed spikes would outvote the tempo.
    trains = trains[:: -(-len(trains) // CROWD)]
    middles, lengths = map(np.concatenate, zip(*(t.intervals() for t in trains), strict=True))
    if not len(lengths):
        return None
    if len(trains) > 1:
        order = np.argsort(middles, kind="stable")
        middles, lengths = middles[order], lengths[order]
    typical = np.partition(lengths, len(lengths) // 2)[len(lengths) // 2]
    levels = np.clip(np.rint(np.log(lengths / typical) / _STEP), -2 * _REACH, 2 * _REACH)
    path, periods = _best_path(levels.astype(np.int64)), np.empty(len(lengths))
    rough = np.repeat(typical * np.exp(_STEP * path), _BLOCK)[: len(lengths)]
    _refine(lengths, rough, _SMOOTHING * len(trains), periods)
    return Tempo(middles, periods)


def relative_period(train: Spikes, tempo: Tempo) -> float:
    """A cell's usual interval over the tempo's, with missed spikes allowed for."""
    middles, lengths = train.intervals()
    ratios = lengths / tempo.at(middles)
    ratios = ratios[(ratios > 0.6) & (ratios < 3.5)]
    return float(np.median(ratios / np.rint(ratios))) if len(ratios) else 1.0
