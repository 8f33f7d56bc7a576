"""From aligned cycles to the likelihood's estimates."""

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.fitting.choice import Choice, choose_terms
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
        fitted = driven_intervals(
            fit := fit_driven(grid, jitter=jitter, least_jitter=least), confidence_level
        )
        plain = fit.refit(fit.model.without(FollowerWander), start={"drive_memory": 0.6})
        return fitted, Choice(fitted.fit, plain, plain, None, plain.deviance - fit.deviance)
    choice = choose_terms(fit_model(grid, jitter=jitter, least_jitter=least))
    rivals = filter(None, (choice.rival, choice.held_rival))
    fitted = profile_intervals(choice.fit, confidence_level, rivals)
    # A profile may have met a better fit.
    same = [name for name in ("fit", "plain", "standard") if getattr(choice, name) is choice.fit]
    return fitted, choice._replace(**dict.fromkeys(same, fitted.fit))  # type: ignore[arg-type]
