"""Pairs that hear of each other only at their spikes. The period is 1 s."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.random import Generator

from .scenario import N_KICKS, TRANSIENT, Array, Trains, decay_rate

DT = 0.002
REFRACTORY = 0.25
PULSE_WIDTH = 0.04
CURRENT = 1 / -np.expm1(REFRACTORY - 1)  # reaches the threshold once a second


@dataclass(frozen=True)
class CorrectingMap:
    """Each cell moves its next beat by half of `gain` times the lag (Vorberg and Wing 1996)."""

    gain: float
    noise: float

    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        errors = self.noise * rng.standard_normal((TRANSIENT + n_cycles, 2))
        return list(self._run(errors)[:, TRANSIENT:])

    def decay(self) -> float:
        """The map is linear, so noise does not change its answer to a kick."""
        errors = np.zeros((5, 2))
        errors[0, 0] = 1e-3
        first, second = self._run(errors)
        return decay_rate(first - second)

    def _run(self, errors: Array) -> Array:
        times, now = np.empty((2, len(errors))), np.zeros(2)
        for beat, error in enumerate(errors):
            times[:, beat] = now = now + 1 + self.gain / 2 * (now[::-1] - now) + error
        return times


@njit(cache=True)
def firing_times(pulse: float, currents: Array, n_beats: int) -> Array:
    """Euler steps, split at each spike so that a lag shorter than a step still feels the pulse."""
    times, beats = np.full((2, n_beats), np.nan), np.zeros(2, np.int64)
    voltage, synapse, slope, wakes = np.zeros(2), np.zeros(2), np.zeros(2), np.zeros(2)
    for step in range(len(currents)):
        now, end = step * DT, (step + 1) * DT
        while now < end:
            until, firing = end, -1
            for i in range(2):
                slope[i] = CURRENT - voltage[i] + synapse[i] + currents[step, i]
                if slope[i] > 0:
                    crossing = max(now, wakes[i]) + (1 - voltage[i]) / slope[i]
                    if crossing < until:
                        until, firing = crossing, i
            for i in range(2):
                voltage[i] += slope[i] * max(until - max(now, wakes[i]), 0.0)
                synapse[i] *= 1 - (until - now) / PULSE_WIDTH
            now = until
            if firing >= 0:
                voltage[firing], wakes[firing] = 0.0, now + REFRACTORY
                synapse[1 - firing] += pulse
                if beats[firing] < n_beats:
                    times[firing, beats[firing]] = now
                    beats[firing] += 1
    return times


@dataclass(frozen=True)
class IntegrateAndFire:
    """Leaky cells (Lapicque 1907) that excite each other with a brief, fading current.

    The pulse hurries the later cell while the earlier one is refractory. Its charge is fixed, so
    the pull saturates for lags longer than the pulse.
    """

    pulse: float
    noise: float

    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        n_beats = TRANSIENT + n_cycles
        return list(firing_times(self.pulse, self._currents(rng, n_beats), n_beats)[:, TRANSIENT:])

    def decay(self) -> float:
        rng = np.random.default_rng(0)
        first, second = sum(self._response(rng) for _ in range(N_KICKS))
        return decay_rate(first - second)

    def _response(self, rng: Generator) -> Array:
        """How far the next spikes move if one cell's voltage is raised and the other's lowered."""
        n_beats = TRANSIENT + 3
        currents = self._currents(rng, n_beats)
        last_spike = firing_times(self.pulse, currents, n_beats)[0, TRANSIENT - 1]
        pushed = np.zeros_like(currents)
        pushed[int((last_spike + 0.6) / DT)] = 1.0, -1.0
        ahead, behind = (firing_times(self.pulse, currents + x, n_beats) for x in (pushed, -pushed))
        return (ahead - behind)[:, TRANSIENT:]

    def _currents(self, rng: Generator, n_beats: int) -> Array:
        return rng.normal(0, self.noise / np.sqrt(DT), (int((1.05 * n_beats + 5) / DT), 2))
