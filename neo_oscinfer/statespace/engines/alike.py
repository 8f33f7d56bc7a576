"""The engine for trains that are alike, which gives each part of the data its quickest path."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.engines.differences import (
    CURVATURE,
    DEVIANCE,
    derivatives_in,
    variants_of,
)
from neo_oscinfer.statespace.engines.kalman import (
    NO_ERRORS,
    NO_INPUT,
    add_filtered,
    filtered_deviances,
)
from neo_oscinfer.statespace.engines.objective import Likelihood, Point
from neo_oscinfer.statespace.engines.observations import Observations, Separated, separated
from neo_oscinfer.statespace.engines.spectral import add_spectral
from neo_oscinfer.statespace.model.modes import Modes


def _add_separated(
    parts: Separated, modes: Modes, sums: Floats, errors: Floats | None = None
) -> None:
    """`errors` receives those of each train's deviation, and last those of the mean."""
    (mean, contrasts, blur), model = parts, modes.of_contrast()
    of_trains = np.zeros_like(sums)
    for train, times in enumerate(contrasts):
        room = NO_ERRORS if errors is None else errors[train]
        add_filtered(times, NO_INPUT, mean.restarts, mean.fresh, *model, of_trains, room)
    sums += of_trains * (1 - 1 / len(contrasts))  # N deviations hold N − 1 contrasts
    add_filtered(*mean, *modes.of_mean(blur), sums, NO_ERRORS if errors is None else errors[-1])


class AlikeLikelihood(Likelihood[Observations]):
    def _modes(self, values: Floats, nudges: Floats, n_filtered: int) -> tuple[Modes, Floats]:
        """The variants' modes, and empty sums for them."""
        n_trains = self.observations.grid.n_trains
        modes = self.model.modes(variants_of(values, nudges), n_trains, n_filtered)
        return modes, np.zeros((CURVATURE + len(values), *modes.lanes.shape[2:]))

    def __call__(self, values: Floats) -> Point:
        (bands, rest), nudges = self.observations.shortcuts, self.nudges(values)
        modes, sums = self._modes(values, nudges, len(rest.times))
        if len(rest.times) and self.observations.are_many:
            _add_separated(self.observations.separated_rest, modes, sums)
        elif len(rest.times):
            add_filtered(*rest, modes.lanes, modes.structure, sums, NO_ERRORS)
        if len(bands):
            add_spectral(bands, modes.n_trains, modes.lanes, modes.structure, sums)
        gradient, curvature = derivatives_in(sums, nudges)
        return Point(values, float(sums[DEVIANCE, 0, 0]), gradient, lambda: curvature)

    def deviances(self, variants: Floats) -> Floats:
        """For many values at once: parameters × variants, in whole blocks of lanes."""
        whole = self.observations.whole()
        modes = self.model.modes(variants, self.observations.grid.n_trains, len(whole.times))
        deviances = filtered_deviances(*whole, modes.lanes, modes.structure).ravel()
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
        add_filtered(*whole, modes.lanes, modes.structure, sums, errors)
        return errors.T
