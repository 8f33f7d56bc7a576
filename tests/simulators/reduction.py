"""The coupling function of two membranes with a weak gap junction, by phase reduction.

The phase response is measured directly, by small steps in the voltage of one noiseless cell.
"""

import numpy as np
from numba import njit

from .membranes import LOWEST, SPACING

_N_PHASES, _STEP, _N_BEATS = 100, 0.02, 14  # the step is in mV
_SETTLED = 8  # beats


@njit(cache=True)
def _run(cell, push, push_time):
    """The voltage at each step, and the times of the spikes."""
    voltages, spikes = np.empty(int(_N_BEATS * cell.longest_period / cell.dt)), []
    v, gates, is_armed = -60.0, np.full(3, 0.3), True
    for step in range(len(voltages)):
        if step == int(push_time / cell.dt):
            v += push
        voltages[step] = v
        place = (v - LOWEST) / SPACING
        row = cell.table[int(place)] + place % 1 * (
            cell.table[int(place) + 1] - cell.table[int(place)]
        )
        gates += row[1::2] - row[2::2] * gates
        g_na, g_k = cell.g_na * gates[0] ** 3 * gates[1], cell.g_k * gates[2] ** cell.power
        current = g_na * (cell.e_na - v) + g_k * (cell.e_k - v) - row[0]
        rise = current * cell.dt / (cell.capacitance + cell.dt / 2 * (g_na + g_k))
        if is_armed and v + rise >= cell.threshold:
            spikes.append(cell.dt * (step + (cell.threshold - v) / rise))
            is_armed = False
        v += rise
        is_armed = is_armed or v < cell.rearm
    return voltages, np.array(spikes)


def reduced_curve(cell, gap, lags):
    """The share by which a cell's rate changes at these lags behind its partner, less its mean."""
    voltages, spikes = _run(cell, 0.0, -1.0)
    start, period = spikes[_SETTLED], spikes[_SETTLED + 1] - spikes[_SETTLED]
    phases = (np.arange(_N_PHASES) + 0.5) / _N_PHASES
    advances = [
        (_run(cell, -_STEP, time)[1][_N_BEATS - 2] - _run(cell, _STEP, time)[1][_N_BEATS - 2])
        for time in start + period * phases
    ]
    fine = np.arange(4000) / 4000
    response = np.interp(fine, phases, advances, period=1) / (2 * _STEP)
    wave = np.interp(start + period * fine, cell.dt * np.arange(len(voltages)), voltages)
    ahead = [np.interp(fine + lag, fine, wave, period=1) for lag in lags]
    return gap / cell.capacitance * (ahead - wave.mean()) @ response / len(fine)
