"""The marks that a faulty detection leaves in a train's intervals."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.quantiles import median
from neo_oscinfer.data.train import Train

_MOST_INTERVALS = 20_000
_SHORT, _LONG, _PAUSE = 0.6, 1.6, 5  # in usual intervals
_BLOCK, _TIED = 20, 3.0  # intervals; and the ratio of SDs that chance hardly gives in one block
_WHOLE = 0.4  # of the longer kind: an interval further from its like has a missed or extra event


def odd_intervals(train: Train) -> tuple[int, int]:
    """How many intervals are far shorter than the usual one, and how many far longer.

    A gap in the recording accounts for one of the long ones.
    """
    intervals = np.diff(train.times)
    usual = median(intervals)
    n_gaps = len(train.invalid) + (0 if train.observed is None else len(train.observed) - 1)
    n_long = max(int(np.sum(intervals > _LONG * usual)) - n_gaps, 0)
    return int(np.sum(intervals < _SHORT * usual)), n_long


def missing_share(intervals: Floats) -> float:
    """The share of a rhythm's beats that have no event. A longer pause does not count."""
    cycles = np.rint(intervals / median(intervals))
    cycles = cycles[(cycles >= 1) & (cycles <= _PAUSE)]
    return float(1 - len(cycles) / cycles.sum()) if len(cycles) else 0.0


def come_in_pairs(intervals: Floats) -> bool:
    """Whether nearly every interval is much shorter, or much longer, than both its neighbours."""
    intervals = intervals[:_MOST_INTERVALS]
    changes = np.diff(intervals) / (intervals[1:] + intervals[:-1])
    turns = (changes[1:] * changes[:-1] < 0) & (np.abs(changes[1:]) > 0.15)
    return bool(len(turns) > 2 and turns.mean() >= 0.9)


def _middles(blocks: Floats) -> Floats:
    """The medians along the second axis, whose length is even. NumPy's own are slower."""
    ordered, half = np.sort(blocks, axis=1), blocks.shape[1] // 2
    return (ordered[:, half - 1] + ordered[:, half]) / 2


def fixed_delay(intervals: Floats, resolution: float = 0.0) -> float:
    """Every second interval, if it is far steadier than those between; or 0.

    Blocks are judged one by one, since a missed event swaps the two kinds. One with a missed or an
    extra event is not judged, and the median's spread keeps a premature beat from counting.
    """
    n_blocks = min(len(intervals), _MOST_INTERVALS) // _BLOCK
    if n_blocks < 3:
        return 0.0
    blocks = intervals[: n_blocks * _BLOCK].reshape(n_blocks, -1, 2)
    middles = _middles(blocks)
    distances = np.abs(blocks - middles[:, None])
    is_whole = distances.max(axis=(1, 2)) < _WHOLE * middles.max(axis=1)
    spreads = np.stack([blocks.std(axis=1), 1.48 * _middles(distances)])
    spreads = np.hypot(spreads, resolution / 2 + 1e-9 * middles.max())
    is_tied = is_whole & (spreads.max(axis=2) > _TIED * spreads.min(axis=2)).all(axis=0)
    if is_tied.sum() < max(is_whole.sum() / 2, 3):
        return 0.0
    return float(np.median(middles[np.arange(n_blocks), spreads[0].argmin(axis=1)][is_tied]))


def second_events(intervals: Floats) -> tuple[float, float]:
    """The share of beats that have a second event at a steady delay, and that delay; or zeros.

    Such a beat's two intervals add up to one of the others, or to those of any other such beat.
    """
    intervals = intervals[:_MOST_INTERVALS]
    if len(intervals) < 20:
        return 0.0, 0.0
    sums = intervals[1:] + intervals[:-1]
    for period in (np.quantile(intervals, 0.9), np.median(sums)):
        is_split = (np.abs(sums / period - 1) < 0.12) & (intervals[:-1] < 0.45 * period)
        delays, n_beats = intervals[:-1][is_split], intervals.sum() / period
        is_rest_whole = np.sum(np.abs(intervals / period - 1) < 0.12) + len(delays) > 0.8 * n_beats
        if len(delays) > 0.05 * n_beats and is_rest_whole:
            delay = float(np.median(delays))
            if np.median(np.abs(delays - delay)) < 0.03 * period:
                return float(len(delays) / n_beats), delay
    return 0.0, 0.0
