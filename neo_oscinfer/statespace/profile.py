"""Profile-likelihood intervals, which hold near a boundary where the curvature's do not."""

from collections.abc import Callable
from math import isfinite, sqrt

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.lanes import WIDTH
from neo_oscinfer.statespace.engines.objective import Point
from neo_oscinfer.statespace.optimiser import RIDGE, Bounds, Objective, minimise, predicted_minimum

_MAX_TRIALS = 40
_CLEARLY_LOWER = 0.05  # a deviance, well above the tolerance of the searches along the profile
_TRUSTED = 0.005  # a deviance; a step that promises no more is taken without a look at its end
# In standard errors: how near a trial must be to lead on, how well its tangent and its chord must
# agree on the limit, and how well the quadratic model must hold.
_NEAR, _CLOSE_ENOUGH, _AS_PREDICTED = 0.3, 0.04, 0.08


def curvature_covariance(best: Point, bounds: Bounds, wanted: list[int]) -> Floats:
    """The covariance of all parameters that the curvature suggests, for use on the `wanted` ones.

    Other parameters that lie at a bound stay there. It is infinite if a wanted one has no effect.
    """
    inside = (bounds.low < best.values) & (best.values < bounds.high)
    inside[wanted] = True
    diagonal = best.curvature.diagonal()
    if not (diagonal[wanted] > 0).all():
        return np.full(best.curvature.shape, np.inf)
    inside &= diagonal > 0
    weights = inside / np.sqrt(np.where(inside, diagonal, 1.0))
    scales = weights * weights[:, None]
    correlation = best.curvature * scales + np.diag(np.where(inside, RIDGE, 1.0))
    return 2 * np.linalg.inv(correlation) * scales


def curvature_error(best: Point, bounds: Bounds, parameter: int) -> float:
    """The standard error that the curvature suggests, as a first guess at the interval."""
    variance = curvature_covariance(best, bounds, [parameter])[parameter, parameter]
    return float(np.sqrt(abs(variance)))


def _best_with(
    objective: Objective, near: Point, bounds: Bounds, parameter: int, value: float
) -> tuple[Point, Point]:
    """Hold one parameter at `value`: the last point of a search, and the minimum it foresees."""
    held = bounds.fixing(parameter, value)
    guess = predicted_minimum(near, held)
    # A variance that the straight line takes to zero would make the data look impossible.
    guess = np.where(bounds.low < 0, guess, np.maximum(guess, near.values / 10))
    last = minimise(objective, guess, held, _TRUSTED).point
    return last, last.moved_to(predicted_minimum(last, held)) if isfinite(last.deviance) else last


def quadratic_limits(
    deviances: Callable[[Floats], Floats],
    best: Point,
    bounds: Bounds,
    ends: list[tuple[int, float]],
) -> list[float | None]:
    """As `profile_limit` for each parameter and z, from one pass that takes no derivatives.

    The limits are those of the local quadratic model, corrected by the true `deviances` there.
    One is None unless these bear the model out, as they do in a long recording.
    """
    variants = np.tile(best.values[:, None], -(-(len(ends) + 1) // WIDTH) * WIDTH)
    for column, (parameter, z) in enumerate(ends, 1):
        limit, _ = profile_limit(best.moved_to, best, bounds, parameter, z)
        variants[:, column] = predicted_minimum(best, bounds.fixing(parameter, limit))
    found, limits = deviances(variants), []
    for column, (parameter, z) in enumerate(ends, 1):
        centre, limit = best.values[parameter], variants[parameter, column]
        root = np.sqrt(max(found[column] - found[0], 0))
        if limit in (bounds.low[parameter], bounds.high[parameter]):
            limits.append(limit if root < abs(z) else None)
        else:
            moved = centre + (limit - centre) * abs(z) / (root or np.inf)
            is_inside = bounds.low[parameter] < moved < bounds.high[parameter]
            limits.append(moved if is_inside and abs(root - abs(z)) < _AS_PREDICTED else None)
    return limits


def profile_limit(
    objective: Objective, best: Point, bounds: Bounds, parameter: int, z: float
) -> tuple[float, Point]:
    """Where the root of the excess deviance reaches |z|, below the best value if z < 0.

    The limit is the parameter's bound if the data allow that. The lowest point met on the way
    is returned too: if it is not `best`, then `best` was only a local minimum.
    """
    centre, side = best.values[parameter], np.sign(z)
    end = bounds.high[parameter] if z > 0 else bounds.low[parameter]
    room = abs(end - centre)
    distance = min(abs(z) * curvature_error(best, bounds, parameter), room, 1 + 10 * abs(centre))
    inside, outside, near, lowest = 0.0, np.inf, best, best
    for _ in range(_MAX_TRIALS if room else 0):
        value = end if distance == room else centre + side * distance
        trial, foreseen = _best_with(objective, near, bounds, parameter, value)
        if trial.deviance < lowest.deviance - _CLEARLY_LOWER:
            lowest = trial
        root = sqrt(max(foreseen.deviance - best.deviance, 0))
        if root < abs(z):
            inside, near = distance, trial
        else:
            outside = distance
        if inside == room:
            break
        slope, miss = side * foreseen.gradient[parameter], abs(z) - root
        newton = distance + miss * 2 * root / slope if slope > 0 and root else np.inf
        if abs(miss) < _NEAR and inside <= newton <= min(outside, room):
            # How far the tangent differs from the chord to the best value shows the profile's bend.
            bend = (2 * root**2 / slope / distance - 1) * miss
            if abs(bend) < _CLOSE_ENOUGH:
                further = bend * miss * distance / root**2
                return centre + side * min(newton + further, room), lowest
        if abs(miss) < _NEAR:
            near = trial
        if np.isinf(outside):
            distance = min(newton if newton > distance else np.inf, 4 * distance, room)
        elif outside - inside < 1e-3 * outside:
            break
        else:
            distance = newton if inside < newton < outside else (inside + outside) / 2
    return (end if np.isinf(outside) else centre + side * outside), lowest
