"""Take regular swings of the tempo, such as those of breathing, out of a series of periods.

A swing is a narrow line in their spectrum. No model of the noise has a place for one, and each
would bend its other terms to it.
"""

from itertools import pairwise

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.optimize import minimize_scalar

from neo_oscinfer._support.arrays import Floats, Integers

_MOST_SWINGS, _FEWEST_PERIODS, _PADDING = 6, 50, 4
_SIDE = 20  # independent frequencies on either side of a line, at most, which show its background
_FEWEST_BESIDE = 4  # likewise, at least; a slower swing is a drift
_BEYOND_CHANCE = 10.0  # a line's power over its background, beyond what the largest of chance has


def _line_in(values: Floats) -> float | None:
    """The frequency of the clearest line, in turns a cycle. None if it may be chance."""
    size = next_fast_len(_PADDING * len(values), real=True)
    powers = np.abs(rfft(values * np.hanning(len(values)), size)) ** 2
    edges = np.unique(np.geomspace(_PADDING * _FEWEST_BESIDE, len(powers), 12).astype(int))
    found = []
    for start, stop in pairwise(edges):
        peak = start + int(powers[start:stop].argmax())
        reach = min(_PADDING * _SIDE, peak)
        sides = powers[peak - reach : peak], powers[peak : peak + reach]
        # The higher side counts, so that a slope is no line. A median is 0.69 of such a mean.
        background = max(map(np.median, sides)) / np.log(2)
        found.append((powers[peak] / max(background, np.finfo(float).tiny), peak))
    height, peak = max(found, default=(0.0, 0))
    return peak / size if height > np.log(len(values)) + _BEYOND_CHANCE else None


def _without_line(values: Floats, cycles: Integers, rough: float) -> Floats:
    """Less the sinusoid that fits best near this frequency."""

    def less(frequency: float) -> Floats:
        angles = 2 * np.pi * frequency * cycles
        waves = np.column_stack([np.sin(angles), np.cos(angles)])
        return values - waves @ np.linalg.lstsq(waves, values)[0]

    width = 0.5 / cycles[-1]
    bounds, options = (rough - width, rough + width), {"xatol": width / 500}
    return less(minimize_scalar(lambda x: less(x).var(), bounds=bounds, options=options).x)


def without_swings(periods: Floats, cycles: Integers) -> Floats:
    """The periods of these cycles, less every clear line. Without one, they are the same array."""
    for _ in range(_MOST_SWINGS if len(periods) >= _FEWEST_PERIODS else 0):
        mean = periods.mean()
        if (rough := _line_in(np.bincount(cycles, periods - mean).astype(float))) is None:
            break
        periods = mean + _without_line(periods - mean, cycles, rough)
    return periods
