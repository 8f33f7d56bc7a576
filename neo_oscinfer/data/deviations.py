"""Split the times of many trains into their common rhythm and each one's deviation from it.

The mean of the spikes that are present would jump whenever an early or a late train misses one. So
a missing spike's deviation is taken to lie between those before and after it.
"""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.compiled import bare_kernel, inner

# Each round leaves the share of its error that is missing from a cycle. Cells that lie far apart
# need more, since the first and last cycles then hold only the late or the early ones.
_ROUNDS, _THOROUGH = 5, 30
_LEAST_SHARE, _LEAST_COUNT = 0.25, 3  # of the trains, for a cycle to have a common rhythm


class Split(NamedTuple):
    """`deviations` is trains × cycles, NaN where missing. `error` is the variance that the missing
    spikes leave in `common`, on average."""

    common: Floats
    deviations: Floats
    error: float


@inner
def _bridge(row: Floats, restarts: Flags) -> None:
    last = -1  # known cycle of this stretch
    for cycle in range(len(row) + 1):
        if cycle == len(row) or restarts[cycle]:
            for gap in range(last + 1 if last >= 0 else cycle, cycle):
                row[gap] = row[last]
            last = -1
        if cycle == len(row) or np.isnan(row[cycle]):
            continue
        gap = cycle
        while gap > last + 1 and not restarts[gap]:
            gap -= 1
            step = (row[cycle] - row[last]) / (cycle - last) if last >= 0 else 0.0
            row[gap] = row[cycle] - step * (cycle - gap)
        last = cycle


@bare_kernel
def _bridge_all(rows: Floats, restarts: Flags) -> None:
    for index in range(len(rows)):
        _bridge(rows[index], restarts)


def bridged(rows: Floats, restarts: Flags) -> Floats:
    """With lines across the gaps of each stretch, and level ends. An empty stretch stays NaN."""
    rows = rows.copy()
    _bridge_all(rows, restarts)
    return rows


def split_common(times: Floats, restarts: Flags, rounds: int = _ROUNDS) -> Split:
    """`times` is trains × cycles. The deviations of a cycle sum to zero, missing ones included."""
    is_lost = np.isnan(times)
    counts = len(times) - is_lost.sum(axis=0)
    counts = np.where(counts >= max(_LEAST_SHARE * len(times), _LEAST_COUNT), counts, np.nan)
    sums = np.nansum(times, axis=0)
    common = sums / counts
    if not is_lost.any():
        return Split(common, times - common, 0.0)
    for _ in range(rounds):
        guesses = bridged(np.subtract(times, common, order="C"), restarts)
        common += np.nansum(guesses, axis=0) / len(times)
    deviations = np.subtract(times, common, order="C")
    bends = np.diff(deviations[:64], 2)[:, ~(restarts[1:-1] | restarts[2:])] / 2
    of_one = np.nanmean(bends**2) if np.isfinite(bends).any() else 0.0
    shares = np.nan_to_num((len(times) - counts) / counts**2)
    return Split(common, deviations, float(of_one * shares.mean()))


def split_scattered(times: Floats, restarts: Flags) -> Split:
    """The same for cells that may lie far apart."""
    return split_common(times, restarts, _THOROUGH)
