"""A tissue's lags as independent series.

    du = [−κ·L·u − g·(u − ū) + pace] dk + noise

L is the Laplacian of the links. Each of its eigenvectors is a mode that relaxes on its own, at the
rate κ·μ + g for the eigenvalue μ. So the modes are independent series of `model.relaxation`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer.statespace.engines.conditional import mixed, redrawn
from neo_oscinfer.statespace.engines.many_series import ManySeries, SeriesDeviances, SeriesValues
from neo_oscinfer.statespace.engines.series import Series, filtered, innovations
from neo_oscinfer.statespace.model.relaxation import (
    coefficients,
    kept_noise,
    kept_pace,
    settled_step,
)
from neo_oscinfer.wirings.neighbours.patches import Patch


@dataclass(frozen=True)
class TissueModes(ManySeries):
    """`lags` is cells × cycles, in units of `scale` seconds. The modes are those of all patches."""

    patches: list[Patch]
    lags: Series
    scale: float

    @cached_property
    def series(self) -> Series:
        rows = [mixed(patch.modes.T, self.lags.values[patch.cells]) for patch in self.patches]
        return Series(np.vstack(rows), self.lags.fresh)

    @cached_property
    def eigenvalues(self) -> Floats:
        return np.concatenate([patch.eigenvalues for patch in self.patches])

    @cached_property
    def signs(self) -> Integers:
        return np.concatenate([np.full(len(x.eigenvalues), x.sign) for x in self.patches])

    @property
    def mean_eigenvalue(self) -> float:
        """About a cell's number of links."""
        return float(np.average(self.eigenvalues, weights=self.signs))

    def part(self, start: int, stop: int) -> "TissueModes":
        return replace(self, lags=self.lags.part(start, stop))

    def _coefficients(self, values: SeriesValues) -> Floats:
        rates = self.eigenvalues[:, None] * values["coupling"] + values["global_pull"]
        # Noise that comes late in the cycle meets less of the pull than noise that comes evenly.
        noises = values["noise"] * kept_noise(rates) ** values.get("evenness", 1.0)
        if "tilt" in values:
            sizes = np.maximum(self.eigenvalues, self.eigenvalues[self.eigenvalues > 1e-9].min())
            noises = noises * (self.mean_eigenvalue / sizes[:, None]) ** values["tilt"]
        unsettled = (values["pace"] + values["start"] * rates**2) * kept_pace(rates) ** 2
        return coefficients(
            rates,
            noises,
            values["jitter"],
            values["settled"] * settled_step(rates, noises) + unsettled,
            wander=values.get("wander", 0.0),
            wander_memory=values.get("wander_memory", 0.0),
        )

    def compare(self, values: SeriesValues) -> SeriesDeviances:
        sums = filtered(self.series, self._coefficients(values))
        of_variances, of_errors = np.tensordot(self.signs, sums.information, 1)
        deviances = self.signs[:, None] * (sums.log_variances + sums.squares)
        return SeriesDeviances(deviances, of_variances + 2 * of_errors)

    def _by_patch(self, rows: Floats) -> Iterator[tuple[Patch, Floats]]:
        """Each patch with the rows of its modes."""
        stops = np.cumsum([len(patch.eigenvalues) for patch in self.patches])
        return zip(self.patches, np.split(rows, stops[:-1]), strict=True)

    def innovations(self, values: SeriesValues) -> Floats:
        """Modes × cycles."""
        by_patch = zip(
            self._by_patch(self.series.values),
            self._by_patch(self._coefficients(values)),
            strict=True,
        )
        # The filter's notes are five times the size of its series, so a patch at a time is enough.
        return np.vstack(
            [
                innovations(Series(rows, self.lags.fresh), columns)
                for (_, rows), (_, columns) in by_patch
            ]
        )

    def cell_errors(self, values: SeriesValues) -> Floats:
        """Cells × the cycles that were predicted, with a variance of 1 on average."""
        of_modes = self.innovations(values)
        of_modes = of_modes[:, np.isfinite(of_modes[0])]
        errors = np.zeros((len(self.lags.values), of_modes.shape[1]))
        for patch, rows in self._by_patch(of_modes):
            errors[patch.cells] += patch.sign * mixed(patch.modes, rows)
        return errors / np.sqrt(np.mean(errors**2))

    def unevenness(self, values: SeriesValues) -> float:
        """Where some cells are much noisier than others, those few decide, by this factor."""
        errors = self.cell_errors(values)
        variances = np.mean(errors**2, axis=1)
        return max(float(np.mean(variances**2)) / (1 + 2 / errors.shape[1]), 1)

    def with_draws(
        self, is_lost: Flags, values: SeriesValues, rng: np.random.Generator
    ) -> "TissueModes":
        """The same with each lost spike drawn anew, given the others in its patch."""
        lags, fresh = self.lags.values.copy(), self.lags.fresh
        for patch, columns in self._by_patch(self._coefficients(values)):
            is_drawn = is_lost[patch.cells] & patch.inner[:, None]
            if is_drawn.any():
                nearby = Series(lags[patch.cells], fresh)
                lags[patch.cells] = redrawn(nearby, is_drawn, patch.modes, columns, rng)
        return replace(self, lags=Series(lags, fresh))

    def global_evidence(self, contrast: Floats, values: SeriesValues) -> float:
        """The deviance that the global pull gains in one pattern of lags that no link feels."""
        cells, mode = np.arange(len(contrast)), contrast[:, None] / np.linalg.norm(contrast)
        alone = replace(self, patches=[Patch(cells, 1, np.zeros(1), mode, contrast != 0)])
        variants = {**values, "global_pull": np.array([values["global_pull"], 0])}
        pulled, free = alone.compare(variants).deviances[0]
        return float(free - pulled)
