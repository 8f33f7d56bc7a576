"""The engine for trains that are alike, which gives each part of the data its quickest path."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.lanes import aligned_zeros
from neo_oscinfer.statespace.engines.differences import (
    CURVATURE,
    DEVIANCE,
    derivatives_in,
    variants_of,
)
from neo_oscinfer.statespace.engines.kalman import add_filtered, filtered_deviances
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


def _add_separated(
    parts: Separated, modes: Modes, sums: Floats, errors: Floats | None = None
) -> None:
    """`errors` receives those of each train's deviation, and last those of the mean."""
    (mean, contrasts, blur), model = parts, sparse_model(*modes.of_contrast(), 1)
    of_trains = aligned_zeros(len(sums) * sums.shape[1]).reshape(sums.shape)
    for train, times in enumerate(contrasts):
        spikes = mean._replace(times=times, inputs=np.empty(0))
        add_filtered(spikes, model, of_trains, None if errors is None else errors[train])
    sums += of_trains * (1 - 1 / len(contrasts))  # N deviations hold N − 1 contrasts
    model = sparse_model(*modes.of_mean(blur), 1)
    add_filtered(mean, model, sums, None if errors is None else errors[-1])


class AlikeLikelihood(Likelihood[Observations]):
    def _modes(self, values: Floats, nudges: Floats, n_filtered: int) -> tuple[Modes, Floats]:
        """The variants' modes, and empty sums for them."""
        n_trains = self.observations.grid.n_trains
        modes = self.model.modes(variants_of(values, nudges), n_trains, n_filtered)
        n_sums, n_blocks = CURVATURE + len(values), modes.lanes.shape[2]
        return modes, aligned_zeros(n_sums * n_blocks).reshape(n_sums, n_blocks, -1)

    def __call__(self, values: Floats) -> Point:
        (bands, rest), nudges = self.observations.shortcuts, self.nudges(values)
        modes, sums = self._modes(values, nudges, len(rest.times))
        if len(rest.times) and self.observations.are_many:
            _add_separated(self.observations.separated_rest, modes, sums)
        elif len(rest.times):
            add_filtered(rest, _joint(modes, rest), sums)
        if len(bands):
            add_spectral(bands, modes, sums)
        gradient, curvature = derivatives_in(sums, nudges)
        return Point(values, float(sums[DEVIANCE, 0, 0]), gradient, lambda: curvature)

    def deviances(self, variants: Floats) -> Floats:
        """For many values at once: parameters × variants, in whole blocks of lanes."""
        whole = self.observations.whole()
        modes = self.model.modes(variants, self.observations.grid.n_trains, len(whole.times))
        deviances = filtered_deviances(whole, _joint(modes, whole)).ravel()
        return np.where(np.isfinite(deviances), deviances, np.inf)

    def innovations(self, values: Floats) -> Floats:
        whole = self.observations.whole()
        modes, sums = self._modes(values, self.nudges(values), len(whole.times))
        if self.observations.are_many:
            apart = np.full((modes.n_trains + 1, len(whole.times), 1), np.nan)
            _add_separated(separated(whole), modes, sums, apart)
            of_mean, share = np.nan_to_num(apart[-1, :, 0]), 1 / modes.n_trains
            return apart[:-1, :, 0] * (1 - share) ** 0.5 + of_mean * share**0.5
        errors = np.full(whole.times.shape, np.nan)
        add_filtered(whole, _joint(modes, whole), sums, errors)
        return errors.T
