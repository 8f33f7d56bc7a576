"""A fitted model, which is asked by name and knows how to try its rivals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isnan
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import tail_factor
from neo_oscinfer.statespace.engines import likelihood_of
from neo_oscinfer.statespace.engines.many_series import ManySeries, SeriesPoint
from neo_oscinfer.statespace.engines.objective import Likelihood, Point
from neo_oscinfer.statespace.engines.observations import Observations
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.optimiser import USUAL, Bounds, minimise
from neo_oscinfer.statespace.profile import curvature_covariance, profile_limit

Start = Mapping[str, float]
_TAIL_SPIKES = 4000  # enough to see tails that matter


def _bounds_of(model: Model, likelihood: Likelihood[Any]) -> Bounds:
    rows = []
    for parameter, unit in zip(likelihood.parameters, likelihood.units, strict=True):
        low, high = parameter.low, parameter.high
        if parameter.name in model.ranges:
            low, high = (end / unit for end in model.ranges[parameter.name])
        rows.append((low, high, parameter.longest_step))
    return Bounds(*np.array(rows).T.copy())


def fit_from(
    model: Model,
    likelihood: Likelihood[Any],
    start: Start | Point,
    tolerance: float = USUAL,
    *,
    rival: float = np.inf,
) -> "Fit":
    """Maximise the likelihood within the model's ranges, from `start` or the parameters' own."""
    bounds = _bounds_of(model, likelihood)
    if not isinstance(start, Point):
        pairs = zip(likelihood.parameters, likelihood.units, strict=True)
        values = [start.get(p.name, p.start * unit) / unit for p, unit in pairs]
        first: Floats | Point = np.array(values)
    else:
        first = start if (bounds.clip(start.values) == start.values).all() else start.values
    return Fit(
        model, likelihood, bounds, *minimise(likelihood, first, bounds, tolerance, rival=rival)
    )


@dataclass(frozen=True)
class Fit:
    """`fit["noise"]` is a parameter, with variances in seconds squared, or a derived quantity.

    `converged` is False if the optimiser gave up short of a minimum. `promised` is the deviance
    that one more step would gain.
    """

    model: Model
    likelihood: Likelihood[Any]
    bounds: Bounds
    best: Point
    converged: bool
    promised: float

    @property
    def grid(self) -> Grid:
        return self.likelihood.observations.grid

    @property
    def scale(self) -> float:
        """The likelihood's unit of time, in seconds: about the SD of a period."""
        return self.likelihood.observations.scale

    @property
    def deviance(self) -> float:
        return self.best.deviance

    @cached_property
    def units(self) -> Floats:
        return np.array(self.likelihood.units)

    @cached_property
    def values(self) -> dict[str, float]:
        scaled = self.best.values * self.units
        return dict(zip(self.likelihood.names, scaled.tolist(), strict=True))

    @property
    def scaled_values(self) -> dict[str, float]:
        """The parameters in the likelihood's units."""
        return dict(zip(self.likelihood.names, self.best.values.tolist(), strict=True))

    def place_of(self, name: str) -> int:
        """In the likelihood's vector, of a parameter or of the one that a quantity derives from."""
        source = self.model.derived[name][0] if name in self.model.derived else name
        return self.likelihood.names.index(source)

    def quantity(self, name: str, scaled: float) -> float:
        """What `name` is where its parameter has this value in the likelihood's units."""
        value = float(scaled * self.units[self.place_of(name)])
        derived = self.model.derived.get(name)
        return derived[1](value) if derived else value

    def __getitem__(self, name: str) -> float:
        if name in self.values:
            return self.values[name]
        return self.quantity(name, self.best.values[self.place_of(name)])

    def range_of(self, name: str) -> tuple[float, float]:
        ends = (self.quantity(name, end[self.place_of(name)]) for end in self.bounds[:2])
        low, high = sorted(ends)
        return low, high

    @property
    def n_free(self) -> int:
        return int(self.bounds.is_free.sum())

    def is_free(self, name: str) -> bool:
        return bool(self.bounds.is_free[self.place_of(name)])

    def refit(
        self,
        model: Model | None = None,
        *,
        on: Grid | Observations | ManySeries | None = None,
        start: Start | None = None,
        tolerance: float = USUAL,
        rival: float = np.inf,
        **options: bool,
    ) -> "Fit":
        """The fit of another model or `on` other data, starting from this fit's values.

        `options` are those of `Observations`.
        """
        model, likelihood = model or self.model, self.likelihood
        observations = likelihood.observations
        if isinstance(on, Observations | ManySeries):
            observations = on
        elif on is not None or options:
            observations = Observations(on or self.grid, self.scale, **options)
        if model.components != self.model.components or observations is not likelihood.observations:
            likelihood = likelihood_of(model, observations)
        is_at_hand = likelihood is self.likelihood and not start
        first = self.best if is_at_hand else {**self.values, **(start or {})}
        return fit_from(model, likelihood, first, tolerance, rival=rival)

    def rival(self, model: Model, start: Start | None = None, tolerance: float = USUAL) -> "Fit":
        """Another model on the same cycles, fitted only as closely as a comparison needs."""
        if model.unknowns != self.model.unknowns:
            raise ValueError("A rival must leave the same states unknown, such as the delays.")
        return self.refit(model, start=start, tolerance=tolerance, rival=self.deviance)

    def deviance_of(
        self, model: Model, start: Start | None = None, tolerance: float = USUAL
    ) -> float:
        """How much worse a rival model's best fit is: twice the log of the likelihood ratio."""
        return self.rival(model, start, tolerance).deviance - self.deviance

    def score_test(self, model: Model, **values: float) -> float:
        """The deviance that a larger model would gain, judged by its slope here.

        It costs one pass over the data. The new parameters that are named keep their `values`.
        """
        promised = self.refit(model.holding(**values), tolerance=np.inf).promised
        return 0.0 if isnan(promised) else promised

    def limit(self, name: str, z: float) -> float:
        """Where the root of the excess deviance reaches |z|: below the best value if z < 0."""
        place = self.place_of(name)
        low, high = (self.quantity(name, end[place]) for end in self.bounds[:2])
        limit, _ = profile_limit(
            self.likelihood, self.best, self.bounds, place, z if low < high else -z
        )
        return self.quantity(name, limit)

    def covariance(self, *names: str) -> Floats:
        """That of some parameters' errors, as the curvature suggests; infinite if it is flat."""
        places = list(map(self.place_of, names))
        covariance = curvature_covariance(self.best, self.bounds, places)[np.ix_(places, places)]
        return covariance * np.outer(self.units[places], self.units[places])

    def correlation(self, first: str, second: str) -> float:
        """That of two parameters' errors; 0 if the curvature is flat."""
        (of_first, both), (_, of_second) = self.covariance(first, second)
        if not 0 < of_first * of_second < np.inf:
            return 0.0
        return float(np.clip(both / np.sqrt(of_first * of_second), -1, 1))

    def overdispersion(self, name: str) -> float:
        """By what factor many series disagree about a parameter more than the model expects."""
        assert isinstance(self.best, SeriesPoint), "only the series have scores of their own"
        place, scores = self.place_of(name), self.best.scores
        covariances = curvature_covariance(self.best, self.bounds, [place])[place]
        if not 0 < covariances[place] < np.inf:
            return 1.0
        scatter = np.sum(((scores - scores.mean(axis=0)) @ covariances / 2) ** 2)
        return max(float(scatter / covariances[place]), 1.0)

    def innovations(self, on: Grid | None = None) -> Floats:
        """The standardised errors of the model's predictions: trains × cycles."""
        likelihood = self.likelihood
        if on is not None and on is not self.grid:
            likelihood = likelihood_of(self.model, Observations(on, self.scale))
        return likelihood.innovations(self.best.values)

    @cached_property
    def tail_factor(self) -> float:
        """By how much heavy tails enlarge a variance's standard error; 1 unless they are clear."""
        most = max(_TAIL_SPIKES // self.grid.n_trains, 100)
        return tail_factor(self.innovations(self.grid.part(0, most)), clearness=4.0)

    def span_variances(self, orders: object, **changes: float) -> Floats:
        """The model's V_m, in seconds squared, with some parameters changed."""
        values = self.values | {name: changes[name] for name in changes.keys() & self.values}
        return self.model.span_variances(values, self.grid.n_trains, orders)

    @cached_property
    def without_memory(self) -> "Fit":
        """The rival whose lags are mere timing error."""
        # Other terms must take over the lags' variance, or the data look impossible at the start.
        # From a noise that is too large, each step would overshoot to zero.
        half = self["lag_noise"] / 2
        start = {"noise": max(self["noise"] - half, half), "jitter": self["jitter"] + 2 * half}
        return self.rival(self.model.holding(lag_noise=0), start)

    @property
    def memory_evidence(self) -> float:
        """The deviance gained by lags that outlast their cycle."""
        return max(self.without_memory.deviance - self.deviance, 0.0)


def best_of(fits: Iterable[Fit]) -> Fit:
    """The fit with the least deviance."""
    return min(fits, key=lambda fit: np.inf if isnan(fit.deviance) else fit.deviance)
