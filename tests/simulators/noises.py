"""What disturbs a phase oscillator whose period is 1."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from .scenario import Array

# Ornstein-Uhlenbeck terms, as {memory in cycles: share of an uncoupled cell's period variance}.
Wander = dict[float, float]


def one_over_f(share: float) -> Wander:
    """Equal terms with evenly spaced log memories sum to 1/f, here over three decades."""
    memories = [0.5, 2.0, 8.0, 32.0, 128.0, 512.0]
    return dict.fromkeys(memories, share / len(memories))


def wandering_rate(rng: Generator, shape: tuple[int, int], memory: float, dt: float) -> Array:
    """Stationary, a column each, and scaled so that its integral over a cycle has variance 1."""
    rho = np.exp(-dt / memory)
    kicks = rng.standard_normal(shape)
    kicks[1:] *= np.sqrt(1 - rho**2)
    variance = 2 * memory * (1 + memory * np.expm1(-1 / memory))
    return lfilter([variance**-0.5], [1, -rho], kicks, axis=0)


@dataclass(frozen=True)
class Noise:
    """The variance that no other term claims is white."""

    cv: float = 0.021  # of an uncoupled cell; coupling brings it down to about 2%
    own: Wander | None = None
    common: Wander | None = None
    shared: float = 0.0  # the part of the white variance that all cells have in common
    student: float | None = None  # degrees of freedom of one kick a cycle, which replaces the white
    premature: float = 0.0  # the chance that a beat comes early

    def increments(self, rng: Generator, n_steps: int, n_cells: int, dt: float) -> Array:
        """The phase that each step adds to each cell."""
        own, common = self.own or {}, self.common or {}
        white = 0.0 if self.student else 1 - sum(own.values()) - sum(common.values())
        total = np.sqrt(white * (1 - self.shared) * dt) * rng.standard_normal((n_steps, n_cells))
        total += np.sqrt(white * self.shared * dt) * rng.standard_normal((n_steps, 1))
        for terms, width in ((own, n_cells), (common, 1)):
            for memory, share in terms.items():
                total += np.sqrt(share) * dt * wandering_rate(rng, (n_steps, width), memory, dt)
        return self.cv * total

    def kicks(self, rng: Generator, shape: tuple[int, int]) -> Array:
        """The phase that is added just after each beat."""
        if self.student is None:
            return np.zeros(shape)
        kicks = self.cv * np.sqrt(1 - 2 / self.student) * rng.standard_t(self.student, shape)
        return np.clip(kicks, -0.5, 0.5)  # or a beat could come before the last

    def earliness(self, rng: Generator, shape: tuple[int, int]) -> Array:
        """The part of its cycle that each beat skips."""
        return (rng.random(shape) < self.premature) * rng.uniform(0.1, 0.4, shape)
