"""The noiseless FitzHugh–Nagumo cycle, and how it answers small pushes."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.errors import InputError

_ACCURACY = {"method": "DOP853", "rtol": 1e-8, "atol": 1e-11}
_MOST_CYCLES = 60
_ORBIT_POINTS = 8192
_CONDUCTANCE_GROWTH = 1.3  # from one try to the next
_LEAST_SOLVED_RATE = 1e-3  # a slower decay is lost in the error of the integration


class Cell(NamedTuple):
    alpha: float
    beta: float
    epsilon: float


class LimitCycle(NamedTuple):
    """The period, the state (v, w) at the trough of v, and the peak of v."""

    period: float
    trough: tuple[float, float]
    peak: float


def flow(v: Any, w: Any, alpha: Any, beta: Any, epsilon: Any) -> tuple[Any, Any]:
    """dv/dt and dw/dt of one cell, for numbers and for lanes alike."""
    return v * (v - alpha) * (1 - v) - w, epsilon * (v - beta * w)


def _jacobian(v: float, cell: Cell) -> Floats:
    slope = -3 * v**2 + 2 * (1 + cell.alpha) * v - cell.alpha
    return np.array([[slope, -1], [cell.epsilon, -cell.epsilon * cell.beta]])


def _followed(cell: Cell, duration: float, start: Any, **options: Any) -> Any:
    """SciPy's solution for a noiseless cell, from the state `start` on."""
    return solve_ivp(
        lambda _, y: flow(y[0], y[1], *cell), (0, duration), start, **_ACCURACY, **options
    )


@lru_cache(maxsize=256)
def limit_cycle(cell: Cell) -> LimitCycle:
    """The cycle, found by following the cell from trough to trough until it repeats itself."""

    def next_turn(state: Floats, direction: int) -> tuple[float, Floats]:
        def turning(_: float, state: Floats) -> float:
            return float(flow(state[0], state[1], *cell)[0])

        turning.terminal, turning.direction = True, direction  # type: ignore[attr-defined]
        path = _followed(cell, 200 + 20 / cell.epsilon, state, events=turning)
        return (path.t[-1] if path.status == 1 else np.nan), path.y[:, -1]

    trough = np.array([max(cell.alpha, 0) + 0.3, 0.0])
    for _ in range(_MOST_CYCLES):
        rise, peak = next_turn(trough, -1)
        fall, following = next_turn(peak, 1)
        height = peak[0] - following[0]
        if np.isnan(rise + fall) or height < 1e-4:
            break
        if np.abs(following - trough).max() < 1e-6 * height:
            return LimitCycle(rise + fall, (following[0], following[1]), peak[0])
        trough = following
    raise InputError(
        f"With alpha={cell.alpha:g}, beta={cell.beta:g} and epsilon={cell.epsilon:g} the cell "
        "does not oscillate steadily. Lower alpha to well below −beta·epsilon."
    )


@lru_cache(maxsize=1024)
def lag_decay(cell: Cell, pull: complex) -> float:
    """−log of the largest Floquet multiplier of a difference whose v is pulled back at `pull`."""
    cycle, damping = limit_cycle(cell), np.diag([pull, 0])

    def slope(_: float, y: Floats) -> Floats:
        change = (_jacobian(y[0].real, cell) - damping) @ y[2:6].reshape(2, 2)
        # The matrix is kept at unit size, and its growth summed apart, so that none underflows.
        growth = np.vdot(y[2:6], change).real / np.vdot(y[2:6], y[2:6]).real
        return np.array([*flow(y[0], y[1], *cell), *(change.ravel() - growth * y[2:6]), growth])

    start = np.array([*cycle.trough, 1, 0, 0, 1, 0], dtype=complex)
    end = solve_ivp(slope, (0, cycle.period), start, **_ACCURACY).y[:, -1]
    return float(-end[6].real - np.log(np.abs(np.linalg.eigvals(end[2:6].reshape(2, 2))).max()))


@lru_cache(maxsize=256)
def conductance_for(cell: Cell, rate: float) -> float:
    """The weakest junction to a pacemaker under which a lag dies away at `rate` per cycle."""
    if not rate:
        return 0.0
    if rate < _LEAST_SOLVED_RATE:
        return conductance_for(cell, _LEAST_SOLVED_RATE) * rate / _LEAST_SOLVED_RATE
    # The decay rises with the conductance, at first in proportion to it, and falls past a peak.
    low, high, reached = 0.0, min(rate, 1) / limit_cycle(cell).period, 0.0
    while (decay := lag_decay(cell, high)) < rate:
        if decay < reached:
            raise InputError(
                f"A junction pulls this cell at up to about {reached:.2g} per cycle, and not at "
                f"drive_pull={rate:g}. Lower it, or use PhaseOscillators or LinearOscillators."
            )
        low, high, reached = high, high * _CONDUCTANCE_GROWTH, decay
    return float(brentq(lambda g: lag_decay(cell, g) - rate, low, high, rtol=1e-6))


@lru_cache(maxsize=16)
def sampled_orbit(cell: Cell) -> Floats:
    """v and w, a row each, at even times from one trough to the next. Both troughs are there."""
    cycle = limit_cycle(cell)
    times = np.linspace(0, cycle.period, _ORBIT_POINTS + 1)
    return np.ascontiguousarray(_followed(cell, cycle.period, cycle.trough, t_eval=times).y)


def rise_through(cell: Cell, level: float) -> tuple[float, float]:
    """The time from the trough until v rises through `level`, and w at that moment."""
    v, w = sampled_orbit(cell)
    rising = v[: np.argmax(v) + 1]
    share = np.interp(level, rising, np.arange(len(rising))) / _ORBIT_POINTS
    w_at_level = np.interp(level, rising, w[: len(rising)])
    return float(share * limit_cycle(cell).period), float(w_at_level)


@lru_cache(maxsize=256)
def phase_response(cell: Cell) -> Floats:
    """The time by which a unit step in v advances the cycle, at even times from the trough on."""
    cycle = limit_cycle(cell)
    orbit = _followed(cell, cycle.period, cycle.trough, dense_output=True).sol

    def slope(t: float, adjoint: Floats) -> Floats:
        return -_jacobian(orbit(t)[0], cell).T @ adjoint

    # Backwards in time, any start converges on the periodic adjoint.
    velocity = np.array(flow(*cycle.trough, *cell))
    adjoint, times = (
        velocity / (velocity @ velocity),
        np.linspace(cycle.period, 0, _ORBIT_POINTS + 1),
    )
    for _ in range(_MOST_CYCLES):
        path = solve_ivp(slope, (cycle.period, 0), adjoint, t_eval=times, **_ACCURACY).y
        adjoint, before = path[:, -1] / (path[:, -1] @ velocity), adjoint
        if np.linalg.norm(adjoint - before) < 1e-5 * np.linalg.norm(adjoint):
            break
    return path[0, :0:-1]
