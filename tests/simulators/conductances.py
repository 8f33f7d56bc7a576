"""Pairs of spiking membranes, joined by a gap junction or by delayed synapses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.random import Generator

from .membranes import LOWEST, SPACING, Membrane
from .scenario import N_KICKS, TRANSIENT, Array, Trains, decay_rate

NOISE_STEPS = 5  # each noise current is held this long, which is still far shorter than a spike
_PUSH, _PUSHED_BEAT = 0.4, 10  # mV, and the beats that come before it


class Link(NamedTuple):
    gap: float = 0.0
    synapse: float = 0.0
    reversal: float = 0.0
    fading: float = 2.0  # ms
    delay: float = 0.0  # ms


class Currents(NamedTuple):
    """What is injected into each cell."""

    white: float = 0.0  # the SD of its integral over 1 ms
    slow: float = 0.0  # the SD of an Ornstein-Uhlenbeck current
    memory: float = 1.0  # its memory, in ms
    mismatch: float = 0.0  # a steady current that the first cell gains and the second loses


@njit(cache=True, fastmath=True)
def spike_times(
    rng: Generator,
    cell: Membrane,
    link: Link,
    currents: Currents,
    head_start: float,
    push: float,
    n_beats: int,
) -> Array:
    """A row of ms for each cell. `push` is a step in the first's voltage, late in one cycle."""
    table, dt = cell.table, cell.dt
    times, beats, armed = np.zeros((2, n_beats)), np.zeros(2, np.int64), np.ones(2, np.bool_)
    voltage, gates = np.full(2, -60.0), np.full((2, 3), 0.3)
    synapses, injected = np.zeros(2), np.zeros(2)
    in_transit, slot = np.zeros((round(link.delay / dt) + 1, 2)), 0
    slow, rho = currents.slow * rng.standard_normal(2), np.exp(-NOISE_STEPS * dt / currents.memory)
    white, renewal = currents.white / np.sqrt(NOISE_STEPS * dt), currents.slow * np.sqrt(1 - rho**2)
    push_step = -1
    for step in range(int((n_beats + 2) * cell.longest_period / dt)):
        if step % NOISE_STEPS == 0:
            for i in range(2):
                if currents.slow:
                    slow[i] = rho * slow[i] + renewal * rng.standard_normal()
                injected[i] = slow[i] + white * rng.standard_normal()
                injected[i] += currents.mismatch * (1 - 2 * i)
        if step == push_step:
            voltage[0] += push
        in_transit[slot, 0], in_transit[slot, 1] = synapses[0], synapses[1]
        slot = slot + 1 if slot + 1 < len(in_transit) else 0
        before = voltage[0], voltage[1]
        for i in range(2 if step * dt >= head_start else 1):
            v = before[i]
            place = min(max((v - LOWEST) / SPACING, 0.0), len(table) - 2.0)
            row = int(place)
            above = place - row
            below = 1 - above
            for gate in range(3):
                gain = below * table[row, 2 * gate + 1] + above * table[row + 1, 2 * gate + 1]
                loss = below * table[row, 2 * gate + 2] + above * table[row + 1, 2 * gate + 2]
                gates[i, gate] += gain - loss * gates[i, gate]
            g_na = cell.g_na * gates[i, 0] ** 3 * gates[i, 1]
            g_k = cell.g_k * gates[i, 2] ** cell.power
            current = injected[i] - below * table[row, 0] - above * table[row + 1, 0]
            current += g_na * (cell.e_na - v) + g_k * (cell.e_k - v)
            current += link.gap * (before[1 - i] - v)
            if link.synapse:
                current += link.synapse * in_transit[slot, 1 - i] * (link.reversal - v)
                release = 2 / (1 + np.exp(-v / 5))
                synapses[i] += dt * (release * (1 - synapses[i]) - synapses[i] / link.fading)
            # The trapezoidal rule for the gated currents, which are stiff in a spike.
            voltage[i] += current * dt / (cell.capacitance + dt / 2 * (g_na + g_k))
            if voltage[i] < cell.rearm:
                armed[i] = True
            elif armed[i] and voltage[i] >= cell.threshold and beats[i] < n_beats:
                times[i, beats[i]] = dt * (step + (cell.threshold - v) / (voltage[i] - v))
                beats[i] += 1
                armed[i] = False
                if i == 0 and beats[0] == _PUSHED_BEAT:
                    period = (times[0, _PUSHED_BEAT - 1] - times[0, _PUSHED_BEAT - 6]) / 5
                    push_step = step + int(0.75 * period / dt)
        if min(beats[0], beats[1]) == n_beats:
            return times
    raise RuntimeError("A cell stopped firing")


@dataclass(frozen=True)
class ConductancePair:
    cell: Membrane
    link: Link
    currents: Currents
    head_start: float = 0.0  # ms by which the first cell starts earlier

    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        return list(self._run(rng, 0.0, TRANSIENT + n_cycles)[:, TRANSIENT:] / 1000)

    def decay(self) -> float:
        def kicked(seed: int, push: float) -> Array:
            return self._run(np.random.default_rng(seed), push, _PUSHED_BEAT + 4)

        first, second = sum(kicked(seed, _PUSH) - kicked(seed, -_PUSH) for seed in range(N_KICKS))
        # The first spike after the push still carries its effect on the waveform.
        return decay_rate((first - second)[_PUSHED_BEAT + 1 :])

    def _run(self, rng: Generator, push: float, n_beats: int) -> Array:
        return spike_times(rng, self.cell, self.link, self.currents, self.head_start, push, n_beats)
