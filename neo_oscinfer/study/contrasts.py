"""A test of any linear effect, where subjects are partly paired and conditions scatter unequally.

A level for each subject decides how the values are weighed. The error then comes from how the
subjects really differ (Bell and McCaffrey's cluster-robust variance), so it needs no model to hold.
"""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers

_TINY = 1e-100
_RATIOS = np.geomspace(1e-3, 1e5, 81)  # of the variance between subjects to that within one


class Contrast(NamedTuple):
    change: float
    variance: float
    freedom: float


def _power(matrix: Floats, power: float) -> Floats:
    """Of a symmetric matrix. What is zero in it stays so."""
    sizes, directions = np.linalg.eigh(matrix)
    is_kept = sizes > 1e-10
    return directions[:, is_kept] * sizes[is_kept] ** power @ directions[:, is_kept].T


def _weighing(values: Floats, design: Floats, is_same: Flags) -> tuple[float, float]:
    """The likeliest correlation within a subject, and the effect's variance over all."""
    loads, directions = np.linalg.eigh(is_same.astype(float))
    values, design = directions.T @ values, directions.T @ design
    weights = 1 / (1 + np.outer(_RATIOS, np.maximum(loads, 0)))
    weighted = design.T * weights[:, None]
    coefficients = np.linalg.solve(weighted @ design, weighted @ values[:, None])[..., 0]
    squares = (weights * (values - coefficients @ design.T) ** 2).sum(axis=1)
    # The restricted likelihood, and the arcsine prior for a correlation.
    deviances = (len(values) - design.shape[1]) * np.log(squares + _TINY)
    deviances += np.linalg.slogdet(weighted @ design)[1] - np.log(weights).sum(axis=1)
    correlations = _RATIOS / (1 + _RATIOS)
    chances = np.exp((deviances.min() - deviances) / 2) * np.sqrt(correlations * (1 - correlations))
    best = deviances.argmin()
    spread = np.average((coefficients[:, -1] - coefficients[best, -1]) ** 2, weights=chances)
    return float(correlations[best]), float(spread)


def contrast_of(values: Floats, design: Floats, subjects: Integers, groups: Integers) -> Contrast:
    """The last coefficient of the design. Each of the `groups` may have a scatter of its own."""
    is_same = subjects[:, None] == subjects
    correlation, of_weighing = _weighing(values, design, is_same)
    correlations = (1 - correlation) * np.eye(len(values)) + correlation * is_same
    whitening = _power(correlations, -0.5)
    responses = np.linalg.pinv(whitening @ design)
    leaving = np.eye(len(values)) - whitening @ design @ responses
    # A fit draws near to each subject's values, which this undoes.
    shares = _power(leaving * is_same, -0.5) @ responses[-1]
    of_subjects = (np.unique(subjects)[:, None] == subjects) * shares @ leaving @ whitening
    variance = float(np.sum((of_subjects @ values) ** 2))
    # Satterthwaite's degrees of freedom, given each group's scatter.
    coefficients = responses @ whitening @ values
    squares, counts = (
        np.bincount(groups, (values - design @ coefficients) ** 2),
        np.bincount(groups),
    )
    scatters = np.where(
        counts > 1, squares / np.maximum(counts - 1, 1), squares.sum() / len(values)
    )
    sds = np.sqrt(scatters + _TINY)[groups]
    sds /= sds.max()
    between = of_subjects @ (correlations * np.outer(sds, sds)) @ of_subjects.T
    freedom = np.trace(between) ** 2 / max(np.sum(between**2), _TINY)
    # Weights that rest on the values add an error, known from the repeats within subjects.
    of_repeats = max(len(values) - len(of_subjects) - 1, 1)
    share = of_weighing / max(variance + of_weighing, _TINY)
    freedom /= (1 - share) ** 2 + share**2 * freedom / of_repeats
    return Contrast(float(coefficients[-1]), variance + of_weighing, float(freedom))
