"""The sentences that the methods of one result share with those of many recordings."""

from collections.abc import Iterable

from neo_oscinfer._support.text import duration, listing, printable
from neo_oscinfer.present.methods.steps import of_steps
from neo_oscinfer.results.base import Result
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.summaries.claims import Provenance, claims_for_methods, is_driven
from neo_oscinfer.results.summaries.intervals import percent
from neo_oscinfer.results.summaries.sections import in_words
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
    "swing": "a regular swing of the common period",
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
WIDENED = (
    f"Intervals have a margin for the error of the model ({PULL_MARGIN:.0%} of a pull, or "
    f"{2 * PULL_MARGIN:.0%} of one that is not linear, and {NOISE_MARGIN:.0%} of a noise, added in "
    "quadrature), and were extended to the estimates under any "
    "rival model that the data did not rule out."
)
OF_TISSUES = (
    "The pull of one neighbour on a cell, and that of the whole tissue, were inferred from spike "
    "times"
)
WAVE_FIT = (
    "A front of constant speed, plane or circular, was fitted by least squares to the cells' mean "
    "delays, without outliers. Its intervals allow for independent and for spatially correlated "
    "errors of the delays, and for changes from beat to beat."
)
NOTHING_INFERRED = "Spike times were analysed"


def level_in(provenance: Provenance) -> str:
    return percent(provenance.get("options", {}).get("confidence_level", 0.95))


def paragraphs(provenance: Provenance, opening: str, *sentences: str) -> list[str]:
    """The paragraph and its reference. It begins with the program, the steps and the claims."""
    version = printable(provenance.get("version", ""))
    program = f"{opening} with neo-oscinfer {version}, which builds on Mori & Kori (2022)."
    steps = of_steps(provenance.get("steps", ()))
    return [" ".join([program, *steps, *claims_for_methods(provenance), *sentences]), CITATION]


def opening_for(*, has_drive: bool, n_cells: int = 0) -> str:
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


def included(terms: Iterable[str]) -> list[str]:
    """A sentence on the further terms of a model, if it has any."""
    words = [_TERMS.get(name, printable(name)) for name in terms]
    return [f"The model included {in_words(words)}."] if words else []


def possible_terms(provenance: Provenance) -> list[str]:
    """The sentences on the further terms of several recordings, each with a model of its own."""
    if is_driven(provenance):
        trials = f"With trials, it included {_TERMS['trial delays']}."
        return [*included(["drive", "wander"]), trials]
    terms = in_words(list(_USUAL_TERMS.values()))
    return [
        f"Where a recording called for them, its model included {terms}. In a "
        "population, cells that were silent, arrhythmic or not locked were set aside, and under "
        "100 cycles each cell had a period and a start of its own."
    ]


def estimator(provenance: Provenance, terms: list[str], is_posterior: bool | None) -> list[str]:
    """The sentences on how `infer` found its estimates. `is_posterior` is None if not known."""
    options, level = provenance.get("options", {}), level_in(provenance)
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
        return [f"{fitted}, {allowing}", *terms, f"The {posterior}", WIDENED]
    if is_posterior is None and has_drive:
        either = (
            f"For one follower with up to {MOST_SAMPLED_CYCLES:,} cycles, the {posterior} "
            f"Otherwise the estimates are those of maximum likelihood, with {profile}."
        )
        return [f"{fitted}, {allowing}", *terms, either, WIDENED]
    fitted += f" by maximum likelihood, {allowing}"
    return [fitted, *terms, f"Intervals are {profile}.", WIDENED]


def tissue_fit(links: str = "links") -> str:
    return (
        "A linear state-space model was fitted by maximum likelihood to the eigenmodes of the "
        f"Laplacian of the {links} between neighbours, allowing for timing error and for each "
        "cell's own delay, period and start."
    )


def verdict_sentence(result: Result) -> str:
    """The closing sentence, which names the checks that objected."""
    names = listing([check.name for check in result.objections])
    if result.verdict == "supported":
        return "None of the program's checks objected."
    if result.verdict == "doubtful":
        return f"The result was rated doubtful by these checks: {names}. [Add their warnings.]"
    what = "strength" if isinstance(result, CouplingFunction) else "coupling"
    return f"No value is given for the {what}, because these checks failed: {names}."
