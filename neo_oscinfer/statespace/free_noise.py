"""The noise of rhythms that nothing holds, from the spectrum of their periods.

Noise is flat in it, timing error rises with the frequency, and drift falls.
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import dct
from scipy.optimize import nnls
from scipy.special import chdtri

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate
from neo_oscinfer.statespace.estimates import estimate_of, normal_quantile
from neo_oscinfer.statespace.serial import FEWEST_VALUES

_BANDS_A_DECADE, _N_ROUNDS = 20, 8
_FEWEST_FOR_JITTER = 40  # periods; in fewer it counts as noise, unless it shows
_TERM_SHOWS = 4.0  # deviance


def _bands(series: Sequence[Floats]) -> tuple[Floats, Floats, Floats]:
    """For each band: its cosines, their mean power, and that of a unit of each term."""
    powers, terms, frequencies = [], [], []
    for periods in series:
        angles = np.pi * np.arange(1, len(periods)) / len(periods)
        gains = 2 - 2 * np.cos(angles)
        at_ends = (4 - gains) / len(periods)  # the first and last timing errors cancel nothing
        powers.append(dct(periods, norm="ortho")[1:] ** 2)
        terms.append([np.ones(len(gains)), gains + at_ends, 1 / gains])
        frequencies.append(angles)
    bands = np.floor(-_BANDS_A_DECADE * np.log10(np.concatenate(frequencies) / np.pi)).astype(int)
    counts = np.bincount(bands)
    sums = np.array(
        [np.bincount(bands, weights) for weights in (np.hstack(powers), *np.hstack(terms))]
    )
    means = sums[:, counts > 0] / counts[counts > 0]
    return counts[counts > 0].astype(float), means[0], means[1:].T


def _fitted(counts: Floats, powers: Floats, terms: Floats) -> tuple[float, float, float]:
    """The deviance, the noise and its standard error, by reweighted least squares."""
    expected = np.ones(len(powers))
    for _ in range(_N_ROUNDS):
        weights = np.sqrt(counts / 2) / expected
        values = nnls(terms * weights[:, None], powers * weights)[0]
        expected = np.sqrt(expected * np.maximum(terms @ values, 1e-12))
    expected = np.maximum(terms @ values, 1e-12)
    design = terms * (np.sqrt(counts / 2) / expected)[:, None]
    error = np.linalg.norm(np.linalg.pinv(design)[0])
    return counts @ (np.log(expected) + powers / expected), values[0], float(error)


def free_noise(series: Sequence[Floats], level: float) -> Estimate:
    """The mean over independent series of periods, which may have gaps."""
    known = [periods for row in series if len(periods := row[np.isfinite(row)]) >= FEWEST_VALUES]
    if not known:
        return NO_ESTIMATE
    counts, powers, terms = _bands(known)
    if not (unit := np.average(powers, weights=counts)):
        return estimate_of((0, 0, 0), level)
    fits = {
        used: _fitted(counts, powers / unit, terms[:, used]) for used in [(0,), (0, 1), (0, 1, 2)]
    }
    prices = dict(zip(fits, _TERM_SHOWS * np.arange(3), strict=True))
    if counts.sum() >= _FEWEST_FOR_JITTER:
        prices[0,] = np.inf
    _, noise, error = fits[chosen := min(fits, key=lambda used: fits[used][0] + prices[used])]
    margin = normal_quantile(level) * error
    if len(chosen) > 1 and noise < margin:  # the other terms may be all that there is
        return estimate_of(unit * np.array([noise, 0, noise + 2 * margin]), level)
    freedom = 2 * (noise / error) ** 2
    ends = noise * freedom / chdtri(freedom, [(1 - level) / 2, (1 + level) / 2])
    return estimate_of(unit * np.array([noise, *ends]), level)
