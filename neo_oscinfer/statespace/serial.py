"""Intervals for the mean and the variance of series whose values are correlated in time.

How correlated a short series is can hardly be measured, and an interval that takes the estimate for
the truth is too narrow. So many shapes of correlation are each weighed by how well they explain the
series' cosine transform, and the interval is that of their mixture. A long series is first reduced
to the means of its batches. All draws have a fixed seed.
"""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.fft import dct, irfft, rfft

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.quantiles import quantile
from neo_oscinfer.data.deviations import bridged
from neo_oscinfer.data.grid import row_means
from neo_oscinfer.data.moments import tail_factor

# Lags remember their past. Periods mostly do not, but may correct one another, or drift.
Kind = Literal["lags", "periods"]

FEWEST_VALUES = 4
_LONGEST, _N_BATCHES = 256, 64
_N_SHAPES, _N_DRAWS = 512, 2048
_MOST_WEIGHT = 30  # series; more would choose among the shapes more finely than they are spaced
_CLEAR_TAILS = 2.5  # standard errors of the kurtosis


def _correlations(kind: Kind, length: int) -> Floats:
    """Shapes × separations."""
    choices, memories, shares = np.random.default_rng(0).random((3, _N_SHAPES, 1))
    separations = np.abs(np.arange(-1, length + 1))
    white = separations[1:-1] == 0
    if kind == "lags":
        memories = np.where(choices < 0.1, -0.7 * memories, 0.96 * np.sqrt(memories))
        shares = np.select([choices < 0.6, choices < 0.8], [1.0, 0.3 + 0.7 * shares], 0.0)
        return shares * memories ** separations[1:-1] + (1 - shares) * white
    fading = (0.97 * np.sqrt(memories)) ** separations
    steps = -np.diff(fading - (choices < 0.05) * (fading - (separations == 0)), 2)
    others = np.where(choices < 0.3, steps / steps[:, :1], fading[:, 1:-1])
    shares = np.where(choices < 0.03, 1.0, np.where(choices < 0.55, shares, 0.0))
    return shares * others + (1 - shares) * white


@lru_cache(maxsize=8)
def _powers(kind: Kind, length: int) -> Floats:
    """Shapes × cosines: the expected square of each coefficient, at a variance of 1."""
    cosines = dct(np.eye(length), norm="ortho", axis=0)
    overlaps = irfft(np.abs(rfft(cosines, 2 * length)) ** 2)[:, :length]
    overlaps[:, 1:] *= 2
    return np.maximum(_correlations(kind, length) @ overlaps.T, 1e-9)


@lru_cache(maxsize=8)
def _precisions(kind: Kind, length: int) -> tuple[Floats, Floats]:
    """For all cosines but the mean: the inverse powers, and each shape's sum of log powers."""
    powers = _powers(kind, length)[:, 1:]
    return 1 / powers, np.log(powers).sum(axis=1)


class _Draws(NamedTuple):
    """Of the true variance, and of the power at the mean, each over the series' own variance."""

    variances: Floats
    at_mean: Floats


@lru_cache(maxsize=32)
def _chances(seed: int, *freedoms: float) -> list[Floats]:
    """Draws of χ² over its degrees of freedom, for each of these. Last come those of |z|."""
    rng = np.random.default_rng(seed)
    ratios = [rng.chisquare(freedom, _N_DRAWS) / freedom for freedom in freedoms]
    return [*ratios, np.abs(rng.standard_normal(_N_DRAWS))]


def _draws(rows: Floats, kind: Kind, n_series: float, chance: Floats) -> _Draws:
    """`rows` has no gaps, and is worth `n_series` independent ones."""
    observed = np.mean(dct(rows, norm="ortho")[:, 1:] ** 2, axis=0)
    if not observed.any():
        return _Draws(np.ones(_N_DRAWS), np.ones(_N_DRAWS))
    powers = _powers(kind, rows.shape[1])
    precisions, log_powers = _precisions(kind, rows.shape[1])
    scales = precisions @ observed / observed.sum()
    deviances = log_powers + len(observed) * np.log(scales)
    weights = np.exp(-min(n_series, _MOST_WEIGHT) * (deviances - deviances.min()) / 2)
    ends = np.rint(weights.cumsum() * (_N_DRAWS / weights.sum())).astype(int)
    shapes = np.repeat(np.arange(_N_SHAPES), np.diff(ends, prepend=0))
    variances = scales[shapes] / chance
    return _Draws(variances, variances * powers[shapes, 0])


def _known_cycles(rows: Floats) -> Floats:
    is_known = np.isfinite(rows).any(axis=0)
    return rows if is_known.all() else rows[:, is_known]


def _filled(rows: Floats, kind: Kind) -> Floats:
    rows = rows - row_means(rows)
    if kind == "lags":
        rows = bridged(np.ascontiguousarray(rows), np.arange(rows.shape[1]) == 0)
    return np.where(np.isnan(rows), 0.0, rows)


def _batched(rows: Floats) -> Floats:
    edges = np.linspace(0, rows.shape[1], _N_BATCHES + 1).astype(int)
    return np.add.reduceat(rows, edges[:-1], axis=1) / np.diff(edges)


def margins_of_means(rows: Floats, kind: Kind, level: float, n_series: float = 1) -> Floats:
    """Half the width of the interval of each row's mean. The rows share a shape of correlation."""
    if (rows := _known_cycles(rows)).shape[1] < FEWEST_VALUES:
        return np.full(len(rows), np.inf)
    shares = np.maximum(np.isfinite(rows).mean(axis=1), 1e-9) if kind == "periods" else 1.0
    rows = _filled(rows, kind)
    if rows.shape[1] > _LONGEST:
        rows, kind = _batched(rows), "periods"
    sizes, length = rows.std(axis=1, ddof=1), rows.shape[1]
    of_own_sizes = [length - 1] if n_series > 1 else []  # each row's size is still its own
    pooled, *own, deviates = _chances(1, n_series * (length - 1), *of_own_sizes)
    at_mean = _draws(rows / np.where(sizes, sizes, 1)[:, None], kind, n_series, pooled).at_mean
    errors = np.sqrt(at_mean / (own[0] if own else 1) / length) * deviates
    return sizes / shares * quantile(errors, level)


def variance_factors(rows: Floats, kind: Kind, level: float, *, n_series: float | None) -> Floats:
    """What to multiply the rows' pooled variance by, for the two ends of its interval.

    `rows` are each about their own mean, and are worth `n_series` independent ones. With None,
    they have a part in common, and the rest is their own. Many short rows may show that their
    correlation biases the pooled variance, and the interval then leaves that out.
    """
    rows = _known_cycles(rows)
    squares = row_means(rows.T**2).T
    if rows.shape[1] < FEWEST_VALUES or not squares.any():
        return np.array([0, np.inf]) if squares.any() else np.ones(2)
    if rows.shape[1] > _LONGEST:
        margin = margins_of_means(squares, "periods", level)[0] / squares.mean()
        return np.exp([-margin, margin])
    parts = [(rows, n_series or 1.0)]
    if n_series is None and len(rows) > 1:
        common = row_means(rows.T).T
        parts = [(common, 1.0), (rows - common, len(rows) - 1.0)]
    sizes = np.array([np.nanmean(part**2) for part, _ in parts])
    counts = [count * np.isfinite(part).mean() for part, count in parts]
    chances = _chances(2, *(count * (rows.shape[1] - 1) for count in counts))
    draws = [
        _draws(_filled(part, kind), kind, count, chance).variances
        for (part, _), count, chance in zip(parts, counts, chances, strict=False)
    ]
    low, middle, high = np.quantile(sizes @ draws, [(1 - level) / 2, 0.5, (1 + level) / 2])
    widening = tail_factor(rows, _CLEAR_TAILS)  # which unequal rows raise too
    return middle * np.array([low / middle, high / middle]) ** widening / sizes.sum()
