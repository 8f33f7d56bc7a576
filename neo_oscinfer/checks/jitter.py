"""Does the method allow for the timing error that the data show?"""

from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks.evidence import Evidence, Finding, untested
from neo_oscinfer.checks.formula import FATAL_BIAS, judge_bias
from neo_oscinfer.checks.rivals import under, weighed
from neo_oscinfer.statespace.levels import TWO_SIDED_DEVIANCE, WEAK_DEVIANCE
from neo_oscinfer.wirings.fitted import Rival

_JITTER_SHOWS = 5.4  # deviance; one false alarm in 100, since even slight jitter matters
_JITTER_HINTED = 2.7  # one in 20, which is enough where the jitter would halve the coupling


def _contradicted(evidence: Evidence, free: Rival) -> Finding | None:
    """A jitter that was passed is trusted, unless the data speak clearly against it."""
    if -free.deviance < TWO_SIDED_DEVIANCE:
        return None
    fitted, given = evidence.fitted, evidence.options.jitter or 0.0
    seen = (
        f"The data show a timing error of {duration(free.fit['jitter'] ** 0.5)} (SD), not the "
        f"{duration(given)} that was passed."
    )
    remedy, figure = "Check jitter and its unit, or leave it out.", given / evidence.grid.period
    finding = weighed(evidence, figure, seen, [under(evidence, free)], remedy)
    weaker, stronger = sorted(fitted.rate_in(fit) for fit in (free.fit, free.against))
    is_fatal = finding.status == "warning" and stronger > FATAL_BIAS * weaker
    return finding._replace(status="failed") if is_fatal else finding


def _left_out(evidence: Evidence, free: Rival) -> Finding:
    """One train is fitted without jitter. This is what the data say if it is free."""
    sd = free.fit["jitter"] ** 0.5
    matters = free.against["coupling"] > FATAL_BIAS * free.fit["coupling"]
    if -free.deviance < (_JITTER_HINTED if matters else _JITTER_SHOWS):
        assumed = "no more than the rounding" if evidence.alignment.resolution else "zero"
        least = free.fit.limit("coupling", -(WEAK_DEVIANCE**0.5))
        return untested(
            f"One train hardly shows its timing error, so it was taken to be {assumed}. Any more "
            f"makes the coupling too high; it could then be as low as {number(least, 2)}. Pass "
            "jitter if you know it."
        )
    seen = f"The train shows a timing error of about {duration(sd)} (SD), which the fit leaves out."
    remedy = "Measure the error and pass it as jitter."
    return weighed(evidence, sd / evidence.grid.period, seen, [under(evidence, free)], remedy)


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
