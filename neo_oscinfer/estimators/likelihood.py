"""The likelihood of a recording under the state-space model, as a function to minimise."""

from typing import NamedTuple

import numpy as np
from scipy.fft import prev_fast_len

from neo_oscinfer._arrays import Floats
from neo_oscinfer._compiled import kernel
from neo_oscinfer._grid import Grid, mean_of_finite, runs_of
from neo_oscinfer._lanes import WIDTH
from neo_oscinfer.estimators.kalman import DEVIANCE, GRADIENT, N_SUMS, add_filtered
from neo_oscinfer.estimators.parameters import DRIFT, N_PARAMETERS, NOISE, RHO
from neo_oscinfer.estimators.spectrum import N_COLUMNS, add_spectral, bands_of

# From this length on, the ends of a run weigh too little to matter in its spectrum.
MIN_SPECTRAL_CYCLES = 2000

_NUDGE = 1e-5
_UNWANTED = np.empty((0, 0))


class Point(NamedTuple):
    """The deviance (−2 log likelihood) and its derivatives at some parameters."""

    parameters: Floats
    deviance: float
    gradient: Floats
    curvature: Floats


def period_scale(grid: Grid) -> float:
    """The SD of the period from cycle to cycle, which slow drift does not inflate."""
    changes = grid.periods - grid.earlier(grid.periods, 1)
    return float(np.sqrt(mean_of_finite(changes**2) / 2))


def _standardised(grid: Grid, scale: float) -> Floats:
    """Remove what the model leaves free anyway (origin, period, delays), to keep precision."""
    times = grid.times - grid.delays[:, None]
    starts, lengths = grid.stretches[:, 0], np.diff(grid.stretches)[:, 0]
    first = np.fmin.reduceat(np.fmin.reduce(times), starts)
    last = np.fmax.reduceat(np.fmax.reduce(times), starts)
    position = np.arange(grid.n_cycles) - np.repeat(starts, lengths)
    slope = (last - first) / np.maximum(lengths - 1, 1)
    return (times - np.repeat(first, lengths) - np.repeat(slope, lengths) * position) / scale


@kernel
def _nudged(parameters: Floats, longest: int) -> tuple[Floats, Floats]:
    """The lanes for the engines, and the step by which each parameter was nudged."""
    lanes = np.empty((N_PARAMETERS, WIDTH))
    steps = np.empty(N_PARAMETERS)
    for p in range(N_PARAMETERS):
        typical = (parameters[NOISE] + 1e-3) * (np.pi / longest) ** 2 if p == DRIFT else 1e-2
        size = parameters[p] - 1.001 if p == RHO else parameters[p] + typical
        steps[p] = _NUDGE * size
        for index in range(WIDTH):
            lanes[p, index] = parameters[p] + (steps[p] if index == p + 1 else 0.0)
    return lanes, steps


class Likelihood:
    """Call it with parameters, whose variances are in units of `scale` squared.

    With `exact`, the Kalman filter does all the work. With `fresh_lags`, the lags at the start
    of a stretch say nothing of the parameters.
    """

    def __init__(
        self, grid: Grid, scale: float, *, exact: bool = False, fresh_lags: bool = False
    ) -> None:
        self.scale, self.n_trains, self._fresh_lags = scale, grid.n_trains, fresh_lags
        self.n_cycles = grid.n_cycles
        self._longest = int(np.diff(grid.stretches).max())
        times = _standardised(grid, scale)
        filtered = np.ones(grid.n_cycles, dtype=bool)
        restarts = np.append(grid.restarts, True)
        bands = [np.empty((0, N_COLUMNS))]
        runs = runs_of(grid.present.all(axis=0) & (not exact), grid.restarts)
        for start, stop in runs[runs[:, 1] - runs[:, 0] >= MIN_SPECTRAL_CYCLES]:
            while stop - start >= MIN_SPECTRAL_CYCLES:
                end = start + prev_fast_len(int(stop - start - 1), real=True) + 1
                bands.append(bands_of(times[:, start:end]))
                filtered[start:end] = False
                restarts[end] = True
                start = end
        self._bands = np.concatenate(bands)
        self._times = np.ascontiguousarray(times[:, filtered].T)
        self._restarts = restarts[:-1][filtered]

    def __call__(self, parameters: Floats) -> Point:
        lanes, steps = _nudged(parameters, self._longest)
        totals = np.zeros((N_SUMS, WIDTH))
        if len(self._times):
            add_filtered(self._times, self._restarts, self._fresh_lags, lanes, totals, _UNWANTED)
        if len(self._bands):
            add_spectral(self._bands, self.n_trains, lanes, totals)
        per_step = totals[:, 1 : N_PARAMETERS + 1] / steps
        curvature = per_step[:N_PARAMETERS] / steps[:, None]
        return Point(parameters, float(totals[DEVIANCE, 0]), per_step[GRADIENT], curvature)

    def innovations(self, parameters: Floats) -> Floats:
        """The standardised prediction errors, trains × cycles, of an `exact` likelihood."""
        lanes, errors = _nudged(parameters, self._longest)[0], np.full(self._times.shape, np.nan)
        totals = np.zeros((N_SUMS, WIDTH))
        add_filtered(self._times, self._restarts, self._fresh_lags, lanes, totals, errors)
        return errors.T
