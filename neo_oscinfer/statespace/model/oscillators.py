"""A model: its components, the ranges of their parameters, and what follows from them."""

from collections.abc import Mapping
from copy import copy
from typing import Any, TypeVar

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.lanes import WIDTH
from neo_oscinfer.statespace.model.modes import Modes
from neo_oscinfer.statespace.model.system import System
from neo_oscinfer.statespace.model.terms import Component, Start, State

Kind = TypeVar("Kind", bound=Component)


class Model:
    """It is never changed; each method that would change it returns another.

    `ranges` overrides the parameters' own bounds, with variances in seconds squared.
    """

    def __init__(self, *components: Component) -> None:
        self.components = components
        self.parameters = [parameter for term in components for parameter in term.parameters]
        self.names = [parameter.name for parameter in self.parameters]
        self.states = [state for term in components for state in term.states]
        for names in (self.names, [state.name for state in self.states]):
            if len(set(names)) < len(names):
                twice = next(name for name in names if names.count(name) > 1)
                raise ValueError(f"Two components have a {twice!r}. Rename one.")
        self.derived = {name: how for term in components for name, how in term.derived.items()}
        self.alike = all(term.alike for term in components)
        self.has_input = any(state.start == Start.RECORDED for state in self.states)
        self.ranges: Mapping[str, tuple[float, float]] = {}
        self._places = {state.name: place for place, state in enumerate(self.states)}
        self._structure = np.array([[s.is_own, s.is_seen, s.start] for s in self.states], np.int64)

    @property
    def unknowns(self) -> set[State]:
        """The states without a prior. Only models with the same ones have comparable deviances."""
        return {state for state in self.states if state.start in (Start.UNKNOWN, Start.KEPT)}

    def component(self, kind: type[Kind]) -> Kind:
        return next(term for term in self.components if isinstance(term, kind))

    def with_only(self, *components: Component) -> "Model":
        model = Model(*components)
        model.ranges = {name: ends for name, ends in self.ranges.items() if name in model.names}
        return model

    def including(self, *components: Component) -> "Model":
        return self.with_only(*self.components, *components)

    def without(self, *kinds: type[Component]) -> "Model":
        return self.with_only(*(term for term in self.components if not isinstance(term, kinds)))

    def replacing(self, kind: type[Component], other: Component) -> "Model":
        return self.with_only(
            *(other if isinstance(term, kind) else term for term in self.components)
        )

    def bounded(self, **ranges: tuple[float, float]) -> "Model":
        if unknown := set(ranges) - set(self.names):
            raise ValueError(f"The model has no {unknown}. Its parameters are {self.names}.")
        model = copy(self)
        model.ranges = {**self.ranges, **ranges}
        return model

    def holding(self, **values: float) -> "Model":
        return self.bounded(**{name: (value, value) for name, value in values.items()})

    def _write(self, terms: Any, variants: Floats) -> None:
        values = dict(zip(self.names, variants, strict=True))
        for component in self.components:
            component.write(terms, values)

    def modes(self, variants: Floats, n_trains: int, n_cycles: int = 0) -> Modes:
        """`variants` is parameters × variants, in whole blocks of lanes. For alike trains only."""
        modes = Modes(self._places, self._structure, n_trains, n_cycles, variants.shape[1])
        self._write(modes, variants)
        return modes

    def system(self, variants: Floats, n_trains: int, n_cycles: int = 0) -> System:
        """`variants` is parameters × variants."""
        system = System(self.states, n_trains, n_cycles, variants.shape[1])
        self._write(system, variants)
        system.complete_prior()
        return system

    def _modes_at(self, values: Mapping[str, Any], n_trains: int) -> Modes:
        """A parameter that is not named is zero."""
        n_variants = max(map(np.size, values.values()))
        variants = np.zeros((len(self.names), -(-n_variants // WIDTH) * WIDTH))
        for name, value in values.items():
            variants[self.names.index(name), :n_variants] = value
        return self.modes(variants, n_trains)

    def spectrum(self, values: Mapping[str, Any], n_trains: int, frequencies: Floats) -> Floats:
        """Of the mean's periods and of a contrast: modes × variants × angular frequencies."""
        powers = self._modes_at(values, n_trains).spectra(frequencies)
        n_variants = max(map(np.size, values.values()))
        return powers.reshape(2, len(frequencies), -1)[..., :n_variants].swapaxes(1, 2)

    def span_variances(self, values: Mapping[str, float], n_trains: int, orders: Any) -> Floats:
        """V_m, the variance of the time that m cycles of one train take, for each order m."""
        whole: Integers = np.asarray(orders)
        return self._modes_at(values, n_trains).span_variances(whole)

    def lag_autocorrelation(
        self, values: Mapping[str, float], n_trains: int, most: int, *, is_driven: bool
    ) -> Floats:
        """Of a train's deviation, or of its lag behind the drive, 1 to `most` cycles apart."""
        weights = np.array([is_driven, 1 - 1 / n_trains])
        covariances = self._modes_at(values, n_trains).lag_covariances(np.arange(most + 1), weights)
        return covariances[1:] / covariances[0]
