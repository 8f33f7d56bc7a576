"""What a small kick measures in the paper's two models, with their noise on.

Each pair is run twice from many states, with the same noise and opposite kicks. The coupling is
the rate at which the mean difference of their lags dies away over two cycles.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.random import Generator

from neo_oscinfer.simulate import FitzHughNagumo

N_KICKS = 3000
_SETTLING = 10  # cycles
_PHASE_STEPS, _PHASE_KICK = 200, 0.02  # in a cycle; radians
_CELL_DT, _CELL_KICK, _KICK_AFTER = 0.1, 2.0, 90.0  # in the model's time; the last from a spike
_KICK_STEPS = 50


@njit
def _phase_lags(rng: Generator, coupling: float, noise: float, kick: float) -> Any:
    """The lag at the kick, and one and two cycles later. The period is 1."""
    phases, dt = np.full(2, 2 * np.pi * rng.random()), 1 / _PHASE_STEPS
    lags = np.zeros(_SETTLING + 3)
    for step in range((_SETTLING + 2) * _PHASE_STEPS + 1):
        if step == _SETTLING * _PHASE_STEPS:
            phases[0] += kick
            phases[1] -= kick
        if step % _PHASE_STEPS == 0:
            lags[step // _PHASE_STEPS] = phases[0] - phases[1]
        outputs = np.cos(phases[0]), np.cos(phases[1])
        for i in range(2):
            pull = coupling * max(np.sin(phases[i]), 0.0) * (outputs[i] - outputs[1 - i])
            phases[i] += (2 * np.pi + pull) * dt + np.sqrt(noise * dt) * rng.standard_normal()
    return lags[-3:]


@njit
def _cell_lags(rng: Generator, coupling: float, noise: float, kick: float) -> Any:
    """The lags of the three spikes that follow the kick, which moves each cell along its cycle."""
    v, w, times = np.zeros(2), np.zeros(2), np.zeros((2, _SETTLING + 3))
    n_spikes, is_armed = np.zeros(2, np.int64), np.ones(2, np.bool_)
    v[:] = 0.3
    step, kick_step = 0, -_KICK_STEPS
    while n_spikes.min() < times.shape[1]:
        before = v[0], v[1]
        for i in range(2):
            own_dt = _CELL_DT
            if 0 <= step - kick_step < _KICK_STEPS:
                own_dt += (kick if i == 0 else -kick) / _KICK_STEPS
            v[i] += (v[i] * (v[i] + 0.1) * (1 - v[i]) - w[i]) * own_dt
            v[i] += coupling * (before[1 - i] - before[i]) * _CELL_DT
            v[i] += np.sqrt(noise * _CELL_DT) * rng.standard_normal()
            w[i] += 0.01 * ((v[i] + before[i]) / 2 - 0.5 * w[i]) * own_dt
            if v[i] < 0:
                is_armed[i] = True
            elif is_armed[i] and v[i] >= 0.6 and n_spikes[i] < times.shape[1]:
                times[i, n_spikes[i]] = step + (0.6 - before[i]) / (v[i] - before[i])
                n_spikes[i] += 1
                is_armed[i] = False
                if i == 0 and n_spikes[0] == _SETTLING:
                    kick_step = step + int(_KICK_AFTER / _CELL_DT)
        step += 1
    lags = times[0] - times[1]
    return lags[-3:]


def kicked_coupling(model: Any, n_kicks: int = N_KICKS) -> float:
    """For a pair of either model, with the paper's constants."""
    is_cell = isinstance(model, FitzHughNagumo)
    lags, kick = (_cell_lags, _CELL_KICK) if is_cell else (_phase_lags, _PHASE_KICK)

    def run(seed: int, size: float) -> Any:
        rng = np.random.default_rng(seed)
        return lags(rng, model.coupling_strength, model.noise_intensity, size)

    course = sum(run(seed, kick) - run(seed, -kick) for seed in range(n_kicks))
    # Each cycle counts by the lag that it starts with, since little is left of a strong pull's.
    return float(np.log(course[:-1].sum() / course[1:].sum()))
