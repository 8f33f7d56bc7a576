"""The deviance of a linear Gaussian model and its exact gradient, in one pass each way.

A network has hundreds of parameters, so nudging each as `kalman` does would take too long.
"""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import kernel


@kernel
def filtered(
    times: Floats, transition: Floats, kicks: Floats, jitters: Floats, prior: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Filter cycles × trains, where train i is state i plus jitter, and NaN is missing.

    Returns each cycle's state and its covariance, and each spike's gain, innovation and variance.
    """
    (n_cycles, n_trains), size = times.shape, len(prior)
    means, covs = np.zeros((n_cycles, size)), np.empty((n_cycles, size, size))
    gains = np.empty((n_cycles, n_trains, size))
    innovations, variances = np.full(times.shape, np.nan), np.full(times.shape, np.nan)
    moved, link, transposed = np.empty((size, size)), np.empty(size), transition.T.copy()
    for cycle in range(n_cycles):
        mean, cov = means[cycle], covs[cycle]
        if cycle:
            np.dot(transition, means[cycle - 1], mean)
            np.dot(np.dot(transition, covs[cycle - 1], moved), transposed, cov)
        for a in range(size):
            for b in range(a + 1):
                both = (cov[a, b] + cov[b, a]) / 2 + kicks[a, b] if cycle else prior[a, b]
                cov[a, b] = cov[b, a] = both
        for train in range(n_trains):
            if np.isnan(times[cycle, train]):
                continue
            innovation = innovations[cycle, train] = times[cycle, train] - mean[train]
            variance = variances[cycle, train] = cov[train, train] + jitters[train]
            for a in range(size):
                link[a] = cov[train, a]
            for a in range(size):
                gain = gains[cycle, train, a] = link[a] / variance
                mean[a] += gain * innovation
                for b in range(size):
                    cov[a, b] -= gain * link[b]
    return means, covs, gains, innovations, variances


@kernel
def gradients(
    transition: Floats,
    means: Floats,
    covs: Floats,
    gains: Floats,
    innovations: Floats,
    variances: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The deviance's derivatives by the transition, the kicks' covariance and the jitters.

    Going backwards, `score` is the slope of the later spikes' log likelihood by the state, and
    `information` its covariance (the disturbance smoother).
    """
    n_cycles, n_trains, size = gains.shape
    by_transition, by_kicks = np.zeros((size, size)), np.zeros((size, size))
    by_jitters, transposed = np.zeros(n_trains), transition.T.copy()
    score, information = np.zeros(size), np.zeros((size, size))
    earlier, shift, pulled = np.empty(size), np.empty(size), np.empty(size)
    moved, spread = np.empty((size, size)), np.empty((size, size))
    for cycle in range(n_cycles - 1, -1, -1):
        np.dot(covs[cycle], np.dot(transposed, score, earlier), shift)
        np.dot(np.dot(information, transition, moved), covs[cycle], spread)
        for a in range(size):
            for b in range(size):
                by_kicks[a, b] += information[a, b] - score[a] * score[b]
                by_transition[a, b] += 2 * (spread[a, b] - score[a] * (means[cycle, b] + shift[b]))
        np.dot(transposed, moved, information)
        for a in range(size):
            for b in range(a):  # rounding makes it lopsided, and that would grow
                both = (information[a, b] + information[b, a]) / 2
                information[a, b] = information[b, a] = both
        score, earlier = earlier, score
        for train in range(n_trains - 1, -1, -1):
            if np.isnan(innovations[cycle, train]):
                continue
            gain, precision = gains[cycle, train], 1 / variances[cycle, train]
            error = innovations[cycle, train] * precision
            np.dot(information, gain, pulled)
            for a in range(size):
                error -= gain[a] * score[a]
                precision += gain[a] * pulled[a]
            for a in range(size):
                information[train, a] -= pulled[a]
                information[a, train] -= pulled[a]
            information[train, train] += precision
            score[train] += error
            by_jitters[train] += precision - error * error
    return by_transition, by_kicks, by_jitters
