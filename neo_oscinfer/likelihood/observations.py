"""A grid of cycles as the engines take it: scaled, and sorted by the way that suits each part."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import prev_fast_len
from scipy.linalg import helmert

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer.data.grid import Grid, runs_of
from neo_oscinfer.data.moments import pairs_apart
from neo_oscinfer.likelihood.spectral import N_COLUMNS, bands_of

# From this length on, a run's two ends weigh so little that its spectrum gives the filter's
# estimates to a fraction of a standard error.
MIN_SPECTRAL_CYCLES = 2000
# The joint filter costs N³ a cycle, and a mode on its own next to nothing. Taking a run apart
# loses about a cycle at each end, so it is done only for long runs of many trains.
_MANY_TRAINS, _MIN_SEPARATED_CYCLES = 9, 100


def period_scale(grid: Grid) -> float:
    """The SD of the period from cycle to cycle, which slow drift does not inflate."""
    return float(np.sqrt(pairs_apart(grid, grid.periods, 1).change / 2))


@kernel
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


class Shortcuts(NamedTuple):
    """Long complete runs as spectral `bands`, or as their modes, and the `rest` for the filter.

    Each of `modes` holds a run's mean, times √N, and its N − 1 contrasts, as series × cycles.
    """

    bands: Floats
    modes: list[tuple[Floats, Floats]]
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

    def _rows(self) -> Floats:
        grid = self.grid
        if grid.inputs is not None:
            return grid.lags / self.scale
        rows = np.subtract(grid.times, grid.delays[:, None], order="C")
        _straighten(rows, np.require(grid.stretches, requirements=["C", "W"]), self.scale)
        return rows

    def _fresh(self, restarts: Flags) -> Flags:
        return restarts if self.fresh_lags else self.grid.follows_cut

    def whole(self) -> Standardised:
        grid, times = self.grid, np.ascontiguousarray(self._rows().T)
        inputs = np.empty(0) if grid.inputs is None else grid.drive_steps / self.scale
        return Standardised(times, inputs, grid.restarts, self._fresh(grid.restarts))

    @cached_property
    def shortcuts(self) -> Shortcuts:
        grid, bands, modes = self.grid, [np.empty((0, N_COLUMNS))], []
        times = self._rows()
        is_left, restarts = np.ones(grid.n_cycles, dtype=bool), np.append(grid.restarts, True)
        runs = runs_of(np.logical_and.reduce(grid.present), grid.restarts)
        for start, stop in runs[runs[:, 1] - runs[:, 0] >= _MIN_SEPARATED_CYCLES]:
            end = start
            while stop - end >= MIN_SPECTRAL_CYCLES and not self.exact:
                length = prev_fast_len(int(stop - end - 1), real=True) + 1
                bands.append(bands_of(times[:, end : end + length]))
                end += length
            if grid.n_trains >= _MANY_TRAINS and stop - end >= _MIN_SEPARATED_CYCLES:
                run, end = times[:, end:stop], stop
                mean = run.sum(axis=0, keepdims=True) / np.sqrt(len(run))
                modes.append((mean, helmert(len(run)) @ run))
            is_left[start:end] = False
            restarts[end] |= end > start
        rest = np.ascontiguousarray(times[:, is_left].T)
        flags = (own[is_left] for own in (restarts[:-1], self._fresh(restarts[:-1])))
        return Shortcuts(np.concatenate(bands), modes, Standardised(rest, np.empty(0), *flags))
