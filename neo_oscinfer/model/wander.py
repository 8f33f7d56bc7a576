"""Slow changes in each cell's own period.

A cell's period is off by w, which keeps the share φ from one cycle to the next:

    w_i[k+1] = φ·w_i[k] + noise
    L_i[k+1] = ρ·L_i[k] + (1 − ρ)/(−ln ρ) · (w_i[k] − w̄[k]) + noise
    M[k+1]   = M[k] + τ[k] + w̄[k] + noise

So a lag relaxes at two rates: quickly by the coupling, and slowly as w does.
"""

import numpy as np

from neo_oscinfer.model.components import MAX_MEMORY
from neo_oscinfer.model.terms import Component, Parameter, Start, State, Terms, Values

_LEAST_MEMORY = 1e-6  # keeps the logarithm finite


class OwnWander(Component):
    """`wander` is the variance of w, and `wander_memory` is φ. One train is one of a pair."""

    parameters = (
        Parameter("wander"),
        Parameter("wander_memory", high=MAX_MEMORY, start=0.9, is_variance=False, anchor=1.0),
    )
    states = (
        State("own wander", Start.STATIONARY, is_own=True),
        State("mean wander", Start.STATIONARY),
    )

    def write(self, terms: Terms, values: Values) -> None:
        kept, memory = values["wander_memory"], np.maximum(values["memory"], _LEAST_MEMORY)
        terms.carry("deviation", "own wander", (1 - memory) / -np.log(memory))
        terms.carry("clock", "mean wander", 1.0)
        terms.carry("own wander", "own wander", kept)
        terms.carry("mean wander", "mean wander", kept)
        gained = values["wander"] * (1 - kept**2)
        terms.disturb("own wander", gained, gained / 2 if terms.n_trains == 1 else 0.0)
        terms.disturb("mean wander", gained / max(terms.n_trains, 2))
