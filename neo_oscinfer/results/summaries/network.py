"""A `Network` in plain words."""

import numpy as np

from neo_oscinfer._support.text import counted, fine_unit, listing
from neo_oscinfer.results.summaries.inference import (
    data_lines,
    joined,
    labelled,
    opening_lines,
    passed_over_lines,
    untested_lines,
    wrapped,
)
from neo_oscinfer.results.summaries.intervals import (
    time_text,
    with_interval,
)
from neo_oscinfer.results.summaries.views import NetworkView

_MOST_LINKS = 40
OSCILLATORS_TITLE = "Each unit's own noise per cycle, and the SD of its timing error"


def network_conclusion(result: NetworkView) -> str:
    if result.wander is None:
        return _who_leads(result)
    return (
        f"{_who_leads(result)} The fit allows for a wander of "
        f"{time_text(result.wander, result.cycles)}, the SD of the slow changes in a cell's own "
        "period."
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
    length, symbol = fine_unit(float(result.cycles.period))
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
    pulls += [labelled(label, text) for label, text in rows[:most]]
    pulls += [f"  and {len(rows) - most} weaker ones"] * (len(rows) > most)
    own = [f"{OSCILLATORS_TITLE}:"]
    own += [labelled(label, text) for label, text in oscillator_rows(result)]
    return joined(
        opening_lines(result),
        [wrapped(network_conclusion(result), "")],
        pulls,
        own,
        untested_lines(result),
        data_lines(result.cycles),
        passed_over_lines(result),
    )
