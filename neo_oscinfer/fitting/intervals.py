"""Confidence intervals from a fit: by the profile likelihood, or from the curvature."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.fitting.estimates import coupling_from, estimate_of, gain_from, normal_quantile
from neo_oscinfer.fitting.fit import Fit
from neo_oscinfer.fitting.optimiser import FINAL, RIDGE
from neo_oscinfer.fitting.profile import curvature_error, profile_limit
from neo_oscinfer.fitting.standard import NO_JITTER
from neo_oscinfer.likelihood.objective import Point
from neo_oscinfer.model.components import MAX_MEMORY, SLOWEST_MEMORY
from neo_oscinfer.results import Estimate

# The Bartlett factor is 1 + 15/n for n cycles. For one train it is up to 0.2 more, until the
# periods' memory gains a deviance of 20. These were sized by the coverage that
# examples/benchmarks/calibration.py measures.
BARTLETT_CYCLES, _FAINT_FACTOR, _FAINT_DEVIANCE = 15, 0.2, 20
_PROFILED = ("memory", "drive_memory", "noise", "jitter", "wander")
_BRIEF_MEMORY = 0.5
_TAIL_SPIKES = 4000  # enough to see tails that matter
_MAX_REFITS = 5  # from lower points that a profile met
_NEAR_AN_END = 10  # standard errors, within which a profile may dip again at the end of its range
# With fewer spikes missing, the expected curvature is right to about as many percent.
_FEW_MISSING = 0.02
# Measuring the curvature costs a pass over the data for each parameter, so more are only probed.
_MOST_MEASURED, _N_PROBES = 100, 6
# Missing spikes take away information, but never all of it, and add none beyond chance.
_LEAST_INFORMATION, _MOST_INFORMATION = 0.05, 1.5


class Profiled(NamedTuple):
    """In powers of seconds. `jitter` and `wander` are SDs. What was not fitted is None."""

    fit: Fit
    coupling: Estimate
    noise: Estimate
    jitter: Estimate | None
    gain: Estimate
    wander: Estimate | None
    drive_pull: Estimate | None


def _bartlett_factor(fit: Fit) -> float:
    """By how much the deviance at the truth exceeds χ², where information is scarce."""
    factor = 1 + BARTLETT_CYCLES / fit.grid.n_cycles
    if fit.grid.with_drive.n_trains > 1:
        return factor
    return factor + _FAINT_FACTOR * _FAINT_DEVIANCE / max(fit.memory_evidence, _FAINT_DEVIANCE)


def _limit_of(fit: Fit, name: str, z: float) -> tuple[float, Point]:
    return profile_limit(fit.likelihood, fit.best, fit.bounds, fit.place_of(name), z)


def _limits(fit: Fit, names: Mapping[str, float]) -> tuple[Fit, dict[str, list[float]]]:
    """Each parameter's two limits at its z, and the fit: a better one if a profile found that."""
    for _ in range(_MAX_REFITS):
        found = {name: [_limit_of(fit, name, x) for x in (-z, z)] for name, z in names.items()}
        lowest = min(
            (point for own in found.values() for _, point in own), key=lambda p: p.deviance
        )
        if lowest is fit.best:
            return fit, {n: [fit.quantity(n, limit) for limit, _ in found[n]] for n in names}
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


def tail_factor(fit: Fit) -> float:
    """By how much heavy tails enlarge a variance's standard error; 1 unless they are clear."""
    errors = fit.innovations(fit.grid.part(0, max(_TAIL_SPIKES // fit.grid.n_trains, 100)))
    squares = errors[np.isfinite(errors)] ** 2
    if not squares.any():
        return 1.0
    excess = np.mean(squares**2) / squares.mean() ** 2 - 3
    return float(np.sqrt(1 + excess / 2)) if excess > 4 * np.sqrt(24 / len(squares)) else 1.0


def _least_signed_memory(fit: Fit, z: float) -> float:
    """Where a lag may be gone within a cycle, it may also overshoot."""
    signed = fit.refit(fit.model.bounded(memory=(-SLOWEST_MEMORY, 0.0)), start={"memory": -0.05})
    return signed.limit("memory", -z)


def brief_wanders(fit: Fit) -> list[str]:
    """The names of those that are gone in about a cycle."""
    if fit.grid.inputs is not None:
        return []
    names = (name for name in ("wander", "common_wander") if fit.values.get(name))
    return [name for name in names if fit[f"{name}_memory"] < _BRIEF_MEMORY]


def _with_brief_wander(fit: Fit, z: float) -> tuple[float, float, float] | None:
    """A brief wander can take the noise's place, so what it adds to long spans counts as noise.

    The data show what carries into the next cycle. The upper limit lets it fade on from there.
    """
    if not (names := brief_wanders(fit)):
        return None
    total, lasting, slopes = fit["noise"], fit["noise"], {"noise": 1.0}
    for name in names:
        kept, share = fit[f"{name}_memory"], 1 / fit.grid.n_trains if name == "wander" else 1.0
        slopes[name] = share * (1 + 2 * kept)
        slopes[f"{name}_memory"] = share * fit[name] * 2
        total += slopes[name] * fit[name]
        lasting += share * fit[name] * (1 + kept) / (1 - kept)
    factor = np.exp(z * tail_factor(fit) * Wald(fit).error(slopes) / total)
    return total, total / factor, lasting * factor


def profile_intervals(fit: Fit, confidence_level: float, rivals: Iterable[Fit] = ()) -> Profiled:
    """The values whose best fit is worse than the best of all by less than χ² with one degree.

    The coupling's interval also reaches as high as those of `rivals` that cannot be ruled out.
    """
    level, is_driven = confidence_level, fit.grid.inputs is not None
    z = normal_quantile(level) * np.sqrt(_bartlett_factor(fit))
    names = [name for name in _PROFILED if name in fit.values and fit.is_free(name)]
    fit, limits = _limits(fit, dict.fromkeys(names, z) | {"noise": z * tail_factor(fit)})
    found = {name: (fit[name], *ends) for name, ends in limits.items()}
    memory, least, most = found.get("memory") or found["drive_memory"]
    if not is_driven and memory >= 0:
        least, most = _with_the_ends(fit, least, most, z)
    for rival in rivals:
        strongest = rival.limit("memory", -z if memory >= 0 else z)
        least, most = min(least, strongest), max(most, strongest)
    coupling = coupling_from((memory, least, most), level)
    if not is_driven and least == 0:
        least = _least_signed_memory(fit, z)
    jitter, wander, pull = (found.get(name) for name in ("jitter", "wander", "drive_memory"))
    return Profiled(
        fit,
        coupling,
        estimate_of(_with_brief_wander(fit, z) or found["noise"], level),
        estimate_of(jitter_sds(fit, np.array(jitter)), level) if jitter else None,
        gain_from((memory, least, most), level),
        estimate_of(np.sqrt(wander), level) if wander else None,
        coupling_from(pull, level) if pull else None,
    )


def jitter_sds(fit: Fit, variances: Floats) -> Floats:
    return np.sqrt(np.where(variances > NO_JITTER * fit.scale**2, variances, 0))


class Wald:
    """Intervals from the curvature, for a fit with too many parameters to profile each.

    Variances at zero are taken as free, which errs on the wide side.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit, self._places = fit, {name: place for place, name in enumerate(fit.values)}

    @cached_property
    def _covariance(self) -> Floats:
        fit, free = self.fit, self.fit.bounds.is_free
        curvature = fit.best.curvature[np.ix_(free, free)]
        sizes = np.sqrt(np.diag(curvature)) + 1e-12
        expected = curvature / np.outer(sizes, sizes) + RIDGE * np.eye(len(sizes))
        if 1 - fit.grid.present.mean() <= _FEW_MISSING:
            inverse = np.linalg.inv(expected)
        elif len(sizes) > _MOST_MEASURED:
            inverse = self._probed_inverse(expected, sizes)
        else:
            shares, axes = eigh(self._measured_curvature(sizes), expected)
            inverse = axes / np.clip(shares, _LEAST_INFORMATION, _MOST_INFORMATION) @ axes.T
        covariance, factors = np.zeros((len(free), len(free))), fit.units[free] / sizes
        covariance[np.ix_(free, free)] = 2 * inverse * np.outer(factors, factors)
        return covariance

    def _curvature_along(self, directions: Floats, sizes: Floats, step: float) -> Floats:
        """From differences of the exact gradient, over a small part of a standard error."""
        fit, free = self.fit, self.fit.bounds.is_free
        nudges = np.zeros((len(directions), len(free)))
        nudges[:, free] = step * directions / sizes
        changes = [fit.likelihood(fit.best.values + x).gradient - fit.best.gradient for x in nudges]
        return np.array(changes)[:, free] / sizes / step

    def _measured_curvature(self, sizes: Floats) -> Floats:
        curvature = self._curvature_along(np.eye(len(sizes)), sizes, 0.01)
        return (curvature + curvature.T) / 2

    def _probed_inverse(self, expected: Floats, sizes: Floats) -> Floats:
        """The share of the expected information that is left, from a few random directions.

        One parameter's share is rough, so those that concern the same trains are pooled.
        """
        powers, axes = eigh(expected)
        root = axes / np.sqrt(np.maximum(powers, RIDGE)) @ axes.T
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_N_PROBES, len(sizes)))
        shares = np.mean(signs * (self._curvature_along(signs @ root, sizes, 1e-4) @ root), axis=0)
        names = np.array(list(self.fit.values))[self.fit.bounds.is_free]
        # "pull of 3 on 7" is a pull, of 3 and on 7. Each of these three has its own part.
        traits = [[name.split()[0], *re.findall(r"o[fn] \d+", name)] for name in names]
        every = sorted(set(chain(*traits)))
        design = np.array([[own in each for own in every] for each in traits], dtype=float)
        pooled = design @ np.linalg.lstsq(design, np.clip(shares, -1, 3), rcond=None)[0]
        return root / np.clip(pooled, _LEAST_INFORMATION, 1.0) @ root

    def error(self, slopes: Mapping[str, float]) -> float:
        """The standard error of a function with these derivatives, by the delta method."""
        places, weights = [self._places[name] for name in slopes], np.array(list(slopes.values()))
        return float(np.sqrt(weights @ self._covariance[np.ix_(places, places)] @ weights))

    def sums(self, terms: list[list[str]], z: float) -> Floats:
        """Rows of value, error, low and high, with a column for the sum of each list of names."""
        values = np.array([sum(self.fit[name] for name in names) for names in terms])
        errors = np.array([self.error(dict.fromkeys(names, 1.0)) for names in terms])
        return np.array([values, errors, values - z * errors, values + z * errors])
