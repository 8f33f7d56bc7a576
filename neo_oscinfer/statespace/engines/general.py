"""The engine for any model, on its full matrices. Each stretch starts afresh, delays included."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg.blas import dtrmm

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer.statespace.engines.kalman import MOST_INFORMED_VARIANCE
from neo_oscinfer.statespace.engines.objective import Likelihood, Point
from neo_oscinfer.statespace.engines.observations import Observations
from neo_oscinfer.statespace.engines.smoother import filtered, gradients
from neo_oscinfer.statespace.model.system import System

# The filter restarts this often, which bounds its memory and costs a cycle's worth of data.
_LONGEST_PIECE = 4096
# The bands of the expected curvature: in equal ratios up to this frequency, where the spectrum is
# steep, and in equal steps beyond.
_KNEE, _N_LOW_EDGES, _N_HIGH_BANDS = 0.4, 16, 12


def _matrices(system: System) -> tuple[Floats, Floats, Floats, Floats]:
    return system.transition, system.disturbance, system.prior, system.jitters


def _inner_products(system: System, edges: Floats) -> Floats:
    """Vectors × vectors × the real and imaginary parts in each band, weighed by the band's width.

    An entry of the system changes the whitened spectrum by u·vᴴ + v·uᴴ. The vectors are the spikes'
    responses to each state, then their covariances with each state, then each train's own axis.
    """
    transition, disturbance, _, jitters = (matrix[0] for matrix in _matrices(system))
    design = np.eye(len(transition))[system.seen].sum(axis=1)  # Z
    turns = np.exp(0.5j * (edges[:-1] + edges[1:]))[:, None, None]
    responses = np.linalg.inv(turns * np.eye(len(transition)) - transition)
    seen = design @ responses
    with_states = seen @ disturbance @ responses.conj().mT
    powers, axes = np.linalg.eigh(with_states @ design.T + np.diag(jitters))
    whitening = (axes / np.sqrt(np.maximum(powers, 1e-14 * powers[:, -1:]))[:, None]).conj().mT
    vectors = np.concatenate([whitening @ seen, whitening @ with_states, whitening], axis=2)
    products = (vectors.conj().mT @ vectors).transpose(1, 2, 0) * np.sqrt(np.diff(edges) / np.pi)
    return np.concatenate([products.real, products.imag], axis=2).copy()


def _changed_entries(slopes: list[Floats]) -> tuple[Floats, Integers, Integers]:
    """Parameters × the entries that they change, and the places of each entry's two vectors."""
    transitions, disturbances, _, jitters = slopes
    size = transitions.shape[1]
    targets, sources = np.nonzero(transitions.any(axis=0))
    rows, columns = np.nonzero(np.triu(disturbances.any(axis=0)))
    trains = 2 * size + np.arange(jitters.shape[1])
    changes = [
        transitions[:, targets, sources],
        disturbances[:, rows, columns] / (1 + (rows == columns)),
        jitters / 2,
    ]
    return np.hstack(changes), np.r_[targets, rows, trains], np.r_[size + sources, columns, trains]


class GeneralLikelihood(Likelihood[Observations]):
    @cached_property
    def _pieces(self) -> list[tuple[Floats, Floats]]:
        times, inputs, *_ = self.observations.whole()
        return [
            (times[cycles[0] : cycles[-1] + 1], inputs[cycles[0] : cycles[-1] + 1])
            for start, stop in self.observations.grid.stretches
            for cycles in np.array_split(
                np.arange(start, stop), -((start - stop) // _LONGEST_PIECE)
            )
        ]

    def _system(self, variants: Floats) -> System:
        grid = self.observations.grid
        return self.model.system(variants, grid.n_trains, grid.n_cycles)

    def _linearised(self, values: Floats) -> tuple[System, list[Floats]]:
        """The system, and the slopes of each of its matrices, with the parameters first."""
        named = dict(zip(self.names, values[:, None], strict=True))
        components = self.model.components
        given = [component.slopes(named) for component in components]
        owners = np.repeat(range(len(components)), [len(term.parameters) for term in components])
        nudged = np.flatnonzero([given[owner] is None for owner in owners])
        nudges = self.nudges(values)[nudged]
        variants = np.repeat(values[:, None], 1 + len(nudges), axis=1)
        variants[nudged, 1 + np.arange(len(nudges))] += nudges
        system = self._system(variants)
        slopes = [np.zeros((len(values), *matrix.shape[1:])) for matrix in _matrices(system)]
        for slope, matrix in zip(slopes, _matrices(system), strict=True):
            slope[nudged] = ((matrix[1:] - matrix[0]).T / nudges).T
        for owner, blocks in enumerate(given):
            if blocks is not None:
                place, rows = system.places[components[owner].states[0].name], owners == owner
                slopes[0][rows, place, place], slopes[1][rows, place, place] = blocks
        return system, slopes

    def _passes(self, system: System) -> Any:
        matrices = [*(matrix[0] for matrix in _matrices(system)), system.seen, system.recorded]
        return (filtered(times, inputs, *matrices) for times, inputs in self._pieces)

    @np.errstate(all="ignore")
    def __call__(self, values: Floats) -> Point:
        system, slopes = self._linearised(values)
        deviance, by_matrices = 0.0, [np.zeros_like(matrix[0]) for matrix in _matrices(system)]
        for forward in self._passes(system):
            innovations, variances = forward[-2:]
            terms = np.log(variances) + innovations**2 / variances
            deviance += float(terms[~np.isnan(innovations)].sum())
            deviance += 0 * forward[0][-1].sum()  # NaN if the filter broke down
            for total, part in zip(
                by_matrices, gradients(system.transition[0], system.seen, *forward), strict=True
            ):
                total += part
        pairs = zip(slopes, by_matrices, strict=True)
        gradient = np.sum([np.tensordot(slope, by, by.ndim) for slope, by in pairs], axis=0)
        curvature = partial(self._curvature, system, slopes)
        if not np.isfinite(deviance + gradient.sum()):
            return Point(values, np.inf, np.zeros_like(values), curvature)
        return Point(values, deviance, gradient, curvature)

    def innovations(self, values: Floats) -> Floats:
        passes = (forward[-2:] for forward in self._passes(self._system(values[:, None])))
        errors, variances = map(np.concatenate, zip(*passes, strict=True))
        return np.where(variances < MOST_INFORMED_VARIANCE, errors / np.sqrt(variances), np.nan).T

    def _curvature(self, system: System, slopes: list[Floats]) -> Floats:
        """What the spectrum S expects: the mean of tr(S⁻¹·dS·S⁻¹·dS) over frequencies, per cycle.

        Missing spikes count as whole missing cycles, and a recorded input adds nothing.
        """
        slowest = min(1.5 / max(len(times) for times, _ in self._pieces), _KNEE / 4)
        high = np.linspace(_KNEE, np.pi, _N_HIGH_BANDS + 1)[1:]
        products = _inner_products(system, np.r_[np.geomspace(slowest, _KNEE, _N_LOW_EDGES), high])
        changes, firsts, seconds = _changed_entries(slopes)
        # Two entries' term is a sum of products of their vectors' inner products, over the bands.
        # The terms are symmetric, so one triangle serves, with half of the diagonal.
        triangle = np.zeros((len(firsts), len(firsts)))
        for n, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
            sums = products[first] @ products[second].T
            triangle[n, n:] = sums[firsts[n:], seconds[n:]] + sums[seconds[n:], firsts[n:]]
            triangle[n, n] /= 2
        curvature = changes @ dtrmm(2.0, triangle.T, changes.T, lower=True)
        curvature += curvature.T
        grid = self.observations.grid
        return curvature * max(grid.present.sum() / grid.n_trains - 2 * len(self._pieces), 1)
