"""What a table's row says of one quantity, and how rows that give only a bound enter a test."""

from collections.abc import Callable, Hashable, Sequence
from math import inf, isfinite, nan
from typing import Literal, NamedTuple

import numpy as np

from neo_oscinfer.results.tables import Findings
from neo_oscinfer.study.subjects import Effect, Side, effect_between
from neo_oscinfer.study.summaries import noise_column

Bound = Literal["", "upper", "lower"]
_FAR = 5.0  # a factor
MIXED_DRIVES = (
    "Only some of the recordings have a drive, and with one the coupling and the noise mean "
    "something else. Name the drive for all or for none."
)


class Reading(NamedTuple):
    """`value` is NaN where the row says nothing. With a `bound`, it is that bound."""

    value: float
    bound: Bound = ""


def reading_of(row: Findings, quantity: str) -> Reading:
    regime = row["regime"]
    name = noise_column(row) if quantity == "noise" else quantity
    value, low, high = (row.get(f"{name}{end}", nan) for end in ("", "_low", "_high"))
    if quantity in ("period", "lag_sd"):
        is_known = 0 < value < inf and regime != "arrhythmic"
        is_known &= bool(regime) or row["verdict"] != "unsupported"
        # A free lag spreads for as long as it is recorded.
        is_free = quantity == "lag_sd" and regime == "unlocked"
        return Reading(value, "lower" if is_free else "") if is_known else Reading(nan)
    # The logarithm of a value near an open end of its interval is all chance.
    is_open = (low == 0 and value * _FAR < high < inf) or (high == inf and value > _FAR * low > 0)
    is_bound = is_open or (quantity == "coupling" and regime in ("unlocked", "rigid"))
    if 0 < value < inf and not is_bound:
        return Reading(value)
    if 0 < high < inf and not low > 0:
        return Reading(high, "upper")
    if low > 0 and high == inf:
        return Reading(low, "lower")
    return Reading(value if 0 < value < inf else nan)


def locking_of(row: Findings) -> float:
    """1 if the cells are shown to be locked, 0 if they are shown not to be, and else NaN."""
    regime = row["regime"]
    if regime in ("unlocked", "arrhythmic"):
        return 0.0
    return 1.0 if regime in ("coupled", "rigid", "driven") or row["coupling_low"] > 0 else nan


def are_informative(readings: Sequence[Reading]) -> list[bool]:
    """A bound says nothing if the usual recording lies within it."""

    def usual(bound: Bound) -> float:
        others = [x.value for x in readings if x.bound != bound and isfinite(x.value)]
        return float(np.median(others)) if others else nan

    above, below = usual("upper"), usual("lower")
    return [
        isfinite(value)
        and not (bound == "upper" and value >= above)
        and not (bound == "lower" and value <= below)
        for value, bound in readings
    ]


class Entry(NamedTuple):
    """`group` orders the conditions: 0 for the reference and 1 for the other, or a dose."""

    group: float
    subject: Hashable
    reading: Reading


class Bounded(NamedTuple):
    """An effect as a ratio. It is itself a `bound` where it understates the change."""

    effect: Effect
    ratio: float
    low: float
    high: float
    bound: Bound


def by_subject(entries: Sequence[Entry], values: Sequence[float]) -> dict[float, Side]:
    found: dict[float, dict[Hashable, list[float]]] = {}
    for entry, value in zip(entries, values, strict=True):
        found.setdefault(entry.group, {}).setdefault(entry.subject, []).append(value)
    return {key: {n: float(np.mean(x)) for n, x in own.items()} for key, own in found.items()}


@np.errstate(over="ignore")
def _as_ratio(effect: Effect, level: float) -> tuple[float, float, float]:
    ratio, low, high = np.exp([effect.change, *effect.ends(level)]).tolist()
    return ratio, low, high


def contrast(sides: dict[float, Side]) -> Effect:
    return effect_between(sides.get(0, {}), sides.get(1, {}))


def bounded_effect(
    entries: Sequence[Entry], test: Callable[[dict[float, Side]], Effect], level: float
) -> Bounded:
    """Values beyond the weakest bound are all set to it, in every condition alike.

    That is known exactly for each recording, so the test stays valid, and can only understate a
    change. The interval is then left open on the side to which the true values may lie.
    """
    logs = np.log([entry.reading.value for entry in entries])
    upper, lower = (
        np.array([entry.reading.bound == own for entry in entries], bool)
        for own in ("upper", "lower")
    )
    least, most = logs[upper].max(initial=-inf), logs[lower].min(initial=inf)
    effect = test(by_subject(entries, np.clip(logs, least, most).tolist()))
    if not (upper | lower).any():
        return Bounded(effect, *_as_ratio(effect, level), "")
    if upper.all() or lower.all() or not least < most:
        effect = effect._replace(change=nan, error=nan, freedom=nan, test="")
    # Values that were set to one bound agree far better than the recordings do.
    elif (scattered := test(by_subject(entries, logs.tolist()))).error > effect.error:
        effect = scattered._replace(change=effect.change)
    ratio, low, high = _as_ratio(effect, level)
    if np.isnan(ratio + low):
        return Bounded(effect, nan, nan, nan, "")
    groups = np.array([entry.group for entry in entries])
    is_late, is_early = groups >= groups.mean(), groups <= groups.mean()
    may_fall = (upper & is_late | lower & is_early).any() and not low > 1
    may_rise = (lower & is_late | upper & is_early).any() and not high < 1
    bound: Bound = "" if may_fall == may_rise else "upper" if may_fall else "lower"
    return Bounded(effect, ratio, 0.0 if may_fall else low, inf if may_rise else high, bound)
