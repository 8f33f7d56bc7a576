"""The ratio of a quantity between two recordings, or two groups of them."""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.fitting.estimates import normal_quantile
from neo_oscinfer.results import Estimate


class Ratio(NamedTuple):
    """`chance` is the p-value of no change."""

    estimate: Estimate
    chance: float


@np.errstate(divide="ignore", invalid="ignore")
def ratio_of_two(before: Estimate, after: Estimate, level: float) -> Ratio:
    """Each side's margins add in squares on the log scale, so lopsided intervals stay so."""
    (start, _, start_low, start_high), (end, _, end_low, end_high) = np.log(
        [astuple(before), astuple(after)]
    )
    change, z = end - start, normal_quantile(level)
    if np.isfinite(change):
        low = change - np.hypot(end - end_low, start_high - start)
        high = change + np.hypot(end_high - end, start - start_low)
        distance = z * abs(change) / (change - low if change > 0 else high - change)
    else:  # a side is only a bound, which is taken as it stands
        low, high = end_low - start_high, end_high - start_low
        distance = np.inf if low > 0 or high < 0 else 0.0
    value, least, most = np.exp([change, low, high]).tolist()
    error = value * (high - low) / (2 * z) if np.isfinite(high - low) else np.inf
    chance = 2 * stdtr(np.inf, -np.nan_to_num(distance))
    return Ratio(Estimate(value, float(error), least, most), float(chance))


def ratio_of_groups(before: Floats, after: Floats, level: float, *, paired: bool) -> Ratio:
    """Welch's or the paired t interval of the mean logarithm: a ratio of geometric means."""
    samples = [np.log(after / before)] if paired else [np.log(after), -np.log(before)]
    change = sum(sample.mean() for sample in samples)
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples]) + 1e-100
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(x) - 1 for x in samples])
    error = np.sqrt(variances.sum())
    margin = stdtrit(freedom, (1 + level) / 2) * error
    value, low, high = np.exp([change, change - margin, change + margin]).tolist()
    chance = 2 * stdtr(freedom, -abs(change) / error)
    return Ratio(Estimate(value, float(value * error), low, high), float(chance))
