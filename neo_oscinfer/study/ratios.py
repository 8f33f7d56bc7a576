"""The ratio of a measure between groups of recordings, or between two single ones."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import astuple
from math import inf, isnan, nan
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import counted, listing
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import normal_quantile
from neo_oscinfer.study.design import Recorded
from neo_oscinfer.study.readings import Bound
from neo_oscinfer.study.subjects import Effect, Means, effect_between, means_by_subject

# The recordings under 0 for the reference and 1 for the other condition, or under their dose.
Groups = Mapping[float, Sequence[Recorded]]
Test = Callable[[Mapping[float, Means], float], Effect]


class _Entry(NamedTuple):
    name: str
    group: float
    subject: Hashable
    value: float
    bound: Bound


def effect_on(measure: str, groups: Groups, level: float, test: Test = effect_between) -> Effect:
    """The effect of the groups on a measure, with a note on the recordings that gave no value."""
    entries = [
        _Entry(recording.name, group, recording.subject, *recording.readings[measure])
        for group, recordings in groups.items()
        for recording in recordings
    ]
    known = [entry for entry in entries if not isnan(entry.value)]
    too_wide = _too_wide(known)
    used = [entry for entry in known if entry not in too_wide]

    def tested(logs: Floats) -> Effect:
        values: dict[float, list[tuple[Hashable, float]]] = {group: [] for group in groups}
        for entry, log in zip(used, logs, strict=True):
            values[entry.group].append((entry.subject, log))
        return test({group: means_by_subject(values[group]) for group in groups}, level)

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
    effect = tested(np.clip(logs, least, most))
    if is_upper.all() or is_lower.all() or least >= most or isnan(effect.error):
        return Effect(counts=effect.counts)
    # Values that were set to one bound agree far better than the recordings do. The same change
    # is then tested against the scatter of the values as they stand.
    unclipped = tested(logs)
    if unclipped.error > effect.error:
        effect = tested(logs + (effect.change - unclipped.change) * groups)
    is_late, is_early = groups >= groups.mean(), groups <= groups.mean()
    may_fall = (is_upper & is_late | is_lower & is_early).any() and effect.low <= 0
    may_rise = (is_lower & is_late | is_upper & is_early).any() and effect.high >= 0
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
            yield f"The ratio leaves out the recordings {reason}: {listing(names, 5)}."
            yield "It misleads if those differ from the rest."
    if count := sum(1 for entry in entries if entry.bound and entry not in too_wide):
        yield f"Only a bound is known for {counted(count, 'recording')}, so a change may be larger."
    if min(effect.counts) < 2:
        yield "An interval and a test need numbers from two subjects on each side."
    elif isnan(effect.change):
        yield "Bounds alone give no ratio."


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
