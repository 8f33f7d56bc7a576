"""Phase oscillators that need not lock, with a pull of any shape and at any ratio.

    dφ_i = rate_i·[1 + Σ_j pulls_ij·shape(n_i·φ_j − n_j·φ_i − offset_ij) / 2π] dt + noise

The shape is a sum of sines, whose first has the amplitude 1. A cell spikes when φ first reaches
each whole number, and the run lasts a given time, so the trains differ in length.
"""

from dataclasses import dataclass, field

import numpy as np
from numba import njit

from .noises import Noise

DT = 0.02


@njit(cache=True, fastmath=True)
def _spike_times(phases, rates, pulls, offsets, cycles, shape, steps):
    n_cells = len(rates)
    times = np.full((n_cells, int(2 * len(steps) * DT * rates.max())), np.nan)
    beats, change = np.zeros(n_cells, np.int64), np.empty(n_cells)
    targets, sources = np.nonzero(pulls)
    for step in range(len(steps)):
        for i in range(n_cells):
            change[i] = DT * rates[i] + steps[step, i]
        for i, j in zip(targets, sources):  # noqa: B905, since numba has no strict
            lag = cycles[i, j] * phases[j] - cycles[j, i] * phases[i] - offsets[i, j]
            for harmonic, size in enumerate(shape):
                wave = size * np.sin(2 * np.pi * (harmonic + 1) * lag)
                change[i] += DT * rates[i] * pulls[i, j] * wave / (2 * np.pi)
        for i in range(n_cells):
            phases[i] += change[i]
            if phases[i] >= 1:
                phases[i] -= 1
                times[i, beats[i]] = DT * (step + 1 - phases[i] / change[i])
                beats[i] += 1
    return times


@dataclass(frozen=True)
class Drifting:
    pulls: np.ndarray  # [i, j] is the pull of cell j on cell i
    rates: tuple[float, ...] = (1.02, 0.98)
    noise: Noise = field(default_factory=lambda: Noise(0.03))
    ratio: tuple[int, ...] | None = None
    shape: tuple[float, ...] = (1.0,)
    offsets: np.ndarray | float = 0.0
    loudness: tuple[float, ...] | float = 1.0

    def generate(self, rng, duration):
        rates = np.array(self.rates, dtype=float)
        ratio = np.array(self.ratio or [1] * len(rates))
        steps = self.noise.increments(rng, int(duration / DT), len(rates), DT)
        times = _spike_times(
            rng.random(len(rates)),
            rates,
            np.array(self.pulls, dtype=float),
            np.zeros((len(rates),) * 2) + self.offsets,
            ratio[:, None] // np.gcd.outer(ratio, ratio),
            np.array(self.shape),
            steps * np.sqrt(rates) * self.loudness,
        )
        return [row[np.isfinite(row)] for row in times]


def mutual(strength, **options):
    """A pair that pull alike."""
    return Drifting(strength / 2 * (1 - np.eye(2)), **options)


def under_a_drive(strength, pull, *, rates=(1.02, 0.98, 1.0), drive_noise=0.0, **options):
    """A pair, and last a drive that pulls on both."""
    pulls = np.array([[0, strength / 2, pull], [strength / 2, 0, pull], [0, 0, 0]])
    return Drifting(pulls, rates, loudness=(1, 1, drive_noise), **options)
