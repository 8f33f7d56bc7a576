"""What the mean of many cells does, beside what their own noise would make it do."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.engines.series import Filtered, Series, filtered
from neo_oscinfer.statespace.estimates import estimate_of, normal_quantile
from neo_oscinfer.statespace.levels import RARE_DEVIANCE, WEAK_DEVIANCE
from neo_oscinfer.statespace.model.components import CommonRhythm, Drift, Jitter
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.model.relaxation import coefficients, kept_noise, settled_step
from neo_oscinfer.wirings.all_to_all.standard import fit_model
from neo_oscinfer.wirings.fitted import Pacing

_UNKNOWN = 1e7  # a variance
_SHARED_NOISE = 4.0  # the mean's variance, over what the cells' own noise gives it
_MEAN = Model(CommonRhythm(), Drift(), Jitter())
_BARTLETT_PERIODS = 2  # the deviance at the truth exceeds χ² by about this over their number


class MeanRhythm(NamedTuple):
    """`mean` has one train. `noise` and `jitter` are one cell's variances, and `rate` its pull.

    `blur` is the variance that missing spikes add to the mean's timing error.
    """

    mean: Grid
    n_cells: float
    rate: float
    noise: float
    jitter: float
    blur: float

    @property
    def _unit(self) -> float:
        return self.noise + self.jitter

    def _filtered(self, times: Floats, n_cells: float, rates: Floats, **start: Floats) -> Filtered:
        noises = self.noise / self._unit * kept_noise(rates)
        start = {"first_step": settled_step(rates, noises)} | start
        columns = coefficients(rates, noises, self.jitter / self._unit, **start)
        values = (times - mean_of_finite(times)) * np.sqrt(n_cells / self._unit)
        return filtered(Series(values, self.mean.restarts[None]), columns)

    def apartness(self, times: Floats, n_cells: int) -> float:
        """How much more another group's mean moves against this one than a pull would let it."""
        rates, weight = self.rate * np.geomspace(0.5, 2, 16), 1 / (1 / n_cells + 1 / self.n_cells)
        sums = self._filtered(times - self.mean.times, weight, rates, first_step=np.array(_UNKNOWN))
        return float(sums.squares.min() / max(sums.counts[0] - 1, 1))

    def pacing(self) -> Pacing:
        """Whether the mean strays freely, or a steady clock pulls on it as hard as on the lags."""
        times = self.mean.times - self.mean.period * np.arange(self.mean.n_cycles)
        rates = np.array([0, self.rate])
        sums = self._filtered(times, self.n_cells, rates, free_pace=np.array(_UNKNOWN))
        free, held = (sums.log_variances + sums.squares)[0]
        n_errors = max(sums.counts[0] - len(self.mean.stretches), 1)
        deviance, shares_noise = float(held - free), sums.squares[0, 0] / n_errors >= _SHARED_NOISE
        if shares_noise or -RARE_DEVIANCE <= deviance <= WEAK_DEVIANCE:
            return Pacing("open", deviance)
        return Pacing("free" if deviance > 0 else "clock", deviance)

    @property
    def step_variance(self) -> float:
        """The variance of the mean's period, slow changes aside."""
        return mean_of_finite(self.mean.changes(self.mean.periods, 1) ** 2) / 2

    def noise_estimate(self, level: float) -> Estimate:
        """The variance that each cycle adds to the mean, with any noise that the cells share."""
        n_periods = np.isfinite(self.mean.periods).sum()
        if not self.step_variance > 0:
            return estimate_of((0, 0, np.inf), level)
        jitter = np.sqrt(self.jitter / self.n_cells + self.blur)
        steady = fit_model(self.mean, _MEAN.without(Drift), jitter=jitter)
        drifting = fit_model(self.mean, _MEAN, jitter=jitter)
        # In a few cycles a drift could take the noise's place, so it must show.
        fit = drifting if steady.deviance - drifting.deviance > WEAK_DEVIANCE else steady
        z = normal_quantile(level) * np.sqrt(1 + _BARTLETT_PERIODS / n_periods)
        return estimate_of((fit["noise"], fit.limit("noise", -z), fit.limit("noise", z)), level)
