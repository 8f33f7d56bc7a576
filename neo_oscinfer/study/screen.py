"""Screen all pairs of many oscillators for locking, by a few matrix products."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import log

import numpy as np
from numpy.typing import NDArray

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.alignment.chain import Chain

# Unit vectors, oscillators × probes, and 0 where a phase is unknown.
Phases = NDArray[np.complex64]

_N_PROBES = 1024  # the times at which each oscillator's phase is looked at
_BLOCK = 256
_SPACINGS = (1, 4, 16)  # in probes; one of them spans a few cycles of any rhythm
_MIN_SHARED = 30
_MIN_COHERENCE = 0.45  # a lag SD of a fifth of a period
_MAX_PERIOD_RATIO = 1.5


def _probes(chains: Sequence[Chain]) -> Floats:
    """Times that lie where the spikes are, since a file may span days and hold minutes."""
    stride = sum(len(chain.times) for chain in chains) // 200_000 + 1
    thinned = [chain.times[place % stride :: stride] for place, chain in enumerate(chains)]
    pooled = np.sort(np.concatenate(thinned))
    return np.interp(np.linspace(0, len(pooled) - 1, _N_PROBES), np.arange(len(pooled)), pooled)


def _phases_at(probes: Floats, chain: Chain) -> Phases:
    after = np.clip(np.searchsorted(chain.times, probes), 1, len(chain.times) - 1)
    start, stop, cycles = chain.times[after - 1], chain.times[after], chain.steps[after]
    known = (start < probes) & (probes <= stop) & (cycles > 0)
    turns = cycles * (probes - start) / np.where(known, stop - start, 1)
    return (known * np.exp(2j * np.pi * turns)).astype(np.complex64)


def _mean_products(a: Phases, b: Phases) -> tuple[Floats, Floats]:
    """For each row of `a` with each of `b`, the coherence where both are known, and its count."""
    counts = (a != 0).astype(np.float32) @ (b != 0).astype(np.float32).T
    return np.abs(a @ b.conj().T) / np.maximum(counts, 1), counts


def _spread(coherence: Floats) -> Floats:
    """The variance of Gaussian phases with this coherence; no less than rounding leaves."""
    return -2 * np.log(np.clip(coherence, 1e-6, 1 - 1e-5))


def _evidence(a: Phases, b: Phases) -> tuple[Floats, Floats]:
    """For each pair, the evidence that its lag is held together, and its coherence.

    A free lag whose squared steps add up to Q has a variance under Q/8x with a chance of about
    exp(−x); x is the evidence.
    """
    coherence, shared = _mean_products(a, b)
    travel = np.zeros_like(coherence)
    for spacing in _SPACINGS:
        moves = (phases[:, spacing:] * phases[:, :-spacing].conj() for phases in (a, b))
        alike, counts = _mean_products(*moves)
        travel = np.maximum(travel, _spread(alike) * counts / spacing)
    is_close = (coherence > _MIN_COHERENCE) & (shared >= _MIN_SHARED)
    return np.where(is_close, travel / (8 * _spread(coherence)), 0), coherence


def likely_pairs(chains: Sequence[Chain], chance: float) -> list[tuple[int, int]]:
    """The pairs that may be locked beyond this chance, by their places, the most coherent first."""
    least_evidence = max(-log(10 * chance), 1)  # less than the fit will ask for
    probes = _probes(chains)
    phases = np.array([_phases_at(probes, chain) for chain in chains])
    periods = np.array([np.median(chain.periods) for chain in chains])
    order = np.argsort(periods, kind="stable")
    blocks = [order[start : start + _BLOCK] for start in range(0, len(order), _BLOCK)]
    found = []
    for fast, slow in combinations_with_replacement(blocks, 2):
        if periods[slow[0]] > _MAX_PERIOD_RATIO * periods[fast[-1]]:
            continue
        evidence, coherence = _evidence(phases[fast], phases[slow])
        for i, j in np.argwhere(evidence > least_evidence):
            if fast is not slow or i < j:
                found.append((float(coherence[i, j]), int(fast[i]), int(slow[j])))
    return [(i, j) for _, i, j in sorted(found, reverse=True)]
