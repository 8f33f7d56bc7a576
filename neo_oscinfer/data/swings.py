"""Take regular swings of the tempo, such as those of breathing, out of a series of periods.

A swing is a narrow line in their spectrum. No model of the noise has a place for one, and each
would bend its other terms to it.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.optimize import minimize_scalar

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.quantiles import median
from neo_oscinfer.data.grid import Grid, row_means

_MOST_SWINGS, _FEWEST_PERIODS, _PADDING = 6, 50, 4
_SIDE = 20  # independent frequencies on either side of a line, at most, which show its background
_FEWEST_BESIDE = 4  # likewise, at least; a slower swing is a drift
_GLANCE = 4096  # cycles; a swing that matters shows in so many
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
        background = max(map(median, sides)) / np.log(2)
        found.append((powers[peak] / max(background, np.finfo(float).tiny), peak))
    height, peak = max(found, default=(0.0, 0))
    return peak / size if height > np.log(len(values)) + _BEYOND_CHANCE else None


def _sinusoid(values: Floats, cycles: Integers, rough: float) -> Floats:
    """That which fits best near this frequency, in every cycle up to the last."""

    def waves(frequency: float, at: Integers) -> Floats:
        angles = 2 * np.pi * frequency * at
        return np.column_stack([np.sin(angles), np.cos(angles)])

    def misfit(frequency: float) -> float:
        design = waves(frequency, cycles)
        return float(np.var(values - design @ np.linalg.lstsq(design, values)[0]))

    width = 0.5 / cycles[-1]
    bounds, options = (rough - width, rough + width), {"xatol": width / 500}
    best = minimize_scalar(misfit, bounds=bounds, options=options).x
    return waves(best, np.arange(cycles[-1] + 1)) @ np.linalg.lstsq(waves(best, cycles), values)[0]


def _swing_of(periods: Floats, cycles: Integers) -> Floats | None:
    """The sum of all clear lines, in every cycle up to the last of these. None if there is none."""
    swing = None
    for _ in range(_MOST_SWINGS if len(periods) >= _FEWEST_PERIODS else 0):
        rest = periods if swing is None else periods - swing[cycles]
        rest = rest - rest.mean()
        if (rough := _line_in(np.bincount(cycles, rest).astype(float))) is None:
            break
        swing = _sinusoid(rest, cycles, rough) + (0 if swing is None else swing)
    return swing


def without_swings(periods: Floats, cycles: Integers) -> Floats:
    """The periods of these cycles, less every clear line. Without one, they are the same array."""
    swing = _swing_of(periods, cycles)
    return periods if swing is None else periods - swing[cycles]


def _common_swing(grid: Grid) -> Floats | None:
    cycles = np.flatnonzero(np.isfinite(grid.periods).any(axis=0))
    return _swing_of(row_means(grid.periods.T)[cycles, 0], cycles)


def steadied(grid: Grid) -> Grid:
    """The cycles less the swings of their common tempo. Without one, they are the same grid."""
    if grid.n_cycles > _GLANCE and _common_swing(grid.part(0, _GLANCE)) is None:
        return grid
    if (swing := _common_swing(grid)) is None:
        return grid
    shifts = np.pad(swing.cumsum(), (0, grid.n_cycles - len(swing)), "edge")
    return replace(grid, times=grid.times - shifts)
