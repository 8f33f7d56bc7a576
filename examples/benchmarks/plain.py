"""The paper's two models as anyone would first write them in numba: the speed to beat."""

import numba
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


@numba.njit
def fitzhugh_nagumo(
    rng: Generator, kappa: float, noise: float, dt: float, n_steps: int
) -> NDArray[np.float64]:
    v1 = v2 = 0.3
    w1 = w2 = 0.0
    kick = np.sqrt(noise * dt)
    spikes, count = np.empty(n_steps // 100 + 10), 0
    armed1 = armed2 = True
    for step in range(n_steps):
        dv1 = v1 * (v1 + 0.1) * (1 - v1) - w1 + kappa * (v2 - v1)
        dv2 = v2 * (v2 + 0.1) * (1 - v2) - w2 + kappa * (v1 - v2)
        w1 += dt * 0.01 * (v1 - 0.5 * w1)
        w2 += dt * 0.01 * (v2 - 0.5 * w2)
        v1 += dt * dv1 + kick * rng.standard_normal()
        v2 += dt * dv2 + kick * rng.standard_normal()
        if armed1 and v1 > 0.6:
            spikes[count], count, armed1 = step * dt, count + 1, False
        if armed2 and v2 > 0.6:
            spikes[count], count, armed2 = step * dt, count + 1, False
        armed1, armed2 = armed1 or v1 < 0, armed2 or v2 < 0
    return spikes[:count]


@numba.njit
def phase_oscillators(
    rng: Generator, kappa: float, noise: float, dt: float, n_steps: int
) -> NDArray[np.float64]:
    x1 = x2 = 0.0
    level1 = level2 = np.pi / 2
    kick = np.sqrt(noise * dt)
    spikes, count = np.empty(n_steps // 100 + 10), 0
    for step in range(n_steps):
        difference = np.cos(x1) - np.cos(x2)
        z1, z2 = max(np.sin(x1), 0.0), max(np.sin(x2), 0.0)
        x1 += dt * (2 * np.pi + kappa * z1 * difference) + kick * rng.standard_normal()
        x2 += dt * (2 * np.pi - kappa * z2 * difference) + kick * rng.standard_normal()
        if x1 > level1:
            spikes[count], count, level1 = step * dt, count + 1, level1 + 2 * np.pi
        if x2 > level2:
            spikes[count], count, level2 = step * dt, count + 1, level2 + 2 * np.pi
    return spikes[:count]
