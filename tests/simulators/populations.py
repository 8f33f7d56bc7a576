"""Many phase oscillators that pull on one another alike, with a period near 1 s.

    dφ_i = [1 + detuning_i + wander_i − a_i + K·mean_j sin 2π(φ_j − φ_i) / 2π] dt + noise_i

Unlike those of `phases`, they are recorded from their first cycle on, wherever they start.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .phases import ADAPTATION_MEMORY
from .scenario import TRANSIENT, Array, Trains, decay_rate

DT = 0.05
WANDER_MEMORY = 20.0  # cycles
_PUSH, _N_KICKS = 0.001, 16  # periods; each kick moves every cell


@dataclass(frozen=True)
class Population:
    """Each spread is an SD among the cells, in periods."""

    coupling: float
    n_cells: int = 300
    cv: float = 0.02
    loudness: float = 0.3  # the SD of the logarithm of a cell's noise SD
    detuning: float = 0.01
    split: float = 0.0  # by how much every other cell is faster
    delay: float = 0.03
    start: float | None = 0.04  # None for the steady state
    jitter: float = 0.01
    missed: float = 0.05
    n_free: int = 0  # the first cells, which feel no pull
    free_detuning: float = 0.05
    period: float = 1.0
    wander: float = 0.0
    adaptation: float = 0.0
    is_paced: bool = False  # a steady clock pulls in place of the other cells
    is_linear: bool = False

    def _pulls(self, phases: Array, time: float) -> Array:
        if self.is_linear:
            return (time if self.is_paced else phases[self.n_free :].mean()) - phases
        turns = np.exp(2j * np.pi * phases)
        field = np.exp(2j * np.pi * time) if self.is_paced else turns[self.n_free :].mean()
        return np.imag(field / turns) / (2 * np.pi)

    def phases(self, rng: Generator, n_cycles: int, kick: tuple[int, Array] | None = None) -> Array:
        """Steps × cells. A `kick` is a step's number, and what it adds to each phase."""
        is_free = np.arange(self.n_cells) < self.n_free
        rates = 1 + rng.normal(0, np.where(is_free, self.free_detuning, self.detuning))
        rates[::2] += self.split
        sizes = self.cv * np.exp(rng.normal(-(self.loudness**2), self.loudness, self.n_cells))
        share, kept = -np.expm1(-self.coupling * DT) * ~is_free, np.exp(-DT / WANDER_MEMORY)
        phases, wander = rng.normal(0, [[self.start or 0], [self.wander]], (2, self.n_cells))
        course, fatigue = [phases], np.zeros(self.n_cells)
        for step in range(int(n_cycles / DT)):
            kicks = rng.standard_normal((2, self.n_cells))
            change = share * self._pulls(phases, step * DT) + sizes * np.sqrt(DT) * kicks[0]
            change += DT * (rates + wander - fatigue)
            fatigue += self.adaptation * (change - DT) - DT * fatigue / ADAPTATION_MEMORY
            wander = kept * wander + self.wander * np.sqrt(1 - kept**2) * kicks[1]
            if kick and step == kick[0]:
                change += kick[1]
            course.append(phases := phases + change)
        return np.array(course)

    def decay(self, n_cycles: int) -> float:
        """The mean rate at which small kicks to the pulled cells die away, all over a recording."""
        first = 1 + TRANSIENT * (self.start is None)
        pushes = _PUSH * (-1.0) ** (np.arange(self.n_cells) // 2)
        pushes[: self.n_free] = 0
        lags = np.zeros(3)
        for seed, cycle in enumerate(np.linspace(0, min(n_cycles, TRANSIENT) - 3, _N_KICKS)):
            step = int((first + cycle) / DT)
            ahead, behind = (
                self.phases(np.random.default_rng(seed), int(step * DT) + 4, (step, size * pushes))
                for size in (1, -1)
            )
            lags += (ahead - behind)[step + 1 :: round(1 / DT)][:3] @ pushes
        return decay_rate(lags)

    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        first = 1 + TRANSIENT * (self.start is None)
        course = self.phases(rng, int(1.2 * (first + n_cycles)) + 1)
        course = np.maximum.accumulate(course)
        clock, trains = DT * np.arange(len(course)), []
        for own in course.T:
            times = np.interp(first + np.arange(n_cycles), own, clock, right=np.nan)
            times += rng.normal(0, self.delay) + rng.normal(0, self.jitter, n_cycles)
            trains.append(self.period * times[(rng.random(n_cycles) >= self.missed) & (times > 0)])
        return trains


def bystanders(rng: Generator, n_cycles: int) -> dict[str, Array]:
    """What else a field of view holds. A name begins with the reason to set that cell aside."""
    silent = {f"silent {n}": np.sort(rng.uniform(1, n_cycles, n % 3)) for n in range(9)}
    restless = {
        f"arrhythmic {n}": np.sort(rng.uniform(1, n_cycles, 2 * n_cycles)) for n in range(15)
    }
    others = {
        f"not locked {period}": (times := np.arange(1, n_cycles, period))
        + rng.normal(0, 0.005, len(times))
        for period in (0.4, 0.55)
    }
    return silent | restless | others
