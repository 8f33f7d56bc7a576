"""Does the method allow for the drift of the period that the data show?"""

from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.formula import judge_bias
from neo_oscinfer.checks.rivals import weighed


def drift(evidence: Evidence) -> Finding:
    """The figure is the period's relative SD for the likelihood, else the formula's bias."""
    variance = evidence.fitted.drift_variance
    if variance is None:
        return Finding("passed", 0.0, "The fit reads the lags, so the common period may change.")
    share = variance**0.5 / evidence.grid.period
    seen = f"The period drifts by {share:.1%} (SD)." if variance else "The period shows no drift."
    if swing := evidence.fitted.swing / evidence.grid.period:
        seen += f" It swings regularly by {swing:.1%} (SD), as with breathing, which was taken out."
    if evidence.uses_formula:
        unbiased = Finding("passed", 1.0, seen)
        return judge_bias(evidence, seen, drift=variance) if variance else unbiased
    seen += " The likelihood allows for drift."
    if not (rival := evidence.fitted.if_smoother):
        return Finding("passed", share, seen)
    smooth = (
        f"{seen} But the common rhythm shows less noise than the cells' own shifts must give it. "
        "The period may change more smoothly than the model assumes, as with uneven breathing."
    )
    remedy = "Quote the intervals, which reach that far, or choose a time with a steadier period."
    finding = weighed(evidence, share, smooth, [rival], remedy)
    return finding if finding.status == "warning" else finding._replace(message=seen)
