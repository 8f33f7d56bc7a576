"""A grid of cycles as the engines take it: scaled, and sorted by the way that suits each part."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import prev_fast_len

from neo_oscinfer._support.arrays import Flags, Floats, Integers, for_kernels
from neo_oscinfer._support.compiled import bare_kernel
from neo_oscinfer.data.deviations import split_common
from neo_oscinfer.data.grid import Grid, runs_of
from neo_oscinfer.data.moments import pairs_apart
from neo_oscinfer.statespace.engines.spectral import N_COLUMNS, bands_of

# From this length on, a run's two ends weigh so little that its spectrum gives the filter's
# estimates to a fraction of a standard error.
MIN_SPECTRAL_CYCLES = 2000
# The joint filter costs N³ a cycle, and the trains one by one N. That is exact without missing
# spikes and close with a few, so it is done from the first number on, and always from the second.
_MANY_TRAINS, _FEW_MISSING, _TOO_MANY_TRAINS = 9, 0.15, 17


def period_scale(grid: Grid) -> float:
    """The SD of the period from cycle to cycle, which slow drift does not inflate."""
    return float(np.sqrt(pairs_apart(grid, grid.periods, 1).change / 2))


@bare_kernel
def _straighten(rows: Floats, stretches: Integers, scale: float) -> None:
    """Take from each stretch the line through its earliest spike and its latest."""
    for stretch in range(len(stretches)):
        cycles = range(stretches[stretch, 0], stretches[stretch, 1])
        first, last, begin, end = np.inf, -np.inf, 0, 0
        for row in rows:
            for cycle in cycles:
                if row[cycle] < first:
                    first, begin = row[cycle], cycle
                if row[cycle] > last:
                    last, end = row[cycle], cycle
        slope = (last - first) / max(end - begin, 1)
        for row in rows:
            for cycle in cycles:
                row[cycle] = (row[cycle] - first - slope * (cycle - begin)) / scale


class Standardised(NamedTuple):
    """`times` is cycles × trains. `inputs` has a value a cycle, or is empty.

    At the `restarts` that are `fresh`, nothing is assumed of the lags.
    """

    times: Floats
    inputs: Floats
    restarts: Flags
    fresh: Flags


class Separated(NamedTuple):
    """Many trains as series of their own: √N times their `mean`, and each one's deviation.

    `contrasts` is trains × cycles × 1, scaled to vary as a contrast of unit length does. The
    missing spikes add the variance `blur` to the mean's timing error.
    """

    mean: Standardised
    contrasts: Floats
    blur: float


def separated(joint: Standardised) -> Separated:
    n_trains = joint.times.shape[1]
    common, deviations, error = split_common(joint.times.T, joint.restarts)
    mean = joint._replace(
        times=common[:, None] * n_trains**0.5, inputs=joint.inputs * n_trains**0.5
    )
    contrasts = np.multiply(deviations[..., None], (1 - 1 / n_trains) ** -0.5, order="C")
    return Separated(mean, contrasts, n_trains * error)


class Shortcuts(NamedTuple):
    """Long complete runs as spectral `bands`, and the `rest` for the filter."""

    bands: Floats
    rest: Standardised


class Observations:
    """Times are in units of `scale`, less what every model leaves free: origin, period, delays.

    Followers of a drive are given by their lags behind it. With `exact`, no spectrum stands in for
    the filter. The lags just after a cut say nothing of the parameters, since what caused the cut
    chose them; with `fresh_lags`, nor do those at the start of a trial.
    """

    def __init__(
        self, grid: Grid, scale: float, *, exact: bool = False, fresh_lags: bool = False
    ) -> None:
        self.grid, self.scale, self.exact, self.fresh_lags = grid, scale, exact, fresh_lags
        self.longest = int(np.diff(grid.stretches).max())

    def part(self, start: int, stop: int) -> "Observations":
        """The cycles from `start` to before `stop`."""
        return Observations(self.grid.part(start, stop), self.scale)

    def _rows(self) -> Floats:
        grid = self.grid
        if grid.inputs is not None:
            return grid.lags / self.scale
        rows = np.subtract(grid.times, grid.delays[:, None], order="C")
        _straighten(rows, for_kernels(grid.stretches), self.scale)
        return rows

    def _fresh(self, restarts: Flags) -> Flags:
        return restarts if self.fresh_lags else self.grid.follows_cut

    @cached_property
    def are_many(self) -> bool:
        """Whether the filter is to take the trains one by one."""
        grid = self.grid
        if not _MANY_TRAINS <= grid.n_trains < _TOO_MANY_TRAINS:
            return grid.n_trains >= _TOO_MANY_TRAINS
        return bool(grid.present.mean() >= 1 - _FEW_MISSING)

    def whole(self) -> Standardised:
        grid, times = self.grid, np.ascontiguousarray(self._rows().T)
        inputs = np.empty(0) if grid.inputs is None else grid.drive_steps / self.scale
        return Standardised(times, inputs, grid.restarts, self._fresh(grid.restarts))

    @cached_property
    def shortcuts(self) -> Shortcuts:
        grid, bands = self.grid, [np.empty((0, N_COLUMNS))]
        # Only the filter follows an input, and a spectrum would blur a steady clock.
        if grid.inputs is not None or self.exact or self.longest < MIN_SPECTRAL_CYCLES:
            return Shortcuts(bands[0], self.whole())
        times = self._rows()
        is_left, restarts = np.ones(grid.n_cycles, dtype=bool), np.append(grid.restarts, True)
        runs = runs_of(np.logical_and.reduce(grid.present), grid.restarts)
        for start, stop in runs[runs[:, 1] - runs[:, 0] >= MIN_SPECTRAL_CYCLES]:
            end = start
            while stop - end >= MIN_SPECTRAL_CYCLES:
                length = prev_fast_len(int(stop - end - 1), real=True) + 1
                bands.append(bands_of(times[:, end : end + length]))
                end += length
            is_left[start:end] = False
            restarts[end] |= end > start
        rest = np.ascontiguousarray(times[:, is_left].T)
        flags = (marks[is_left] for marks in (restarts[:-1], self._fresh(restarts[:-1])))
        return Shortcuts(np.concatenate(bands), Standardised(rest, np.empty(0), *flags))

    @cached_property
    def separated_rest(self) -> Separated:
        return separated(self.shortcuts.rest)
