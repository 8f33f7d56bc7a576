"""The linear model that the theory describes, drawn exactly."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from neo_oscinfer._support.arguments import real_number
from neo_oscinfer.errors import InputError
from neo_oscinfer.simulate.batch import Outcome
from neo_oscinfer.simulate.model import Model
from neo_oscinfer.simulate.response import accumulate, added_shifts, one_cycle
from neo_oscinfer.simulate.running import Direct, Request

_LONGEST_BURN_IN = 100_000


@dataclass(frozen=True)
class LinearOscillators(Model):
    """Oscillators whose lags relax linearly, so that the theory holds exactly.

    Spike k of oscillator i falls at ``k·period + u_i(k)``, where, for N oscillators,
    ``du_i = (κ/N)·Σ_j (u_j − u_i) dk + sqrt(N·D) dW_i``. All to all, `coupling_strength` is
    thus `|c|κ` itself, `noise_intensity` is aD, and a pair has ζ² = 2aD / `|c|κ`. Wander adds
    ``w_i dk``, a drive adds ``−drive_pull·u_i dk``, and a premature beat is a step in u_i. The
    other parameters are those of every model.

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

    def _first_harmonic(self) -> complex:
        return self.coupling_strength / self.n_oscillators  # the sine of the same slope

    def _period(self) -> float:
        return self.period

    def _first_spike(self) -> float:
        return self.period

    def _lone_variance(self) -> float:
        return self.n_oscillators * self.noise_intensity

    def _prepare(self, request: Request) -> Direct:
        if request.scheme or request.dt or request.samples_per_cycle:
            raise InputError(
                "The linear model is drawn exactly, spike by spike, and has no signal. "
                "Leave out scheme, dt and samples_per_cycle."
            )
        slowest = self.drive_pull or self.coupling_strength
        settling = 10 / slowest if slowest else 0
        burn_in = max(request.burn_in, int(min(settling, _LONGEST_BURN_IN)))
        return partial(self._draw, request.n_cycles + burn_in)

    def _draw(self, n_spikes: int, rng: np.random.Generator) -> Outcome:
        n, influences = self.n_oscillators, self._influences()
        rates = self.coupling_strength / n * self._laplacian() + self.drive_pull * np.eye(n)
        push = self.period * (1 / self._speeds() - 1)
        transition, mean, covariance = one_cycle(rates, push, np.ones(n))
        root = np.sqrt(self._lone_variance()) * np.linalg.cholesky(covariance)
        shifts = mean + rng.standard_normal((n_spikes, n)) @ root.T
        accumulate(transition, shifts)
        shifts += self.period * added_shifts(rates, influences, n_spikes, rng)
        times = shifts.T + self.period * np.arange(1, n_spikes + 1)
        if times.min() <= 0 or (np.diff(times) <= 0).any():
            if self.wander or self.premature:
                raise InputError(
                    "With so much noise and wander, or so many premature beats, spikes overtake "
                    "each other. Lower noise_intensity, wander or premature."
                )
            raise InputError(
                f"noise_intensity={self.noise_intensity:g} is so large that spikes overtake "
                "each other. Lower it, or lengthen the period."
            )
        return Outcome(times)
