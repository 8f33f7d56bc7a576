"""The paragraph for a paper's methods section, from a result's provenance."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from neo_oscinfer._support.text import counted, duration, listing, printable
from neo_oscinfer.results import Inference, Result
from neo_oscinfer.study_results import Comparison, Network
from neo_oscinfer.summaries.claims import claims_for_methods, is_driven
from neo_oscinfer.summaries.estimates import n_followers, noise_text, overshoots
from neo_oscinfer.summaries.intervals import time_text, with_interval

CITATION = (
    "Mori F, Kori H (2022). Noninvasive inference methods for interaction and noise intensities "
    "of coupled oscillators using only spike time data. PNAS 119(6), e2113620119. "
    "doi:10.1073/pnas.2113620119"
)
_STEPS = {
    "burst_onsets": "Each burst was represented by its first spike.",
    "pooled trials": "Trials were pooled, and no period was measured from one to the next.",
}
_TIMINGS = {
    "upstroke": "where their upstroke reached half its own height",
    "threshold": "at threshold crossings",
    "peak": "at their peaks",
    "phase": "where the trace, filtered to its own period, rose through its mean",
}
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
# These two describe fitting/driven.py.
MOST_POSTERIOR_CYCLES = 5000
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


def _of_detection(step: dict[str, Any]) -> Iterator[str]:
    if "hum_hz" in step:
        yield "Mains hum was removed with a zero-phase notch filter."
    if "n_glitches" in step:
        yield "Isolated outlying samples were replaced by interpolation."
    # The first release named no timing, and crossed a level that the events had in common.
    kind = step.get("timing", "threshold")
    kind = "threshold" if kind == "upstroke" and "threshold" in step else kind
    yield f"Events were timed {_TIMINGS[kind]}, interpolated between samples."
    if shortest := step.get("min_interval_s"):
        yield f"Events within {duration(shortest)} of the last were left out."


def of_steps(steps: Iterable[Any]) -> list[str]:
    """How the trains were made, each sentence once."""
    sentences: list[str] = []
    for step in (step for step in steps if isinstance(step, dict)):
        if step["step"] == "detect_events":
            sentences += _of_detection(step)
        elif step["step"] in _STEPS:
            sentences.append(_STEPS[step["step"]])
    return list(dict.fromkeys(sentences))


def _opening(made: dict[str, Any], n_cells: int = 0) -> list[str]:
    """`n_cells` is the number of a drive's followers, where all recordings have the same."""
    coupling, noisy = _DRIVEN_MEANINGS[min(n_cells, 2)] if is_driven(made) else _MEANINGS
    return [
        f"The coupling (the rate per cycle at which {coupling}) and the noise (the variance that "
        f"{noisy} gains each cycle) were inferred from spike times with neo-oscinfer "
        f"{printable(made.get('version', ''))}, which builds on Mori & Kori (2022).",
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
            f"For one follower with up to {MOST_POSTERIOR_CYCLES:,} cycles, the {_posterior(made)}",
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
    return f"Where a recording called for them, its model included {_in_words(words)}."


def _paragraph(*sentences: str) -> list[str]:
    return [" ".join(filter(None, sentences)), CITATION]


def _verdict(result: Result) -> str:
    names = listing([check.name for check in result.objections])
    if result.verdict == "supported":
        return "None of the program's checks objected."
    if result.verdict == "doubtful":
        return f"The result was rated doubtful by these checks: {names}."
    return f"No estimate is given, because these checks failed: {names}."


def _findings(result: Inference) -> list[str]:
    coupling = with_interval(result.coupling, symbol=" per cycle")
    sentences = [f"The coupling was {coupling}, and the noise {noise_text(result.noise, result)}."]
    if result.gain is not None and (n_followers(result) or overshoots(result)):
        share = "of a lag made up in one cycle"
        share += " by the followers themselves" * (n_followers(result) > 1)
        beyond = ", so lags were overcorrected" * overshoots(result)
        sentences.append(f"The gain (the share {share}) was {with_interval(result.gain)}{beyond}.")
    if result.drive_pull is not None and n_followers(result) > 1:
        pull = with_interval(result.drive_pull, symbol=" per cycle")
        sentences.append(f"The drive's pull was {pull}.")
    if result.wander is not None:
        wander = time_text(result.wander)
        sentences.append(
            f"The wander (the SD of slow changes in a cell's own period) was {wander}."
        )
    return sentences


def of_inference(result: Inference) -> list[str]:
    cycles, made, fitted = result.cycles, result.provenance, result.statistics.fitted
    trains = counted(cycles.n_trains, "follower" if n_followers(result) else "train")
    terms = _fitted_terms(fitted.terms if fitted else ())
    return _paragraph(
        *_opening(made, cycles.n_trains),
        *claims_for_methods(made),
        *_estimator(made, terms, fitted.is_posterior if fitted else None),
        f"There were {counted(cycles.n_cycles, 'cycle')} of {trains}, "
        f"with {counted(cycles.n_missing, 'spike')} missing and "
        f"{cycles.n_extra + cycles.n_unused:,} left out.",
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
