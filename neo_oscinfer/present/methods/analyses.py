"""The methods of one recording: how it was fitted, and what was found."""

from collections import Counter
from dataclasses import replace
from math import isclose, isinf, nan

import numpy as np

from neo_oscinfer._support.text import counted
from neo_oscinfer.present.methods import curves
from neo_oscinfer.present.methods.models import (
    NOTHING_INFERRED,
    OF_TISSUES,
    WAVE_FIT,
    WIDENED,
    estimator,
    included,
    opening_for,
    paragraphs,
    tissue_fit,
    verdict_sentence,
)
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.network import Network
from neo_oscinfer.results.quantities import QUANTITY_NAMED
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
from neo_oscinfer.results.summaries.grounds import n_cycles_of
from neo_oscinfer.results.summaries.intervals import percent
from neo_oscinfer.results.summaries.sections import in_words
from neo_oscinfer.results.tissue import Tissue


def _inference_model(result: Inference) -> list[str]:
    fitted = result.statistics.fitted
    terms = fitted.terms if fitted else ()
    if result.wiring != "replicates":
        is_posterior = fitted.is_posterior if fitted else None
        return estimator(result.provenance, included(terms), is_posterior)
    noise = "The noise was fitted to the cycles' means, and includes any that the cells share."
    summed = float(result.noise.value) * result.cycles.n_trains
    if result.cell_noise and isclose(result.cell_noise.value, summed):  # as stored in format 3
        noise = "The noise is that of one cell, divided by their number."
    return [
        "Each cell's deviation from the cycles' means was fitted by maximum likelihood with a "
        "linear state-space model, in which cells have delays, periods, starting lags and noise "
        "levels of their own, and which allows for missing spikes and timing error.",
        *included(terms),
        f"Intervals are {percent(result.confidence_level)} profile-likelihood intervals, widened "
        "where the cells disagreed more than the model expects.",
        WIDENED,
        noise,
    ]


def _network_model(result: Network) -> list[str]:
    terms = {"drive pulls": result.drive_pull, "wander": result.wander}
    return [
        "A linear state-space model with a pull for each ordered pair, and a noise and a timing "
        "error for each oscillator, was fitted by maximum likelihood.",
        *included(name for name, estimate in terms.items() if estimate is not None),
        f"Intervals are {percent(result.confidence_level)} Wald intervals, not corrected for their "
        "number.",
        WIDENED,
    ]


def _tissue_model(result: Tissue) -> list[str]:
    sentences = [
        tissue_fit(counted(len(result.links), "link")),
        *included([] if result.wander is None else ["wander"]),
    ]
    if result.provenance.get("neighbours") == "from positions":
        rule = "Two cells were taken for neighbours if no third saw them more than 75° apart."
        sentences.insert(0, rule)
    if result.cycles.n_missing:
        sentences.append("Missing spikes were drawn from that model, given the others.")
    return [
        *sentences,
        f"Intervals are {percent(result.confidence_level)} profile-likelihood intervals.",
        WIDENED,
    ]


def _wave_sentences(result: Tissue) -> list[str]:
    """How a tissue's wave was found, and its numbers."""
    if result.wave is None:
        return ["The delays showed no plane or circular wave."] if result.why_no_wave else []
    facts = [f"the {label.lower()} was {value}" for label, value, _ in result.wave._rows()]
    level, cells = percent(result.confidence_level), counted(result.wave.n_cells, "cell")
    return [WAVE_FIT, f"From {cells} and with {level} intervals, {in_words(facts)}."]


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
    return [f"The{in_words(facts).removeprefix('the')}."] if facts else []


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
        f"There were {counted(n_cycles_of(result), 'cycle')} of {trains}, with "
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
            f"With {level} intervals that allow for correlated cycles, {in_words(facts)}."
        )
        if has_strays(result):
            sentences.append("Many spikes fitted no cycle, and are not in these figures.")
    for label, value, _ in group_rows(result):
        sentences.append(f"The {label[0].lower()}{label[1:]} was {value}.")
    return sentences if result.regime == "undetermined" else sentences + regime_sentences(result)


def _of_coupling_function(result: CouplingFunction) -> list[str]:
    if result.verdict == "unsupported":
        opening, sentences = NOTHING_INFERRED, []
    else:
        opening, sentences = curves.OPENING, curves.of_one(result)
    return paragraphs(
        result.provenance, opening, *sentences, *_data(result), verdict_sentence(result)
    )


def of_analysis(result: Analysis) -> list[str]:
    """The methods of any result of one recording, and their reference."""
    function = result.coupling_function if isinstance(result, Inference) else None
    if function and result.verdict == "unsupported":
        return _of_coupling_function(function)
    opening, model, wave = opening_for(has_drive=False), [], []
    findings = _findings(result, coupling="coupling", noise="noise")
    match result:
        case CouplingFunction():
            return _of_coupling_function(result)
        case Inference():
            opening = opening_for(has_drive=n_followers(result) > 0, n_cells=result.cycles.n_trains)
            model, findings = _inference_model(result), _inference_findings(result)
        case Network():
            model = _network_model(result)
        case Tissue():
            opening, model, wave = OF_TISSUES, _tissue_model(result), _wave_sentences(result)
            names = {"coupling": "pull of one neighbour", "global_pull": "global pull"}
            findings = _findings(result, **names, noise="noise of one cell")
    findings += _findings(result, wander="wander (the SD of slow changes in a cell's own period)")
    findings += wave
    if result.verdict == "unsupported":
        opening, findings = NOTHING_INFERRED, wave
        if not np.any(result.coupling.low > 0):  # a lower bound does rest on the fit
            model = []
        if isinstance(result, Tissue) and result.wave:
            opening = "The period and the wave of the tissue were inferred from spike times"
            model, findings = [], wave + model
    if result.set_aside:
        counts = Counter(cell.reason for cell in result.set_aside)
        parts = [f"{count:,} as {reason}" for reason, count in counts.items()]
        model.insert(0, f"Of the cells, {in_words(parts)} were set aside.")
    sentences = [*model, *_data(result), *findings, verdict_sentence(result)]
    if function:
        opening_of_slips = "Since the cells slipped, their coupling function was inferred too."
        sentences += [opening_of_slips, *curves.of_one(function), verdict_sentence(function)]
    return paragraphs(result.provenance, opening, *sentences)
