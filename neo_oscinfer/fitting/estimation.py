"""From aligned cycles to the likelihood's estimates."""

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.fitting.choice import Choice, choose_terms
from neo_oscinfer.fitting.drive_response import misses_the_response, without_response
from neo_oscinfer.fitting.driven import driven_intervals, fit_driven
from neo_oscinfer.fitting.intervals import Profiled, profile_intervals
from neo_oscinfer.fitting.standard import fit_model
from neo_oscinfer.model.drive import FollowerWander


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
    choice = choose_terms(fit_model(grid, jitter=jitter, least_jitter=least))
    rivals = filter(None, (choice.rival, choice.held_rival))
    fitted = profile_intervals(choice.fit, confidence_level, rivals)
    # A profile may have met a better fit.
    same = [name for name in ("fit", "plain", "standard") if getattr(choice, name) is choice.fit]
    return fitted, choice._replace(**dict.fromkeys(same, fitted.fit))  # type: ignore[arg-type]
