"""What `infer` returns: frozen, picklable, and with no link to the user's objects."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, is_dataclass
from math import isfinite, isinf
from typing import Any, Literal

import numpy as np
import quantities as pq

from neo_oscinfer.cycles import Cycles
from neo_oscinfer.summaries.inference import as_html, estimate_rows, known_rows, summarise

FORMAT_VERSION = 3

Status = Literal["passed", "warning", "failed", "untested"]
Verdict = Literal["supported", "doubtful", "unsupported"]
Regime = Literal["coupled", "rigid", "unlocked", "driven", "arrhythmic", "undetermined"]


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

    def __getitem__(self, index: Any) -> "Estimate":
        """One element of an estimate of arrays."""
        return Estimate(*(getattr(self, field.name)[index] for field in fields(self)))


def with_unit(estimate: Estimate, unit: Any) -> Estimate:
    """Inside the package, an estimate holds plain numbers in powers of seconds."""
    return Estimate(*(getattr(estimate, field.name) * unit for field in fields(estimate)))


@dataclass(frozen=True)
class Description:
    """What the spike times show without a coupling. One is NaN only where it has no meaning.

    The intervals allow for cycles that are correlated.

    Attributes
    ----------
    period : Estimate
        The cells' mean period; without a rhythm, their mean interval.
    period_cv : Estimate
        The SD of a cell's period over its mean, timing error and drift included.
    phase : Estimate
        In cycles. For a pair, the first train's time less the second's. For more, an array with
        each train's time less their mean. With a drive, times count from the drive's.
    lag_sd : Estimate
        ζ: for a pair the SD of the lag, and for one follower that of its lag behind the drive.
        A lag that roams over the whole cycle gives about 0.29 periods.
    synchrony : Estimate
        The vector strength of that lag, averaged over pairs: 1 if it is constant, and 0 if it
        falls anywhere in the cycle.
    noise : Estimate
        The variance that each cycle adds to the common rhythm, in s².
    """

    period: Estimate
    period_cv: Estimate
    phase: Estimate
    lag_sd: Estimate
    synchrony: Estimate
    noise: Estimate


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
class SetAside:
    """A cell of a population that was left out. `detail` says what was seen."""

    name: str
    reason: Literal["silent", "arrhythmic", "not locked"]
    detail: str


@dataclass(frozen=True)
class Alternative:
    """One method's raw answer, whatever the verdict.

    `reason` says why it is NaN, if it is. `n_failed_resamples` counts the bootstrap resamples
    in which the formula had no meaning. `correlation` is that of the two estimates' errors.
    """

    coupling: Estimate
    noise: Estimate
    reason: str | None = None
    n_failed_resamples: int = 0
    correlation: float = 0.0


@dataclass(frozen=True)
class FittedModel:
    """The likelihood's best model, whatever the verdict, to draw beside the data.

    `memory` is the share of a lag that is left after a cycle. `lag_sd` is ζ without the timing
    error, and `drift` the SD of the period's slow changes. With a drive, `memory` and `lag_sd`
    are those of the followers' mean lag behind it.

    `terms` names what was added to the standard model: "wander", "common wander", "trial delays",
    "held mean", "overshoot" and "drive". If there are any, the numbers above no longer give the
    model's curves, and `span_variances` (V_m in s², without drift) and `lag_autocorrelation` hold
    them for 1 to 50 cycles. If `is_posterior`, the estimates are medians of a posterior.

    A population that was fitted cell by cell has the term "own periods", and may have "free cells".
    Its `span_variances` are those of the change in a cell's distance from the cycle's mean.
    """

    memory: float
    noise: pq.Quantity
    lag_sd: pq.Quantity
    jitter: pq.Quantity
    drift: pq.Quantity
    terms: tuple[str, ...] = ()
    span_variances: tuple[float, ...] | None = None
    lag_autocorrelation: tuple[float, ...] | None = None
    is_posterior: bool = False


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
        ζ, centred; NaN for a lone train. For one follower, the SD of its lag behind the drive.
    resolution : Quantity
        The step to which the times were found to be rounded; 0 if none was found.
    block_length : int
        The cycles in a block of the bootstrap.
    fitted : FittedModel or None
        None where the cycles allow no fit.
    """

    period_variances: pq.Quantity
    period_covariances: pq.Quantity
    lag_sd: pq.Quantity
    resolution: pq.Quantity
    block_length: int
    fitted: FittedModel | None


@dataclass(frozen=True, eq=False)
class Result(ABC):
    """What every answer has: a verdict, its grounds, and a record of how it was made."""

    verdict: Verdict
    checks: tuple[Check, ...]
    confidence_level: float
    provenance: dict[str, Any]

    @property
    def objections(self) -> tuple[Check, ...]:
        """The checks that decided against "supported": those that failed, or else that warn."""
        status = "failed" if self.verdict == "unsupported" else "warning"
        return tuple(check for check in self.checks if check.status == status)

    @abstractmethod
    def summary(self) -> str:
        """The result in plain words."""

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON types: times in seconds, None for what isn't finite, no cycle times."""
        return {"format_version": FORMAT_VERSION, **plain(self)}


@dataclass(frozen=True, eq=False)
class Inference(Result):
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
        `|c|κ`, the rate per cycle at which a lag dies away. With a drive, it is
        that of one follower's lag behind it, or what several add to its pull among themselves.
        If unsupported, its value is NaN. Its `low` and `high` then hold a bound where there is
        one: from above for cells that are not locked, and from below for rigid ones.
    noise : Estimate
        aD, the variance that each cycle adds to the common rhythm, in s². NaN if unsupported.
        With a drive, it is the variance that enters the followers' mean lag in each cycle.
    alternatives : dict of str to Alternative
        The raw answer of each method that can run on this number of trains.
    statistics : Statistics
    cycles : Cycles
    confidence_level : float
    provenance : dict
        The package's version, the sources, the ids, the options, the seed, and the steps that
        made the trains, such as `detect_events`.
    delay : Estimate or None
        For a pair, the first train's time less the second's; for more, each train's time less
        their mean; with a drive, less the drive's. None for a lone train, or if unsupported.
    jitter : Estimate or None
        The SD of the timing error. None where it was not fitted, or if unsupported.
    gain : Estimate or None
        The share of a lag that is made up in one cycle, 1 − ρ. Above 1 the cells overcorrect, and
        `coupling` is ``−ln|ρ|``. NaN if unsupported, and None in a result of format version 1.
    wander : Estimate or None
        The SD of the slow changes in a cell's own period. None where none was fitted, or if
        unsupported.
    drive_pull : Estimate or None
        The rate per cycle at which a lag behind the recorded drive dies away. None without a
        drive, and NaN if unsupported.
    set_aside : tuple of SetAside
        Among more than eight trains, the cells that were left out, each with its reason. They
        are not in `cycles`.
    regime : {"coupled", "rigid", "unlocked", "driven", "arrhythmic", "undetermined"}
        What kind of rhythm this is, whatever the verdict. Rigid cells are locked within one
        cycle, or their beat is conducted, or they are one source.
    description : Description or None
        The period, its CV, the phase, the lag SD, the synchrony and the noise, whatever the
        verdict. None in a result of format version 1 or 2.
    """

    method: str
    coupling: Estimate
    noise: Estimate
    alternatives: dict[str, Alternative]
    statistics: Statistics
    cycles: Cycles
    delay: Estimate | None = None
    jitter: Estimate | None = None
    gain: Estimate | None = None
    wander: Estimate | None = None
    drive_pull: Estimate | None = None
    set_aside: tuple[SetAside, ...] = ()
    regime: Regime = "undetermined"
    description: Description | None = None

    def summary(self) -> str:
        """The result in plain words."""
        return summarise(self)

    def _repr_html_(self) -> str:
        return as_html(self, estimate_rows, known_rows(self))

    def __repr__(self) -> str:
        return (
            f"Inference(verdict={self.verdict!r}, regime={self.regime!r}, method={self.method!r}, "
            f"coupling={self.coupling.value:.4g}, noise={float(self.noise.value):.4g} s**2)"
        )


def plain(value: Any, *, keep_infinite: bool = False) -> Any:
    """JSON's types. NaN is None; so are infinities, unless they are kept as "inf" and "-inf"."""
    if isinstance(value, Cycles):
        layout = {"names": value.names, "period": value.period, "stretches": value.stretches}
        value = layout | value._counts()
    elif is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, np.ndarray | np.generic):
        value = np.asarray(value).tolist()
    if isinstance(value, dict):
        return {key: plain(item, keep_infinite=keep_infinite) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, keep_infinite=keep_infinite) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return str(value) if keep_infinite and isinf(value) else None
    return value
