"""From a network's parameters to its deviance, gradient and expected curvature.

Within a cycle, du = −Λ·u dk + noise, where Λ is the Laplacian of the pulls. Each node has a noise
of its own, and all share a further one and a drifting period.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, expm_frechet

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.estimators.kalman import VAGUE
from neo_oscinfer.estimators.likelihood import standardised
from neo_oscinfer.estimators.network.smoother import filtered, gradients

# The filter restarts this often, which bounds its memory and costs a cycle's worth of data.
_LONGEST_PIECE = 4096
_NUDGE = 1e-6
SHARED_NOISE, DRIFT = -2, -1


def _laplacian(size: int, pulled: list[int], puller: int) -> Floats:
    matrix = np.zeros((size, size))
    matrix[pulled, pulled], matrix[pulled, puller] = 1, -1
    return matrix


def every_pull(n_trains: int) -> Floats:
    """A Laplacian for each pull, in the order of the off-diagonal entries."""
    pairs = np.argwhere(1 - np.eye(n_trains))
    return np.array([_laplacian(n_trains, [i], j) for i, j in pairs])


def pacemaker_pull(n_trains: int) -> Floats:
    """One unseen node pulls all the trains alike."""
    return _laplacian(n_trains + 1, list(range(n_trains)), n_trains)[None]


class Slope(NamedTuple):
    deviance: float
    gradient: Floats


class NetworkLikelihood:
    """The parameters are the `pulls`, each node's `noises`, each train's `jitters`, and then
    SHARED_NOISE and DRIFT. Variances are in units of `scale` squared."""

    def __init__(self, grid: Grid, scale: float, laplacians: Floats) -> None:
        self.grid, self.scale, n_pulls, size = grid, scale, *laplacians.shape[:2]
        self.pulls, self.noises = slice(n_pulls), slice(n_pulls, n_pulls + size)
        self.jitters, self.n_parameters = (
            slice(n_pulls + size, -2),
            n_pulls + size + grid.n_trains + 2,
        )
        # Van Loan: the exponential of [[−Λ, noises], [0, Λᵀ]] holds a cycle's transition and kicks.
        self._generators = np.zeros((n_pulls + size, 2 * size, 2 * size))
        self._generators[self.pulls, :size, :size] = -laplacians
        self._generators[self.pulls, size:, size:] = laplacians.transpose(0, 2, 1)
        self._generators[np.arange(size) + n_pulls, np.arange(size), np.arange(size) + size] = 1
        self._size, times = size, np.ascontiguousarray(standardised(grid, scale).T)
        self._pieces = [
            piece
            for start, stop in grid.stretches
            for piece in np.array_split(times[start:stop], -((start - stop) // _LONGEST_PIECE))
        ]
        lag_variance = np.nan_to_num(mean_of_finite(grid.deviations**2)) / scale**2
        self._prior = np.diag([10 * (lag_variance + 1)] * size + [VAGUE])
        self._prior[:size, :size] += VAGUE

    def _generator(self, parameters: Floats) -> Floats:
        return np.tensordot(parameters[: len(self._generators)], self._generators, 1)

    def _one_cycle(self, generator: Floats) -> tuple[Floats, Floats]:
        top = expm(generator)[..., : self._size, :]
        transition = top[..., : self._size]
        return transition, top[..., self._size :] @ transition.swapaxes(-1, -2)

    def _system(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The arguments of the filter. The period is the last state."""
        transition, kicks = np.zeros((2, *self._prior.shape))
        transition[:-1, :-1], kicks[:-1, :-1] = self._one_cycle(self._generator(parameters))
        transition[:, -1], kicks[-1, -1] = 1, parameters[DRIFT]
        kicks[:-1, :-1] += parameters[SHARED_NOISE]
        return transition, kicks, parameters[self.jitters].copy(), self._prior

    @np.errstate(all="ignore")
    def __call__(self, parameters: Floats) -> Slope:
        system, deviance, size = self._system(parameters), 0.0, self._size
        sums = [np.zeros_like(part) for part in system[:3]]
        for piece in self._pieces:
            forward = filtered(piece, *system)
            innovations, variances = (values[~np.isnan(piece)] for values in forward[-2:])
            deviance += float(np.sum(np.log(variances) + innovations**2 / variances))
            for total, part in zip(sums, gradients(system[0], *forward), strict=True):
                total += part
        if not np.isfinite(deviance + sum(total.sum() for total in sums)):
            return Slope(np.inf, np.zeros_like(parameters))
        by_transition, by_kicks = sums[0][:-1, :-1], sums[1][:-1, :-1]
        generator = self._generator(parameters)
        top, by_exponential = expm(generator)[:size], np.zeros_like(generator)
        by_exponential[:size, :size] = by_transition + by_kicks.T @ top[:, size:]
        by_exponential[:size, size:] = by_kicks @ top[:, :size]
        by_generator = expm_frechet(generator.T, by_exponential, compute_expm=False)
        by_dynamics = np.tensordot(self._generators, by_generator, 2)
        return Slope(deviance, np.r_[by_dynamics, sums[2], by_kicks.sum(), sums[1][-1, -1]])

    def innovations(self, parameters: Floats) -> Floats:
        """The standardised errors of the filter's real predictions, trains × cycles."""
        passes = [filtered(piece, *self._system(parameters))[-2:] for piece in self._pieces]
        errors, variances = map(np.concatenate, zip(*passes, strict=True))
        return np.where(variances < VAGUE / 100, errors / np.sqrt(variances), np.nan).T

    def curvature(self, parameters: Floats) -> Floats:
        """What the spectrum expects, as if the missing spikes were whole missing cycles."""
        generator, n, size = self._generator(parameters), self.grid.n_trains, self._size
        transition, kicks = self._one_cycle(generator)
        nudged = self._one_cycle(generator + _NUDGE * self._generators)
        by_transition, by_kicks = (nudged[0] - transition) / _NUDGE, (nudged[1] - kicks) / _NUDGE
        slowest = min(1.5 / max(map(len, self._pieces)), 0.1)
        edges = np.r_[np.geomspace(slowest, 0.4, 16), np.linspace(0.4, np.pi, 13)[1:]]
        curvature = np.zeros((self.n_parameters, self.n_parameters))
        for low, high in pairwise(edges):
            turn = np.exp(0.5j * (low + high))
            response = np.linalg.inv(turn * np.eye(size) - transition)
            own = response @ kicks @ response.conj().T
            common = np.abs(1 - turn) ** np.array([-2.0, -4.0])
            spectrum = own[:n, :n] + common @ parameters[-2:] + np.diag(parameters[self.jitters])
            powers, axes = np.linalg.eigh(spectrum)
            white = (axes / np.sqrt(np.maximum(powers, 1e-14 * powers[-1]))).conj().T
            seen = white @ response[:n]
            half = seen @ (
                by_transition @ (own[:, :n] @ white.conj().T) + by_kicks @ seen.conj().T / 2
            )
            direct = np.vstack([white.T, np.outer(np.sqrt(common), white.sum(axis=1))])
            changes = [
                half + half.conj().swapaxes(1, 2),
                direct[:, :, None] * direct[:, None].conj(),
            ]
            flat = np.concatenate(changes).reshape(self.n_parameters, -1)
            flat = flat.real + flat.imag  # of Hermitian matrices, this keeps the inner products
            curvature += (high - low) / np.pi * (flat @ flat.T)
        return curvature * max(self.grid.present.sum() / n - 2 * len(self._pieces), 1)
