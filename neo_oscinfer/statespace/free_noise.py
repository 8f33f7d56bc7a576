"""The noise of rhythms that nothing holds, from the spectrum of their periods.

Noise is flat in it, timing error rises with the frequency, and slow changes of the tempo fall.
How long those last is not known, so the interval takes in every memory that the data allow.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.optimize import nnls
from scipy.special import chdtri, ndtr

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.swings import without_swings
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate
from neo_oscinfer.statespace.estimates import estimate_of, normal_quantile
from neo_oscinfer.statespace.serial import FEWEST_VALUES

_BANDS_A_DECADE, _N_ROUNDS = 20, 8
_FEWEST_FOR_JITTER = 40  # periods; in fewer it counts as noise, unless it shows
_TERM_SHOWS = 4.0  # deviance
_MEMORIES = np.array([0.5, 0.65, 0.77, 0.86, 0.92, 0.96, 0.985, 1.0])  # the last is a drift


class _Fit(NamedTuple):
    deviance: float
    noise: float
    error: float


def _bands(series: Sequence[Floats]) -> tuple[Floats, Floats, Floats]:
    """For each band: its cosines, their mean power, and that of a unit of each term."""
    powers, terms, frequencies = [], [], []
    for periods in series:
        angles = np.pi * np.arange(1, len(periods)) / len(periods)
        gains = 2 - 2 * np.cos(angles)
        at_ends = (4 - gains) / len(periods)  # the first and last timing errors cancel nothing
        powers.append(dct(periods, norm="ortho")[1:] ** 2)
        slow = [1 / ((1 - memory) ** 2 + memory * gains) for memory in _MEMORIES]
        terms.append([np.ones(len(gains)), gains + at_ends, *slow])
        frequencies.append(angles)
    bands = np.floor(-_BANDS_A_DECADE * np.log10(np.concatenate(frequencies) / np.pi)).astype(int)
    counts = np.bincount(bands)
    sums = np.array(
        [np.bincount(bands, weights) for weights in (np.hstack(powers), *np.hstack(terms))]
    )
    means = sums[:, counts > 0] / counts[counts > 0]
    return counts[counts > 0].astype(float), means[0], means[1:].T


def _fitted(counts: Floats, powers: Floats, terms: Floats) -> _Fit:
    """By reweighted least squares. The first term is the noise."""
    expected = np.ones(len(powers))
    for _ in range(_N_ROUNDS):
        weights = np.sqrt(counts / 2) / expected
        values = nnls(terms * weights[:, None], powers * weights)[0]
        expected = np.sqrt(expected * np.maximum(terms @ values, 1e-12))
    expected = np.maximum(terms @ values, 1e-12)
    design = terms * (np.sqrt(counts / 2) / expected)[:, None]
    error = np.linalg.norm(np.linalg.pinv(design)[0])
    return _Fit(counts @ (np.log(expected) + powers / expected), values[0], float(error))


def _ends(fit: _Fit, z: float, *, has_rivals: bool) -> Floats:
    """Those of the noise's interval. If other terms rival it, they may be all that there is."""
    if has_rivals and fit.noise < z * fit.error:
        return np.array([0, fit.noise + 2 * z * fit.error])
    freedom = 2 * (fit.noise / fit.error) ** 2
    return np.asarray(fit.noise * freedom / chdtri(freedom, ndtr([-z, z])))


def free_noise(series: Sequence[Floats], level: float) -> Estimate:
    """The mean over independent series of periods, which may have gaps."""
    places = [(row, np.flatnonzero(np.isfinite(row))) for row in series]
    known = [without_swings(row[at], at) for row, at in places if len(at) >= FEWEST_VALUES]
    if not known:
        return NO_ESTIMATE
    counts, powers, terms = _bands(known)
    if not (unit := np.average(powers, weights=counts)):
        return estimate_of((0, 0, 0), level)
    plain, blurred, *slow = (
        _fitted(counts, powers / unit, terms[:, used])
        for used in [[0], [0, 1], *([0, 1, column] for column in range(2, terms.shape[1]))]
    )
    z, best = normal_quantile(level), min(slow)
    is_plain = counts.sum() < _FEWEST_FOR_JITTER and plain.deviance < blurred.deviance + _TERM_SHOWS
    steady = plain if is_plain else blurred
    if steady.deviance < best.deviance + _TERM_SHOWS * (1 + is_plain):
        ends = _ends(steady, z, has_rivals=not is_plain)
        return estimate_of(unit * np.array([steady.noise, *ends]), level)
    rooms = [(fit, z**2 - (fit.deviance - best.deviance)) for fit in slow]
    ends = np.array([_ends(fit, room**0.5, has_rivals=True) for fit, room in rooms if room > 0])
    noise = (slow[-1] if slow[-1].deviance < best.deviance + _TERM_SHOWS else best).noise
    return estimate_of(
        unit * np.array([noise, ends.min(initial=noise), ends.max(initial=noise)]), level
    )
