"""How one series of lags moves, when it has a delay, a pace and a start of its own.

A series is one cell's deviation from its population, or one mode of a tissue. Its lag x obeys
x' = ρ·x + pace + w + noise, and is seen with a constant delay and a timing error. The delay hides
the lag itself, so the state is the level y that is seen, and the step u that is due next:

    y' = y + u + noise
    u' = ρ·u − (1 − ρ)·noise + (w' − w)
    w' = φ·w + a disturbance

The pace and the starting lag enter only through the first step. That keeps a meaning at ρ = 1,
where the series drifts freely.
"""

from typing import Any

import numpy as np
from scipy.special import exprel

from neo_oscinfer._support.arrays import Floats

# The coefficients of a series. If IS_PACE is 1, w is a constant pace that nothing corrects.
MEMORY, NOISE, JITTER, IS_PACE, W_MEMORY, W_NOISE, FIRST_U, FIRST_UW, FIRST_W = range(9)


def kept_noise(rate: Any) -> Any:
    """The share of a cycle's noise that a steady pull has left by the cycle's end."""
    return exprel(-2 * rate)


def kept_pace(rate: Any) -> Any:
    """Likewise, of what a cell gains in a cycle by a pace of its own."""
    return exprel(-rate)


def settled_step(rate: Any, noise: Any) -> Any:
    """The variance of u in the steady state. `noise` is what a cycle leaves."""
    return noise * np.tanh(rate / 2)


def step_covariances(own: Floats, n_steps: int) -> Floats:
    """The covariance of a series' successive changes, for one column of `coefficients`."""
    transition = np.array([[own[MEMORY], own[W_MEMORY] - 1], [0, own[W_MEMORY]]])
    state = np.array([[own[FIRST_U], own[FIRST_UW]], [own[FIRST_UW], own[FIRST_W]]])
    seen, kick = np.array([1, own[IS_PACE]]), np.array([own[MEMORY] - 1, 0])
    steps = np.zeros((n_steps, n_steps))
    for first in range(n_steps):
        steps[first, first] = seen @ state @ seen + own[NOISE]
        carried = transition @ state @ seen + kick * own[NOISE]
        for later in range(first + 1, n_steps):
            steps[first, later] = steps[later, first] = seen @ carried
            carried = transition @ carried
        state = transition @ state @ transition.T + np.outer(kick, kick) * own[NOISE] + own[W_NOISE]
    return steps + own[JITTER] * (
        2 * np.eye(n_steps) - np.eye(n_steps, k=1) - np.eye(n_steps, k=-1)
    )


def coefficients(
    rate: Any,
    noise: Any,
    jitter: Any,
    first_step: Any,
    *,
    wander: Any = 0.0,
    wander_memory: Any = 0.0,
    free_pace: Any = None,
    pace_in_step: Any = 0.0,
) -> Floats:
    """Series × coefficients × variants, from arguments that broadcast to series × variants.

    All but the rate and the memory are variances. `wander` is that of w's disturbance. With
    `free_pace`, the series instead drifts at a pace that the pull does not act on. The first step
    holds `pace_in_step` times that pace too, as where a cell has yet to adapt to it.
    """
    memory = np.exp(-rate)
    if free_pace is not None:
        shared = pace_in_step * free_pace
        of_w = 1.0, 1.0, 0.0, first_step + pace_in_step * shared, shared, free_pace
    else:
        w_noise = wander * kept_pace(rate) ** 2
        w_variance = w_noise / (1 - wander_memory**2)
        shared = w_variance * (1 - wander_memory) / (1 - memory * wander_memory)
        of_w = (
            0.0,
            wander_memory,
            w_noise,
            first_step + 2 * shared / (1 + memory),
            shared,
            w_variance,
        )
    columns = np.broadcast_arrays(memory, noise, jitter, *of_w)
    return np.stack([np.atleast_2d(column) for column in columns], axis=1)
