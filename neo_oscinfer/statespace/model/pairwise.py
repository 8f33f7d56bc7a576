"""The terms of the model for trains that differ: a pull for each pair, a noise for each node."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy.linalg import expm
from scipy.sparse import csr_array
from scipy.special import roots_sh_legendre

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.model.terms import Component, Parameter, Start, State, Terms, Values
from neo_oscinfer.statespace.model.wander import wander_parameters

_LEAST_NOISE = 1e-6  # keeps the spectrum of every node above zero
_LONGEST_PULL_STEP = 0.5  # per cycle; the exponential is far from linear over a longer one
# Gauss's rule for an integral over one cycle.
_MOMENTS, _WEIGHTS = roots_sh_legendre(16)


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


def _integrals(lefts: Floats, rights: Floats) -> Floats:
    """Of left(s)·E·right(s) over a cycle, for each matrix E that has a single one, in row order.

    Both are given at the `_MOMENTS`.
    """
    products = (lefts.T * _WEIGHTS)[:, None] @ rights.swapaxes(0, 1)
    return np.reshape(products, (lefts[0].size, -1))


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
        self._size, self._spread = size, spread
        self._laplacians = csr_array(matrices.reshape(n_pulls, -1))

    def _laplacian(self, pulls: Floats) -> Floats:
        return np.reshape(pulls @ self._laplacians, (self._size, self._size))

    def _split(self, values: Values) -> list[Floats]:
        """The pulls and the noises. They have `slopes`, so no variant differs in them."""
        first = np.array([values[parameter.name][0] for parameter in self.parameters])
        return np.split(first, [len(self.pulls)])

    def _after(self, pulls: Floats, noises: Floats, moments: Floats) -> tuple[Floats, Floats]:
        """The transition and the covariance of the disturbance, up to each moment of a cycle."""
        laplacian, size = self._laplacian(pulls), self._size
        generator = np.block([[-laplacian, np.diag(noises)], [0 * laplacian, laplacian.T]])
        transitions, rests = np.split(expm(moments[:, None, None] * generator)[:, :size], 2, axis=2)
        return transitions, rests @ transitions.mT

    def transition(self, pulls: Floats) -> Floats:
        """What a cycle makes of the nodes' times, under these values of the pulls."""
        return expm(-self._laplacian(pulls))

    def transition_slopes(self, pulls: Floats) -> Floats:
        """Pulls × the transition's entries."""
        steps = expm(-_MOMENTS[:, None, None] * self._laplacian(pulls))
        return np.asarray(-self._laplacians @ _integrals(steps[::-1], steps))

    def _disturbance(self, pulls: Floats, noises: Floats) -> Floats:
        return np.asarray(self._after(pulls, noises, np.ones(1))[1][0])

    def _disturbance_slopes(self, pulls: Floats, noises: Floats) -> Floats:
        steps, covariances = self._after(pulls, noises, _MOMENTS)
        halves = -self._laplacians @ _integrals(steps[::-1], covariances @ steps[::-1].mT)
        by_pulls = halves.reshape(-1, self._size, self._size)
        by_noises = (steps.T * _WEIGHTS) @ steps.T.mT
        return np.concatenate([by_pulls + by_pulls.mT, by_noises])

    def write(self, terms: Terms, values: Values) -> None:
        pulls, noises = self._split(values)
        terms.carry("deviation", "deviation", self.transition(pulls)[None])
        terms.disturb("deviation", self._disturbance(pulls, noises)[None])
        terms.begin("deviation", self._spread)

    def slopes(self, values: Values) -> tuple[Floats, Floats]:
        pulls, noises = self._split(values)
        of_disturbance = self._disturbance_slopes(pulls, noises)
        of_transition = np.pad(self.transition_slopes(pulls), ((0, self._size), (0, 0)))
        return of_transition.reshape(of_disturbance.shape), of_disturbance


class OnceACycle(PairwiseCoupling):
    """Cells that correct at their spikes, so that a cycle's noise enters whole and stays apart."""

    def _disturbance(self, pulls: Floats, noises: Floats) -> Floats:
        return np.diag(noises)

    def _disturbance_slopes(self, pulls: Floats, noises: Floats) -> Floats:
        slopes, nodes = np.zeros((len(self.parameters), self._size, self._size)), range(self._size)
        slopes[len(pulls) :][nodes, nodes, nodes] = 1
        return slopes


class Corrections(OnceACycle):
    """Cells that correct once a cycle, with the gains themselves as the pulls.

    No rate makes up the whole of a lag, or more, and gains can.
    """

    def transition(self, pulls: Floats) -> Floats:
        return np.eye(self._size) - self._laplacian(pulls)

    def transition_slopes(self, pulls: Floats) -> Floats:
        return np.asarray(-self._laplacians.toarray())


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
