"""An `Inference` in plain words, for someone who has not read the paper."""

import textwrap
from collections.abc import Callable, Sequence
from html import escape
from math import isfinite, isnan
from typing import Any

from neo_oscinfer._support.text import counted, duration, listing, printable
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.description import (
    description_rows,
    description_title,
    lead_sentence,
    regime_sentence,
)
from neo_oscinfer.results.summaries.estimates import METHOD_NAMES, estimates_title
from neo_oscinfer.results.summaries.estimates import estimate_rows as estimate_rows
from neo_oscinfer.results.summaries.intervals import noise_text, with_interval
from neo_oscinfer.results.summaries.members import set_aside_sentence
from neo_oscinfer.results.summaries.views import CyclesView, InferenceView, ResultView, SetAsideView

OPENINGS = {
    "supported": "Supported: no check objects to these numbers.",
    "doubtful": "Doubtful: the numbers below may be off.",
    "unsupported": "Unsupported: these data give no value for the coupling.",
}
_WIDTH, _LABEL_WIDTH = 96, 12
_MOST_PARTS = 40


def opening_lines(result: ResultView) -> list[str]:
    """The verdict, its reasons, and what it took on the user's word."""
    reasons = [wrapped(check.message, "- ") for check in result.objections]
    claims = [wrapped(claim, "") for claim in claims_to_user(result.provenance)]
    return [OPENINGS[result.verdict], *reasons, *claims]


def joined(*sections: list[str]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def summarise(result: InferenceView) -> str:
    numbers = []
    if result.verdict != "unsupported":
        numbers = [_estimates(result), _alternatives(result), untested_lines(result)]
    data = data_lines(result.cycles) + set_aside_lines(result.set_aside)
    verdict, known = opening_lines(result), _description(result)
    # A refusal leads with what is known. Otherwise the verdict and the coupling are the news.
    if result.verdict == "unsupported":
        verdict, regime = [], [wrapped(lead_sentence(result), "")] if known else []
        numbers = [regime, known, opening_lines(result)]
    else:
        verdict += [wrapped(regime_sentence(result), "")] * bool(known)
        numbers.insert(1, known)
    return joined(verdict, *numbers, data, passed_over_lines(result))


def _in_a_line(label: str, value: str, meaning: str) -> str:
    return labelled(label, f"{value}, {meaning[0].lower()}{meaning[1:-1]}")


def _description(result: InferenceView) -> list[str]:
    lines = [_in_a_line(*row) for row in description_rows(result)]
    return [f"{description_title(result)}:", *lines] if lines else []


def set_aside_lines(cells: Sequence[SetAsideView]) -> list[str]:
    return [wrapped(set_aside_sentence(cells), "")] if cells else []


def wrapped(text: str, lead: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def labelled(label: str, text: str) -> str:
    return wrapped(text, f"  {label:<{_LABEL_WIDTH - 1}} ")


def _estimates(result: InferenceView) -> list[str]:
    lines = [f"{estimates_title(result)}:"]
    for place, (label, value, meaning) in enumerate(estimate_rows(result)):
        if place < 2:
            lines += [labelled(label, value), labelled("", meaning)]
        else:
            lines.append(_in_a_line(label, value, meaning))
    return lines


def known_rows(result: InferenceView) -> list[Sequence[str]]:
    return [[regime_sentence(result)], *rows] if (rows := description_rows(result)) else []


def as_html(
    result: ResultView,
    rows: Callable[[Any], Sequence[Sequence[str]]],
    known: Sequence[Sequence[str]] = (),
) -> str:
    """A small table for notebooks. The classes keep dollars in names from becoming formulas."""
    lines = [[check.name.capitalize(), check.message] for check in result.objections]
    lines += [[claim] for claim in claims_to_user(result.provenance)]
    lines += [] if result.verdict == "unsupported" else list(map(list, rows(result)))
    lines += list(map(list, known))
    if left_out := set_aside_sentence(getattr(result, "set_aside", ())):
        lines.append([left_out])
    width, left = max(map(len, lines), default=1), 'style="text-align: left"'
    cells = [
        "".join(f"<td {left}>{escape(cell)}</td>" for cell in line[:-1])
        + f'<td {left} colspan="{width - len(line) + 1}">{escape(line[-1])}</td>'
        for line in lines
    ]
    head = f'<th {left} colspan="{width}">{OPENINGS[result.verdict]}</th>'
    body = "".join(f"<tr>{row}</tr>" for row in [head, *cells])
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'


def _alternatives(result: InferenceView) -> list[str]:
    lines = ["Other methods on the same cycles, which the verdict does not cover:"]
    for method, answer in result.alternatives.items():
        if method == result.method:
            continue
        if isnan(answer.coupling.value):
            text = f"no answer. {answer.reason}"
        else:
            text = f"coupling {with_interval(answer.coupling)}, "
            text += f"noise {noise_text(answer.noise, result.cycles)}"
        lines.append(labelled(METHOD_NAMES[method], text))
    return lines if lines[1:] else []


def untested_lines(result: ResultView) -> list[str]:
    names_of: dict[str, list[str]] = {}
    for check in result.checks:
        if check.status == "untested":
            names_of.setdefault(check.message, []).append(check.name)
    return [
        wrapped(f"Not tested ({', '.join(names)}): {message}", "")
        for message, names in names_of.items()
    ]


def passed_over_lines(parts: Any) -> list[str]:
    """What the source held besides, from a result or from the list in its provenance."""
    parts = parts.provenance.get("passed_over", ()) if hasattr(parts, "provenance") else parts
    texts = [printable(f"{part['what']}: {part['reason']}.", 4000) for part in parts[:_MOST_PARTS]]
    texts += [f"and {len(parts) - len(texts):,} more."] * (len(parts) > len(texts))
    return ["Passed over in the source:", *(wrapped(text, "- ") for text in texts)] * bool(texts)


def data_lines(cycles: CyclesView) -> list[str]:
    return [wrapped(sentence, "") for sentence in data_sentences(cycles)]


def data_sentences(cycles: CyclesView) -> list[str]:
    used = f"{'Unit' if cycles.n_trains == 1 else 'Units'} {listing(cycles.names, 12)}: "
    used += counted(cycles.n_cycles, "cycle")
    if isfinite(period := float(cycles.period)):
        stretches = counted(len(cycles.stretches), "stretch", "stretches")
        used += f" of {duration(period)} in {stretches}"
    used += f", with {counted(cycles.n_missing, 'missing spike')}"
    used += f" and {counted(cycles.n_slips, 'slip')}."
    left_out = [
        f"{counted(count, 'spike')} {why}"
        for count, why in (
            (cycles.n_extra, "off the rhythm"),
            (cycles.n_unused, "in no usable stretch"),
            (cycles.n_outside, "outside the time observed and asked for"),
        )
        if count
    ]
    return [used, f"Left out: {'; '.join(left_out) or 'nothing'}."]
