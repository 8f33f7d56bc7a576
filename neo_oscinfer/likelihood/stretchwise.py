"""The likelihood of a model some of whose parameters have a value for each stretch."""

from collections.abc import Callable

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.likelihood.objective import Likelihood, Point
from neo_oscinfer.likelihood.observations import Observations
from neo_oscinfer.model.oscillators import Model


class StretchwiseLikelihood(Likelihood):
    """The sum over the stretches, each with its own delays. Names are such as "noise[2]"."""

    def __init__(
        self,
        model: Model,
        observations: Observations,
        engine: Callable[[Model, Observations], Likelihood],
    ) -> None:
        super().__init__(model, observations)
        grid, scale, exact = observations.grid, observations.scale, observations.exact
        self._parts = [
            engine(model, Observations(grid.part(start, stop), scale, exact=exact))
            for start, stop in grid.stretches
        ]
        own_names = [
            [f"{name}[{stretch}]" if name in model.separate else name for name in model.names]
            for stretch in range(len(self._parts))
        ]
        by_name = {
            n: p for names in own_names for n, p in zip(names, model.parameters, strict=True)
        }
        self.names, self.parameters = list(by_name), list(by_name.values())
        places = {name: place for place, name in enumerate(by_name)}
        self._places = [[places[name] for name in names] for names in own_names]

    def __call__(self, values: Floats) -> Point:
        points = [part(values[own]) for part, own in zip(self._parts, self._places, strict=True)]
        gradient = np.zeros_like(values)
        for point, own in zip(points, self._places, strict=True):
            gradient[own] += point.gradient

        def curvature() -> Floats:
            total = np.zeros((len(values), len(values)))
            for point, own in zip(points, self._places, strict=True):
                total[np.ix_(own, own)] += point.curvature
            return total

        return Point(values, sum(point.deviance for point in points), gradient, curvature)

    def innovations(self, values: Floats) -> Floats:
        pairs = zip(self._parts, self._places, strict=True)
        return np.hstack([part.innovations(values[own]) for part, own in pairs])
