"""Cells that follow a recorded drive, and may also pull on one another."""

from functools import cached_property

from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.levels import RARE_DEVIANCE, WEAK_DEVIANCE
from neo_oscinfer.statespace.model.components import MAX_MEMORY
from neo_oscinfer.statespace.model.drive import FollowerWander
from neo_oscinfer.wirings.all_to_all.alike import AlikeFitted
from neo_oscinfer.wirings.all_to_all.choice import SLOW_CHANGES, Choice
from neo_oscinfer.wirings.all_to_all.wiring import AllToAll
from neo_oscinfer.wirings.driven.fitting import driven_intervals, fit_driven
from neo_oscinfer.wirings.driven.response import misses_the_response, without_response
from neo_oscinfer.wirings.fitted import WIDEST_INTERVAL, Aligned, Options, Pacing, Rival, Wander
from neo_oscinfer.wirings.reach import Values

_PRICE_OF_WANDER = 4.0  # a deviance, for its two parameters
_QUICKEST_WANDER = 0.3  # a memory


class DrivenFitted(AlikeFitted):
    widest_interval = WIDEST_INTERVAL

    @property
    def pacing(self) -> Pacing:
        return Pacing("recorded", ignores_steps=self.terms.ignores_steps)

    @cached_property
    def memory(self) -> float:
        if self.grid.n_trains == 1:
            return float(1 - self.estimates["gain"].value)
        return self.fit["drive_memory"]

    @cached_property
    def wander(self) -> Wander:
        # Any decay could be that of a quick wander, so this rival counts only if it fits better.
        fit, quick = self.fit, FollowerWander(self.grid.n_trains, _QUICKEST_WANDER)
        start = {"drive_memory": 0.2, "slowness": 0.2, "wander": fit.scale**2 / 2, "jitter": 0.0}
        rival = self.rival(fit.rival(fit.model.replacing(FollowerWander, quick), start))
        rivals = (rival,) if rival.deviance < -SLOW_CHANGES else ()
        return Wander(max(self.terms.slow_changes, 0.0), self.estimates["wander"].value, rivals)

    @cached_property
    def without_pull(self) -> Rival | None:
        plain = self.terms.plain.refit(fresh_lags=True)
        half = (self.terms.plain["noise"] + self.terms.plain["jitter"]) / 2
        model = plain.model.holding(drive_memory=MAX_MEMORY)
        free = plain.rival(model, {"jitter": half, "noise": half})
        # A cell that ran free would put most of its period's variance into the lag's walk.
        if free["noise"] < free["jitter"] / 2:
            return None
        deviance = max(free.deviance - plain.deviance, 0.0)
        if deviance >= RARE_DEVIANCE:
            return Rival(deviance, free, plain)
        # A wander can hide a pull. But an adapting cell that runs free has a quick and a slow part
        # in its lag too, so the fit with a wander raises the evidence by one level at most.
        with_wander = free.deviance - self.fit.refit(fresh_lags=True).deviance - _PRICE_OF_WANDER
        next_level = WEAK_DEVIANCE if deviance < WEAK_DEVIANCE else RARE_DEVIANCE
        return Rival(max(deviance, min(with_wander, next_level)), free, plain)

    @property
    def wholes(self) -> Values:
        if self.grid.n_trains == 1:
            return {}
        return {"coupling": self.fit["coupling"] + self.fit["drive_pull"]}

    def rate_in(self, fit: Fit) -> float:
        return fit["drive_pull"]


class Driven(AllToAll):
    name = "driven"

    def suits(self, cells: Cells, options: Options) -> bool:
        return cells.recording.drive is not None

    def _fit(self, aligned: Aligned, least_jitter: float, options: Options) -> AlikeFitted:
        grid = aligned.alignment.grid
        fit = fit_driven(grid, options.jitter, least_jitter)
        if ignores_steps := misses_the_response(fit):
            grid = without_response(grid)
            fit = fit_driven(grid, options.jitter, least_jitter, follows_steps=False)
        profiled = driven_intervals(fit, options.level)
        plain = fit.refit(fit.model.without(FollowerWander), start={"drive_memory": 0.6})
        gain = plain.deviance - fit.deviance
        terms = Choice(profiled.fit, plain, plain, (), gain, ignores_steps=ignores_steps)
        return DrivenFitted(aligned, options, profiled, terms)
