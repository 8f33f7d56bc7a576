"""The ratio of a quantity between two recordings."""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import normal_quantile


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
