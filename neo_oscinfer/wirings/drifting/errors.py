"""What a cell's intervals do by themselves: noise, timing error, and one slow term.

A cycle's noise η also changes the later periods, by w, which follows w' = memory·w + carry·η. With
a positive `carry` the period wanders, and with a negative one the cell corrects itself.
"""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer.data.swings import without_swings
from neo_oscinfer.statespace.engines.objective import Point
from neo_oscinfer.statespace.optimiser import ROUGH, Bounds, minimise
from neo_oscinfer.wirings.drifting.lags import Intervals

# The parameters are the timing error's share of the variance, the carry, and ln(1 − memory).
WHITE = np.array([0.0, 0.0, np.log(0.1)])
_BOUNDS = Bounds(
    np.array([0.0, -0.5, np.log(1e-3)]),
    np.array([0.999, 2.0, np.log(0.5)]),
    np.array([0.3, 0.2, 1]),
)
_WITHOUT_SLOW_TERM = _BOUNDS.fixing(1, WHITE[1]).fixing(2, WHITE[2])
_SLOW_STARTS = (0.03, np.log(0.02)), (0.2, np.log(0.2)), (-0.1, np.log(0.3))
_PRICE_OF_SLOW_TERM = 6.0  # a deviance, for its two parameters
_NUDGE = 1e-6


@kernel
def _filtered(
    columns: Floats, steps: Floats, is_first: Flags, parameters: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each column's errors of prediction over their SD, that SD, and the first column's w.

    This is a Kalman filter. Its states are the true time of the latest spike less the recorded
    one, and w.
    """
    jitter, carry, memory = parameters[0], parameters[1], 1 - np.exp(parameters[2])
    noise, width = 1 - jitter, columns.shape[1]
    errors, sds, tempos = np.empty(columns.shape), np.empty(len(steps)), np.empty(len(steps))
    late, slow = np.zeros(width), np.zeros(width)
    of_late = shared = of_slow = 0.0
    for k in range(len(steps)):
        if is_first[k]:
            of_late, shared, of_slow = jitter, 0.0, noise * carry**2 / (1 - memory**2)
        added, kept = 0.0, 1.0
        for _ in range(int(steps[k])):
            of_late += 2 * shared + of_slow + noise
            shared = memory * (shared + of_slow) + carry * noise
            of_slow = memory**2 * of_slow + carry**2 * noise
            added, kept = added + kept, memory * kept
        variance = of_late + jitter
        sds[k] = np.sqrt(variance)
        for column in range(width):
            if is_first[k]:
                late[column] = slow[column] = 0.0
            error = columns[k, column] - late[column] - added * slow[column]
            errors[k, column] = error / sds[k]
            late[column] = -jitter / variance * error
            slow[column] = kept * slow[column] + shared / variance * error
        tempos[k] = slow[0]
        of_slow -= shared**2 / variance
        of_late, shared = of_late * jitter / variance, shared * jitter / variance
    return errors, sds, tempos


def whitened(columns: Floats, intervals: Intervals, parameters: Floats) -> Floats:
    """The columns, less what their own past predicts of them under these errors."""
    return _filtered(columns, intervals.steps, intervals.is_first, parameters)[0]


class Errors(NamedTuple):
    """The fit to a cell's `residuals`, which are its intervals less their period and the pulls."""

    point: Point
    residuals: Floats
    intervals: Intervals
    has_slow_term: bool

    @property
    def parameters(self) -> Floats:
        return self.point.values

    @property
    def carry(self) -> float:
        return float(self.parameters[1])

    @property
    def without_slow_term(self) -> Floats:
        return np.append(self.parameters[0], WHITE[1:])

    def wander_at(self, times: Floats) -> Floats:
        """The slow change in the period, as the intervals that had ended by then show it."""
        starts, lengths, steps, is_first, _ = self.intervals
        tempos = _filtered(self.residuals[:, None], steps, is_first, self.parameters)[2]
        return np.append(0, tempos)[np.searchsorted(starts + lengths, times)]

    @property
    def deviance(self) -> float:
        """With the price of its terms."""
        return self.point.deviance + _PRICE_OF_SLOW_TERM * self.has_slow_term


class _Likelihood(NamedTuple):
    residuals: Floats
    intervals: Intervals

    def innovations(self, parameters: Floats) -> tuple[Floats, Floats]:
        """As they are, and scaled so that the deviance is a function of their sum of squares."""
        steps, is_first = self.intervals.steps, self.intervals.is_first
        errors, sds, _ = _filtered(self.residuals[:, None], steps, is_first, parameters)
        return errors[:, 0], errors[:, 0] * np.exp(np.log(sds).mean())

    def deviance(self, parameters: Floats) -> float:
        return _deviance_of(self.innovations(parameters)[1])

    def fitted(self, start: Floats, bounds: Bounds) -> Errors:
        def objective(parameters: Floats) -> Point:
            scaled, slopes = self.innovations(parameters)[1], np.zeros((3, len(self.residuals)))
            for place in np.flatnonzero(bounds.is_free):
                nudged = self.innovations(parameters + _NUDGE * np.eye(3)[place])[1]
                slopes[place] = (nudged - scaled) / _NUDGE
            weight = 2 / max(np.mean(scaled**2), np.finfo(float).tiny ** 0.5)
            curvature = weight * slopes @ slopes.T
            return Point(
                parameters, _deviance_of(scaled), weight * slopes @ scaled, lambda: curvature
            )

        point = minimise(objective, start, bounds, 10 * ROUGH).point
        return Errors(point, self.residuals, self.intervals, bounds is _BOUNDS)


def _deviance_of(scaled: Floats) -> float:
    return len(scaled) * float(np.log(np.mean(scaled**2) + np.finfo(float).tiny))


def fit_errors(residuals: Floats, intervals: Intervals) -> Errors:
    """The errors of these residuals, with a slow term if they ask for one."""
    likelihood = _Likelihood(residuals, intervals)
    plain = likelihood.fitted(WHITE, _WITHOUT_SLOW_TERM)
    starts = [np.array([plain.parameters[0], *start]) for start in _SLOW_STARTS]
    slow = likelihood.fitted(min(starts, key=likelihood.deviance), _BOUNDS)
    return min(plain, slow, key=lambda errors: errors.deviance)


def _variances(likelihood: _Likelihood, parameters: Floats) -> Floats:
    jitter, carry, memory = parameters[0], parameters[1], 1 - np.exp(parameters[2])
    unit = np.mean(likelihood.innovations(parameters)[0] ** 2)
    # A wander is the same as a white noise and an independent slow one, and the first is reported.
    noise = (1 - jitter) * (1 - max(carry, 0) / memory)
    return unit * np.array([noise, jitter])


def variances_of(errors: Errors) -> tuple[Floats, Floats]:
    """The variances of the noise and of the timing error, and their standard errors."""
    intervals = errors.intervals
    steady = without_swings(errors.residuals, np.cumsum(intervals.steps).astype(np.int64))
    if steady is not errors.residuals:
        errors = fit_errors(steady, intervals)
    likelihood, point = _Likelihood(errors.residuals, errors.intervals), errors.point
    values = _variances(likelihood, point.values)
    slopes = np.array(
        [_variances(likelihood, point.values + nudge) - values for nudge in _NUDGE * np.eye(3)]
    )
    of_parameters = slopes.T @ np.linalg.pinv(point.curvature / 2) @ slopes / _NUDGE**2
    squares = likelihood.innovations(point.values)[0] ** 2
    of_unit = squares.var() / max(squares.mean() ** 2, np.finfo(float).tiny) / len(squares)
    # A noise that comes out negative is zero, and keeps its error.
    return np.maximum(values, 0), np.sqrt(np.diag(of_parameters) + of_unit * values**2)
