"""Take regular swings of the tempo, such as those of breathing, out of a series of periods.

A swing is a narrow line in their spectrum. No model of the noise has a place for one, and each
would bend its other terms to it.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.optimize import minimize_scalar

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.quantiles import median
from neo_oscinfer.data.grid import Grid, mean_of_finite, row_means

_MOST_SWINGS, _FEWEST_PERIODS, _PADDING = 6, 50, 4
_SIDE = 20  # independent frequencies on either side of a line, at most, which show its background
_FEWEST_BESIDE = 4  # likewise, at least; a slower swing is a drift
_MOST_HARMONICS, _PERIODS_A_HARMONIC = 40, 25
_CLEAR_HARMONIC = 9.2  # a deviance, which chance gives once in 100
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


class _Clock(NamedTuple):
    """What a swing keeps time with, in cycles: for the `common` rhythm, and for `each` spike.

    Harmonics are sought up to the `highest` frequency.
    """

    common: Floats
    each: Floats
    highest: float = np.inf


def _waves(frequency: float, moments: Floats) -> Floats:
    angles = 2 * np.pi * frequency * moments
    return np.stack([np.sin(angles), np.cos(angles)], axis=-1)


def _swing_near(rough: float, periods: Floats, clock: _Clock) -> tuple[Floats, Floats]:
    """The periods less the best swing of about this frequency, and how far it shifts each spike."""
    is_known = np.isfinite(periods)
    rest, shifts = periods[is_known] - periods[is_known].mean(), np.zeros(clock.each.shape)

    def fitted(frequency: float) -> tuple[Floats, Floats]:
        steps = np.diff(_waves(frequency, clock.common), axis=0)[is_known[1:]]
        sizes = np.linalg.lstsq(steps, rest)[0]
        return rest - steps @ sizes, sizes

    width = 0.5 / len(periods)
    bounds, options = (rough - width, rough + width), {"xatol": width / 500}
    lowest = minimize_scalar(lambda x: fitted(x)[0].var(), bounds=bounds, options=options).x
    most = min(clock.highest / lowest, len(rest) / _PERIODS_A_HARMONIC, _MOST_HARMONICS)
    for harmonic in range(1, max(int(most), 1) + 1):
        less, sizes = fitted(harmonic * lowest)
        if harmonic == 1 or len(rest) * (rest.var() - less.var()) > _CLEAR_HARMONIC * less.var():
            rest = less
            shifts += _waves(harmonic * lowest, clock.each) @ sizes
    left = np.full(len(periods), np.nan)
    left[is_known] = rest
    return left, shifts


def _shifts(periods: Floats, *clocks: _Clock) -> Floats | None:
    """By all clear swings, or None. Each period leads up to its cycle, so the first is NaN."""
    total = None
    for _ in range(_MOST_SWINGS if np.isfinite(periods).sum() >= _FEWEST_PERIODS else 0):
        changes = np.where(np.isnan(periods), 0.0, periods - mean_of_finite(periods))
        if (rough := _line_in(changes)) is None:
            break
        fits = (_swing_near(rough, periods, clock) for clock in clocks)
        periods, shifts = min(fits, key=lambda fit: np.nanvar(fit[0]))
        total = shifts if total is None else total + shifts
    return total


def _by_count(n_cycles: int) -> _Clock:
    cycles = np.arange(n_cycles, dtype=float)
    return _Clock(cycles, cycles)


def without_swings(periods: Floats, cycles: Integers) -> Floats:
    """The periods of these cycles, less every clear swing. Without one, they are the same array."""
    in_place = np.full(cycles.max(initial=0) + 2, np.nan)
    in_place[cycles + 1] = periods
    shifts = _shifts(in_place, _by_count(len(in_place)))
    return periods if shifts is None else periods - np.diff(shifts)[cycles]


def _shifts_in(grid: Grid) -> Floats | None:
    """A swing may repeat after so many beats, as a bar of music does, or after so much time."""
    periods = np.where(np.isnan(grid.periods).all(axis=0), np.nan, row_means(grid.periods.T)[:, 0])
    times = grid.times / grid.period
    common = row_means(times.T - grid.delays / grid.period)[:, 0]
    return _shifts(periods, _by_count(grid.n_cycles), _Clock(common, times, highest=0.5))


def steadied(grid: Grid) -> Grid:
    """The cycles less the swings of their common tempo. Without one, they are the same grid.

    A swing may begin anew in each stretch, so these are taken one by one if they are long enough.
    """
    if grid.n_cycles > _GLANCE and steadied(glance := grid.part(0, _GLANCE)) is glance:
        return grid
    is_long = np.diff(grid.stretches)[:, 0] > _FEWEST_PERIODS
    are_long = is_long.repeat(np.diff(grid.stretches)[:, 0]).mean() > 0.5
    times = grid.times
    for start, stop in grid.stretches[is_long] if are_long else [(0, grid.n_cycles)]:
        if (shifts := _shifts_in(grid.part(start, stop))) is not None:
            times = times.copy() if times is grid.times else times
            times[:, start:stop] -= shifts
    return grid if times is grid.times else replace(grid, times=times)
