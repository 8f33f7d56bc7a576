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
from neo_oscinfer.statespace.model.terms import Component, Parameter

# The coefficients of a series. If IS_PACE is 1, w is a constant pace that nothing corrects.
MEMORY, NOISE, JITTER, IS_PACE, W_MEMORY, W_NOISE, FIRST_U, FIRST_UW, FIRST_W = range(9)

# At this rate under 1% of a lag is left after a cycle, and no stronger one can be told.
STRONGEST_RATE = 5.0
_LARGEST_VARIANCE = 1e4  # in units of that of one cycle's change


class SeriesTerm(Component):
    """Parameters of many series. They have no states, since `coefficients` takes them by name."""

    def __init__(self, *parameters: Parameter) -> None:
        self.parameters = parameters


def series_variance(name: str, start: float, *, low: float = 0.0, size: float = 0.1) -> Parameter:
    """A variance, in units of that of one cycle's change."""
    return Parameter(name, low, _LARGEST_VARIANCE, start, size=size)


def series_number(
    name: str, start: float, low: float, high: float, longest_step: float = 0.5
) -> Parameter:
    """A parameter without a unit, such as a rate per cycle."""
    return Parameter(name, low, high, start, False, size=0.1, longest_step=longest_step)


SERIES_WANDER = SeriesTerm(
    series_variance("wander", 0.04, size=0.01), series_number("wander_memory", 0.7, 0.6, 0.99, 0.15)
)


def kept_noise(rate: Any) -> Any:
    """The share of a cycle's noise that a steady pull has left by the cycle's end."""
    return exprel(-2 * rate)


def kept_pace(rate: Any) -> Any:
    """Likewise, of what a cell gains in a cycle by a pace of its own."""
    return exprel(-rate)


def settled_step(rate: Any, noise: Any) -> Any:
    """The variance of u in the steady state. `noise` is what a cycle leaves."""
    return noise * np.tanh(rate / 2)


def step_covariances(column: Floats, n_steps: int) -> Floats:
    """The covariance of a series' successive changes, for one column of `coefficients`."""
    transition = np.array([[column[MEMORY], column[W_MEMORY] - 1], [0, column[W_MEMORY]]])
    state = np.array([[column[FIRST_U], column[FIRST_UW]], [column[FIRST_UW], column[FIRST_W]]])
    seen, kick = np.array([1, column[IS_PACE]]), np.array([column[MEMORY] - 1, 0])
    steps = np.zeros((n_steps, n_steps))
    for first in range(n_steps):
        steps[first, first] = seen @ state @ seen + column[NOISE]
        carried = transition @ state @ seen + kick * column[NOISE]
        for later in range(first + 1, n_steps):
            steps[first, later] = steps[later, first] = seen @ carried
            carried = transition @ carried
        state = (
            transition @ state @ transition.T
            + np.outer(kick, kick) * column[NOISE]
            + column[W_NOISE]
        )
    return steps + column[JITTER] * (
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

    All but the rate and the memory are variances. `wander` is that of w. With
    `free_pace`, the series instead drifts at a pace that the pull does not act on. The first step
    holds `pace_in_step` times that pace too, as where a cell has yet to adapt to it.
    """
    memory = np.exp(-rate)
    if free_pace is not None:
        shared = pace_in_step * free_pace
        of_w = 1.0, 1.0, 0.0, first_step + pace_in_step * shared, shared, free_pace
    else:
        w_variance = wander * kept_pace(rate) ** 2
        w_noise = w_variance * (1 - wander_memory**2)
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
