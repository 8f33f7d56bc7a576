"""The effect of a condition on a logarithm, with the subject as the replicate.

Each side maps a subject to the mean of its recordings. A subject on both sides is paired.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtr, stdtrit

from neo_oscinfer._support.arrays import Floats

Side = Mapping[Hashable, float]

_LEAST_VARIANCE = 1e-100
_FEWEST_PAIRS = 3  # with fewer, the scatter within subjects is hardly known
_N_PERMUTATIONS = 20_000


class Effect(NamedTuple):
    """`counts` are the subjects that it rests on, of the reference and of the condition."""

    change: float
    error: float
    freedom: float
    test: str
    counts: tuple[int, int]

    @property
    def p_value(self) -> float:
        return float(2 * stdtr(self.freedom, -abs(self.change) / self.error))

    def ends(self, level: float) -> Floats:
        return self.change + stdtrit(self.freedom, (1 + level) / 2) * self.error * np.array([-1, 1])


def no_effect(*counts: int) -> Effect:
    return Effect(np.nan, np.nan, np.nan, "", (counts[0], counts[-1]))


def _of_means(samples: Sequence[Floats], test: str) -> Effect:
    """The sum of independent means, with Satterthwaite's degrees of freedom."""
    counts = [len(own) for own in samples]
    if not min(counts):
        return no_effect(*counts)
    change = float(sum(own.mean() for own in samples))
    if min(counts) < 2:
        return no_effect(*counts)._replace(change=change)
    variances = np.array([own.var(ddof=1) / len(own) for own in samples]) + _LEAST_VARIANCE
    freedom = variances.sum() ** 2 / np.sum(variances**2 / np.subtract(counts, 1))
    return Effect(change, np.sqrt(variances.sum()), freedom, test, (counts[0], counts[-1]))


def _mixed(reference: Side, condition: Side) -> Effect:
    """A level for each subject, by restricted maximum likelihood, with Satterthwaite's degrees.

    A pair is taken as its sum and its difference, which are independent.
    """
    both = [name for name in reference if name in condition]
    half = 0.5**0.5
    rows = [(half * (condition[n] - reference[n]), 0, half, 0) for n in both]
    rows += [(half * (condition[n] + reference[n]), 2 * half, half, 2) for n in both]
    rows += [(x, 1, 0, 1) for name, x in reference.items() if name not in condition]
    rows += [(x, 1, 1, 1) for name, x in condition.items() if name not in reference]
    values, *columns, loads = np.array(rows).T
    design, freedom = np.column_stack(columns), len(rows) - 2

    def fitted(log_ratio: float) -> tuple[float, Floats, Floats, float]:
        weights = 1 / (1 + loads * np.exp(log_ratio))
        inverse = np.linalg.inv(design.T * weights @ design)
        squares = weights @ (values - design @ (inverse @ (design.T * weights @ values))) ** 2
        scale = squares / freedom + _LEAST_VARIANCE
        deviance = freedom * np.log(scale) - np.log(weights).sum() - np.linalg.slogdet(inverse)[1]
        return deviance, weights / scale, inverse * scale, scale

    best = minimize_scalar(lambda own: fitted(own)[0], bounds=(-15, 15), method="bounded").x
    _, weights, covariance, scale = fitted(best)
    responses = covariance @ (design.T * weights)
    residual = (np.diag(weights) - (design.T * weights).T @ responses) ** 2
    parts = scale * np.array([np.ones(len(loads)), loads])
    slopes = parts @ responses[1] ** 2
    scatter = slopes @ np.linalg.pinv(parts @ residual @ parts.T / 2) @ slopes
    variance, counts = covariance[1, 1], (len(reference), len(condition))
    return Effect(
        responses[1] @ values, variance**0.5, 2 * variance**2 / scatter, "mixed model", counts
    )


def effect_between(reference: Side, condition: Side) -> Effect:
    both = [name for name in reference if name in condition]
    if (
        len(both) == len(reference) == len(condition)
        or 1 < len(both) == min(len(reference), len(condition)) < _FEWEST_PAIRS
    ):
        return _of_means([np.array([condition[n] - reference[n] for n in both])], "paired t-test")
    if len(both) >= _FEWEST_PAIRS:
        return _mixed(reference, condition)
    first, second = (np.array(list(side.values())) for side in (reference, condition))
    return _of_means([-first, second], "Welch's t-test")


def trend_over(sides: Mapping[float, Side]) -> Effect:
    """The change for each unit of dose: within subjects if several have more than one dose."""
    from scipy.stats import linregress

    courses: dict[Hashable, list[tuple[float, float]]] = {}
    for dose, side in sides.items():
        for name, value in side.items():
            courses.setdefault(name, []).append((dose, value))
    slopes = [linregress(*np.transpose(own)).slope for own in courses.values() if len(own) > 1]
    if len(slopes) >= min(_FEWEST_PAIRS, max(len(courses), 1)):
        return _of_means([np.array(slopes)], "t-test of the subjects' slopes")
    doses, values = np.reshape([np.mean(own, axis=0) for own in courses.values()], (-1, 2)).T
    if len(doses) < 3 or not np.ptp(doses):
        return no_effect(len(doses))
    line = linregress(doses, values)
    error = np.sqrt(line.stderr**2 + _LEAST_VARIANCE)
    return Effect(line.slope, error, len(doses) - 2, "linear regression", (len(doses),) * 2)


def p_of_shares(reference: Side, condition: Side) -> float:
    """A permutation test, since shares of a few recordings are far from normal."""
    from scipy.stats import permutation_test

    if min(len(reference), len(condition)) < 2:
        return np.nan
    if len({*reference.values(), *condition.values()}) == 1:
        return 1.0
    is_paired = reference.keys() == condition.keys()
    samples = (
        list(reference.values()),
        [condition[n] for n in (reference if is_paired else condition)],
    )
    found = permutation_test(
        samples,
        lambda first, second, axis: np.abs(first.mean(axis) - second.mean(axis)),
        permutation_type="samples" if is_paired else "independent",
        alternative="greater",
        n_resamples=_N_PERMUTATIONS,
        rng=0,
    )
    return float(found.pvalue)


def holm(p_values: Floats) -> Floats:
    """Those that are NaN were no tests."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
