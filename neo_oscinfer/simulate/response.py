"""How spike times that relax linearly answer a push, cycle by cycle and without a step error."""

import numpy as np
from scipy.linalg import expm

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer.simulate.influences import LEAST_EARLY, MOST_EARLY, Influences


@kernel
def accumulate(transition: Floats, kicks: Floats) -> None:
    """Turn the kicks, in place, into u[k] = transition · u[k − 1] + kick[k]."""
    for cycle in range(1, len(kicks)):
        for i in range(len(transition)):
            for j in range(len(transition)):
                kicks[cycle, i] += transition[i, j] * kicks[cycle - 1, j]


def one_cycle(rates: Floats, push: Floats, diffusion: Floats) -> tuple[Floats, Floats, Floats]:
    """Transition, mean and covariance over a cycle of du = (push − rates·u) dk + √diffusion dW."""
    n = len(rates)
    # Van Loan's exponential is accurate for a short step, which is then doubled.
    doublings = int(np.log2(1 + np.abs(rates).sum(axis=1).max())) + 1
    generator = np.zeros((2 * n + 1, 2 * n + 1))
    generator[:n] = np.column_stack([-rates, np.diag(diffusion), push])
    generator[n:-1, n:-1] = rates.T
    top = expm(generator / 2**doublings)[:n]
    transition, mean = top[:, :n], top[:, -1]
    covariance = top[:, n:-1] @ transition.T
    for _ in range(doublings):
        covariance = covariance + transition @ covariance @ transition.T
        mean, transition = mean + transition @ mean, transition @ transition
    return np.ascontiguousarray(transition), mean, covariance


def _answer_to_wander(
    rates: Floats, memory: float, n_cycles: int, rng: np.random.Generator
) -> Floats:
    """u of du = (w − rates·u) dk, where each w is an Ornstein–Uhlenbeck process of variance 1."""
    n = len(rates)
    joint = np.block([[rates, -np.eye(n)], [np.zeros((n, n)), np.eye(n) / memory]])
    transition, _, covariance = one_cycle(joint, np.zeros(2 * n), np.repeat([0, 2 / memory], n))
    # Under a strong pull u follows w so closely that Cholesky's factor would fail.
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    states = rng.standard_normal((n_cycles, 2 * n)) @ root
    states[0] = np.append(np.zeros(n), rng.standard_normal(n))
    accumulate(transition, states)
    return states[:, :n]


def _answer_to_premature_beats(
    rates: Floats, chance: float, n_cycles: int, rng: np.random.Generator
) -> Floats:
    shape = (n_cycles, len(rates))
    shifts = -rng.uniform(LEAST_EARLY, MOST_EARLY, shape) * (rng.random(shape) < chance)
    accumulate(np.ascontiguousarray(expm(-rates)), shifts)
    return shifts


def added_shifts(
    rates: Floats, influences: Influences, n_cycles: int, rng: np.random.Generator
) -> Floats:
    """What wander and premature beats add to each spike time, in periods (cycles × cells).

    The shifts start from rest, and relax as du = −rates·u dk.
    """
    shifts = np.zeros((n_cycles, len(rates)))
    if influences.wander:
        memory = influences.wander_memory
        shifts += influences.wander * _answer_to_wander(rates, memory, n_cycles, rng)
    if influences.premature:
        shifts += _answer_to_premature_beats(rates, influences.premature, n_cycles, rng)
    return shifts
