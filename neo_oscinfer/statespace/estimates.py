"""An `Estimate` from a value and its error, or from `figures`: the value and its two limits."""

from collections.abc import Iterable
from statistics import NormalDist
from typing import Any

import numpy as np

from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.model.components import MAX_MEMORY, coupling_of


def normal_quantile(confidence_level: float) -> float:
    return NormalDist().inv_cdf((1 + confidence_level) / 2)


def around(values: Any, errors: Any, confidence_level: float) -> Estimate:
    """For a number, or an array of them, whose errors are normal."""
    margins = normal_quantile(confidence_level) * errors
    return Estimate(values, errors, values - margins, values + margins)


def estimate_of(figures: Iterable[float], confidence_level: float) -> Estimate:
    value, low, high = map(float, figures)
    error = np.inf if np.isinf(high) else (high - low) / (2 * normal_quantile(confidence_level))
    return Estimate(value, error, low, high)


def coupling_from(memories: Iterable[float], confidence_level: float) -> Estimate:
    """Where the memory may be zero, the coupling has no upper limit."""
    memory, least, most = memories
    low, high = sorted(map(coupling_of, (least, most)))
    high = np.inf if least < 0 < most else high
    return estimate_of((coupling_of(memory), low, high), confidence_level)


def gain_from(memories: Iterable[float], confidence_level: float) -> Estimate:
    memory, least, most = memories
    gains = (0.0 if kept >= MAX_MEMORY else 1 - kept for kept in (memory, most, least))
    return estimate_of(gains, confidence_level)


def gain_of(coupling: Estimate, confidence_level: float) -> Estimate:
    """For lags that do not overshoot."""
    rates = np.array([coupling.value, coupling.low, coupling.high])
    return estimate_of(-np.expm1(-rates), confidence_level)
