"""An `Inference` in plain words, for someone who has not read the paper."""

import textwrap
from collections.abc import Callable, Sequence
from html import escape
from math import isfinite, isinf, isnan, log, sqrt
from typing import Any

from neo_oscinfer._support.text import counted, duration, handy_unit, listing, number, printable
from neo_oscinfer.summaries.views import CyclesView, EstimateView, InferenceView, ResultView

METHOD_NAMES = {"likelihood": "Likelihood", "I": "Method I", "II": "Method II"}

OPENINGS = {
    "supported": "Supported: no check objects to these numbers.",
    "doubtful": "Doubtful: the numbers below may be off.",
    "unsupported": "Unsupported: these data cannot tell the coupling and the noise.",
}
_WIDTH, _LABEL_WIDTH = 96, 12
_MOST_PARTS = 40


def opening_lines(result: ResultView) -> list[str]:
    return [OPENINGS[result.verdict], *(wrapped(c.message, "- ") for c in result.objections)]


def joined(*sections: list[str]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def summarise(result: InferenceView) -> str:
    numbers = []
    if result.verdict != "unsupported":
        numbers = [_estimates(result), _alternatives(result), untested_lines(result)]
    return joined(
        opening_lines(result), *numbers, data_lines(result.cycles), passed_over_lines(result)
    )


def with_interval(estimate: EstimateView, unit: float = 1.0, symbol: str = "") -> str:
    """Such as "0.57 (0.51 to 0.63)", or "at least 2.1" where there is only a bound."""
    value, low, high = (float(x) / unit for x in (estimate.value, estimate.low, estimate.high))
    if isinf(value):
        return f"at least {number(low)}{symbol}"
    if isinf(high):
        limits = f"at least {number(low)}" if low > 0 else "not bounded"
    else:
        limits = f"{number(low)} to {number(high)}"
    return f"{number(value)}{symbol} ({limits})"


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
    return wrapped(text, f"  {label:<{_LABEL_WIDTH}}")


def noise_text(estimate: EstimateView, result: InferenceView) -> str:
    length, symbol = handy_unit(sqrt(float(result.statistics.period_variances[0])))
    return with_interval(estimate, length**2, f" {symbol}² per cycle")


def _time_text(estimate: EstimateView) -> str:
    length, symbol = handy_unit(max(abs(float(estimate.low)), abs(float(estimate.high))))
    return with_interval(estimate, length, f" {symbol}")


def _coupling_meaning(coupling: EstimateView, period: float) -> str:
    if isinf(coupling.value):
        return "A lag is gone within a cycle, faster than spike times can show."
    if coupling.value == 0:
        return "A lag does not shrink."
    cycles = log(2) / coupling.value
    return f"A lag halves in {number(cycles, 2)} cycles ({duration(cycles * period)})."


def estimates_title(result: InferenceView) -> str:
    return f"{METHOD_NAMES[result.method]}, with {100 * result.confidence_level:g}% intervals"


def estimate_rows(result: InferenceView) -> list[tuple[str, str, str]]:
    """Each number's name, its value, and what it means."""
    cycles, period = result.cycles, float(result.cycles.period)
    wander = sqrt(float(result.noise.value))
    shift = (
        f"Each cycle shifts the common rhythm at random by {duration(wander)} (SD), "
        f"{number(100 * wander / period, 2)}% of a period."
    )
    coupling = with_interval(result.coupling, symbol=" per cycle")
    rows = [
        ("Coupling", coupling, _coupling_meaning(result.coupling, period)),
        ("Noise", noise_text(result.noise, result), shift),
    ]
    if result.delay is not None and cycles.n_trains == 2:
        first, second = (listing([name]) for name in cycles.names)
        meaning = f"The mean time of unit {first} less that of unit {second}."
        rows.append(("Delay", _time_text(result.delay), meaning))
    if result.jitter is not None:
        rows.append(("Jitter", _time_text(result.jitter), "The SD of the timing error."))
    if isfinite(zeta := float(result.statistics.lag_sd)):
        rows.append(("Lag SD", duration(zeta), "The synchrony that results from these."))
    return rows


def _estimates(result: InferenceView) -> list[str]:
    lines = [f"{estimates_title(result)}:"]
    for place, (label, value, meaning) in enumerate(estimate_rows(result)):
        if place < 2:
            lines += [labelled(label, value), labelled("", meaning)]
        else:
            lines.append(labelled(label, f"{value}, {meaning[0].lower()}{meaning[1:-1]}"))
    return lines


def as_html(result: ResultView, rows: Callable[[Any], Sequence[Sequence[str]]]) -> str:
    """A small table for notebooks. The classes keep dollars in names from becoming formulas."""
    lines = [[check.name.capitalize(), check.message] for check in result.objections]
    lines += [] if result.verdict == "unsupported" else list(map(list, rows(result)))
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
            text += f"noise {noise_text(answer.noise, result)}"
        lines.append(labelled(METHOD_NAMES[method], text))
    return lines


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
