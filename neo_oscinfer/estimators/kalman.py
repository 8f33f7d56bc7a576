"""The exact likelihood of any pattern of missing spikes, by a Kalman filter.

Lane 0 runs the parameters, and lane p + 1 the same with parameter p nudged. One pass thus
gives the deviance (−2 log likelihood), its gradient and its expected curvature.
"""

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.compiled import inlined, kernel
from neo_oscinfer._support.lanes import WIDTH, Lanes, aligned_zeros, lane, load, splat, store
from neo_oscinfer.estimators.parameters import (
    BEND,
    DRIFT,
    JITTER,
    KICK,
    N_PARAMETERS,
    NOISE,
    PACED,
    RHO,
)

# The prior variance of what is unknown, for times scaled to a period SD near 1.
VAGUE = 1e6

# The state: the clock, its period, then a deviation and a delay for each train. If the drift is
# smooth, the period's trend comes last.
_CLOCK, _PERIOD, _DEVIATIONS = 0, 1, 2

# Rows of the sums that a pass adds to, after one row of curvature for each parameter.
GRADIENT, DEVIANCE, N_SUMS = N_PARAMETERS, N_PARAMETERS + 1, N_PARAMETERS + 2


@inlined
def add_outer(sums: Floats, change: Lanes, weight: float) -> None:
    """Add one term of the expected curvature."""
    for row in range(N_PARAMETERS):
        store(sums, row, load(sums, row) + change * (weight * lane(change, row + 1)))


@inlined
def _kick_covariances(lanes: Floats, n_trains: int) -> tuple[Lanes, Lanes]:
    """What a deviation's variance gains in a cycle, and the covariance of two deviations."""
    kick = load(lanes, KICK)
    shared = (load(lanes, PACED) - kick) * (1 / n_trains)
    return (kick if n_trains == 1 else shared + kick), shared


@inlined
def _restart(mean: Floats, cov: Floats, own: Lanes, shared: Lanes, n_trains: int) -> None:
    """Forget all but the delays, and draw the deviations afresh."""
    delays = _DEVIATIONS + n_trains
    for a in range(delays):
        store(mean, a, 0.0)
        for b in range(len(mean)):
            store(cov, (a, b), 0.0)
            store(cov, (b, a), 0.0)
    store(cov, (_CLOCK, _CLOCK), VAGUE)
    store(cov, (_PERIOD, _PERIOD), VAGUE)
    for a in range(_DEVIATIONS, delays):
        for b in range(_DEVIATIONS, delays):
            store(cov, (a, b), own if a == b else shared)


@inlined
def _predict(mean: Floats, cov: Floats, lanes: Floats, own: Lanes, shared: Lanes) -> None:
    """Advance the state by a cycle. Only the lower triangle of `cov` is kept."""
    size = len(mean)
    delays = size // 2 + 1
    rho = load(lanes, RHO)
    store(mean, _CLOCK, load(mean, _CLOCK) + load(mean, _PERIOD))
    period, cross = load(cov, (_PERIOD, _PERIOD)), load(cov, (_PERIOD, _CLOCK))
    clock = load(cov, (_CLOCK, _CLOCK)) + 2.0 * cross + period
    store(cov, (_CLOCK, _CLOCK), clock + load(lanes, NOISE))
    store(cov, (_PERIOD, _CLOCK), cross + period)
    store(cov, (_PERIOD, _PERIOD), period + load(lanes, DRIFT))
    for a in range(_DEVIATIONS, delays):
        store(mean, a, rho * load(mean, a))
        store(cov, (a, _CLOCK), rho * (load(cov, (a, _CLOCK)) + load(cov, (a, _PERIOD))))
        store(cov, (a, _PERIOD), rho * load(cov, (a, _PERIOD)))
        for b in range(_DEVIATIONS, a):
            store(cov, (a, b), rho * rho * load(cov, (a, b)) + shared)
        store(cov, (a, a), rho * rho * load(cov, (a, a)) + own)
    for a in range(delays, size):
        store(cov, (a, _CLOCK), load(cov, (a, _CLOCK)) + load(cov, (a, _PERIOD)))
        for b in range(_DEVIATIONS, delays):
            store(cov, (a, b), rho * load(cov, (a, b)))


@inlined
def _restart_trend(mean: Floats, cov: Floats, variance: Lanes) -> None:
    trend = len(mean) - 1
    store(mean, trend, 0.0)
    for a in range(trend):
        store(cov, (trend, a), 0.0)
    store(cov, (trend, trend), variance)


@inlined
def _follow_trend(mean: Floats, cov: Floats, bend: Lanes) -> None:
    """Add the trend to the period."""
    trend = len(mean) - 1
    own, cross = load(cov, (trend, trend)), load(cov, (trend, _PERIOD))
    store(mean, _PERIOD, load(mean, _PERIOD) + load(mean, trend))
    store(cov, (_PERIOD, _PERIOD), load(cov, (_PERIOD, _PERIOD)) + 2.0 * cross + own)
    store(cov, (_PERIOD, _CLOCK), load(cov, (_PERIOD, _CLOCK)) + load(cov, (trend, _CLOCK)))
    for a in range(_DEVIATIONS, trend + 1):
        store(cov, (a, _PERIOD), load(cov, (a, _PERIOD)) + load(cov, (trend, a)))
    store(cov, (trend, trend), own + bend)


@inlined
def _observe(
    mean: Floats, cov: Floats, link: Floats, train: int, time: float, jitter: Lanes
) -> tuple[Lanes, Lanes]:
    """Take in one spike; return its innovation and the innovation's variance."""
    size = len(mean)
    deviation = _DEVIATIONS + train
    delay = size // 2 + 1 + train
    for a in range(size):
        with_deviation = load(cov, (max(a, deviation), min(a, deviation)))
        with_delay = load(cov, (max(a, delay), min(a, delay)))
        store(link, a, load(cov, (a, _CLOCK)) + with_deviation + with_delay)
    variance = load(link, _CLOCK) + load(link, deviation) + load(link, delay) + jitter
    innovation = time - load(mean, _CLOCK) - load(mean, deviation) - load(mean, delay)
    precision = 1.0 / variance
    for a in range(size):
        gain = load(link, a) * precision
        store(mean, a, load(mean, a) + gain * innovation)
        for b in range(a + 1):
            store(cov, (a, b), load(cov, (a, b)) - gain * load(link, b))
    return innovation, variance


@kernel
def add_filtered(
    times: Floats, restarts: Flags, fresh_lags: bool, lanes: Floats, totals: Floats, errors: Floats
) -> None:
    """Add the likelihood of `times` (cycles × trains, NaN where missing) to `totals`.

    The filter restarts at the cycles flagged in `restarts`. With `fresh_lags`, nothing is
    assumed of the lags at any restart but the first, whose lags the unknown delays take up.
    `errors`, unless it is empty, receives the standardised error of each real prediction.
    """
    n_cycles, n_trains = times.shape
    is_smooth, bend = lanes[BEND, 0] > 0, load(lanes, BEND)
    size = 2 + 2 * n_trains + is_smooth
    mean, link, sums = aligned_zeros(size), aligned_zeros(size), aligned_zeros(N_SUMS)
    cov = aligned_zeros(size * size).reshape(size, size, WIDTH)
    for delay in range(_DEVIATIONS + n_trains, _DEVIATIONS + 2 * n_trains):
        store(cov, (delay, delay), VAGUE)
    own, shared = _kick_covariances(lanes, n_trains)
    rho, jitter = load(lanes, RHO), load(lanes, JITTER)
    memory = 1.0 / (1.0 - rho * rho)
    gradient, deviance, determinant = splat(0.0), 0.0, 1.0
    for cycle in range(n_cycles):
        if restarts[cycle]:
            start, between = own * memory, shared * memory
            if fresh_lags and cycle:  # unknown, but still summing to zero
                start, between = own + VAGUE * (1 - 1 / n_trains), shared - VAGUE / n_trains
            _restart(mean, cov, start, between, n_trains)
            if is_smooth:  # as large as it grows over the recording
                _restart_trend(mean, cov, bend * n_cycles)
        else:
            _predict(mean, cov, lanes, own, shared)
            if is_smooth:
                _follow_trend(mean, cov, bend)
        for train in range(n_trains):
            if np.isnan(times[cycle, train]):
                continue
            innovations, variances = _observe(mean, cov, link, train, times[cycle, train], jitter)
            innovation, variance = lane(innovations, 0), lane(variances, 0)
            if not variance > 0:
                totals[DEVIANCE, 0] = np.inf
                return
            precision = 1 / variance
            if len(errors) and variance < VAGUE / 100:
                errors[cycle, train] = innovation * np.sqrt(precision)
            shift, widening = innovations - innovation, (variances - variance) * precision
            surprise = innovation * innovation * precision
            gradient += widening * (1 - surprise) + shift * (2 * innovation * precision)
            add_outer(sums, widening, 1.0)
            add_outer(sums, shift, 2 * precision)
            deviance += surprise
            determinant *= variance  # a logarithm for each spike would cost as much as the rest
            if not 1e-100 < determinant < 1e100:
                deviance += np.log(determinant)
                determinant = 1.0
    store(sums, GRADIENT, gradient)
    sums[DEVIANCE, 0] = deviance + np.log(determinant)
    for row in range(N_SUMS):
        store(totals, row, load(totals, row) + load(sums, row))
