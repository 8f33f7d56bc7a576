"""Published membranes in one form, tabulated over voltage. Units: mV, ms, mS/cm² and µF/cm².

C·dV/dt = −instant(V) − g_na·m³h·(V − e_na) − g_k·n^power·(V − e_k)

The heart's constants are those of noble-1962.mmt in Myokit's collection of models (myokit/models).
The axon's are those of its hodgkin-1952.mmt, with all voltages 5 mV lower, but for a leak that
reverses 1.2 mV higher, which only adds to the injected current. The muscle's are those of
test_ml.py in djanloo/numneur.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, exprel

from .scenario import Array

LOWEST, SPACING = -120.0, 0.05
V = np.arange(LOWEST, 80.0, SPACING)


class Membrane(NamedTuple):
    table: Array  # a row for each of V: instant, then the gain and loss in a step of m, h and n
    dt: float
    capacitance: float
    g_na: float
    e_na: float
    g_k: float
    e_k: float
    power: int
    threshold: float  # a spike is an upward crossing
    rearm: float  # and the next one needs a fall to here first
    longest_period: float


def tabulate(dt: float, instant: Array, *gates: tuple[Array, Array]) -> Array:
    """Gates, given as opening and closing rates, relax exactly (Rush and Larsen 1978)."""
    columns = [instant]
    for opening, closing in gates:
        loss = -np.expm1(-dt * (opening + closing))
        columns += [loss * opening / (opening + closing), loss]
    return np.column_stack(columns)


def hodgkin_huxley(current: float = 15.0, dt: float = 0.02) -> Membrane:
    """The squid's axon (Hodgkin and Huxley 1952), driven beyond where it could also rest."""
    m = 1 / exprel(-(V + 40) / 10), 4 * np.exp(-(V + 65) / 18)
    h = 0.07 * np.exp(-(V + 65) / 20), expit((V + 35) / 10)
    n = 0.1 / exprel(-(V + 55) / 10), 0.125 * np.exp(-(V + 65) / 80)
    table = tabulate(dt, 0.3 * (V + 54.4) - current, m, h, n)
    return Membrane(table, dt, 1.0, 120.0, 50.0, 36.0, -77.0, 4, -20.0, -60.0, 16.0)


def morris_lecar(current: float = 110.0, dt: float = 0.1) -> Membrane:
    """The barnacle's muscle (Morris and Lecar 1981), in the Hopf regime."""
    instant = 2 * (V + 60) + 4.4 * expit((V + 1.2) / 9) * (V - 120) - current
    rate, opened = 0.04 * np.cosh((V - 2) / 60), expit((V - 2) / 15)
    n = rate * opened, rate * (1 - opened)
    table = tabulate(dt, instant, n, n, n)  # it has no sodium current, so m and h are idle
    return Membrane(table, dt, 20.0, 0.0, 0.0, 8.0, -84.0, 1, 0.0, -30.0, 100.0)


def noble(dt: float = 0.2) -> Membrane:
    """A pacemaking Purkinje fibre of the heart (Noble 1962)."""
    rectifier = 1.2 * np.exp(-(V + 90) / 50) + 0.015 * np.exp((V + 90) / 60)
    instant = rectifier * (V + 100) + 0.14 * (V - 40) + 0.075 * (V + 60)
    m = 1.5 / exprel(-(V + 48) / 15), 0.6 / exprel((V + 8) / 5)
    h = 0.17 * np.exp(-(V + 90) / 20), expit((V + 42) / 10)
    n = 0.001 / exprel(-(V + 50) / 10), 0.002 * np.exp(-(V + 90) / 80)
    table = tabulate(dt, instant, m, h, n)
    return Membrane(table, dt, 12.0, 400.0, 40.0, 1.2, -100.0, 4, -30.0, -60.0, 700.0)
