"""Do the parameters hold throughout?"""

from itertools import pairwise

import numpy as np

from neo_oscinfer._support.text import fine_unit, number
from neo_oscinfer.checks.evidence import RARE_DEVIANCE, Evidence, Finding, untested
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.wirings.all_to_all.standard import can_fit

_N_PARTS, _MIN_PART = 4, 50
# χ² with 9 degrees of freedom, three for each further part, exceeds this once in 1,000.
_CHANGE_DEVIANCE = 27.9
_COMPARED, _SLOW = ("memory", "drive_memory", "noise", "lag_noise"), ("drift", "trend")
_TOLERANCE = 0.05  # of each part's deviance, which is small beside the threshold
_CHANGE_FACTOR = 1.5
_MANY_STRETCHES, _RESET_FACTOR = 5, 1.1


def _own_optimum(part: Grid, fit: Fit) -> tuple[Fit, float]:
    """A part's own coupling and noise, and the deviance that they gain over the whole's."""
    shared = {name: value for name, value in fit.values.items() if name not in _SLOW}
    common = fit.refit(fit.model.holding(**shared), on=part, tolerance=_TOLERANCE)
    others = {name: value for name, value in shared.items() if name not in _COMPARED}
    own = common.refit(fit.model.holding(**others), tolerance=_TOLERANCE)
    return own, common.deviance - own.deviance


def _reset_lags(evidence: Evidence) -> Finding | None:
    """The fit takes each stretch to start with an ordinary lag, which a stimulus may spoil."""
    # Beside delays of their own, the trials' first lags could not be told from a slow decay.
    grid, fit = evidence.grid, evidence.terms.standard
    if grid.n_trains == 1 or evidence.is_driven or grid.n_trials < _MANY_STRETCHES:
        return None
    fresh = fit.refit(fresh_lags=True)
    figure, within = fresh.deviance_of(fit.model.holding(memory=fit["memory"])), fresh["coupling"]
    if figure < RARE_DEVIANCE or within > fit["coupling"] / _RESET_FACTOR:
        return None
    return Finding(
        "warning",
        figure,
        "The stretches start with smaller lags than they go on with, as when a stimulus resets "
        "the cells. That makes the coupling too high: the course of the lags alone gives "
        f"{number(within, 2)}. Start each epoch later, once the lag has settled.",
    )


def stationarity(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by giving each quarter its own parameters."""
    if finding := _reset_lags(evidence):
        return finding
    grid, fit = evidence.grid, evidence.fit
    edges = np.linspace(0, grid.n_cycles, _N_PARTS + 1).astype(int)
    parts = [grid.part(start, stop) for start, stop in pairwise(edges)]
    if edges[1] < _MIN_PART:
        return untested("There are too few cycles to compare parts of the recording.")
    optima = [_own_optimum(part, fit) for part in parts if can_fit(part)]
    figure, rate = (
        sum(gain for _, gain in optima),
        "drive_pull" if evidence.is_driven else "coupling",
    )
    if figure > _CHANGE_DEVIANCE:  # heavy tails make variances differ more by chance
        figure /= evidence.tail_factor**2
    names = [rate, *(name for name in ("noise", "lag_noise") if name in fit.values)]
    series = {name: np.array([own[name] for own, _ in optima]) for name in names}
    changed = [name for name, x in series.items() if len(x) and x.max() > _CHANGE_FACTOR * x.min()]
    if figure < _CHANGE_DEVIANCE or not changed:
        return Finding("passed", figure, "The quarters of the recording agree.")
    couplings = ", ".join(number(value, 2) for value in series[rate])
    length, symbol = fine_unit(grid.period)
    noises = ", ".join(number(value / length**2, 2) for value in series["noise"])
    return Finding(
        "warning",
        figure,
        f"The oscillators change during the recording: its quarters give the "
        f"{'pulls' if evidence.is_driven else 'couplings'} {couplings} and the noises {noises} "
        f"{symbol}². The result is an average that leans to the noisier and less coupled times. "
        "Follow the change with infer_over_time.",
    )
