"""What the fits of many independent series share: a population's cells, and a tissue's modes."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.alignment.lengths import has_enough_spikes
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.engines import likelihood_of
from neo_oscinfer.statespace.engines.many_series import ManySeries
from neo_oscinfer.statespace.estimates import estimate_of, normal_quantile
from neo_oscinfer.statespace.fit import Fit, best_of, fit_from
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.model.relaxation import SERIES_WANDER, SeriesTerm, series_variance
from neo_oscinfer.wirings.base import CannotFit
from neo_oscinfer.wirings.fitted import Bend, Fitted, Options, Rival
from neo_oscinfer.wirings.mean_rhythm import MeanRhythm
from neo_oscinfer.wirings.reach import Estimates

WANDER_SHOWS, WANDER_HINTED = 7.0, 3.0  # deviances
BENT_PULL = 0.87  # of the pull on small lags; a mean pull that is less is not linear
# Starts with a short memory and with a long one.
WANDER_STARTS = ({"wander": 0.04, "wander_memory": 0.7}, {"wander": 0.2, "wander_memory": 0.95})
_JITTER = SeriesTerm(series_variance("jitter", 0.1))


def require_enough_spikes(grid: Grid) -> None:
    if not has_enough_spikes(grid):
        raise CannotFit("length", "Too few cycles. Record more cells, or for longer.")


def scale_of(grid: Grid, lags: Floats) -> float:
    """About the SD of a lag's change in a cycle. Raises `CannotFit` if the lags never change."""
    scale = 1.25 * mean_of_finite(np.abs(grid.changes(lags, 1)))
    if not scale > 1e-9 * grid.period:
        raise CannotFit(
            "length",
            "The cells' lags never change, and the method reads the coupling from such changes. "
            "The beat may be conducted faster than these times can show. Check that they have all "
            "their digits.",
        )
    return scale


def first_guess(term: SeriesTerm, series: ManySeries, resolution: float, options: Options) -> Fit:
    """The model with a timing error, at its starting values.

    That error is the user's, or else no less than rounding makes.
    """
    model = Model(term, _JITTER)
    if options.jitter is None:
        model = model.bounded(jitter=(resolution**2 / 12, np.inf))
    else:
        model = model.holding(jitter=options.jitter**2)
    return fit_from(model, likelihood_of(model, series), {}, tolerance=np.inf)


def restart(fit: Fit, model: Model | None = None, *, rival: float = np.inf, **start: float) -> Fit:
    """A refit from these values, which are in the likelihood's units."""
    model = model or fit.model
    variances = {parameter.name for parameter in model.parameters if parameter.is_variance}
    start = {name: x * fit.scale**2 if name in variances else x for name, x in start.items()}
    return fit.refit(model, start=start, rival=rival)


def with_wander(fit: Fit, rival: float = np.inf) -> Fit:
    """The best fit in which the cells' own periods wander too."""
    model = fit.model.including(SERIES_WANDER)
    return best_of(restart(fit, model, rival=rival, **start) for start in WANDER_STARTS)


def limit_of(fit: Fit, name: str, z: float) -> float:
    """An end of the profile interval. One that reaches the end of the range is 0 or infinite."""
    limit, (lowest, highest) = fit.limit(name, z), fit.range_of(name)
    if z > 0:
        return np.inf if limit >= highest else limit
    return 0.0 if limit <= lowest else limit


def interval_of(fit: Fit, name: str, level: float, widening: float = 1.0) -> Floats:
    """A value and its profile interval, whose threshold is multiplied by `widening`."""
    z = normal_quantile(level) * np.sqrt(widening)
    return np.array([fit[name], limit_of(fit, name, -z), limit_of(fit, name, z)])


def sinusoidal_bend(mean_pull: float) -> Bend:
    """The bend of a pull of which this share is left, on average, at the lags that occurred."""
    return Bend(1 / max(mean_pull, 0.01) - 1)


class SeriesFitted(Fitted):
    """The series are the cells' lags, so the common rhythm is fitted apart from them."""

    # What turns a fitted variance into the cells' mean one.
    variance_scale: float = 1.0

    @property
    @abstractmethod
    def rhythm(self) -> MeanRhythm: ...

    @property
    @abstractmethod
    def cell_noise(self) -> Estimate: ...

    @property
    def jitter_sd(self) -> float:
        return float(np.sqrt(self.fit["jitter"] * self.variance_scale))

    @cached_property
    def with_free_jitter(self) -> Rival | None:
        if self.fit.is_free("jitter"):
            return None
        return self.rival(self.fit.refit(self.fit.model.bounded(jitter=(0.0, np.inf))))

    def _sd_of(self, name: str, widening: float = 1.0) -> Estimate:
        variances = interval_of(self.fit, name, self.options.level, widening)
        return estimate_of(np.sqrt(self.variance_scale * variances), self.options.level)

    def details(self) -> Estimates:
        estimates = {"cell_noise": self.cell_noise}
        if self.fit.is_free("jitter"):
            estimates["jitter"] = self._sd_of("jitter", self.widening)
        if "wander" in self.fit.values:
            estimates["wander"] = self._sd_of("wander")
        return estimates
