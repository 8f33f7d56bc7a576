"""Any model as the full matrices of a state-space system, for several variants at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.model.terms import DIFFUSE_VARIANCE, Start, State


class System:
    """`transition`, `disturbance` and `prior` are variants × size × size.

    `jitters` is variants × trains. `seen` is trains × a few: the places in the state that add up to
    each train's spike. `places` has each named state's, and `recorded` those that hold the input.
    """

    def __init__(
        self, states: Sequence[State], n_trains: int, n_cycles: int, n_variants: int
    ) -> None:
        self.n_trains, self.n_cycles, self._states = n_trains, n_cycles, states
        widths = [n_trains + state.n_hidden if state.is_own else 1 for state in states]
        starts = np.cumsum([0, *widths])
        self.places = {state.name: slice(*starts[n : n + 2]) for n, state in enumerate(states)}
        self.transition, self.disturbance, self.prior = np.zeros(
            (3, n_variants, starts[-1], starts[-1])
        )
        self.jitters = np.zeros((n_variants, n_trains))
        self.seen = np.column_stack(
            [
                start + state.is_own * np.arange(n_trains)
                for start, state in zip(starts, states, strict=False)
                if state.is_seen
            ]
        )
        self.recorded = self._where(Start.RECORDED)

    def _where(self, *starts: Start) -> Any:
        spans = (self.places[state.name] for state in self._states if state.start in starts)
        return np.array([n for span in spans for n in range(span.start, span.stop)], dtype=np.int64)

    def _block(self, matrices: Floats, target: str, source: str, value: Any) -> Floats:
        """A number acts on each train alike, or passes from a common state to all of them."""
        block = matrices[:, self.places[target], self.places[source]]
        if np.ndim(value) < 3:
            pattern = np.eye(len(block[0])) if block.shape[1] == block.shape[2] else 1.0
            value = np.reshape(value, (-1, 1, 1)) * pattern
        block += value
        return block

    def carry(self, target: str, source: str, share: Any) -> None:
        self._block(self.transition, target, source, share)

    def disturb(self, state: str, variance: Any, of_mean: Any = None) -> None:
        block = self._block(self.disturbance, state, state, variance)
        if of_mean is not None:
            block += np.reshape(of_mean - variance / self.n_trains, (-1, 1, 1))

    def begin(self, state: str, variance: Any) -> None:
        self._block(self.prior, state, state, variance)

    def blur(self, variance: Any) -> None:
        self.jitters += variance if np.ndim(variance) == 2 else np.reshape(variance, (-1, 1))

    def complete_prior(self) -> None:
        """Once all terms are written, add the unknown and the stationary states."""
        unknown, steady = self._where(Start.UNKNOWN, Start.KEPT), self._where(Start.STATIONARY)
        self.prior[:, unknown, unknown] = DIFFUSE_VARIANCE
        if not len(steady):
            return
        block = ..., steady[:, None], steady
        parts = np.stack([self.transition[block], self.disturbance[block]], axis=1)
        self.prior[block] = solve_discrete_lyapunov(*parts[0])
        for variant in np.flatnonzero((parts != parts[0]).any(axis=(1, 2, 3))):
            self.prior[variant][block] = solve_discrete_lyapunov(*parts[variant])
