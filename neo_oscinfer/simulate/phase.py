"""Phase oscillators that respond to each other's output."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import quantities as pq

from neo_oscinfer._support.arguments import real_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.errors import InputError
from neo_oscinfer.simulate.batch import Setup
from neo_oscinfer.simulate.influence_kernel import influence_rows
from neo_oscinfer.simulate.model import Model, first_harmonic_of
from neo_oscinfer.simulate.phase_kernel import advance, advance_influenced
from neo_oscinfer.simulate.running import Request

PhaseFunction = Callable[[Any], Any]

_TURN = 2 * np.pi
_PHASES = np.linspace(0, _TURN, 4096, endpoint=False)
_PAPER_STEPS, _FEWEST_STEPS = 2000, 40  # in a cycle


def _tabulated(function: PhaseFunction, name: str) -> Floats:
    try:
        values = np.array([function(phase) for phase in _PHASES], dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must map a phase in [0, 2π) to a number ({error}).") from error
    if values.shape != _PHASES.shape or not np.isfinite(values).all():
        raise InputError(f"{name} must give one finite number for each phase in [0, 2π).")
    return values


def _slope(values: Floats) -> Floats:
    return (np.roll(values, -1) - np.roll(values, 1)) / (2 * _PHASES[1])


@dataclass(frozen=True)
class PhaseOscillators(Model):
    """The phase model of Mori & Kori.

    ``dθ_i = (ω + κ·Σ_j z(θ_i)·(h(θ_i) − h(θ_j))) dt + Z(θ_i)·sqrt(D) dW_i`` (Itô). A spike is
    θ reaching `checkpoint` for the first time in a turn. `z`, `h` and `Z` are functions of a
    phase in [0, 2π); by default z is the positive half of the sine, h the cosine and Z is 1.
    Wander scales a cell's ω, a premature beat is a jump of θ to the checkpoint, and a drive of
    phase ψ adds ``drive_pull·(ω/2π)·sin(ψ − θ_i) dt``. The other parameters are those of every
    model.

    Examples
    --------
    >>> round(PhaseOscillators(coupling_strength=1.0).true_coupling, 4)
    0.5
    """

    coupling_strength: float = 0.25 * _TURN
    noise_intensity: float = 0.002 * _TURN**2
    _: KW_ONLY
    omega: float = _TURN
    checkpoint: float = np.pi / 2
    z: PhaseFunction | None = None
    h: PhaseFunction | None = None
    Z: PhaseFunction | None = None

    _SIGNAL: ClassVar = ("phase", pq.rad, _TURN)

    def __post_init__(self) -> None:
        super().__post_init__()
        real_number(self.omega, "omega", least=0, above=True)
        real_number(self.checkpoint, "checkpoint")

    def _tables(self) -> Floats:
        """z, h and Z over a turn, a row each."""
        tables = np.array([np.maximum(np.sin(_PHASES), 0), np.cos(_PHASES), np.ones_like(_PHASES)])
        for row, name in enumerate("zhZ"):
            function = getattr(self, name)
            if function is not None:
                tables[row] = _tabulated(function, name)
        return tables

    def _decay_rate(self, eigenvalue: complex) -> float:
        z, h, _ = self._tables()
        pull = -np.mean(z * _slope(h)) * self.coupling_strength * eigenvalue.real
        return float(pull * _TURN / self.omega)

    def _first_harmonic(self) -> complex:
        z, h, _ = self._tables()
        return first_harmonic_of(z, -h) * self.coupling_strength / self.omega

    def _period(self) -> float:
        return _TURN / self.omega

    def _first_spike(self) -> float:
        return self._period() / 2

    def _lone_variance(self) -> float:
        return float(self.noise_intensity * _TURN * np.mean(self._tables()[2] ** 2) / self.omega**3)

    def _prepare(self, request: Request) -> Setup:
        heun = request.scheme != "euler"
        (z, h, sensitivity), frequencies = self._tables(), self.omega * self._speeds() / _TURN
        laplacian = self.coupling_strength * self._laplacian()
        stiffness = np.abs(np.linalg.eigvals(laplacian)).max() * np.abs(z * _slope(h)).max()
        stiffness += self.drive_pull / self._period()
        diffusion = self.noise_intensity * np.max(sensitivity**2)
        rate = _PAPER_STEPS * frequencies.max()
        if heun:
            steps = _FEWEST_STEPS * _detail(z, h, sensitivity)
            rate = max(steps * frequencies.max(), 5 * stiffness, 50 * diffusion)
        dt = request.dt or 1 / rate
        if dt * max(4 * frequencies.max(), stiffness / 2, diffusion) > 1:
            raise InputError(
                f"The integration would diverge or skip cycles at dt={dt:g}. Use a smaller dt."
            )
        kick, level = np.sqrt(self.noise_intensity * dt) / _TURN, self.checkpoint / _TURN % 1
        at_checkpoint = abs(np.interp(self.checkpoint, _PHASES, sensitivity, period=_TURN))
        roughness = kick * at_checkpoint if heun else 0.0
        tables = np.column_stack([z, h, sensitivity])[np.arange(len(z) + 2) % len(z)]
        tables = tables[:0] if (self.z, self.h, self.Z) == (None, None, None) else tables
        influences, cycles_per_step = self._influences(), dt / self._period()
        kernel = advance_influenced if influences.are_present else advance
        return Setup(
            family=(kernel, self.n_oscillators, heun, tables.tobytes()),
            advance=partial(kernel, tables, heun),
            constants=np.array([kick, roughness]),
            cells=np.array([[frequency * dt, level] for frequency in frequencies]),
            laplacian=laplacian * dt / _TURN,
            start=np.full(self.n_oscillators, level - 0.5),
            dt=dt,
            period=1 / frequencies.min(),
            influences=influence_rows(
                influences, cycles_per_step, self.drive_pull * cycles_per_step / _TURN
            ),
        )


def _detail(z: Floats, h: Floats, sensitivity: Floats) -> float:
    """How many times finer than the paper's the features of the functions are, at most 20."""
    fineness = [np.std(_slope(f)) / np.std(f) for f in (z, h, sensitivity) if np.ptp(f) > 0]
    return float(np.clip(max(fineness, default=1) / 1.3, 1, 20) * (2 if np.ptp(sensitivity) else 1))
