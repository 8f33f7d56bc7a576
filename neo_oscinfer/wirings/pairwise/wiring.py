"""Cells that each have a pull of their own on each other, and their own noise and jitter."""

from functools import cached_property

import numpy as np

from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.statespace.estimates import normal_quantile
from neo_oscinfer.statespace.model.pairwise import OwnJitter, PairwiseCoupling, every_pull
from neo_oscinfer.statespace.wald import Wald
from neo_oscinfer.wirings.all_to_all.alike import AlikeFitted
from neo_oscinfer.wirings.all_to_all.pattern import pattern_in
from neo_oscinfer.wirings.all_to_all.wiring import AllToAll, AllToAllFitted
from neo_oscinfer.wirings.driven.wiring import Driven, DrivenFitted
from neo_oscinfer.wirings.fitted import (
    Aligned,
    DirectedPulls,
    Options,
    Pacing,
    Pattern,
    Wander,
)
from neo_oscinfer.wirings.pairwise.estimates import network_estimates
from neo_oscinfer.wirings.pairwise.fitting import has_gains, led_pacing
from neo_oscinfer.wirings.reach import Estimates, with_margin


class PairwiseFitted(AlikeFitted):
    """The fit of alike trains answers most checks. The pulls are fitted once they are needed."""

    has_directed_pulls = True
    uneven_pair = None
    noise_may_vanish = False

    @cached_property
    def _intervals(self) -> Wald:
        intervals = Wald(self.network)
        # A lag that is made up at once looks like timing error, which can then stand in for a gain.
        if has_gains(self.network) and self.grid.n_trains <= HANDFUL:
            jitters = self.network.model.component(OwnJitter).jitters
            intervals.limit_by_profiles(jitters, normal_quantile(self.options.level))
        return intervals

    @property
    def converged(self) -> bool:
        return True  # the network's own search is judged with its pulls

    @cached_property
    def directed_pulls(self) -> DirectedPulls | None:
        intervals, network, n_trains = self._intervals, self._intervals.fit, self.grid.n_trains
        pulls = network.model.component(PairwiseCoupling).pulls
        error = float(np.median([intervals.error({pull: 1.0}) for pull in pulls]))
        on_a_train = sum(network[pull] for pull in pulls) / (n_trains - 1)
        found = DirectedPulls(error / max(on_a_train, 1e-12), network.converged)
        if n_trains > 2 or has_gains(network):
            return found
        total, total_error, *_ = intervals.sums([list(every_pull(2))], 0).ravel()
        return found._replace(total=total, total_error=total_error)

    @cached_property
    def wander(self) -> Wander:
        """Pulls that differ give the lags several rates, which in alike trains look like one."""
        alike, network = super().wander, self._intervals.fit
        if not {"wander", "common_wander"} & set(network.values):
            return Wander(alike.evidence)
        if "wander" in network.values:
            return alike._replace(sd=network["wander"] ** 0.5)
        return alike

    @cached_property
    def pacing(self) -> Pacing:
        """A steady leader holds the mean back as a pacemaker would; but it is not pulled itself."""
        alike: Pacing = super().pacing  # type: ignore[safe-super]
        if alike.kind in ("free", "led", "recorded") or (
            alike.kind == "open" and self.options.has_no_drive
        ):
            return alike
        found = led_pacing(self.network, self.terms.plain)
        return found if found.kind == "led" else found._replace(kind=alike.kind)

    @cached_property
    def pattern(self) -> Pattern:
        return pattern_in(self.grid, self._intervals.fit.innovations())

    def reported(self) -> Estimates:
        z = normal_quantile(self.options.level)
        return with_margin(network_estimates(self._intervals, z, self.sampled), {})


class _FreeNetwork(PairwiseFitted, AllToAllFitted):
    pass


class _DrivenNetwork(PairwiseFitted, DrivenFitted):
    pass


class Pairwise(AllToAll):
    name = "pairwise"
    is_costly = True

    def fit(self, aligned: Aligned, options: Options) -> AlikeFitted:
        is_driven = aligned.cells.recording.drive is not None
        alike = (Driven() if is_driven else AllToAll()).fit(aligned, options)
        kind = _DrivenNetwork if is_driven else _FreeNetwork
        return kind(aligned, options, alike.profiled, alike.terms)
