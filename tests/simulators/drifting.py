"""Phase oscillators that need not lock, with a pull of any shape and at any ratio.

    dφ_i = rate_i·[1 + Σ_j pulls_ij·shape(n_i·φ_j − n_j·φ_i − offset_ij) / 2π] dt + noise

The shape is a sum of sines, whose first has the amplitude 1. A cell spikes when φ first reaches
each whole number, and the run lasts a given time, so the trains differ in length.
"""

from dataclasses import dataclass, field

import numpy as np
from numba import njit

from .noises import Noise

DT = 0.02


@njit(cache=True, fastmath=True)
def _spike_times(phases, rates, pulls, offsets, cycles, shape, steps):
    n_cells = len(rates)
    times = np.full((n_cells, int(2 * len(steps) * DT * rates.max())), np.nan)
    beats, change = np.zeros(n_cells, np.int64), np.empty(n_cells)
    targets, sources = np.nonzero(pulls)
    for step in range(len(steps)):
        for i in range(n_cells):
            change[i] = DT * rates[i] + steps[step, i]
        for i, j in zip(targets, sources):  # noqa: B905, since numba has no strict
            lag = cycles[i, j] * phases[j] - cycles[j, i] * phases[i] - offsets[i, j]
            for harmonic, size in enumerate(shape):
                wave = size * np.sin(2 * np.pi * (harmonic + 1) * lag)
                change[i] += DT * rates[i] * pulls[i, j] * wave / (2 * np.pi)
        for i in range(n_cells):
            phases[i] += change[i]
            if phases[i] >= 1:
                phases[i] -= 1
                times[i, beats[i]] = DT * (step + 1 - phases[i] / change[i])
                beats[i] += 1
    return times


@dataclass(frozen=True)
class Drifting:
    pulls: np.ndarray  # [i, j] is the pull of cell j on cell i
    rates: tuple[float, ...] = (1.02, 0.98)
    noise: Noise = field(default_factory=lambda: Noise(0.03))
    ratio: tuple[int, ...] | None = None
    shape: tuple[float, ...] = (1.0,)
    offsets: np.ndarray | float = 0.0
    loudness: tuple[float, ...] | float = 1.0

    def generate(self, rng, duration):
        rates = np.array(self.rates, dtype=float)
        ratio = np.array(self.ratio or [1] * len(rates))
        steps = self.noise.increments(rng, int(duration / DT), len(rates), DT)
        times = _spike_times(
            rng.random(len(rates)),
            rates,
            np.array(self.pulls, dtype=float),
            np.zeros((len(rates),) * 2) + self.offsets,
            ratio[:, None] // np.gcd.outer(ratio, ratio),
            np.array(self.shape),
            steps * np.sqrt(rates) * self.loudness,
        )
        return [row[np.isfinite(row)] for row in times]


def mutual(strength, **options):
    """A pair that pull alike."""
    return Drifting(strength / 2 * (1 - np.eye(2)), **options)


def under_a_drive(strength, pull, *, rates=(1.02, 0.98, 1.0), drive_noise=0.0, **options):
    """A pair, and last a drive that pulls on both."""
    pulls = np.array([[0, strength / 2, pull], [strength / 2, 0, pull], [0, 0, 0]])
    return Drifting(pulls, rates, loudness=(1, 1, drive_noise), **options)


def with_faults(trains, rng, *, jitter=0.0, missed=0.0, extra=0.0):
    """As a detector would give them."""
    faulty = []
    for times in trains:
        kept = (times + jitter * rng.standard_normal(len(times)))[rng.random(len(times)) >= missed]
        strays = rng.uniform(0, times[-1], int(extra * len(times)))
        faulty.append(np.sort(np.append(kept, strays)))
    return faulty


def pair_of(model=mutual, duration=1000, gaps=False, epochs=None, faults=None, **options):
    """A function from a strength and a generator to two trains and the options that they need."""

    def recorded(strength, rng):
        trains = model(strength, **options).generate(rng, duration)[:2]
        trains = with_faults(trains, rng, **faults or {})
        if gaps:  # each train is lost for 15 cycles in every 100, at times of its own
            trains = [times[(times + 40 * n) % 100 > 15] for n, times in enumerate(trains)]
        return trains, {"epochs": epochs} if epochs else {}

    return recorded


def _driven(pull, **options):
    return pair_of(lambda strength, **x: under_a_drive(strength, pull, **x), **options)


_WANDER = Noise(0.0316, own={20.0: 0.1})  # 1% of the period, beside a noise of 3%
# Unless a name says otherwise, the rates are 4% apart and the periods have a CV of 3%.
PAIRS = {
    "clean": pair_of(),
    "10% missed": pair_of(faults={"missed": 0.1}),
    "5% extra": pair_of(faults={"extra": 0.05}),
    "jitter of 2%": pair_of(faults={"jitter": 0.02}),
    "own wander of 1%": pair_of(noise=_WANDER),
    "common wander of 3%": pair_of(noise=Noise(0.0424, common={20.0: 0.5})),
    "half of the noise shared": pair_of(noise=Noise(0.03, shared=0.5)),
    "gaps": pair_of(gaps=True),
    "40 trials": pair_of(duration=1600, epochs=[(40 * n, 40 * n + 25) for n in range(40)]),
    "rates 20% apart": pair_of(rates=(1.1, 0.9)),
    "near 2:1": pair_of(rates=(2.1, 1.0), ratio=(2, 1)),
    "near 3:2": pair_of(rates=(1.57, 1.0), ratio=(3, 2)),
}
UNSEEN_DRIVES = {
    "a steady drive of 0.08": _driven(0.08),
    "a steady drive of 0.15": _driven(0.15),
    "a steady drive that locks one cell": _driven(0.1, rates=(1.02, 0.98, 1.02)),
    "a steady drive of 0.08, and wander": _driven(0.08, noise=_WANDER),
    "a noisy drive of 0.08": _driven(0.08, drive_noise=1),
    "a noisy drive of 0.15": _driven(0.15, drive_noise=1),
    "a noisy drive that locks one cell": _driven(0.15, drive_noise=1, rates=(1.02, 0.98, 1.02)),
    "a noisy drive of 0.08, and wander": _driven(0.08, drive_noise=1, noise=_WANDER),
}


def ten_cells(rng):
    """Their rates lie within 30%, and a third of the pulls exist, from 0.02 to 0.1."""
    pulls = rng.uniform(0.02, 0.1, (10, 10)) * (rng.random((10, 10)) < 1 / 3) * (1 - np.eye(10))
    return Drifting(pulls, tuple(rng.permutation(np.linspace(0.85, 1.15, 10))))
