"""Does the fitted model leave anything unexplained that matters?"""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.checks.evidence import RARE_Z, UNEVEN_LAGS, Evidence, Finding
from neo_oscinfer.checks.losses import loses_large_lags
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.data.moments import mean_square, pairs_apart

_N_LAGS = 10
# χ² with 10 degrees of freedom, and a normal on either side, exceed these once in 1,000.
_RARE_CHI_SQUARE, _RARE_T = 29.6, 3.3
# Correlation left in the innovations: a hundredth of their variance, and half of it.
_DOUBTFUL_CORRELATION, _FATAL_CORRELATION = 0.1, 0.5**0.5
_DOUBTFUL_FACTOR = 1.1
# FitzHugh–Nagumo lags this flat-topped go with a coupling about 10% above the small-lag value.
_DOUBTFUL_FLATNESS = 0.2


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


@np.errstate(invalid="ignore")
def _lags_in_sds(grid: Grid) -> tuple[Floats, Floats]:
    """Each train's deviations over their own SD, and those SDs. A pair has only one."""
    deviations = grid.lags[: 1 if grid.with_drive.n_trains == 2 else None]
    sds = np.sqrt([mean_square(grid, row) for row in deviations])
    return deviations / sds[:, None], sds


def _pull_at_small_lags(grid: Grid, coupling: float) -> tuple[float, bool]:
    """The pull on the smallest lags over the mean pull, and if it differs beyond chance.

    The next deviation is regressed on this one and its cube, within 4 SD.
    """
    deviations = _lags_in_sds(grid)[0]
    before = grid.earlier(deviations, 1)
    usable = (np.abs(before) < 4) & ~np.isnan(deviations)
    if np.count_nonzero(usable) < 100 or not 0 < coupling < np.inf:
        return 1.0, False
    x, y = before[usable], deviations[usable]
    squares = x * x
    kurtosis = np.mean(squares * squares) / squares.mean()
    cubic = x * (squares - kurtosis)  # uncorrelated with x
    if (size := np.sum(cubic * cubic)) < 1e-3 * len(x):  # lags on a few steps only
        return 1.0, False
    slope, bend = np.mean(x * y) / squares.mean(), np.sum(cubic * y) / size
    error = np.sqrt(np.sum((cubic * (y - slope * x - bend * cubic)) ** 2)) / size
    if slope <= 0:
        return 1.0, False
    left = max((slope - kurtosis * bend) / slope, 0.01)
    return max(1 - float(np.log(left)) / coupling, 0.01), abs(bend) > _RARE_T * error


def _has_flat_top(evidence: Evidence) -> bool:
    """Whether large lags are rarer than for a Gaussian, as when they are pulled back harder.

    This shows a stiffening pull even where fresh noise within the cycle hides it from the
    regression. The flatness is −excess kurtosis, read from the mean cosine to spare the tails.
    """
    grid, values = evidence.grid, evidence.fit.values
    rho = max(abs(values.get(name, 0)) for name in ("memory", "drive_memory", "wander_memory"))
    deviations, sds = _lags_in_sds(grid)
    if not sds.min() > evidence.alignment.resolution:  # rounding has a shape of its own
        return False
    flatness = 1.5 * (1 - np.e**2 * mean_of_finite(np.cos(2 * deviations)))
    count = np.count_nonzero(~np.isnan(deviations)) * (1 - rho**4) / (1 + rho**4)
    return bool(flatness > max(_DOUBTFUL_FLATNESS, RARE_Z * 6.5 / np.sqrt(count)))


def _nonlinearity(evidence: Evidence) -> str | None:
    # Lags that were lost, or that scatter about several delays, have a shape of their own.
    if evidence.fit.values.get("trial_delay") or loses_large_lags(evidence.grid):
        return None
    rate = evidence.fit["drive_pull" if evidence.is_driven else "coupling"]
    factor, significant = _pull_at_small_lags(evidence.grid, rate)
    if significant and max(factor, 1 / factor) > _DOUBTFUL_FACTOR:
        stiffens, size = factor < 1, f"{max(factor, 1 / factor) - 1:.0%} or more"
    elif _has_flat_top(evidence):
        stiffens, size = True, "perhaps 10 to 30%"
    else:
        return None
    return (
        f"The pull is not linear: large lags are pulled back {'more' if stiffens else 'less'} "
        "strongly than small ones. The coupling is the mean pull over the lags that occurred, "
        f"and lies {'above' if stiffens else 'below'} the pull on small lags, by {size}. Compare "
        "it only between recordings with a similar lag SD."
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
    _, (first, second), unevenness = evidence.extreme_pairs
    if alike and unevenness > UNEVEN_LAGS:
        return Finding(
            "warning",
            figure,
            f"The trains are not all coupled alike: the lag between {evidence.unit(first)} and "
            f"{evidence.unit(second)} has {unevenness**0.5:.1f} times the SD of the tightest "
            "pair's. The coupling leans to the weakest link. Use infer_network for each pull.",
        )
    if evidence.grid.with_drive.n_trains > 1 and (message := _nonlinearity(evidence)):
        return Finding("warning", figure, message)
    return Finding("passed", figure, "The model leaves no pattern that matters in the spike times.")


def fit(evidence: Evidence) -> Finding:
    """The figure is the correlation left in the innovations."""
    # The filter takes the trains in turn, so they get an order that is not the user's.
    grid = evidence.sample.trains(np.argsort(evidence.grid.delays))
    finding = judge_errors(grid, evidence.fit.innovations(grid), evidence, alike=True)
    if evidence.fit.converged or finding.status == "failed":
        return finding
    return Finding(
        "warning",
        finding.figure,
        "The search for the best fit did not converge, so the numbers and their intervals may be "
        "off either way. That is most often because the model does not suit the data. Look at the "
        "periods over time, and pass jitter if you know it.",
    )
