"""The methods of many recordings: a table, a comparison of two sides, or a study's effects."""

from math import isnan
from typing import Any

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.present.methods import curves
from neo_oscinfer.present.methods.models import (
    NOTHING_INFERRED,
    OF_TISSUES,
    WAVE_FIT,
    WIDENED,
    estimator,
    level_in,
    opening_for,
    paragraphs,
    possible_terms,
    tissue_fit,
    verdict_sentence,
)
from neo_oscinfer.results.comparison import Comparison
from neo_oscinfer.results.summaries.claims import Provenance, is_driven
from neo_oscinfer.results.summaries.sections import in_words
from neo_oscinfer.results.tables import OWN_OPTIONS, kind_of, provenance_of, rows_of
from neo_oscinfer.study.effects import (
    NAMES,
    is_shift,
    is_trend,
    measures_in,
    note_of,
    options_of,
    tests_in,
)
from neo_oscinfer.study.ratios import POOLED

_BOUNDS = (
    "Where a recording gave only a bound, all values beyond the weakest such bound were set to it, "
    "which can only understate an effect."
)
_BOUNDS_OF_TREND = (
    "For a trend, the median and the tightest bound were tried too, with any value that was then "
    "unknown counted against the trend, and the clearest of the three is given, without a "
    "correction for that choice."
)
_UNLOCKED_PAIRS = (
    "Units in no group were tested in pairs for a strength above zero, with a Bonferroni "
    "correction."
)
_POOLED_FIT = (
    "Since single recordings said too little, the variances of the changes in the lags over 1 to "
    "16 cycles were averaged within each condition, and fitted with a lag that decays, noise and "
    "timing error. Each recording entered the test with its influence on that fit."
)
_MIXED = (
    "The mixed model had a level for each subject, cluster-robust errors and Satterthwaite's "
    "degrees of freedom."
)
_SHIFTS = {
    "phase": "shifts of the phase around the cycle",
    "synchrony": "shifts of the synchrony, tested on Fisher's z scale",
}
_STUDIES = {
    "batch": "Each recording was analysed on its own.",
    "time course": "Each window of the recording was analysed on its own.",
    "scan": "Rhythmic units were grouped where a likelihood-ratio test showed that their lag "
    "reverts, with a Bonferroni correction for the number of pairs, and each group was analysed.",
}


def _inferred(
    analysis: Provenance, *, are_tissues: bool, has_terms: bool = True
) -> tuple[str, list[str]]:
    """The opening, and the sentences on how the coupling and the noise of each were found."""
    named = {*analysis, *analysis.get("options", ()), *analysis.get(OWN_OPTIONS, ())}
    if are_tissues or named & {"positions", "neighbours"}:
        return OF_TISSUES, [tissue_fit(), WIDENED]
    terms = possible_terms(analysis) if has_terms else []
    sentences = estimator(analysis, terms, None) if analysis else []  # a joined table has none
    return opening_for(has_drive=is_driven(analysis)), sentences


def of_comparison(result: Comparison) -> list[str]:
    """The methods of a comparison, and their reference."""
    options, first = result.provenance["options"], result.provenance["before"][0]
    opening, sentences = _inferred(first, are_tissues=result.wiring == "neighbours")
    if any(POOLED in check.message for check in result.checks):
        sentences = [_POOLED_FIT]
    if result.measure == "strength":
        opening, sentences = curves.OPENING, curves.of_any(level_in(first))
    if "speed" in result.changes:
        sentences.append(WAVE_FIT)
    test = "The two recordings' intervals were combined on the log scale into those of the ratios."
    if options["groups"]:
        test = (
            f"Groups were compared by {'a paired' if options['paired'] else 'Welch’s'} t-test on "
            f"the logarithms, with the recording as the replicate. {_BOUNDS}"
        )
    tested = f"{result.measure.capitalize()} and noise"
    holm = f"{tested} were tested together by Holm's step-down procedure."
    sides = {side: result.provenance[side] for side in ("before", "after")}
    return paragraphs(first | sides, opening, *sentences, test, holm, verdict_sentence(result))


def of_table(table: Any) -> list[str]:
    """The methods of a batch, a scan or a time course, and their reference."""
    provenance, rows = provenance_of(table), rows_of(table)
    # Each fit that could take further terms gave a gain.
    opening, sentences = _inferred(
        provenance,
        are_tissues={row["wiring"] for row in rows} - {""} == {"neighbours"},
        has_terms=any(not isnan(row["gain_low"]) for row in rows),
    )
    if any(row["speed"] > 0 for row in rows):
        sentences.append(WAVE_FIT)
    if any(row["strength_verdict"] for row in rows):
        drift = "Where the cells drifted past one another, their coupling function was inferred."
        sentences += [drift, *curves.of_any(level_in(provenance))]
    if provenance.get("options", {}).get("unlocked"):
        sentences.append(_UNLOCKED_PAIRS)
    sentences.append("No coupling is given where one of the program's checks failed.")
    return paragraphs(provenance, opening, _STUDIES[kind_of(table)], *sentences)


def _of_measures(effects: Any, analysis: Provenance) -> tuple[str, list[str]]:
    """The opening, and the sentences on how the measures that a study tested were found."""
    measures, points = set(measures_in(effects)), effects.attrs.get("points", ())
    opening, sentences = NOTHING_INFERRED, list[str]()
    if measures & {"coupling", "gain", "noise", "global_pull"}:
        # A movie is a tissue without any option, and only a tissue has these measures.
        of_tissues = [
            point.get(name, [None])[0] for point in points for name in ("global_pull", "speed")
        ]
        opening, sentences = _inferred(analysis, are_tissues=any(of_tissues))
    if any(POOLED in note_of(row) for row in rows_of(effects)):
        is_all = any(point.get("is_pooled") for point in points)
        sentences = [_POOLED_FIT] if is_all else [*sentences, _POOLED_FIT]
    if "strength" in measures:
        sentences += curves.of_any(level_in(analysis))
    if "speed" in measures:
        sentences.append(WAVE_FIT)
    if taken := analysis.get(OWN_OPTIONS):
        sentences.append(f"These options were set for each recording: {listing(taken, 12)}.")
    return opening, sentences


def of_effects(effects: Any) -> list[str]:
    """The methods of a study, and their reference."""
    provenance, tests = provenance_of(effects), tests_in(effects)
    analysis = provenance.get("analysis") or {}  # tables that were joined may have lost it
    options, measures, rows = options_of(effects), measures_in(effects), rows_of(effects)
    opening, sentences = _of_measures(effects, analysis)
    if options["subject"] is None:
        sentences.append("Each recording was a replicate.")
    else:
        sentences.append(
            f"The {printable(options['subject'])} was the replicate: its recordings in a condition "
            "were averaged, and it was paired with itself across conditions."
        )
    kinds = ["ratios of geometric means"] if not all(map(is_shift, measures)) else []
    kinds += [text for name, text in _SHIFTS.items() if name in measures]
    intervals = f"{level_in(provenance)} intervals" + (f" ({in_words(tests)})" if tests else "")
    sentences.append(f"Effects are {in_words(kinds)}, with {intervals}.")
    if any(test.startswith("mixed") for test in tests):
        sentences.append(_MIXED)
    if options["by"]:
        factor = printable(options["by"])
        sentences.append(
            f"They were found within each {factor}, and compared with those in the first."
        )
    bounded = [row for row in rows if row["bound"] in ("upper", "lower")]
    if bounded:
        sentences.append(_BOUNDS)
    if any(map(is_trend, bounded)):
        sentences.append(_BOUNDS_OF_TREND)
    if any(row["locked_p_adjusted"] < 1 for row in rows):
        sentences.append("The shares of locked recordings were compared by a permutation test.")
    tested = in_words([f"the {NAMES[name]}" for name in measures])
    sentences.append(f"P-values were adjusted over all the tests of {tested} by Holm's method.")
    return paragraphs({"version": provenance.get("version", "")} | analysis, opening, *sentences)
