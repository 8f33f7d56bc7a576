"""Methods I and II with bootstrap intervals.

Every statistic is a ratio of sums over cycles, and the sum over a block is the difference of two
running sums. A resample therefore costs as much as its number of blocks, not of cycles.
"""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers, for_kernels
from neo_oscinfer._support.compiled import bare_kernel
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import autocorrelation, lag_terms
from neo_oscinfer.paper.formulas import Solution, solve_one, solve_two
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate
from neo_oscinfer.results.inference import Alternative

_N_ORDERS = 3
_ORDERS = np.arange(1, _N_ORDERS + 1)
# Columns of the terms: for each order a count, a sum and a sum of squares; then the lag's.
_COUNTS, _SUMS, _SQUARES, _LAG_SQUARES, _LAG_WEIGHTS = slice(0, 3), slice(3, 6), slice(6, 9), 9, 10
_MOST_DRAWS_AT_ONCE = 1_000_000


class Moments(NamedTuple):
    """V_1, V_2, V_3 and ζ: of the data, or of each resample."""

    v1: Floats
    v2: Floats
    v3: Floats
    zeta: Floats

    def solve(self, method: str) -> Solution:
        if method == "I":
            return solve_one(self.v1, self.v2, self.v3)
        return solve_two(self.v1, self.v2, self.zeta)


def no_answer(reason: str | None = None) -> Alternative:
    return Alternative(NO_ESTIMATE, NO_ESTIMATE, reason)


@bare_kernel
def _accumulate(times: Floats, period: float, restarts: Flags, running: Floats) -> None:
    start = 0
    for cycle in range(len(restarts)):
        sums, start = running[cycle + 1], cycle if restarts[cycle] else start
        for order in range(1, min(cycle - start, _N_ORDERS) + 1):
            for train in range(len(times)):
                excess = times[train, cycle] - times[train, cycle - order] - order * period
                if not np.isnan(excess):
                    sums[order - 1] += 1
                    sums[_N_ORDERS + order - 1] += excess
                    sums[2 * _N_ORDERS + order - 1] += excess * excess
        for term in range(len(sums)):
            sums[term] += running[cycle, term]


def running_sums(grid: Grid, oscillator: int | None) -> Floats:
    """The sums behind the moments, a row for each number of cycles from none to all."""
    source = grid if oscillator is None else grid.trains([oscillator])
    running = np.zeros((grid.n_cycles + 1, _LAG_WEIGHTS + 1))
    running[1:, _LAG_SQUARES], running[1:, _LAG_WEIGHTS] = lag_terms(grid)
    _accumulate(for_kernels(source.times), source.period, grid.restarts, running)
    return running


@np.errstate(divide="ignore", invalid="ignore")
def moments_of(sums: Floats) -> Moments:
    """The moments from summed terms, each about its own sample's mean period."""
    means, squares = sums[..., _SUMS] / sums[..., _COUNTS], sums[..., _SQUARES] / sums[..., _COUNTS]
    shifts = _ORDERS * means[..., :1]
    v1, v2, v3 = (squares - 2 * shifts * means + shifts**2).T
    return Moments(v1, v2, v3, np.sqrt(sums[..., _LAG_SQUARES] / sums[..., _LAG_WEIGHTS]))


def block_length(grid: Grid) -> int:
    """The cycles in a block: many against the lag's memory and the data, yet leaving ten blocks.

    Neighbouring cycles' terms largely cancel, and each cut between blocks spoils that, so
    blocks must be much longer than the memory alone would ask.
    """
    left = autocorrelation(grid, grid.deviations, 1) if grid.n_trains > 1 else 0.0
    memory = 1 / (1 - np.clip(np.nan_to_num(left), 0, 0.999))
    return max(int(min(max(np.sqrt(grid.n_cycles), 5 * memory), grid.n_cycles / 10)), 1)


@bare_kernel
def _add_blocks(running: Floats, starts: Integers, length: int, sums: Floats) -> None:
    n_cycles, n_terms = len(running) - 1, _LAG_WEIGHTS + 1
    for resample in range(len(starts)):
        for block, start in enumerate(starts[resample]):
            stop = start + min(length, n_cycles - block * length)
            if stop > n_cycles:  # the block goes on from the first cycle
                stop -= n_cycles
                for term in range(n_terms):
                    sums[resample, term] += running[n_cycles, term]
            for term in range(n_terms):
                sums[resample, term] += running[stop, term] - running[start, term]


def resample(running: Floats, length: int, n_resamples: int, rng: np.random.Generator) -> Moments:
    """The moments of circular block resamples. Blocks of one cycle give the paper's Appendix B."""
    n_cycles = len(running) - 1
    n_blocks = -(-n_cycles // length)
    batch = max(_MOST_DRAWS_AT_ONCE // n_blocks, 1)
    sums = np.zeros((n_resamples, running.shape[1]))
    for done in range(0, n_resamples, batch):
        starts = rng.integers(n_cycles, size=(min(batch, n_resamples - done), n_blocks))
        _add_blocks(running, starts, length, sums[done:])
    return moments_of(sums)


def bootstrap_answer(
    method: str, observed: Moments, resampled: Moments, confidence_level: float
) -> Alternative:
    """Estimates with percentile intervals. A meaningless resample counts where it failed."""
    found = observed.solve(method).intensities()
    if found.reason:
        return no_answer(found.reason)
    solutions, tail = resampled.solve(method), (1 - confidence_level) / 2
    valid = ~solutions.meaningless

    def interval(value: float, values: Floats) -> Estimate:
        unknown = np.isnan(values)
        low = np.sort(np.where(unknown, 0, values))[floor(tail * (len(values) - 1))]
        high = np.sort(np.where(unknown, np.inf, values))[ceil((1 - tail) * (len(values) - 1))]
        error = values[valid].std(ddof=1) if valid.sum() > 1 else np.inf
        return Estimate(float(value), float(error), float(low), float(high))

    coupling = interval(found.coupling, solutions.coupling)
    pairs = np.array([solutions.coupling[valid], solutions.noise[valid]])
    varies = valid.sum() > 2 and np.ptp(pairs, axis=1).all()
    correlation = float(np.corrcoef(pairs)[0, 1]) if varies else 0.0
    noise = interval(found.noise, solutions.noise)
    return Alternative(coupling, noise, None, int((~valid).sum()), correlation)
