"""The engine for many independent series, such as a population's cells or a tissue's modes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.engines.objective import Likelihood, Point

# Each parameter's value in the likelihood's units: a number, or an array with one for each variant.
SeriesValues = Mapping[str, Any]


class SeriesDeviances(NamedTuple):
    """Series × variants, and the curvature in the steps from the first variant to the others."""

    deviances: Floats
    curvature: Floats


class ManySeries(ABC):
    """Observations that turn the parameters into each series' coefficients themselves.

    Their times are in units of `scale` seconds.
    """

    scale: float

    @abstractmethod
    def compare(self, values: SeriesValues) -> SeriesDeviances:
        """Each series' deviance under each variant."""

    @abstractmethod
    def innovations(self, values: SeriesValues) -> Floats:
        """The standardised errors of the predictions: series × cycles."""

    @abstractmethod
    def part(self, start: int, stop: int) -> Self:
        """The same series in the cycles from `start` to before `stop`."""


class SeriesPoint(Point):
    """`scores` has each series' own gradient."""

    def __init__(self, values: Floats, deviance: float, scores: Floats, curvature: Floats) -> None:
        super().__init__(values, deviance, scores.sum(axis=0), lambda: curvature)
        self.scores = scores


class SeriesLikelihood(Likelihood[ManySeries]):
    def __call__(self, values: Floats) -> SeriesPoint:
        nudges = self.nudges(values)
        variants = values[:, None] + nudges[:, None] * np.eye(len(values), len(values) + 1, 1)
        named = dict(zip(self.names, variants, strict=True))
        deviances, curvature = self.observations.compare(named)
        scores = (deviances[:, 1:] - deviances[:, :1]) / nudges
        deviance = np.nan_to_num(deviances[:, 0].sum(), nan=np.inf)
        return SeriesPoint(values, float(deviance), scores, curvature / np.outer(nudges, nudges))

    def innovations(self, values: Floats) -> Floats:
        return self.observations.innovations(dict(zip(self.names, values, strict=True)))
