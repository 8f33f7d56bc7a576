"""The paragraph for a paper's methods section, from a result's provenance."""

from typing import Any

from neo_oscinfer._support.text import counted, duration, listing, printable
from neo_oscinfer.results import Inference, Result
from neo_oscinfer.study_results import Comparison, Network
from neo_oscinfer.summaries.inference import noise_text, with_interval

CITATION = (
    "Mori F, Kori H (2022). Noninvasive inference methods for interaction and noise intensities "
    "of coupled oscillators using only spike time data. PNAS 119(6), e2113620119. "
    "doi:10.1073/pnas.2113620119"
)
_STEPS = {
    "detect_events": "Events were timed at threshold crossings, interpolated between samples.",
    "burst_onsets": "Each burst was represented by its first spike.",
    "pooled trials": "Trials were pooled, and no period was measured from one to the next.",
}
_STUDIES = {
    "batch": "Each recording was analysed on its own.",
    "time course": "Each window of the recording was analysed on its own.",
    "scan": "Rhythmic units were grouped where a likelihood-ratio test showed that their lag "
    "reverts, with a Bonferroni correction for the number of pairs, and each group was analysed.",
}


def _opening(made: dict[str, Any]) -> list[str]:
    steps = dict.fromkeys(step["step"] for step in made.get("steps", ()) if isinstance(step, dict))
    return [
        "The coupling (the rate per cycle at which a lag decays) and the noise (the variance that "
        "the rhythm gains each cycle) were inferred from spike times with neo-oscinfer "
        f"{printable(made.get('version', ''))}, which builds on Mori & Kori (2022).",
        *(_STEPS[step] for step in steps if step in _STEPS),
    ]


def _estimator(made: dict[str, Any]) -> str:
    options = made.get("options", {})
    level = f"{100 * options.get('confidence_level', 0.95):g}%"
    if options.get("method", "likelihood") != "likelihood":
        kind = (
            "a circular block bootstrap"
            if options["bootstrap"] == "block"
            else "a bootstrap of cycles"
        )
        return (
            f"Their Method {options['method']} was applied to the aligned cycles, with {level} "
            f"percentile intervals from {kind} ({options['n_resamples']:,} resamples)."
        )
    jitter = "timing error"
    if "jitter_s" in options:
        jitter = f"a timing error of {duration(options['jitter_s'])} (SD)"
    elif len(made.get("unit_ids", ())) == 1:
        jitter = "no timing error but rounding"
    return (
        "A linear state-space model was fitted to the aligned cycles by maximum likelihood, "
        f"allowing for missing spikes, constant delays, a drifting period and {jitter}. "
        f"Intervals are {level} profile-likelihood intervals."
    )


def _verdict(result: Result) -> str:
    names = listing([check.name for check in result.objections])
    if result.verdict == "supported":
        return "None of the program's checks objected."
    if result.verdict == "doubtful":
        return f"The result was rated doubtful by these checks: {names}."
    return f"No estimate is given, because these checks failed: {names}."


def of_inference(result: Inference) -> list[str]:
    cycles, made = result.cycles, result.provenance
    sentences = [*_opening(made), _estimator(made)]
    sentences.append(
        f"There were {counted(cycles.n_cycles, 'cycle')} of {counted(cycles.n_trains, 'train')}, "
        f"with {counted(cycles.n_missing, 'spike')} missing and "
        f"{cycles.n_extra + cycles.n_unused:,} left out."
    )
    if result.verdict != "unsupported":
        coupling = with_interval(result.coupling, symbol=" per cycle")
        sentences.append(
            f"The coupling was {coupling}, and the noise {noise_text(result.noise, result)}."
        )
    return [" ".join([*sentences, _verdict(result)]), CITATION]


def of_network(result: Network) -> list[str]:
    model = (
        "A linear state-space model with a pull for each ordered pair, and a noise and a timing "
        "error for each oscillator, was fitted by maximum likelihood. Intervals are "
        f"{100 * result.confidence_level:g}% Wald intervals, not corrected for their number."
    )
    return [" ".join([*_opening(result.provenance), model, _verdict(result)]), CITATION]


def of_comparison(result: Comparison) -> list[str]:
    options, made = result.provenance["options"], result.provenance["before"][0]
    test = "The two recordings' intervals were combined on the log scale into those of the ratios."
    if options["groups"]:
        test = (
            f"Groups were compared by {'a paired' if options['paired'] else 'Welch’s'} t-test on "
            "the logarithms, with the recording as the replicate."
        )
    steps = "Coupling and noise were tested together by a step-down Šidák procedure."
    return [" ".join([*_opening(made), _estimator(made), test, steps, _verdict(result)]), CITATION]


def of_table(kind: str, made: dict[str, Any]) -> list[str]:
    refusals = "No estimate is given where one of the program's checks failed."
    return [" ".join([*_opening(made), _STUDIES[kind], _estimator(made), refusals]), CITATION]
