"""What the shape of the lags tells: a pull that is not linear, or spikes lost at large lags."""

from dataclasses import replace

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.data.moments import mean_square
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.wirings.fitted import Bend

_RARE_T = 3.3  # a normal on either side exceeds this once in 1,000
_LIKELY_Z = 2.6  # one-sided, once in 200
_SLIGHT = 0.1  # a smaller bend is not named
# A flat top goes with a bias of 10 to 30% in conductance-based and FitzHugh–Nagumo pairs, however
# flat it is. A peak goes with this much for each unit of kurtosis in integrate-and-fire pairs.
_BIAS_OF_A_FLAT_TOP, _LEAST_FLATNESS, _BIAS_PER_KURTOSIS = 0.2, 0.2, 0.4
_MOMENT_ERROR = 0.65  # of a kurtosis by the fourth moment, where that is low, beside Geary's
_SHARPNESSES = np.array([0.5, 1.5])  # of the curves that a density's slope is made of
_MANY_CUTS = 0.002  # a cycle
_SETTLING = 6  # cycles after a cut, in which the lags may still be large
# For a Gaussian, the mean of |x| over the SD; its standard error from one value; and its change
# for each unit of excess kurtosis.
_GEARY, _GEARY_ERROR, _GEARY_SLOPE = (2 / np.pi) ** 0.5, 0.21, -1 / 30

# Fewer losses than this, as a share of the spikes, move the coupling by a few percent at most.
_HARMLESS_SHARE, _LEAST_LOSSES = 0.005, 8
_LARGEST_LAGS = 0.99  # a quantile
_RARE_LOSSES = 3.5  # for either of two statistics, about once in 1,000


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


def _kicked_share(grid: Grid) -> float:
    """The share of a kick that a cycle takes out, over the share of a lag that came by itself.

    The answer to a kick is the covariance with the slope of the lags' log density, which for a
    Gaussian is the lag itself. That slope is fitted by a few curves, as in score matching.
    """
    after = _lags_in_sds(grid)[0]
    before = grid.earlier(after, 1)
    usable = ~np.isnan(before + after)
    x, y = before[usable], after[usable]
    bent = np.tanh(np.multiply.outer(_SHARPNESSES, x))
    curves = np.vstack([x, bent])
    slopes = np.append(1, _SHARPNESSES * np.mean(1 - bent**2, axis=1))
    score = np.linalg.lstsq(curves @ curves.T / len(x), slopes)[0] @ curves
    return float((1 - abs(np.mean(y * score))) / (1 - abs(np.mean(y * x) / np.mean(x * x))))


def _peakedness(values: Floats, memory: float = 0.0) -> tuple[float, float]:
    """The excess kurtosis and its standard error, by Geary's ratio, which spares the tails."""
    known = values[np.isfinite(values)]
    if len(known) < 100 or not known.std():
        return 0.0, np.inf
    ratio = np.abs(known - known.mean()).mean() / known.std()
    count = len(known) * (1 - memory**4) / (1 + memory**4)
    return float((ratio - _GEARY) / _GEARY_SLOPE), _GEARY_ERROR / -_GEARY_SLOPE / np.sqrt(count)


def _has_flat_top(lags: Floats, error: float) -> bool:
    """The flatness is −excess kurtosis. The fourth moment shows it soonest, unless a few
    excursions hide it there; the mean cosine spares the tails."""
    by_moment = 3 - mean_of_finite(np.square(np.minimum(lags * lags, 16)))
    by_cosine = 1.5 * (1 - np.e**2 * mean_of_finite(np.cos(2 * lags)))
    limits = np.maximum([_LIKELY_Z * _MOMENT_ERROR * error, _RARE_T * error], _LEAST_FLATNESS)
    return bool(np.greater([by_moment, by_cosine], limits).any())


def _bias_by_shape(fit: Fit) -> float:
    """A stiffening pull makes large lags rarer than a Gaussian's, and a saturating one commoner.

    That shows even where fresh noise within the cycle hides the pull's shape from the regression.
    """
    grid, values = fit.grid, fit.values
    lags = _lags_in_sds(grid)[0]
    is_settled = np.convolve(grid.follows_cut, np.ones(_SETTLING))[: grid.n_cycles] == 0
    memory = max(abs(values.get(name, 0)) for name in ("memory", "drive_memory", "wander_memory"))
    kurtosis, error = _peakedness(lags[:, is_settled], memory)
    if _has_flat_top(lags, error):
        return _BIAS_OF_A_FLAT_TOP
    # Heavy-tailed noise makes large lags common too, but it also breaks the rhythm now and then,
    # or shows in the common rhythm.
    if np.count_nonzero(grid.follows_cut) > _MANY_CUTS * grid.n_cycles + 1:
        return 0.0
    of_noise, its_error = _peakedness(grid.changes(grid.periods.mean(axis=0), 1))
    if of_noise > 2 * its_error:  # a difference of periods has half their excess
        kurtosis, error = kurtosis - 2 * of_noise, np.hypot(error, 2 * its_error)
    return -_BIAS_PER_KURTOSIS * kurtosis if kurtosis > _LIKELY_Z * error else 0.0


def _excess(values: Floats, missing: Flags) -> float:
    """In standard errors, how much the values at missing spikes are shifted, or further out."""
    lost, kept = (values[flags & ~np.isnan(values)] for flags in (missing, ~missing))
    if min(len(lost), len(kept)) < _LEAST_LOSSES or not kept.std():
        return 0.0
    shift = abs(lost.mean() - kept.mean()) / kept.std()
    spread = (np.abs(lost).mean() - np.abs(kept).mean()) / (np.abs(kept).std() or np.inf)
    return float(max(shift, spread) * np.sqrt(len(lost)))


def loses_large_lags(grid: Grid) -> bool:
    """Whether a missing spike's train was late, early or far off in the cycles around it."""
    lags, missing = grid.lags, ~grid.present
    if missing.mean() < _HARMLESS_SHARE or not mean_of_finite(lags**2) > 0:
        return False
    after = np.roll(np.where(grid.restarts, np.nan, lags), -1, axis=1)
    # A premature beat that was set aside leaves a large lag too, but only after it.
    before = grid.earlier(lags, 1)
    return _excess(before + after, missing) > _RARE_LOSSES and _excess(before, missing) > 2


def with_large_lags(grid: Grid) -> Grid:
    """With each missing spike put at a lag beyond the largest, on the side of those around it."""
    lags, n_trains = grid.lags, grid.n_trains
    edge = np.nanquantile(np.abs(lags), _LARGEST_LAGS)
    around = np.nan_to_num(grid.earlier(lags, 1)) + np.nan_to_num(np.roll(lags, -1, axis=1))
    lost = np.copysign(edge, around)
    if grid.inputs is not None:
        drawn = grid.inputs + np.nanmean(grid.times - grid.inputs, axis=1, keepdims=True) + lost
    else:
        in_line = grid.times - grid.delays[:, None]
        others = np.nansum(in_line, axis=0) / np.maximum(grid.present.sum(axis=0), 1)
        others[~grid.present.any(axis=0)] = np.nan
        drawn = others + grid.delays[:, None] + lost * n_trains / (n_trains - 1)
    return replace(grid, times=np.where(grid.present, grid.times, drawn))


def bend_of(fit: Fit, resolution: float) -> Bend | None:
    """None where the pull is as good as linear, or its shape cannot be seen."""
    grid = fit.grid
    # Lags that scatter about several delays have a shape of their own.
    spread = fit.values.get("trial_delay", 0)
    if spread and spread > mean_of_finite(grid.lags**2) / 4:
        return None
    # So have lags that are rounded coarsely, or that follow a drive's changes of tempo.
    if "surprise" in fit.values or not _lags_in_sds(grid)[1].min() > resolution:
        return None
    rate = fit["coupling" if grid.inputs is None else "drive_pull"]
    factor, significant = _pull_at_small_lags(grid, rate)
    size, stiffens, is_least = min(max(factor, 1 / factor) - 1, 1) * significant, factor < 1, True
    if abs(bias := _bias_by_shape(fit)) > size:
        size, stiffens, is_least = abs(bias), bias > 0, False
    return Bend(size, stiffens, is_least, _kicked_share(grid)) if size >= _SLIGHT else None
