"""Confidence intervals from a fit, by the profile likelihood."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.statespace.engines.alike import AlikeLikelihood
from neo_oscinfer.statespace.engines.objective import Point
from neo_oscinfer.statespace.estimates import coupling_from, estimate_of, gain_from, normal_quantile
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model import STANDARD
from neo_oscinfer.statespace.model.components import MAX_MEMORY, SLOWEST_MEMORY
from neo_oscinfer.statespace.optimiser import FINAL
from neo_oscinfer.statespace.profile import curvature_error, profile_limit, quadratic_limits
from neo_oscinfer.statespace.wald import Wald
from neo_oscinfer.wirings.all_to_all.standard import NO_JITTER
from neo_oscinfer.wirings.reach import Estimates

# The Bartlett factor is 1 + 15/n for n cycles. For one train it is up to 0.2 more, until the
# periods' memory gains a deviance of 20. These were sized by the coverage that
# examples/benchmarks/calibration.py measures.
BARTLETT_CYCLES, _FAINT_FACTOR, _FAINT_DEVIANCE = 15, 0.2, 20
_PROFILED = ("memory", "drive_memory", "noise", "jitter", "wander")
_WANDERS = ("wander", "quick_wander", "common_wander")
_BRIEF_MEMORY = 0.5
_LONG = 20_000  # cycles in the filter, from which a profile is all but quadratic
_MAX_REFITS = 5  # from lower points that a profile met
_NEAR_AN_END = 10  # standard errors, within which a profile may dip again at the end of its range


class Profiled(NamedTuple):
    """The best fit that the profiles met, and the estimates. `jitter` and `wander` are SDs."""

    fit: Fit
    estimates: Estimates
    is_posterior: bool = False


def _bartlett_factor(fit: Fit) -> float:
    """By how much the deviance at the truth exceeds χ², where information is scarce."""
    factor = 1 + BARTLETT_CYCLES / fit.grid.n_cycles
    if fit.grid.with_drive.n_trains > 1:
        return factor
    return factor + _FAINT_FACTOR * _FAINT_DEVIANCE / max(fit.memory_evidence, _FAINT_DEVIANCE)


def _limits_of(fit: Fit, ends: list[tuple[int, float]]) -> list[tuple[float, Point]]:
    """For each parameter's place and z, the limit and the lowest point met on the way."""
    likelihood = fit.likelihood
    quick: list[float | None] = [None] * len(ends)
    # Further terms can be poorly known at any length, and their profiles are then not quadratic.
    if fit.model.components == STANDARD.components and isinstance(likelihood, AlikeLikelihood):
        observations = likelihood.observations
        n_filtered = len(observations.shortcuts.rest.times)
        if n_filtered >= max(_LONG, fit.grid.n_cycles / 2) and not observations.are_many:
            quick = quadratic_limits(likelihood.deviances, fit.best, fit.bounds, ends)
    return [
        profile_limit(likelihood, fit.best, fit.bounds, *end)
        if limit is None
        else (limit, fit.best)
        for end, limit in zip(ends, quick, strict=True)
    ]


def _limits(fit: Fit, names: Mapping[str, float]) -> tuple[Fit, dict[str, list[float]]]:
    """Each parameter's two limits at its z, and the fit: a better one if a profile found that."""
    for _ in range(_MAX_REFITS):
        ends = [(fit.place_of(name), x) for name, z in names.items() for x in (-z, z)]
        limits, points = zip(*_limits_of(fit, ends), strict=True)
        lowest = min(points, key=lambda point: point.deviance)
        if lowest is fit.best:
            pairs = zip(names, np.reshape(limits, (-1, 2)), strict=True)
            return fit, {name: [fit.quantity(name, x) for x in pair] for name, pair in pairs}
        start = dict(zip(fit.values, lowest.values * fit.units, strict=True))
        fit = fit.refit(start=start, tolerance=FINAL)
    return fit, {name: list(fit.range_of(name)) for name in names}


def _with_the_ends(fit: Fit, low: float, high: float, z: float) -> tuple[float, float]:
    """The memory's profile can dip again, so the ends of its range get a look of their own."""
    memory = fit["memory"]
    reach = _NEAR_AN_END * curvature_error(fit.best, fit.bounds, fit.place_of("memory"))

    def allows(end: float) -> bool:
        return abs(end - memory) < reach and fit.deviance_of(fit.model.holding(memory=end)) < z**2

    if min(memory, 1 - memory) < reach and fit.memory_evidence < z**2:
        return 0.0, MAX_MEMORY
    return (
        0.0 if low > 0 and allows(0.0) else low,
        MAX_MEMORY if high < MAX_MEMORY and allows(MAX_MEMORY) else high,
    )


def _unequal_noise_factor(fit: Fit) -> float:
    """In a crowd the noisiest trains weigh most, so it is worth fewer; 1 unless that is clear."""
    grid = fit.grid
    if grid.n_trains <= HANDFUL:  # their deviations mix their noises too much to tell them apart
        return 1.0
    squares = grid.changes(grid.deviations, 1) ** 2
    counts = np.isfinite(squares).sum(axis=1)
    variances = np.nansum(squares, axis=1)[counts > 0] / counts[counts > 0]
    if not variances.any():
        return 1.0
    chance = np.mean(3 / counts[counts > 0])  # 2/n, and more since the changes are correlated
    excess = variances.var() / variances.mean() ** 2 - chance
    return float(1 + excess) if excess > 4 * chance * np.sqrt(2 / len(variances)) else 1.0


def _least_signed_memory(fit: Fit, z: float) -> float:
    """Where a lag may be gone within a cycle, it may also overshoot."""
    signed = fit.refit(fit.model.bounded(memory=(-SLOWEST_MEMORY, 0.0)), start={"memory": -0.05})
    return signed.limit("memory", -z)


def brief_wanders(fit: Fit) -> list[str]:
    """The names of those that are gone in about a cycle."""
    if fit.grid.inputs is not None:
        return []
    names = (name for name in _WANDERS if fit.values.get(name))
    return [name for name in names if fit[f"{name}_memory"] < _BRIEF_MEMORY]


def _with_brief_wander(fit: Fit, z: float) -> tuple[float, float, float] | None:
    """A brief wander can take the noise's place, so what it adds to long spans counts as noise.

    The data show what carries into the next cycle. The upper limit lets it fade on from there.
    """
    if not (names := brief_wanders(fit)):
        return None
    total, lasting, slopes = fit["noise"], fit["noise"], {"noise": 1.0}
    for name in names:
        kept = fit[f"{name}_memory"]
        share = 1.0 if name == "common_wander" else 1 / fit.grid.n_trains
        slopes[name] = share * (1 + 2 * kept)
        slopes[f"{name}_memory"] = share * fit[name] * 2
        total += slopes[name] * fit[name]
        lasting += share * fit[name] * (1 + kept) / (1 - kept)
    factor = np.exp(z * fit.tail_factor * Wald(fit).error(slopes) / total)
    return total, total / factor, lasting * factor


def _quantile(fit: Fit, level: float) -> float:
    """The root of the deviance at an interval's end."""
    return normal_quantile(level) * np.sqrt(_bartlett_factor(fit) * _unequal_noise_factor(fit))


def variance_z(fit: Fit, level: float) -> float:
    """The same for a variance, whose error heavy tails enlarge."""
    return _quantile(fit, level) * fit.tail_factor


def profile_intervals(fit: Fit, confidence_level: float) -> Profiled:
    """The values whose best fit is worse than the best of all by less than χ² with one degree."""
    level, is_driven = confidence_level, fit.grid.inputs is not None
    z = _quantile(fit, level)
    names = [name for name in _PROFILED if name in fit.values and fit.is_free(name)]
    fit, limits = _limits(fit, dict.fromkeys(names, z) | {"noise": z * fit.tail_factor})
    found = {name: (fit[name], *ends) for name, ends in limits.items()}
    memory, least, most = found.get("memory") or found["drive_memory"]
    if not is_driven and memory >= 0:
        least, most = _with_the_ends(fit, least, most, z)
    coupling = coupling_from((memory, least, most), level)
    if not is_driven and least == 0:
        least = _least_signed_memory(fit, z)
    estimates = {
        "coupling": coupling,
        "noise": estimate_of(_with_brief_wander(fit, z) or found["noise"], level),
        "gain": gain_from((memory, least, most), level),
    }
    if "jitter" in found:
        estimates["jitter"] = estimate_of(jitter_sds(fit, np.array(found["jitter"])), level)
    if "wander" in found:
        estimates["wander"] = estimate_of(np.sqrt(found["wander"]), level)
    if is_driven:
        estimates["drive_pull"] = coupling_from(found["drive_memory"], level)
    return Profiled(fit, estimates)


def jitter_sds(fit: Fit, variances: Floats) -> Floats:
    return np.sqrt(np.where(variances > NO_JITTER * fit.scale**2, variances, 0))
