"""The engine for trains that are alike, which gives each part of the data its quickest path."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.lanes import WIDTH
from neo_oscinfer.statespace.engines.differences import (
    CURVATURE,
    DEVIANCE,
    derivatives_in,
    variants_of,
)
from neo_oscinfer.statespace.engines.kalman import filtered_deviances, filtered_sums
from neo_oscinfer.statespace.engines.objective import Likelihood, Point
from neo_oscinfer.statespace.engines.observations import (
    Observations,
    Separated,
    Standardised,
    separated,
)
from neo_oscinfer.statespace.engines.sparse import SparseModel, sparse_model
from neo_oscinfer.statespace.engines.spectral import add_spectral
from neo_oscinfer.statespace.model.modes import Modes


def _joint(modes: Modes, spikes: Standardised) -> SparseModel:
    is_unbroken = np.count_nonzero(spikes.restarts) == 1
    return sparse_model(modes.lanes, modes.structure, modes.n_trains, is_unbroken=is_unbroken)


def _separated_sums(
    parts: Separated, modes: Modes, n_sums: int, errors: Floats | None = None
) -> Floats:
    """`errors` receives those of each train's deviation, and last those of the mean."""
    mean, contrasts, blur = parts
    own_errors, mean_errors = (None, None) if errors is None else (errors[:-1], errors[-1:])
    deviations = mean._replace(times=contrasts, inputs=np.empty(0))
    own = filtered_sums(deviations, sparse_model(*modes.of_contrast(), 1), n_sums, own_errors)
    of_mean = filtered_sums(mean, sparse_model(*modes.of_mean(blur), 1), n_sums, mean_errors)
    return of_mean + own * (1 - 1 / len(contrasts))  # N deviations hold N − 1 contrasts


class AlikeLikelihood(Likelihood[Observations]):
    def _modes(self, variants: Floats, spikes: Standardised) -> Modes:
        return self.model.modes(variants, self.observations.grid.n_trains, len(spikes.times))

    def __call__(self, values: Floats) -> Point:
        (bands, rest), nudges = self.observations.shortcuts, self.nudges(values)
        modes, n_sums = self._modes(variants_of(values, nudges), rest), CURVATURE + len(values)
        if not len(rest.times):
            sums = np.zeros((n_sums, *modes.lanes.shape[2:]))
        elif self.observations.are_many:
            sums = _separated_sums(self.observations.separated_rest, modes, n_sums)
        else:
            sums = filtered_sums(rest, _joint(modes, rest), n_sums)
        if len(bands):
            add_spectral(bands, modes, sums)
        gradient, curvature = derivatives_in(sums, nudges)
        return Point(values, float(sums[DEVIANCE, 0, 0]), gradient, lambda: curvature)

    def deviances(self, variants: Floats) -> Floats:
        """For many values at once: parameters × variants, in whole blocks of lanes."""
        whole = self.observations.whole()
        deviances = filtered_deviances(whole, _joint(self._modes(variants, whole), whole)).ravel()
        return np.where(np.isfinite(deviances), deviances, np.inf)

    def innovations(self, values: Floats) -> Floats:
        whole = self.observations.whole()
        modes = self._modes(values[:, None].repeat(WIDTH, axis=1), whole)
        if self.observations.are_many:
            apart = np.full((modes.n_trains + 1, len(whole.times), 1), np.nan)
            _separated_sums(separated(whole), modes, CURVATURE, apart)
            of_mean, share = np.nan_to_num(apart[-1, :, 0]), 1 / modes.n_trains
            return apart[:-1, :, 0] * (1 - share) ** 0.5 + of_mean * share**0.5
        errors = np.full(whole.times.shape, np.nan)
        filtered_sums(whole, _joint(modes, whole), CURVATURE, errors[None])
        return errors.T
