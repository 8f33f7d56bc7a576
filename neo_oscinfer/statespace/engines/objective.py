"""What every engine gives: the deviance and its derivatives at some values of the parameters."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.model.terms import Parameter

# The relative step of a forward difference. It balances the difference's own error against the
# rounding that a diffuse prior leaves in the filter.
_NUDGE = 1e-5
# In longer stretches, that rounding would hide the slope in a drift, unless its step grows too.
_LONG, _MOST_WIDENING = 5000, 1000


class Scaled(Protocol):
    """Observations whose times are in units of `scale` seconds."""

    scale: float


Data = TypeVar("Data", bound=Scaled)


class Point:
    """`curvature` is the deviance's expected second derivative: twice the Fisher information."""

    def __init__(
        self, values: Floats, deviance: float, gradient: Floats, curvature: Callable[[], Floats]
    ) -> None:
        self.values, self.deviance, self.gradient = values, deviance, gradient
        self._curvature = curvature

    @cached_property
    def curvature(self) -> Floats:
        return self._curvature()

    def moved_to(self, values: Floats) -> "Point":
        """Another point, as the local quadratic model foresees it."""
        step = values - self.values
        bend = self.curvature @ step
        deviance = self.deviance + float((self.gradient + bend / 2) @ step)
        return Point(values, deviance, self.gradient + bend, lambda: self.curvature)


class Likelihood(Generic[Data]):
    """Call it with a value for each of its `names`. Variances are in units of the scale squared.

    `longest` is the number of cycles over which the model's running sums act.
    """

    def __init__(self, model: Model, observations: Data, longest: int = 1) -> None:
        self.model, self.observations = model, observations
        self.parameters: Sequence[Parameter] = model.parameters
        self.names = model.names
        slowest = np.pi / longest  # the lowest frequency that the data hold
        widening = min(max((longest / _LONG) ** 2, 1), _MOST_WIDENING)
        columns = [
            (p.anchor, p.size * slowest ** (2 * p.n_sums), widening if p.n_sums else 1)
            for p in model.parameters
        ]
        self._anchors, self._sizes, widenings = np.array(columns).T
        # Away from an upper anchor.
        self._factors = np.where(self._anchors > 0, -_NUDGE, _NUDGE) * widenings
        summed = [(place, p) for place, p in enumerate(model.parameters) if p.n_sums]
        self._hidden = [
            (place, other, p.size, p.n_sums / q.n_sums)
            for place, p in summed
            for other, q in summed
            if p.n_sums < q.n_sums
        ]

    @cached_property
    def units(self) -> list[float]:
        """What each parameter's value is multiplied by, to be in seconds squared or a number."""
        variance = self.observations.scale**2
        return [variance if parameter.is_variance else 1.0 for parameter in self.parameters]

    def nudges(self, values: Floats) -> Floats:
        """The step by which each parameter is changed for its derivative."""
        sizes = np.abs(values - self._anchors) + self._sizes
        # A variance that is summed more often hides this one at the slowest frequencies. It then
        # shows only where the two sides cross, and a smaller step would be lost in rounding.
        for place, other, size, power in self._hidden:
            sizes[place] += size * (abs(values[other]) / size) ** power
        return self._factors * sizes

    def __call__(self, values: Floats) -> Point:
        raise NotImplementedError

    def innovations(self, values: Floats) -> Floats:
        """The standardised errors of the predictions that rest on data: trains × cycles."""
        raise NotImplementedError
