"""Does the fitted model leave anything unexplained that matters?"""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.checks.evidence import UNEVEN_LAGS, Evidence, Finding
from neo_oscinfer.checks.lag_shape import Bend
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import mean_square, pairs_apart

_N_LAGS = 10
# χ² with 10 degrees of freedom exceeds this once in 1,000.
_RARE_CHI_SQUARE = 29.6
# Correlation left in the innovations: a hundredth of their variance, and half of it.
_DOUBTFUL_CORRELATION, _FATAL_CORRELATION = 0.1, 0.5**0.5


def _leftover_correlation(grid: Grid, errors: Floats) -> tuple[float, bool]:
    """The root sum of squares of the innovations' autocorrelations, and if it is beyond chance."""
    chi_square = excess = 0.0
    variance = mean_square(grid, errors) or np.nan
    for order in range(1, _N_LAGS + 1):
        count, product, _ = pairs_apart(grid, errors, order)
        if count:
            square = np.nan_to_num(product / variance) ** 2
            chi_square, excess = chi_square + count * square, excess + square - 1 / count
    return float(np.sqrt(max(excess, 0))), chi_square > _RARE_CHI_SQUARE


def _bent(bend: Bend) -> str:
    strength, side = ("more", "above") if bend.stiffens else ("less", "below")
    share = bend.size if bend.stiffens else bend.size / (1 + bend.size)
    amount = (
        f"{share:.0%} or more"
        if bend.is_least
        else "perhaps 10 to 30%"
        if bend.stiffens
        else f"perhaps {share:.0%}"
    )
    return (
        f"The pull is not linear: large lags are pulled back {strength} strongly than small ones. "
        f"The coupling is the mean pull over the lags that occurred, and lies {side} the pull on "
        f"small lags, by {amount}. Compare it only between recordings with a similar lag SD."
    )


def judge_errors(grid: Grid, errors: Floats, evidence: Evidence, *, alike: bool = False) -> Finding:
    """Judge a fit by its prediction errors. With `alike`, it took all trains to be so."""
    figure, significant = _leftover_correlation(grid, errors)
    if significant and figure > _DOUBTFUL_CORRELATION:
        return Finding(
            "warning" if figure < _FATAL_CORRELATION else "failed",
            figure,
            "The model leaves a pattern in the spike times (the correlations of its prediction "
            f"errors come to {figure:.2f} together). Something else acts on the rhythm, such as "
            "breathing, a stimulus or adaptation, and may move the coupling either way. Look at "
            "the periods over time.",
        )
    (first, second), unevenness = evidence.loosest_pair
    if alike and unevenness > UNEVEN_LAGS:
        return Finding(
            "warning",
            figure,
            f"The trains are not all coupled alike: the lag between {evidence.unit(first)} and "
            f"{evidence.unit(second)} has {unevenness**0.5:.1f} times the SD of a tight "
            "pair's. The coupling leans to the weakest link. Use infer_network for each pull, or "
            "infer_tissue if you know where the cells lie.",
        )
    if bend := evidence.bend:
        return Finding("passed" if bend.is_slight else "warning", figure, _bent(bend))
    return Finding("passed", figure, "The model leaves no pattern that matters in the spike times.")


def fit(evidence: Evidence) -> Finding:
    """The figure is the correlation left in the innovations."""
    # The filter takes the trains in turn, so they get an order that is not the user's.
    grid = evidence.sample.trains(np.argsort(evidence.grid.delays))
    finding = judge_errors(grid, evidence.fit.innovations(grid), evidence, alike=True)
    if evidence.fit.converged or finding.status == "failed":
        return finding
    stalled = (
        "The search for the best fit did not converge, so the numbers and their intervals may be "
        "off either way."
    )
    if finding.status == "warning":
        return finding._replace(message=f"{finding.message} {stalled}")
    return Finding(
        "warning",
        finding.figure,
        f"{stalled} That is most often because the model does not suit the data. Look at the "
        f"periods over time{evidence.or_pass_jitter}.",
    )
