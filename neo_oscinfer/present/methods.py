"""The paragraph for a paper's methods section, from a result's provenance."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import isclose, isinf, isnan, nan
from typing import Any

import numpy as np

from neo_oscinfer._support.text import counted, duration, listing, printable
from neo_oscinfer.present import curve_methods
from neo_oscinfer.present.steps import of_steps
from neo_oscinfer.results.base import Analysis, Result
from neo_oscinfer.results.comparison import Comparison
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.network import Network
from neo_oscinfer.results.quantities import QUANTITY_NAMED
from neo_oscinfer.results.summaries.claims import Provenance, claims_for_methods, is_driven
from neo_oscinfer.results.summaries.description import (
    description_rows,
    group_rows,
    has_strays,
    regime_sentences,
)
from neo_oscinfer.results.summaries.estimates import (
    leads_with_gain,
    n_followers,
    overshoots,
    shows_cell_noise,
)
from neo_oscinfer.results.summaries.intervals import percent
from neo_oscinfer.results.tables import OWN_OPTIONS, kind_of, provenance_of, rows_of
from neo_oscinfer.results.tissue import Tissue
from neo_oscinfer.study.effects import NAMES, is_shift, measures_in, note_of, options_of, tests_in
from neo_oscinfer.study.ratios import POOLED
from neo_oscinfer.wirings.driven.fitting import MOST_SAMPLED_CYCLES
from neo_oscinfer.wirings.reach import NOISE_MARGIN, PULL_MARGIN

CITATION = (
    "Mori F, Kori H (2022). Noninvasive inference methods for interaction and noise intensities "
    "of coupled oscillators using only spike time data. PNAS 119(6), e2113620119. "
    "doi:10.1073/pnas.2113620119"
)
_BETWEEN_FOLLOWERS = "a lag between followers decays, beyond the drive's pull"
# The terms that a recording without a drive may call for.
_USUAL_TERMS = {
    "wander": "a wander of each cell's own period",
    "common wander": "a wander of the common period",
    "trial delays": "delays that differ between trials",
    "held mean": "a part of the common rhythm that is pulled back",
    "overshoot": "lags that overshoot",
}
_TERMS = _USUAL_TERMS | {
    "drive": "the pull of the recorded drive",
    "drive pulls": "the drive's pull on each oscillator",
    "free cells": "a share of cells that run free",
}
# This describes wirings/driven/fitting.py.
_PRIORS = (
    "The prior of the share ρ of a lag that a cycle leaves was proportional to 1/(|ρ| + 0.3), from "
    "−1 to 1. That of the wander's memory φ was proportional to 1/√(1 − φ). The sum of the "
    "variances was log-uniform, and their shares of it Dirichlet (with parameters 1 for noise and "
    "wander, and 0.5 for timing error and trial delays, where those were fitted)."
)
_WIDENED = (
    f"Intervals have a margin for the error of the model ({PULL_MARGIN:.0%} of a pull, or "
    f"{2 * PULL_MARGIN:.0%} of one that is not linear, and {NOISE_MARGIN:.0%} of a noise, added in "
    "quadrature), and were extended to the estimates under any "
    "rival model that the data did not rule out."
)
_BOUNDS = (
    "Where a recording gave only a bound, all values beyond the weakest such bound were set to it, "
    "which can only understate an effect."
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
_OF_TISSUES = (
    "The pull of one neighbour on a cell, and that of the whole tissue, were inferred from spike "
    "times"
)
_TISSUE_FIT = (
    "A linear state-space model was fitted by maximum likelihood to the eigenmodes of the "
    "Laplacian of the links between neighbours, allowing for timing error and for each cell's own "
    "delay, period and start."
)
_WAVE_FIT = (
    "A front of constant speed, plane or circular, was fitted by least squares to the cells' mean "
    "delays, without outliers. Its intervals allow for independent and for spatially correlated "
    "errors of the delays, and for changes from beat to beat."
)
_STUDIES = {
    "batch": "Each recording was analysed on its own.",
    "time course": "Each window of the recording was analysed on its own.",
    "scan": "Rhythmic units were grouped where a likelihood-ratio test showed that their lag "
    "reverts, with a Bonferroni correction for the number of pairs, and each group was analysed.",
}


def _in_words(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _level(provenance: Provenance) -> str:
    return percent(provenance.get("options", {}).get("confidence_level", 0.95))


def _are_tissues(provenance: Provenance) -> bool:
    named = {*provenance, *provenance.get("options", ()), *provenance.get(OWN_OPTIONS, ())}
    return not named.isdisjoint({"positions", "neighbours"})


def _paragraphs(provenance: Provenance, opening: str, *sentences: str) -> list[str]:
    """The paragraph and its reference. It begins with the program, the steps and the claims."""
    version = printable(provenance.get("version", ""))
    program = f"{opening} with neo-oscinfer {version}, which builds on Mori & Kori (2022)."
    steps = of_steps(provenance.get("steps", ()))
    return [" ".join([program, *steps, *claims_for_methods(provenance), *sentences]), CITATION]


def _opening(*, has_drive: bool, n_cells: int = 0) -> str:
    """What was inferred. `n_cells` counts a drive's followers, if all recordings have as many."""
    if not has_drive:
        decay, noisy = "a lag decays", "the rhythm"
    elif n_cells == 1:
        decay, noisy = "the lag behind the drive decays", "this lag"
    elif n_cells > 1:
        decay, noisy = _BETWEEN_FOLLOWERS, "their mean lag behind the drive"
    else:
        decay = f"one follower's lag behind the drive decays; for several, {_BETWEEN_FOLLOWERS}"
        noisy = "the mean lag behind the drive"
    return (
        f"The coupling (the rate per cycle at which {decay}) and the noise (the variance that each "
        f"cycle adds to {noisy}) were inferred from spike times"
    )


def _included(terms: Iterable[str]) -> list[str]:
    """A sentence on the further terms of a model, if it has any."""
    words = [_TERMS.get(name, printable(name)) for name in terms]
    return [f"The model included {_in_words(words)}."] if words else []


def _possible_terms(provenance: Provenance) -> list[str]:
    """The sentences on the further terms of several recordings, each with a model of its own."""
    if is_driven(provenance):
        trials = f"With trials, it included {_TERMS['trial delays']}."
        return [*_included(["drive", "wander"]), trials]
    terms = _in_words(list(_USUAL_TERMS.values()))
    return [
        f"Where a recording called for them, its model included {terms}. In a "
        "population, cells that were silent, arrhythmic or not locked were set aside, and under "
        "100 cycles each cell had a period and a start of its own."
    ]


def _estimator(provenance: Provenance, terms: list[str], is_posterior: bool | None) -> list[str]:
    """The sentences on how `infer` found its estimates. `is_posterior` is None if not known."""
    options, level = provenance.get("options", {}), _level(provenance)
    if options.get("method", "likelihood") != "likelihood":
        is_block = options["bootstrap"] == "block"
        bootstrap = "a circular block bootstrap" if is_block else "a bootstrap of cycles"
        return [
            f"Their Method {options['method']} was applied to the aligned cycles, with {level} "
            f"percentile intervals from {bootstrap} ({options['n_resamples']:,} resamples)."
        ]
    has_drive, jitter = is_driven(provenance), "timing error"
    if "jitter_s" in options:
        jitter = f"a timing error of {duration(options['jitter_s'])} (SD)"
    elif len(provenance.get("unit_ids", ())) == 1 and not has_drive:
        jitter = "no timing error but rounding"
    data = "the lags behind the drive" if has_drive else "the aligned cycles"
    fitted = f"A linear state-space model was fitted to {data}"
    drift = "" if has_drive else ", a drifting period"
    allowing = f"allowing for missing spikes, constant delays{drift} and {jitter}."
    profile = f"{level} profile-likelihood intervals"
    posterior = (
        f"estimates are posterior medians, with equal-tailed {level} credible intervals; that of "
        f"the noise is widened if the errors have heavy tails. {_PRIORS}"
    )
    if is_posterior:
        return [f"{fitted}, {allowing}", *terms, f"The {posterior}", _WIDENED]
    if is_posterior is None and has_drive:
        either = (
            f"For one follower with up to {MOST_SAMPLED_CYCLES:,} cycles, the {posterior} "
            f"Otherwise the estimates are those of maximum likelihood, with {profile}."
        )
        return [f"{fitted}, {allowing}", *terms, either, _WIDENED]
    fitted += f" by maximum likelihood, {allowing}"
    return [fitted, *terms, f"Intervals are {profile}.", _WIDENED]


def _inference_model(result: Inference) -> list[str]:
    fitted = result.statistics.fitted
    terms = fitted.terms if fitted else ()
    if result.wiring != "replicates":
        is_posterior = fitted.is_posterior if fitted else None
        return _estimator(result.provenance, _included(terms), is_posterior)
    noise = "The noise was fitted to the cycles' means, and includes any that the cells share."
    summed = float(result.noise.value) * result.cycles.n_trains
    if result.cell_noise and isclose(result.cell_noise.value, summed):  # as stored in format 3
        noise = "The noise is that of one cell, divided by their number."
    return [
        "Each cell's deviation from the cycles' means was fitted by maximum likelihood with a "
        "linear state-space model, in which cells have delays, periods, starting lags and noise "
        "levels of their own, and which allows for missing spikes and timing error.",
        *_included(terms),
        f"Intervals are {percent(result.confidence_level)} profile-likelihood intervals, widened "
        "where the cells disagreed more than the model expects.",
        _WIDENED,
        noise,
    ]


def _network_model(result: Network) -> list[str]:
    terms = {"drive pulls": result.drive_pull, "wander": result.wander}
    return [
        "A linear state-space model with a pull for each ordered pair, and a noise and a timing "
        "error for each oscillator, was fitted by maximum likelihood.",
        *_included(name for name, estimate in terms.items() if estimate is not None),
        f"Intervals are {percent(result.confidence_level)} Wald intervals, not corrected for their "
        "number.",
        _WIDENED,
    ]


def _tissue_model(result: Tissue) -> list[str]:
    sentences = [
        "A linear state-space model was fitted by maximum likelihood to the eigenmodes of the "
        f"Laplacian of the {counted(len(result.links), 'link')} between neighbours, allowing for "
        "timing error and for each cell's own delay, period and start.",
        *_included([] if result.wander is None else ["wander"]),
    ]
    if result.provenance.get("neighbours") == "from positions":
        rule = "Two cells were taken for neighbours if no third saw them more than 75° apart."
        sentences.insert(0, rule)
    if result.cycles.n_missing:
        sentences.append("Missing spikes were drawn from that model, given the others.")
    return [
        *sentences,
        f"Intervals are {percent(result.confidence_level)} profile-likelihood intervals.",
        _WIDENED,
    ]


def _wave_sentences(result: Analysis) -> list[str]:
    """How a tissue's wave was found, and its numbers."""
    if not isinstance(result, Tissue):
        return []
    if result.wave is None:
        return ["The delays showed no plane or circular wave."] if result.why_no_wave else []
    facts = [f"the {label.lower()} was {value}" for label, value, _ in result.wave._rows()]
    level, cells = percent(result.confidence_level), counted(result.wave.n_cells, "cell")
    return [_WAVE_FIT, f"From {cells} and with {level} intervals, {_in_words(facts)}."]


def _findings(result: Analysis, **names: str) -> list[str]:
    """A sentence that quotes each of these quantities that the result has, under its name."""
    facts = []
    for key, name in names.items():
        estimate = QUANTITY_NAMED[key].of(result)
        if estimate is None or np.ndim(estimate.value):
            continue
        is_bound = (float(estimate.low) == 0) != isinf(float(estimate.high))
        if is_bound:  # of an interval that is open on one side, only the bound can be quoted
            estimate = replace(estimate, value=nan * estimate.value)
        facts.append(f"the {name} was {QUANTITY_NAMED[key].text(estimate, result.cycles)}")
    return [f"The{_in_words(facts).removeprefix('the')}."] if facts else []


def _inference_findings(result: Inference) -> list[str]:
    by_whom = " by the followers themselves" if n_followers(result) > 1 else ""
    gain = _findings(result, gain=f"gain (the share of a lag made up in one cycle{by_whom})")
    sentences = _findings(result, coupling="coupling", noise="noise")
    if shows_cell_noise(result):
        sentences += _findings(result, cell_noise="noise of one cell on its own")
    if leads_with_gain(result):
        sentences = gain + sentences
    elif n_followers(result):
        sentences += gain
    if overshoots(result):
        sentences.append("So lags were overcorrected.")
    if n_followers(result) > 1:
        sentences += _findings(result, drive_pull="drive's pull")
    return sentences


def _data(result: Analysis) -> list[str]:
    """The sentences on the cycles that were used, and on their description."""
    cycles = result.cycles
    trains = counted(cycles.n_trains, "follower" if n_followers(result) else "train")
    sentences = [
        f"There were {counted(cycles.n_cycles, 'cycle')} of {trains}, with "
        f"{counted(cycles.n_missing, 'spike')} missing and "
        f"{cycles.n_extra + cycles.n_unused:,} left out."
    ]
    facts = [
        f"the {label if label.startswith('ISI') else label[0].lower() + label[1:]} was {value}"
        for label, value, _ in description_rows(result)
        if label != "Phases"  # a range among the cells
    ]
    if facts:
        level = percent(result.confidence_level)
        sentences.append(
            f"With {level} intervals that allow for correlated cycles, {_in_words(facts)}."
        )
        if has_strays(result):
            sentences.append("Many spikes fitted no cycle, and are not in these figures.")
    sentences += [f"The {x[0].lower()}{x[1:]} was {value}." for x, value, _ in group_rows(result)]
    return sentences if result.regime == "undetermined" else sentences + regime_sentences(result)


def _verdict(result: Result) -> str:
    names = listing([check.name for check in result.objections])
    if result.verdict == "supported":
        return "None of the program's checks objected."
    if result.verdict == "doubtful":
        return f"The result was rated doubtful by these checks: {names}. [Add their warnings.]"
    what = "strength" if isinstance(result, CouplingFunction) else "coupling"
    return f"No value is given for the {what}, because these checks failed: {names}."


def _of_coupling_function(result: CouplingFunction) -> list[str]:
    if result.verdict == "unsupported":
        opening, sentences = "Spike times were analysed", []
    else:
        opening, sentences = curve_methods.OPENING, curve_methods.of_one(result)
    return _paragraphs(result.provenance, opening, *sentences, *_data(result), _verdict(result))


def _of_analysis(result: Analysis) -> list[str]:
    function = result.coupling_function if isinstance(result, Inference) else None
    if function and result.verdict == "unsupported":
        return _of_coupling_function(function)
    opening, model = _opening(has_drive=False), []
    findings = _findings(result, coupling="coupling", noise="noise")
    match result:
        case Inference():
            opening = _opening(has_drive=n_followers(result) > 0, n_cells=result.cycles.n_trains)
            model, findings = _inference_model(result), _inference_findings(result)
        case Network():
            model = _network_model(result)
        case Tissue():
            opening = _OF_TISSUES
            names = {"coupling": "pull of one neighbour", "global_pull": "global pull"}
            model = _tissue_model(result)
            findings = _findings(result, **names, noise="noise of one cell")
    findings += _findings(result, wander="wander (the SD of slow changes in a cell's own period)")
    findings += (wave := _wave_sentences(result))
    if result.verdict == "unsupported":
        opening, findings = "Spike times were analysed", wave
        if not np.any(result.coupling.low > 0):  # a lower bound does rest on the fit
            model = []
        if isinstance(result, Tissue) and result.wave:
            opening = "The period and the wave of the tissue were inferred from spike times"
            model, findings = [], wave + model
    if result.set_aside:
        counts = Counter(cell.reason for cell in result.set_aside)
        parts = [f"{count:,} as {reason}" for reason, count in counts.items()]
        model.insert(0, f"Of the cells, {_in_words(parts)} were set aside.")
    sentences = [*model, *_data(result), *findings, _verdict(result)]
    if function:
        opening_of_slips = "Since the cells slipped, their coupling function was inferred too."
        sentences += [opening_of_slips, *curve_methods.of_one(function), _verdict(function)]
    return _paragraphs(result.provenance, opening, *sentences)


def _of_comparison(result: Comparison) -> list[str]:
    options, first = result.provenance["options"], result.provenance["before"][0]
    test = "The two recordings' intervals were combined on the log scale into those of the ratios."
    if options["groups"]:
        test = (
            f"Groups were compared by {'a paired' if options['paired'] else 'Welch’s'} t-test on "
            f"the logarithms, with the recording as the replicate. {_BOUNDS}"
        )
    opening = _opening(has_drive=is_driven(first))
    model = _estimator(first, _possible_terms(first), None)
    if result.wiring == "neighbours":
        opening, model = _OF_TISSUES, [_TISSUE_FIT]
    if any(POOLED in check.message for check in result.checks):
        model = [_POOLED_FIT]
    if result.measure == "strength":
        opening, model = curve_methods.OPENING, curve_methods.of_any(_level(first))
    return _paragraphs(
        first | {side: result.provenance[side] for side in ("before", "after")},
        opening,
        *model,
        *([_WAVE_FIT] if "speed" in result.changes else []),
        test,
        f"{result.measure.capitalize()} and noise were tested together by Holm's step-down "
        "procedure.",
        _verdict(result),
    )


def of_result(result: Result) -> list[str]:
    """The methods of one analysis or of a comparison, and their reference."""
    if isinstance(result, Comparison):
        return _of_comparison(result)
    if isinstance(result, CouplingFunction):
        return _of_coupling_function(result)
    assert isinstance(result, Analysis)
    return _of_analysis(result)


def of_table(table: Any) -> list[str]:
    """The methods of a batch, a scan or a time course, and their reference."""
    provenance = provenance_of(table)
    # Each fit that could take further terms gave a gain.
    has_terms = any(not isnan(row["gain_low"]) for row in rows_of(table))
    if _are_tissues(provenance):
        wave = [_WAVE_FIT] if any(row["speed"] > 0 for row in rows_of(table)) else []
        return _paragraphs(provenance, _OF_TISSUES, _STUDIES["batch"], *wave, _TISSUE_FIT, _WIDENED)
    of_strength = []
    if any(row["strength_verdict"] for row in rows_of(table)):
        opening = "Where the cells drifted past one another, their coupling function was inferred."
        of_strength = [opening, *curve_methods.of_any(_level(provenance))]
    if provenance.get("options", {}).get("unlocked"):
        of_strength.append(_UNLOCKED_PAIRS)
    return _paragraphs(
        provenance,
        _opening(has_drive=is_driven(provenance)),
        _STUDIES[kind_of(table)],
        *_estimator(provenance, _possible_terms(provenance) if has_terms else [], None),
        *of_strength,
        "No estimate is given where one of the program's checks failed.",
    )


def _of_measures(effects: Any, analysis: Provenance) -> tuple[str, list[str]]:
    """The opening, and the sentences on how the measures that a study tested were found."""
    measures, points = set(measures_in(effects)), effects.attrs.get("points", ())
    opening, sentences = "Spike times were analysed", []
    if measures & {"coupling", "gain", "noise", "global_pull"}:
        opening = _opening(has_drive=is_driven(analysis))
        sentences = _estimator(analysis, _possible_terms(analysis), None) if analysis else []
        if _are_tissues(analysis):
            opening, sentences = _OF_TISSUES, [_TISSUE_FIT]
    if any(POOLED in note_of(row) for row in rows_of(effects)):
        is_all = any(point.get("is_pooled") for point in points)
        sentences = [_POOLED_FIT] if is_all else [*sentences, _POOLED_FIT]
    if "strength" in measures:
        sentences += curve_methods.of_any(_level(analysis))
    if "speed" in measures:
        sentences.append(_WAVE_FIT)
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
    intervals = f"{_level(provenance)} intervals" + (f" ({_in_words(tests)})" if tests else "")
    sentences.append(f"Effects are {_in_words(kinds)}, with {intervals}.")
    if any(test.startswith("mixed") for test in tests):
        sentences.append(_MIXED)
    if options["by"]:
        factor = printable(options["by"])
        sentences.append(
            f"They were found within each {factor}, and compared with those in the first."
        )
    if any(row["bound"] in ("upper", "lower") for row in rows):
        sentences.append(_BOUNDS)
    if any(row["locked_p_adjusted"] < 1 for row in rows):
        sentences.append("The shares of locked recordings were compared by a permutation test.")
    tested = _in_words([f"the {NAMES[name]}" for name in measures])
    sentences.append(f"P-values were adjusted over all the tests of {tested} by Holm's method.")
    return _paragraphs({"version": provenance.get("version", "")} | analysis, opening, *sentences)
