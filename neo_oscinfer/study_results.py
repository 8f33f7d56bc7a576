"""What `compare`, `infer_network` and `infer_tissue` return."""

from dataclasses import dataclass

import quantities as pq

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer.cycles import Cycles
from neo_oscinfer.results import Estimate, Result, SetAside
from neo_oscinfer.summaries.comparison import conclusion_of, ratio_rows, summarise_comparison
from neo_oscinfer.summaries.inference import as_html
from neo_oscinfer.summaries.network import network_conclusion, pull_rows, summarise_network
from neo_oscinfer.summaries.tissue import summarise_tissue, tissue_conclusion, tissue_rows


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


@dataclass(frozen=True, eq=False)
class Tissue(Result):
    """How a tissue's cells are held together. The estimates are NaN if it is "unsupported".

    Attributes
    ----------
    verdict, checks, confidence_level, provenance
        As for an `Inference`.
    coupling : Estimate
        The pull of one neighbour, per cycle. Two cells that had only each other would make up a
        lag at twice this rate.
    global_pull : Estimate
        The rate per cycle at which a cell's lag behind all the cells' mean dies away, beyond what
        its neighbours do.
    noise : Estimate
        The variance that one cell would gain in a cycle on its own, in s².
    cycles : Cycles
        Its `names` give the order of the cells in the fields below.
    links : ndarray
        A row for each pair of neighbours, with their two places in that order.
    positions : ndarray or None
        A row of coordinates for each cell, if they were given.
    delay : Quantity
        Each cell's mean time less that of all the cells.
    lag_sd : Quantity
        The SD of each cell's lag behind all the cells' mean, timing error included.
    jitter, wander, set_aside
        As for an `Inference`.
    """

    coupling: Estimate
    global_pull: Estimate
    noise: Estimate
    cycles: Cycles
    links: Integers
    positions: Floats | None
    delay: pq.Quantity
    lag_sd: pq.Quantity
    jitter: Estimate | None = None
    wander: Estimate | None = None
    set_aside: tuple[SetAside, ...] = ()

    @property
    def kind(self) -> str:
        """Which pulls are shown to be above zero: "local", "global", "both" or "undetermined"."""
        shown = bool(self.coupling.low > 0) + 2 * bool(self.global_pull.low > 0)
        return ("undetermined", "local", "global", "both")[shown]

    def summary(self) -> str:
        """The result in plain words."""
        return summarise_tissue(self)

    def _repr_html_(self) -> str:
        return as_html(self, lambda own: [[tissue_conclusion(own)], *tissue_rows(own)])

    def __repr__(self) -> str:
        return (
            f"Tissue(verdict={self.verdict!r}, kind={self.kind!r}, "
            f"coupling={self.coupling.value:.4g}, global_pull={self.global_pull.value:.4g})"
        )
