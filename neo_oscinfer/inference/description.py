"""The period, the phase and the synchrony of any trains, whether or not a coupling can be read."""

from dataclasses import astuple

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.phases import mean_phases, near
from neo_oscinfer.alignment.one_by_one import OwnRhythm, common_phases
from neo_oscinfer.data.grid import Grid, mean_of_finite, row_means
from neo_oscinfer.data.swings import steadied
from neo_oscinfer.results.base import Description
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate, with_unit
from neo_oscinfer.statespace.estimates import around, estimate_of, normal_quantile
from neo_oscinfer.statespace.free_noise import free_noise
from neo_oscinfer.statespace.serial import FEWEST_VALUES, margins_of_means, variance_factors

_NO_LAGS: tuple[Estimate, ...] = (NO_ESTIMATE,) * 3
_TIGHT = 0.7  # a vector strength above which the lags are still about normal
_LEAST_ACTIVE = 0.05  # of the busiest train's periods
_SAME_PERIOD = 1.1  # cells that differ more have no one period, so its interval spans theirs


def _described(
    periods: tuple[Estimate, ...], lags: tuple[Estimate, ...], noise: Estimate
) -> Description:
    (period, cv), (phase, lag_sd, synchrony) = periods, lags
    period, lag_sd = with_unit(period, pq.s), with_unit(lag_sd, pq.s)
    return Description(period, cv, phase, lag_sd, synchrony, with_unit(noise, pq.s**2))


def _of_periods(
    periods: Floats, level: float, mean: float | None = None
) -> tuple[Estimate, Estimate]:
    """`periods` is trains × cycles."""
    counts = np.isfinite(periods).sum(axis=1)
    if counts.max(initial=0) < FEWEST_VALUES:
        return NO_ESTIMATE, NO_ESTIMATE
    # A channel with a few stray spikes has no period.
    is_active = counts >= max(_LEAST_ACTIVE * counts.max(), 2)
    periods, counts = periods[is_active], counts[is_active]
    means = row_means(periods)
    changes = (periods - means) / means
    common = np.where(np.isfinite(changes).any(axis=0), row_means(changes.T).T, np.nan)
    margin = margins_of_means(common, "periods", level)[0]
    cv = np.sqrt(np.nansum(changes**2) / (counts - 1).sum())
    low, high = cv * np.sqrt(variance_factors(changes, "periods", level, n_series=None))
    if not low <= cv <= high:  # timing error makes a few periods scatter too much about their mean
        cv = np.sqrt(low * high)
    period = np.full(3, mean or np.nanmean(periods))
    if mean is None and means.max() > _SAME_PERIOD * means.min():
        period[1:] = means.min(), means.max()
    period *= [1, max(1 - margin, 0), 1 + margin]
    return estimate_of(period, level), estimate_of((cv, low, high), level)


def _within(values: Floats, margins: Floats, level: float) -> Estimate:
    """One value is a float."""
    errors = margins / normal_quantile(level)
    if len(values) == 1:
        return around(values.item(), errors.item(), level)
    return around(values, errors, level)


def _synchrony(cosines: Floats, level: float) -> Estimate:
    """The mean lag was chosen to make the cosines large, so zero gets the margin of a plane."""
    value = max(mean_of_finite(cosines), 0)
    margin = margins_of_means(cosines[None], "lags", level)[0]
    # Lags that turn steadily cancel almost exactly, and what is left is no synchrony.
    if len(known := cosines[np.isfinite(cosines)]):
        margin = max(margin, normal_quantile(level) * known.std() / np.sqrt(len(known)))
    reach = np.sqrt(-2 * np.log1p(-level)) / normal_quantile(level)
    low = value - margin if value > reach * margin else 0.0
    return estimate_of((value, low, min(value + margin, 1)), level)


def _of_lags(
    lags: Floats, period: float, level: float, zeta: float | None = None
) -> tuple[Estimate, ...]:
    """Phase, lag SD and synchrony. `lags` is in cycles: one row, or one for each train."""
    if np.isfinite(lags).any(axis=0).sum() < FEWEST_VALUES:
        return _NO_LAGS
    n_trains, means = len(lags), row_means(lags)
    phase = _within(means[:, 0], margins_of_means(lags, "lags", level, n_trains), level)
    scatter = lags - means
    if n_trains == 1:
        cosines, size = np.cos(2 * np.pi * scatter[0]), 1.0
    else:
        counts, size = np.isfinite(scatter).sum(axis=0), 4.0
        scatter = scatter - row_means(scatter.T).T
        lengths = sum(
            np.nansum(part(2 * np.pi * scatter), axis=0) ** 2 for part in (np.cos, np.sin)
        )
        cosines = (lengths - counts) / np.where(counts > 1, counts * (counts - 1), np.nan)
    zeta = period * np.sqrt(size * mean_of_finite(scatter**2)) if zeta is None else zeta
    # The variance that was found is a mean square about the means, and not an unbiased one.
    factors = variance_factors(scatter, "lags", level, n_series=max(n_trains - 1, 1))
    factors = np.clip(factors, [0, 1], [1, np.inf])
    factors[1] *= 1 + 1 / (np.isfinite(scatter).any(axis=0).sum() - 1)
    strength = mean_of_finite(cosines)
    if strength > _TIGHT:
        synchrony = estimate_of((strength, *strength ** factors[::-1]), level)
    else:
        synchrony = _synchrony(cosines, level)
    lag_sd = zeta * np.sqrt([1, *factors])
    lag_sd[2] = min(lag_sd[2], max(1.05 * zeta, period * np.sqrt(size / 12)))  # a uniform lag's
    if not synchrony.low:
        phase = Estimate(*(np.nan * figure for figure in astuple(phase)))
    elif n_trains == 1 and strength <= _TIGHT:  # lags that wrap say less of their mean
        margin = margins_of_means(np.sin(2 * np.pi * scatter), "lags", level) / strength
        phase = _within(means[:, 0], np.minimum(margin / (2 * np.pi), 0.5), level)
    return phase, estimate_of(lag_sd, level), synchrony


def of_common_cycles(grid: Grid, zeta: float, noise: Estimate | None, level: float) -> Description:
    """`noise` is that of a fit, if there is one."""
    periods, lags = _of_periods(grid.periods, level, grid.period), _NO_LAGS
    if grid.inputs is not None:
        behind = (grid.times - grid.inputs) / grid.period
        lags = _of_lags(behind, grid.period, level, zeta)
    elif grid.n_trains == 2:
        lags = _of_lags((grid.times[:1] - grid.times[1]) / grid.period, grid.period, level, zeta)
    elif grid.n_trains > 2:
        apart = (grid.deviations + grid.delays[:, None]) / grid.period
        lags = _of_lags(apart, grid.period, level, zeta)
    if noise is None:
        steps = steadied(grid).periods if grid.inputs is None else grid.changes(grid.lags, 1)
        means = np.where(np.isfinite(steps).any(axis=0), row_means(steps.T)[:, 0], np.nan)
        noise = free_noise([means], level)
    return _described(periods, lags, noise)


def _wrapped(lags: Floats) -> Floats:
    """Each row within half a cycle of its circular mean."""
    return near(lags, mean_phases(lags, axis=1)[:, None])


def of_phases(
    phases: Floats, period: float, level: float, *, is_driven: bool = False
) -> tuple[Estimate, ...]:
    """Phase, lag SD and synchrony, from trains × times. One that is ahead in its cycle is early."""
    if len(phases) < 2 or not period > 0:
        return _NO_LAGS
    if is_driven or len(phases) == 2:
        return _of_lags(_wrapped(phases[-1] - phases[:-1]), period, level)
    turns = np.nan_to_num(np.exp(2j * np.pi * phases))
    # A train that counted in its own reference would seem to follow it.
    lags = _wrapped(np.angle(turns.sum(axis=0) - turns) / (2 * np.pi) - phases)
    return _of_lags(lags, period, level)


def of_own_rhythms(
    rhythms: list[OwnRhythm],
    level: float,
    *,
    is_driven: bool,
    are_rhythmic: bool,
    noise: Estimate | None = None,
) -> Description:
    """For trains that share no cycles. If `is_driven`, the last is the drive.

    `noise` is that of a fit, if there is one.
    """
    rows = [rhythm.periods for rhythm in (rhythms[:-1] if is_driven else rhythms)]
    padded = np.full((len(rows), max(map(len, rows))), np.nan)
    for row, intervals in zip(padded, rows, strict=True):
        row[: len(intervals)] = intervals
    periods, lags = _of_periods(padded, level), _NO_LAGS
    if len(rhythms) > 1 and np.isfinite(period := periods[0].value):
        lags = of_phases(common_phases(rhythms), period, level, is_driven=is_driven)
    if are_rhythmic and noise is None:
        noise = Estimate(*np.divide(astuple(free_noise(rows, level)), len(rows)).tolist())
    if not (are_rhythmic or lags[2].low > 0):
        lags = lags[0], NO_ESTIMATE, lags[2]
    return _described(periods, lags, noise or NO_ESTIMATE)
