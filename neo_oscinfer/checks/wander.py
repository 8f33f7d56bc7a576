"""Does each cell's own period wander, and can that be told from the coupling?"""

from math import inf

from neo_oscinfer._support.text import duration
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.rivals import ends_under, under, weighed
from neo_oscinfer.wirings.fitted import Wander

_BEYOND_THE_FORMULAS = {
    "wander": "each cell's own period wanders",
    "common wander": "the common period wanders",
    "trial delays": "the delays differ between trials",
}


def _formula_misses(evidence: Evidence, found: Wander) -> Finding | None:
    terms = evidence.fitted.model.terms if evidence.fitted.model else ()
    words = " and ".join(words for term, words in _BEYOND_THE_FORMULAS.items() if term in terms)
    if not words:
        return None
    seen = f"Here {words}. Method {evidence.options.method} has no place for that."
    rivals = [{name: evidence.fitted.estimates[name].value for name in ("coupling", "noise")}]
    remedy = "Use the likelihood, which allows for it."
    return weighed(evidence, found.evidence, seen, rivals, remedy)


def _seen(found: Wander) -> str:
    if not found.sd and found.rivals:
        return "A wander of each cell's own period, which would slow a lag's return, may be there."
    if not found.sd:
        return "The cells' own periods show no wander."
    seen = (
        f"Each cell's own period wanders by {duration(found.sd)} (SD), and the fit allows for it."
    )
    if found.rivals:
        seen += " That wander may also have other time scales, or be partly shared."
    return seen


def wander(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by a wander, of the cells' own or common."""
    found = evidence.fitted.wander
    if evidence.uses_formula and (finding := _formula_misses(evidence, found)):
        return finding
    rivals = [under(evidence, rival) for rival in found.rivals]
    # A further slow term leaves the coupling less sure, so all that it allows is taken in.
    ends = [end for rival in found.rivals for end in ends_under(evidence, rival)]
    rivals += [end for end in ends if inf in end.values()]
    remedy = "Quote the interval, which reaches that far, or record for longer."
    finding = weighed(evidence, found.evidence, _seen(found), rivals, remedy).reaching(ends)
    if found.is_ambiguous:
        message = (
            "Lags relax at more than one rate. The cells' own periods may wander. But it looks the "
            "same if each cell corrects itself, or if the links are not those assumed, and a pull "
            "of the whole may then be feigned. Quote the interval. If you know where the cells "
            "lie, use infer_tissue with their true neighbours."
        )
        return finding._replace(status="warning", message=message)
    if found.is_brief:
        return finding.adding("The noise includes fluctuations that carry into the next cycle.")
    return finding
