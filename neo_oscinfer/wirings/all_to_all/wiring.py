"""Cells that all pull on one another alike, and stay in step through many cycles."""

from functools import cached_property

import numpy as np

from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.imputation import completed
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.data.moments import variance_of_span
from neo_oscinfer.data.swings import steadied
from neo_oscinfer.statespace.engines.observations import MIN_SPECTRAL_CYCLES
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.levels import TWO_SIDED_DEVIANCE
from neo_oscinfer.statespace.optimiser import ROUGH
from neo_oscinfer.wirings.all_to_all.alike import AlikeFitted
from neo_oscinfer.wirings.all_to_all.choice import Choice, choose_terms
from neo_oscinfer.wirings.all_to_all.details import cell_noise_estimate
from neo_oscinfer.wirings.all_to_all.intervals import Profiled, brief_wanders, profile_intervals
from neo_oscinfer.wirings.all_to_all.locking import free_lags, locked_cells
from neo_oscinfer.wirings.all_to_all.pacing import drifts, pacing_of
from neo_oscinfer.wirings.all_to_all.standard import NO_JITTER, can_fit, cell_noise_of, fit_model
from neo_oscinfer.wirings.base import CannotFit, Wiring
from neo_oscinfer.wirings.fitted import Aligned, Options, Pacing, Rival, Wander
from neo_oscinfer.wirings.pairwise.fitting import led_pacing
from neo_oscinfer.wirings.reach import Estimates, Values

# A few trains in a long recording are screened for further terms through the spectrum, for which
# the missing spikes are drawn. Draws can feign a term, so one that shows is left to the filter.
_LONG, _MOST_MISSING = 20_000, 0.15
_DRIFT_ORDER = 32  # cycles
_MANY_TRIALS = 5
_HIDDEN = 0.2  # of the least noise that the lags allow
_DROWNING = 100  # times the variance of a period
_MOST_LED = 4  # trains, among which a leader is looked for unasked


def _is_worth_completing(grid: Grid) -> bool:
    is_long = grid.n_cycles >= max(_LONG, 2 * MIN_SPECTRAL_CYCLES * len(grid.stretches))
    is_few = 1 < grid.n_trains <= HANDFUL
    return is_long and is_few and bool(0 < 1 - grid.present.mean() <= _MOST_MISSING)


def _estimate(grid: Grid, least_jitter: float, options: Options) -> tuple[Profiled, Choice]:
    """The estimates under the terms that the data ask for, and the fits behind that choice."""
    if _is_worth_completing(grid):
        standard = fit_model(completed(grid), jitter=options.jitter, least_jitter=least_jitter)
        terms = choose_terms(standard)
        if terms.fit is terms.standard:
            return profile_intervals(terms.fit.refit(on=grid), options.level), terms
    terms = choose_terms(fit_model(grid, jitter=options.jitter, least_jitter=least_jitter))
    profiled = profile_intervals(terms.fit, options.level)
    return profiled, terms.improved_to(profiled.fit)


def _with_free_jitter(fit: Fit, least: float) -> Fit:
    """Searched from where part of the lags is jitter. If that does worse, the values stay."""
    model, lag_noise = fit.model.bounded(jitter=(least, np.inf)), fit["lag_noise"]
    start = {"memory": max(fit["memory"], 0.6), "lag_noise": lag_noise / 2}
    start["jitter"] = fit["jitter"] + lag_noise / 3
    free = fit.refit(model, start=start, tolerance=ROUGH)
    return free if free.deviance <= fit.deviance else fit.refit(model, tolerance=np.inf)


class AllToAllFitted(AlikeFitted):
    @cached_property
    def memory(self) -> float:
        return self.terms.fit["memory"]

    @cached_property
    def without_pull(self) -> Rival | None:
        # A group is locked only if its weakest link is.
        if (weakest := self.uneven_pair) and can_fit(pair := self.grid.trains(weakest.trains)):
            rival = free_lags(fit_model(pair))
            return rival and rival._replace(trains=tuple(weakest.trains))
        return free_lags(self.terms.plain)

    @cached_property
    def without_memory(self) -> Rival | None:
        plain = self.terms.plain
        return Rival(plain.memory_evidence, plain.without_memory, plain)

    @cached_property
    def with_free_jitter(self) -> Rival | None:
        if self.fit.is_free("jitter"):
            return None
        if self.options.jitter is None:  # one train, which is fitted without
            return self.rival(_with_free_jitter(self.fit, self.fit["jitter"]))
        standard = self.terms.standard
        free = _with_free_jitter(standard, NO_JITTER * standard.scale**2)
        # A further term can stand in for a wrong jitter, and clears it only by doing better.
        is_cleared = free.deviance > self.fit.deviance + TWO_SIDED_DEVIANCE
        return None if is_cleared else self.rival(free, standard)

    @cached_property
    def with_fresh_starts(self) -> Rival | None:
        if self.grid.n_trains == 1 or self.grid.n_trials < _MANY_TRIALS:
            return None
        # Beside delays of their own, the trials' first lags could not be told from a slow decay.
        standard = self.terms.standard
        fresh = standard.refit(fresh_lags=True)
        gain = fresh.deviance_of(fresh.model.holding(memory=standard["memory"]))
        return Rival(-gain, fresh, standard)

    @cached_property
    def wander(self) -> Wander:
        terms, wander = self.terms, self.estimates.get("wander")
        # A leader looks like a wander only as long as the trains are taken to be alike.
        is_led = self.grid.n_trains > 1 and self.pacing.kind == "led"
        rivals = () if is_led and "wander" not in self.network.values else terms.rivals
        return Wander(
            evidence=max(terms.slow_changes, 0.0),
            sd=wander.value if wander else None,
            rivals=tuple(self.rival(rival, terms.fit) for rival in rivals),
            is_brief=bool(brief_wanders(terms.fit)),
        )

    @cached_property
    def pacing(self) -> Pacing:
        found = pacing_of(self.fit, self.terms)
        if found.kind != "trailing" or self.grid.n_trains > _MOST_LED:
            return found
        led = led_pacing(self.network, self.terms.plain)
        return led if led.kind == "led" else found

    @cached_property
    def noise_may_vanish(self) -> bool:
        # What holds the common rhythm back has a check of its own.
        return "held_noise" not in self.fit.values

    @cached_property
    def drift_variance(self) -> float | None:
        """How much long spans vary beyond what the noise explains, per cycle squared."""
        grid, fit = self.grid, self.fit
        # Each stretch has its own period in the fit, so differences between them need no drift.
        if len(grid.stretches) == 1 and not drifts(fit):
            return 0.0
        order = int(np.clip(np.diff(grid.stretches).max() // 4, 1, _DRIFT_ORDER))
        expected = fit.span_variances(order, drift=0, trend=0)
        excess = np.nan_to_num(variance_of_span(grid, order) - expected)
        chance = 3 * np.sqrt(2 * order / grid.n_cycles) * order * fit["noise"]
        return float(excess / order**2) if excess > chance else 0.0

    @cached_property
    def if_smoother(self) -> Values | None:
        """A tempo that changes more smoothly than a random walk lets the fitted one take the noise.

        It shows as less noise than the cells' own shifts must put into their mean.
        """
        fit, noise, n_trains = self.fit, self.sampled["noise"].value, self.grid.n_trains
        steps, least = fit["drift"], fit["lag_noise"] / n_trains
        if "common_wander" in fit.values:
            steps += fit["common_wander"] * (1 - fit["common_wander_memory"] ** 2)
        if n_trains == 1 or not min(least - noise, steps) > _HIDDEN * least:
            return None
        # A common rhythm that is taken to be very noisy leaves the fit to the lags.
        of_lags = fit.refit(fit.model.holding(noise=_DROWNING * fit.scale**2), tolerance=ROUGH)
        hidden = min(cell_noise_of(of_lags) / n_trains, noise + steps)
        return {"noise": max(hidden, noise), "coupling": of_lags["coupling"]}

    @cached_property
    def swing(self) -> float:
        given = self.aligned.alignment.grid
        return 0.0 if self.grid is given else float(np.nanstd(given.periods - self.grid.periods))

    def details(self) -> Estimates:
        estimates = super().details()
        if self.grid.n_trains > 1:
            estimates["cell_noise"] = cell_noise_estimate(self.profiled, self.options.level)
        return estimates


class AllToAll(Wiring):
    name = "all-to-all"

    def suits(self, cells: Cells, options: Options) -> bool:
        return cells.recording.drive is None

    def cycles(self, cells: Cells, options: Options) -> Aligned:
        if cells.were_chosen and not cells.are_brief:
            cells = locked_cells(cells)
        return Aligned(cells, align(cells.recording, is_population=cells.are_many))

    def fit(self, aligned: Aligned, options: Options) -> AlikeFitted:
        _, grid, resolution = aligned.alignment
        if not can_fit(grid):
            raise CannotFit(
                "length",
                "No change from one period to the next can be measured, and the method reads the "
                "coupling from such fluctuations. Check that these are measured times, with all "
                "their digits, and that cycles follow one another.",
            )
        return self._fit(aligned, resolution / 12**0.5, options)

    def _fit(self, aligned: Aligned, least_jitter: float, options: Options) -> AlikeFitted:
        grid = aligned.alignment.grid
        # The formulas are applied as printed, so their checks must see a swing.
        grid = steadied(grid) if options.method == "likelihood" else grid
        estimates = _estimate(grid, least_jitter, options)
        return AllToAllFitted(aligned, options, *estimates)
