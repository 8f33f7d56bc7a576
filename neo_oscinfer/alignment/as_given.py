"""Cycles as the user matched them: the k-th events of all the trains belong together."""

import numpy as np
from scipy.ndimage import median_filter

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.alignment.spread import ordinary_spread
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.recording import Spikes

# An interval that is longer by both of these is a pause, where cycles were left out.
_PAUSE_SHARE, _PAUSE_SDS = 0.6, 8.0
_AROUND = 9  # intervals
_FEWEST_FOR_PAUSES = 30  # intervals; among fewer, a slow cycle cannot be told from a pause


def _pauses(intervals: Floats) -> Flags:
    if len(intervals) < _FEWEST_FOR_PAUSES:
        return np.zeros(len(intervals), bool)
    excess = intervals / median_filter(intervals, _AROUND, mode="mirror") - 1
    return excess > np.maximum(_PAUSE_SHARE, _PAUSE_SDS * ordinary_spread(np.abs(excess), 1e-9))


def paired_grid(trains: tuple[Spikes, ...]) -> Grid:
    times = np.array([train.times for train in trains])
    if times.shape[1] < 2:
        return Grid(times[:, :0], np.empty((0, 2), dtype=np.int64))
    is_break = _pauses(np.diff(times).min(axis=0)) | (np.diff(trains[0].windows) != 0)
    edges = np.flatnonzero(np.r_[True, is_break, True])
    return Grid(times, np.column_stack([edges[:-1], edges[1:]]))
