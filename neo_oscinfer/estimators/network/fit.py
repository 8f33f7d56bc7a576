"""Fit a network by Fisher scoring, and find the covariance of its parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.optimize import nnls

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.estimators import parameters as alike
from neo_oscinfer.estimators.fit import Fit
from neo_oscinfer.estimators.network.model import NetworkLikelihood, Slope

_MAX_STEPS, _MAX_RETREATS, _TOLERANCE = 80, 12, 0.01
_LONGEST_PULL_STEP, _RIDGE, _LEAST_NOISE = 0.5, 1e-9, 1e-6
# With fewer spikes missing, the spectrum's curvature is right to about as many percent.
_FEW_MISSING = 0.02


@dataclass(frozen=True)
class NetworkFit:
    """`free` flags the parameters that were fitted. `settled` is False if the search gave up."""

    likelihood: NetworkLikelihood
    parameters: Floats
    free: Flags
    best: Slope
    settled: bool

    @cached_property
    def covariance(self) -> Floats:
        """With variances at zero taken as free, which errs on the wide side."""
        expected, sizes = _scaled_curvature(self.likelihood, self.parameters, self.free)
        inverse = np.linalg.inv(expected)
        if 1 - self.likelihood.grid.present.mean() > _FEW_MISSING:
            # Missing spikes take away information, but never all of it, and add none.
            shares, axes = eigh(self._measured_curvature(sizes), expected)
            inverse = axes / np.clip(shares, 0.05, 1.5) @ axes.T
        covariance = np.zeros((len(self.free), len(self.free)))
        covariance[np.ix_(self.free, self.free)] = 2 * inverse / np.outer(sizes, sizes)
        return covariance

    def _measured_curvature(self, sizes: Floats) -> Floats:
        nudges = 0.01 * np.eye(len(self.free))[self.free] / sizes[:, None]
        changes = [
            self.likelihood(self.parameters + x).gradient - self.best.gradient for x in nudges
        ]
        curvature = np.array(changes)[:, self.free] / sizes / 0.01
        return (curvature + curvature.T) / 2


def _scaled_curvature(
    likelihood: NetworkLikelihood, parameters: Floats, free: Flags
) -> tuple[Floats, Floats]:
    """With ones on the diagonal, and the factors that were taken out."""
    curvature = likelihood.curvature(parameters)[np.ix_(free, free)]
    sizes = np.sqrt(np.diag(curvature)) + 1e-12
    return curvature / np.outer(sizes, sizes) + _RIDGE * np.eye(len(sizes)), sizes


def _step(curvature: Floats, gradient: Floats, room: Floats) -> Floats:
    """The least of the quadratic model. The last parameters may fall by no more than `room`."""
    root, n = cholesky(curvature), len(gradient) - len(room)
    target = -solve_triangular(root, gradient, trans="T")
    bounded = (
        nnls(root[n:, n:], target[n:] + root[n:, n:] @ room, maxiter=100 * len(room))[0] - room
    )
    return np.r_[solve_triangular(root[:n, :n], target[:n] - root[:n, n:] @ bounded), bounded]


def _descend(likelihood: NetworkLikelihood, start: Floats, low: Floats, free: Flags) -> NetworkFit:
    parameters, best = start, likelihood(start)
    for _ in range(_MAX_STEPS):
        curvature, sizes = _scaled_curvature(likelihood, parameters, free)
        room, step = (parameters - low)[free] * sizes, np.zeros_like(start)
        step[free] = _step(curvature, best.gradient[free] / sizes, room[np.isfinite(room)]) / sizes
        if -best.gradient @ step < 2 * _TOLERANCE:
            return NetworkFit(likelihood, parameters, free, best, True)
        step /= max(np.abs(step[likelihood.pulls]).max() / _LONGEST_PULL_STEP, 1)
        for _ in range(_MAX_RETREATS):
            trial = likelihood(target := np.maximum(parameters + step, low))
            if best.deviance - trial.deviance > -0.2 * best.gradient @ step:
                break
            step /= 3
        else:
            break
        parameters, best = target, trial
    return NetworkFit(likelihood, parameters, free, best, bool(-best.gradient @ step < 0.2))


def fit_network(grid: Grid, fit: Fit, laplacians: Floats) -> NetworkFit:
    """Start from `fit`, in which all trains are alike, and keep its bounds on the jitter."""
    likelihood = NetworkLikelihood(grid, fit.likelihood.scale, laplacians)
    known, coupling = fit.best.parameters, np.clip(alike.coupling_of(fit.rho), 1e-3, 1.5)
    start, low = np.zeros((2, likelihood.n_parameters))
    is_paced = laplacians.shape[1] > grid.n_trains
    start[likelihood.pulls], low[likelihood.pulls] = (
        coupling / (1 if is_paced else grid.n_trains),
        -np.inf,
    )
    start[likelihood.noises] = 2 * coupling * known[alike.KICK] / -np.expm1(-2 * coupling) + 0.05
    low[likelihood.noises] = _LEAST_NOISE
    start[likelihood.jitters], low[likelihood.jitters] = (
        known[alike.JITTER],
        fit.bounds.low[alike.JITTER],
    )
    drift = known[alike.DRIFT] + np.sqrt(known[alike.BEND] * known[alike.NOISE])
    start[-2:] = known[alike.NOISE] / 4, drift
    free = np.ones(len(start), dtype=bool)
    free[likelihood.jitters] = fit.bounds.low[alike.JITTER] < fit.bounds.high[alike.JITTER]
    if is_paced:  # the shared noise moves the pacemaker, and that of its own comes with a lag
        start[likelihood.noises][-1] = known[alike.NOISE] / 2 + _LEAST_NOISE
    return _descend(likelihood, start, low, free)
