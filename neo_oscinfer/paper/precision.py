"""The error that a method will have: the likelihood's, or by the delta method a formula's."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.paper.bootstrap import Moments
from neo_oscinfer.statespace.model.components import deviation_share
from neo_oscinfer.statespace.precision import FREQUENCIES, WEIGHTS, Design, likelihood_cycles

_DIFFERENCE_GAIN = 4 * np.sin(FREQUENCIES / 2) ** 2  # |1 − e^{iω}|², from times to periods


def formula_cycles(design: Design, method: str, error: float) -> float:
    """The cycles after which Method I or II has this RMS error; infinite if its bias is more."""
    spans = 4 * np.sin(np.outer([1, 2, 3], FREQUENCIES) / 2) ** 2
    share = deviation_share(design.n_trains)
    # How much of each spectrum goes into V_1, V_2, V_3 and ζ².
    weights = [
        np.vstack([spans / _DIFFERENCE_GAIN, 0 * _DIFFERENCE_GAIN]),
        share * np.vstack([spans, 4 + 0 * _DIFFERENCE_GAIN]),
    ]
    parts = [
        (n, w * spectrum) for (n, spectrum, _), w in zip(design.spectra(), weights, strict=False)
    ]
    moments = sum(part @ WEIGHTS for _, part in parts)

    def coupling(v: Floats) -> Floats:
        return Moments(v[0], v[1], v[2], np.sqrt(v[3])).solve(method).intensities().coupling

    step = 1e-7 * min(design.coupling, 1)
    slopes = (coupling(np.c_[moments] + step * np.eye(4)) - coupling(np.c_[moments])) / step
    variance = sum(2 / count * (slopes @ part) ** 2 @ WEIGHTS for count, part in parts)
    room = error**2 - (coupling(np.array(moments)) - design.coupling) ** 2
    return float(variance / room) if room > 0 else np.inf


def cycles_for(design: Design, precision: float, method: str, *, jitter_known: bool) -> float:
    error = precision * design.coupling
    if method != "likelihood":
        return formula_cycles(design, method, error)
    return likelihood_cycles(design, error, fits_jitter=design.n_trains > 1 and not jitter_known)
