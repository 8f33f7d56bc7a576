"""A model of trains that are all alike, as two small systems with one transition matrix.

Such trains split into independent modes: their mean, and N − 1 contrasts between them, each of
unit length. The variants of the model lie in vector lanes, so one pass computes several.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import bare_kernel, inner
from neo_oscinfer._support.lanes import WIDTH, load, splat, store
from neo_oscinfer.statespace.model.terms import DIFFUSE_VARIANCE, Start

MEAN, CONTRAST = 0, 1
IS_OWN, IS_SEEN, START = 0, 1, 2  # the columns of `structure`, which has a row for each state
UNKNOWN, KEPT, STATIONARY, GIVEN, RECORDED = map(int, Start)

# The rows of `entries` for each target state: its shares of the sources come after these.
DISTURBANCE, BEGINNING, TIMING_ERROR, TRANSITION = 0, 2, 4, 5


class Modes:
    """`entries` is states × (5 + states) × variants; a variance has a row for each mode."""

    def __init__(
        self,
        places: Mapping[str, int],
        structure: Integers,
        n_trains: int,
        n_cycles: int,
        n_variants: int,
    ) -> None:
        self._places, self.structure = places, structure
        self._is_own = structure[:, IS_OWN].tolist()
        self.n_trains, self.n_cycles = n_trains, n_cycles
        self.entries = np.zeros((len(places), TRANSITION + len(places), n_variants))
        # The same as the kernels take them, with the variants in blocks.
        self.lanes = self.entries.reshape(*self.entries.shape[:2], -1, WIDTH)

    def carry(self, target: str, source: str, share: Any) -> None:
        row, column = self._places[target], self._places[source]
        if row > column:
            raise ValueError(f"{source!r} feeds {target!r}, so list its component later.")
        if self._is_own[column] > self._is_own[row]:
            raise ValueError(f"Each train has its own {source!r}, so it cannot feed {target!r}.")
        self.entries[row, TRANSITION + column] += share

    def _add(self, first_row: int, state: str, variance: Any, of_mean: Any) -> None:
        place = self._places[state]
        if self._is_own[place]:
            self.entries[place, first_row + CONTRAST] += variance
            variance = variance / self.n_trains if of_mean is None else of_mean
        self.entries[place, first_row + MEAN] += variance

    def disturb(self, state: str, variance: Any, of_mean: Any = None) -> None:
        self._add(DISTURBANCE, state, variance, of_mean)

    def begin(self, state: str, variance: Any) -> None:
        self._add(BEGINNING, state, variance, None)

    def blur(self, variance: Any) -> None:
        self.entries[0, TIMING_ERROR] += variance

    def of_mean(self, blur: float) -> tuple[Floats, Integers]:
        """The lanes and structure of one train that moves as √N times the mean."""
        lanes = self.lanes.copy()
        lanes[:, [DISTURBANCE + MEAN, BEGINNING + MEAN]] *= self.n_trains
        lanes[0, TIMING_ERROR] += blur
        return lanes, self.structure

    def of_contrast(self) -> tuple[Floats, Integers]:
        """Likewise for a contrast, on which only the trains' own states act."""
        own_states = np.flatnonzero(self.structure[:, IS_OWN])
        rows = [DISTURBANCE + CONTRAST] * 2 + [BEGINNING + CONTRAST] * 2 + [TIMING_ERROR]
        lanes = self.lanes[np.ix_(own_states, np.append(rows, TRANSITION + own_states))]
        structure = self.structure[own_states]
        lanes[0, TIMING_ERROR], structure[:, IS_OWN] = self.lanes[0, TIMING_ERROR], False
        return np.ascontiguousarray(lanes), structure

    def spectra(self, frequencies: Floats) -> Floats:
        return spectra(self.lanes, self.structure, self.n_trains, frequency_terms(frequencies))

    def _are(self, *starts: int) -> Floats:
        """States × states: 1 where both have one of these kinds of start, and 0 elsewhere."""
        flags = np.array([float(start in starts) for start in self.structure[:, START].tolist()])
        return flags * flags[:, None]

    def _start(self, weights: Floats) -> Floats:
        """The first variant's starting covariance, with these weights on the two modes."""
        starts = starting_covariances(self.lanes, self.structure, self.n_trains)
        return starts[..., 0, 0].T @ weights

    def _reach(self, most: int, counts: Floats | float = 1.0) -> Floats:
        """Z·Tʲ of the first variant, in a row for each j from 0 to `most` at least."""
        reach = self.structure[None, :, IS_SEEN].astype(np.float64)
        power = self.entries[:, TRANSITION:, 0] * counts
        while len(reach) <= most:
            reach, power = np.concatenate([reach, reach @ power]), power @ power
        return reach

    def span_variances(self, orders: Integers) -> Floats:
        """V_m of one train, for the first variant, where the unknown states have their true values.

        V_m = (Z·Tᵐ − Z)·P·(Z·Tᵐ − Z)ᵀ + Σ_{j<m} (Z·Tʲ)²·Q + 2·jitter,
        where P is the stationary variance.
        """
        entries, reach = self.entries[..., 0], self._reach(orders.max())
        weights = np.array([1, 1 - 1 / self.n_trains])  # of the modes, in one train
        changes = reach[orders] - reach[0]
        gained = np.cumsum(np.square(reach) @ (entries[:, DISTURBANCE:BEGINNING] @ weights))
        stationary = self._start(weights) * self._are(STATIONARY)
        relaxed = np.sum(changes @ stationary * changes, axis=-1)
        return gained[orders - 1] + relaxed + 2 * entries[0, TIMING_ERROR]

    def lag_covariances(self, orders: Integers, weights: Floats) -> Floats:
        """Of the spikes' relaxing parts and trial delays, with these weights on the two modes."""
        counts = self._are(STATIONARY, GIVEN)
        reach = self._reach(orders.max(), counts)
        lasting = reach[orders] @ (self._start(weights) * counts) @ reach[0]
        jitter = self.entries[0, TIMING_ERROR, 0] * (weights @ [1 / self.n_trains, 1])
        return lasting + jitter * (orders == 0)


@inner
def _stationary(lanes: Floats, structure: Integers, mode: int, block: int, starts: Floats) -> None:
    """Solve P = T·P·Tᵀ + Q, from the last state backwards since T is triangular."""
    n_states = len(structure)
    for a in range(n_states - 1, -1, -1):
        for b in range(n_states - 1, a - 1, -1):
            if not structure[a, START] == structure[b, START] == STATIONARY:
                continue
            total = load(lanes, (a, DISTURBANCE + mode, block)) * (1.0 if a == b else 0.0)
            for c in range(a, n_states):
                share = load(lanes, (a, TRANSITION + c, block))
                for d in range(b, n_states):
                    if structure[c, START] == structure[d, START] == STATIONARY:
                        shares = share * load(lanes, (b, TRANSITION + d, block))
                        total += shares * load(starts, (mode, c, d, block))
            kept = load(lanes, (a, TRANSITION + a, block)) * load(lanes, (b, TRANSITION + b, block))
            store(starts, (mode, a, b, block), total / (1.0 - kept))
            store(starts, (mode, b, a, block), total / (1.0 - kept))


@bare_kernel
def _fill_starts(lanes: Floats, structure: Integers, n_trains: int, starts: Floats) -> None:
    for mode in range(2):
        for block in range(lanes.shape[2]):
            _stationary(lanes, structure, mode, block, starts)
            for a in range(len(structure)):
                start, is_own = structure[a, START], structure[a, IS_OWN]
                if start == GIVEN:
                    store(starts, (mode, a, a, block), load(lanes, (a, BEGINNING + mode, block)))
                elif start <= KEPT and (is_own or mode == MEAN):
                    n_averaged = n_trains if is_own and mode == MEAN else 1
                    store(starts, (mode, a, a, block), DIFFUSE_VARIANCE / n_averaged)


def starting_covariances(lanes: Floats, structure: Integers, n_trains: int) -> Floats:
    """At the start of a stretch: modes × states × states × blocks × lanes."""
    starts = np.zeros((2, len(lanes), len(lanes), *lanes.shape[2:]))
    _fill_starts(lanes, structure, n_trains, starts)
    return starts


def with_fresh_lags(starts: Floats, lanes: Floats, structure: Integers) -> Floats:
    """With nothing assumed of how the trains differ, nor of their mean, unless a clock has that."""
    fresh, states = starts.copy(), structure.tolist()
    has_clock = any(start == UNKNOWN and is_seen > is_own for is_own, is_seen, start in states)
    for a, (is_own, is_seen, start) in enumerate(states):
        if start == STATIONARY and is_seen:
            fresh[:, a] = fresh[:, :, a] = 0
            fresh[:, a, a] = lanes[a, DISTURBANCE:BEGINNING]
            if is_own or not has_clock:
                fresh[CONTRAST if is_own else MEAN, a, a] += DIFFUSE_VARIANCE
    return fresh


def frequency_terms(frequencies: Floats) -> Floats:
    """A row of sin ω and 1 − cos ω for each frequency, the latter exact also for small ω."""
    return np.column_stack([np.sin(frequencies), 2 * np.sin(frequencies / 2) ** 2])


@bare_kernel
def _fill_spectra(
    lanes: Floats,
    structure: Integers,
    n_trains: int,
    frequencies: Floats,
    response: Floats,
    powers: Floats,
) -> None:
    """`response` is room for the real and imaginary part of each state's h."""
    n_states, n_blocks = len(structure), lanes.shape[2]
    for block in range(n_blocks):
        jitter = load(lanes, (0, TIMING_ERROR, block))
        for index in range(len(frequencies)):
            sine, versine = frequencies[index, 0], frequencies[index, 1]
            mean, contrast = jitter * (1 / n_trains), jitter
            for b in range(n_states):
                real, imaginary = splat(structure[b, IS_SEEN]), splat(0.0)
                for a in range(b):
                    share = load(lanes, (a, TRANSITION + b, block))
                    real += share * load(response, (a, 0))
                    imaginary += share * load(response, (a, 1))
                gap = (1.0 - load(lanes, (b, TRANSITION + b, block))) - versine
                inverse = 1.0 / (gap * gap + sine * sine)
                store(response, (b, 0), (real * gap + imaginary * sine) * inverse)
                store(response, (b, 1), (imaginary * gap - real * sine) * inverse)
                gain = (real * real + imaginary * imaginary) * inverse
                mean += gain * load(lanes, (b, DISTURBANCE + MEAN, block))
                contrast += gain * load(lanes, (b, DISTURBANCE + CONTRAST, block))
            store(powers, (MEAN, index, block), mean * (2 * versine))  # |1 − e^{iω}|², for periods
            store(powers, (CONTRAST, index, block), contrast)


def spectra(lanes: Floats, structure: Integers, n_trains: int, frequencies: Floats) -> Floats:
    """Of the mean's periods and of a contrast: modes × frequencies × blocks × lanes.

    `frequencies` comes from `frequency_terms`. The response of a spike to each state's disturbance
    is h = Z·(e^{iω} − T)⁻¹, and the spectrum of the times is Σ |h|²·Q + jitter.
    """
    powers = np.empty((2, len(frequencies), *lanes.shape[2:]))
    _fill_spectra(lanes, structure, n_trains, frequencies, np.empty((len(lanes), 2, WIDTH)), powers)
    return powers
