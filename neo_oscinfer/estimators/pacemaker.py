"""The rivals of coupling: uncoupled followers of one pacemaker.

A pacemaker pulls the followers' mean back as it pulls each, which ties PACED to the other
parameters. Either rival thus has as many free parameters as coupling has.
"""

from collections.abc import Callable

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.estimators.fit import Fit
from neo_oscinfer.estimators.likelihood import Point
from neo_oscinfer.estimators.parameters import KICK, N_PARAMETERS, NOISE, PACED, RHO, kept_share
from neo_oscinfer.estimators.scoring import Bounds, minimise

Tie = Callable[[Floats, int], float]

_NUDGE = 1e-7


def rigid(parameters: Floats, n_trains: int) -> float:
    """PACED where each step of the pacemaker moves its followers at once."""
    return float(parameters[KICK])


def trailing(parameters: Floats, n_trains: int) -> float:
    """PACED where the followers make up the pacemaker's steps as fast as their own lags fade."""
    return float(parameters[KICK] - n_trains * parameters[NOISE] * kept_share(parameters[RHO]))


def best_pacemaker(fit: Fit, tie: Tie, bounds: Bounds | None = None) -> Point:
    n_trains, nudges = fit.likelihood.n_trains, _NUDGE * np.eye(N_PARAMETERS)

    def tied(parameters: Floats) -> Point:
        whole, slopes = parameters.copy(), np.eye(N_PARAMETERS)
        whole[PACED] = tie(parameters, n_trains)
        slopes[PACED] = [(tie(parameters + x, n_trains) - whole[PACED]) / _NUDGE for x in nudges]
        point = fit.likelihood(whole)
        curvature = slopes.T @ point.curvature @ slopes
        return Point(parameters, point.deviance, point.gradient @ slopes, curvature)

    start = fit.best.parameters.copy()
    start[KICK] += 0.01 * start[NOISE]
    return minimise(tied, start, bounds or fit.bounds, 0.02, rival=fit.best.deviance)
