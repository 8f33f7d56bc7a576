"""The deviance of any linear Gaussian system, and its exact gradient, in one pass each way.

The cost does not depend on the number of parameters. `seen` is trains × a few: the places in the
state that add up to each train's spike, which are the ones in a row of the design matrix Z.
"""

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import kernel


@kernel
def filtered(
    times: Floats,
    inputs: Floats,
    transition: Floats,
    disturbance: Floats,
    prior: Floats,
    jitters: Floats,
    seen: Integers,
    recorded: Integers,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The Kalman filter, over cycles × trains with NaN where a spike is missing.

    Returns each cycle's state and its covariance, and each spike's gain K, innovation v and
    variance F. The `recorded` places of the state are set to `inputs`.
    """
    (n_cycles, n_trains), size = times.shape, len(prior)
    means, covs = np.zeros((n_cycles, size)), np.empty((n_cycles, size, size))
    gains = np.empty((n_cycles, n_trains, size))
    innovations, variances = np.full(times.shape, np.nan), np.full(times.shape, np.nan)
    moved, link, transposed = np.empty((size, size)), np.empty(size), transition.T.copy()
    for cycle in range(n_cycles):
        mean, cov = means[cycle], covs[cycle]
        if cycle:  # x ← T·x, and P ← T·P·Tᵀ + Q
            np.dot(transition, means[cycle - 1], mean)
            np.dot(np.dot(transition, covs[cycle - 1], moved), transposed, cov)
        for a in range(size):
            for b in range(a + 1):
                both = (cov[a, b] + cov[b, a]) / 2 + disturbance[a, b] if cycle else prior[a, b]
                cov[a, b] = cov[b, a] = both
        for place in recorded:
            mean[place] = inputs[cycle]
        for train in range(n_trains):
            innovation = times[cycle, train]
            if np.isnan(innovation):
                continue
            link[:], variance = 0.0, jitters[train]  # P·Zᵀ
            for index in range(seen.shape[1]):
                place = seen[train, index]
                innovation -= mean[place]
                for a in range(size):
                    link[a] += cov[place, a]
            for index in range(seen.shape[1]):
                variance += link[seen[train, index]]
            innovations[cycle, train], variances[cycle, train] = innovation, variance
            for a in range(size):
                gain = gains[cycle, train, a] = link[a] / variance
                mean[a] += gain * innovation
                for b in range(size):
                    cov[a, b] -= gain * link[b]
    return means, covs, gains, innovations, variances


@kernel
def gradients(
    transition: Floats,
    seen: Integers,
    means: Floats,
    covs: Floats,
    gains: Floats,
    innovations: Floats,
    variances: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The deviance's derivatives by the transition, the disturbance, the prior and the jitters.

    This is the disturbance smoother. Going backwards, `score` is the slope of the later spikes' log
    likelihood by the state, and `information` is that slope's covariance.
    """
    n_cycles, n_trains, size = gains.shape
    by_transition, by_disturbance = np.zeros((size, size)), np.zeros((size, size))
    by_jitters, transposed = np.zeros(n_trains), transition.T.copy()
    score, information = np.zeros(size), np.zeros((size, size))
    earlier, correction, pulled = np.empty(size), np.empty(size), np.empty(size)
    moved, spread = np.empty((size, size)), np.empty((size, size))
    for cycle in range(n_cycles - 1, -1, -1):
        np.dot(covs[cycle], np.dot(transposed, score, earlier), correction)
        np.dot(np.dot(information, transition, moved), covs[cycle], spread)
        for a in range(size):
            for b in range(size):
                smoothed = means[cycle, b] + correction[b]
                by_disturbance[a, b] += information[a, b] - score[a] * score[b]
                by_transition[a, b] += 2 * (spread[a, b] - score[a] * smoothed)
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
            for index in range(seen.shape[1]):
                place = seen[train, index]
                for a in range(size):
                    information[place, a] -= pulled[a]
                    information[a, place] -= pulled[a]
                for other in range(seen.shape[1]):
                    information[place, seen[train, other]] += precision
                score[place] += error
            by_jitters[train] += precision - error * error
    by_prior = np.empty((size, size))
    for a in range(size):
        for b in range(size):
            by_prior[a, b] = information[a, b] - score[a] * score[b]
    return by_transition, by_disturbance, by_prior, by_jitters
