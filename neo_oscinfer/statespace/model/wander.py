"""Slow changes in the period: each cell's own, and those that all share.

A cell's period is off by w, which keeps the share φ from one cycle to the next:

    w_i[k+1] = φ·w_i[k] + noise
    L_i[k+1] = ρ·L_i[k] + (1 − ρ)/(−ln ρ) · (w_i[k] − w̄[k]) + noise
    M[k+1]   = M[k] + τ[k] + w̄[k] + noise

So a lag relaxes at two rates: quickly by the coupling, and slowly as w does. The same w shows in
the common rhythm, so a rhythm without slow changes rules it out.
"""

from neo_oscinfer.statespace.model.components import SLOWEST_MEMORY, felt_share
from neo_oscinfer.statespace.model.terms import Component, Parameter, Start, State, Terms, Values


def wander_parameters(name: str) -> tuple[Parameter, Parameter]:
    """The variance of w, and φ."""
    memory = f"{name}_memory"
    return Parameter(name), Parameter(memory, 0, SLOWEST_MEMORY, 0.9, is_variance=False, anchor=1)


class OwnWander(Component):
    """One train is one of a pair. A second such term needs a `name` of its own."""

    def __init__(self, name: str = "wander") -> None:
        self.parameters = wander_parameters(name)
        self.states = (
            State(f"own {name}", Start.STATIONARY, is_own=True),
            State(f"mean {name}", Start.STATIONARY),
        )

    def write(self, terms: Terms, values: Values) -> None:
        variance, kept = (values[parameter.name] for parameter in self.parameters)
        of_cell, mean = (state.name for state in self.states)
        terms.carry("deviation", of_cell, felt_share(values["memory"]))
        terms.carry("clock", mean, 1.0)
        terms.carry(of_cell, of_cell, kept)
        terms.carry(mean, mean, kept)
        gained = variance * (1 - kept**2)
        terms.disturb(of_cell, gained, gained / 2 if terms.n_trains == 1 else 0.0)
        terms.disturb(mean, gained / max(terms.n_trains, 2))


class CommonWander(Component):
    """One w for all the cells. It leaves their lags alone."""

    parameters = wander_parameters("common_wander")
    states = (State("common wander", Start.STATIONARY),)

    def write(self, terms: Terms, values: Values) -> None:
        kept = values["common_wander_memory"]
        terms.carry("clock", "common wander", 1.0)
        terms.carry("common wander", "common wander", kept)
        terms.disturb("common wander", values["common_wander"] * (1 - kept**2))
