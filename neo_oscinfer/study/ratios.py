"""The ratio of a measure between groups of recordings, or between two single ones."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import astuple
from math import inf, isnan, nan
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.phases import mean_phase, near
from neo_oscinfer._support.text import counted, listing
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import normal_quantile
from neo_oscinfer.study.design import Recorded
from neo_oscinfer.study.readings import MEASURES, Bound
from neo_oscinfer.study.subjects import Effect, Means, effect_between, means_by_subject, trend_over

# The recordings under 0 for the reference and 1 for the other condition, or under their dose.
Groups = Mapping[Any, Sequence[Recorded]]
Test = Callable[[Mapping[Any, Means], float], Effect]

POOLED = (
    "Many recordings say too little by themselves, so each condition's were fitted together, as "
    "cells that pull alike and do not wander."
)
_ALMOST_ONE = 1 - 1e-9


class _Entry(NamedTuple):
    name: str
    group: Any
    subject: Hashable
    value: float
    bound: Bound
    is_pooled: bool


def _unwrapped(entries: Sequence[_Entry]) -> Floats:
    """The phases on a line: each near its subject's last one, moved as the other subjects' did."""
    line, centre = np.zeros(len(entries)), 0.0
    latest: dict[Hashable, float] = {}
    for group in dict.fromkeys(entry.group for entry in entries):
        own = {place: entry for place, entry in enumerate(entries) if entry.group == group}
        centre = near(mean_phase([entry.value for entry in own.values()]), centre)
        moves = [x.value - latest[x.subject] for x in own.values() if x.subject in latest]
        anchors = {subject: phase + mean_phase(moves) for subject, phase in latest.items()}
        for place, entry in own.items():
            line[place] = near(
                entry.value, anchors.setdefault(entry.subject, near(entry.value, centre))
            )
        latest |= {entry.subject: line[place] for place, entry in own.items()}
    return line


def _as_shift(effect: Effect, start: float) -> Effect:
    """The shift in a bounded measure from `start`, given its effect on Fisher's scale."""
    ends = np.tanh(start + np.array([effect.change, effect.low, effect.high])) - np.tanh(start)
    error = effect.error / np.cosh(start + effect.change) ** 2
    return effect._replace(change=ends[0], error=error, low=ends[1], high=ends[2], is_shift=True)


def effect_on(measure: str, groups: Groups, level: float, test: Test = effect_between) -> Effect:
    """The effect of the groups on a measure, with a note on the recordings that gave no value."""
    entries = [
        _Entry(recording.name, group, recording.subject, *recording.readings[measure])
        for group, recordings in groups.items()
        for recording in recordings
    ]
    known = [entry for entry in entries if not isnan(entry.value)]
    is_pooled = any(entry.is_pooled for entry in known)
    too_wide = set() if is_pooled else _too_wide(known)
    used = [entry for entry in known if entry not in too_wide]

    def tested(scaled: Floats) -> Effect:
        values: dict[Any, list[tuple[Hashable, float]]] = {group: [] for group in groups}
        for entry, value in zip(used, scaled, strict=True):
            values[entry.group].append((entry.subject, value))
        return test({group: means_by_subject(values[group]) for group in groups}, level)

    scale = MEASURES[measure].scale if measure in MEASURES else "log"
    if scale == "circle":
        effect = tested(_unwrapped(used))._replace(is_shift=True)
    elif scale == "bounded":
        scaled = np.arctanh(np.minimum([entry.value for entry in used], _ALMOST_ONE))
        first = [x for x, entry in zip(scaled, used, strict=True) if entry.group == used[0].group]
        effect = _as_shift(tested(scaled), fmean(first) if first else nan)
    elif test not in (effect_between, trend_over) and any(entry.bound for entry in used):
        effect = Effect(counts=tested(np.log([entry.value for entry in used])).counts)
    elif test is trend_over and not is_pooled and len({x.bound for x in used} - {""}) == 1:
        effect = _trend_with_bounds(used, tested)
    else:
        effect = _with_bounds(used, tested)
    return effect._replace(note=" ".join(_notes(entries, too_wide, effect)))


def _too_wide(entries: Sequence[_Entry]) -> set[_Entry]:
    """The bounds that say nothing, because the usual recording lies within them."""
    above = median([entry.value for entry in entries if entry.bound != "upper"] or [nan])
    below = median([entry.value for entry in entries if entry.bound != "lower"] or [nan])
    too_high = {entry for entry in entries if entry.bound == "upper" and entry.value >= above}
    too_low = {entry for entry in entries if entry.bound == "lower" and entry.value <= below}
    return too_high | too_low


def _with_bounds(entries: Sequence[_Entry], tested: Callable[[Floats], Effect]) -> Effect:
    """The effect after values beyond the weakest bound are set to it, in every group alike.

    That is known exactly for each recording, so the test stays valid, and can only understate a
    change. The interval is then left open on the side to which the true values may lie.
    """
    logs = np.log([entry.value for entry in entries])
    if not any(entry.bound for entry in entries):
        return tested(logs)
    groups = np.array([entry.group for entry in entries])
    is_upper = np.array([entry.bound == "upper" for entry in entries])
    is_lower = np.array([entry.bound == "lower" for entry in entries])
    least, most = logs[is_upper].max(initial=-inf), logs[is_lower].min(initial=inf)
    if entries[0].is_pooled:  # a whole condition has the bound, and its values scatter about that
        least, most = -inf, inf
    effect = tested(np.clip(logs, least, most))
    if is_upper.all() or is_lower.all() or least >= most or isnan(effect.error):
        return Effect(counts=effect.counts)
    # Values that were set to one bound agree far better than the recordings do. The same change
    # is then tested against the scatter of the values as they stand.
    unclipped = tested(logs)
    if unclipped.error > effect.error:
        effect = tested(logs + (effect.change - unclipped.change) * groups)
    is_late, is_early = groups >= groups.mean(), groups <= groups.mean()
    may_fall = (is_upper & is_late | is_lower & is_early).any()
    may_rise = (is_lower & is_late | is_upper & is_early).any()
    if not entries[0].is_pooled:  # values that were cut off alike keep the sign of a change
        may_fall, may_rise = may_fall and effect.low <= 0, may_rise and effect.high >= 0
    elif may_fall if effect.change > 0 else may_rise:  # the bound alone may make this change
        effect = effect._replace(p_value=1.0)
    if may_fall and may_rise:
        return effect._replace(low=-inf, high=inf)
    if may_fall:
        return effect._replace(low=-inf, bound="upper")
    return effect._replace(high=inf, bound="lower") if may_rise else effect


def _trend_with_bounds(entries: Sequence[_Entry], tested: Callable[[Floats], Effect]) -> Effect:
    """The least trend that the values allow, where all the bounds are of one kind.

    Doses give bounds of every size, and the weakest would hide most of the trend. So values are cut
    off at a level among the bounds, and one that is then still unknown counts against the trend.
    """
    is_bound = np.array([bool(entry.bound) for entry in entries])
    sign = 1 if any(entry.bound == "upper" for entry in entries) else -1
    logs = sign * np.log([entry.value for entry in entries])  # so that the bounds are upper ones
    as_they_stand = tested(sign * logs)
    if is_bound.all() or isnan(as_they_stand.error):
        return Effect(counts=as_they_stand.counts)
    doses, falls = np.array([entry.group for entry in entries]), as_they_stand.change < 0
    may_undo = is_bound & ((doses < doses.mean()) == (falls == (sign > 0)))
    levels = np.quantile(logs[is_bound], [0, 0.5, 1])
    effects = [tested(sign * np.where(may_undo, x, np.maximum(logs, x))) for x in levels]
    effect = min(effects, key=lambda found: found.high if falls else -found.low)
    if (effect.change < 0) != falls:
        return effect._replace(low=-inf, high=inf, p_value=1.0)
    return (
        effect._replace(low=-inf, bound="upper")
        if falls
        else effect._replace(high=inf, bound="lower")
    )


def _notes(entries: Sequence[_Entry], too_wide: set[_Entry], effect: Effect) -> Iterator[str]:
    left_out = {
        "that gave no number": [entry.name for entry in entries if isnan(entry.value)],
        "whose bound is too wide to use": [entry.name for entry in entries if entry in too_wide],
    }
    for reason, names in left_out.items():
        if names:
            yield f"The effect leaves out the recordings {reason}: {listing(names, 5)}."
            yield "It misleads if those differ from the rest."
    count = sum(1 for entry in entries if entry.bound and entry not in too_wide)
    if any(entry.is_pooled for entry in entries):
        yield POOLED
        if count:
            yield "Even pooled, some condition gives only a bound, so a change may be larger."
    elif count:
        yield f"Only a bound is known for {counted(count, 'recording')}, so a change may be larger."
    if min(effect.counts) < 2:
        yield "An interval and a test need numbers from two subjects on each side."
    elif isnan(effect.change):
        yield "Bounds alone give no ratio." if count else "There are too few values for a test."


def shift_of_two(before: Estimate, after: Estimate, level: float, *, is_phase: bool) -> Effect:
    """The same for a measure whose effect is a shift."""
    change, z = after.value - before.value, normal_quantile(level)
    change = near(change, 0) if is_phase else change
    low = change - np.hypot(after.value - after.low, before.high - before.value)
    high = change + np.hypot(after.high - after.value, before.value - before.low)
    return Effect(change, (high - low) / (2 * z), low, high, is_shift=True)


@np.errstate(divide="ignore", invalid="ignore")
def effect_of_two(before: Estimate, after: Estimate, level: float) -> Effect:
    """The change between two recordings, with an interval from their own.

    Each side's margins add in squares on the log scale, so lopsided intervals stay so.
    """
    start, _, start_low, start_high = np.log(astuple(before))
    end, _, end_low, end_high = np.log(astuple(after))
    change, z = end - start, normal_quantile(level)
    if np.isfinite(change):
        low = change - np.hypot(end - end_low, start_high - start)
        high = change + np.hypot(end_high - end, start - start_low)
        distance = z * abs(change) / (change - low if change > 0 else high - change)
    else:  # a side is only a bound, which is taken as it stands
        low, high = end_low - start_high, end_high - start_low
        distance = inf if low > 0 or high < 0 else 0.0
    error = float(high - low) / (2 * z) if np.isfinite(high - low) else inf
    return Effect(change, error, low, high, float(2 * ndtr(-np.nan_to_num(distance))))
