"""What `compare` returns."""

from dataclasses import dataclass

from neo_oscinfer.results.base import Result
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.comparison import (
    conclusion_of,
    ratio_rows,
    summarise_comparison,
)
from neo_oscinfer.results.summaries.inference import as_html


@dataclass(frozen=True)
class Replicate:
    """One recording of a comparison. `period` is in seconds."""

    name: str
    verdict: str
    coupling: Estimate
    noise: Estimate
    period: float
    correlation: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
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
