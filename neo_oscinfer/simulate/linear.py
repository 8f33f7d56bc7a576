"""The linear model that the theory describes, drawn exactly."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
from scipy.linalg import expm

from neo_oscinfer._support.arguments import real_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer.errors import InputError
from neo_oscinfer.simulate.batch import Outcome
from neo_oscinfer.simulate.model import Direct, Model, Request

_LONGEST_BURN_IN = 100_000


@kernel
def _accumulate(transition: Floats, kicks: Floats) -> None:
    """Turn the kicks, in place, into u[k] = transition · u[k − 1] + kick[k]."""
    for cycle in range(1, len(kicks)):
        for i in range(len(transition)):
            for j in range(len(transition)):
                kicks[cycle, i] += transition[i, j] * kicks[cycle - 1, j]


def _one_cycle(rates: Floats, push: Floats) -> tuple[Floats, Floats, Floats]:
    """Transition, mean and covariance over a cycle of du = (push − rates·u) dk + dW."""
    n = len(rates)
    # Van Loan's exponential is accurate for a short step, which is then doubled.
    doublings = int(np.log2(1 + np.abs(rates).sum(axis=1).max())) + 1
    generator = np.zeros((2 * n + 1, 2 * n + 1))
    generator[:n] = np.column_stack([-rates, np.eye(n), push])
    generator[n:-1, n:-1] = rates.T
    top = expm(generator / 2**doublings)[:n]
    transition, mean = top[:, :n], top[:, -1]
    covariance = top[:, n:-1] @ transition.T
    for _ in range(doublings):
        covariance = covariance + transition @ covariance @ transition.T
        mean, transition = mean + transition @ mean, transition @ transition
    return np.ascontiguousarray(transition), mean, covariance


@dataclass(frozen=True)
class LinearOscillators(Model):
    """Oscillators whose lags relax linearly, so that the theory holds exactly.

    Spike k of oscillator i falls at ``k·period + u_i(k)``, where, for N oscillators,
    ``du_i = (κ/N)·Σ_j (u_j − u_i) dk + sqrt(N·D) dW_i``. All to all, `coupling_strength` is
    thus `|c|κ` itself, `noise_intensity` is aD, and a pair has ζ² = 2aD / `|c|κ`. The other
    parameters are those of every model.

    Examples
    --------
    >>> model = LinearOscillators(coupling_strength=0.3, noise_intensity=4e-4)
    >>> round(model.true_coupling, 6), len(model.generate(500, rng=0).spiketrains[0])
    (0.3, 500)
    """

    coupling_strength: float = 0.5
    noise_intensity: float = 2e-4
    _: KW_ONLY
    period: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        real_number(self.period, "period", least=0, above=True)

    def _decay_rate(self, eigenvalue: complex) -> float:
        return self.coupling_strength * eigenvalue.real / self.n_oscillators

    def _lone_variance(self) -> float:
        return self.n_oscillators * self.noise_intensity

    def _prepare(self, request: Request) -> Direct:
        if request.scheme or request.dt or request.samples_per_cycle:
            raise InputError(
                "The linear model is drawn exactly, spike by spike, and has no signal. "
                "Leave out scheme, dt and samples_per_cycle."
            )
        settling = 10 / self.coupling_strength if self.coupling_strength else 0
        burn_in = max(request.burn_in, int(min(settling, _LONGEST_BURN_IN)))
        return partial(self._draw, request.n_cycles + burn_in)

    def _draw(self, n_spikes: int, rng: np.random.Generator) -> Outcome:
        rates = self.coupling_strength / self.n_oscillators * self._laplacian()
        transition, mean, covariance = _one_cycle(rates, self.period * (1 / self._speeds() - 1))
        root = np.sqrt(self._lone_variance()) * np.linalg.cholesky(covariance)
        shifts = mean + rng.standard_normal((n_spikes, self.n_oscillators)) @ root.T
        _accumulate(transition, shifts)
        times = shifts.T + self.period * np.arange(1, n_spikes + 1)
        if times.min() <= 0 or (np.diff(times) <= 0).any():
            raise InputError(
                f"noise_intensity={self.noise_intensity:g} is so large that spikes overtake "
                "each other. Lower it, or lengthen the period."
            )
        return Outcome(times)
