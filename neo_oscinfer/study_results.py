"""What `compare` and `infer_network` return."""

from dataclasses import dataclass

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer.cycles import Cycles
from neo_oscinfer.results import Estimate, Result
from neo_oscinfer.summaries.inference import as_html
from neo_oscinfer.summaries.studies import (
    conclusion_of,
    network_conclusion,
    pull_rows,
    ratio_rows,
    summarise_comparison,
    summarise_network,
)


@dataclass(frozen=True)
class Replicate:
    """One recording of a comparison. `period` is in seconds."""

    name: str
    verdict: str
    coupling: Estimate
    noise: Estimate
    period: float
    correlation: float = 0.0


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """How coupling and noise differ between two conditions. Each ratio is after / before.

    Attributes
    ----------
    verdict, checks, confidence_level, provenance
        As for an `Inference`.
    coupling_ratio, noise_ratio : Estimate
        Per cycle. NaN if unsupported.
    coupling_per_time_ratio, noise_per_time_ratio : Estimate
        The same for each quantity divided by the period.
    period_ratio : float
    cause : {"coupling", "noise", "both", "neither", "unknown"}
        What is shown to have changed. Where nothing did, a cause is named as often as
        1 − `confidence_level`, for the two quantities together.
    before, after : tuple of Replicate
        The recordings, those that were left out included.
    """

    coupling_ratio: Estimate
    noise_ratio: Estimate
    coupling_per_time_ratio: Estimate
    noise_per_time_ratio: Estimate
    period_ratio: float
    cause: str
    before: tuple[Replicate, ...]
    after: tuple[Replicate, ...]

    @property
    def conclusion(self) -> str:
        """A sentence that names the cause."""
        return conclusion_of(self)

    def summary(self) -> str:
        """The result in plain words."""
        return summarise_comparison(self)

    def _repr_html_(self) -> str:
        return as_html(self, lambda own: [[own.conclusion], *ratio_rows(own)])

    def __repr__(self) -> str:
        return (
            f"Comparison(verdict={self.verdict!r}, coupling_ratio={self.coupling_ratio.value:.4g}, "
            f"noise_ratio={self.noise_ratio.value:.4g}, cause={self.cause!r})"
        )


@dataclass(frozen=True, eq=False)
class Network(Result):
    """Who pulls on whom. All numbers are NaN if the verdict is "unsupported".

    Attributes
    ----------
    verdict, checks, confidence_level, provenance
        As for an `Inference`.
    coupling : Estimate
        N × N arrays; ``[i, j]`` is the pull of j on i, per cycle. For a pair the two pulls add
        up to `|c|κ`. A value is negative only if its whole interval is, and else at least 0.
    noise : Estimate
        For each oscillator, the variance that it would gain in a cycle on its own, in s².
    jitter : Estimate
        For each train, the SD of its timing error.
    share : Estimate or None
        For a pair, the first train's pull on the second over the sum of both pulls: 1 if the
        first leads alone, 0.5 if they pull alike.
    cycles : Cycles
        Its `names` give the order of the rows and columns.
    wander : Estimate or None
        The SD of the slow changes in a cell's own period, one for all; None if none was fitted.
    drive_pull : Estimate or None
        For each oscillator, the pull of the recorded drive per cycle; None without a drive.
    """

    coupling: Estimate
    noise: Estimate
    jitter: Estimate
    share: Estimate | None
    cycles: Cycles
    wander: Estimate | None = None
    drive_pull: Estimate | None = None

    @property
    def links(self) -> Flags:
        """Where a pull is shown. An absent one is called present at most 1 − level of the time."""
        return self.coupling.low > 0

    @property
    def leader(self) -> str | None:
        """The train of a pair that is shown to pull harder than the other, if one is."""
        if self.share is None or not (self.share.low > 0.5 or self.share.high < 0.5):
            return None
        return self.cycles.names[int(self.share.value < 0.5)]

    def summary(self) -> str:
        """The result in plain words."""
        return summarise_network(self)

    def _repr_html_(self) -> str:
        return as_html(self, lambda own: [[network_conclusion(own)], *pull_rows(own)[:10]])

    def __repr__(self) -> str:
        return (
            f"Network(verdict={self.verdict!r}, n_trains={self.cycles.n_trains}, "
            f"n_links={int(self.links.sum())})"
        )
