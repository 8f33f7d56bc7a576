"""Which pairs of trains stay closest together, and which stray furthest apart."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer.data.grid import Grid

# Lag variances this far apart, a factor of two in SD, are not those of trains coupled alike.
UNEVEN_LAGS = 4.0
# Twins among a smaller share of the trains move no estimate much.
MANY_TWINS = 0.2
_MOST_PROBES = 64  # trains, which stand for any larger number


class Pair(NamedTuple):
    """Two trains, and how unevenly the lags of all pairs vary: a ratio of variances."""

    trains: list[int]
    unevenness: float


def probe_trains(grid: Grid, most: int = _MOST_PROBES) -> Integers:
    """All the trains, or so many of them, evenly spread."""
    count = min(grid.n_trains, most)
    return np.linspace(0, grid.n_trains - 1, count).round().astype(np.int64)


def _lag_variances(rows: Floats, probes: Integers) -> Floats:
    """Probes × rows: the mean square of their difference. NaN for a row with itself."""
    known, values = np.isfinite(rows).astype(float), np.nan_to_num(rows)
    squares, counts = values**2, known[probes] @ known.T
    sums = squares[probes] @ known.T + known[probes] @ squares.T - 2 * values[probes] @ values.T
    counts[np.arange(len(probes)), probes] = 0
    return np.maximum(sums, 0) / np.where(counts > 0, counts, np.nan)


def _ratio(most: float, least: float) -> float:
    return float(most / max(least, 1e-12 * most)) if most > 0 else 1.0


def closest_pair(grid: Grid) -> Pair:
    """A pair so close that only the share `MANY_TWINS` of the trains have a closer partner.

    Among fewer than ten trains, that is the closest of all.
    """
    probes = probe_trains(grid)
    variances = _lag_variances(grid.deviations, probes)
    distances = np.nan_to_num(variances, nan=np.inf)
    probe = np.argsort(distances.min(axis=1))[int(MANY_TWINS * len(probes))]
    trains = sorted([int(probes[probe]), int(distances[probe].argmin())])
    return Pair(trains, _ratio(np.nan_to_num(variances).max(), distances[probe].min()))


def loosest_pair(grid: Grid, *, is_population: bool) -> Pair:
    """The pair that is held least, and its lag variance over that of the pair held most.

    In a population the extremes would be chance, and cells differ in their noise. So pairs are
    taken from near the ends, by how far their lag ranges beside its own steps.
    """
    probes = probe_trains(grid)
    lags, places = grid.deviations[probes], np.arange(len(probes))
    first, second = np.triu_indices(len(probes), 1)
    ranges = _lag_variances(lags, places)[first, second]
    if is_population:
        steps = _lag_variances(grid.changes(lags, 1), places)[first, second]
        ranges = ranges / np.where(steps > 0, steps, np.nan)
    order = np.argsort(ranges)[: np.isfinite(ranges).sum()]
    if not len(order):
        return Pair([0, 0], 1.0)
    n_skipped = len(order) // 20 if is_population else 0
    tight, loose = order[n_skipped], order[-1 - n_skipped]
    trains = probes[[first[loose], second[loose]]].tolist()
    return Pair(trains, _ratio(ranges[loose], ranges[tight]))
