"""What the mean of many cells does, beside what their own noise would make it do."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.statespace.engines.series import Filtered, Series, filtered
from neo_oscinfer.statespace.model.relaxation import coefficients, kept_noise, settled_step

_UNKNOWN = 1e7  # a variance


class CommonRhythm(NamedTuple):
    """`mean` has one train. `noise` and `jitter` are one cell's variances, and `rate` its pull."""

    mean: Grid
    n_cells: float
    rate: float
    noise: float
    jitter: float

    @property
    def _unit(self) -> float:
        return self.noise + self.jitter

    def _filtered(self, times: Floats, n_cells: float, rates: Floats, **start: Floats) -> Filtered:
        noises = self.noise / self._unit * kept_noise(rates)
        start = {"first_step": settled_step(rates, noises)} | start
        own = coefficients(rates, noises, self.jitter / self._unit, **start)
        values = (times - mean_of_finite(times)) * np.sqrt(n_cells / self._unit)
        return filtered(Series(values, self.mean.restarts[None]), own)

    def apartness(self, times: Floats, n_cells: int) -> float:
        """How much more another group's mean moves against this one than a pull would let it."""
        rates, weight = self.rate * np.geomspace(0.5, 2, 16), 1 / (1 / n_cells + 1 / self.n_cells)
        sums = self._filtered(times - self.mean.times, weight, rates, first_step=np.array(_UNKNOWN))
        return float(sums.squares.min() / max(sums.counts[0] - 1, 1))

    def freedom(self) -> tuple[float, float]:
        """The deviance by which a free rhythm beats one that a steady clock pulls on.

        And how much the rhythm varies, over what the cells' own noise explains.
        """
        times = self.mean.times - self.mean.period * np.arange(self.mean.n_cycles)
        rates = np.array([0, self.rate])
        sums = self._filtered(times, self.n_cells, rates, free_pace=np.array(_UNKNOWN))
        free, held = (sums.log_variances + sums.squares)[0]
        n_errors = max(sums.counts[0] - len(self.mean.stretches), 1)
        return float(held - free), float(sums.squares[0, 0] / n_errors)

    def dominance(self) -> float:
        """The rhythm's own variance in a cycle, slow changes aside, over one cell's noise."""
        changes = self.mean.changes(self.mean.periods, 1)
        return mean_of_finite(changes**2) / 2 / self.noise
