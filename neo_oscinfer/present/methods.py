"""The paragraph for a paper's methods section, from a result's provenance."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import isinf, nan
from typing import Any

from neo_oscinfer._support.text import counted, duration, listing, printable
from neo_oscinfer.present.steps import of_steps
from neo_oscinfer.results.base import Result, SetAside
from neo_oscinfer.results.comparison import Comparison
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.network import Network
from neo_oscinfer.results.summaries.claims import claims_for_methods, is_driven
from neo_oscinfer.results.summaries.description import description_rows, has_strays, regime_sentence
from neo_oscinfer.results.summaries.estimates import is_population, n_followers, overshoots
from neo_oscinfer.results.summaries.intervals import noise_text, time_text, with_interval
from neo_oscinfer.results.tissue import Tissue
from neo_oscinfer.wirings.driven.fitting import MOST_SAMPLED_CYCLES

CITATION = (
    "Mori F, Kori H (2022). Noninvasive inference methods for interaction and noise intensities "
    "of coupled oscillators using only spike time data. PNAS 119(6), e2113620119. "
    "doi:10.1073/pnas.2113620119"
)
# What the coupling pulls back, and what the noise enters.
_MEANINGS = ("a lag decays", "the rhythm")
_BETWEEN_FOLLOWERS = "a lag between followers decays, beyond the drive's pull"
# For any number of followers, for one, and for several.
_DRIVEN_MEANINGS = (
    (
        f"one follower's lag behind the drive decays; for several, {_BETWEEN_FOLLOWERS}",
        "the mean lag behind the drive",
    ),
    ("the lag behind the drive decays", "this lag"),
    (_BETWEEN_FOLLOWERS, "their mean lag behind the drive"),
)
_TERMS = {
    "drive": "the pull of the recorded drive",
    "wander": "a wander of each cell's own period",
    "common wander": "a wander of the common period",
    "trial delays": "delays that differ between trials",
    "held mean": "a part of the common rhythm that is pulled back",
    "overshoot": "lags that overshoot",
}
# This describes fitting/driven.py.
_PRIORS = (
    "The priors were uniform in the gain (from 0 to 2) and in the wander's memory, log-uniform in "
    "the sum of the variances, and Dirichlet in their shares of it (with parameters 1 for noise "
    "and wander, and 0.5 for timing error and trial delays, where those were fitted)."
)
_STUDIES = {
    "batch": "Each recording was analysed on its own.",
    "time course": "Each window of the recording was analysed on its own.",
    "scan": "Rhythmic units were grouped where a likelihood-ratio test showed that their lag "
    "reverts, with a Bonferroni correction for the number of pairs, and each group was analysed.",
}


def _program(made: dict[str, Any]) -> str:
    return f"neo-oscinfer {printable(made.get('version', ''))}, which builds on Mori & Kori (2022)"


def _opening(made: dict[str, Any], n_cells: int = 0) -> list[str]:
    """`n_cells` is the number of a drive's followers, where all recordings have the same."""
    coupling, noisy = _DRIVEN_MEANINGS[min(n_cells, 2)] if is_driven(made) else _MEANINGS
    return [
        f"The coupling (the rate per cycle at which {coupling}) and the noise (the variance that "
        f"each cycle adds to {noisy}) were inferred from spike times with {_program(made)}.",
        *of_steps(made.get("steps", ())),
    ]


def _in_words(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _level(made: dict[str, Any]) -> str:
    return f"{100 * made.get('options', {}).get('confidence_level', 0.95):g}%"


def _formula(made: dict[str, Any]) -> str:
    options = made["options"]
    kind = (
        "a circular block bootstrap" if options["bootstrap"] == "block" else "a bootstrap of cycles"
    )
    return (
        f"Their Method {options['method']} was applied to the aligned cycles, with {_level(made)} "
        f"percentile intervals from {kind} ({options['n_resamples']:,} resamples)."
    )


def _allowances(made: dict[str, Any]) -> str:
    options, jitter = made.get("options", {}), "timing error"
    if "jitter_s" in options:
        jitter = f"a timing error of {duration(options['jitter_s'])} (SD)"
    elif len(made.get("unit_ids", ())) == 1 and not is_driven(made):
        jitter = "no timing error but rounding"
    drift = ["a drifting period"] * (not is_driven(made))
    return _in_words(["missing spikes", "constant delays", *drift, jitter])


def _posterior(made: dict[str, Any]) -> str:
    return (
        f"estimates are posterior medians, with equal-tailed {_level(made)} credible intervals; "
        f"that of the noise is widened if the errors have heavy tails. {_PRIORS}"
    )


def _estimator(made: dict[str, Any], terms: str, is_posterior: bool | None) -> list[str]:
    """`terms` is a sentence on further terms. `is_posterior` is None where it is not known."""
    if made.get("options", {}).get("method", "likelihood") != "likelihood":
        return [_formula(made)]
    data = "the lags behind the drive" if is_driven(made) else "the aligned cycles"
    fitted = f"A linear state-space model was fitted to {data}"
    allowing = f"allowing for {_allowances(made)}."
    profile = f"{_level(made)} profile-likelihood intervals"
    if is_posterior:
        return [f"{fitted}, {allowing}", terms, f"The {_posterior(made)}"]
    if is_posterior is None and is_driven(made):
        return [
            f"{fitted}, {allowing}",
            terms,
            f"For one follower with up to {MOST_SAMPLED_CYCLES:,} cycles, the {_posterior(made)}",
            f"Otherwise the estimates are those of maximum likelihood, with {profile}.",
        ]
    return [f"{fitted} by maximum likelihood, {allowing}", terms, f"Intervals are {profile}."]


def _fitted_terms(names: Iterable[str]) -> str:
    words = [_TERMS.get(name, printable(name)) for name in names]
    return f"The model included {_in_words(words)}." if words else ""


def _possible_terms(made: dict[str, Any]) -> str:
    """For several recordings, each of which has a model of its own."""
    if is_driven(made):
        always = _fitted_terms(["drive", "wander"])
        return f"{always} With trials, it included {_TERMS['trial delays']}."
    words = [text for name, text in _TERMS.items() if name != "drive"]
    return (
        f"Where a recording called for them, its model included {_in_words(words)}. Among more "
        "than eight cells, those that were silent, arrhythmic or not locked were set aside, and "
        "under 100 cycles each cell had a period and a start of its own."
    )


def _paragraph(*sentences: str) -> list[str]:
    return [" ".join(filter(None, sentences)), CITATION]


def _verdict(result: Result) -> str:
    names = listing([check.name for check in result.objections])
    if result.verdict == "supported":
        return "None of the program's checks objected."
    if result.verdict == "doubtful":
        return f"The result was rated doubtful by these checks: {names}. [Add their warnings.]"
    return f"No value is given for the coupling, because these checks failed: {names}."


def _quotable(estimate: Estimate) -> Estimate:
    """Of an interval that is open on one side, only the bound is."""
    is_bound = (float(estimate.low) == 0) != isinf(float(estimate.high))
    return replace(estimate, value=nan * estimate.value) if is_bound else estimate


def _findings(result: Inference) -> list[str]:
    coupling = with_interval(_quotable(result.coupling), symbol=" per cycle")
    noise = noise_text(_quotable(result.noise), result.cycles)
    sentences = [f"The coupling was {coupling}, and the noise {noise}."]
    if result.gain is not None and (n_followers(result) or overshoots(result)):
        share = "of a lag made up in one cycle"
        share += " by the followers themselves" * (n_followers(result) > 1)
        beyond = ", so lags were overcorrected" * overshoots(result)
        sentences.append(f"The gain (the share {share}) was {with_interval(result.gain)}{beyond}.")
    if result.drive_pull is not None and n_followers(result) > 1:
        pull = with_interval(result.drive_pull, symbol=" per cycle")
        sentences.append(f"The drive's pull was {pull}.")
    if result.wander is not None:
        wander = time_text(result.wander, result.cycles)
        sentences.append(
            f"The wander (the SD of slow changes in a cell's own period) was {wander}."
        )
    return sentences


def _description(result: Inference) -> list[str]:
    if not (rows := description_rows(result)):
        return []
    facts = [
        f"the {label if label.isupper() else label[0].lower() + label[1:]} was {text}"
        for label, text, _ in rows
        if label != "Phases"  # a range among the cells
    ]
    return [
        f"With {_level(result.provenance)} intervals that allow for correlated cycles, "
        f"{_in_words(facts)}.",
        "Many spikes fitted no cycle, and are not in these figures." * has_strays(result),
        regime_sentence(result) * (result.regime != "undetermined"),
    ]


def _set_aside(cells: Sequence[SetAside]) -> str:
    parts = [f"{count:,} as {why}" for why, count in Counter(c.reason for c in cells).items()]
    return f"Of the cells, {_in_words(parts)} were set aside." if parts else ""


def _of_population(made: dict[str, Any], terms: Sequence[str]) -> list[str]:
    return [
        "Each cell's deviation from the cycles' means was fitted by maximum likelihood with a "
        "linear state-space model, in which cells have delays, periods, starting lags and noise "
        "levels of their own, and which allows for missing spikes and timing error. The noise is "
        "that of one cell, divided by their number.",
        "A share of the cells was allowed to run free." * ("free cells" in terms),
        _fitted_terms(["wander"] * ("wander" in terms)),
        f"Intervals are {_level(made)} profile-likelihood intervals, widened where the cells "
        "disagreed more than the model expects.",
    ]


def of_inference(result: Inference) -> list[str]:
    cycles, made, fitted = result.cycles, result.provenance, result.statistics.fitted
    trains = counted(cycles.n_trains, "follower" if n_followers(result) else "train")
    terms = _fitted_terms(fitted.terms if fitted else ())
    estimator = _estimator(made, terms, fitted.is_posterior if fitted else None)
    opening = _opening(made, cycles.n_trains)
    if fitted and is_population(result):
        estimator = _of_population(made, fitted.terms)
    if result.verdict == "unsupported":
        opening[0] = f"Spike times were analysed with {_program(made)}."
        estimator *= result.coupling.low > 0  # a lower bound rests on the fit
    return _paragraph(
        *opening,
        *claims_for_methods(made),
        _set_aside(result.set_aside),
        *estimator,
        f"There were {counted(cycles.n_cycles, 'cycle')} of {trains}, "
        f"with {counted(cycles.n_missing, 'spike')} missing and "
        f"{cycles.n_extra + cycles.n_unused:,} left out.",
        *_description(result),
        *(_findings(result) if result.verdict != "unsupported" else ()),
        _verdict(result),
    )


def of_network(result: Network) -> list[str]:
    made = result.provenance
    further = ["the drive's pull on each oscillator"] * (result.drive_pull is not None)
    further += [_TERMS["wander"]] * (result.wander is not None)
    return _paragraph(
        *_opening(made | {"options": {}}),  # its noises and pulls are each cell's, drive or not
        *claims_for_methods(made),
        "A linear state-space model with a pull for each ordered pair, and a noise and a timing "
        "error for each oscillator, was fitted by maximum likelihood.",
        f"It also included {_in_words(further)}." if further else "",
        f"Intervals are {_level(made)} Wald intervals, not corrected for their number.",
        _verdict(result),
    )


def of_tissue(result: Tissue) -> list[str]:
    made, cycles = result.provenance, result.cycles
    findings = ""
    if result.verdict != "unsupported":
        local, whole = (with_interval(own) for own in (result.coupling, result.global_pull))
        findings = (
            f"The pull of one neighbour was {local} per cycle, the global pull {whole}, and one "
            f"cell's noise {noise_text(result.noise, result.cycles)}."
        )
    return _paragraph(
        "The pull of one neighbour on a cell, and that of the whole tissue, were inferred from "
        f"spike times with {_program(made)}.",
        *of_steps(made.get("steps", ())),
        *claims_for_methods(made),
        "Two cells were taken for neighbours if no third saw them more than 75° apart."
        * (made.get("neighbours") == "from positions"),
        _set_aside(result.set_aside),
        "A linear state-space model was fitted by maximum likelihood to the eigenmodes of the "
        "links' Laplacian, allowing for timing error and for each cell's own delay, period and "
        "start.",
        _fitted_terms(["wander"] * (result.wander is not None)),
        "Missing spikes were drawn from that model, given the others." * bool(cycles.n_missing),
        f"Intervals are {_level(made)} profile-likelihood intervals, with a margin for the error "
        "of the model.",
        f"There were {counted(cycles.n_cycles, 'cycle')} of {counted(cycles.n_trains, 'cell')} "
        f"with {counted(len(result.links), 'link')}.",
        findings,
        _verdict(result),
    )


def of_comparison(result: Comparison) -> list[str]:
    options, made = result.provenance["options"], result.provenance["before"][0]
    test = "The two recordings' intervals were combined on the log scale into those of the ratios."
    if options["groups"]:
        test = (
            f"Groups were compared by {'a paired' if options['paired'] else 'Welch’s'} t-test on "
            "the logarithms, with the recording as the replicate."
        )
    return _paragraph(
        *_opening(made),
        *claims_for_methods(result.provenance),
        *_estimator(made, _possible_terms(made), None),
        test,
        "Coupling and noise were tested together by a step-down Šidák procedure.",
        _verdict(result),
    )


def of_table(kind: str, made: dict[str, Any], *, has_terms: bool) -> list[str]:
    """A table of format version 1 was made without further terms."""
    return _paragraph(
        *_opening(made),
        *claims_for_methods(made),
        _STUDIES[kind],
        *_estimator(made, _possible_terms(made) if has_terms else "", None),
        "No estimate is given where one of the program's checks failed.",
    )


def of_effects(made: dict[str, Any], tests: Sequence[str]) -> list[str]:
    """Tables that were joined may not say how their recordings were analysed."""
    analysis, subject = made.get("analysis") or {}, made.get("options", {}).get("subject")
    replicate = "Each recording was a replicate."
    if subject is not None:
        replicate = (
            f"The {printable(subject)} was the replicate: its recordings in a condition were "
            "averaged on the log scale, and it was paired with itself across conditions."
        )
    return _paragraph(
        *_opening({"version": made.get("version", "")} | analysis),
        *claims_for_methods(analysis),
        *(_estimator(analysis, _possible_terms(analysis), None) if analysis else ()),
        replicate,
        f"Effects are ratios of geometric means, with {_level(made)} intervals"
        + (
            f" ({_in_words(tests)}, with Satterthwaite's degrees of freedom where unequal)."
            if tests
            else "."
        ),
        "Where a recording gave only a bound, all values beyond the weakest such bound were set to "
        "it, which can only understate an effect.",
        "The shares of locked recordings were compared by a permutation test over the replicates.",
        "P-values were adjusted over all these tests by Holm's method.",
    )
