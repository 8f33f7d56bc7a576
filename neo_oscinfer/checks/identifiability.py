"""Do the data bound the answer?"""

import numpy as np

from neo_oscinfer._support.text import number
from neo_oscinfer.checks.evidence import Evidence, Finding, untested
from neo_oscinfer.checks.rigidity import is_rigid
from neo_oscinfer.checks.same_source import may_be_timing_error
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.levels import RARE_DEVIANCE, WEAK_DEVIANCE
from neo_oscinfer.wirings.fitted import WIDEST_INTERVAL
from neo_oscinfer.wirings.reach import size_of


def _rival(evidence: Evidence) -> str:
    return "independent periods" if evidence.is_lone else "mere timing error"


def _no_memory(evidence: Evidence, figure: float, remedy: str) -> Finding:
    if is_rigid(evidence):
        seen = (
            "The data do not bound the coupling from above: a lag is forgotten by the next cycle, "
            "like mere timing error. The trains are locked within one cycle, or conducted. A "
            "longer recording seldom changes that, so quote the lower bound."
        )
        return Finding("failed", figure, seen, "rigid")
    seen = f"The data do not bound the coupling: they cannot be told from {_rival(evidence)}."
    return Finding("failed", figure, f"{seen} {remedy}", "undetermined")


def _doubt_of_the_pulls(evidence: Evidence, pulls: list[Estimate]) -> str | None:
    """What the pulls' intervals leave open, if anything."""
    fitted, coupling = evidence.fitted, pulls[0]
    if evidence.is_driven and evidence.grid.n_trains > 1 and coupling.low == 0:
        bound = f"at most {number(coupling.high)}" if coupling.high < np.inf else "not bounded"
        return (
            "The followers are not shown to pull on one another: beyond the drive's pull, their "
            f"coupling may be zero, and is {bound}."
        )
    for pull in pulls:
        if np.isinf(pull.high) and size_of("coupling", pull.low) < 1 / WIDEST_INTERVAL:
            return (
                f"The data give only a lower bound on the coupling, {number(pull.low)}: a lag may "
                "be gone within a cycle, which looks like timing error. Quote the bound alone, or "
                "the gain with its interval."
            )
    if not any(pull.low for pull in pulls):
        free = fitted.without_pull
        if fitted.neighbourhood and free and free.deviance > RARE_DEVIANCE:
            return (
                "The cells are pulled together, but the data cannot tell whether by their "
                "neighbours or by the whole."
            )
        if evidence.wiring.keeps_step:  # otherwise the locking check has given this bound
            return (
                f"The data give only an upper bound on the coupling, {number(coupling.high)}, "
                "which may be zero. Quote the bound alone."
            )
    least, most = (size_of("coupling", end) for end in (pulls[-1].low, pulls[-1].high))
    if 0 < least < most / fitted.widest_interval:
        cause = (
            "The data hardly tell the drive's pull from a wander of the cells' own period and from "
            "timing error."
            if evidence.is_driven
            else "The cells may be coupled only to their neighbours, which infer_tissue can show."
        )
        return f"The interval is very wide. {cause} Quote the interval, and not its middle."
    return None


def _bounded(evidence: Evidence, figure: float, pulls: list[Estimate]) -> Finding:
    """For pulls that the data bound. The noise may still have no lower bound."""
    fitted = evidence.fitted
    seen = f"The data bound the coupling {'on both sides' if fitted.shows_pull else 'from above'}."
    if any(np.isinf(pull.high) for pull in pulls):
        seen = (
            "A lag is made up almost at once, so its rate has no upper bound. The data bound the "
            "gain on both sides."
        )
    if not (fitted.noise_may_vanish and evidence.answer.noise.low == 0):
        return Finding("passed", figure, seen)
    if {"wander", "common_wander"} & set(fitted.fit.values):
        seen += " The noise has only an upper bound, since the wander may account for all of it."
        return Finding("passed", figure, seen)
    if not (evidence.is_lone or evidence.uses_formula):  # the coupling rests on the lags
        return Finding("passed", figure, f"{seen} The noise has only an upper bound.")
    return Finding(
        "warning",
        figure,
        "The data give only an upper bound on the noise: the rhythm may not stray at all, as "
        "under a pacemaker, or only by drift. The coupling is then likely too low. Record for "
        "longer.",
    )


def identifiability(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by lags that are more than timing error."""
    if evidence.answer.reason:
        return untested("The formula gives no coupling to judge.")
    fitted = evidence.fitted
    pulls = [evidence.answer.coupling] if evidence.uses_formula else fitted.pulls
    figure = max(fitted.without_memory.deviance, 0.0) if fitted.without_memory else np.nan
    remedy = ", or record the partner too" if evidence.is_lone else evidence.or_pass_jitter
    remedy = f"Record for longer{remedy}."
    is_unbounded = all(pull.low == 0 and np.isinf(pull.high) for pull in pulls)
    is_forgotten = figure < WEAK_DEVIANCE and (evidence.wiring.keeps_step or is_unbounded)
    if is_forgotten or may_be_timing_error(evidence):
        return _no_memory(evidence, figure, remedy)
    if is_unbounded:
        seen = "The data do not bound the coupling: any value from 0 up is within the interval."
        return Finding("failed", figure, f"{seen} {remedy}")
    doubt = _doubt_of_the_pulls(evidence, pulls)
    if not doubt and figure < RARE_DEVIANCE:
        rival = _rival(evidence)
        doubt = f"The data differ only slightly from {rival}, so the coupling may be an illusion."
    if doubt:
        return Finding("warning", figure, f"{doubt} {remedy}")
    return _bounded(evidence, figure, pulls)
