"""Does the method allow for the timing error that the data show?"""

import numpy as np

from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks.evidence import Evidence, Finding, untested
from neo_oscinfer.checks.formula import DOUBTFUL_BIAS, FATAL_BIAS, judge_bias
from neo_oscinfer.statespace.levels import TWO_SIDED_DEVIANCE, WEAK_DEVIANCE
from neo_oscinfer.wirings.fitted import Rival

_JITTER_SHOWS = 5.4  # deviance; one false alarm in 100, since even slight jitter matters
_JITTER_HINTED = 2.7  # one in 20, which is enough where the jitter would halve the coupling


def _contradicted(evidence: Evidence, free: Rival) -> Finding | None:
    """A jitter that was passed is trusted, unless the data speak clearly against it."""
    fitted = evidence.fitted
    rates = np.clip([fitted.rate_in(free.against), fitted.rate_in(free.fit)], 1e-3, 6)
    bias, given = rates.max() / rates.min(), evidence.options.jitter or 0.0
    if -free.deviance < TWO_SIDED_DEVIANCE or bias < DOUBTFUL_BIAS:
        return None
    shown, way = free.estimates["jitter"] ** 0.5, "high" if rates[0] > rates[1] else "low"
    return Finding(
        "warning" if bias < FATAL_BIAS else "failed",
        given / evidence.grid.period,
        f"The data show a timing error of {duration(shown)} (SD), not the {duration(given)} that "
        f"was passed, which makes the coupling too {way}. Check jitter and its unit, or leave it "
        "out.",
    )


def _left_out(evidence: Evidence, free: Rival) -> Finding:
    """One train is fitted without jitter. This is what the data say if it is free."""
    coupling, sd = free.estimates["coupling"], free.estimates["jitter"] ** 0.5
    matters = free.against["coupling"] > FATAL_BIAS * coupling
    if -free.deviance < (_JITTER_HINTED if matters else _JITTER_SHOWS):
        assumed = "no more than the rounding" if evidence.alignment.resolution else "zero"
        least = free.fit.limit("coupling", -(WEAK_DEVIANCE**0.5))
        return untested(
            f"One train hardly shows its timing error, so it was taken to be {assumed}. Any more "
            f"makes the coupling too high; it could then be as low as {number(least, 2)}. Pass "
            "jitter if you know it."
        )
    return Finding(
        "warning",
        sd / evidence.grid.period,
        f"The train shows a timing error of about {duration(sd)} (SD), which the estimate does "
        "not allow for. The coupling is then too high, and may be nearer "
        f"{number(coupling, 2)}. Measure the error and pass it as jitter.",
    )


def jitter(evidence: Evidence) -> Finding:
    """The figure is the jitter's SD in periods for the likelihood, else the formula's bias."""
    fitted, is_given = evidence.fitted, evidence.options.jitter is not None
    if not is_given and fitted.with_free_jitter:
        return _left_out(evidence, fitted.with_free_jitter)
    sd = fitted.jitter_sd
    seen = f"The timing error has an SD of {duration(sd)}."
    if not evidence.uses_formula:
        objection = fitted.with_free_jitter and _contradicted(evidence, fitted.with_free_jitter)
        figure = sd / evidence.grid.period
        return objection or Finding("passed", figure, f"{seen} The likelihood allows for it.")
    without = fitted.fit.model.holding(jitter=fitted.fit.range_of("jitter")[0])
    if not is_given and fitted.fit.deviance_of(without) < _JITTER_SHOWS:
        return Finding("passed", 1.0, "No timing error shows, other than any rounding.")
    rounding = evidence.alignment.resolution**2 / 12
    return judge_bias(evidence, seen, jitter=max(sd**2 - rounding, 0))
