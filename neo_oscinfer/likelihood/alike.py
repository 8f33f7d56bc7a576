"""The engine for trains that are alike, which gives each part of the data its quickest path."""

from functools import cached_property

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.likelihood.differences import CURVATURE, DEVIANCE, derivatives_in, variants_of
from neo_oscinfer.likelihood.kalman import add_filtered, filtered_deviances
from neo_oscinfer.likelihood.objective import Likelihood, Point
from neo_oscinfer.likelihood.observations import Shortcuts
from neo_oscinfer.likelihood.spectral import N_COLUMNS, add_spectral
from neo_oscinfer.model.modes import CONTRAST, MEAN, Modes

_NO_ERRORS, _NO_INPUT = np.empty((0, 0)), np.empty(0)


class AlikeLikelihood(Likelihood):
    @cached_property
    def _parts(self) -> Shortcuts:
        # Only the joint filter follows an input, and a spectrum would blur a steady clock.
        if self.observations.grid.inputs is not None:
            return Shortcuts(np.empty((0, N_COLUMNS)), [], self.observations.whole())
        return self.observations.shortcuts

    def _modes(self, values: Floats, nudges: Floats, n_filtered: int) -> tuple[Modes, Floats]:
        """The variants' modes, and empty sums for them."""
        n_trains = self.observations.grid.n_trains
        modes = self.model.modes(variants_of(values, nudges), n_trains, n_filtered)
        return modes, np.zeros((CURVATURE + len(values), *modes.lanes.shape[2:]))

    def __call__(self, values: Floats) -> Point:
        (bands, separated, rest), nudges = self._parts, self.nudges(values)
        n_filtered = len(rest.times) + sum(mean.size for mean, _ in separated)
        modes, sums = self._modes(values, nudges, n_filtered)
        lanes, structure = modes.lanes, modes.structure
        if len(rest.times):
            add_filtered(*rest, lanes, structure, sums, _NO_ERRORS)
        if len(bands):
            add_spectral(bands, modes.n_trains, lanes, structure, sums)
        for mode in (MEAN, CONTRAST) if separated else ():
            lanes = modes.as_one_train(mode)
            for series in (run[mode] for run in separated):
                times = series.reshape(-1, 1)
                restarts = np.arange(series.size) % series.shape[1] == 0
                own = times, _NO_INPUT, restarts, np.zeros_like(restarts)
                add_filtered(*own, lanes, structure, sums, _NO_ERRORS)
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
        errors = np.full(whole.times.shape, np.nan)
        add_filtered(*whole, modes.lanes, modes.structure, sums, errors)
        return errors.T
