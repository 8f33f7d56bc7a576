"""How far an interval reaches beyond sampling error: by a margin, and to the rivals' estimates.

A pull is moved as the share of a lag that it takes out in a cycle. That is all but the rate for a
weak pull, and stays finite for one that takes out all.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from neo_oscinfer.results.estimate import Estimate

# By the names of a result's fields, as plain numbers in powers of seconds.
Estimates = dict[str, Estimate]
# The same without intervals: what they would be if a rival explanation were the true one.
Values = Mapping[str, float]

PULLS = ("coupling", "global_pull", "drive_pull")
# No cell obeys the model exactly, and in a long recording that outweighs the sampling error.
PULL_MARGIN, NOISE_MARGIN, STRENGTH_MARGIN = 0.06, 0.03, 0.04
_MARGINS = {
    **dict.fromkeys(PULLS, PULL_MARGIN),
    **dict.fromkeys(("noise", "cell_noise"), NOISE_MARGIN),
    **dict.fromkeys(("strength", "pulls"), STRENGTH_MARGIN),
}


def size_of(name: str, value: Any) -> Any:
    """A pull as the share of a lag that it takes out in a cycle, and any other value as it is."""
    return -np.expm1(-value) if name in PULLS else value


@np.errstate(divide="ignore")
def value_of(name: str, size: Any) -> Any:
    """The inverse of `size_of`."""
    return -np.log1p(-np.minimum(size, 1)) if name in PULLS else size


@np.errstate(invalid="ignore", divide="ignore")
def _with_ends(estimate: Estimate, low: Any, high: Any) -> Estimate:
    """The standard error grows with the interval. An end that has no new value stays."""
    low = np.where(estimate.low < 0, low, np.maximum(low, 0))
    low, high = np.fmin(low, estimate.low), np.fmax(high, estimate.high)
    growth = np.fmax((high - low) / np.subtract(estimate.high, estimate.low), 1)
    figures = np.fmax(estimate.standard_error * growth, estimate.standard_error), low, high
    return Estimate(estimate.value, *(x if np.ndim(x) else float(x) for x in figures))


@np.errstate(invalid="ignore", divide="ignore")
def _in_proportion(gains: Estimate, old: Estimate, new: Estimate) -> Estimate:
    """A network's gains, each of which moves in proportion to its pull."""
    low, value, high, new_low, new_high = size_of(
        "coupling", np.array([old.low, old.value, old.high, new.low, new.high])
    )
    fall = np.where(low > 0, new_low / low, 1)
    rise = np.nan_to_num((new_high - high) / value, posinf=0)
    return _with_ends(gains, gains.low * fall, gains.high + rise * gains.value)


def _with_gain_in_step(before: Estimates, after: Estimates) -> Estimates:
    """The estimates `after`, with the gain's ends moved as far as those of its coupling were."""
    if "gain" not in before:
        return after
    gain, old, new = before["gain"], before["coupling"], after["coupling"]
    if np.ndim(gain.value):
        return after | {"gain": _in_proportion(gain, old, new)}
    weaker = size_of("coupling", old.low) - size_of("coupling", new.low)
    stronger = size_of("coupling", new.high) - size_of("coupling", old.high)
    # Where a lag is overcorrected, a weaker pull leaves a larger one of the other sign.
    below, above = np.where(gain.value > 1, (stronger, weaker), (weaker, stronger))
    return after | {"gain": _with_ends(gain, gain.low - below, gain.high + above)}


@np.errstate(invalid="ignore")
def with_margin(estimates: Estimates, wholes: Values, *, is_bent: bool = False) -> Estimates:
    """The pulls and noises with a margin for the model's own error.

    A pull's is a share of its entry in `wholes`, if it has one, and otherwise of itself. It is
    doubled for a pull that `is_bent`, since what a kick measures then depends on the kick.
    """
    widened = dict(estimates)
    for name in estimates.keys() & _MARGINS:
        found = estimates[name]
        whole: Any = wholes.get(name, np.abs(found.value))
        margin = _MARGINS[name] * whole * (2 if is_bent and name in PULLS else 1)
        below = np.hypot(found.value - found.low, margin)
        above = np.hypot(found.high - found.value, np.nan_to_num(margin, posinf=0))
        low = np.where(np.isfinite(below), found.value - below, found.low)
        widened[name] = _with_ends(found, low, found.value + above)
    return _with_gain_in_step(estimates, widened)


def taking_in(reported: Estimates, judged: Estimates, rivals: Sequence[Values]) -> Estimates:
    """The reported estimates, with each end moved as far as a rival moves the judged value."""
    widened = dict(reported)
    for name in reported.keys() & {name for rival in rivals for name in rival}:
        found, size = reported[name], size_of(name, judged[name].value)
        sizes = [size, *(size_of(name, rival[name]) for rival in rivals if name in rival)]
        low, high = size_of(name, found.low), size_of(name, found.high)
        if size:  # a network's pulls, or a tissue's noise, are in proportion to the one judged
            low = low * min(sizes) / size
            high = high + size_of(name, found.value) * (max(sizes) / size - 1)
        else:
            high = high + max(sizes)
        widened[name] = _with_ends(found, value_of(name, low), value_of(name, high))
    return _with_gain_in_step(reported, widened)
