"""The ratio of a measure between groups of recordings, or between two single ones."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from math import inf, isnan, nan
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.phases import mean_phase, near
from neo_oscinfer._support.text import counted, listing
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import normal_quantile
from neo_oscinfer.study.design import Recorded
from neo_oscinfer.study.readings import MEASURES, Bound, Scale
from neo_oscinfer.study.subjects import Effect, Means, effect_between, means_by_subject, trend_over

# The recordings under 0 for the reference and 1 for the other condition, or under their dose.
Groups = Mapping[Any, Sequence[Recorded]]
Test = Callable[[Mapping[Any, Means], float], Effect]
_Tested = Callable[[Floats], Effect]  # the test of a value for each entry

POOLED = (
    "Many recordings say too little by themselves, so each condition's were fitted together, as "
    "cells that pull alike and do not wander."
)
_ALMOST_ONE = 1 - 1e-9
# Where each test may cut its values off, as quantiles of the bounds, with 1 for the weakest. Doses
# give bounds of every size, and the weakest would hide most of a trend. A difference of two effects
# has no cut, since understating both may make one.
_CUTS: dict[Test, tuple[float, ...]] = {effect_between: (1,), trend_over: (1, 0.5, 0)}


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
        members = {place: entry for place, entry in enumerate(entries) if entry.group == group}
        centre = near(mean_phase([entry.value for entry in members.values()]), centre)
        known = [entry for entry in members.values() if entry.subject in latest]
        moves = [entry.value - latest[entry.subject] for entry in known]
        anchors = {subject: phase + mean_phase(moves) for subject, phase in latest.items()}
        for place, entry in members.items():
            anchor = anchors.setdefault(entry.subject, near(entry.value, centre))
            line[place] = latest[entry.subject] = near(entry.value, anchor)
    return line


def _on_fishers_scale(entries: Sequence[_Entry], tested: _Tested) -> Effect:
    """The shift from the first group's mean, tested on a scale that stretches the end at 1."""
    scaled = np.arctanh(np.minimum([entry.value for entry in entries], _ALMOST_ONE))
    is_first = [entry.group == entries[0].group for entry in entries]
    effect, start = tested(scaled), scaled[is_first].mean() if entries else nan
    change, low, high = np.tanh(np.add(start, [effect.change, effect.low, effect.high])) - np.tanh(
        start
    )
    error = effect.error / np.cosh(start + effect.change) ** 2
    return effect._replace(change=change, error=error, low=low, high=high, is_shift=True)


def are_pooled(groups: Groups) -> bool:
    """Whether the recordings' couplings come from the pooled fits of their conditions."""
    return any(each.readings["coupling"].is_pooled for group in groups.values() for each in group)


def effect_on(measure: str, groups: Groups, level: float, test: Test = effect_between) -> Effect:
    """The effect of the groups on a measure, with a note on the recordings that gave no value."""
    entries = [
        _Entry(recording.name, group, recording.subject, *recording.readings[measure])
        for group, recordings in groups.items()
        for recording in recordings
    ]
    known = [entry for entry in entries if not isnan(entry.value)]
    too_wide = set() if any(entry.is_pooled for entry in known) else _too_wide(known)
    used = [entry for entry in known if entry not in too_wide]

    def tested(scaled: Floats) -> Effect:
        by_group: dict[Any, list[tuple[Hashable, float]]] = {group: [] for group in groups}
        for entry, value in zip(used, scaled, strict=True):
            by_group[entry.group].append((entry.subject, value))
        return test({group: means_by_subject(by_group[group]) for group in groups}, level)

    scale = MEASURES[measure].scale if measure in MEASURES else "log"
    if scale == "circle":
        effect = tested(_unwrapped(used))._replace(is_shift=True)
    elif scale == "bounded":
        effect = _on_fishers_scale(used, tested)
    else:
        effect = tested(np.log([entry.value for entry in used]))
    if any(entry.bound for entry in used):
        effect = _allowing_for_bounds(effect, used, tested, _CUTS.get(test, ()))
    return effect._replace(note=" ".join(_notes(entries, too_wide, effect)))


def _too_wide(entries: Sequence[_Entry]) -> set[_Entry]:
    """The bounds that say nothing, because the usual recording lies within them."""
    above = median([entry.value for entry in entries if entry.bound != "upper"] or [nan])
    below = median([entry.value for entry in entries if entry.bound != "lower"] or [nan])
    too_high = {entry for entry in entries if entry.bound == "upper" and entry.value >= above}
    too_low = {entry for entry in entries if entry.bound == "lower" and entry.value <= below}
    return too_high | too_low


def _allowing_for_bounds(
    as_given: Effect, entries: Sequence[_Entry], tested: _Tested, cuts: Sequence[float]
) -> Effect:
    """The least effect that the bounds allow. `as_given` is the one that takes them for values.

    Values beyond a cut are set to it, in every group alike, which can only understate a change. A
    value that is then still unknown counts against the change. The interval is left open on the
    side to which the true values may lie.
    """
    logs = np.log([entry.value for entry in entries])
    is_upper = np.array([entry.bound == "upper" for entry in entries])
    is_lower = np.array([entry.bound == "lower" for entry in entries])
    if not cuts or is_upper.all() or is_lower.all() or isnan(as_given.error):
        return Effect(counts=as_given.counts)
    groups, falls = np.array([entry.group for entry in entries]), as_given.change <= 0
    is_late, is_early = groups >= groups.mean(), groups <= groups.mean()
    hides_fall = is_upper & is_late | is_lower & is_early
    hides_rise = is_lower & is_late | is_upper & is_early
    may_undo = hides_rise if falls else hides_fall

    def cut_off(quantile: float) -> Effect:
        floor = np.quantile(logs[is_upper], quantile) if is_upper.any() else -inf
        ceiling = np.quantile(logs[is_lower], 1 - quantile) if is_lower.any() else inf
        if floor >= ceiling:  # no value is left
            return Effect(counts=as_given.counts)
        at_worst = np.where(may_undo, np.where(is_upper, floor, ceiling), logs)
        effect = tested(np.clip(at_worst, floor, ceiling))
        # Values that were set to one cut agree far better than the recordings do. The same change
        # is then tested against the scatter of the values as given.
        if as_given.error > effect.error:
            return tested(logs + (effect.change - as_given.change) * groups)
        return effect

    may_fall, may_rise = hides_fall.any(), hides_rise.any()
    if entries[0].is_pooled:  # a condition's values scatter about its one bound, so none is cut
        effect = as_given._replace(p_value=1.0) if may_undo.any() else as_given
    else:
        weakest, *others = map(cut_off, cuts)
        usable = [cut for cut in others if (cut.change <= 0 if falls else cut.change > 0)]
        usable += [] if isnan(weakest.change) else [weakest]
        effect = min(usable, key=lambda cut: cut.high if falls else -cut.low, default=weakest)
        # Cutting off keeps the sign of a change.
        may_fall, may_rise = may_fall and effect.low <= 0, may_rise and effect.high >= 0
    if may_fall and may_rise:
        return effect._replace(low=-inf, high=inf)
    if may_fall:
        return effect._replace(low=-inf, bound="upper")
    return effect._replace(high=inf, bound="lower") if may_rise else effect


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


@np.errstate(divide="ignore", invalid="ignore")
def effect_of_two(before: Estimate, after: Estimate, level: float, scale: Scale = "log") -> Effect:
    """The change between two recordings, with an interval from their own.

    Each side's margins add in squares, so lopsided intervals stay so.
    """
    ends = np.array([[side.value, side.low, side.high] for side in (before, after)])
    (start, start_low, start_high), (end, end_low, end_high) = (
        np.log(ends) if scale == "log" else ends
    )
    change = near(end - start, 0) if scale == "circle" else end - start
    z = normal_quantile(level)
    if np.isfinite(change):
        low = change - np.hypot(end - end_low, start_high - start)
        high = change + np.hypot(end_high - end, start - start_low)
        distance = z * abs(change) / (change - low if change > 0 else high - change)
    else:  # a side is only a bound, which is taken as it stands
        low, high = end_low - start_high, end_high - start_low
        distance = inf if low > 0 or high < 0 else 0.0
    error = float(high - low) / (2 * z) if np.isfinite(high - low) else inf
    p_value = float(2 * ndtr(-np.nan_to_num(distance)))
    return Effect(change, error, low, high, p_value, is_shift=scale != "log")
