"""Phase oscillators with a sinusoidal pull (Kuramoto 1984) and a period near 1 s.

    dφ_i = [1 + detuning_i − a_i + Σ_j pulls_ij·sin 2π(φ_j − φ_i − offset_j + offset_i) / 2π] dt
           + noise

A cell spikes when φ first reaches each whole number. Its adaptation a_i jumps then, and fades.
"""

from dataclasses import dataclass, field

import numpy as np
from numba import njit
from numpy.random import Generator

from .noises import Noise
from .scenario import N_KICKS, TRANSIENT, Array, Trains, decay_rate

DT = 0.02
ADAPTATION_MEMORY = 3.0  # cycles
_PUSH = 0.002  # periods


@njit(cache=True)
def spike_times(
    pulls: Array, offsets: Array, adaptation: float, steps: Array, kicks: Array, earliness: Array
) -> Array:
    """Euler steps, to each of which `steps` adds a row. Returns a row of times for each cell."""
    n_cells, n_beats = kicks.shape
    targets, sources = np.nonzero(pulls)
    times = np.full((n_cells, n_beats), np.nan)
    beats = np.zeros(n_cells, np.int64)
    phases, change = offsets - 0.9, np.empty(n_cells)
    fatigue, fading = np.zeros(n_cells), np.exp(-DT / ADAPTATION_MEMORY)
    for step in range(len(steps)):
        for i in range(n_cells):
            # The added drive offsets the mean adaptation, so that the period stays 1.
            change[i] = steps[step, i] + DT * (1 + adaptation * ADAPTATION_MEMORY - fatigue[i])
        for link in range(len(targets)):
            i, j = targets[link], sources[link]
            lead = phases[j] - phases[i] - offsets[j] + offsets[i]
            change[i] += DT * pulls[i, j] * np.sin(2 * np.pi * lead) / (2 * np.pi)
        for i in range(n_cells):
            phases[i] += change[i]
            fatigue[i] *= fading
            beat = beats[i]
            if beat < n_beats and phases[i] >= -earliness[i, beat]:
                since = DT * (phases[i] + earliness[i, beat]) / change[i]
                times[i, beat] = DT * (step + 1) - since
                # Adaptation starts at the spike, so lags shorter than a step act on it too.
                phases[i] += earliness[i, beat] + kicks[i, beat] - 1 - adaptation * since
                fatigue[i] += adaptation * np.exp(-since / ADAPTATION_MEMORY)
                beats[i] += 1
    return times


@dataclass(frozen=True)
class Phases:
    pulls: Array  # [i, j] is the pull of cell j on cell i, per cycle
    noise: Noise = field(default_factory=Noise)
    recorded: tuple[int, ...] = (0, 1)
    offsets: tuple[float, ...] | float = 0.0
    detuning: tuple[float, ...] | float = 0.0
    loudness: tuple[float, ...] | float = 1.0  # scales each cell's white noise and wander
    adaptation: float = 0.0

    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        times = self._run(*self._disturbances(rng, TRANSIENT + n_cycles))
        return [times[i, TRANSIENT:] for i in self.recorded]

    def decay(self) -> float:
        first, second = self.recorded[-2:]
        shifts = self.response({first: 1, second: -1})
        return decay_rate(shifts[first] - shifts[second])

    def response(self, pushes: dict[int, float]) -> Array:
        """Cells × cycles: how far the spikes move, on average, after a small push to some cells."""
        rng = np.random.default_rng(0)
        n_kicks = 2 * N_KICKS // len(self.pulls)  # so that a tissue costs no more
        return np.mean([self._response(rng, pushes) for _ in range(n_kicks)], axis=0)

    def _response(self, rng: Generator, pushes: dict[int, float]) -> Array:
        steps, *at_beats = self._disturbances(rng, TRANSIENT + 3)
        # Just ahead of a spike, or the fastest part of the decay would go unseen.
        first_spike = self._run(steps, *at_beats)[list(pushes), TRANSIENT].min()
        pushed = np.zeros_like(steps)
        pushed[int(first_spike / DT) - 1, list(pushes)] = _PUSH * np.array(list(pushes.values()))
        shifts = self._run(steps + pushed, *at_beats) - self._run(steps - pushed, *at_beats)
        return shifts[:, TRANSIENT:]

    def _disturbances(self, rng: Generator, n_beats: int) -> tuple[Array, Array, Array]:
        shape = (len(self.pulls), n_beats)
        n_steps = int((1.05 * n_beats + 5) / DT)  # with room for a slow spell
        steps = self.noise.increments(rng, n_steps, shape[0], DT) * np.asarray(self.loudness)
        return steps, self.noise.kicks(rng, shape), self.noise.earliness(rng, shape)

    def _run(self, steps: Array, kicks: Array, earliness: Array) -> Array:
        offsets = np.zeros(len(self.pulls)) + self.offsets
        steps = steps + DT * np.asarray(self.detuning)
        return spike_times(self.pulls, offsets, self.adaptation, steps, kicks, earliness)


class CoupledFollowers(Phases):
    """Cell 0 drives cells 1 and 2. Its pull closes their lag too, but is not their coupling."""

    def decay(self) -> float:
        return super().decay() - decay_rate(self.response({1: 1, 2: 1})[1])
