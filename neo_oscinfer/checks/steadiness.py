"""Do the parameters hold throughout, and is every cycle like the next?"""

from itertools import pairwise

import numpy as np

from neo_oscinfer._support.text import number
from neo_oscinfer.checks.evidence import RARE_DEVIANCE, RARE_Z, Evidence, Finding, untested
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import autocorrelation, pairs_apart
from neo_oscinfer.fitting.fit import Fit
from neo_oscinfer.fitting.standard import can_fit

_N_PARTS, _MIN_PART = 4, 50
# χ² with 9 degrees of freedom, three for each further part, exceeds this once in 1,000.
_CHANGE_DEVIANCE = 27.9
_COMPARED, _SLOW = ("memory", "noise", "lag_noise"), ("drift", "trend")
_TOLERANCE = 0.05  # of each part's deviance, which is small beside the threshold
_CHANGE_FACTOR = 1.5
_MANY_STRETCHES, _RESET_FACTOR = 5, 1.1
_MIN_ALTERNATION = 0.05


def _own_optimum(part: Grid, fit: Fit) -> tuple[Fit, float]:
    """A part's own coupling and noise, and the deviance that they gain over the whole's."""
    shared = {name: value for name, value in fit.values.items() if name not in _SLOW}
    common = fit.refit(fit.model.holding(**shared), on=part, tolerance=_TOLERANCE)
    others = {name: value for name, value in shared.items() if name not in _COMPARED}
    own = common.refit(fit.model.holding(**others), tolerance=_TOLERANCE)
    return own, common.deviance - own.deviance


def _reset_lags(evidence: Evidence) -> Finding | None:
    """The fit takes each stretch to start with an ordinary lag, which a stimulus may spoil."""
    grid, fit = evidence.grid, evidence.fit
    if grid.n_trains == 1 or len(grid.stretches) < _MANY_STRETCHES:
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
    figure = sum(gain for _, gain in optima)
    series = {
        n: np.array([own[n] for own, _ in optima]) for n in ("coupling", "noise", "lag_noise")
    }
    changed = [name for name, x in series.items() if len(x) and x.max() > _CHANGE_FACTOR * x.min()]
    if figure < _CHANGE_DEVIANCE or not changed:
        return Finding("passed", figure, "The quarters of the recording agree.")
    couplings = ", ".join(number(value, 2) for value in series["coupling"])
    noises = ", ".join(number(value, 2) for value in series["noise"])
    return Finding(
        "warning",
        figure,
        f"The oscillators change during the recording: its quarters give the couplings "
        f"{couplings} and the noises {noises} s². The result is an average that leans to the "
        "noisier and less coupled times. Follow the change with infer_over_time.",
    )


def _period_alternation(grid: Grid) -> tuple[float, int]:
    """How far periods three apart differ more than those two and four apart, and their number.

    Coupling, jitter and drift all leave this at or below zero.
    """
    first, second, third, fourth = (
        pairs_apart(grid, grid.periods, order).change for order in range(1, 5)
    )
    count = np.count_nonzero(~np.isnan(grid.changes(grid.periods, 4)).all(axis=0))
    return (third - (second + fourth) / 2) / first, int(count)


def alternation(evidence: Evidence) -> Finding:
    grid = evidence.grid
    index, count = _period_alternation(grid)
    # Each kind: its index, and the index's standard error where nothing alternates.
    kinds = {"periods": (np.nan_to_num(index), 1.4 / np.sqrt(max(count, 1)))}
    if grid.n_trains > 1:
        overshoot = -np.nan_to_num(autocorrelation(grid, grid.deviations, 1))
        pairs = ~np.isnan(grid.deviations * grid.earlier(grid.deviations, 1)).all(axis=0)
        kinds = {"lags": (overshoot, 1 / np.sqrt(max(int(pairs.sum()), 1))), **kinds}
    for kind, (figure, error) in kinds.items():
        if figure > max(RARE_Z * error, _MIN_ALTERNATION):
            # The likelihood of several trains reads the coupling mainly from the lags.
            spared = kind == "periods" and grid.n_trains > 1 and evidence.method == "likelihood"
            return Finding(
                "warning" if spared else "failed",
                figure,
                f"The {kind} alternate from one cycle to the next (alternans). The model has no "
                "place for that, and takes it for timing error or strong coupling, so the coupling "
                "may be off either way. Choose a time without it, with t_start and t_stop.",
            )
    return Finding("passed", max(figure for figure, _ in kinds.values()), "Nothing alternates.")
