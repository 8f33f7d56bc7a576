"""Do the data show who pulls on whom?"""

import numpy as np

from neo_oscinfer._support.text import number
from neo_oscinfer.checks.alternation import alternation
from neo_oscinfer.checks.evidence import INAPPLICABLE, Evidence, Finding
from neo_oscinfer.wirings.drifting.fitting import LEAST_FELT
from neo_oscinfer.wirings.fitted import DirectedPulls

_VAGUE_PULLS = 0.25
_SAME_COUPLING = 0.1  # a share


def _obstacle(evidence: Evidence) -> str | None:
    """What the fit of alike trains can bear, but no set of pulls."""
    if alternation(evidence).status == "warning":
        return (
            "The periods alternate (alternans), and who pulls on whom is read from how one period "
            f"follows another. Choose a time without it{evidence.with_a_span}, or use infer."
        )
    if evidence.fitted.memory < 0 and evidence.is_driven:
        return (
            "The cells overcorrect: their lag behind the drive changes its sign from one cycle to "
            "the next, which no steady pull does. Use infer, whose gain measures it."
        )
    return None


def _disagreement(evidence: Evidence, found: DirectedPulls) -> str | None:
    """A pair's pulls add up to the rate at which its lag relaxes, which `infer` reads directly."""
    total, coupling = found.total, evidence.answer.coupling
    margin = max(2 * found.total_error, _SAME_COUPLING * total)
    if coupling.low <= total <= coupling.high or not abs(total - coupling.value) >= margin:
        return None
    return (
        f"The two pulls add up to {number(total, 2)}, but the lag itself relaxes at "
        f"{number(coupling.value, 2)}, as infer finds. The pulls also rest on how the cells' noise "
        "spreads within a cycle, and here it does not spread as two lone cells' would: something "
        f"else acts on them. The pulls are too {'high' if total > coupling.value else 'low'}; "
        "quote infer's coupling, and take only the share from here."
    )


def pulls(evidence: Evidence) -> Finding:
    """The figure is a pull's typical standard error, over all the pulls on a train together."""
    if evidence.fitted.has_directed_pulls and (message := _obstacle(evidence)):
        return Finding("failed", np.nan, message)
    found = evidence.fitted.directed_pulls
    if found is None:
        return INAPPLICABLE
    figure = found.vagueness
    remedy = f"Record for longer or take fewer trains{evidence.or_pass_jitter}."
    if not found.converged:
        return Finding("failed", figure, f"No one set of pulls fits these data best. {remedy}")
    if figure > _VAGUE_PULLS:
        size = f"{figure:.0%} of" if figure < 1 else "more than"
        seen = (
            f"The data hardly show who pulls on whom: a pull's standard error is {size} "
            "the whole coupling, and the intervals are rough. The pulls may be off either way."
        )
        return Finding("warning", figure, f"{seen} {remedy}")
    if message := _disagreement(evidence, found):
        return Finding("warning", figure, message)
    return Finding("passed", figure, "The data tell the pulls apart.")


def of_curves(evidence: Evidence) -> Finding:
    """The figure is χ² against a strength of zero."""
    curves = evidence.curves
    figure = curves.main.evidence
    if curves.felt < LEAST_FELT:
        return Finding(
            "failed",
            figure,
            "The lag cannot be foretold from one cycle to the next, so no pull can be read from "
            "it. The ratio does not suit the cells' rates, or their periods vary too much. Check "
            "the detection, and any ratio that you passed.",
        )
    if curves.estimates["strength"].low > 0:
        return Finding("passed", figure, "A pull on the lag is shown.")
    return Finding("passed", figure, "No pull on the lag is shown, so the interval reaches zero.")
