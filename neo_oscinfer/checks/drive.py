"""The checks that followers of a recorded drive need in a form of their own."""

import numpy as np

from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks import origin
from neo_oscinfer.checks.alternation import overshoot
from neo_oscinfer.checks.amount import MIN_CYCLES, usable_cycles
from neo_oscinfer.checks.evidence import (
    RARE_DEVIANCE,
    WEAK_DEVIANCE,
    Evidence,
    Finding,
    untested,
)
from neo_oscinfer.checks.locking import barely_locked, looseness, rate_mismatch
from neo_oscinfer.data.grid import mean_of_finite
from neo_oscinfer.data.moments import pairs_apart
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.model.components import MAX_MEMORY
from neo_oscinfer.wirings.all_to_all.choice import Choice
from neo_oscinfer.wirings.all_to_all.intervals import Profiled

# An interval whose ends are further apart than this factor is too wide to quote its middle.
_WIDE = 4.0
_COPIED = 0.02  # the variance of a lag's changes, over that of the changes in the drive's interval
_PRICE_OF_WANDER = 4.0  # a deviance, for its two parameters


def _fitted(evidence: Evidence) -> tuple[Profiled, Estimate, Estimate]:
    """The estimates, and among them the drive's pull and the wander."""
    fitted = evidence.fitted
    assert fitted and fitted.drive_pull and fitted.wander  # noqa: PT018
    return fitted, fitted.drive_pull, fitted.wander


def _reversion(terms: Choice) -> tuple[float, float]:
    """The deviance gained by a lag that reverts, without a wander and with one.

    Both are NaN if the lag hardly moves at all.
    """
    variance = terms.plain["noise"] + terms.plain["jitter"]
    fresh = terms.plain.refit(fresh_lags=True)
    model = fresh.model.holding(drive_memory=MAX_MEMORY)
    free = fresh.rival(model, {"jitter": variance / 2, "noise": variance / 2})
    # A cell that ran free would put most of its period's variance into the lag's walk.
    if free["noise"] < free["jitter"] / 2:
        return np.nan, np.nan
    wandering = terms.fit.refit(fresh_lags=True).deviance + _PRICE_OF_WANDER
    return max(free.deviance - fresh.deviance, 0.0), free.deviance - wandering


def _copy(evidence: Evidence) -> Finding | None:
    """A cell with a rhythm of its own takes time to make up a drive's sudden changes."""
    grid = evidence.alignment.grid
    if usable_cycles(evidence) < MIN_CYCLES:
        return None
    changes = pairs_apart(grid, grid.with_drive.periods[-1], 1).change
    own = [pairs_apart(grid, row, 1).change for row in grid.lags]
    if not (changes > (1e-6 * grid.period) ** 2 and min(own) < _COPIED * changes):
        return None
    return Finding(
        "failed",
        0.0,
        f"The spikes of {evidence.unit(int(np.argmin(own)))} copy each change of the drive. "
        "They are a stimulus artefact, or beats that the drive triggers outright, so there is no "
        "pull to measure. If other cells follow the drive, leave this unit out with unit_ids.",
        "rigid",
    )


def locking(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by a lag that reverts, over one that moves freely."""
    rate = _fitted(evidence)[1].value if evidence.fitted else 1
    spread = np.sqrt(max(mean_of_finite(row**2) for row in evidence.grid.lags))
    if (
        finding := rate_mismatch(evidence)
        or looseness(evidence.alignment, spread, rate)
        or _copy(evidence)
    ):
        return finding
    if evidence.fitted is None or usable_cycles(evidence) < MIN_CYCLES:
        return untested("There are too few cycles to see whether the lag reverts.")
    # An adapting cell that runs free has a quick and a slow part in its lag too.
    figure, with_wander = _reversion(evidence.terms)
    if max(figure, with_wander) < WEAK_DEVIANCE:
        return Finding(
            "failed",
            figure,
            "The cells are not shown to follow the drive: their lag behind it moves like that of "
            "an independent clock. If it pulls, it is too weakly to see; record for longer.",
            "unlocked",
        )
    if figure < (WEAK_DEVIANCE if with_wander > RARE_DEVIANCE else RARE_DEVIANCE):
        return Finding(
            "warning",
            figure,
            "The lag behind the drive seems to be pulled back, but an independent cell could do "
            "as well by chance, or by adapting. The true pull may be zero; record for longer.",
        )
    if doubt := barely_locked(evidence.alignment, spread, rate):
        return Finding("warning", figure, doubt)
    return Finding("passed", figure, "The cells follow the drive one to one.")


def phase(evidence: Evidence) -> Finding:
    grid = evidence.grid
    lag = mean_of_finite(grid.times - grid.with_drive.times[-1])
    figure, side = abs(lag) / grid.period, "after" if lag > 0 else "before"
    seen = f"On average a spike comes {duration(abs(lag))} {side} the drive"
    return Finding("passed", figure, f"{seen}, {figure:.0%} of a period.")


def drift(_: Evidence) -> Finding:
    return Finding("passed", 0.0, "The drive sets the period, and its own changes are allowed for.")


def wander(evidence: Evidence) -> Finding:
    """The figure is the deviance that the wander gains."""
    seen = (
        f"A wander of the cells' own period is allowed for: {duration(_fitted(evidence)[2].value)}"
    )
    return Finding("passed", max(evidence.terms.slow_changes, 0.0), f"{seen} (SD).")


def alternation(evidence: Evidence) -> Finding:
    fitted, _, _ = _fitted(evidence)
    memory = 1 - fitted.gain.value if evidence.grid.n_trains == 1 else fitted.fit["drive_memory"]
    return overshoot(memory) if memory < 0 else Finding("passed", -memory, "Nothing alternates.")


def same_source(evidence: Evidence) -> Finding:
    if evidence.grid.n_trains > 1:
        return origin.same_source(evidence)
    return Finding("passed", np.nan, "There is only one follower.")


def common_drive(evidence: Evidence) -> Finding:
    name = evidence.unit(evidence.grid.n_trains)
    seen = f"You named {name} as the drive, and its pull is allowed for."
    if evidence.terms.ignores_steps:
        seen += (
            " The cells do not answer its changes of period as a simple pull would. Its events "
            "may have a timing error, or the cells may fire over half a period later, anticipate "
            "or adapt. So the pull is read from their own fluctuations alone."
        )
    return Finding("passed", np.nan, seen)


def identifiability(evidence: Evidence) -> Finding:
    """The figure is the width of the gain's interval."""
    fitted, pull, _ = _fitted(evidence)
    coupling, gain = fitted.coupling, fitted.gain
    figure, remedy = gain.high - gain.low, f"Record for longer{evidence.or_pass_jitter}."
    if evidence.grid.n_trains > 1 and coupling.low == 0:
        bound = f"at most {number(coupling.high)}" if coupling.high < np.inf else "not bounded"
        seen = (
            f"The followers are not shown to pull on one another: beyond the drive's pull, their "
            f"coupling may be zero, and is {bound}."
        )
    elif np.isinf(coupling.high) or np.isinf(pull.high):
        seen = (
            "A lag may be gone within a cycle, so its rate of decay has only a lower bound. Quote "
            "that bound, or the gain with its interval."
        )
    elif pull.high > _WIDE * pull.low:
        seen = (
            "The data hardly tell the drive's pull from a wander of the cells' own period and from "
            "timing error, so it may be off either way. Quote the interval, and not its middle."
        )
    else:
        return Finding("passed", figure, "The data bound the pull on both sides.")
    return Finding("warning", figure, f"{seen} {remedy}")
