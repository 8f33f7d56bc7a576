"""From aligned cycles to the likelihood's estimates."""

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.imputation import completed
from neo_oscinfer.statespace.engines.observations import MIN_SPECTRAL_CYCLES
from neo_oscinfer.statespace.model.drive import FollowerWander
from neo_oscinfer.wirings.all_to_all.choice import Choice, choose_terms
from neo_oscinfer.wirings.all_to_all.intervals import Profiled, profile_intervals
from neo_oscinfer.wirings.all_to_all.standard import fit_model
from neo_oscinfer.wirings.driven.fitting import driven_intervals, fit_driven
from neo_oscinfer.wirings.driven.response import misses_the_response, without_response

# A few trains in a long recording are screened for further terms through the spectrum, for which
# the missing spikes are drawn. Draws can feign a term, so one that shows is left to the filter.
_LONG, _MOST_TRAINS, _MOST_MISSING = 20_000, 8, 0.15


def _is_worth_completing(grid: Grid) -> bool:
    is_long = grid.n_cycles >= max(_LONG, 2 * MIN_SPECTRAL_CYCLES * len(grid.stretches))
    is_few = 1 < grid.n_trains <= _MOST_TRAINS
    return is_long and is_few and bool(0 < 1 - grid.present.mean() <= _MOST_MISSING)


def estimate(
    grid: Grid, resolution: float, confidence_level: float, jitter: float | None = None
) -> tuple[Profiled, Choice]:
    """`resolution` is the step to which the times were rounded, and `jitter` a known SD."""
    least = resolution / 12**0.5
    if grid.inputs is not None:
        fit = fit_driven(grid, jitter=jitter, least_jitter=least)
        if ignores_steps := misses_the_response(fit):
            own = without_response(grid)
            fit = fit_driven(own, jitter=jitter, least_jitter=least, follows_steps=False)
        fitted = driven_intervals(fit, confidence_level)
        plain = fit.refit(fit.model.without(FollowerWander), start={"drive_memory": 0.6})
        gain = plain.deviance - fit.deviance
        return fitted, Choice(fitted.fit, plain, plain, None, gain, ignores_steps=ignores_steps)
    if _is_worth_completing(grid):
        choice = choose_terms(fit_model(completed(grid), jitter=jitter, least_jitter=least))
        if choice.fit is choice.standard:
            exact = choice.fit.refit(on=grid)
            return profile_intervals(exact, confidence_level, choice.rivals), choice
    choice = choose_terms(fit_model(grid, jitter=jitter, least_jitter=least))
    fitted = profile_intervals(choice.fit, confidence_level, choice.rivals)
    # A profile may have met a better fit.
    same = [name for name in ("fit", "plain", "standard") if getattr(choice, name) is choice.fit]
    return fitted, choice._replace(**dict.fromkeys(same, fitted.fit))  # type: ignore[arg-type]
