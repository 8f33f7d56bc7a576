"""Has the chosen method an answer, and do the data bound it?"""

import numpy as np

from neo_oscinfer._support.text import number
from neo_oscinfer.checks.evidence import (
    RARE_DEVIANCE,
    WEAK_DEVIANCE,
    Evidence,
    Finding,
    untested,
)


def formula(evidence: Evidence) -> Finding:
    """The figure is the number of resamples in which the formula has no meaning."""
    if evidence.method == "likelihood":
        return Finding("passed", np.nan, "The likelihood has a meaning for any periods that vary.")
    name, answer = f"Method {evidence.method}", evidence.answer
    if answer.reason:
        message = f"The formula of {name} has no meaning here. {answer.reason} Try the likelihood."
        return Finding("failed", np.nan, message)
    failures = answer.n_failed_resamples
    message = f"The formula of {name} has a meaning here, and in all but {failures} resamples."
    return Finding("passed", failures, message)


def identifiability(evidence: Evidence, *, of_noise: bool = True) -> Finding:
    """The figure is the deviance gained by lags with a memory."""
    coupling, figure = evidence.answer.coupling, evidence.terms.plain.memory_evidence
    # What holds the common rhythm back has a check of its own.
    is_free = of_noise and "held_noise" not in evidence.fit.values
    may_be_still = is_free and evidence.answer.noise.low == 0
    if evidence.answer.reason:
        return untested("The formula gives no coupling to judge.")
    if evidence.grid.n_trains == 1:
        rival, remedy = "independent periods", "Record for longer, or record the partner too."
    else:
        rival, remedy = "mere timing error", f"Record for longer{evidence.or_pass_jitter}."
    if figure < WEAK_DEVIANCE:
        seen = f"The data do not bound the coupling: they cannot be told from {rival}."
        if evidence.grid.n_trains > 1 and evidence.is_rigid:
            seen = (
                "The data do not bound the coupling from above: a lag is forgotten by the next "
                "cycle, like mere timing error. The trains are locked within one cycle, or "
                "conducted."
            )
        return Finding("failed", figure, f"{seen} {remedy}")
    if coupling.low == 0 and np.isinf(coupling.high):
        seen = "The data do not bound the coupling: any value from 0 up is within the interval."
        return Finding("failed", figure, f"{seen} {remedy}")
    if np.isinf(coupling.high):
        seen = (
            f"The data give only a lower bound on the coupling, {number(coupling.low)}: a lag may "
            "be gone within a cycle, which looks like timing error. Quote the bound alone."
        )
    elif coupling.low == 0:
        seen = (
            f"The data give only an upper bound on the coupling, {number(coupling.high)}, which "
            "may be zero. Quote the bound alone."
        )
    elif may_be_still and {"wander", "common_wander"} & set(evidence.fit.values):
        seen = (
            "The data give only an upper bound on the noise: the period's wander may account for "
            "all of it. Quote that bound alone."
        )
    elif may_be_still:
        seen = (
            "The data give only an upper bound on the noise: the rhythm may not stray at all, as "
            "under a pacemaker, or only by drift. The coupling is then likely too low."
        )
    elif figure < RARE_DEVIANCE:
        seen = f"The data differ only slightly from {rival}, so the coupling may be an illusion."
    else:
        return Finding("passed", figure, "The data bound the coupling on both sides.")
    return Finding("warning", figure, f"{seen} {remedy}")
