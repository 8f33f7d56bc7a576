"""The one optimiser: Fisher scoring within bounds.

The engines give the expected curvature with each evaluation, so this needs a few evaluations
where a general optimiser needs dozens.
"""

from collections.abc import Callable
from math import isfinite
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.compiled import bare_kernel, inner
from neo_oscinfer._support.progress import tick
from neo_oscinfer.statespace.engines.objective import Point

Objective = Callable[[Floats], Point]

# Tolerances: the gain in deviance at which a search ends. Its root is the distance left to the
# minimum, in standard errors.
ROUGH, USUAL, FINAL = 0.02, 2e-3, 1e-5
# A search that can go no further has still converged if the top is within a standard error.
_NEGLIGIBLE = 1.0
# To which the deviance of a much worse rival is needed. With more, a search stops on a slow ridge.
_SHARE_OF_EXCESS = 0.002
_ROUNDING = 1e-8  # of the deviance; among millions of spikes, no search gets closer
_MAX_STEPS, _MAX_RETREATS = 200, 12
_ARMIJO_SHARE = 0.2  # of the gain that its slope promises, which a step must bring
RIDGE = 1e-9  # on the curvature's diagonal, for parameters that the data cannot tell apart


class Bounds(NamedTuple):
    """The range of each parameter, and its longest step. One whose ends coincide is fixed."""

    low: Floats
    high: Floats
    longest_steps: Floats

    @property
    def is_free(self) -> Flags:
        return self.low < self.high

    def fixing(self, place: int, value: float) -> "Bounds":
        changed = self._replace(low=self.low.copy(), high=self.high.copy())
        changed.low[place] = changed.high[place] = value
        return changed

    def clip(self, values: Floats) -> Floats:
        return np.minimum(np.maximum(values, self.low), self.high)


class Minimum(NamedTuple):
    """`promised` is the deviance that one more step would gain."""

    point: Point
    converged: bool
    promised: float


@inner
def _solve(curvature: Floats, slope: Floats, free: Flags, matrix: Floats, move: Floats) -> None:
    """Solve curvature · move = −slope among the free parameters, by elimination."""
    size = len(slope)
    for a in range(size):
        for b in range(size):
            matrix[a, b] = curvature[a, b] if free[a] and free[b] else 0.0
        matrix[a, a] = matrix[a, a] * (1 + RIDGE) if free[a] else 1.0
        move[a] = -slope[a] if free[a] else 0.0
    for pivot in range(size):
        for a in range(size):
            if a != pivot:
                factor = matrix[a, pivot] / matrix[pivot, pivot]
                move[a] -= factor * move[pivot]
                for b in range(size):
                    matrix[a, b] -= factor * matrix[pivot, b]
    for a in range(size):
        move[a] /= matrix[a, a]


@bare_kernel
def _descend(
    parameters: Floats,
    gradient: Floats,
    curvature: Floats,
    low: Floats,
    high: Floats,
    room: Floats,
    free: Flags,
) -> None:
    """The rows of `room` are the minimum that is found, a slope, a move, and a matrix."""
    size, target, slope, move = len(parameters), room[0], room[1], room[2]
    for a in range(size):
        target[a] = min(max(parameters[a], low[a]), high[a])
    settled = True
    for _ in range(4 * size):
        for a in range(size):
            slope[a] = gradient[a]
            for b in range(size):
                slope[a] += curvature[a, b] * (target[b] - parameters[b])
            if settled:
                can_descend = target[a] > low[a] if slope[a] > 0 else target[a] < high[a]
                free[a] = curvature[a, a] > 0 and (can_descend or low[a] < target[a] < high[a])
        _solve(curvature, slope, free, room[3:], move)
        share, blocker, gain = 1.0, -1, 0.0
        for a in range(size):
            gap = (high[a] if move[a] > 0 else low[a]) - target[a]
            gain -= slope[a] * move[a]
            if move[a] != 0 and gap / move[a] < share:
                share, blocker = gap / move[a], a
        if settled and not gain > 1e-12:
            break
        for a in range(size):
            target[a] = min(max(target[a] + share * move[a], low[a]), high[a])
        settled = blocker < 0
        if not settled:
            target[blocker] = high[blocker] if move[blocker] > 0 else low[blocker]
            free[blocker] = False


def quadratic_minimum(
    parameters: Floats, gradient: Floats, curvature: Floats, low: Floats, high: Floats
) -> Floats:
    """Where the local quadratic model is least within the bounds, by an active set."""
    size = len(parameters)
    room = np.empty((3 + size, size))
    _descend(parameters, gradient, curvature, low, high, room, np.empty(size, bool))
    return room[0]


def predicted_minimum(point: Point, bounds: Bounds) -> Floats:
    """The minimum of the local quadratic model."""
    values, gradient, curvature = point.values, point.gradient, point.curvature
    if -np.inf not in bounds.low.tolist():
        return quadratic_minimum(values, gradient, curvature, bounds.low, bounds.high)
    # A network has hundreds of parameters without bounds. They are solved for in one go, as a
    # function of the others, which leaves the active set a small problem.
    loose = np.isinf(bounds.low) & np.isinf(bounds.high)
    among, between = curvature[np.ix_(loose, loose)], curvature[np.ix_(loose, ~loose)]
    among = among + np.diag(RIDGE * np.diag(among) + 1e-24)
    response = -np.linalg.solve(among, np.column_stack([gradient[loose], between]))
    reduced = np.column_stack([gradient[~loose], curvature[np.ix_(~loose, ~loose)]])
    reduced += between.T @ response
    target, limits = values.copy(), (bounds.low[~loose], bounds.high[~loose])
    target[~loose] = quadratic_minimum(
        values[~loose], reduced[:, 0].copy(), reduced[:, 1:].copy(), *limits
    )
    target[loose] += response @ np.append(1, (target - values)[~loose])
    return target


def minimise(
    objective: Objective,
    start: Floats | Point,
    bounds: Bounds,
    tolerance: float = USUAL,
    *,
    rival: float = np.inf,
) -> Minimum:
    """Descend from `start` until a step promises to lower the deviance by under `tolerance`.

    Where only the excess over a `rival` deviance matters, steps that are small beside it end
    the search too.
    """
    point, promised = start if isinstance(start, Point) else objective(bounds.clip(start)), np.inf
    for _ in range(_MAX_STEPS):
        tick()
        target = predicted_minimum(point, bounds)
        step = target - point.values
        promised = -float(point.gradient.dot(step)) / 2
        excess, rounding = point.deviance - rival, _ROUNDING * abs(point.deviance)
        if not promised > max(tolerance, _SHARE_OF_EXCESS * excess, rounding):
            return Minimum(point, isfinite(point.deviance + promised), promised)
        if (overlength := max(np.abs(step / bounds.longest_steps).tolist())) > 1:
            target = point.values + step / overlength
        if (better := _line_search(objective, point, target, tolerance)) is None:
            break
        point = better
    return Minimum(point, promised < _NEGLIGIBLE, 0.0)


def _line_search(
    objective: Objective, point: Point, target: Floats, tolerance: float
) -> Point | None:
    """Retreat to the minimum of the parabola through a failed trial, by at most nine tenths."""
    for _ in range(_MAX_RETREATS):
        step = target - point.values
        promised = -float(point.gradient.dot(step))
        if promised < tolerance / 10:  # so little is lost in the filter's rounding
            break
        trial = objective(target)
        gained = point.deviance - trial.deviance
        if gained > _ARMIJO_SHARE * promised:
            return trial
        parabola = promised / (2 * (promised - gained)) if isfinite(gained) else 0.0
        target = point.values + max(parabola, 0.1) * step
    return None
