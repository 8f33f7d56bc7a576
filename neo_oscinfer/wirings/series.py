"""Fit a model of many series, and profile its parameters. Populations and tissues share this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.engines.objective import Point
from neo_oscinfer.statespace.estimates import estimate_of, normal_quantile
from neo_oscinfer.statespace.optimiser import USUAL, Bounds, minimise

Values = Mapping[str, Any]

# At this rate under 1% of a lag is left after a cycle, and no stronger one can be told.
STRONGEST = 5.0
WANDER_SHOWS, WANDER_HINTED = 7.0, 3.0  # deviances
_NUDGE = 1e-6
_MOST_TRIALS, _CLOSE = 12, 0.02  # for an interval's end; in standard errors


class Range(NamedTuple):
    """Variances are in units of that of one cycle's change. `size` is a small value."""

    low: float = 0.0
    high: float = 1e4
    longest_step: float = np.inf
    size: float = 0.1


RATE = Range(0.0, STRONGEST, 0.5)
OWN_TERMS = {
    "noise": Range(1e-4),
    "jitter": Range(),
    "wander": Range(size=0.01),
    "wander_memory": Range(0.6, 0.99, 0.15),
    "drift": Range(size=0.01),
    "pace_in_step": Range(0.0, 5.0, 0.5),
}


class Terms(NamedTuple):
    """Each series' deviance under each variant, and the curvature in the variants' own steps."""

    deviances: Floats
    curvature: Floats


@dataclass(frozen=True)
class SeriesFit:
    """`terms` takes each parameter's values, one a variant. `scores` is series × `free`."""

    terms: Callable[[Values], Terms]
    ranges: Mapping[str, Range]
    values: Mapping[str, float]
    free: tuple[str, ...]
    deviance: float = np.inf
    converged: bool = False
    curvature: Floats = field(default_factory=lambda: np.empty((0, 0)))
    scores: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    def starting_at(self, **values: float) -> "SeriesFit":
        return replace(self, values={**self.values, **values})

    def freeing(self, **values: float) -> "SeriesFit":
        """With these parameters free too, from these values."""
        free = tuple(dict.fromkeys([*self.free, *values]))
        return replace(self.starting_at(**values), free=free)

    def holding(self, **values: float) -> "SeriesFit":
        free = tuple(name for name in self.free if name not in values)
        return replace(self.starting_at(**values), free=free)

    def fitted(self, rival: float = np.inf) -> "SeriesFit":
        """Where only the excess over a `rival` deviance matters, the search ends sooner."""
        low, high, longest, sizes = np.array([self.ranges[name] for name in self.free]).T
        variants, scores = np.eye(len(self.free), len(self.free) + 1, 1), {}

        def objective(values: Floats) -> Point:
            steps = _NUDGE * (values + sizes)
            varied = dict(zip(self.free, values[:, None] + steps[:, None] * variants, strict=True))
            deviances, curvature = self.terms({**self.values, **varied})
            scores[values.tobytes()] = own = (deviances[:, 1:] - deviances[:, :1]) / steps
            curvature = curvature / np.outer(steps, steps)
            return Point(values, deviances[:, 0].sum(), own.sum(axis=0), lambda: curvature)

        start = np.array([self[name] for name in self.free])
        point, converged = minimise(
            objective, start, Bounds(low, high, longest), USUAL, rival=rival
        )
        return replace(
            self.starting_at(**dict(zip(self.free, point.values.tolist(), strict=True))),
            deviance=float(np.nan_to_num(point.deviance, nan=np.inf)),
            converged=converged,
            curvature=point.curvature,
            scores=scores[point.values.tobytes()],
        )

    def _response(self, name: str) -> Floats:
        """The named row of the inverse curvature. Other parameters at a limit stay there."""
        moves = [own == name or self.ranges[own].low < self[own] for own in self.free]
        sizes = np.sqrt(np.diag(self.curvature))
        scales = np.where(np.array(moves) & (sizes > 0), 1 / np.maximum(sizes, 1e-100), 0)
        scaled = self.curvature * np.outer(scales, scales) + 1e-9 * np.eye(len(scales))
        return (np.linalg.inv(scaled) * np.outer(scales, scales))[self.free.index(name)]

    def standard_error(self, name: str) -> float:
        return float(np.sqrt(2 * self._response(name)[self.free.index(name)])) or np.inf

    def correlation(self, first: str, second: str) -> float:
        covariance = 2 * self._response(first)[self.free.index(second)]
        return float(covariance / self.standard_error(first) / self.standard_error(second))

    def overdispersion(self, name: str) -> float:
        """By what factor the series disagree about a parameter more than the model expects."""
        scatter = np.sum(((self.scores - self.scores.mean(axis=0)) @ self._response(name)) ** 2)
        return max(float(scatter) / self.standard_error(name) ** 2, 1.0)

    def limit(self, name: str, side: int, threshold: float) -> float:
        """Where the profile deviance has risen by `threshold`, below (−1) or above (1)."""
        own, goal = self.ranges[name], np.sqrt(threshold)
        room = own.high - self[name] if side > 0 else self[name] - own.low
        inside, outside, nearest = (0.0, 0.0), None, self
        distance = min(goal * self.standard_error(name), self[name] + 10 * own.size, room)
        for _ in range(_MOST_TRIALS):
            held = nearest.holding(**{name: self[name] + side * distance}).fitted()
            rise = np.sqrt(max(held.deviance - self.deviance, 0))
            if rise < goal and distance >= room:
                return np.inf if side > 0 else 0.0
            if rise < goal:
                inside, nearest = (distance, rise), held
            else:
                outside = distance, rise
            if outside is None:
                distance = min(distance * min(goal / max(rise, 1e-3), 4), room)
            else:
                share = (goal - inside[1]) / (outside[1] - inside[1])
                distance = inside[0] + share * (outside[0] - inside[0])
            if abs(rise - goal) < _CLOSE:
                break
        return float(self[name] + side * distance)

    def estimate(self, name: str, level: float, widening: float = 1.0) -> Estimate:
        """The profile interval, with its threshold multiplied by `widening`."""
        threshold = normal_quantile(level) ** 2 * widening
        ends = (self.limit(name, side, threshold) for side in (-1, 1))
        return estimate_of((self[name], *ends), level)


def wander_sd(fit: SeriesFit, level: float, variance_unit: float) -> Estimate:
    """The fit has the variance of the wander's disturbance, and this is the SD of the wander."""

    def terms(values: Values) -> Terms:
        return fit.terms(
            {**values, "wander": values["wander"] * (1 - values["wander_memory"] ** 2)}
        )

    start = fit.starting_at(wander=fit["wander"] / (1 - fit["wander_memory"] ** 2))
    return sd_from(
        replace(start, terms=terms).fitted().estimate("wander", level), variance_unit, level
    )


def sd_from(variance: Estimate, unit: float, level: float) -> Estimate:
    return estimate_of(
        np.sqrt(unit * np.array([variance.value, variance.low, variance.high])), level
    )


def jitter_sd(
    fit: SeriesFit, level: float, variance_unit: float, widening: float
) -> Estimate | None:
    return (
        sd_from(fit.estimate("jitter", level, widening), variance_unit, level)
        if "jitter" in fit.free
        else None
    )


def scale_of(grid: Grid, lags: Floats) -> float:
    """About the SD of a lag's change in a cycle; 0 if the lags never change."""
    scale = 1.25 * mean_of_finite(np.abs(grid.changes(lags, 1)))
    return scale if scale > 1e-9 * grid.period else 0.0


def with_wander(fit: SeriesFit) -> list[SeriesFit]:
    """Two starts, with a short memory and a long one."""
    return [fit.freeing(wander=0.02, wander_memory=memory) for memory in (0.7, 0.95)]


def best_of(starts: Iterable[SeriesFit], rival: float = np.inf) -> SeriesFit:
    return min((start.fitted(rival) for start in starts), key=lambda fit: fit.deviance)


def with_timing_error(
    start: SeriesFit, jitter: float | None, resolution: float, scale: float
) -> SeriesFit:
    """Held at the SD that the user gave, or else no less than rounding makes. All in seconds."""
    if jitter is not None:
        return start.holding(jitter=(jitter / scale) ** 2)
    least = (resolution / scale) ** 2 / 12
    ranges = {**start.ranges, "jitter": Range(least)}
    return replace(start, ranges=ranges).freeing(jitter=max(least, 0.1))
