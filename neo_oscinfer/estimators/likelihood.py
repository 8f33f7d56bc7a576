"""The likelihood of a recording under the state-space model, as a function to minimise."""

from typing import NamedTuple

import numpy as np
from scipy.fft import prev_fast_len
from scipy.linalg import helmert

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer._support.lanes import WIDTH
from neo_oscinfer.data.grid import Grid, runs_of
from neo_oscinfer.data.moments import pairs_apart
from neo_oscinfer.estimators.kalman import DEVIANCE, GRADIENT, N_SUMS, add_filtered
from neo_oscinfer.estimators.parameters import BEND, DRIFT, KICK, N_PARAMETERS, NOISE, PACED, RHO
from neo_oscinfer.estimators.spectrum import N_COLUMNS, add_spectral, bands_of

# From this length on, the ends of a run weigh too little to matter in its spectrum.
MIN_SPECTRAL_CYCLES = 2000
# The joint filter costs N³. For many trains, complete runs are filtered one series at a time.
_MANY_TRAINS, _MIN_SEPARATED_CYCLES = 9, 100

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
    return float(np.sqrt(pairs_apart(grid, grid.periods, 1).change / 2))


def standardised(grid: Grid, scale: float) -> Floats:
    """Remove what the model leaves free anyway (origin, period, delays), to keep precision."""
    times = np.subtract(grid.times, grid.delays[:, None], order="C")
    _straighten(times, np.require(grid.stretches, requirements=["C", "W"]), scale)
    return times


@kernel
def _straighten(times: Floats, stretches: Integers, scale: float) -> None:
    """Take from each stretch the line through its earliest spike and its latest."""
    for stretch in range(len(stretches)):
        cycles = range(stretches[stretch, 0], stretches[stretch, 1])
        first, last, begin, end = np.inf, -np.inf, 0, 0
        for row in times:
            for cycle in cycles:
                if row[cycle] < first:
                    first, begin = row[cycle], cycle
                if row[cycle] > last:
                    last, end = row[cycle], cycle
        slope = (last - first) / max(end - begin, 1)
        for row in times:
            for cycle in cycles:
                row[cycle] = (row[cycle] - first - slope * (cycle - begin)) / scale


@kernel
def _nudged(parameters: Floats, longest: int) -> tuple[Floats, Floats]:
    """The lanes for the engines, and the step by which each parameter was nudged."""
    lanes = np.empty((N_PARAMETERS, WIDTH))
    steps = np.empty(N_PARAMETERS)
    for p in range(N_PARAMETERS):
        slowest = (np.pi / longest) ** (2 if p == DRIFT else 4)
        typical = (parameters[NOISE] + 1e-3) * slowest if p in (DRIFT, BEND) else 1e-2
        size = parameters[p] - 1.001 if p == RHO else parameters[p] + typical
        steps[p] = _NUDGE * size
        for index in range(WIDTH):
            lanes[p, index] = parameters[p] + (steps[p] if index == p + 1 else 0.0)
    return lanes, steps


def _apart(times: Floats) -> tuple[Floats, Floats]:
    """The mean, times √N, and the N − 1 contrasts: independent where no spike is missing."""
    return times.sum(axis=0, keepdims=True) / np.sqrt(len(times)), helmert(len(times)) @ times


def _lanes_apart(lanes: Floats, n_trains: int) -> tuple[Floats, Floats]:
    """The parameters of the mean and of a contrast, each taken as one train."""
    mean, contrast = lanes.copy(), lanes.copy()
    mean[[NOISE, DRIFT, BEND]] *= n_trains
    mean[KICK] = lanes[PACED]
    contrast[[NOISE, DRIFT, BEND]] = 0
    return mean, contrast


class Likelihood:
    """Call it with parameters, whose variances are in units of `scale` squared.

    With `exact`, no spectrum stands in for the Kalman filter. With `fresh_lags`, the lags at the
    start of a stretch say nothing of the parameters.
    """

    def __init__(
        self, grid: Grid, scale: float, *, exact: bool = False, fresh_lags: bool = False
    ) -> None:
        self.scale, self.n_trains, self.n_cycles = scale, grid.n_trains, grid.n_cycles
        self._fresh_lags, self._longest = fresh_lags, int(np.diff(grid.stretches).max())
        times = standardised(grid, scale)
        filtered = np.ones(grid.n_cycles, dtype=bool)
        restarts = np.append(grid.restarts, True)
        bands = [np.empty((0, N_COLUMNS))]
        self._separated: list[tuple[Floats, Floats]] = []
        runs = runs_of(np.logical_and.reduce(grid.present), grid.restarts)
        for start, stop in runs[runs[:, 1] - runs[:, 0] >= _MIN_SEPARATED_CYCLES]:
            end = start
            while stop - end >= MIN_SPECTRAL_CYCLES and not exact:
                length = prev_fast_len(int(stop - end - 1), real=True) + 1
                bands.append(bands_of(times[:, end : end + length]))
                end += length
            if grid.n_trains >= _MANY_TRAINS and stop - end >= _MIN_SEPARATED_CYCLES:
                self._separated.append(_apart(times[:, end:stop]))
                end = stop
            filtered[start:end] = False
            restarts[end] |= end > start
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
        for parts in self._separated:
            for series, own in zip(parts, _lanes_apart(lanes, self.n_trains), strict=True):
                restarts = np.arange(series.size) % series.shape[1] == 0
                add_filtered(series.reshape(-1, 1), restarts, False, own, totals, _UNWANTED)
        per_step = totals[:, 1 : N_PARAMETERS + 1] / steps
        curvature = per_step[:N_PARAMETERS] / steps[:, None]
        return Point(parameters, float(totals[DEVIANCE, 0]), per_step[GRADIENT], curvature)


def innovations(grid: Grid, scale: float, parameters: Floats) -> Floats:
    """The standardised errors of the filter's predictions, trains × cycles."""
    times = np.ascontiguousarray(standardised(grid, scale).T)
    lanes, errors = _nudged(parameters, grid.n_cycles)[0], np.full(times.shape, np.nan)
    add_filtered(times, grid.restarts, False, lanes, np.zeros((N_SUMS, WIDTH)), errors)
    return errors.T
