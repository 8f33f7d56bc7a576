"""Arithmetic on phases, which are in cycles and lie on a circle."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from neo_oscinfer._support.arrays import Floats

_Phases = TypeVar("_Phases", float, Floats)


def mean_phases(phases: ArrayLike, axis: int) -> Floats:
    """The circular means along an axis. They leave out NaN, and that of no phases is 0."""
    return np.angle(np.nansum(np.exp(2j * np.pi * np.asarray(phases)), axis=axis)) / (2 * np.pi)


def mean_phase(phases: ArrayLike) -> float:
    return float(mean_phases(phases, axis=0))


def near(phase: _Phases, anchor: _Phases) -> _Phases:
    """The same phase, within half a cycle of the anchor."""
    return anchor + (phase - anchor + 0.5) % 1 - 0.5
