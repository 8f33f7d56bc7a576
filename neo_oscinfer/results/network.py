"""What `infer_network` returns."""

from dataclasses import dataclass

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.inference import as_html
from neo_oscinfer.results.summaries.network import network_conclusion, pull_rows, summarise_network


@dataclass(frozen=True, eq=False, kw_only=True)
class Network(Analysis):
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

    jitter: Estimate
    share: Estimate | None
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
