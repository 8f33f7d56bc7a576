"""Confidence intervals from the curvature of a fit."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.linalg import eigh

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.optimiser import RIDGE

# With fewer spikes missing, the expected curvature is right to about as many percent.
_FEW_MISSING = 0.02
# Measuring the curvature costs a pass over the data for each parameter, so more are only probed.
_MOST_MEASURED, _N_PROBES = 100, 6
# Missing spikes take away information, but never all of it, and add none beyond chance.
_LEAST_INFORMATION, _MOST_INFORMATION = 0.05, 1.5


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
        design = np.array([[trait in each for trait in every] for each in traits], dtype=float)
        pooled = design @ np.linalg.lstsq(design, np.clip(shares, -1, 3), rcond=None)[0]
        return root / np.clip(pooled, _LEAST_INFORMATION, 1.0) @ root

    def limit_by_profiles(self, names: Iterable[str], z: float) -> None:
        """Narrow these parameters' errors to what their profiles allow, and the others' with them.

        The curvature does not see where a flat ridge ends because a variance reaches zero.
        """
        covariance = self._covariance
        for name in filter(self.fit.is_free, names):
            place, ends = self._places[name], (self.fit.limit(name, side) for side in (-z, z))
            allowed = (max(abs(end - self.fit[name]) for end in ends) / z) ** 2
            column = covariance[place].copy()
            if allowed < column[place]:
                covariance -= (
                    np.outer(column, column) * (column[place] - allowed) / column[place] ** 2
                )

    def error(self, slopes: Mapping[str, float]) -> float:
        """The standard error of a function with these derivatives, by the delta method."""
        return float(self.errors(slopes, np.array(list(slopes.values()))))

    def errors(self, names: Iterable[str], slopes: Floats) -> Floats:
        """The same for several functions, with a column of derivatives by `names` for each."""
        places = [self._places[name] for name in names]
        return np.sqrt(np.sum(slopes * (self._covariance[np.ix_(places, places)] @ slopes), axis=0))

    def sums(self, terms: list[list[str]], z: float) -> Floats:
        """Rows of value, error, low and high, with a column for the sum of each list of names."""
        values = np.array([sum(self.fit[name] for name in names) for names in terms])
        errors = np.array([self.error(dict.fromkeys(names, 1.0)) for names in terms])
        return np.array([values, errors, values - z * errors, values + z * errors])
