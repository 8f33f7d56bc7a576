"""What `infer_tissue` returns."""

from dataclasses import dataclass

import quantities as pq

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.inference import as_html
from neo_oscinfer.results.summaries.tissue import summarise_tissue, tissue_conclusion, tissue_rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Tissue(Analysis):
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

    global_pull: Estimate
    links: Integers
    positions: Floats | None
    delay: pq.Quantity
    lag_sd: pq.Quantity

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
