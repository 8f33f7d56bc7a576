"""Does each cell's own period wander, and can that be told from the coupling?"""

from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.wirings.all_to_all.choice import SLOW_CHANGES
from neo_oscinfer.wirings.all_to_all.intervals import brief_wanders

# A wander that hides more than this factor of the coupling leaves too little of the lag to it.
_MOST_HIDDEN = 2.5
_SLIGHT = 1.4  # a mere hint of wander that would hide less than this factor raises no warning
_QUICK_PART = 3.84  # a deviance that chance gives once in 40


def _formula_misses(evidence: Evidence) -> Finding | None:
    fit = evidence.terms.fit
    terms = {
        "wander": "each cell's own period wanders",
        "common_wander": "the common period wanders",
        "trial_delay": "the delays differ between trials",
    }
    if not (seen := [words for name, words in terms.items() if fit.values.get(name)]):
        return None
    return Finding(
        "warning",
        evidence.terms.slow_changes,
        f"Here {' and '.join(seen)}. Method {evidence.method} has no place for that, and its "
        "coupling is likely too low. Use the likelihood, which allows for it.",
    )


def wander(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by a wander, of the cells' own or common."""
    terms, fitted = evidence.terms, evidence.fitted
    assert fitted is not None
    figure = max(terms.slow_changes, 0.0)
    if evidence.method != "likelihood" and (finding := _formula_misses(evidence)):
        return finding
    if terms.rival is not None and fitted.wander is None:
        is_slight = terms.rival["coupling"] < _SLIGHT * fitted.coupling.value
        if terms.fit is not terms.plain or figure > SLOW_CHANGES:  # there are slow changes
            is_slight = fitted.coupling.high < _SLIGHT * fitted.coupling.value
        if is_slight:
            seen = "A slight wander of the cells' own periods cannot be ruled out"
            return Finding("passed", figure, f"{seen}, so the interval reaches a little higher.")
        return Finding(
            "warning",
            figure,
            "The period has slow changes, and the data cannot tell how much of them is each "
            "cell's own. A wander of their own would slow the lag's return, so the true coupling "
            "may be higher; the interval reaches that far. Quote it, or record for longer.",
        )
    if brief_wanders(terms.fit):
        return Finding(
            "warning",
            figure,
            "The fluctuations carry over from one cycle into the next, as when the noise outlasts "
            "a cycle, or each event is timed over much of one. The noise includes that part. The "
            "coupling may be off either way, since it is read from the same cycles.",
        )
    if fitted.wander is None:
        return Finding("passed", figure, "The cells' own periods show no wander.")
    plain = terms.plain["coupling"]
    seen = f"Each cell's own period wanders by {duration(fitted.wander.value)} (SD)"
    if terms.rival is not None and terms.fit.deviance - terms.rival.deviance > _QUICK_PART:
        return Finding(
            "warning",
            figure,
            f"{seen}, and on more than one time scale. Its quick parts slow the lag's return too, "
            f"so the true coupling may be higher, about {number(terms.rival['coupling'], 2)} or "
            "more. Quote the interval, which reaches that far.",
        )
    if fitted.coupling.value > _MOST_HIDDEN * plain:
        return Finding(
            "warning",
            figure,
            f"{seen}, which makes most of the lag: without allowing for it, the coupling would "
            f"read {number(plain, 2)}. The result then rests on the wander having one time scale. "
            "If it has faster parts too, the true coupling is higher. Quote the interval.",
        )
    without = f"Without that, the coupling would read {number(plain, 2)}."
    return Finding("passed", figure, f"{seen}, and the fit allows for it. {without}")
