"""Recognise, from the values alone, the step to which spike times were rounded."""

import numpy as np

from neo_oscinfer._support.arrays import Floats

_SAMPLE = 2000
_MIN_SPIKES = 20
# Single precision may have been applied to seconds, milliseconds or microseconds.
_FLOAT32_SCALES = (1.0, 1e3, 1e6)


def resolution_of(times: Floats, period: float) -> float:
    """The frame or sample step, or the RMS step of single precision; 0 if there is neither."""
    if len(times) < _MIN_SPIKES:
        return 0.0
    return max(_frame_step(np.diff(times[:_SAMPLE]), period), _float32_step(times))


def _float32_step(times: Floats) -> float:
    sample = times[:: max(len(times) // _SAMPLE, 1)]
    for scale in _FLOAT32_SCALES:
        scaled = sample * scale
        if np.abs(scaled).max() > np.finfo(np.float32).max:
            break
        single = scaled.astype(np.float32)
        if (np.abs(single - scaled) <= 1e-14 * np.abs(scaled)).all():
            return float(np.sqrt(np.mean(np.spacing(single).astype(float) ** 2))) / scale
    return 0.0


def _frame_step(intervals: Floats, period: float) -> float:
    """Rounded intervals form clusters a step apart. Try the coarsest clustering first.

    The clusters have a width where frame times were themselves saved with few decimals.
    """
    single = np.sort(intervals[np.abs(intervals / period - 1) < 0.5])
    if len(single) < _MIN_SPIKES // 2:
        return 0.0
    gaps = np.diff(single)
    cut, finest = gaps.max() / 2, max(single.std() / 100, 1e-9 * period)
    while cut > finest:
        starts = np.append(0, np.flatnonzero(gaps > cut) + 1)
        centres = np.add.reduceat(single, starts) / np.diff(starts, append=len(single))
        step = _verified(np.diff(centres).min(), single, intervals[intervals < 3.5 * period])
        if 0 < step < period / 2.5:
            return step
        cut /= 3
    return 0.0


def _verified(guess: float, single: Floats, intervals: Floats) -> float:
    """The refined step if the times stay on its grid, else 0. Alternans would wander off it."""
    step = single.sum() / np.rint(single / guess).sum()
    frames = np.rint(intervals / step)
    step = intervals.sum() / frames.sum()
    return float(step) if np.ptp(np.cumsum(intervals - frames * step)) < 0.45 * step else 0.0
