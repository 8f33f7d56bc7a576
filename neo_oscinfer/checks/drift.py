"""Does the method allow for the drift of the period that the data show?"""

from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.formula import judge_bias


def drift(evidence: Evidence) -> Finding:
    """The figure is the period's relative SD for the likelihood, else the formula's bias."""
    variance = evidence.fitted.drift_variance
    if variance is None:
        return Finding("passed", 0.0, "The fit reads the lags, so the common period may change.")
    share = variance**0.5 / evidence.grid.period
    seen = f"The period drifts by {share:.1%} (SD)." if variance else "The period shows no drift."
    if not evidence.uses_formula:
        return Finding("passed", share, f"{seen} The likelihood allows for drift.")
    return judge_bias(evidence, seen, drift=variance) if variance else Finding("passed", 1.0, seen)
