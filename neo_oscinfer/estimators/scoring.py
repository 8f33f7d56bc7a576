"""Fisher scoring within bounds.

The engines give the expected curvature with each evaluation, so this needs a few evaluations
where a general optimiser needs dozens.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.compiled import inlined, kernel
from neo_oscinfer.estimators.likelihood import Point

Objective = Callable[[Floats], Point]

_MAX_STEPS, _MAX_RETREATS = 200, 12
_RIDGE = 1e-9


class Bounds(NamedTuple):
    """The range of each parameter. One whose ends coincide is fixed."""

    low: Floats
    high: Floats

    def between(self, parameter: int, low: float, high: float) -> "Bounds":
        changed = Bounds(self.low.copy(), self.high.copy())
        changed.low[parameter], changed.high[parameter] = low, high
        return changed

    def fixing(self, parameter: int, value: float) -> "Bounds":
        return self.between(parameter, value, value)

    def clip(self, parameters: Floats) -> Floats:
        return np.minimum(np.maximum(parameters, self.low), self.high)


@inlined
def _newton_move(curvature: Floats, slope: Floats, free: Flags) -> Floats:
    """Solve curvature · move = −slope among the free parameters, by elimination."""
    size = len(slope)
    matrix, move = np.zeros((size, size)), np.zeros(size)
    for a in range(size):
        for b in range(size):
            matrix[a, b] = curvature[a, b] if free[a] and free[b] else 0.0
        matrix[a, a] = matrix[a, a] * (1 + _RIDGE) if free[a] else 1.0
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
    return move


@kernel
def quadratic_minimum(
    parameters: Floats, gradient: Floats, curvature: Floats, low: Floats, high: Floats
) -> Floats:
    """Where the local quadratic model is least within the bounds, by an active set."""
    size = len(parameters)
    target, slope = np.empty(size), np.empty(size)
    free = np.empty(size, dtype=np.bool_)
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
        move = _newton_move(curvature, slope, free)
        share, blocker, gain = 1.0, -1, 0.0
        for a in range(size):
            room = (high[a] if move[a] > 0 else low[a]) - target[a]
            gain -= slope[a] * move[a]
            if move[a] != 0 and room / move[a] < share:
                share, blocker = room / move[a], a
        if settled and not gain > 1e-12:
            break
        for a in range(size):
            target[a] = min(max(target[a] + share * move[a], low[a]), high[a])
        settled = blocker < 0
        if not settled:
            target[blocker] = high[blocker] if move[blocker] > 0 else low[blocker]
            free[blocker] = False
    return target


def predicted_minimum(point: Point, bounds: Bounds) -> Floats:
    return quadratic_minimum(point.parameters, point.gradient, point.curvature, *bounds)


def minimise(
    objective: Objective,
    start: Floats,
    bounds: Bounds,
    tolerance: float = 2e-3,
    *,
    rival: float = np.inf,
) -> Point:
    """Descend from `start` until a step promises to lower the deviance by under `tolerance`.

    Where only the excess over a `rival` deviance matters, steps that are small beside it end
    the search too.
    """
    point = objective(bounds.clip(start))
    for _ in range(_MAX_STEPS):
        target = predicted_minimum(point, bounds)
        promised = -point.gradient @ (target - point.parameters) / 2
        if not promised > max(tolerance, 0.002 * (point.deviance - rival)):
            break
        better = _line_search(objective, point, target)
        if better is None:
            break
        point = better
    return point


def _line_search(objective: Objective, point: Point, target: Floats) -> Point | None:
    for _ in range(_MAX_RETREATS):
        step = target - point.parameters
        promised = -point.gradient @ step
        trial = objective(target)
        gained = point.deviance - trial.deviance
        if gained > 0.2 * promised:
            return trial
        parabola = promised / (2 * (promised - gained)) if np.isfinite(gained) else 0.0
        target = point.parameters + max(parabola, 0.1) * step
    return None
