"""Tests of a change, with the subject as the replicate."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from math import isinf, isnan, nan, prod
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import scipy

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.study.contrasts import contrast_of
from neo_oscinfer.study.readings import Bound

# Each subject's mean under one condition. A subject that stands under two conditions is paired.
Means = Mapping[Hashable, float]

_FEWEST_PAIRS = 3  # with fewer, the scatter within subjects is hardly known
_FEWEST_FOR_A_LINE = 4  # values
_N_PERMUTATIONS = 20_000


class Effect(NamedTuple):
    """A change in a logarithm, unless it `is_shift`, with its interval and its test.

    What is not known is NaN. `counts` are the subjects that it rests on, of the reference and of
    the condition. It is a `bound` where it understates the change.
    """

    change: float = nan
    error: float = nan
    low: float = nan
    high: float = nan
    p_value: float = nan
    freedom: float = nan
    test: str = ""
    counts: tuple[int, int] = (0, 0)
    bound: Bound = ""
    note: str = ""
    is_shift: bool = False

    @property
    def estimate(self) -> Estimate:
        """The shift, or else the factor by which the quantity itself changed."""
        if self.is_shift:
            return Estimate(*map(float, (self.change, self.error, self.low, self.high)))
        with np.errstate(over="ignore"):
            value, low, high = np.exp([self.change, self.low, self.high]).tolist()
        return Estimate(
            value, float(self.error if isinf(self.error) else value * self.error), low, high
        )


def means_by_subject(values: Iterable[tuple[Hashable, float]]) -> Means:
    by_subject: dict[Hashable, list[float]] = {}
    for subject, value in values:
        by_subject.setdefault(subject, []).append(value)
    return {subject: fmean(takes) for subject, takes in by_subject.items()}


def _t_test(name: str, test: Callable[..., Any], level: float, *samples: list[float]) -> Effect:
    """SciPy's test of the first sample's mean, less that of the second if there is one."""
    counts = len(samples[-1]), len(samples[0])
    if not all(samples):
        return Effect(counts=counts)
    change = fmean(samples[0]) - sum(map(fmean, samples[1:]))
    if min(counts) < 2:
        return Effect(change, counts=counts)
    with warnings.catch_warnings():  # SciPy warns of equal values, as those set to one bound are
        warnings.simplefilter("ignore", RuntimeWarning)
        result = test(*samples)
        low, high = map(float, result.confidence_interval(level))
    if np.isnan(result.pvalue):  # neither a change nor any scatter
        return Effect(0.0, 0.0, 0.0, 0.0, 1.0, float(result.df), name, counts)
    error = (high - change) / scipy.special.stdtrit(result.df, (1 + level) / 2)
    return Effect(change, error, low, high, float(result.pvalue), float(result.df), name, counts)


def _mixed_model(
    name: str, means: Mapping[Any, Means], terms: Callable[[Any], list[float]], level: float
) -> Effect:
    """The coefficient of the last of the `terms` that each group has."""
    numbers: dict[Hashable, int] = {}
    rows = [
        (value, numbers.setdefault(subject, len(numbers)), place, *terms(group))
        for place, group in enumerate(means)
        for subject, value in means[group].items()
    ]
    values, subjects, groups, *columns = np.array(rows, dtype=float).T
    design = np.column_stack(columns)
    change, error, freedom = contrast_of(values, design, subjects.astype(int), groups.astype(int))
    low, high = scipy.stats.t.interval(level, freedom, change, error)
    p_value = float(2 * scipy.stats.t.sf(abs(change) / error, freedom))
    return Effect(change, error, low, high, p_value, freedom, name, (len(numbers), len(numbers)))


def effect_between(means: Mapping[float, Means], level: float) -> Effect:
    """The change from group 0 to group 1, by the test that suits how their subjects are paired."""
    reference, condition = means[0], means[1]
    both = [name for name in reference if name in condition]
    fewer, more = sorted((len(reference), len(condition)))
    if len(both) == more or 1 < len(both) == fewer < _FEWEST_PAIRS:
        after, before = ([group[name] for name in both] for group in (condition, reference))
        return _t_test("paired t-test", scipy.stats.ttest_rel, level, after, before)
    if len(both) >= _FEWEST_PAIRS:
        effect = _mixed_model("mixed model", means, lambda group: [1, group], level)
        return effect._replace(counts=(len(reference), len(condition)))
    welch = partial(scipy.stats.ttest_ind, equal_var=False)
    return _t_test("Welch's t-test", welch, level, [*condition.values()], [*reference.values()])


def trend_over(means: Mapping[float, Means], level: float) -> Effect:
    """The change for each unit of dose, from every subject, whichever doses it had."""
    doses = [dose for dose, group in means.items() for _ in group]
    n_subjects = len({subject for group in means.values() for subject in group})
    if len(set(doses)) < 2 or n_subjects < 2 or len(doses) < _FEWEST_FOR_A_LINE:
        return Effect(counts=(n_subjects, n_subjects))
    return _mixed_model("mixed-model trend", means, lambda dose: [1, dose - fmean(doses)], level)


def difference_of_effects(means: Mapping[float, Means], level: float) -> Effect:
    """By how much the change from group 2 to group 3 exceeds that from group 0 to group 1."""
    fewest = min(map(len, means.values()))
    if fewest < 2:
        return Effect(counts=(fewest, fewest))
    return _mixed_model(
        "mixed model", means, lambda group: [1, group % 2, group // 2, group == 3], level
    )


def difference_of_trends(means: Mapping[Any, Means], level: float) -> Effect:
    """By how much the trend in the second level exceeds the first's. A group is (level, dose)."""
    for wanted in (0, 1):
        of_doses = {dose: group for (side, dose), group in means.items() if side == wanted}
        alone = trend_over(of_doses, level)
        if isnan(alone.change):
            return alone
    return _mixed_model("mixed-model trend", means, lambda group: [1, *group, prod(group)], level)


def p_of_shares(reference: Means, condition: Means) -> float:
    """The p-value of a permutation test, since shares of a few recordings are far from normal."""
    if min(len(reference), len(condition)) < 2:
        return nan
    if len({*reference.values(), *condition.values()}) == 1:
        return 1.0
    is_paired = reference.keys() == condition.keys()
    order = reference if is_paired else condition
    result = scipy.stats.permutation_test(
        (list(reference.values()), [condition[name] for name in order]),
        lambda first, second, axis: np.abs(first.mean(axis) - second.mean(axis)),
        permutation_type="samples" if is_paired else "independent",
        alternative="greater",
        n_resamples=_N_PERMUTATIONS,
        rng=0,
    )
    return float(result.pvalue)


def holm(p_values: Iterable[float]) -> Floats:
    """The p-values after Holm's correction. Those that are NaN were no tests, and stay NaN."""
    given = np.fromiter(p_values, float)
    order = np.argsort(given)[: np.isfinite(given).sum()]
    adjusted = np.full(len(given), nan)
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
