"""Do the pulls and the noises hold throughout?"""

from itertools import pairwise

import numpy as np

from neo_oscinfer._support.text import fine_unit, number
from neo_oscinfer.alignment.lengths import ENOUGH_INFORMATION, information
from neo_oscinfer.checks.evidence import Evidence, Finding, gravest, untested
from neo_oscinfer.checks.rivals import scaled, under, weighed
from neo_oscinfer.statespace.levels import RARE_DEVIANCE, chi_square_limit
from neo_oscinfer.wirings.drifting.curves import disagreement
from neo_oscinfer.wirings.fitted import NOISES, Rival
from neo_oscinfer.wirings.reach import PULLS, Values

_PARTS = {4: "quarters", 2: "halves"}  # the first of these whose parts are long enough
_LONG_PART, _SHORTEST_PART = 50, 12  # cycles; in between, many cells must make up for them
_WORTH_A_LOOK = 0.7  # of the limit
_TOO_SHORT = "There are too few cycles to compare parts of the recording."
_FOLLOW = "Follow the change with infer_over_time, or analyse each part with t_start and t_stop."


def _reset_lags(evidence: Evidence, fresh: Rival) -> Finding | None:
    """The fit takes each trial to start with an ordinary lag, which a stimulus may spoil."""
    if -fresh.deviance < RARE_DEVIANCE or fresh.fit["coupling"] > fresh.against["coupling"]:
        return None
    seen = (
        "The stretches start with smaller lags than they go on with, as when a stimulus resets "
        "the cells, and that feigns a pull."
    )
    remedy = "Start each epoch later, once the lag has settled."
    return weighed(evidence, -fresh.deviance, seen, [under(evidence, fresh)], remedy)


def _spans(evidence: Evidence) -> list[tuple[int, int]]:
    """The cycles of each part; none if even halves are too short."""
    grid = evidence.fitted.grid
    for n_parts in _PARTS:
        edges = np.linspace(0, grid.n_cycles, n_parts + 1).astype(int).tolist()
        has_many_cells = information(grid.part(0, edges[1])) >= ENOUGH_INFORMATION / 2
        if edges[1] >= (_SHORTEST_PART if has_many_cells else _LONG_PART):
            return list(pairwise(edges))
    return []


def _parts(evidence: Evidence, spans: list[tuple[int, int]], *, is_glance: bool) -> list[Rival]:
    """Each with parameters of its own."""
    parts = (evidence.fitted.part(*span, is_glance=is_glance) for span in spans)
    return [part for part in parts if part]


def _as_rivals(evidence: Evidence, part: Rival) -> list[Values]:
    """The answers, if all of the recording were like this part."""
    fitted = evidence.fitted
    rivals: list[Values] = []
    for name in NOISES:
        if part.against.values.get(name):
            rivals.append({"noise": scaled(evidence, "noise", part.fit[name], part.against[name])})
    if fitted.shows_pull:  # rates that may all be zero differ by any factor
        # A part hardly tells one pull from another, so they are changed together.
        rates = fitted.rate_in(part.fit), fitted.rate_in(part.against)
        pulls = evidence.estimates.keys() & PULLS
        rivals.append({name: scaled(evidence, name, *rates) for name in sorted(pulls)})
    return rivals


def _of_parts(evidence: Evidence) -> Finding:
    spans = _spans(evidence)
    if not (parts := _parts(evidence, spans, is_glance=True)):
        return untested(_TOO_SHORT)
    fitted, figure = evidence.fitted, -sum(part.deviance for part in parts)
    limit = chi_square_limit((len(spans) - 1) * fitted.part_freedom)
    if figure > _WORTH_A_LOOK * limit:
        parts = _parts(evidence, spans, is_glance=False)
        figure = -sum(part.deviance for part in parts)
    if figure > limit:  # heavy tails make variances differ more by chance
        figure /= fitted.tail_factor**2
    if figure < limit:
        return Finding("passed", figure, f"The {_PARTS[len(spans)]} of the recording agree.")
    length, symbol = fine_unit(evidence.grid.period)
    rates = ", ".join(number(fitted.rate_in(part.fit), 2) for part in parts)
    noises = ", ".join(number(part.fit["noise"] / length**2, 2) for part in parts)
    seen = (
        f"The oscillators change during the recording: in its {_PARTS[len(spans)]} a lag dies away "
        f"at the rates {rates}, and the noises are {noises} {symbol}². The result is an average "
        "that leans to the noisier and less coupled times, and you may want one of the others."
    )
    rivals = [rival for part in parts for rival in _as_rivals(evidence, part)]
    return weighed(evidence, figure, seen, rivals, _FOLLOW)


def stationarity(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by giving each part its own parameters."""
    fresh = evidence.fitted.with_fresh_starts
    return gravest(fresh and _reset_lags(evidence, fresh), _of_parts(evidence))


def of_curves(evidence: Evidence) -> Finding:
    """The figure is χ² for the differences between the quarters' curves."""
    parts = evidence.curves.parts(max(_PARTS), _LONG_PART)
    if not parts:
        return untested(_TOO_SHORT)
    figure, freedom = disagreement([part.first_harmonics for part in parts])
    if figure < chi_square_limit(freedom):
        return Finding("passed", figure, "The quarters of the recording agree.")
    strengths = [part.strength.value for part in parts]
    seen = (
        "The pull changes during the recording, in its strength or in the lag that it favours. In "
        f"its quarters the strengths are {', '.join(number(x, 2) for x in strengths)}."
    )
    return weighed(evidence, figure, seen, [{"strength": x} for x in strengths], _FOLLOW)
