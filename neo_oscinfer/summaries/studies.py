"""A `Comparison` and a `Network` in plain words."""

from math import isfinite, isinf

import numpy as np

from neo_oscinfer._support.text import counted, handy_unit, listing, number
from neo_oscinfer.summaries.claims import is_driven
from neo_oscinfer.summaries.estimates import DRIVEN_MEANING
from neo_oscinfer.summaries.inference import (
    data_lines,
    joined,
    labelled,
    opening_lines,
    passed_over_lines,
    untested_lines,
    wrapped,
)
from neo_oscinfer.summaries.intervals import (
    ends_of,
    ratio_ends,
    ratio_text,
    time_text,
    with_interval,
)
from neo_oscinfer.summaries.views import ComparisonView, EstimateView, NetworkView

_SAME_PERIOD = 0.02
_MOST_LINKS = 40
OSCILLATORS_TITLE = "Each unit's own noise per cycle, and the SD of its timing error"


def _change(name: str, ratio: EstimateView) -> str:
    value = ratio_ends(ratio)[0]
    if isinf(value):
        return f"the {name} rose to at least {number(ratio.low, 2)} times its value"
    if value == 0:
        return f"the {name} fell to at most {number(ratio.high, 2)} times its value"
    way = "rose" if ratio.value > 1 else "fell"
    return f"the {name} {way} to {number(ratio.value, 2)} times its value"


def conclusion_of(result: ComparisonView) -> str:
    ratios = {"coupling": result.coupling_ratio, "noise": result.noise_ratio}
    if result.cause == "unknown":
        return "These data cannot tell what changed."
    if result.cause == "both":
        return f"Both changed: {' and '.join(_change(*item) for item in ratios.items())}."
    if result.cause in ratios:
        other = "noise" if result.cause == "coupling" else "coupling"
        change = _change(result.cause, ratios[result.cause])
        return f"{change.capitalize()}, and no change in the {other} is shown."
    sentence = "No change is shown, in the coupling or in the noise."
    if close := [name for name, ratio in ratios.items() if not ratio.low <= 1 <= ratio.high]:
        sentence += (
            f" The interval of the {' and of the '.join(close)} just leaves out 1, but by too "
            "little when two quantities are tested."
        )
    return sentence


def ratios_title(result: ComparisonView) -> str:
    return f"After / before, with {100 * result.confidence_level:g}% intervals"


def ratio_rows(result: ComparisonView) -> list[tuple[str, str]]:
    """The ratios per unit time are shown only where they differ from those per cycle."""
    rows = [
        ("Coupling", f"{ratio_text(result.coupling_ratio)} per cycle"),
        ("Noise", f"{ratio_text(result.noise_ratio)} per cycle"),
        ("Period", number(result.period_ratio)),
    ]
    if abs(result.period_ratio - 1) > _SAME_PERIOD:
        rows.append(("Coupling", f"{ratio_text(result.coupling_per_time_ratio)} per unit time"))
        rows.append(("Noise", f"{ratio_text(result.noise_per_time_ratio)} per unit time"))
    return rows


def summarise_comparison(result: ComparisonView) -> str:
    if result.verdict == "unsupported":
        return joined(opening_lines(result), passed_over_lines(result))
    ratios = [f"{ratios_title(result)}:"]
    ratios += [labelled(*row) for row in ratio_rows(result)]
    counts = [c.message for c in result.checks[:2] if c.status == "passed"]
    counts = [wrapped(" ".join(counts), "")] * result.provenance["options"]["groups"]
    conclusion = [wrapped(result.conclusion, "")]
    ratios += [wrapped(DRIVEN_MEANING, "")] * is_driven(result.provenance)
    return joined(opening_lines(result), conclusion, ratios, counts, passed_over_lines(result))


def network_conclusion(result: NetworkView) -> str:
    if result.wander is None:
        return _who_leads(result)
    return (
        f"{_who_leads(result)} The fit allows for a wander of {time_text(result.wander)}, the SD "
        "of the slow changes in a cell's own period."
    )


def _who_leads(result: NetworkView) -> str:
    names = [listing([name]) for name in result.cycles.names]
    if result.share is None:
        pairs = len(names) * (len(names) - 1)
        return (
            f"{counted(int(result.links.sum()), 'pull')} of {pairs} are shown. Of those that do "
            f"not exist, at most {100 * (1 - result.confidence_level):g}% are shown by chance."
        )
    share = f"The share of unit {names[0]} in the coupling is {with_interval(result.share)}."
    if result.leader is None:
        return f"Neither unit is shown to lead. {share}"
    return f"Unit {listing([result.leader])} leads: the other adjusts to it more. {share}"


def pulls_title(result: NetworkView) -> str:
    return f"Pulls per cycle, with {100 * result.confidence_level:g}% intervals"


def pull_rows(result: NetworkView) -> list[tuple[str, str]]:
    """The drive's; then both pulls of a pair, or those shown among more, the strongest first."""
    names = [listing([name]) for name in result.cycles.names]
    shown = np.argwhere(result.links if len(names) > 2 else 1 - np.eye(2)).tolist()
    shown.sort(key=lambda pair: -result.coupling.value[tuple(pair)])
    rows = [(f"{names[j]} on {names[i]}", with_interval(result.coupling[i, j])) for i, j in shown]
    if (pulls := result.drive_pull) is None:
        return rows
    return [(f"Drive on {name}", with_interval(pulls[n])) for n, name in enumerate(names)] + rows


def oscillator_rows(result: NetworkView) -> list[tuple[str, str]]:
    ends = [x for n in range(result.cycles.n_trains) for x in ends_of(result.noise[n], 1.0)]
    largest = min(max(filter(isfinite, ends), default=0), float(result.cycles.period) ** 2)
    length, symbol = handy_unit(largest**0.5)
    return [
        (
            listing([name]),
            f"noise {with_interval(result.noise[n], length**2, f' {symbol}²')}, "
            f"jitter {with_interval(result.jitter[n], length, f' {symbol}')}",
        )
        for n, name in enumerate(result.cycles.names)
    ]


def summarise_network(result: NetworkView) -> str:
    if result.verdict == "unsupported":
        return joined(opening_lines(result), data_lines(result.cycles), passed_over_lines(result))
    rows = pull_rows(result)
    most = _MOST_LINKS + result.cycles.n_trains * (result.drive_pull is not None)
    pulls = [f"{pulls_title(result)}:"]
    pulls += [labelled(f"{label} ", text) for label, text in rows[:most]]
    pulls += [f"  and {len(rows) - most} weaker ones"] * (len(rows) > most)
    own = [f"{OSCILLATORS_TITLE}:"]
    own += [labelled(f"{label} ", text) for label, text in oscillator_rows(result)]
    return joined(
        opening_lines(result),
        [wrapped(network_conclusion(result), "")],
        pulls,
        own,
        untested_lines(result),
        data_lines(result.cycles),
        passed_over_lines(result),
    )
