"""Find a signal's events as swings: rises and falls by at least some height.

A swing is measured from the last turn, not from a baseline, so a baseline may wander. Over a
range of heights the number of swings stays the same if there are events, and never for noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import kernel

_STEPS_AN_OCTAVE, _OCTAVES = 4, 10
_MIN_EVENTS = 3
# A plateau: the count falls by no more than this share while the height grows by √2.
_PLATEAU_STEPS, _PLATEAU_SHARE = 2, 0.1
_SMOOTHING_FACTOR, _MIN_SAMPLES = 3, 100
_MIN_INTERVAL = 4.5  # smoothed samples; white noise turns every three
_MOST_EXAMINED = 200
_BEYOND_CHANCE = 1e5  # of a plateau's width, to the power of its swings


class Plan(NamedTuple):
    """How to find a channel's events. Lengths are in samples; `sign` is −1 for dips."""

    sign: float
    height: float
    smoothing: int
    interval: float


@kernel
def turns(values: Floats, height: float) -> tuple[Integers, Integers]:
    """For each rise by `height`, the index of its trough and that of its peak.

    After a rise, the signal must fall by as much before another counts.
    """
    troughs, peaks = np.empty(len(values), dtype=np.int64), np.empty(len(values), dtype=np.int64)
    count, extreme, risen = 0, 0, False
    for index in range(1, len(values)):
        change = values[index] - values[extreme]
        if not risen and change >= height:
            troughs[count], count, risen, extreme = extreme, count + 1, True, index
        elif risen and -change >= height:
            risen, extreme = False, index
        elif change > 0 if risen else change <= 0:
            extreme = index
        if risen:
            peaks[count - 1] = extreme
    return troughs[:count].copy(), peaks[:count].copy()


@kernel
def last_below(values: Floats, troughs: Integers, peaks: Integers, levels: Floats) -> Integers:
    """The last sample under each level on the way from a trough to its peak."""
    found = peaks - 1
    for event in range(len(peaks)):
        while found[event] > troughs[event] and values[found[event]] >= levels[event]:
            found[event] -= 1
    return found


def rise_time(values: Floats, troughs: Integers, peaks: Integers) -> float:
    """The samples that a typical event takes for half its height, judged from its upper part."""
    swings = values[peaks] - values[troughs]
    low, high = (
        last_below(values, troughs, peaks, values[peaks] - share * swings) for share in (0.45, 0.2)
    )
    durations = np.sort(high - low)
    return max(2 * float(durations[: len(durations) * 3 // 4 + 1].mean()), 1.0)


def _plateaus(values: Floats) -> Iterator[tuple[float, float]]:
    """The least and the greatest height of each plateau."""
    heights = np.ptp(values) * 2.0 ** np.linspace(-_OCTAVES, 0, _OCTAVES * _STEPS_AN_OCTAVE + 1)
    counts = np.zeros(len(heights))
    for step, height in enumerate(heights):
        troughs, peaks = turns(values, height)
        counts[step] = len(peaks)
        if len(peaks) < _MIN_EVENTS:
            break
        values = values[np.column_stack([troughs, peaks]).ravel()]  # higher swings are among these
    later, earlier = counts[_PLATEAU_STEPS:], counts[:-_PLATEAU_STEPS]
    flat = (later >= _MIN_EVENTS) & (later >= (1 - _PLATEAU_SHARE) * earlier)
    edges = np.flatnonzero(np.diff(flat, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in edges:
        yield heights[first], heights[stop - 1 + _PLATEAU_STEPS]


def _sign(values: Floats, troughs: Integers, peaks: Integers) -> float:
    """Events are the brief side of a signal; failing that, they begin with its steeper edge."""
    chosen = np.unique(np.linspace(0, len(peaks) - 2, _MOST_EXAMINED).astype(int))
    cycles = [values[troughs[event] : troughs[event + 1] + 1] for event in chosen]
    levels = np.array([np.percentile(cycle, [0, 50, 100]) for cycle in cycles])
    below, above = np.median(np.diff(levels), axis=0)
    if max(above, below) > 2 * min(above, below):
        return 1.0 if above > below else -1.0
    down, up = np.median([[-np.diff(c).min(), np.diff(c).max()] for c in cycles], axis=0)
    return -1.0 if down > 1.5 * up else 1.0


def _is_noise(swings: Floats, least: float, greatest: float) -> bool:
    """Noise has plateaus too: narrow ones of a few swings, and one of its every wiggle.

    Those wiggles go far beyond the plateau, and unlike fading beats each is unlike the next.
    """
    if len(swings) * np.log(greatest / least) < np.log(_BEYOND_CHANCE):
        return True
    logs = np.log(swings)
    change = min(np.median(np.abs(logs[step:] - logs[:-step])) for step in (1, 2))
    return bool(greatest < 0.6 * np.median(swings) and change > 0.3)


def _candidates(values: Floats, smoothing: int, sign: float | None) -> Iterator[tuple[float, Plan]]:
    """Plans with their merit. Beats are higher than hum, and steeper than a baseline's waves."""
    for least, greatest in _plateaus(values) if np.ptp(values) > 0 else ():
        height = max(np.sqrt(least * greatest), greatest / 2)
        own_sign = sign or _sign(values, *turns(values, height))
        troughs, peaks = turns(own_sign * values, height)
        swings = own_sign * (values[peaks] - values[troughs])
        if len(peaks) < _MIN_EVENTS or _is_noise(swings, least, greatest):
            continue
        intervals = np.diff(peaks)
        if smoothing > 1 and intervals.mean() < _MIN_INTERVAL:
            continue
        merit = greatest**1.5 / (smoothing * rise_time(own_sign * values, troughs, peaks))
        merit *= min(np.log2(greatest / least), 1.5) ** 2
        if len(peaks) < 10 or (len(peaks) < 30 and intervals.std() > intervals.mean() / 2):
            merit /= 1000  # artefacts, if there is anything else
        yield merit, Plan(own_sign, height, smoothing, smoothing * float(np.median(intervals)))


def plan_for(values: Floats, sign: float | None) -> Plan | None:
    """The best plan at any smoothing; None if nothing stands out from the noise."""
    candidates, smoothing = list(_candidates(values, 1, sign)), 1
    while len(values) >= _SMOOTHING_FACTOR * _MIN_SAMPLES:
        whole = len(values) // _SMOOTHING_FACTOR * _SMOOTHING_FACTOR
        values = values[:whole].reshape(-1, _SMOOTHING_FACTOR).mean(axis=1)
        smoothing *= _SMOOTHING_FACTOR
        candidates += _candidates(values, smoothing, sign)
    return max(candidates)[1] if candidates else None
