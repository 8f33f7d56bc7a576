"""The terms of the model for trains that differ: a pull for each pair, a noise for each node."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy.linalg import expm, expm_frechet

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.model.terms import Component, Parameter, Start, State, Terms, Values
from neo_oscinfer.statespace.model.wander import wander_parameters

_LEAST_NOISE = 1e-6  # keeps the spectrum of every node above zero
_LONGEST_PULL_STEP = 0.5  # per cycle; the exponential is far from linear over a longer one


def _laplacian(size: int, pulled: list[int], puller: int) -> Floats:
    matrix = np.zeros((size, size))
    matrix[pulled, pulled], matrix[pulled, puller] = 1, -1
    return matrix


def every_pull(n_trains: int) -> dict[str, Floats]:
    """A Laplacian for each pull, in the order of a matrix's off-diagonal entries."""
    pairs = np.argwhere(1 - np.eye(n_trains))
    return {f"pull of {j} on {i}": _laplacian(n_trains, [i], j) for i, j in pairs}


def pacemaker_pull(n_trains: int) -> dict[str, Floats]:
    """One unseen node pulls all the trains alike."""
    return {"pull of the pacemaker": _laplacian(n_trains + 1, list(range(n_trains)), n_trains)}


def drive_pulls(n_trains: int) -> dict[str, Floats]:
    """On lags behind a recorded drive, its pull on a train acts on that train's lag alone."""
    return {f"pull of the drive on {i}": np.diag(row) for i, row in enumerate(np.eye(n_trains))}


class PairwiseCoupling(Component):
    """Within a cycle, du = −Λ·u dk + dW, where Λ = Σ pull·Laplacian and each node has a noise.

    By Van Loan's method, exp([[−Λ, noises], [0, Λᵀ]]) = [[T, Q·T⁻ᵀ], [0, T⁻ᵀ]] holds the cycle's
    transition T and the covariance Q of its disturbance. A stretch begins with deviations of the
    variance `spread`, as Λ need not have a stationary state.
    """

    alike: ClassVar = False

    def __init__(self, laplacians: Mapping[str, Floats], n_trains: int, spread: float) -> None:
        matrices = np.array(list(laplacians.values()))  # pulls × nodes × nodes
        n_pulls, size = matrices.shape[:2]
        self.pulls, self.noises = list(laplacians), [f"noise of {node}" for node in range(size)]
        self.parameters = (
            *(
                Parameter(name, -np.inf, is_variance=False, longest_step=_LONGEST_PULL_STEP)
                for name in self.pulls
            ),
            *(Parameter(name, _LEAST_NOISE) for name in self.noises),
        )
        self.states = (State("deviation", Start.GIVEN, True, True, size - n_trains),)
        self._size, self._spread, nodes = size, spread, np.arange(size)
        self._generators = np.zeros((n_pulls + size, 2 * size, 2 * size))  # one a parameter
        self._generators[:n_pulls, :size, :size] = -matrices
        self._generators[:n_pulls, size:, size:] = matrices.transpose(0, 2, 1)
        self._generators[nodes + n_pulls, nodes, nodes + size] = 1

    def _weights(self, values: Values) -> Floats:
        return np.array([values[parameter.name] for parameter in self.parameters]).T

    def transition(self, pulls: Floats) -> Floats:
        """What a cycle makes of the nodes' times, under these values of the pulls."""
        size = self._size
        return expm(np.tensordot(pulls, self._generators[: len(pulls), :size, :size], 1))

    def write(self, terms: Terms, values: Values) -> None:
        weights = self._weights(values)  # variants × parameters
        # The exponential is costly, and most variants differ only in other components.
        is_new = np.append(True, (weights[1:] != weights[0]).any(axis=1))
        upper = expm(np.tensordot(weights[is_new], self._generators, 1))[:, : self._size]
        upper = upper[np.where(is_new, is_new.cumsum() - 1, 0)]
        transition = upper[..., : self._size]
        terms.carry("deviation", "deviation", transition)
        terms.disturb("deviation", upper[..., self._size :] @ transition.swapaxes(1, 2))
        terms.begin("deviation", self._spread)

    def gradient(self, values: Values, by_transition: Floats, by_disturbance: Floats) -> Floats:
        """The chain rule, backwards through the product and the exponential."""
        generator, size = np.tensordot(self._weights(values)[0], self._generators, 1), self._size
        upper, by_exponential = expm(generator)[:size], np.zeros_like(generator)
        by_exponential[:size, :size] = by_transition + by_disturbance.T @ upper[:, size:]
        by_exponential[:size, size:] = by_disturbance @ upper[:, :size]
        by_generator = expm_frechet(generator.T, by_exponential, compute_expm=False)
        return np.tensordot(self._generators, by_generator, 2)


class OnceACycle(PairwiseCoupling):
    """Cells that correct at their spikes, so that a cycle's noise enters whole and stays apart."""

    def __init__(self, laplacians: Mapping[str, Floats], n_trains: int, spread: float) -> None:
        super().__init__(laplacians, n_trains, spread)
        self._generators[len(self.pulls) :] = 0

    def write(self, terms: Terms, values: Values) -> None:
        super().write(terms, values)
        noises = self._weights(values)[:, len(self.pulls) :]
        terms.disturb("deviation", noises[..., None] * np.eye(self._size))

    def gradient(self, values: Values, by_transition: Floats, by_disturbance: Floats) -> Floats:
        gradient = super().gradient(values, by_transition, by_disturbance)
        gradient[len(self.pulls) :] = np.diag(by_disturbance)
        return gradient


class Corrections(PairwiseCoupling):
    """Cells that correct once a cycle, with the gains themselves as the pulls.

    No rate makes up the whole of a lag, or more, and gains can.
    """

    def transition(self, pulls: Floats) -> Floats:
        generators = self._generators[: len(self.pulls), : self._size, : self._size]
        return np.eye(self._size) + np.tensordot(pulls, generators, 1)

    def write(self, terms: Terms, values: Values) -> None:
        gains, noises = np.hsplit(self._weights(values), [len(self.pulls)])
        terms.carry("deviation", "deviation", self.transition(gains))
        terms.disturb("deviation", noises[..., None] * np.eye(self._size))
        terms.begin("deviation", self._spread)

    def gradient(self, values: Values, by_transition: Floats, by_disturbance: Floats) -> Floats:
        generators = self._generators[: len(self.pulls), : self._size, : self._size]
        return np.append(np.tensordot(generators, by_transition, 2), np.diag(by_disturbance))


class SharedNoise(Component):
    """The variance `noise` enters all lags behind a drive alike."""

    parameters = (Parameter("noise"),)

    def write(self, terms: Terms, values: Values) -> None:
        terms.disturb("deviation", 0.0, values["noise"])


class NodeWander(Component):
    """Each node's period wanders on its own. `reach` spreads a cycle's push over the nodes."""

    alike: ClassVar = False
    parameters = wander_parameters("wander")
    states = (State("own wander", Start.STATIONARY, is_own=True),)

    def __init__(self, reach: Floats) -> None:
        self._reach = reach[None]

    def write(self, terms: Terms, values: Values) -> None:
        kept = values["wander_memory"]
        terms.carry("deviation", "own wander", self._reach)
        terms.carry("own wander", "own wander", kept)
        terms.disturb("own wander", values["wander"] * (1 - kept**2))


class OwnJitter(Component):
    """Each train has a timing error of its own variance."""

    alike: ClassVar = False

    def __init__(self, n_trains: int) -> None:
        self.jitters = [f"jitter of {train}" for train in range(n_trains)]
        self.parameters = tuple(map(Parameter, self.jitters))

    def write(self, terms: Terms, values: Values) -> None:
        terms.blur(np.array([values[name] for name in self.jitters]).T)
