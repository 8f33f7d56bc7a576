"""A `Tissue` in plain words."""

from math import sqrt

from neo_oscinfer._support.text import number, printable
from neo_oscinfer.results.summaries.estimates import Row
from neo_oscinfer.results.summaries.inference import (
    data_lines,
    joined,
    labelled,
    opening_lines,
    passed_over_lines,
    set_aside_lines,
    untested_lines,
    wrapped,
)
from neo_oscinfer.results.summaries.intervals import (
    noise_text,
    small_time,
    time_text,
    with_interval,
)
from neo_oscinfer.results.summaries.views import ResultView, TissueView

_CONCLUSIONS = {
    "local": "The coupling is local: neighbours pull on each other, and no global pull is shown.",
    "global": "The coupling is global: all the cells pull on each, and no further pull of its "
    "neighbours is shown.",
    "both": "The coupling is both local and global: neighbours pull on each other, and so does the "
    "whole tissue.",
    "undetermined": "Neither a local nor a global pull is shown by itself.",
}


def tissue_conclusion(result: TissueView) -> str:
    conclusion = _CONCLUSIONS[result.kind]
    if result.verdict == "supported":
        return conclusion
    return conclusion.replace("The coupling is", "The coupling seems to be")


def tissue_title(result: TissueView) -> str:
    return f"Estimates, with {100 * result.confidence_level:g}% intervals"


def tissue_rows(result: TissueView) -> list[Row]:
    size, each = sqrt(float(result.noise.value)), 2 * len(result.links) / result.cycles.n_trains
    share = number(100 * size / float(result.cycles.period), 2)
    rows = [
        (
            "Coupling",
            with_interval(result.coupling, symbol=" per cycle"),
            f"The pull of one neighbour. A cell has {number(each, 2)} of them, on average.",
        ),
        (
            "Global pull",
            with_interval(result.global_pull, symbol=" per cycle"),
            "The pull of the whole tissue on each cell, beyond that of its neighbours.",
        ),
        (
            "Noise",
            noise_text(result.noise, result.cycles),
            f"Each cycle shifts one cell at random by {small_time(size, result.cycles)} (SD), "
            f"{share}% of a period.",
        ),
    ]
    if result.wander is not None:
        meaning = "The SD of the slow changes in a cell's own period."
        rows.append(("Wander", time_text(result.wander, result.cycles), meaning))
    if result.jitter is not None:
        rows.append(
            ("Jitter", time_text(result.jitter, result.cycles), "The SD of the timing error.")
        )
    return rows


def matching_sentences(result: ResultView) -> list[str]:
    """How the cells were given their positions or their neighbours."""
    matched = result.provenance.get("matched", {})
    return [printable(f"The cells got their {what} {how}.", 600) for what, how in matched.items()]


def summarise_tissue(result: TissueView) -> str:
    findings = []
    if result.verdict != "unsupported":
        numbers = [f"{tissue_title(result)}:"]
        for label, value, meaning in tissue_rows(result):
            numbers += [labelled(label, value), labelled("", meaning)]
        findings = [[wrapped(tissue_conclusion(result), "")], numbers, untested_lines(result)]
    data = data_lines(result.cycles) + set_aside_lines(result.set_aside)
    data += [wrapped(sentence, "") for sentence in matching_sentences(result)]
    return joined(opening_lines(result), *findings, data, passed_over_lines(result))
