"""What the fits of trains that are all alike have in common, with a drive or without."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from neo_oscinfer.alignment.pairs import UNEVEN_LAGS, Pair, loosest_pair
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.results.inference import FittedModel
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.levels import WEAK_DEVIANCE
from neo_oscinfer.statespace.model.components import deviation_share, kept_share
from neo_oscinfer.statespace.optimiser import ROUGH
from neo_oscinfer.wirings.all_to_all.choice import Choice
from neo_oscinfer.wirings.all_to_all.details import delay_of, fitted_model
from neo_oscinfer.wirings.all_to_all.intervals import Profiled
from neo_oscinfer.wirings.all_to_all.lag_shape import bend_of, loses_large_lags, with_large_lags
from neo_oscinfer.wirings.all_to_all.pattern import pattern_left_by
from neo_oscinfer.wirings.all_to_all.standard import can_fit, dominance_of, memory_name
from neo_oscinfer.wirings.fitted import (
    Aligned,
    Bend,
    Fitted,
    Options,
    Pattern,
    Rival,
    sample_of,
)
from neo_oscinfer.wirings.pairwise.fitting import choose_network
from neo_oscinfer.wirings.reach import Estimates

_RATES_TRIED = (0.1, 0.2, 0.5, 1.0, 2.0)


class AlikeFitted(Fitted):
    """`fit` is that on which the answer rests. For Methods I and II, it is the standard model's."""

    def __init__(
        self, aligned: Aligned, options: Options, profiled: Profiled, terms: Choice
    ) -> None:
        fit = terms.fit if options.method == "likelihood" else terms.standard
        super().__init__(aligned, options, fit)
        self.profiled, self.terms = profiled, terms

    @property
    def grid(self) -> Grid:
        return self.profiled.fit.grid

    @property
    def sampled(self) -> Estimates:
        return self.profiled.estimates

    @cached_property
    def sample(self) -> Grid:
        return sample_of(self.grid)

    @cached_property
    def network(self) -> Fit:
        """The fit in which each train has pulls of its own."""
        is_strong = self.memory < 0 or np.isinf(self.sampled["coupling"].high)
        return choose_network(self.terms, is_strong=is_strong)

    @cached_property
    def correlation(self) -> float:
        fit = self.profiled.fit
        name = memory_name(fit)
        # More memory is less coupling, unless the lags overshoot.
        return float(-np.copysign(1, fit[name]) * fit.correlation(name, "noise"))

    @property
    def jitter_sd(self) -> float:
        jitter = self.estimates.get("jitter")
        return jitter.value if jitter else self.options.jitter or 0.0

    @property
    def tail_factor(self) -> float:
        return self.fit.tail_factor

    @cached_property
    def loses_large_lags(self) -> bool:
        return loses_large_lags(self.grid)

    @cached_property
    def with_large_lags(self) -> Rival | None:
        against = self.fit.refit(on=self.sample)
        return Rival(0.0, against.refit(on=with_large_lags(self.sample)), against)

    @cached_property
    def bend(self) -> Bend | None:
        # Lags that were lost have a shape of their own.
        if self.grid.with_drive.n_trains == 1 or self.loses_large_lags:
            return None
        return bend_of(self.fit, self.aligned.step)

    @cached_property
    def uneven_pair(self) -> Pair | None:
        pair = loosest_pair(self.sample, is_population=self.aligned.cells.are_many)
        return pair if pair.unevenness > UNEVEN_LAGS else None

    @cached_property
    def pattern(self) -> Pattern:
        return pattern_left_by(self.fit, self.sample)

    @property
    def dominance(self) -> float:
        return dominance_of(self.terms.plain)

    @cached_property
    def jitter_share(self) -> float:
        plain = self.terms.plain
        unknown = plain["jitter"] - plain.range_of("jitter")[0]
        return unknown / plain["noise"] if plain["noise"] else np.inf

    @cached_property
    def least_rigid_coupling(self) -> float:
        """Cells with noise of their own, and any weaker pull, would have shown larger lags.

        It is small where a large timing error could hide those lags.
        """
        plain, needed = self.terms.plain, 0.0
        for rate in _RATES_TRIED:
            memory = float(np.exp(-rate))
            least = float(self.grid.n_trains * self.estimates["noise"].low * kept_share(memory))
            rival = plain.model.holding(memory=memory).bounded(lag_noise=(least, np.inf))
            start = {"lag_noise": max(least, plain["lag_noise"])}
            if plain.deviance_of(rival, start, ROUGH) < WEAK_DEVIANCE:
                break
            needed = rate
        return needed

    @cached_property
    def model(self) -> FittedModel | None:
        model = fitted_model(self.profiled, self.drift_variance or 0.0)
        terms = (*model.terms, "swing") if self.swing else model.terms
        return replace(model, terms=terms, bend=self.bend.signed if self.bend else 0.0)

    def movement(self, step: float) -> float:
        """That of one train, or of one against another. Timing error spreads the rounding too."""
        fit, n_trains = self.terms.plain, self.grid.n_trains
        movement = fit["noise"] + fit.values.get("held_noise", 0)
        movement += deviation_share(n_trains) * fit.values.get("lag_noise", 0)
        if n_trains > 1:
            movement = min(movement, fit["lag_noise"])
        return movement + max(self.fit["jitter"] - step**2 / 12, 0)

    def part(self, start: int, stop: int, *, is_glance: bool = False) -> Rival | None:
        if not can_fit(self.grid.part(start, stop)):
            return None
        return super().part(start, stop, is_glance=is_glance)

    def details(self) -> Estimates:
        delay = delay_of(self.profiled.fit, self.options.level)
        return {"delay": delay} if delay else {}
