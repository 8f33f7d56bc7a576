"""The error that a method will have, from the spectra of the model. Variances are in aD."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.estimators.bootstrap import Moments
from neo_oscinfer.estimators.parameters import deviation_share

_EDGES = np.unique([*np.geomspace(1e-6, np.pi, 400), *np.linspace(0, np.pi, 400)])
_FREQUENCIES, _WEIGHTS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES) / np.pi
_SHARPNESS = 4 * np.sin(_FREQUENCIES / 2) ** 2
_LONGEST = 1e15
WEAKEST, STRONGEST = 0.001, 6.0  # the couplings for which this is computed


class Design(NamedTuple):
    """`jitter` is a variance, and `kick` that of the state-space model; see `parameters`."""

    coupling: float
    n_trains: int
    jitter: float
    kick: float

    @classmethod
    def balanced(cls, coupling: float, n_trains: int, jitter: float) -> "Design":
        """Each oscillator has a noise of its own. One train is one of a pair."""
        return cls(coupling, n_trains, jitter, n_trains * -np.expm1(-2 * coupling) / (2 * coupling))

    def spectra(self) -> list[tuple[int, Floats, Floats]]:
        """For the mean's periods and for the deviations: the number of independent series, their
        spectrum, and its derivatives by the coupling, the noise, the kick and the jitter."""
        rho, one = np.exp(-self.coupling), np.ones_like(_SHARPNESS)
        response = 1 / ((1 - rho) ** 2 + rho * _SHARPNESS)
        by_coupling = self.kick * response**2 * rho * (_SHARPNESS - 2 * (1 - rho))
        lags, slopes = (
            self.kick * response + self.jitter,
            np.array([by_coupling, 0 * one, response, one]),
        )
        by_noise = np.outer([0, 1, 0, 0], one)
        if self.n_trains == 1:
            return [(1, 1 + lags * _SHARPNESS, by_noise + slopes * _SHARPNESS)]
        seen = _SHARPNESS / self.n_trains
        by_jitter = np.outer([0, 0, 0, 1], seen)
        return [
            (1, 1 + self.jitter * seen, by_noise + by_jitter),
            (self.n_trains - 1, lags, slopes),
        ]


def likelihood_cycles(design: Design, error: float, *, fits_jitter: bool) -> float:
    """The cycles after which the coupling's RMS error is `error`, by the Fisher information."""
    information = sum(
        count / 2 * (slopes / spectrum * _WEIGHTS) @ (slopes / spectrum).T
        for count, spectrum, slopes in design.spectra()
    )
    held = np.linalg.inv(np.array(information)[:3, :3])[0, 0]
    if not fits_jitter:
        return float(held / error**2)
    free, normal = np.linalg.inv(information), NormalDist()

    def excess(log_cycles: float) -> float:
        # A fitted jitter cannot fall below zero, which spares part of the error that it brings.
        z = design.jitter / np.sqrt(abs(free[3, 3]) / np.exp(log_cycles))
        share = normal.cdf(z) - z * normal.pdf(z) + z**2 * normal.cdf(-z)
        return float((held + share * abs(free[0, 0] - held)) / np.exp(log_cycles) - error**2)

    low, high = np.log(held / error**2) - 1, np.log(_LONGEST)
    return float(np.exp(brentq(excess, low, high))) if excess(high) < 0 else np.inf


def formula_cycles(design: Design, method: str, error: float) -> float:
    """The same for Method I or II, by the delta method. Infinite if jitter biases it by more."""
    spans = 4 * np.sin(np.outer([1, 2, 3], _FREQUENCIES) / 2) ** 2
    share = deviation_share(design.n_trains)
    # How much of each spectrum goes into V_1, V_2, V_3 and ζ².
    weights = [
        np.vstack([spans / _SHARPNESS, 0 * _SHARPNESS]),
        share * np.vstack([spans, 4 + 0 * _SHARPNESS]),
    ]
    parts = [(n, w * own) for (n, own, _), w in zip(design.spectra(), weights, strict=False)]
    moments = sum(part @ _WEIGHTS for _, part in parts)

    def coupling(v: Floats) -> Floats:
        return Moments(v[0], v[1], v[2], np.sqrt(v[3])).solve(method).intensities().coupling

    step = 1e-7 * min(design.coupling, 1)
    slopes = (coupling(np.c_[moments] + step * np.eye(4)) - coupling(np.c_[moments])) / step
    variance = sum(2 / count * (slopes @ part) ** 2 @ _WEIGHTS for count, part in parts)
    room = error**2 - (coupling(np.array(moments)) - design.coupling) ** 2
    return float(variance / room) if room > 0 else np.inf


def cycles_for(design: Design, precision: float, method: str, *, jitter_known: bool) -> float:
    error = precision * design.coupling
    if method != "likelihood":
        return formula_cycles(design, method, error)
    return likelihood_cycles(design, error, fits_jitter=design.n_trains > 1 and not jitter_known)
