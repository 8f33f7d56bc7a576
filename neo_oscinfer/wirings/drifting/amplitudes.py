"""The amplitude of a sine and a cosine, with an interval that reaches zero where none is shown."""

import numpy as np
from scipy.special import chdtr, chndtrinc, stdtrit

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import normal_quantile

_NORMAL = 1e4  # a χ² beyond which the root of a noncentral one is normal


def chi_squares(values: Floats, covariances: Floats) -> Floats:
    """For each pair of coefficients, the evidence that they are not both zero."""
    inverses = np.linalg.pinv(covariances, hermitian=True)
    return np.einsum("...a,...ab,...b->...", values, inverses, values)


def covariances_of(influences: Floats) -> Floats:
    """From blocks × … × 2 to … × 2 × 2."""
    return np.einsum("k...a,k...b->...ab", influences, influences)


def _root_of_noncentrality(chi_square: Floats, freedom: int, chance: float) -> Floats:
    """That at which χ² stays below the one found with this chance; zero if none is so small."""
    small = np.minimum(chi_square, _NORMAL * freedom)
    is_reached = chdtr(freedom, small) > chance
    roots = np.sqrt(np.where(is_reached, chndtrinc(small, freedom, chance), 0.0))
    return roots + np.sqrt(chi_square) - np.sqrt(small)


@np.errstate(invalid="ignore", divide="ignore")
def amplitude(values: Floats, influences: Floats, level: float, allowance: float) -> Estimate:
    """The root mean square amplitude of … × n × 2 coefficients, over their n pairs.

    `influences` has blocks of time before the same axes. Errors alone make an amplitude, so its
    square is taken as a noncentral χ². The lower end is lowered by the `allowance`.
    """
    n_blocks, n_pairs, tail = len(influences), values.shape[-2], (1 - level) / 2
    z = normal_quantile(level)
    # Errors that were measured on few blocks are themselves unsure.
    influences = influences * stdtrit(max(n_blocks - 2, 1), 1 - tail) / z
    covariances = covariances_of(influences)
    size = np.sqrt((values**2).sum(axis=(-2, -1)))
    along = np.sqrt((((influences * values).sum(axis=(-2, -1))) ** 2).sum(axis=0)) / size
    widest = np.sqrt(np.linalg.eigvalsh(covariances)[..., -1].mean(axis=-1))
    along = np.where(size > 0, along, widest)
    across = np.trace(covariances, axis1=-2, axis2=-1).sum(axis=-1) - along**2
    evidence = chi_squares(values, covariances).sum(axis=-1)
    low, high = (
        size + along * (_root_of_noncentrality(evidence, 2 * n_pairs, chance) - np.sqrt(evidence))
        for chance in (1 - tail, tail)
    )
    is_shown = chdtr(2 * n_pairs, evidence) > 1 - tail
    value = np.sqrt(np.maximum(size**2 - across, 0) / n_pairs)
    low = np.where(is_shown, np.clip(low / np.sqrt(n_pairs) - allowance, 0, value), 0.0)
    high = np.maximum(np.maximum(high, z * widest) / np.sqrt(n_pairs), value)
    figures = value, along / np.sqrt(n_pairs), low, high
    return Estimate(*(x if np.ndim(x) else float(x) for x in figures))
