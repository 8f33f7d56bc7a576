"""A test of any linear effect, where subjects are partly paired and conditions scatter unequally.

A level for each subject decides how the values are weighed. The error then comes from how the
subjects really differ (Bell and McCaffrey's cluster-robust variance), so it needs no model to hold.
"""

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers

_TINY = 1e-100
_RATIOS = np.geomspace(1e-3, 1e5, 81)  # of the variance between subjects to that within one


def _power(matrix: Floats, power: float) -> Floats:
    """The power of a symmetric matrix, whose eigenvalues of zero stay zero."""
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


def contrast_of(
    values: Floats, design: Floats, subjects: Integers, groups: Integers
) -> tuple[float, float, float]:
    """The design's last coefficient, its error and their degrees of freedom.

    Each of the `groups` may have a scatter of its own.
    """
    is_same = subjects[:, None] == subjects
    correlation, weighing_variance = _weighing(values, design, is_same)
    correlations = (1 - correlation) * np.eye(len(values)) + correlation * is_same
    whitening = _power(correlations, -0.5)
    responses = np.linalg.pinv(whitening @ design)
    to_residuals = np.eye(len(values)) - whitening @ design @ responses
    # A fit draws near to each subject's values, which this undoes.
    shares = _power(to_residuals * is_same, -0.5) @ responses[-1]
    subject_errors = (np.unique(subjects)[:, None] == subjects) * shares @ to_residuals @ whitening
    variance = float(np.sum((subject_errors @ values) ** 2))
    # Satterthwaite's degrees of freedom, given each group's scatter.
    coefficients = responses @ whitening @ values
    residuals, counts = values - design @ coefficients, np.bincount(groups)
    scatters = np.bincount(groups, residuals**2) / np.maximum(counts - 1, 1)
    scatters[counts < 2] = np.mean(residuals**2)
    sds = np.sqrt(scatters + _TINY)[groups]
    sds /= sds.max()
    between = subject_errors @ (correlations * np.outer(sds, sds)) @ subject_errors.T
    freedom = np.trace(between) ** 2 / max(np.sum(between**2), _TINY)
    # Weights that rest on the values add an error, known from the repeats within subjects.
    repeats_freedom = max(len(values) - len(subject_errors) - 1, 1)
    share = weighing_variance / max(variance + weighing_variance, _TINY)
    freedom /= (1 - share) ** 2 + share**2 * freedom / repeats_freedom
    return float(coefficients[-1]), (variance + weighing_variance + _TINY) ** 0.5, float(freedom)
