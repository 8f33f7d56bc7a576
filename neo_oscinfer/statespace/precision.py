"""The error that the likelihood will have, from the model's spectrum. Variances are in aD."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.model import STANDARD
from neo_oscinfer.statespace.model.wander import OwnWander

# Midpoints and weights for an integral over frequencies, dense where a weak coupling acts.
_EDGES = np.unique([*np.geomspace(1e-6, np.pi, 400), *np.linspace(0, np.pi, 400)])
FREQUENCIES, WEIGHTS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES) / np.pi
_LONGEST = 1e15  # cycles, beyond which no length will do
WEAKEST, STRONGEST = 0.001, 6.0  # the couplings for which this is computed


class Design(NamedTuple):
    """`jitter`, `lag_noise` and `wander` are variances, as in the model."""

    coupling: float
    n_trains: int
    jitter: float
    lag_noise: float
    wander: float = 0.0
    wander_memory: float = 0.0

    @classmethod
    def balanced(cls, coupling: float, n_trains: int, jitter: float, *wander: float) -> "Design":
        """Each oscillator has a noise of its own. One train is one of a pair."""
        lag_noise = n_trains * -np.expm1(-2 * coupling) / (2 * coupling)
        return cls(coupling, n_trains, jitter, lag_noise, *wander)

    def spectra(self) -> list[tuple[int, Floats, Floats]]:
        """For the mean's periods and for the contrasts: the number of independent series, their
        spectrum, and its derivatives by each parameter, from the coupling to the jitter."""
        # Each parameter's value and step. Variances act linearly, so any step does.
        table = {"coupling": (self.coupling, 1e-4 * min(self.coupling, 1)), "noise": (1.0, 0.1)}
        if self.wander:
            table["wander"] = (self.wander, self.wander / 2)
            table["wander_memory"] = (self.wander_memory, 1e-4 * (1 - self.wander_memory))
        table |= {"lag_noise": (self.lag_noise, 0.1), "jitter": (self.jitter, 0.1)}
        values, steps = np.array(list(table.values())).T
        variants = values[:, None] + np.c_[0 * steps, np.diag(steps), -np.diag(steps)]
        named = dict(zip(table, variants, strict=True))
        named["memory"] = np.exp(-named.pop("coupling"))
        model = STANDARD.including(OwnWander()) if self.wander else STANDARD
        modes, size = model.spectrum(named, self.n_trains, FREQUENCIES), len(table)
        return [
            (
                count,
                spectra[0],
                (spectra[1 : size + 1] - spectra[size + 1 :]) / (2 * steps[:, None]),
            )
            for count, spectra in zip((1, self.n_trains - 1), modes, strict=True)
            if count
        ]


def likelihood_cycles(design: Design, error: float, *, fits_jitter: bool) -> float:
    """The cycles after which the coupling's RMS error is `error`, by the Fisher information."""
    information = sum(
        count / 2 * (slopes / spectrum * WEIGHTS) @ (slopes / spectrum).T
        for count, spectrum, slopes in design.spectra()
    )
    held = np.linalg.inv(np.array(information)[:-1, :-1])[0, 0]
    if not fits_jitter:
        return float(held / error**2)
    free, normal = np.linalg.inv(information), NormalDist()

    def excess(log_cycles: float) -> float:
        # A fitted jitter cannot fall below zero, which spares part of the error that it brings.
        z = design.jitter / np.sqrt(abs(free[-1, -1]) / np.exp(log_cycles))
        share = normal.cdf(z) - z * normal.pdf(z) + z**2 * normal.cdf(-z)
        return float((held + share * abs(free[0, 0] - held)) / np.exp(log_cycles) - error**2)

    low, high = np.log(held / error**2) - 1, np.log(_LONGEST)
    return float(np.exp(brentq(excess, low, high))) if excess(high) < 0 else np.inf
