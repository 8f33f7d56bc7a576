"""What `infer` returns: frozen, picklable, and with no link to the user's objects."""

from dataclasses import dataclass, fields, is_dataclass
from math import isfinite
from typing import Any, Literal

import numpy as np
import quantities as pq

from neo_oscinfer._summary import summarise
from neo_oscinfer.cycles import Cycles

FORMAT_VERSION = 1

Status = Literal["passed", "warning", "failed", "untested"]
Verdict = Literal["supported", "doubtful", "unsupported"]


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and confidence interval: floats, or Quantities.

    Where the data give only a bound, `high` is infinite or `low` is 0. The interval covers
    sampling error, not a model that is wrong.
    """

    value: Any
    standard_error: Any
    low: Any
    high: Any


@dataclass(frozen=True)
class Check:
    """One question put to the data.

    `figure` is the number that it was judged by, NaN if there is none, and `message` says what
    was seen and what to do.
    """

    name: str
    status: Status
    figure: float
    message: str


@dataclass(frozen=True)
class Alternative:
    """One method's raw answer, whatever the verdict.

    `reason` says why it is NaN, if it is. `n_failed_resamples` counts the bootstrap resamples
    in which the formula had no meaning.
    """

    coupling: Estimate
    noise: Estimate
    reason: str | None = None
    n_failed_resamples: int = 0


@dataclass(frozen=True, eq=False)
class Statistics:
    """The moments behind Methods I and II.

    Attributes
    ----------
    period_variances : Quantity
        V_1, V_2 and V_3.
    period_covariances : Quantity
        G_1 and G_2.
    lag_sd : Quantity
        ζ, centred; NaN for one train.
    resolution : Quantity
        The step to which the times were found to be rounded; 0 if none was found.
    block_length : int
        The cycles in a block of the bootstrap.
    """

    period_variances: pq.Quantity
    period_covariances: pq.Quantity
    lag_sd: pq.Quantity
    resolution: pq.Quantity
    block_length: int


@dataclass(frozen=True, eq=False)
class Inference:
    """The verdict on one recording, and the numbers that it allows.

    Attributes
    ----------
    verdict : {"supported", "doubtful", "unsupported"}
        Whether `method` can be believed on these data.
    checks : tuple of Check
        The grounds for the verdict.
    method : str
        The method that `coupling` and `noise` come from.
    coupling : Estimate
        |c|κ, the rate per cycle at which a lag dies away. NaN if unsupported.
    noise : Estimate
        aD, the variance that the common rhythm gains each cycle, in s². NaN if unsupported.
    alternatives : dict of str to Alternative
        The raw answer of each method that can run on this number of trains.
    statistics : Statistics
    cycles : Cycles
    confidence_level : float
    delay : Estimate or None
        For a pair, the first train's time less the second's; for more, each train's time less
        their mean. None for one train, or if unsupported.
    jitter : Estimate or None
        The SD of the timing error. None where it was not fitted, or if unsupported.
    """

    verdict: Verdict
    checks: tuple[Check, ...]
    method: str
    coupling: Estimate
    noise: Estimate
    alternatives: dict[str, Alternative]
    statistics: Statistics
    cycles: Cycles
    confidence_level: float
    delay: Estimate | None = None
    jitter: Estimate | None = None

    @property
    def objections(self) -> tuple[Check, ...]:
        """The checks that decided against "supported": those that failed, or else that warn."""
        status = "failed" if self.verdict == "unsupported" else "warning"
        return tuple(check for check in self.checks if check.status == status)

    def summary(self) -> str:
        """The result in plain words."""
        return summarise(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON types: times in seconds, None for what isn't finite, no cycle times."""
        return {"format_version": FORMAT_VERSION, **_plain(self)}

    def __repr__(self) -> str:
        return (
            f"Inference(verdict={self.verdict!r}, method={self.method!r}, "
            f"coupling={self.coupling.value:.4g}, noise={float(self.noise.value):.4g} s**2)"
        )


def _plain(value: Any) -> Any:
    if isinstance(value, Cycles):
        layout = {"names": value.names, "period": value.period, "stretches": value.stretches}
        return _plain(layout | value._counts())
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(np.asarray(value).tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
