"""What a fitted model expects of the data. With further terms, the result carries the curves."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.results.inference import FittedModel
from neo_oscinfer.statespace.model import STANDARD
from neo_oscinfer.statespace.model.components import deviation_share


def _carried(curve: tuple[float, ...], most: int) -> Floats:
    """NaN past its end, where nothing is then drawn."""
    return np.append(curve, np.full(most, np.nan))[:most]


def span_variances(model: FittedModel, n_trains: int, most: int) -> Floats:
    """V_1 to V_most in s², without drift."""
    if model.span_variances is not None:
        return _carried(model.span_variances, most)
    lag_noise = float(model.lag_sd) ** 2 * (1 - model.memory**2) / (4 * deviation_share(n_trains))
    values = {"memory": model.memory, "noise": float(model.noise), "lag_noise": lag_noise}
    values["jitter"] = float(model.jitter) ** 2
    return STANDARD.span_variances(values, n_trains, np.arange(1, most + 1))


def lag_autocorrelation(model: FittedModel, n_trains: int, most: int) -> Floats:
    """For 1 to `most` cycles apart."""
    if model.lag_autocorrelation is not None:
        return _carried(model.lag_autocorrelation, most)
    lags, errors = float(model.lag_sd) ** 2, float(model.jitter) ** 2
    share = lags / (lags + 4 * deviation_share(n_trains) * errors or 1)
    return share * model.memory ** np.arange(1.0, most + 1)
