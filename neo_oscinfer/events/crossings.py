"""Time events between the samples. Each function gives an event's own sample, and its place."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer.events.swings import Plan, last_below, rise_time, turns

NEIGHBOURS = 15  # events whose heights set the level for the one in their middle

# Where the foot of an event is read, in rise times before its crossing.
_FOOT = np.linspace(1.5, 2.5, 9)


def _between(values: Floats, before: Integers, levels: Floats | float) -> Floats:
    """Where a cubic through four samples reaches the level, between the middle two."""
    a, b, c, d = (values[np.clip(before + step, 0, len(values) - 1)] for step in (-1, 0, 1, 2))
    low, high = np.zeros(len(before)), np.ones(len(before))
    for _ in range(30):
        x = (low + high) / 2
        bend = (a - 2 * b + c) * (2 - x) + (b - 2 * c + d) * (1 + x)
        under = b + x * (c - b) - x * (1 - x) * bend / 6 < levels
        low, high = np.where(under, x, low), np.where(under, high, x)
    return before + (low + high) / 2


def _running_median(values: Floats) -> Floats:
    """SciPy 1.15's median_filter corrupts memory on an array shorter than its window."""
    padded = np.pad(values, NEIGHBOURS // 2, mode="reflect")
    return np.median(sliding_window_view(padded, NEIGHBOURS), axis=1)


def half_heights(values: Floats, plan: Plan) -> tuple[Integers, Floats]:
    """Where each event has risen above its own foot by half the height of those around it.

    The foot is read at a fixed time before the crossing, so it depends neither on the length of
    the last period, which would look like coupling, nor on where the samples fall.
    """
    values = uniform_filter1d(plan.sign * values, plan.smoothing, mode="nearest")
    troughs, peaks = turns(values, plan.height)
    if not len(peaks):
        return peaks, np.empty(0)
    tops, samples = values[peaks], np.arange(len(values))
    levels = tops - 0.35 * (tops - values[troughs])
    back = 0.5 + rise_time(values, troughs, peaks) * _FOOT
    for _ in range(3):
        places = _between(values, last_below(values, troughs, peaks, levels), levels)
        feet = np.interp(places[:, None] - back, samples, values).mean(axis=1)
        if len(peaks) > 2:
            feet[0] = feet[1] if places[0] < back[-1] else feet[0]  # cut off by the start
            feet += np.gradient(feet, peaks) * back.mean()
        usual = _running_median(tops - feet)
        wanted = np.maximum(feet + usual / 2, values[troughs])
        levels = np.minimum(wanted, feet + 0.9 * (tops - feet))
    places = _between(values, last_below(values, troughs, peaks, levels), levels)
    is_cut_off = (peaks == len(values) - 1) & (levels < wanted) | (places < 0.01)
    return peaks[~is_cut_off], places[~is_cut_off]


@kernel
def _armed_crossings(values: Floats, level: float, rearm: float) -> Integers:
    found, count, armed = np.empty(len(values), dtype=np.int64), 0, values[0] < level
    for index in range(1, len(values)):
        if armed and values[index] >= level:
            found[count], count, armed = index - 1, count + 1, False
        armed = armed or values[index] < rearm
    return found[:count].copy()


def level_crossings(values: Floats, level: float, rearm: float) -> tuple[Integers, Floats]:
    """Where the signal rises through `level`, each time after it was under `rearm`."""
    before = _armed_crossings(values, level, rearm)
    return before, _between(values, before, level)
