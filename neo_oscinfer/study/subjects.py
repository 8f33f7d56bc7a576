"""Tests of a change in a logarithm, with the subject as the replicate."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from math import isinf, nan
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import scipy

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.study.readings import Bound

# Each subject's mean under one condition. A subject that stands under two conditions is paired.
Means = Mapping[Hashable, float]

_LEAST_VARIANCE = 1e-100
_FEWEST_PAIRS = 3  # with fewer, the scatter within subjects is hardly known
_N_PERMUTATIONS = 20_000


class Effect(NamedTuple):
    """A change in a logarithm, with its interval and its test. What is not known is NaN.

    `counts` are the subjects that it rests on, of the reference and of the condition. It is a
    `bound` where it understates the change.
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

    @property
    def ratio(self) -> Estimate:
        """The factor by which the quantity itself changed."""
        with np.errstate(over="ignore"):
            value, low, high = np.exp([self.change, self.low, self.high]).tolist()
        return Estimate(value, self.error if isinf(self.error) else value * self.error, low, high)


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


def _of_model(name: str, change: float, variance: float, freedom: float, level: float) -> Effect:
    """The effect of a fitted coefficient that follows Student's distribution."""
    error = float(np.sqrt(variance + _LEAST_VARIANCE))
    low, high = scipy.stats.t.interval(level, freedom, change, error)
    p_value = 2 * scipy.stats.t.sf(abs(change) / error, freedom)
    return Effect(change, error, low, high, float(p_value), float(freedom), name)


def _mixed_model(reference: Means, condition: Means, level: float) -> Effect:
    """The effect beside a level for each subject, by restricted maximum likelihood.

    A pair is taken as its sum and its difference, which are independent. The degrees of freedom
    are Satterthwaite's.
    """
    both = [name for name in reference if name in condition]
    half = 0.5**0.5
    # A value, and its shares of the intercept, of the effect and of the subjects' variance.
    rows = [(half * (condition[name] - reference[name]), 0, half, 0) for name in both]
    rows += [(half * (condition[name] + reference[name]), 2 * half, half, 2) for name in both]
    rows += [(value, 1, 0, 1) for name, value in reference.items() if name not in condition]
    rows += [(value, 1, 1, 1) for name, value in condition.items() if name not in reference]
    values, *columns, loads = np.array(rows).T
    design, freedom = np.column_stack(columns), len(rows) - 2

    def fitted(log_ratio: float) -> tuple[float, Floats, Floats, float]:
        weights = 1 / (1 + loads * np.exp(log_ratio))
        inverse = np.linalg.inv(design.T * weights @ design)
        squares = weights @ (values - design @ (inverse @ (design.T * weights @ values))) ** 2
        scale = squares / freedom + _LEAST_VARIANCE
        deviance = freedom * np.log(scale) - np.log(weights).sum() - np.linalg.slogdet(inverse)[1]
        return deviance, weights / scale, inverse * scale, scale

    best = scipy.optimize.minimize_scalar(lambda x: fitted(x)[0], bounds=(-15, 15)).x
    _, weights, covariance, scale = fitted(best)
    responses = covariance @ (design.T * weights)
    residual = (np.diag(weights) - (design.T * weights).T @ responses) ** 2
    parts = scale * np.array([np.ones(len(loads)), loads])
    slopes = parts @ responses[1] ** 2
    scatter = slopes @ np.linalg.pinv(parts @ residual @ parts.T / 2) @ slopes
    change, variance = responses[1] @ values, covariance[1, 1]
    effect = _of_model("mixed model", change, variance, 2 * variance**2 / scatter, level)
    return effect._replace(counts=(len(reference), len(condition)))


def effect_between(means: Mapping[float, Means], level: float) -> Effect:
    """The change from group 0 to group 1, by the test that suits how their subjects are paired."""
    reference, condition = means[0], means[1]
    both = [name for name in reference if name in condition]
    fewer, more = sorted((len(reference), len(condition)))
    if len(both) == more or 1 < len(both) == fewer < _FEWEST_PAIRS:
        after, before = ([group[name] for name in both] for group in (condition, reference))
        return _t_test("paired t-test", scipy.stats.ttest_rel, level, after, before)
    if len(both) >= _FEWEST_PAIRS:
        return _mixed_model(reference, condition, level)
    welch = partial(scipy.stats.ttest_ind, equal_var=False)
    return _t_test("Welch's t-test", welch, level, [*condition.values()], [*reference.values()])


def trend_over(means: Mapping[float, Means], level: float) -> Effect:
    """The change for each unit of dose: within subjects if several have more than one dose."""
    courses: dict[Hashable, list[tuple[float, float]]] = {}
    for dose, group in means.items():
        for name, value in group.items():
            courses.setdefault(name, []).append((dose, value))
    repeated = [course for course in courses.values() if len(course) > 1]
    if len(repeated) >= min(_FEWEST_PAIRS, len(courses)):
        slopes = [scipy.stats.linregress(*np.transpose(course)).slope for course in repeated]
        against_zero = partial(scipy.stats.ttest_1samp, popmean=0)
        return _t_test("t-test of the subjects' slopes", against_zero, level, slopes)
    doses, values = np.transpose([np.mean(course, axis=0) for course in courses.values()])
    counts = len(doses), len(doses)
    if len(doses) < 3 or not np.ptp(doses):
        return Effect(counts=counts)
    line = scipy.stats.linregress(doses, values)
    effect = _of_model("linear regression", line.slope, line.stderr**2, len(doses) - 2, level)
    return effect._replace(counts=counts)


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
