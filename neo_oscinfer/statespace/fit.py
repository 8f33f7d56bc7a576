"""A fitted model, which is asked by name and knows how to try its rivals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.engines import likelihood_of
from neo_oscinfer.statespace.engines.objective import Likelihood, Point
from neo_oscinfer.statespace.engines.observations import Observations
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.optimiser import USUAL, Bounds, minimise, predicted_minimum
from neo_oscinfer.statespace.profile import curvature_covariance, profile_limit

Start = Mapping[str, float]


def _units(likelihood: Likelihood) -> Floats:
    """What each parameter's scaled value is multiplied by, to be in seconds squared or a number."""
    variance = likelihood.observations.scale**2
    return np.array([variance if own.is_variance else 1.0 for own in likelihood.parameters])


def fit_from(
    model: Model,
    likelihood: Likelihood,
    start: Start,
    tolerance: float = USUAL,
    *,
    rival: float = np.inf,
) -> "Fit":
    """Maximise the likelihood within the model's ranges, from `start` or the parameters' own."""
    units, rows = _units(likelihood), []
    for own, unit in zip(likelihood.parameters, units.tolist(), strict=True):
        low, high = [x / unit for x in model.ranges.get(own.name, ())] or (own.low, own.high)
        value = start.get(own.name, own.start * unit) / unit
        rows.append((value, low, high, own.longest_step))
    values, *limits = np.array(rows).T.copy()
    bounds = Bounds(*limits)
    return Fit(
        model, likelihood, bounds, *minimise(likelihood, values, bounds, tolerance, rival=rival)
    )


@dataclass(frozen=True)
class Fit:
    """`fit["noise"]` is a parameter, with variances in seconds squared, or a derived quantity.

    `converged` is False if the optimiser gave up short of a minimum.
    """

    model: Model
    likelihood: Likelihood
    bounds: Bounds
    best: Point
    converged: bool

    @property
    def grid(self) -> Grid:
        return self.likelihood.observations.grid

    @property
    def scale(self) -> float:
        """The SD of the period, in seconds, which is the likelihood's unit of time."""
        return self.likelihood.observations.scale

    @property
    def deviance(self) -> float:
        return self.best.deviance

    @cached_property
    def units(self) -> Floats:
        return _units(self.likelihood)

    @cached_property
    def values(self) -> dict[str, float]:
        scaled = self.best.values * self.units
        return dict(zip(self.likelihood.names, scaled.tolist(), strict=True))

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
        ends = (self.quantity(name, own[self.place_of(name)]) for own in self.bounds[:2])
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
        on: Grid | None = None,
        start: Start | None = None,
        tolerance: float = USUAL,
        rival: float = np.inf,
        **options: bool,
    ) -> "Fit":
        """Another model, other cycles, or other `Observations`, starting from this fit's values."""
        model, likelihood = model or self.model, self.likelihood
        observations = likelihood.observations
        if on is not None or options:
            observations = Observations(self.grid if on is None else on, self.scale, **options)
        if (model.components, observations) != (self.model.components, likelihood.observations):
            likelihood = likelihood_of(model, observations)
        return fit_from(model, likelihood, {**self.values, **(start or {})}, tolerance, rival=rival)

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

    def promised_gain(self, model: Model, **values: float) -> float:
        """The deviance that a larger model would gain, from its slope here: the score test.

        It costs one pass over the data. The new parameters that are named keep their `values`.
        """
        near = self.refit(model.holding(**values), tolerance=np.inf)
        step = predicted_minimum(near.best, near.bounds) - near.best.values
        return float(np.nan_to_num(-near.best.gradient @ step / 2))

    def limit(self, name: str, z: float) -> float:
        """Where the root of the excess deviance reaches |z|: below the best value if z < 0."""
        place = self.place_of(name)
        low, high = (self.quantity(name, own[place]) for own in self.bounds[:2])
        limit, _ = profile_limit(
            self.likelihood, self.best, self.bounds, place, z if low < high else -z
        )
        return self.quantity(name, limit)

    def correlation(self, first: str, second: str) -> float:
        """That of two parameters' errors, as the curvature suggests; 0 if it is flat."""
        places = [self.place_of(first), self.place_of(second)]
        (of_first, both), (_, of_second) = curvature_covariance(self.best, self.bounds, places)
        if not 0 < of_first * of_second < np.inf:
            return 0.0
        return float(np.clip(both / np.sqrt(of_first * of_second), -1, 1))

    def innovations(self, on: Grid | None = None) -> Floats:
        """The standardised errors of the model's predictions: trains × cycles."""
        likelihood = self.likelihood
        if on is not None:
            likelihood = likelihood_of(self.model, Observations(on, self.scale))
        return likelihood.innovations(self.best.values)

    def span_variances(self, orders: object, **changes: float) -> Floats:
        """The model's V_m, in seconds squared, with some parameters changed."""
        values = self.values | {name: own for name, own in changes.items() if name in self.values}
        return self.model.span_variances(values, self.grid.n_trains, orders)

    @cached_property
    def memory_evidence(self) -> float:
        """The deviance gained by lags that outlast their cycle, over none but timing error."""
        # Other terms must take over the lags' variance, or the data look impossible at the start.
        start = {name: self[name] + self["lag_noise"] for name in ("noise", "jitter")}
        return max(self.deviance_of(self.model.holding(lag_noise=0), start), 0.0)
