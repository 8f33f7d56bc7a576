"""Do long and short cycles take turns, beyond what an overshooting correction explains?"""

import numpy as np

from neo_oscinfer._support.text import number
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import pairs_apart
from neo_oscinfer.statespace.levels import RARE_Z

_MIN_ALTERNATION = 0.05
# A swing that keeps more than this from cycle to cycle goes on by itself, and corrects nothing.
_LASTING_SWING = -0.9


def _period_alternation(grid: Grid) -> tuple[float, int]:
    """How far periods three apart differ more than those two and four apart, and their number.

    Coupling, jitter and drift all leave this at or below zero.
    """
    first, second, third, fourth = (
        pairs_apart(grid, grid.periods, order).change for order in range(1, 5)
    )
    count = np.count_nonzero(~np.isnan(grid.changes(grid.periods, 4)).all(axis=0))
    return (third - (second + fourth) / 2) / first, int(count)


def _alternans(kind: str, figure: float, how: str = "", *, is_fatal: bool = True) -> Finding:
    return Finding(
        "failed" if is_fatal else "warning",
        figure,
        f"The {kind} alternate from one cycle to the next (alternans). The model has no "
        "place for that, and takes it for timing error or strong coupling, so the coupling "
        f"may be off either way. Choose a time without it{how}.",
    )


def _overshoot(memory: float) -> Finding:
    """For a lag that changes its sign from one cycle to the next."""
    if memory < _LASTING_SWING:
        return _alternans("lags", -memory)
    return Finding(
        "passed",
        -memory,
        f"The cells overcorrect: they make up {number(1 - memory)} times a lag in one cycle, so it "
        "changes its sign as it dies away. The gain says so; the coupling is the rate of decay.",
    )


def _alternating_periods(evidence: Evidence, grid: Grid) -> Finding:
    index, count = _period_alternation(grid)
    figure = float(np.nan_to_num(index))
    if figure <= max(RARE_Z * 1.4 / np.sqrt(max(count, 1)), _MIN_ALTERNATION):
        return Finding("passed", figure, "Nothing alternates.")
    # The likelihood of several trains reads the coupling mainly from the lags.
    is_fatal = grid.n_trains == 1 or evidence.uses_formula
    finding = _alternans("periods", figure, evidence.with_a_span, is_fatal=is_fatal)
    if evidence.is_lone:
        remedy = "record the partner too."
        finding = finding.adding(f"A pair that overcorrects looks the same in one train; {remedy}")
    return finding


def alternation(evidence: Evidence) -> Finding:
    """The figure is the correlation that shows it."""
    grid, memory = evidence.fitted.grid, evidence.fitted.memory
    if memory >= 0 and evidence.is_driven:  # their periods may alternate as the drive's do
        return Finding("passed", -memory, "Nothing alternates.")
    if memory >= 0:
        return _alternating_periods(evidence, grid)
    overshoot = _overshoot(memory)
    if overshoot.status == "failed" or evidence.is_driven:
        return overshoot
    if evidence.uses_formula:
        remedy = f"Method {evidence.options.method} has no place for that. Use the likelihood."
        return Finding("failed", -memory, f"The cells overcorrect their lags. {remedy}")
    if "mean_swing" in evidence.fitted.fit.values:  # the fit check sees any alternation beyond that
        return overshoot
    # The overshoot makes each train's periods alternate, but not their mean's.
    mean = Grid(grid.times.mean(axis=0, keepdims=True), grid.stretches)
    of_mean = _alternating_periods(evidence, mean)
    return overshoot if of_mean.status == "passed" else of_mean
