"""Screen all pairs of many oscillators for locking, by a few matrix products."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from neo_oscinfer._support.arrays import Floats

N_PROBES = 1024  # the times at which each oscillator's phase is looked at

_BLOCK = 256
_SPACINGS = (1, 4, 16)  # in probes; one of them spans a few cycles of any rhythm
_MIN_SHARED = 30
_MIN_COHERENCE = 0.45  # a lag SD of a fifth of a period
_MAX_PERIOD_RATIO = 1.5


def _mean_products(a: NDArray[np.complex64], b: NDArray[np.complex64]) -> tuple[Floats, Floats]:
    """For each row of `a` with each of `b`, the coherence where both are known, and its count."""
    counts = (a != 0).astype(np.float32) @ (b != 0).astype(np.float32).T
    return np.abs(a @ b.conj().T) / np.maximum(counts, 1), counts


def _spread(coherence: Floats) -> Floats:
    """The variance of Gaussian phases with this coherence; no less than rounding leaves."""
    return -2 * np.log(np.clip(coherence, 1e-6, 1 - 1e-5))


def _evidence(a: NDArray[np.complex64], b: NDArray[np.complex64]) -> tuple[Floats, Floats]:
    coherence, shared = _mean_products(a, b)
    travel = np.zeros_like(coherence)
    for spacing in _SPACINGS:
        moves = (phases[:, spacing:] * phases[:, :-spacing].conj() for phases in (a, b))
        alike, counts = _mean_products(*moves)
        travel = np.maximum(travel, _spread(alike) * counts / spacing)
    is_close = (coherence > _MIN_COHERENCE) & (shared >= _MIN_SHARED)
    return np.where(is_close, travel / (8 * _spread(coherence)), 0), coherence


def likely_pairs(
    phases: NDArray[np.complex64], periods: Floats, least_evidence: float
) -> Iterator[tuple[float, int, int]]:
    """The coherence and the rows of each pair whose lag stays closer than its steps would let it.

    `phases` holds unit vectors, oscillators × probes, and 0 where a phase is unknown. A free lag
    whose squared steps add up to Q has a variance under Q/8x with a chance of about exp(−x);
    x is the evidence.
    """
    order = np.argsort(periods, kind="stable")
    blocks = [order[start : start + _BLOCK] for start in range(0, len(order), _BLOCK)]
    for fast, slow in combinations_with_replacement(blocks, 2):
        if periods[slow[0]] > _MAX_PERIOD_RATIO * periods[fast[-1]]:
            continue
        evidence, coherence = _evidence(phases[fast], phases[slow])
        for i, j in np.argwhere(evidence > least_evidence):
            if fast is not slow or i < j:
                yield float(coherence[i, j]), int(fast[i]), int(slow[j])
