"""Does each cell's own period wander, and can that be told from the coupling?"""

from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.statespace.levels import WEAK_DEVIANCE
from neo_oscinfer.wirings.fitted import Rival, Wander

# A wander that hides more than this factor of the coupling leaves too little of the lag to it.
_MOST_HIDDEN = 2.5
_SLIGHT = 1.4  # a mere hint of wander that would hide less than this factor raises no warning
_BEYOND_THE_FORMULAS = {
    "wander": "each cell's own period wanders",
    "common wander": "the common period wanders",
    "trial delays": "the delays differ between trials",
}


def _formula_misses(evidence: Evidence) -> Finding | None:
    terms = evidence.fitted.model.terms if evidence.fitted.model else ()
    seen = [words for term, words in _BEYOND_THE_FORMULAS.items() if term in terms]
    if not seen:
        return None
    return Finding(
        "warning",
        evidence.fitted.wander.evidence,
        f"Here {' and '.join(seen)}. Method {evidence.options.method} has no place for that, and "
        "its coupling is likely too low. Use the likelihood, which allows for it.",
    )


def _not_ruled_out(evidence: Evidence, found: Wander, wandering: Rival) -> Finding:
    """For a fit without a wander of the cells' own, where the data hint at one."""
    coupling = evidence.fitted.estimates["coupling"]
    reach = coupling.high if found.has_slow_changes else wandering.estimates["coupling"]
    if reach < _SLIGHT * coupling.value:
        seen = "A slight wander of the cells' own periods cannot be ruled out"
        return Finding(
            "passed", found.evidence, f"{seen}, so the interval reaches a little higher."
        )
    return Finding(
        "warning",
        found.evidence,
        "The period has slow changes, and the data cannot tell how much of them is each cell's "
        "own. A wander of their own would slow the lag's return, so the true coupling may be "
        "higher; the interval reaches that far. Quote it, or record for longer.",
    )


def _fitted(evidence: Evidence, found: Wander, sd: float) -> Finding:
    """For a fit that has a wander of the cells' own."""
    seen, figure = f"Each cell's own period wanders by {duration(sd)} (SD)", found.evidence
    if found.more and found.more.deviance < -WEAK_DEVIANCE:
        higher = number(found.more.estimates["coupling"], 2)
        return Finding(
            "warning",
            figure,
            f"{seen}, and on more than one time scale. Its quick parts slow the lag's return too, "
            f"so the true coupling may be higher, about {higher} or more. Quote the interval, "
            "which reaches that far.",
        )
    allowed = Finding("passed", figure, f"{seen}, and the fit allows for it.")
    if found.without is None:
        return allowed
    plain = found.without.estimates["coupling"]
    if evidence.fitted.estimates["coupling"].value > _MOST_HIDDEN * plain:
        return Finding(
            "warning",
            figure,
            f"{seen}, which makes most of the lag: without allowing for it, the coupling would "
            f"read {number(plain, 2)}. The result then rests on the wander having one time scale. "
            "If it has faster parts too, the true coupling is higher. Quote the interval.",
        )
    return allowed.adding(f"Without that, the coupling would read {number(plain, 2)}.")


def wander(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by a wander, of the cells' own or common."""
    found = evidence.fitted.wander
    if evidence.uses_formula and (finding := _formula_misses(evidence)):
        return finding
    if found.is_ambiguous:
        return Finding(
            "warning",
            found.evidence,
            "Lags relax at more than one rate. The cells' own periods may wander. But it looks the "
            "same if each cell corrects itself, or if the links are not those assumed, and a pull "
            "of the whole may then be feigned. Quote the interval. If you know where the cells "
            "lie, use infer_tissue with their true neighbours.",
        )
    if found.more and found.sd is None:
        return _not_ruled_out(evidence, found, found.more)
    if found.is_brief:
        return Finding(
            "warning",
            found.evidence,
            "The fluctuations carry over from one cycle into the next, as when the noise outlasts "
            "a cycle, or each event is timed over much of one. The noise includes that part. The "
            "coupling may be off either way, since it is read from the same cycles.",
        )
    if found.sd is None:
        seen = "The cells' own periods show no wander beyond what the interval allows for."
        return Finding("passed", found.evidence, seen)
    return _fitted(evidence, found, found.sd)
