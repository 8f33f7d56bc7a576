"""Do the pulls and the noises hold throughout?"""

from itertools import pairwise

import numpy as np

from neo_oscinfer._support.text import fine_unit, number
from neo_oscinfer.alignment.lengths import ENOUGH_INFORMATION, information
from neo_oscinfer.checks.evidence import Evidence, Finding, untested
from neo_oscinfer.checks.formula import DOUBTFUL_BIAS
from neo_oscinfer.statespace.levels import RARE_DEVIANCE, chi_square_limit
from neo_oscinfer.wirings.fitted import NOISES, Rival

_N_PARTS = 4
_LONG_PART, _SHORTEST_PART = 50, 12  # cycles; in between, many cells must make up for them
_CHANGE_FACTOR = 1.5


def _reset_lags(fresh: Rival) -> Finding | None:
    """The fit takes each trial to start with an ordinary lag, which a stimulus may spoil."""
    within = fresh.estimates["coupling"]
    if -fresh.deviance < RARE_DEVIANCE or within > fresh.against["coupling"] / DOUBTFUL_BIAS:
        return None
    return Finding(
        "warning",
        -fresh.deviance,
        "The stretches start with smaller lags than they go on with, as when a stimulus resets "
        "the cells. That makes the coupling too high: the course of the lags alone gives "
        f"{number(within, 2)}. Start each epoch later, once the lag has settled.",
    )


def _parts(evidence: Evidence) -> list[Rival]:
    """Each quarter with parameters of its own; none if they are too short."""
    grid = evidence.fitted.grid
    edges = np.linspace(0, grid.n_cycles, _N_PARTS + 1).astype(int).tolist()
    has_many_cells = information(grid.part(0, edges[1])) >= ENOUGH_INFORMATION / 2
    if edges[1] < (_SHORTEST_PART if has_many_cells else _LONG_PART):
        return []
    return [part for span in pairwise(edges) if (part := evidence.fitted.part(*span))]


def stationarity(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by giving each quarter its own parameters."""
    fitted = evidence.fitted
    if fitted.with_fresh_starts and (finding := _reset_lags(fitted.with_fresh_starts)):
        return finding
    if not (parts := _parts(evidence)):
        return untested("There are too few cycles to compare parts of the recording.")
    figure = -sum(part.deviance for part in parts)
    limit = chi_square_limit((_N_PARTS - 1) * fitted.part_freedom)
    if figure > limit:  # heavy tails make variances differ more by chance
        figure /= fitted.tail_factor**2
    rates = [fitted.rate_in(part.fit) for part in parts]
    courses = [[part.fit[name] for part in parts] for name in NOISES if name in fitted.fit.values]
    # Rates that may all be zero differ by any factor.
    compared = [rates, *courses] if fitted.shows_pull else courses
    if figure < limit or not any(max(x) > _CHANGE_FACTOR * min(x) for x in compared):
        return Finding("passed", figure, "The quarters of the recording agree.")
    length, symbol = fine_unit(evidence.grid.period)
    listed_rates = ", ".join(number(rate, 2) for rate in rates)
    listed_noises = ", ".join(number(noise / length**2, 2) for noise in courses[0])
    return Finding(
        "warning",
        figure,
        f"The oscillators change during the recording: in its quarters a lag dies away at the "
        f"rates {listed_rates}, and the noises are {listed_noises} {symbol}². The result is an "
        "average that leans to the noisier and less coupled times. Follow the change with "
        "infer_over_time, or analyse each part with t_start and t_stop.",
    )
